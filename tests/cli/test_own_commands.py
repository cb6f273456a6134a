"""The commands on a user's recordings, as they are typed."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest

from keras_mi import MIClassifier, datasets
from keras_mi.cli import main
from keras_mi.suite import prediction
from keras_mi.training.compiled import CompiledModel
from tests import small
from tests.writers import write_simulated

CODES = {"left_hand": "T1", "right_hand": "=T2"}
CLASSES = "--classes left_hand,right_hand"


def rows(text):
    return list(csv.DictReader(text.splitlines()))


@pytest.fixture(autouse=True)
def lab(tmp_path, in_process):
    for subject, session in ((4, 1), (4, 2), (5, 1), (5, 2)):
        path = tmp_path / "lab" / f"sub-0{subject}_ses-{session}_eeg.edf"
        write_simulated(path, small.DATA, subject, session)
    write_simulated(tmp_path / "coded.edf", small.DATA, 4, 2, CODES)
    small.fitted().save("known.kmi")


def run(command, code=0):
    assert main(command.split()) == code


def test_predict_gives_the_classifiers_answer_for_each_event(capsys):
    run(f"predict known.kmi lab/sub-04_ses-2_eeg.edf {CLASSES}")
    shown, trials = capsys.readouterr(), small.DATA.load(4)[20:]
    expected = small.fitted().predict_proba(trials)
    found = rows(shown.out)
    np.testing.assert_allclose([float(r["p_right_hand"]) for r in found], expected[:, 1], atol=0.01)
    assert [r["event"] for r in found] == [trials.class_names[i] for i in trials.labels]
    assert (found[0]["trial"], found[0]["onset"]) == ("2", "1.000")
    assert f"{np.sum(expected.argmax(axis=1) == trials.labels)} of 20 labelled" in shown.err

    run("predict known.kmi coded.edf")
    assert {r["event"] for r in rows(capsys.readouterr().out)} == {"start", "T1", "'=T2"}
    run("predict known.kmi coded.edf --every 10")
    assert [float(r["onset"]) for r in rows(capsys.readouterr().out)] == [0, 10, 20, 30, 40]


def test_predict_compiles_only_once_there_are_many_trials(capsys, monkeypatch):
    compiled, logits = [], CompiledModel.logits
    monkeypatch.setattr(
        CompiledModel, "logits", lambda self, x: compiled.append(len(x)) or logits(self, x)
    )
    monkeypatch.setattr(prediction, "_WORTH_COMPILING", 30)
    shutil.copy("lab/sub-04_ses-2_eeg.edf", "copy.edf")
    run(f"predict known.kmi copy.edf {CLASSES}")
    alone = [float(row["p_right_hand"]) for row in rows(capsys.readouterr().out)]
    run(f"predict known.kmi lab/sub-04_ses-2_eeg.edf copy.edf {CLASSES}")
    found = [float(row["p_right_hand"]) for row in rows(capsys.readouterr().out)]
    assert compiled == [40]
    np.testing.assert_allclose(found, alone * 2, atol=1.5e-4)


def test_train_then_predict_another_session(tmp_path, capsys):
    files = "lab/sub-04_ses-1_eeg.edf lab/sub-05_ses-1_eeg.edf"
    run(f"train {files} {CLASSES} --window 0,1.5 --model shallow_convnet --epochs 25 --out m.kmi")
    assert "Read 40 trials: 20 left_hand, 20 right_hand." in capsys.readouterr().err
    run(f"predict m.kmi lab/sub-04_ses-2_eeg.edf {CLASSES} --out p.csv")
    found = rows((tmp_path / "p.csv").read_text())
    assert np.mean([row["event"] == row["prediction"] for row in found]) >= 0.8


@pytest.mark.slow
def test_finetune_keeps_named_classes_and_takes_new_ones(capsys):
    run("finetune known.kmi coded.edf --classes T1=left_hand,start=right_hand --out a.kmi")
    assert MIClassifier.load("a.kmi").classes_.tolist() == ["left_hand", "right_hand"]
    run("finetune known.kmi coded.edf --epochs 1 --out b.kmi")
    assert MIClassifier.load("b.kmi").classes_.tolist() == ["=T2", "T1", "start"]
    assert "These classes replace left_hand, right_hand" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("split", "subjects"),
    [("unseen", 3), ("within", 3), ("pooled", 1), ("session", 3), ("loso", 3)],
)
def test_evaluate_sets_models_beside_the_baseline_and_chance(split, subjects, tmp_path, capsys):
    run(f"evaluate lab {CLASSES} --window 0.5,1.5 --models csp_svm --split {split} --k 2")
    assert "Chance" in capsys.readouterr().out
    table = rows((tmp_path / "runs" / "evaluate" / "table.csv").read_text())
    table = [row for row in table if row["metric"] == "accuracy"]
    means = {row["model"]: float(row["measured"]) for row in table if row["subject"] == "all"}
    assert means.pop("chance") == 50
    assert set(means) == {"lda", "csp_svm"}
    assert min(means.values()) > 70
    assert len(table) == 2 * subjects + 1


@pytest.mark.slow
def test_evaluate_trains_a_network(tmp_path, eagerly):
    run(f"evaluate lab {CLASSES} --window 0,1.5 --models EEGNet --split loso --epochs 1 --folds 1")
    table = rows((tmp_path / "runs" / "evaluate" / "table.csv").read_text())
    assert {r["status"] for r in table if r["model"] == "eegnet" and r["measured"]} == {"reduced"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "labels"),
    [("mshcnn_table3", {"own_set_c"}), ("mshcnn_table5", {"own_validation", "own_online"})],
)
def test_mshcnns_private_tables_run_on_a_users_recordings(script, labels, tmp_path, eagerly):
    channels = ("F3", "F4", "FC5", "FC6", "T7", "T8", *datasets.MOTOR)
    data = replace(small.DATA, channels=channels, sfreq=128, window=(0, 4), trials_per_class=12)
    for session in (1, 2):
        write_simulated(tmp_path / "mine" / f"day{session}.edf", data, 1, session)
    flags = f"--recordings mine {CLASSES} --models mshcnn --epochs 1 --folds 1 --out out"
    run(f"reproduce {script} {flags}")
    table = rows((tmp_path / "out" / "table.csv").read_text())
    assert {row["dataset"] for row in table if row["measured"]} == labels
    assert any(row["published"] for row in table)
    assert not any(row["published"] and row["measured"] for row in table)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("predict known.kmi coded.edf --out known.kmi", "known.kmi exists"),
        ("predict known.kmi coded.edf --out coded.edf --overwrite", "one of the inputs"),
        ("predict coded.edf known.kmi", "no saved classifier"),
        ("predict mine.kmi coded.edf", "no file mine.kmi"),
        ("predict nothing coded.edf", "No pretrained weights 'nothing'"),
        ("train coded.edf --out known.kmi", "known.kmi exists"),
        ("train coded.edf --out no/where.kmi", "folder is missing"),
        ("train coded.edf --classes T1 --window 0,1 --out m.kmi", "at least two classes"),
        ("train coded.edf --window 4,0 --out m.kmi", "START,END"),
        ("train coded.edf --channels C3,Pz --out m.kmi", "No channel Pz"),
        ("evaluate coded.edf --window 0,1", "needs 5 trials per class; start has 1"),
        (
            f"evaluate lab/sub-04_ses-1_eeg.edf {CLASSES} --split loso",
            "two subjects. These trials allow --split unseen.",
        ),
        (f"evaluate lab/sub-04_ses-1_eeg.edf {CLASSES} --split session", "none to train on"),
        (f"evaluate lab {CLASSES} --out .", "table.csv would be replaced"),
        ("evaluate lab --models eggnet", "Unknown model 'eggnet'"),
        ("export known.kmi --out lab", "The folder lab exists"),
    ],
)
def test_a_mistake_is_named_and_costs_no_file(command, cause, tmp_path, capsys):
    (tmp_path / "table.csv").write_text("my own")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    run(command, code=2)
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["train --model shallow_convnet --window 0,1.5", "finetune known.kmi"]
)
def test_an_interrupted_command_goes_on_to_the_very_same_file(command, tmp_path, interrupted):
    command += f" lab/sub-04_ses-1_eeg.edf {CLASSES} --epochs 5 --out"
    with interrupted(after=3) as steps:
        run(f"{command} resumed.kmi", code=130)
        assert (tmp_path / "resumed.kmi.checkpoint").exists()
        run(f"{command} resumed.kmi")
    with interrupted() as all_steps:
        run(f"{command} unbroken.kmi")
    assert steps == all_steps
    assert (tmp_path / "resumed.kmi").read_bytes() == (tmp_path / "unbroken.kmi").read_bytes()
    assert not list(tmp_path.glob("*.checkpoint"))
