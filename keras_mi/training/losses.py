"""The loss that a recipe asks for. Importing this module loads no backend."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from keras_mi._util import own_code
from keras_mi._util.description import Named
from keras_mi.errors import SettingError
from keras_mi.models.own import users_mistakes
from keras_mi.trials import Trials

BALANCED = "balanced"
_PROBED_TRIALS = 12


@dataclass(frozen=True, repr=False)
class OwnLoss(Named):
    """A user's loss, with its code for the workers. Records give it as ``focal@3f9a2c1b0d``.

    Attributes:
        of_logits: Takes the one-hot truth and the logits. A loss from a file has only its name.
    """

    of_logits: Callable[[Any, Any], Any] | None = field(default=None, compare=False)
    is_by_trial: bool = True

    @classmethod
    def of(cls, given: Any) -> "OwnLoss":
        """Wrap a Keras loss, its name, or a function of (one-hot truth, probabilities)."""
        if isinstance(given, OwnLoss) or (isinstance(given, str) and "@" in given):
            return given if isinstance(given, OwnLoss) else cls.called(given)
        import keras

        name = given if isinstance(given, str) else getattr(given, "__name__", type(given).__name__)
        with users_mistakes(f"The loss {name} does not work"):
            source = keras.losses.get(given)
            source = source() if isinstance(source, type) else source
            tried = _probed(function := _of_logits(source))
        if tried.shape not in ((), (_PROBED_TRIALS,)):
            raise SettingError(f"The loss {name} must give one number, or one for each trial.")
        files = own_code.files_of(source)
        code = own_code.digest_of(files, [lambda: own_code.rounded(tried)])
        return cls(name, code[:10], function, bool(tried.ndim))


def _of_logits(source: Any) -> Callable[[Any, Any], Any]:
    import keras

    is_object = isinstance(source, keras.losses.Loss)
    function = source.call if is_object else source  # calling the object would take the mean
    if is_object and getattr(source, "from_logits", False):
        return function
    return _OnProbabilities(function)


class _OnProbabilities:
    def __init__(self, function: Callable[[Any, Any], Any]) -> None:
        self._function = function

    def __call__(self, truth: Any, logits: Any) -> Any:
        from keras import ops

        return self._function(truth, ops.softmax(logits))


def _probed(function: Callable[[Any, Any], Any]) -> np.ndarray:
    """A loss's values on made-up trials. It may be written for one number of classes only."""
    from keras import ops

    errors = []
    for classes in (4, 2, 3, *range(5, _PROBED_TRIALS)):
        truth = np.eye(classes, dtype="float32")[np.arange(_PROBED_TRIALS) % classes]
        logits = np.random.default_rng(0).standard_normal(truth.shape, "float32")
        try:
            return np.asarray(
                ops.convert_to_numpy(function(*map(ops.convert_to_tensor, (truth, logits))))
            )
        except Exception as error:
            errors.append(error)
    raise errors[0]


def checked_weights(given: Any) -> str | tuple[tuple[str, float], ...]:
    """A recipe's ``class_weight`` in a form that can be hashed and stored."""
    if isinstance(given, str) and given == BALANCED:
        return given
    try:
        pairs = tuple(sorted((str(name), float(weight)) for name, weight in dict(given).items()))
    except (TypeError, ValueError):
        pairs = ()
    if not pairs or not all(0 < weight < np.inf for _, weight in pairs):
        raise SettingError(
            f'class_weight is "{BALANCED}", or a dict from classes to positive weights, '
            f"not {given!r}."
        )
    return given if given == pairs else pairs


def class_weights(class_weight: Any, windows: Trials) -> np.ndarray:
    """The weight in the loss of each class of the training windows, as float32 of (class,)."""
    names = windows.class_names
    if class_weight == BALANCED:
        counts = np.bincount(windows.labels, minlength=len(names))
        return (len(windows) / np.count_nonzero(counts) / np.maximum(counts, 1)).astype("float32")
    given: Mapping[str, float] = dict(class_weight or ())
    if unknown := set(given) - set(names):
        raise SettingError(
            f"class_weight names {min(unknown)!r}, but the classes are {', '.join(names)}."
        )
    return np.array([given.get(name, 1) for name in names], "float32")


def of_batch(logits: Any, labels: Any, weights: Any, loss: OwnLoss | None, smoothing: float) -> Any:
    """The mean over the trials, each times its class's weight. Without ``loss``, cross-entropy."""
    from keras import ops

    truth = ops.one_hot(labels, logits.shape[-1])
    target = truth * (1 - smoothing) + smoothing / logits.shape[-1]
    if loss is None:
        losses = -ops.sum(target * ops.log_softmax(logits), axis=1)
    elif loss.of_logits:
        losses = loss.of_logits(target, logits)
    else:
        raise SettingError(
            f"A file does not hold the code of the loss {loss.label}. "
            "To train with it again, give the classifier its recipe anew."
        )
    return ops.mean(losses * ops.sum(truth * weights, axis=1))
