"""Every script in reproductions/, through the command that users type."""

import csv
from dataclasses import replace

import pytest

import keras_mi
from keras_mi.cli import main, reproduce
from keras_mi.papers import eisatc
from keras_mi.report.rendering import tables
from keras_mi.runs import Listing, shipped
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.runs.records import Store
from keras_mi.suite import scripts
from keras_mi.suite.reporting import MAIN_TABLES
from tests import small
from tools import manual

TABLES = {name: scripts.table_of(name) for name in scripts.script_names()}
LISTINGS = [name for name, table in TABLES.items() if isinstance(table, Listing)]
OUR_OWN = {"recommended", "pretraining", "unpublished_2b", "linear_baseline"}
OUR_OWN |= {"new_people", "hands_design", "slow_waves", "msei_copies", "mshcnn_coding"}
TRAINING = [name for name in TABLES if name not in LISTINGS]
# The other scripts differ from these only in options, which have tests of their own.
DEMOS = [*MAIN_TABLES.values(), "eisatc_table7", "new_people"]

# With compiling and worker processes, these would take an hour.
pytestmark = pytest.mark.usefixtures("in_process", "eagerly")


def rows(folder):
    return list(csv.DictReader((folder / "table.csv").read_text().splitlines()))


def test_there_is_a_script_for_every_table_and_experiment_figure(capsys):
    tables = {"msei": 10, "eisatc": 7, "mshcnn": 5, "msctann": 2, "ameegnet": 3}
    figures = {
        "msei": [13],
        "eisatc": [4, 8],
        "mshcnn": [2, 5, 6, 9, 10],
        "msctann": [4, 5, 6, 7, 8],
    }
    expected = {f"{paper}_table{n + 1}" for paper, count in tables.items() for n in range(count)}
    expected |= {f"{paper}_figure{n}" for paper, numbers in figures.items() for n in numbers}
    assert set(TABLES) == expected | OUR_OWN
    assert main(["list", "--data-dir", "nowhere"]) == 0
    assert expected | {"ameegnet", "fbcsp", "hgd"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("name", TABLES)
def test_the_report_shows_each_published_accuracy_in_its_row(name):
    table = TABLES[name]
    result = keras_mi.reproduce(name, report=True, details=True)
    assert table.title in " ".join(repr(result).split())
    assert max(map(len, repr(result).splitlines())) <= 80
    if isinstance(table, Listing):
        return
    frame = result.frame.query("protocol == 'stated'").dropna(subset="published")
    shown = dict(zip(map(tuple, frame.iloc[:, :4].values), frame.published, strict=True))
    printed = {k: v for k, v in table.published.items() if k[2] != "below" and k[3][:3] != "as_"}
    assert printed.items() <= shown.items()
    for part in table.parts:
        text_table = tables.main_table(result.summary, part.title)
        for row, line in zip(table.rows(part), text_table.rows, strict=False):
            if value := printed.get((part.label, row.stands_for, "all", "accuracy")):
                assert (line[0], line[text_table.header.index("Published")]) == (
                    row.title,
                    f"{value:.2f}",
                )


@pytest.mark.slow
def test_the_counts_that_reports_show_are_those_of_the_built_networks():
    built = manual.built_checks()
    assert {"msei_table9", "msei_table4", "mshcnn_table1"} <= set(built)
    assert {name: shipped.check_of(name) for name in built} == built, "run make docs"


def test_every_table_of_msei_enet_takes_the_same_twenty_subjects():
    tables = [table for name, table in TABLES.items() if name.startswith("msei")]
    used = [getattr(part, "dataset", part) for table in tables for part in table.data]
    subjects = {data.choose_subjects() for data in used if data.name == "physionet"}
    assert subjects == {(*range(1, 19), 26, 42)}


def test_the_records_of_the_former_subjects_still_say_what_they_rest_on(capsys):
    assert main(["reproduce", "msei_table7", "--report", "--subjects", "1-18,42"]) == 0
    shown = capsys.readouterr().out
    assert "41.25" in shown  # the fold whose weights ship
    assert "subjects 1-18,42 instead of 1-18,26,42" in shown


def test_the_shipped_records_lie_in_the_folders_of_their_data_and_model():
    store = Store(shipped.RESULTS, by_model=True)
    files = {path for path in shipped.RESULTS.rglob("*.*") if path.parent != shipped.RESULTS}
    assert files == set(map(store.path_of, store.records()))
    assert (shipped.RESULTS / "physionet" / "msei_enet").is_dir()


@pytest.mark.slow
@pytest.mark.parametrize("name", TRAINING)
def test_every_table_has_a_plan_and_a_proposed_row_that_exists(name):
    table = TABLES[name]
    found = keras_mi.reproduce(name, plan=True, data_dir="nowhere").plan
    for estimate in found.estimates:
        assert estimate.to_do == len(estimate.cell.planned)
        assert (0 < estimate.seconds[0] < estimate.seconds[1]) == estimate.known
        assert (
            estimate.known
            or estimate.cell.row.model != "eegnet"
            or estimate.cell.dataset.name == "private"
        )
    assert table.proposed in (None, *(row.name for row in table.rows(table.parts[0])))


@pytest.mark.parametrize("name", LISTINGS)
def test_layers_and_counts_agree_with_the_paper(name, tmp_path):
    assert main(["reproduce", name, "--demo", "--out", "out"]) == 0
    lines = rows(tmp_path / "out")
    differing = [row["metric"] for row in lines if row["published"] not in ("", row["measured"])]
    assert len(lines) >= 8
    assert differing == ["Branch 3: kernel"] * (name == "msei_table2")  # the erratum


def test_eisatc_fusions_counts():
    built = [comparison.built for comparison in eisatc.check_parameters().comparisons]
    assert built == [26_374, 9, 26_383, 5_476, 4_452, 4_048, 2_752]


def test_table_1_on_real_physionet(real_physionet, tmp_path):
    flags = "--datasets physionet --subjects 1-5 --offline --out out"
    assert main(["reproduce", "msei_table1", *flags.split()]) == 0
    counted = [int(row["measured"]) for row in rows(tmp_path / "out") if row["status"] == "reduced"]
    assert counted == [687, 2748, 21, 84]  # per class: 21 test, 17 validation, 67 x 10 training


@pytest.mark.slow
@pytest.mark.renders
@pytest.mark.parametrize("name", DEMOS)
def test_the_smallest_demo_scores_its_rows_and_draws_their_views(name, tmp_path):
    table = TABLES[name]
    demo = replace(table.demo, subjects=2, trials_per_class=22, epochs=1, batch_size=256)
    runnable = [row.name for row in table.rows(table.parts[0]) if not row.quoted]
    chosen = {runnable[-1], runnable[0] if "msei" not in name else runnable[-1]}
    if name.startswith(("msei", "msctann")):  # they multiply their trials
        demo = replace(demo, trials_per_class=5, seconds=1)
    flags = ["--demo", "--models", ",".join(chosen), "--out", "out"]
    assert reproduce(replace(table, demo=demo, check=None), name, flags) == 0

    means = [
        r for r in rows(tmp_path / "out") if (r["subject"], r["metric"]) == ("all", "accuracy")
    ]
    assert {r["model"] for r in means if r["measured"]} == chosen | {"lda", "chance"}
    assert all((r["status"], r["published"]) == ("simulated", "") for r in means if r["measured"])
    drawn = {path.name.split("-")[0] for path in tmp_path.glob("out/views/*.png")}
    assert drawn == {view.name for view in table.views if view.row in chosen}
    assert (tmp_path / "out" / "table.pdf").exists()


@pytest.mark.parametrize(
    "names",
    [
        "msei_table6 msei_table8 msei_table9",
        "msei_table5 msei_table8",
        "msei_table7 msei_table9",
        "eisatc_table1 eisatc_table4 eisatc_table5",
        "eisatc_table7 eisatc_figure4",
        "mshcnn_table2 mshcnn_figure5 mshcnn_figure6",
        "msctann_table2 msctann_figure5 msctann_figure6 msctann_figure7 msctann_figure8",
        "ameegnet_table1 ameegnet_table3",
    ],
)
def test_tables_that_share_a_fit_give_it_one_key(names):
    keys = [
        {cell.full[0].key("") for cell in plan(TABLES[name], Scope())} for name in names.split()
    ]
    assert set.intersection(*keys)


@pytest.mark.slow
def test_a_table_reuses_the_records_of_another_under_runs(capsys):
    assert reproduce(small.TABLE, "one", ["--folds", "1"]) == 0
    assert "earlier run" not in capsys.readouterr().out
    assert reproduce(small.TABLE, "other", ["--folds", "1"]) == 0
    assert "EEGNet, Simulated EEG, fold 1: " in (shown := capsys.readouterr().out)
    assert shown.count("from an earlier run") == 2  # with LDA
