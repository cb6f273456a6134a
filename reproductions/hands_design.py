"""The candidates from which the design of the weights recommended_hands was chosen.

Only sessions 1-3 of IV 2b are read, so the choice has seen neither sessions 4-5 nor PhysioNet.
Three people at a time are left out of training, and are scored on their sessions 2-3.
See docs/new-people.md.
"""

from dataclasses import replace
from typing import Any

from keras_mi.datasets import Hands
from keras_mi.datasets.hands import GRAZ_PEOPLE
from keras_mi.evaluation import NewPeople
from keras_mi.runs import Demo, FineTuning, Part, Row, Table
from keras_mi.runs.settings import WHOLE, WHOLE_AND_NORM
from keras_mi.signal import Mirror, RecordingAlignment, Rhythms, UnitPower
from keras_mi.training import presets

ALIGNED = [Rhythms(), RecordingAlignment()]
PIPELINE = [*ALIGNED, UnitPower(), Mirror()]


def candidate(name: str, model: str, title: str = "", **changes: Any) -> Row:
    return replace(Row(name, model, title, adaptation=WHOLE), **changes)


def tuned(layers: str, rate: float, trials: int) -> Row:
    recipe = replace(presets.RECOMMENDED_TUNING, learning_rate=rate)
    tuning = FineTuning(groups=trials // 2, recipe=recipe, layers=layers)
    title = f"EEG-TCNet, {layers} tuned at {rate:g} on {trials}"
    return candidate(f"{layers}_{rate:g}_{trials}", "eeg_tcnet", title, fine_tuning=tuning)


THREE = {"members": ("eeg_tcnet", "eeg_tcnet", "eegnet")}
TUNINGS = ("all", 1e-3), ("all", 3e-4), ("classifier", 1e-3)
ROWS = [
    *(candidate(model, model) for model in ("eeg_tcnet", "eisatc_fusion", "atcnet", "eegnet")),
    candidate("no_mirror", "eeg_tcnet", "EEG-TCNet, no mirror", pipeline=PIPELINE[:-1]),
    candidate("no_scaling", "eeg_tcnet", "EEG-TCNet, no scaling", pipeline=[*ALIGNED, Mirror()]),
    candidate("batch_norm", "eeg_tcnet", "EEG-TCNet, BatchNorm too", adaptation=WHOLE_AND_NORM),
    candidate("ensemble", "recommended", "Two EEG-TCNets and an EEGNet", options=THREE),
    *(tuned(layers, rate, trials) for layers, rate in TUNINGS for trials in (10, 40)),
    candidate("tangent_space", "tangent_space", pipeline=PIPELINE),
]

TABLE = Table(
    "Candidates for recommended_hands, on people left out of IV 2b's sessions 1-3",
    data=[Part(Hands(subjects=GRAZ_PEOPLE, sessions=3), "bciiv2b", "BCI IV 2b, sessions 2-3")],
    split=NewPeople(folds=3),
    pipeline=PIPELINE,
    recipe=presets.RECOMMENDED_RECIPE,
    models=ROWS,
    metrics=["accuracy"],
    demo=Demo(trials_per_class=24, seconds=4),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
