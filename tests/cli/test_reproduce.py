import csv
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from keras_mi.cli import main, reproduce
from keras_mi.datasets import Simulated
from keras_mi.papers.checks import Check, Comparison
from tests import small
from tests.writers import write_simulated

ROOT = Path(__file__).parents[2]


def rows(folder):
    return list(csv.DictReader((folder / "table.csv").read_text().splitlines()))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--models eegnett", "runs no model 'eegnett'"),
        ("--datasets hgd", "no data set 'hgd'"),
        ("--subjects 1-x", "not a number"),
        ("--subjects 10", "BCI IV 2a has subjects 1-9"),
        ("--epochs 0", "--epochs"),
        ("--demo --quick", "does not go with"),
        ("--budget 30", "such as 30m"),
        ("--budget 0m", "such as 30m"),
        ("--plan --report", "does not go with"),
        ("--device tpu", "needs cpu or gpu"),
        ("--fast", "unrecognized"),
        ("--audit peek", "no protocol 'peek'"),
        ("--pretrained --demo", "does not go with"),
        ("--pretrained --models mmcnn", "No shipped weights"),
        (f"--data-dir {__file__}", "needs a folder"),
        (f"--out {__file__}/below", "Cannot write"),
    ],
)
def test_a_mistake_gets_one_line_and_exit_code_2(flags, cause, capsys):
    assert main(["reproduce", "msei_table9", "--offline", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_without_data_the_user_is_told_and_the_table_says_so(in_process, tmp_path, capsys):
    assert main(["reproduce", "msei_table9", "--offline", "--data-dir", "empty"]) == 2
    message = capsys.readouterr().err
    assert all(part in message for part in ("A01T.mat", "S001R04.edf", "empty", "--demo"))
    assert {row["status"] for row in rows(tmp_path / "runs" / "msei_table9")} == {"no data"}


@pytest.mark.slow
def test_report_and_help_load_nothing_heavy_and_a_plan_no_tensorflow():
    script = (
        "import sys; from keras_mi.cli import main; main(['reproduce', 'msei_table9', '--report']);"
        "heavy = {'tensorflow', 'keras', 'moabb', 'matplotlib', 'sklearn'} & set(sys.modules);"
        "main(['reproduce', 'msei_table9', '--plan']); heavy |= {'tensorflow'} & set(sys.modules);"
        "sys.exit(str(heavy) if heavy else 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "90.48" in done.stdout


def test_a_wrong_parameter_count_stops_the_run(in_process, tmp_path, capsys):
    table = replace(small.TABLE, check=partial(Check, "Counts", [Comparison("Total", 10, 11)]))
    assert reproduce(table, "small", []) == 1
    assert "MISMATCH" in capsys.readouterr().out
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.slow
def test_the_wheel_is_whole_its_weights_load_and_its_demo_learns(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "build", "tests")
    )
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        source,
    ]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for folder, installed in (
        ("keras_mi", "keras_mi"),
        ("reproductions", "keras_mi/reproductions"),
        ("weights", "keras_mi/weights"),
    ):
        for path in (ROOT / folder).rglob("*.*"):
            if path.is_file() and path.suffix != ".pyc":
                assert (site / installed / path.relative_to(ROOT / folder)).exists(), path

    write_simulated(tmp_path / "a.edf", Simulated(trials_per_class=2, sfreq=500), 1, 1)
    predict = "-m keras_mi predict msei_enet_physionet ../a.edf --classes left_hand,feet"
    done = subprocess.run(
        [sys.executable, *predict.split()], cwd=site, capture_output=True, text=True
    )
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 3)
    warning, accuracy = done.stderr.splitlines()  # and no library's log
    assert "msei_enet_physionet leans on slow waves" in warning
    assert "labelled trials are right" in accuracy

    demo = "-m keras_mi reproduce msei_table9 --demo --models msei_enet --out ../out"
    done = subprocess.run([sys.executable, *demo.split()], cwd=site, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "463,866" in done.stdout
    row, _, _ = (r for r in rows(tmp_path / "out") if r["measured"] and r["metric"] == "accuracy")
    assert (row["model"], row["status"], row["published"]) == ("msei_enet", "simulated", "")
    assert float(row["measured"]) > 60  # chance is 25


def test_help_has_the_usual_flags_and_help_all_the_rest(capsys):
    for flag, has_all in (("--help", False), ("--help-all", True)):
        with pytest.raises(SystemExit):
            main(["reproduce", "msei_table9", flag])
        shown = capsys.readouterr().out
        assert ("--budget" in shown, "--scheduler" in shown, len(shown.splitlines()) > 40) == (
            True,
            has_all,
            has_all,
        )


@pytest.mark.parametrize("content", [b"{", b"[]", b'{"format_version": 1}', b"\xff\xfe"])
def test_a_damaged_record_gets_one_line_and_is_left_alone(content, tmp_path, capsys):
    (folder := tmp_path / "runs/msei_table9/records").mkdir(parents=True)
    (folder / "a.json").write_bytes(content)
    assert main(["reproduce", "msei_table9", "--report"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert ("a.json is not a readable" in line, (folder / "a.json").read_bytes()) == (True, content)
