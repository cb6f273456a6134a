from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from keras_mi.evaluation import SessionHoldOut, statistics
from keras_mi.report.rendering import output, paper
from tests.report.invented import TABLE, invent, report

APART = replace(
    TABLE, split=SessionHoldOut(), models=["eegnet", "mmcnn", "conformer"], against="eegnet"
)
PEOPLE = np.array([62, 70, 92, 88, 75, 91, 66, 83, 79])
WORSE, LEVEL = PEOPLE - np.arange(1, 10), PEOPLE + [1, -2, 3, -4, -5, -6, 7, -8, 9]


def numbers(summary, model):
    frame = summary.frame.query("model == @model and subject == 'all'")
    return frame.query("protocol == 'stated'").set_index("metric")


def test_holm_gives_the_figures_of_his_rule():
    assert statistics.holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_tests_have_their_n_and_are_corrected_for_their_number():
    rows = [
        r
        for row, people in enumerate((PEOPLE, WORSE, LEVEL))
        for r in invent(people, APART, row=row)
    ]
    summary, p = report(rows, APART), stats.wilcoxon(PEOPLE, WORSE).pvalue
    found = numbers(summary, "mmcnn").measured
    assert found[["p_value", "p_holm", "n"]].tolist() == pytest.approx([p, 2 * p, 9])
    lines = {line.split(" & ")[0]: line for line in paper.text_of(summary).splitlines()}
    assert [("**" in lines[n], "textbf" in lines[n]) for n in ("EEGNet", "MMCNN", "Conformer")] == [
        (False, True),
        (True, False),
        (False, False),
    ]


@pytest.mark.parametrize("other", [{"epochs": 3}, {"subjects": (1, 2, 3, 4, 5, 6, 7)}, {"seed": 1}])
def test_rows_that_differ_in_length_subjects_or_folds_are_not_tested(other):
    summary = report(invent(PEOPLE, APART) + invent(WORSE, APART, row=1, **other), APART)
    assert numbers(summary, "mmcnn").measured["p_value"] is None
    assert "*" not in paper.text_of(summary)


def test_the_spread_over_subjects_stands_apart_from_that_over_seeds():
    runs = [PEOPLE, WORSE, LEVEL]
    records = [r for seed, people in enumerate(runs) for r in invent(people, APART, seed=seed)]
    summary = report(records, APART)
    found, means = numbers(summary, "eegnet"), np.mean(runs, axis=1)
    assert found.spread["accuracy"] == pytest.approx(np.mean(runs, axis=0).std(ddof=1))
    assert found.measured["accuracy_sd_seeds"] == pytest.approx(means.std(ddof=1))
    over_people, over_seeds = (
        stats.sem(v) * stats.t.ppf(0.975, len(v) - 1) for v in (np.mean(runs, axis=0), means)
    )
    mean = summary.means("BCI IV 2b")[0]
    assert (mean.high - mean.low) / 2 == pytest.approx(np.hypot(over_people, over_seeds))


def test_only_the_audits_table_carries_the_audits_footnote():
    best = {"confusion": [[50, 0], [0, 50]], "epoch": 1, "test_accuracy": [100.0]}
    files = output.texts_of(
        report([replace(r, audit=best) for r in invent([60] * 4)]), pd.DataFrame()
    )
    texts = *files["table.tex"].split(r"\end{table}")[:2], files["paper.tex"]
    assert ["test trials pick" in text for text in texts] == [False, True, False]
