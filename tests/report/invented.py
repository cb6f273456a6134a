"""Records with chosen results, for which nothing trains."""

from dataclasses import replace

import numpy as np

from keras_mi._util.description import describe
from keras_mi.datasets import BCIIV2b
from keras_mi.evaluation.metrics import confusion_matrix
from keras_mi.report.numbers.summary import summarise
from keras_mi.runs import Record, audit
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.runs.recorded import recorded_results
from tests import small

TABLE = replace(
    small.TABLE,
    data=[BCIIV2b()],
    models=["eegnet", "mmcnn"],
    published={("bciiv2b", "eegnet", "all", "accuracy"): 90.0},
)
LABELS = np.repeat([0, 1], 50)


def hits_of(correct):
    """45 trials of the first class, and the rest from the second."""
    return np.r_[np.arange(50) < 45, np.arange(50) < correct - 45]


def invent(correct, table=TABLE, error=None, row=0, protocol="stated", **scope):
    """Records of one row with so many of 100 trials correct in each fold."""
    records = []
    for fit, count in zip(plan(table, Scope(**scope))[row].planned, correct, strict=False):
        fit, predictions = (
            replace(fit, protocol=protocol),
            np.where(hits_of(count), LABELS, 1 - LABELS),
        )
        test = {"ids": [f"{fit.tested}-{fit.fold}-{n}" for n in range(100)]}
        test |= {"labels": LABELS.tolist(), "predictions": predictions.tolist()}
        records.append(
            Record(
                key=fit.key("data"),
                experiment=fit.experiment(),
                settings=describe(fit),
                fingerprint="data",
                finished="2026-01-01",
                classes=list(fit.dataset.class_names),
                confusion=confusion_matrix(LABELS, predictions, 2).tolist(),
                test=test,
                error=error,
            )
        )
    return records


def mean_of(summary, row=0):
    return summary.means(summary.datasets[0])[row]


def notes_of(summary):
    return [str(note) for note in summary.notes]


def report(records, table=TABLE, **scope):
    cells = plan(table, Scope(**scope))
    results = recorded_results(cells, records, Scope(**scope))
    return summarise(table, cells, results, audit.DEFAULT)
