"""The options that several commands on a user's recordings share."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi import backends, pretrained
from keras_mi._util import values
from keras_mi._util.files import require_free, require_unread
from keras_mi._util.options import Options, option
from keras_mi.models.own import load_code
from keras_mi.training.options import BackendOptions

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    """Options for a command that writes one file."""

    heading = "the result"

    out: Path | None = option(values.path, "the file to write", "FILE")
    overwrite: bool = option(values.switch, "replace it if it exists", default=False)

    def require_free(self, inputs: Iterable[Any] = ()) -> None:
        """Check ``out`` before the work begins. Not even ``overwrite`` replaces an input."""
        if self.out:
            if self.overwrite:
                require_unread(self.out, inputs)
            require_free(self.out, self.overwrite)


@dataclass(frozen=True, kw_only=True)
class CleaningOptions(Options):
    """Options for preparing a user's trials."""

    heading = "preparing the trials"

    clean: bool | None = option(
        values.switch, "take offset, drift and mains hum out of each trial (default: yes)"
    )


@dataclass(frozen=True, kw_only=True)
class OpeningOptions(CleaningOptions):
    """Options for opening a saved classifier."""

    heading = "the classifier"

    code: Sequence[Path] = option(
        values.paths,
        "a Python file of yours that defines its steps, layers or PyTorch network; it is run",
        "FILE",
        default=(),
        action="append",
    )

    def opened(self, classifier: Any) -> "MIClassifier":
        """A copy of a classifier, which may be given by its file or name, that cleans as asked."""
        for path in self.code:
            load_code(path)
        found = copy.copy(pretrained.as_classifier(classifier))
        return found if self.clean is None else found.set_params(clean=self.clean)


@dataclass(frozen=True, kw_only=True)
class TrialOptions(CleaningOptions):
    """Options for preparing trials where no model dictates their rate."""

    resample: float | None = option(values.positive, "default: to 250 Hz from above 256", "HZ")


@dataclass(frozen=True, kw_only=True)
class UseOptions(OpeningOptions, BackendOptions):
    """Options for the commands that classify."""

    adapt: bool | None = option(
        values.switch, "adapt to the recording (default: yes, for recommended_hands)"
    )

    def opened(self, classifier: Any) -> "MIClassifier":
        backends.use(pretrained.backend_of(classifier) or self.backend)
        return super().opened(classifier)
