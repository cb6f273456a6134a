import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy.stats import ttest_rel
from sklearn.dummy import DummyClassifier
from sklearn.metrics import f1_score

from keras_mi.datasets import BCIIV1
from keras_mi.datasets.storage import official_files
from keras_mi.evaluation import LeaveOneSubjectOut, SessionHoldOut, WithinSubjectKFold
from keras_mi.report.numbers import frames
from keras_mi.report.rendering import tables, terminal
from keras_mi.report.rendering.text_table import TextTable, as_csv
from keras_mi.runs import Row, quoted
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.suite import Result
from tests.report.invented import TABLE, invent, mean_of, notes_of, report


def write(summary, folder):
    Result(summary.table, summary).write(folder)


def test_the_files_hold_the_mean_and_spread_of_the_folds(tmp_path):
    write(report(invent([60, 70, 80, 90])), tmp_path)
    rows = (tmp_path / "table.csv").read_text().splitlines()
    spread = np.std([60, 70, 80, 90], ddof=1)
    assert rows[0] == "dataset,model,subject,metric,protocol,published,measured,spread,runs,status"
    assert rows[1] == f"bciiv2b,eegnet,all,accuracy,stated,90,75.0000,{spread:.4f},4,measured"
    assert rows[3] == "bciiv2b,mmcnn,all,accuracy,stated,,,,0,not run"
    assert "| 90.00 | 75.00 ± 12.91 | -15.00 |" in (tmp_path / "table.md").read_text()
    assert r"90.00 & 75.00 $\pm$ 12.91 & -15.00" in (tmp_path / "table.tex").read_text()
    assert "eegnet,left_hand,69.23,90.00" in (tmp_path / "classes.csv").read_text()
    for figure in ("table.png", "confusion.png"):
        assert (tmp_path / figure).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("scope", "which"),
    [
        ({"folds": 1}, "1 of 4 folds"),
        ({"epochs": 2}, "2 instead of 4 epochs"),
        ({"subjects": (1, 2, 5)}, "subjects 1-2,5 instead of 1-9"),
        ({"subjects": (2,)}, "subject 2 instead of 1-9"),
    ],
)
def test_a_reduced_run_says_how(scope, which):
    summary = report(invent([60] * 4, **scope))
    assert mean_of(summary).status == "reduced"
    assert notes_of(summary) == [f"1. Reduced to {which}."]
    assert [entry.marks for entry in summary.means("BCI IV 2b")] == ["1", ""]
    assert (mean_of(summary).difference is None) == ("epochs" in scope)


def test_the_fullest_run_is_shown_however_it_scored_and_runs_never_mix():
    records = invent([95] * 4, epochs=2) + invent([55] * 3) + invent([90], seed=1)
    assert (mean_of(report(records)).measured, mean_of(report(records)).runs) == (55, 3)
    assert mean_of(report(records, seed=1)).measured == 90
    assert mean_of(report(records, epochs=2)).measured == 95


def test_a_failed_fold_is_not_averaged_away():
    summary = report(invent([90] * 4)[1:] + invent([50], error="It diverged."))
    assert (mean_of(summary).status, mean_of(summary).measured) == ("failed", None)
    assert "Fold 1 failed. It diverged." in notes_of(summary)[0]


def test_leave_one_subject_out_has_a_line_per_subject():
    table = replace(TABLE, split=LeaveOneSubjectOut(), metrics=["accuracy"])
    entries = report(invent([60, 80], table), table).lines("BCI IV 2b", model="eegnet")
    assert [(e.subject, e.measured, e.status) for e in (*entries[:3], entries[-1])] == [
        ("1", 60, "measured"),
        ("2", 80, "measured"),
        ("3", None, "not run"),
        ("all", 70, "reduced"),
    ]


def test_a_demo_is_marked_and_never_meets_the_paper():
    summary = report(invent([60], demo=True), demo=True)
    assert (mean_of(summary).status, mean_of(summary).published) == ("simulated", None)
    assert "SIMULATED" in summary.title
    assert "Published" not in tables.main_table(summary, "Simulated EEG").markdown()
    assert mean_of(report(invent([60], demo=True))).measured is None


def test_text_stays_text(tmp_path):
    text_table = TextTable("50% & more", ["name", "change"], [["=1+1|[b]_x_ $", "-1.50"]])
    assert list(csv.reader(io.StringIO(as_csv(pd.DataFrame(text_table.rows)))))[1] == [
        "'=1+1|[b]_x_ $",
        "-1.50",
    ]
    assert r"| =1+1\|\[b\]\_x\_ \$ | -1.50 |" in text_table.markdown()
    assert r"=1+1\textbar{}{[}b]\_x\_ \$ & -1.50" in text_table.latex("")
    console = Console(record=True, width=10)
    text_table.show(console)
    assert "=1+1|[b]_x_ $" in console.export_text()
    table = replace(TABLE, models=[Row("x", "eegnet", r"$\oops$")])
    write(report([], table), tmp_path)
    assert (tmp_path / "table.pdf").exists()


def test_subjects_give_a_deviation_and_a_paired_test():
    table = replace(TABLE, split=SessionHoldOut(), against="mmcnn", test="t", metrics=["accuracy"])
    swapped = replace(table, models=table.models[::-1])
    first, second = [60, 70, 75, 90], [66, 71, 85, 93]
    frame = report(invent(first, table) + invent(second, swapped), table).frame
    found = {e.metric: e for e in frames.where(frame, model="eegnet", subject="all").itertuples()}
    assert found["accuracy_sd"].measured == pytest.approx(np.std(first, ddof=1))
    assert found["p_value"].measured == pytest.approx(
        ttest_rel(second, first, alternative="greater").pvalue
    )
    assert found["p_value"].status == "reduced"
    assert (found["accuracy"].published, found["accuracy"].difference) == (90, None)


