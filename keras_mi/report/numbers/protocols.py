"""How a row was trained and tested, in the words of a methods section."""

from collections.abc import Sequence

from keras_mi import evaluation
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell

_OPTIMISERS = {"adam": "Adam", "pytorch_adam": "Adam", "adamw": "AdamW", "sgd": "SGD"}


def count(number: int, noun: str) -> str:
    """``1 fit`` or ``2 fits``."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def people_of(records: Sequence[Record]) -> str:
    """``9 subjects``."""
    return count(len({n for record in records for n in record.settings["subjects"]}), "subject")


def data_of(cell: Cell, records: Sequence[Record]) -> str:
    """The data set, and what was taken of it."""
    window = "{:g} to {:g} s after the cue".format(*cell.dataset.window)
    classes = max(len(record.classes) for record in records)
    channels = f"{len(names)} channels, " if (names := cell.dataset.channels) else ""
    return f"{cell.title} ({people_of(records)}, {classes} classes, {channels}{window})"


def split_of(cell: Cell) -> str:
    """A sentence on which trials are tested."""
    match split := cell.full[0].split:
        case evaluation.WithinSubjectKFold():
            return f"Each subject's trials are cut into {split.folds} shuffled, stratified folds."
        case evaluation.PooledKFold():
            return f"All subjects' trials are pooled, and cut into {split.folds} stratified folds."
        case evaluation.SessionHoldOut():
            return "Each subject's earlier sessions train a model, and the later ones test it."
        case evaluation.PooledSessionHoldOut():
            return "All subjects' earlier sessions train one model, and their later ones test it."
        case evaluation.LeaveOneSubjectOut() | evaluation.NewPeople():
            return "Each subject is tested on a model that was trained on other subjects."
        case evaluation.UnseenParts():
            return "Within each subject, whole files or stretches of time are held out in turn."
    return f"The trials are divided by {type(split).__name__}."


def training_of(cell: Cell, records: Sequence[Record]) -> str:
    """A network's preprocessing and recipe."""
    fit, epochs = cell.full[0], records[0].settings["recipe"]["epochs"]
    recipe, searched = fit.recipe, fit.search or {}
    steps = ", ".join(type(step).__name__ for step in fit.pipeline)
    parts = [f"preprocessing by {steps}" if steps else "no preprocessing"]
    parts += [_OPTIMISERS[recipe.optimizer]] if "optimizer" not in searched else []
    for name in ("learning_rate", "batch_size", "label_smoothing", "weight_decay"):
        if name not in searched and (value := getattr(recipe, name)):
            parts.append(f"{name.replace('_', ' ')} {value:g}")
    parts += [f"the loss {recipe.loss.partition('@')[0]}"] if recipe.loss else []
    parts += ["class weights"] if recipe.class_weight else []
    if recipe.patience:
        parts.append(f"at most {epochs} epochs, stopped early on validation trials")
    elif "epochs" not in searched:
        parts.append(f"{epochs} epochs, of which the last is tested")
    return "; ".join(parts) + "."
