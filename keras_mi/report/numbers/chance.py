"""A cell's records against chance."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from keras_mi.datasets.moabb_sets import Moabb
from keras_mi.datasets.own import Own
from keras_mi.evaluation import PooledKFold, timeline
from keras_mi.evaluation.chance import UNTESTED, Permutation
from keras_mi.report.numbers import coverage
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell
from keras_mi.trials import Trials


def level(cell: Cell, records: Sequence[Record], in_order: bool) -> float:
    """Chance in percent, as the mean over the subjects unless they are pooled.

    The papers' data sets keep the papers' figure, which is the share of the most frequent class.
    Trials that are not ``in_order`` of recording have no blocks.
    """
    trials, permutation, _ = _tested(cell, [r for r in records if not r.error], in_order)
    is_apart = coverage.spread_is_over(cell) == "subjects"
    people = trials.subjects if is_apart else np.zeros(len(trials))
    each = [people == person for person in np.unique(people)]
    if isinstance(cell.dataset, Own | Moabb):
        return float(np.mean([permutation.level(own) for own in each]))
    return float(np.mean([100 * np.bincount(trials.labels[own]).max() / own.sum() for own in each]))


def p_value(cell: Cell, records: Sequence[Record]) -> float | None:
    """The p-value of the test against chance, on all seeds together; None if none is possible."""
    if not records or any(record.error for record in records):
        return None
    _, permutation, votes = _tested(cell, records)
    if not permutation.is_possible:
        return None
    split = cell.settings.split
    tests = defaultdict(set)
    for record in records:
        tests[record.settings["seed"], *record.settings["subjects"]].add(record.test["ids"][0])
    return permutation.p_value(
        votes,
        are_stretches=not isinstance(split, PooledKFold),
        train_each_other=max(map(len, tests.values())) > 1,
    )


def _tested(
    cell: Cell, records: Sequence[Record], in_order: bool = True
) -> tuple[Trials, Permutation, np.ndarray]:
    """The tested trials, and how often each was taken for each class."""
    trials = _trials(cell, records)
    keys = zip(trials.subjects.tolist(), trials.ids.tolist(), strict=True)
    places = {key: place for place, key in enumerate(keys)}
    folds, votes = np.full(len(trials), UNTESTED), np.zeros((len(trials), len(trials.class_names)))
    for number, record in enumerate(records):
        rows = np.array([places[key] for key in _keys(cell, record)])
        np.add.at(votes, (rows, _classes(record, "predictions", trials.class_names)), 1)
        folds[rows[folds[rows] == UNTESTED]] = number
    in_order &= isinstance(cell.dataset, Own | Moabb)  # the papers' sets cue at random
    permutation = Permutation.of(trials, folds, in_order)
    return trials[folds != UNTESTED], permutation, votes[folds != UNTESTED]


def _keys(cell: Cell, record: Record) -> list[tuple[int, str]]:
    ids, only = record.test["ids"], coverage.subject_of(cell, record) or 0
    return list(zip(record.test.get("subjects", [only] * len(ids)), ids, strict=True))


def _classes(record: Record, column: str, classes: Sequence[str]) -> np.ndarray:
    """A record's labels or predictions as indices into ``classes``.

    In IV 1, subjects differ in which classes they have.
    """
    return np.array([classes.index(name) for name in record.classes])[record.test[column]]


def _trials(cell: Cell, records: Sequence[Record]) -> Trials:
    """The cell's trials without signals. A public trial's id is its file's name and its number."""
    if isinstance(cell.dataset, Own):
        own = cell.dataset.without_signals()  # in which windows of one trial may share its id
        return own[np.unique(timeline.numbered(own.subjects, own.ids), return_index=True)[1]]
    classes, labels = cell.dataset.class_names, dict[tuple[int, str], int]()
    for record in records:
        labels |= zip(_keys(cell, record), _classes(record, "labels", classes), strict=True)
    keys = sorted(labels, key=lambda key: (key[0], len(key[1]), key[1]))
    subjects, ids = map(np.array, zip(*keys, strict=True))
    return Trials(
        *(np.zeros((len(ids), 0, 0)), np.array([labels[key] for key in keys]), classes, (), 1.0),
        *(subjects, np.ones(len(ids)), ids),
        files=np.char.rpartition(ids, "-")[:, 0],
    )
