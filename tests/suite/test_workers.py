from dataclasses import replace

import pytest
import tensorflow as tf

import keras_mi
from keras_mi.runs.executors import local, workers
from keras_mi.runs.executors.tasks import attempt
from keras_mi.runs.options import RunOptions

GIB = 2**30


@pytest.fixture
def laptop(monkeypatch, tmp_path):
    """Eight cores, and 8 GB of which 6 are free."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(local, "usable_cores", lambda: 8)
    monkeypatch.setattr(local, "available_memory", lambda: 6 * GIB)


def planned(**flags):
    return keras_mi.reproduce("msei_table9", plan=True, data_dir="nowhere", **flags).plan


def test_the_largest_row_and_the_free_memory_decide(laptop):
    whole = planned(datasets="bciiv2a")
    assert 3.5 * GIB < workers.memory_needed(whole.estimates) < 5.5 * GIB
    assert (whole.workers, whole.lacks_memory) == (1, False)
    assert 3 <= planned(datasets="physionet", models="eegnet").workers < 8
    assert "may not be enough. Use fewer --jobs" in planned(jobs=2).memory()


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, (3, "gpu")), ({"jobs": 5}, (5, "gpu")), ({"device": "cpu"}, (8, "cpu"))],
)
def test_each_gpu_gets_one_worker(options, expected, laptop, monkeypatch, tmp_path):
    monkeypatch.setattr(tf.config, "list_physical_devices", lambda kind: ["a", "b", "c"])
    monkeypatch.setattr(tf.config, "set_visible_devices", lambda *_: None)
    monkeypatch.setattr(tf.config.experimental, "set_memory_growth", lambda *_: None)
    here = lambda _, tasks: ((task, attempt(task, float)) for task in tasks)  # noqa: E731
    monkeypatch.setattr(local.LocalPool, "run", here)
    estimates = [replace(estimate, memory=GIB / 2) for estimate in planned().estimates]
    started = workers.start(RunOptions(**options), estimates, tmp_path / "log")
    assert (started.size, started.device) == expected


def test_a_containers_limit_counts(tmp_path):
    (tmp_path / "own").write_text("0::/job/step\n")
    for group, limit in (("job", 5000), ("job/step", "max")):
        (tmp_path / group).mkdir()
        (tmp_path / group / "memory.max").write_text(f"{limit}\n")
        (tmp_path / group / "memory.stat").write_text("anon 1200\nfile 3000\n")
    assert list(local._room_in_control_groups(tmp_path, tmp_path / "own")) == [3800]
