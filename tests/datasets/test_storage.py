import socket

import pytest

from keras_mi import datasets
from keras_mi.datasets import downloading
from keras_mi.errors import MissingDataError, SettingError
from tests.writers import write_bnci


@pytest.mark.parametrize(
    "layout",
    ["MNE-bnci-data/~bci/database/004-2014", "MNE-bnci-data/database/data-sets/004-2014", "."],
)
def test_files_are_found_read_only_and_without_a_network_call(tmp_path, monkeypatch, layout):
    write_bnci(tmp_path / layout, "bciiv2b")
    monkeypatch.setattr(downloading, "fetch", pytest.fail)
    monkeypatch.setenv("MNE_DATASETS_BNCI_PATH", str(tmp_path))
    before = sorted(tmp_path.rglob("*"))
    tmp_path.chmod(0o555)
    assert len(datasets.load("bciiv2b", 1)) == 20
    assert sorted(tmp_path.rglob("*")) == before
    tmp_path.chmod(0o755)


def test_letter_case_and_link_loops_do_no_harm(tmp_path):
    write_bnci(tmp_path, "bciiv2b")
    (tmp_path / "B01T.mat").rename(tmp_path / "b01t.MAT")
    (tmp_path / "loop").symlink_to(tmp_path)
    assert datasets.BCIIV2b().subjects_on_disk(tmp_path) == [1]


@pytest.mark.parametrize("hangs", [False, True])
def test_without_a_network_the_user_learns_what_to_do(tmp_path, monkeypatch, hangs):
    write_bnci(tmp_path, "bciiv2b")
    for name, value in {"PATIENCE_SECONDS": 0.1, "PAUSE_SECONDS": 0}.items():
        monkeypatch.setattr(downloading, name, value)
    monkeypatch.setattr(datasets.BCIIV2b, "mirror", None)
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if hangs:
            mute.listen()
        monkeypatch.setattr(datasets.BCIIV2b, "url", f"http://127.0.0.1:{mute.getsockname()[1]}/")
        with pytest.raises(MissingDataError) as raised:
            datasets.load("bciiv2b", [1, 2], data_dir=tmp_path)
    for part in (
        "B02T.mat, B02E.mat",
        "cannot be reached",
        str(tmp_path),
        "--demo",
        "--subjects 1",
    ):
        assert part in str(raised.value)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bci2b", {}, "Unknown data set"),
        ("bciiv2b", {"subjects": [10]}, "subjects 1-9, not 10"),
        ("bciiv2b", {"subjects": "3-1"}, "rising range"),
        ("bciiv2b", {"classes": ["feet"]}, "no class 'feet'"),
        ("bciiv2b", {"window": (4, 0)}, "window"),
        ("bciiv2b", {"band": 8}, "no option 'band'"),
    ],
)
def test_bad_arguments_are_named(name, options, message):
    with pytest.raises(SettingError, match=message):
        datasets.load(name, offline=True, **options)
