"""Phrases for the sentences and captions: what a row is, and how it was trained and tested."""

from collections.abc import Sequence

from keras_mi import evaluation
from keras_mi.report.numbers.frames import Line
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell

_OPTIMISERS = {"adam": "Adam", "pytorch_adam": "Adam", "adamw": "AdamW", "sgd": "SGD"}


def count(number: int, noun: str) -> str:
    """Write a number with its noun, such as ``1 fit`` or ``2 fits``."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def listed(words: Sequence[str], repeated: str = "") -> str:
    """Join words as in ``a, b and c``. The word ``repeated`` comes before all but the first."""
    return f" and {repeated}".join(filter(None, [f", {repeated}".join(words[:-1]), *words[-1:]]))


def named(line: Line) -> str:
    """A row's title within a sentence, where one with a comma would read as two rows."""
    return f'"{line.title}"' if "," in line.title else line.title


def people_of(records: Sequence[Record]) -> str:
    """How many subjects the records have, in words such as ``9 subjects``."""
    return count(len({n for record in records for n in record.settings["subjects"]}), "subject")


def data_of(cell: Cell, records: Sequence[Record]) -> str:
    """The data set, and what was taken of it."""
    window = "{:g} to {:g} s after the cue".format(*cell.dataset.window)
    classes = max(len(record.classes) for record in records)
    channels = f"{len(names)} channels, " if (names := cell.dataset.channels) else ""
    return f"{cell.title} ({people_of(records)}, {classes} classes, {channels}{window})"


def split_of(cell: Cell) -> str:
    """A clause on which trials are tested."""
    match split := cell.settings.split:
        case evaluation.WithinSubjectKFold():
            return f"testing in {split.folds} shuffled folds within each subject"
        case evaluation.PooledKFold():
            return f"testing in {split.folds} folds of the pooled trials"
        case evaluation.SessionHoldOut():
            return "testing each subject's own model on their later sessions"
        case evaluation.PooledSessionHoldOut():
            return "testing one model for all subjects on their later sessions"
        case evaluation.LeaveOneSubjectOut() | evaluation.NewPeople():
            return "testing on subjects who were left out of training"
        case evaluation.UnseenParts():
            return "testing on held-out files or stretches of time within each subject"
    return f"testing by the split {type(split).__name__}"


def training_of(cell: Cell, records: Sequence[Record]) -> str:
    """A clause on a network's preprocessing and recipe."""
    fit, epochs = cell.settings, records[0].settings["recipe"]["epochs"]
    recipe, searched = fit.recipe, fit.search or {}
    steps = [type(step).__name__ for step in fit.pipeline]
    parts = [_OPTIMISERS[recipe.optimizer]] if "optimizer" not in searched else []
    for name in ("learning_rate", "batch_size", "label_smoothing", "weight_decay"):
        if name not in searched and (value := getattr(recipe, name)):
            parts.append(f"a {name.replace('_', ' ')} of {value:g}")
    parts += [f"the loss {recipe.loss.label}"] if recipe.loss else []
    parts += ["class weights"] if recipe.class_weight else []
    length = "" if "epochs" in searched else f" for {count(epochs, 'epoch')}"
    if recipe.patience:
        length = f" for at most {count(epochs, 'epoch')}, stopping early on validation trials,"
    after = f"after {listed(steps)}" if steps else "without preprocessing"
    return f"{after}{length}" + f" with {listed(parts)}" * bool(parts)
