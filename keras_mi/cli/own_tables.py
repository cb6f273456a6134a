"""``keras-mi evaluate``: a table on a user's recordings."""

import argparse
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np

from keras_mi import baselines, evaluation, models
from keras_mi._moved import forwarding
from keras_mi.classifier.adaptation import FEWEST_TRIALS
from keras_mi.cli import classifiers, own_data, values
from keras_mi.cli.flags import add_audit_flag, add_run_flags
from keras_mi.cli.reproduction import Reproduction
from keras_mi.cli.terminal import say
from keras_mi.datasets.own import Own
from keras_mi.errors import ConfoundError, SettingError
from keras_mi.evaluation.unseen import flaw_of, has_files_to_hold_out
from keras_mi.models.own import resolve
from keras_mi.recordings.reader import Reader
from keras_mi.runs import Row, Table
from keras_mi.runs.settings import BY_EVENT
from keras_mi.signal import RecordingAlignment
from keras_mi.suite.own_recordings import fewest_training_trials, marked, table_trials
from keras_mi.training import Recipe, presets
from keras_mi.trials import Trials

__getattr__ = forwarding(__name__)

_SPLITS = {
    "unseen": "whole files, or stretches of time, held out within each subject",
    "within": "{k} shuffled folds within each subject",
    "pooled": "{k} shuffled folds, subjects pooled",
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
    add("--split", choices=_SPLITS, default="unseen", help=f"{text} (default: unseen)")
    add(
        "--k",
        type=values.whole_number(2),
        default=5,
        metavar="K",
        help="the most folds (default: 5)",
    )
    add_audit_flag(parser)
    own_data.add_training_flags(parser)
    add_run_flags(parser, "evaluate")


def evaluate(flags: argparse.Namespace) -> int:
    """Compare models on your recordings, beside a linear baseline and chance."""
    names = list(dict.fromkeys(["lda", *map(resolve, flags.models)]))
    for name in set(names) - set(baselines.TITLES):
        models.title(name)  # a wrong name is refused before the files are read
    trials = table_trials(flags)
    split, fewest = _split(flags, trials)
    rows = [_row(name, trials, fewest) for name in names]
    people = (trials[trials.subjects == subject] for subject in np.unique(trials.subjects))
    tests_new_recordings = flags.split in ("session", "loso") or (
        flags.split == "unseen" and all(_has_sessions_to_adapt_to(own) for own in people)
    )
    if tests_new_recordings:
        rows += [
            replace(
                row, name=f"{row.name}_adapted", title=f"{row.title}, adapted", adaptation=BY_EVENT
            )
            for row in rows
            if RecordingAlignment() in (row.pipeline or ())
        ]
    table = Table(
        f"Your recordings: {_SPLITS[flags.split].format(k=flags.k)}",
        data=[Own.of(marked(trials, split))],
        split=split,
        pipeline=[],
        recipe=Recipe(),
        models=rows,
        screens=True,
        flaw="" if flags.split == "unseen" else flaw_of(split, trials),
    )
    used_up = "models", "recordings", "resample", "clean", *(f.name for f in fields(Reader))
    ignored = dict.fromkeys(used_up)
    return Reproduction("evaluate", argparse.Namespace(**vars(flags) | ignored)).run(table)


def _has_sessions_to_adapt_to(trials: Trials) -> bool:
    counts = np.unique(trials.sessions, return_counts=True)[1]
    return len(counts) > 1 and counts.min() >= FEWEST_TRIALS and has_files_to_hold_out(trials)


def _split(flags: argparse.Namespace, trials: Trials) -> tuple[evaluation.Split, int]:
    """With its fewest training trials. If it cannot be made, the error names those that can."""

    def made(name: str) -> tuple[evaluation.Split, int]:
        # A recipe that stops early holds its own share out of the training trials.
        named = {
            "within": evaluation.WithinSubjectKFold(flags.k),
            "pooled": evaluation.PooledKFold(flags.k, validation=0),
            "session": evaluation.SessionHoldOut(),
            "loso": evaluation.LeaveOneSubjectOut(validation=0),
        }
        split = named.get(name) or evaluation.UnseenParts.of(trials, flags.k)
        return split, fewest_training_trials(trials, split)

    try:
        return made(flags.split)
    except ConfoundError as error:
        if np.isfinite(trials.onsets).all():
            raise
        raise ConfoundError(
            f"{error} If you did, and sorted the trials only afterwards, save them in the order "
            "of recording, or pass --split within."
        ) from error
    except SettingError as error:
        possible = []
        for name in _SPLITS:
            with suppress(SettingError):
                made(name)
                possible.append(f"--split {name}")
        remedy = "No other split works either; try a smaller --k, or leave out rare --classes."
        remedy = f"These trials allow {', '.join(possible)}." if possible else remedy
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
