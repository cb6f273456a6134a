from dataclasses import replace

import pytest

import keras_mi
from keras_mi.errors import SettingError
from keras_mi.runs.executors import local, workers
from keras_mi.runs.options import RunOptions
from keras_mi.training.devices import GpuInfo, Hardware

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
    assert 2 <= planned(datasets="physionet", models="eegnet").workers < 8
    assert "may not be enough. Use fewer --jobs" in planned(jobs=2).memory()


@pytest.mark.parametrize(
    ("gigabytes", "options", "expected"),
    [
        ([8, 8, 8], {}, (3, "gpu", 1)),
        ([80], {}, (4, "gpu", 1)),
        ([80], {"backend": "jax", "jobs": 1}, (1, "gpu", 16)),
        ([8], {"jobs": 5}, (5, "gpu", 1)),
        ([8], {"device": "cpu", "backend": "jax"}, (8, "cpu", 1)),
    ],
)
def test_gpus_get_workers_by_their_size_and_jax_packs_there(
    gigabytes, options, expected, laptop, monkeypatch, tmp_path
):
    cards = tuple(GpuInfo(str(i), "Card", size * GIB) for i, size in enumerate(gigabytes))
    found = Hardware(options.get("backend", "tensorflow"), "Card", cards)
    monkeypatch.setattr(workers, "_hardware", lambda *_: found)
    estimates = [replace(e, memory=GIB / 2, fit_memory=GIB / 8) for e in planned().estimates]
    started = workers.start(RunOptions(**options), estimates, tmp_path / "log")
    sizes = workers.pack_sizes(RunOptions(**options), estimates, started)
    assert (started.size, started.device, max(sizes.values(), default=1)) == expected


def test_packing_needs_jax(tmp_path):
    with pytest.raises(SettingError, match="add --backend jax"):
        workers.start(RunOptions(pack=4), [], tmp_path / "log")


def test_a_containers_limit_counts(tmp_path):
    (tmp_path / "own").write_text("0::/job/step\n")
    for group, limit in (("job", 5000), ("job/step", "max")):
        (tmp_path / group).mkdir()
        (tmp_path / group / "memory.max").write_text(f"{limit}\n")
        (tmp_path / group / "memory.stat").write_text("anon 1200\nfile 3000\n")
    assert list(local._room_in_control_groups(tmp_path, tmp_path / "own")) == [3800]
