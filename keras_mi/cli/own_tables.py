"""Tables on a user's recordings: ``keras-mi evaluate``, and ``--recordings`` in a script."""

import argparse
from dataclasses import replace

import numpy as np

from keras_mi import baselines, evaluation, models
from keras_mi.cli import classifiers, own_data, values
from keras_mi.cli.flags import add_run_flags
from keras_mi.cli.reproduction import Reproduction
from keras_mi.cli.terminal import say
from keras_mi.datasets.own import Own
from keras_mi.datasets.private import Private
from keras_mi.errors import SettingError
from keras_mi.runs import Listing, Part, Row, Table
from keras_mi.training import Recipe, presets
from keras_mi.trials import Trials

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
    own_data.add_training_flags(parser)
    add_run_flags(parser, "evaluate")


def evaluate(flags: argparse.Namespace) -> int:
    """Compare models on your recordings, beside a linear baseline and chance."""
    names = list(dict.fromkeys(["lda", *flags.models]))
    for name in set(names) - set(baselines.TITLES):
        models.title(name)  # a wrong name is refused before the files are read
    trials = own_data.labelled_trials(flags)
    # A recipe that stops early holds its own share out of the training trials.
    split = {
        "within": evaluation.WithinSubjectKFold(flags.k),
        "pooled": evaluation.PooledKFold(flags.k, validation=0),
        "session": evaluation.SessionHoldOut(),
        "loso": evaluation.LeaveOneSubjectOut(validation=0),
    }[flags.split]
    fewest = _fewest_training_trials(trials, split)
    table = Table(
        f"Your recordings: {_SPLITS[flags.split].format(k=flags.k)}",
        data=[Own.of(trials)],
        split=split,
        pipeline=[],
        recipe=Recipe(),
        models=[_row(name, trials, fewest) for name in names],
        chance=100 * np.bincount(trials.labels).max() / len(trials),
    )
    return Reproduction("evaluate", argparse.Namespace(**vars(flags) | {"models": None})).run(table)


def _row(name: str, trials: Trials, n_training: int) -> Row:
    steps = []
    for step in presets.paper_steps(name):
        if obstacle := step.obstacle(trials):
            say(f"{name} goes without {type(step).__name__}, which needs {obstacle}.")
        else:
            steps.append(step)
    recipe = presets.default_recipe(name, len(trials.class_names), n_training)
    return Row(name, pipeline=steps, recipe=recipe)


def _fewest_training_trials(trials: Trials, split: evaluation.Split) -> int:
    """Of any fold. A split that cannot be made is refused here, before anything trains."""
    fewest = len(trials)
    for group in split.groups(tuple(np.unique(trials.subjects))):
        own = trials[np.isin(trials.subjects, group)]
        try:
            for fold in split.split(own):
                if len(np.unique(own.with_ids(fold.train).labels)) < len(own.class_names):
                    raise SettingError("Some class has no training trial.")
                fewest = min(fewest, len(fold.train))
        except SettingError as error:
            several = len(own) < len(trials)
            raise SettingError(f"Subject {group[0]}: " * several + str(error)) from error
    return fewest


def private_parts(table: Table | Listing) -> list[Part]:
    """Those whose recordings the authors never released."""
    parts = table.parts if isinstance(table, Table) else []
    return [part for part in parts if isinstance(part.dataset, Private)]


def with_recordings(table: Table, flags: argparse.Namespace) -> Table:
    """The table's private parts, each followed by its protocol on the user's recordings."""
    private = [p for p in private_parts(table) if p.label in (flags.datasets or [p.label])]
    if not private:
        raise SettingError("--recordings stands in for private data sets; --datasets names none.")
    paper = private[0].dataset
    rate = paper.sfreq if isinstance(paper, Private) else None
    trials = own_data.labelled_trials(flags, rate, window=paper.window, channels=paper.channels)
    parts, dataset = [], Own.of(trials)
    for part in private:
        _fewest_training_trials(trials, part.split or table.split)
        title = part.title.replace("private", "your recordings")
        rows = [row for row in table.rows(part) if not row.quoted]
        own = replace(part, dataset=dataset, label=f"own_{part.label}", title=title, models=rows)
        parts += [part, own]
    flags.datasets = [part.label for part in parts[1::2]]
    return replace(table, data=parts)