def test_a_caption_names_the_paired_test_only_above_its_results():
    published = {("bciiv2b", "eegnet", "all", "accuracy_sd"): 9.0}
    table = replace(TABLE, split=SessionHoldOut(), against="mmcnn", test="t", published=published)
    swapped = replace(table, models=table.models[::-1])

    def caption(records):
        text_tables = tables.detail_tables(report(records, table), "BCI IV 2b")
        return next(
            text_table.caption for text_table in text_tables if "spread" in text_table.caption
        )

    alone = invent([60, 70, 75, 90], table)
    assert caption(alone) == "BCI IV 2b: spread over subjects"
    assert caption(alone + invent([66, 71, 85, 93], swapped)).endswith("against MMCNN")


def test_a_quoted_row_is_shown_and_never_planned():
    table = replace(TABLE, models=["eegnet", *quoted("TST-ICA")])
    assert plan(table, Scope())[1].planned == []
    assert mean_of(report([], table), -1).status == "quoted"


def test_several_seeds_give_their_mean_spread_and_count():
    means = [60, 70, 86]
    records = [r for seed, m in enumerate(means) for r in invent([m - 5, m + 5] * 2, seed=seed)]
    summary = report(records + invent([99], seed=7))
    entry = mean_of(summary)
    assert (entry.measured, entry.seeds, entry.runs, entry.status) == (72, 3, 12, "measured")
    assert entry.seed_spread == pytest.approx(np.std(means, ddof=1))
    assert entry.spread == pytest.approx(np.std([-5, 5] * 2, ddof=1))
    assert "| 3 (SD 13.11) |" in tables.main_table(summary, "BCI IV 2b").markdown()
    assert "another seed (7) are left out" in notes_of(summary)[0]
    assert "bciiv2b,eegnet,all,seeds,stated,,3,,12,measured" in as_csv(
        summary.frame[list(frames.COLUMNS)]
    )
    assert mean_of(report(records, seed=2)).measured == 86


def test_chance_is_that_of_guessing_the_folds_most_frequent_class():
    records = [
        replace(record, test=record.test | {"labels": [0] * count + [1] * (100 - count)})
        for record, count in zip(invent([60] * 2), (70, 50), strict=True)
    ]
    labels = np.repeat([0, 1], [120, 80])
    expected = 100 * DummyClassifier().fit(labels, labels).score(labels, labels)
    assert report(records).chance == {"BCI IV 2b": pytest.approx(expected)}


def test_a_wide_text_table_fits_and_loses_no_number():
    numbers = [f"{100 + n}.25" for n in range(30)]
    rows = [["A rather long name for a row, which must be wrapped", *numbers]]
    console = Console(record=True, width=80)
    TextTable("Wide", ["Model", *map(str, range(30))], rows).show(console)
    text = console.export_text()
    assert max(map(len, text.splitlines())) <= 80
    assert [word for word in text.split() if word.endswith(".25")] == numbers


@pytest.mark.parametrize("audits", [True, False])
def test_a_note_is_shown_only_with_its_row(audits):
    best = {"confusion": [[50, 0], [0, 50]], "epoch": 1, "test_accuracy": [100.0]}
    records = [replace(record, audit=best) for record in invent([60, 70])]
    console = Console(file=io.StringIO(), width=200)
    terminal.show_tables(report(records), console, audits, details=False)
    text = console.file.getvalue()
    assert "1. Reduced to 2 of 4 folds." in text
    assert ("2. The test trials pick each fit's best epoch" in text) == audits


def test_results_on_official_files_are_told_from_those_on_copies():
    official = {"B01T.mat": official_files()["bciiv2b"]["B01T.mat"][1]}
    records = [replace(record, files=official) for record in invent([60] * 4)]
    assert notes_of(report(records)) == ["Recorded on the official files, by their checksums."]
    records += [replace(r, files=official | {"B01E.mat": "0"}) for r in invent([60] * 4, row=1)]
    ours, copied = notes_of(report(records))
    assert ours.startswith("EEGNet: Recorded on the official") and copied.startswith(
        "MMCNN: Recorded on files that"
    )


def test_a_subject_with_only_some_of_the_classes_is_scored_on_those():
    table = replace(TABLE, data=[BCIIV1()], split=WithinSubjectKFold(2), published={})
    table = replace(table, metrics=("accuracy", "macro_f1"), per_class=True)
    first, _, last = BCIIV1().class_names
    records = [replace(r, classes=[first, last]) for r in invent([70, 70], table)]
    summary, test = report(records, table), records[0].test
    lines = summary.lines(summary.datasets[0], model="eegnet", subject="all")
    found = {line.metric: line.measured for line in lines}
    assert (found[f"recall_{first}"], found[f"recall_{last}"]) == (90, 50)
    expected = f1_score(test["labels"], test["predictions"], average="macro")
    assert found["macro_f1"] == pytest.approx(100 * expected)
    by_class = tables.detail_tables(summary, summary.datasets[0])[-1]
    assert [row[:3] for row in by_class.rows] == [[first, "90", "10"], [last, "50", "50"]]
