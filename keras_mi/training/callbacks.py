"""Keras's callbacks, around the epochs of the suite's own loop."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import keras

from keras_mi.errors import SettingError
from keras_mi.training.history import History
from keras_mi.training.trainer import Trainer


class Callbacks:
    """They see the model as under Keras's ``fit``, and what they change in it is trained on."""

    def __init__(
        self, callbacks: Sequence[keras.callbacks.Callback], trainer: Trainer, epochs: int
    ) -> None:
        given = keras.tree.flatten(callbacks)
        if wrong := [one for one in given if not isinstance(one, keras.callbacks.Callback)]:
            raise SettingError(
                f"callbacks is a list of keras.callbacks.Callback, unlike {wrong[0]!r}."
            )
        self._trainer, self._model = trainer, trainer.network.model
        self._all = keras.callbacks.CallbackList(given, model=self._model, epochs=epochs, verbose=0)
        # It only holds the learning rate, which is where callbacks look for it.
        self._optimizer = keras.optimizers.SGD(float(trainer.rate))
        self._planned, self._logs = trainer.rate, dict[str, float]()

    @contextmanager
    def training(self) -> Iterator[None]:
        """Call the callbacks around a fit, which must end with its weights in the model."""
        self._model.stop_training, self._model.optimizer = False, self._optimizer
        try:
            self._all.on_train_begin()
            yield
            self._all.on_train_end(self._logs)
        finally:
            del self._model.optimizer

    def before_epoch(self, history: History) -> None:
        """Call the callbacks before an epoch, once the trainer has the recipe's rate for it.

        Where the recipe's rate moves, a rate that a callback has set moves with it.
        """
        optimizer, planned = self._optimizer, self._trainer.rate
        if planned != self._planned:
            optimizer.learning_rate = float(optimizer.learning_rate) * planned / self._planned
        self._planned = planned
        self._all.on_epoch_begin(history.epochs)
        self._trainer.rate = float(optimizer.learning_rate)
        self._take_weights()

    def after_epoch(self, history: History) -> bool:
        """Call the callbacks after an epoch; returns whether one has asked to stop."""
        self._logs = {"learning_rate": self._trainer.rate} | {
            name.replace("validation", "val"): curve[-1] / (100 if "accuracy" in name else 1)
            for name, curve in history.curves.items()
        }
        self._trainer.publish()
        self._all.on_epoch_end(history.epochs - 1, self._logs)
        self._take_weights()
        return bool(self._model.stop_training)

    def _take_weights(self) -> None:
        trainer = self._trainer
        trainer.publish()
        trainer.state = trainer.network.variables.read()._replace(moments=trainer.state.moments)
