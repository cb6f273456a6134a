"""Everything but the data that determines a fold's result, and its digest."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from keras_mi.datasets import Dataset
from keras_mi.evaluation import Split
from keras_mi.signal import Step
from keras_mi.training import Recipe

# Raise this with any change to the code that changes what a fold computes by more than rounding.
COMPUTATION_VERSION = 1


@dataclass(frozen=True)
class FineTuning:
    """Adapting a fit to the tested subject, with ``MIClassifier.fine_tune``.

    Attributes:
        groups: How many calibration trials of each class are drawn; None takes them all.
        rate_factor: On the recipe's learning rate.
    """

    groups: int | None = None
    rate_factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One fit. ``fold`` counts from 1."""

    dataset: Dataset
    subjects: tuple[int, ...]
    split: Split
    fold: int
    model: str
    options: Mapping[str, Any]
    pipeline: tuple[Step, ...]
    recipe: Recipe
    seed: int
    fine_tuning: FineTuning | None = None

    @property
    def tested(self) -> int | None:
        """The one subject that the fit is tested on, if it is only one."""
        return self.split.subject_of(self.subjects, self.fold)

    def key(self, fingerprint: str) -> str:
        """Names the record of this fit on data with this fingerprint."""
        return _digest([describe(self, defaults=False), fingerprint, COMPUTATION_VERSION])

    def experiment(self) -> str:
        """Names what all runs of one table cell share, however a flag narrows them."""
        described = describe(self, defaults=False)
        for narrowed in ("subjects", "fold", "seed"):
            del described[narrowed]
        described["dataset"].pop("subjects", None)
        described["recipe"].pop("epochs", None)
        return _digest([described, COMPUTATION_VERSION])


def describe(value: Any, defaults: bool = True) -> Any:
    """Settings as plain JSON values.

    Digests leave out the attributes that are at their defaults, so that a class can gain
    one without orphaning the stored records.
    """
    if is_dataclass(value):
        return {"type": type(value).__name__} | {
            field.name: describe(getattr(value, field.name), defaults)
            for field in fields(value)
            if defaults or getattr(value, field.name) != field.default
        }
    if isinstance(value, Mapping):
        return {key: describe(item, defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item, defaults) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]
