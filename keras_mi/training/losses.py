"""The loss that a recipe asks for. Importing this module loads no backend."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi._util import own_code
from keras_mi.errors import SettingError
from keras_mi.models.own import users_mistakes
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.training.recipe import Recipe

BALANCED = "balanced"
_PROBED_TRIALS = 12


class OwnLoss(str):
    """Its name in records, such as ``focal@3f9a2c1b0d``, which carries the loss to the workers.

    Attributes:
        of_logits: Takes the one-hot truth and the logits.
    """

    of_logits: Callable[[Any, Any], Any]
    is_by_trial: bool

    @classmethod
    def of(cls, given: Any) -> "OwnLoss":
        """From a Keras loss, its name, or a function of (one-hot truth, probabilities)."""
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
        loss = cls(f"{name}@{code[:10]}")
        loss.of_logits, loss.is_by_trial = function, bool(tried.ndim)
        return loss

    def __deepcopy__(self, memo: object) -> "OwnLoss":
        return self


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
    """Its values on made-up trials. A loss may be written for one number of classes only."""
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


def class_weights(recipe: "Recipe", windows: Trials) -> np.ndarray:
    """For each class of the training windows."""
    names = windows.class_names
    if recipe.class_weight == BALANCED:
        counts = np.bincount(windows.labels, minlength=len(names))
        return (len(windows) / np.count_nonzero(counts) / np.maximum(counts, 1)).astype("float32")
    given: Mapping[str, float] = dict(recipe.class_weight or ())
    if unknown := set(given) - set(names):
        raise SettingError(
            f"class_weight names {min(unknown)!r}, but the classes are {', '.join(names)}."
        )
    return np.array([given.get(name, 1) for name in names], "float32")


def is_plain(recipe: "Recipe") -> bool:
    """Whether the loss is the cross-entropy, with nothing added."""
    return not (recipe.loss or recipe.label_smoothing or recipe.class_weight)


def of_batch(recipe: "Recipe", logits: Any, labels: Any, weights: Any) -> Any:
    """The mean over the trials, each times its class's weight."""
    from keras import ops

    classes, smoothing = logits.shape[-1], recipe.label_smoothing
    logits = ops.softmax(logits) if recipe.double_softmax else logits
    truth = ops.one_hot(labels, classes)
    target = truth * (1 - smoothing) + smoothing / classes
    if recipe.loss is None:
        losses = -ops.sum(target * ops.log_softmax(logits), axis=1)
    elif isinstance(recipe.loss, OwnLoss):
        losses = recipe.loss.of_logits(target, logits)
    else:
        raise SettingError(
            f"A file does not hold the code of the loss {recipe.loss.partition('@')[0]}. "
            "To train with it again, give the classifier its recipe anew."
        )
    return ops.mean(losses * ops.sum(truth * weights, axis=1))
