"""``keras-mi evaluate``: a table on a user's recordings."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from keras_mi import baselines, evaluation
from keras_mi._util import values
from keras_mi._util.messages import quietly, say
from keras_mi._util.options import option, takes
from keras_mi.classifier.adaptation import FEWEST_TRIALS
from keras_mi.datasets.moabb_sets import Moabb, is_moabbs
from keras_mi.datasets.own import Own
from keras_mi.errors import ConfoundError, SettingError
from keras_mi.evaluation.unseen import has_files_to_hold_out, require_fair
from keras_mi.models.own import resolve, with_options
from keras_mi.runs import Row, Table
from keras_mi.runs.options import RunOptions
from keras_mi.runs.settings import BY_EVENT
from keras_mi.signal import RecordingAlignment
from keras_mi.suite.other_data import TableOptions, as_asked
from keras_mi.suite.own_models import new_row
from keras_mi.suite.own_recordings import (
    Flags,
    InputOptions,
    fewest_training_trials,
    marked,
    table_trials,
)
from keras_mi.suite.reproduction import checked, in_python
from keras_mi.suite.result import Result
from keras_mi.suite.run import OutputConfig
from keras_mi.suite.run import run as run_table
from keras_mi.training import Recipe, presets
from keras_mi.trials import Trials

_FOR_PAPERS = (
    "recordings",
    "retrain",
    "datasets",
    "demo",
    "quick",
    "report",
    "pretrained",
    "record",
)
_SPLITS = {
    "unseen": "whole files, or stretches of time, held out within each subject",
    "within": "{k} shuffled folds within each subject",
    "pooled": "{k} shuffled folds, subjects pooled",
    "session": "each subject's later sessions held out",
    "loso": "one subject left out",
}
_UNSHUFFLED = "unseen", "session", "loso"


@dataclass(frozen=True, kw_only=True)
class EvaluationOptions(InputOptions, RunOptions):
    """The options of ``evaluate``: those of a run, and which trials are tested."""

    heading = "the test"

    split: str = option(
        values.OneOf(tuple(_SPLITS)),
        "; ".join(f"{name}: {text.format(k='K')}" for name, text in _SPLITS.items())
        + " (default: unseen)",
        default="unseen",
    )
    k: int = option(values.whole_number(2), "the most folds (default: 5)", "K", default=5)


@takes(EvaluationOptions, without=[*_FOR_PAPERS, "every"])
def evaluate(recordings_or_trials: Any = None, *, quiet: bool = False, **flags: Any) -> Result:
    """Compare models on your recordings, beside a linear classifier and chance.

    Args:
        recordings_or_trials: Files or folders, ``Trials``, or ``mne.Epochs``; or a data set of
            MOABB, as its object or as ``"moabb:Cho2017"``. ``on`` takes the same.
        quiet: Print no progress.

    Returns:
        A ``Result``, whose ``frame`` has the accuracies in percent.

    Examples:
        >>> import keras_mi
        >>> trials = keras_mi.datasets.load("simulated", 1, window=(0, 1))
        >>> result = keras_mi.evaluate(trials, models="lda", quiet=True)
        >>> sorted(set(result.frame.model))
        ['chance', 'lda']
    """
    given = repr(recordings_or_trials) if values.is_path(recordings_or_trials) else "trials"
    with quietly(quiet):
        return checked(run(recordings_or_trials, flags, in_python("evaluate", given, flags, quiet)))


def run(recordings: Any, flags: Flags, config: OutputConfig) -> Result:
    """Make the table of these recordings, and run it."""
    options, rows = EvaluationOptions.of(flags), list[Row]()
    # A wrong name is refused before the files are read.
    for given in dict.fromkeys(["lda", *(options.models or ["recommended"])]):
        reference, chosen = with_options(given)
        rows.append(new_row(rows, resolve(reference, chosen), chosen))
    given = _the_data(recordings, options.on)
    if is_moabbs(given) or (isinstance(given, str) and given == options.on):
        table = _public_table(given, rows, options)
    else:
        table = _table(table_trials(given, options), rows, options)
    kept = {name: flags.get(name) for name in RunOptions.declared().keys() - {"models", "on"}}
    return run_table("evaluate", table, TableOptions.of(kept), config)


def _the_data(recordings: Any, on: Any) -> Any:
    is_given = recordings is not None and not (isinstance(recordings, list) and not recordings)
    if is_given == (on is not None):
        raise SettingError("evaluate takes either your recordings or a data set with --on.")
    is_named = isinstance(recordings, list) and len(recordings) == 1 and is_moabbs(recordings[0])
    return recordings[0] if is_named else recordings if is_given else on


def _public_table(given: Any, rows: list[Row], options: EvaluationOptions) -> Table:
    """The table for a public data set, which is cleaned as a user's recordings are.

    Its subjects are read one at a time, here and in the run.
    """
    data = as_asked(given, options)
    if isinstance(data, Moabb):
        data = replace(data, sfreq=options.resample, cleaned=options.clean)
    data = replace(data, subjects=data.choose_subjects(options.subjects))
    parts = []
    for subject in data.choose_subjects():
        own = data.load(subject, options.data_dir, options.offline)
        # The split needs the trials' times, and the steps their channels, but neither the signal.
        parts.append(replace(own, data=own.data[:, :, :1].copy(), sfreq=1 / np.ptp(data.window)))
    table = _table(data._joined(data.choose_subjects(), parts), rows, options)
    title = table.title.replace("Your recordings", data.title)
    return replace(table, title=title, data=[data])


def _table(trials: Trials, rows: list[Row], options: EvaluationOptions) -> Table:
    chosen = Own.of(trials).load(options.subjects) if options.subjects else trials
    split, fewest, doubt = _split(options, chosen)
    rows = [_row(row, trials, fewest) for row in rows]
    people = (chosen[chosen.subjects == subject] for subject in np.unique(chosen.subjects))
    tests_new_recordings = options.split in ("session", "loso") or (
        options.split == "unseen" and all(_has_sessions_to_adapt_to(own) for own in people)
    )
    if tests_new_recordings:
        rows += [
            replace(
                row, name=f"{row.name}_adapted", title=f"{row.title}, adapted", adaptation=BY_EVENT
            )
            for row in rows
            if RecordingAlignment() in (row.pipeline or ())
        ]
    return Table(
        f"Your recordings: {_SPLITS[options.split].format(k=options.k)}",
        data=[Own.of(marked(trials, split))],
        split=split,
        pipeline=[],
        recipe=Recipe(),
        models=rows,
        screens=True,
        flaw=doubt,
    )


def _has_sessions_to_adapt_to(trials: Trials) -> bool:
    counts = np.unique(trials.sessions, return_counts=True)[1]
    return len(counts) > 1 and counts.min() >= FEWEST_TRIALS and has_files_to_hold_out(trials)


def _split(options: EvaluationOptions, trials: Trials) -> tuple[evaluation.Split, int, str]:
    """The split that is asked for, its fewest training trials, and any doubt about it.

    A refusal names the splits that are fair.
    """

    def made(name: str) -> tuple[evaluation.Split, int, str]:
        # A recipe that stops early holds its own share out of the training trials.
        named = {
            "within": evaluation.WithinSubjectKFold(options.k),
            "pooled": evaluation.PooledKFold(options.k, validation=0),
            "session": evaluation.SessionHoldOut(),
            "loso": evaluation.LeaveOneSubjectOut(validation=0),
        }
        split = named.get(name) or evaluation.UnseenParts.of(trials, options.k)
        return split, fewest_training_trials(trials, split), require_fair(split, trials)

    def is_possible(name: str) -> bool:
        with suppress(SettingError):
            return bool(made(name))
        return False

    try:
        return made(options.split)
    except SettingError as error:
        # Shuffled folds flatter a classifier, so they are never proposed as a way out.
        if fair := [f"--split {name}" for name in _UNSHUFFLED if is_possible(name)]:
            remedy = f" These trials allow {', '.join(fair)}."
        elif not isinstance(error, ConfoundError):
            remedy = " No other split suits them; try a smaller --k, or leave out rare --classes."
        elif np.isnan(trials.onsets).all():
            remedy = (
                " If you did, and sorted the trials afterwards, save them in their first order."
            )
        else:
            raise
        kind = ConfoundError if isinstance(error, ConfoundError) else SettingError
        raise kind(f"{error}{remedy}") from error


def _row(row: Row, trials: Trials, n_training: int) -> Row:
    name, steps = row.model, []
    is_estimator = baselines.is_own_estimator(name)
    for step in () if is_estimator else presets.paper_steps(name):
        if obstacle := step.obstacle(trials):
            say(f"{row.name} goes without {type(step).__name__}, which needs {obstacle}.")
        else:
            steps.append(step)
    recipe = presets.default_recipe(name, len(trials.class_names), n_training)
    return replace(row, pipeline=steps, recipe=recipe)
