"""Calling a user's builder by the names of its arguments, and the shapes that it may take."""

import inspect
import math
import random
import re
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from keras_mi.errors import SettingError

_COUNT = "(n|nb|no|num|number|numof|in|input|eeg)?"
# What published files call each size, in small letters and without underscores.
NAMES = {
    "n_channels": rf"{_COUNT}(ch|cha|chans?|channels?|electrodes?)(num|count)?|nfeatures",
    "n_times": rf"{_COUNT}(samples?|times|time(points?|steps?|samples|len|length))|(n|num)time|"
    r"inputwindowsamples|inputtimelength|chunksize|seqlen|sequencelength|signallength",
    "n_classes": rf"{_COUNT}(cls|class|classes|outputs)(num|count)?",
    "sfreq": r"sfreq|fs|srate|sampl(e|ing)(rate|freq|frequency)",
    "channel_names": r"(ch|channel)names",
    "milliseconds": r"inputtime",
}
_IN_ORDER = "n_channels", "n_times", "n_classes"
# The usual orders of a trial's axes: C for its channels, T for its time, and 1 for one map.
LAYOUTS = "CT", "1CT", "CT1", "TC", "TC1", "1TC"
_seeding = threading.Lock()


class Sizes(NamedTuple):
    """The sizes of the trials for which a network is built."""

    n_channels: int
    n_times: int
    n_classes: int
    sfreq: float
    channel_names: Sequence[str] | None = None

    @property
    def milliseconds(self) -> float:
        """A trial's length, from which ``int`` gives back its samples."""
        return 1000 * (self.n_times + 1e-6) / self.sfreq

    def shape(self, layout: str) -> tuple[int, ...]:
        """The shape of one trial in one of ``LAYOUTS``."""
        return tuple({"C": self.n_channels, "T": self.n_times, "1": 1}[axis] for axis in layout)


def parameters_of(builder: Any) -> list[inspect.Parameter]:
    """The parameters of a function, or of a class's constructor without ``self``."""
    is_class = isinstance(builder, type)
    return [*inspect.signature(builder.__init__ if is_class else builder).parameters.values()][
        is_class:
    ]


def size_names(builder: Any) -> dict[str, str]:
    """The arguments that stand for a size, each with its key of ``NAMES``."""
    parameters, found = parameters_of(builder), {}
    for size, pattern in NAMES.items():
        alike = [p for p in parameters if re.fullmatch(pattern, p.name.lower().replace("_", ""))]
        # An in_channels of 1 counts the maps of a first convolution, and any other name is clearer.
        alike = [p for p in alike if (p.name, p.default) != ("in_channels", 1)]
        for parameter in sorted(alike, key=lambda p: (p.name != size, p.name == "in_channels"))[:1]:
            found[parameter.name] = size
    # The order decides only if no name contradicts it, and no argument there has a default.
    first = dict(
        zip((p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD), _IN_ORDER, strict=False)
    )
    if len(first) == len(_IN_ORDER) and all(
        found[p.name] == size
        if p.name in found
        else p.default is p.empty and size not in found.values()
        for p, size in first.items()
    ):
        found |= {parameter.name: size for parameter, size in first.items()}
    return found


def arguments(label: str, builder: Any, sizes: Sizes, options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords with which it is called."""
    given = {name: getattr(sizes, size) for name, size in size_names(builder).items()} | dict(
        options
    )
    parameters = parameters_of(builder)
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if lacking := [p.name for p in named if p.default is p.empty and p.name not in given]:
        raise SettingError(
            f"{label} needs {lacking[0]}, but would be called as {as_called(label, given)}. Name a "
            f"size n_channels, n_times or n_classes, or give a value as in {label}({lacking[0]}=8)."
        )
    if parameters and parameters[0].kind == inspect.Parameter.VAR_POSITIONAL:
        given["*"] = sizes[:3]
    if len(named) == len(parameters) and (unknown := set(given) - {p.name for p in named}):
        known = ", ".join(p.name for p in named if p.name not in given) or "none"
        raise SettingError(f"{label} has no option {min(unknown)!r}. It has: {known}.")
    return given


def call(builder: Any, keywords: Mapping[str, Any]) -> Any:
    """Call a builder with the keywords from :func:`arguments`.

    The key ``*`` holds the sizes for a builder that takes them by position.
    """
    return builder(*keywords.get("*", ()), **{k: v for k, v in keywords.items() if k != "*"})


def as_called(label: str, keywords: Mapping[str, Any]) -> str:
    """Write a call as text, such as ``Net(nb_classes=2, Chans=3)``."""
    return f"{label}({', '.join(f'{name}={value!r}' for name, value in keywords.items())})"


def place_of_scores(label: str, shapes: Sequence[Sequence[Any]], n_classes: int) -> int:
    """The index of the output that has a score for each class, or a single one for two classes."""
    sizes = [math.prod(size or 0 for size in shape[1:]) if shape else 0 for shape in shapes]
    wanted = 1 if n_classes == 2 and 2 not in sizes else n_classes
    if sizes.count(wanted) != 1:
        raise SettingError(
            f"{label} must have one output with a score for each of the {n_classes} classes, but "
            f"for a trial it gives {' and '.join(map(str, sizes))} values."
        )
    return sizes.index(wanted)


def is_torch(network: Any) -> bool:
    """Whether a network is PyTorch's own. On that backend, Keras's layers are modules too."""
    torch, keras = sys.modules.get("torch"), sys.modules.get("keras")
    is_keras = keras is not None and isinstance(network, keras.layers.Layer)
    return torch is not None and isinstance(network, torch.nn.Module) and not is_keras


@contextmanager
def seeded(seed: int | None) -> Iterator[None]:
    """Seed the generators from which Keras and PyTorch draw, and restore them afterwards.

    Keras takes the seeds of initial weights and of dropout from Python's generator.
    """
    with _seeding, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        random.seed(seed)
        if torch := sys.modules.get("torch"):
            stack.enter_context(torch.random.fork_rng([]))
            torch.default_generator.manual_seed(random.Random(seed).getrandbits(32))
        yield


def seeded_clone(estimator: Any, seed: int) -> Any:
    """An unfitted copy of a scikit-learn estimator, with this seed wherever it had none."""
    from sklearn.base import clone

    settings = estimator.get_params().items()
    unset = [name for name, value in settings if name.endswith("random_state") and value is None]
    return clone(estimator).set_params(**dict.fromkeys(unset, seed))
