"""``keras-mi evaluate``: a table on a user's recordings."""

import argparse
from contextlib import suppress
from dataclasses import replace

from keras_mi import baselines, evaluation, models
from keras_mi._moved import forwarding
from keras_mi.cli import classifiers, own_data, values
from keras_mi.cli.flags import add_audit_flag, add_run_flags
from keras_mi.cli.reproduction import Reproduction
from keras_mi.cli.terminal import say
from keras_mi.datasets.own import Own
from keras_mi.errors import SettingError
from keras_mi.models.own import resolve
from keras_mi.runs import Row, Table
from keras_mi.runs.settings import WHOLE
from keras_mi.signal import RecordingAlignment
from keras_mi.suite.own_recordings import (
    fewest_training_trials,
    labelled_trials,
    warn_of_interference,
)
from keras_mi.training import Recipe, presets
from keras_mi.trials import Trials

__getattr__ = forwarding(__name__)

_SPLITS = {
    "within": "{k} folds within each subject",
    "pooled": "{k} folds, subjects pooled",
    "session": "each subject's later sessions held out",
    "loso": "one subject left out",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`evaluate`."""
    classifiers.add_recordings(parser)
    add = parser.add_argument
    add(
        "--models",
        type=values.names,
        default=["recommended"],
        metavar="A,B",
        help="default: recommended",
    )
    text = "; ".join(f"{name}: {meaning.format(k='K')}" for name, meaning in _SPLITS.items())
    add("--split", choices=_SPLITS, default="within", help=f"{text} (default: within)")
    add("--k", type=values.whole_number(2), default=5, metavar="K", help="default: 5")
    add_audit_flag(parser)
    own_data.add_training_flags(parser)
    add_run_flags(parser, "evaluate")


def evaluate(flags: argparse.Namespace) -> int:
    """Compare models on your recordings, beside a linear baseline and chance."""
    names = list(dict.fromkeys(["lda", *map(resolve, flags.models)]))
    for name in set(names) - set(baselines.TITLES):
        models.title(name)  # a wrong name is refused before the files are read
    trials = labelled_trials(flags)
    split, fewest = _split(flags, trials)
    rows = [_row(name, trials, fewest) for name in names]
    warn_of_interference(
        trials, [r.pipeline or () for r in rows if not baselines.is_classical(r.model)]
    )
    if flags.split in ("session", "loso"):  # these test on recordings that training has not seen
        rows += [
            replace(
                row, name=f"{row.name}_adapted", title=f"{row.title}, adapted", adaptation=WHOLE
            )
            for row in rows
            if RecordingAlignment() in (row.pipeline or ())
        ]
    table = Table(
        f"Your recordings: {_SPLITS[flags.split].format(k=flags.k)}",
        data=[Own.of(trials)],
        split=split,
        pipeline=[],
        recipe=Recipe(),
        models=rows,
        screens=True,
    )
    ignored = {"models": None, "recordings": None}  # the table is made of them
    return Reproduction("evaluate", argparse.Namespace(**vars(flags) | ignored)).run(table)


def _split(flags: argparse.Namespace, trials: Trials) -> tuple[evaluation.Split, int]:
    """With its fewest training trials. If it cannot be made, the error names those that can."""
    # A recipe that stops early holds its own share out of the training trials.
    splits = {
        "within": evaluation.WithinSubjectKFold(flags.k),
        "pooled": evaluation.PooledKFold(flags.k, validation=0),
        "session": evaluation.SessionHoldOut(),
        "loso": evaluation.LeaveOneSubjectOut(validation=0),
    }
    try:
        return splits[flags.split], fewest_training_trials(trials, splits[flags.split])
    except SettingError as error:
        possible = []
        for name, split in splits.items():
            with suppress(SettingError):
                possible += [f"--split {name}"] * bool(fewest_training_trials(trials, split))
        remedy = "No other split works either; try a smaller --k, or leave out rare --classes."
        remedy = f"These trials allow {' and '.join(possible)}." if possible else remedy
        raise SettingError(f"{error} {remedy}") from error


def _row(name: str, trials: Trials, n_training: int) -> Row:
    steps = []
    is_estimator = baselines.is_own_estimator(name)
    for step in () if is_estimator else presets.paper_steps(name):
        if obstacle := step.obstacle(trials):
            say(f"{name} goes without {type(step).__name__}, which needs {obstacle}.")
        else:
            steps.append(step)
    recipe = presets.default_recipe(name, len(trials.class_names), n_training)
    return Row(name, pipeline=steps, recipe=recipe)
