"""Everything but the data that determines a fold's result, and its digest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from keras_mi._util.description import describe, digest
from keras_mi.datasets import Dataset
from keras_mi.evaluation import Split
from keras_mi.models.catalogue import entry_of
from keras_mi.models.own import Model
from keras_mi.signal import Step
from keras_mi.training import Recipe

# Raise this with any change to the code that changes what a fold computes by more than rounding.
COMPUTATION_VERSION = 1
STATED, CARRIED = "stated", "weights-carried-over"
# Adapting to a tested subject's unlabelled trials, which is a protocol of its own.
PAST, WHOLE, WHOLE_AND_NORM = "past-trials", "whole-recording", "whole-recording-batch-norm"
BY_EVENT = "whole-recording-by-event"
ADAPTATIONS = {
    PAST: "Uses unlabelled test signals: each trial is aligned by the trials before it.",
    WHOLE: "Uses unlabelled test signals: each test recording is aligned by all of its trials.",
    WHOLE_AND_NORM: "Uses unlabelled test signals, for the alignment and for BatchNorm.",
    BY_EVENT: "Uses the test signals, and which of them share an event, as predict does: each "
    "test recording is aligned with the same weight for each kind of event.",
}
# Raise one with a change to that way of adapting. Its older records are then not even shown.
_ADAPTATION_REVISIONS = {PAST: 2}


@dataclass(frozen=True)
class FineTuning:
    """Adapting a fit to each tested subject, with ``MIClassifier.fine_tune``.

    A subject's calibration trials are the fold's or, if it has none, their own training trials.

    Attributes:
        groups: How many calibration trials of each class are drawn; None takes them all.
        rate_factor: The factor by which the recipe's learning rate is multiplied.
        recipe: A recipe in place of the fit's own.
        layers: ``"classifier"`` or ``"all"``.
        rotates: A subject without calibration trials has their test trials cut into blocks instead.
            Each block is predicted after tuning on trials from the other blocks.
    """

    groups: int | None = None
    rate_factor: float = 1.0
    recipe: Recipe | None = None
    layers: str = "classifier"
    rotates: bool = False


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of one fit.

    ``fold`` counts from 1, and ``protocol`` is ``"stated"`` or one of the audit's.

    ``adaptation`` is one of ``ADAPTATIONS``, if the fit may adapt to its test signals.
    ``own_code`` is a digest of the user's own steps and split, if there are any.
    ``search`` has the values among which the fit chooses.
    A classical decoder ``trains_on_validation`` trials too, if the networks' second stage does.
    """

    dataset: Dataset
    subjects: tuple[int, ...]
    split: Split
    fold: int
    model: Model
    options: Mapping[str, Any]
    pipeline: tuple[Step, ...]
    recipe: Recipe
    seed: int
    fine_tuning: FineTuning | None = None
    protocol: str = STATED
    adaptation: str | None = None
    own_code: str = ""
    search: Mapping[str, tuple[Any, ...]] | None = None
    trains_on_validation: bool = False

    @property
    def tested(self) -> int | None:
        """The one subject that the fit is tested on, if it is only one."""
        return self.split.subject_of(self.subjects, self.fold)

    @property
    def untuned(self) -> "Settings":
        """The fit whose network this one takes, to tune or adapt it; else an equal one.

        The first fold has no weights to carry over yet, so its network is the stated fit's.
        """
        if (self.protocol, self.fold) == (CARRIED, 1):
            return replace(self, protocol=STATED)
        return replace(self, fine_tuning=None, adaptation=None)

    def _described(self) -> dict[str, Any]:
        revision = _ADAPTATION_REVISIONS.get(self.adaptation or "")
        return describe(self, defaults=False) | ({"revision": revision} if revision else {})

    def key(self, fingerprint: str) -> str:
        """Names the record of this fit on data with this fingerprint."""
        parts = [self._described(), fingerprint, COMPUTATION_VERSION]
        revision = entry_of(self.model).revision
        return digest([*parts, revision] if revision > 1 else parts)

    def experiment(self) -> str:
        """Names what all runs of one table cell share, however a flag narrows them."""
        described = self._described()
        for narrowed in ("subjects", "fold", "seed"):
            del described[narrowed]
        described["dataset"].pop("subjects", None)
        for recipe in (described["recipe"], described.get("fine_tuning", {}).get("recipe", {})):
            recipe.pop("epochs", None)
        return digest([described, COMPUTATION_VERSION])
