import socket
from dataclasses import replace

import numpy as np
import pytest
import requests
from moabb.datasets import BNCI2014_004
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import MotorImagery

import keras_mi
from keras_mi import datasets
from keras_mi.cli import main
from keras_mi.datasets import Moabb, moabb_sets
from keras_mi.errors import KerasMIError, MissingDataError
from keras_mi.suite import other_data, scripts
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")
HANDS = "left_hand", "right_hand"


def fake(**changes):
    usual = {"event_list": HANDS, "n_subjects": 2, "n_runs": 1, "n_events": 24, "seed": 0}
    return FakeDataset(**usual | changes)


def test_moabbs_reader_of_2b_gives_the_trials_that_ours_gives(real_2b):
    theirs, ours = (datasets.load(n, 4, offline=True) for n in ("moabb:BNCI2014_004", "bciiv2b"))
    np.testing.assert_allclose(theirs.data, ours.data, atol=1e-4)
    for name in ("y", "subjects", "sessions", "channel_names", "sfreq", "tmin"):
        np.testing.assert_array_equal(getattr(theirs, name), getattr(ours, name))


def test_the_trials_are_those_of_moabbs_paradigm_without_its_filter():
    source = fake(duration=200)
    X, y, _ = MotorImagery(fmin=None, fmax=None).get_data(source, [2])
    ours = Moabb.of(source).load(2)
    np.testing.assert_allclose(ours.data, X[:, :, :-1], atol=1e-4)
    assert ours.y.tolist() == list(y)


def test_every_imagery_set_is_listed_and_fits_a_table_or_says_why_not(capsys):
    assert main(["list"]) == 0
    listed, table, refused = capsys.readouterr().out, scripts.table_of("ameegnet_table1"), []
    assert len(moabb_sets.catalogue()) > 60
    assert "moabb:Cho2017" in listed
    for name in moabb_sets.catalogue():
        try:
            other_data.on_data_set(table, other_data.TableOptions(on=f"moabb:{name}"))
        except KerasMIError as error:
            refused.append(str(error))
    assert refused == ["BNCI2022_001 has only the class trajectory_start."]


def test_a_table_and_evaluate_read_one_subject_at_a_time(monkeypatch):
    source, asked = fake(), []
    get_data = source.get_data
    monkeypatch.setattr(source, "get_data", lambda people: asked.append(people) or get_data(people))
    results = [
        keras_mi.reproduce("ameegnet_table1", on=source, models="lda", quiet=True),
        keras_mi.evaluate(source, models="lda", quiet=True),
    ]
    for result in results:
        assert result.frame.query("metric == 'accuracy'").subject.tolist()[:3] == ["1", "2", "all"]
        assert "SIMULATED" in repr(result)
    assert set(map(len, asked)) == {1}


def test_one_session_is_cut_in_time_and_the_report_says_so():
    flags = {"on": fake(n_sessions=1), "models": "lda", "subjects": 1, "quiet": True}
    result = keras_mi.reproduce("ameegnet_table1", **flags)
    assert min(int(name[-3:]) for name in result.records[0].test["ids"]) > 10
    assert "has one session" in " ".join(repr(result).split())
    assert len(keras_mi.reproduce("ameegnet_table1", split="within", **flags).records) == 5


def test_on_takes_trials_too():
    table = replace(small.TABLE, models=["lda"])
    assert len(keras_mi.reproduce(table, on=small.DATA.load(1), quiet=True).records) == 4


@pytest.mark.parametrize(
    ("script", "on", "cause"),
    [
        ("msei_table9", "moabb:Cho2071", "The nearest are Cho2017"),
        ("msei_table9", "Cho2017", "like moabb:Cho2017"),
        ("msei_table5", fake(event_list=("feet", "rest")), "classes feet, rest.*--classes"),
        ("msei_table9", fake(channels=("Fz", "Pz")), "among Fz, Pz.*--channels"),
        ("msei_table9", fake(paradigm="p300"), "not imagery"),
    ],
)
def test_what_is_missing_is_named(script, on, cause):
    with pytest.raises(KerasMIError, match=cause):
        keras_mi.reproduce(script, on=on, models="lda", quiet=True)


def test_offline_holds(tmp_path, monkeypatch):
    """The server is a socket on this computer, at which nothing may arrive."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        source, url = fake(), f"http://127.0.0.1:{server.getsockname()[1]}/"
        for method in ("data_path", "get_data"):
            monkeypatch.setattr(source, method, lambda *_: requests.get(url, timeout=1))
        with pytest.raises(MissingDataError, match="downloads are off"):
            keras_mi.reproduce("msei_table9", on=source, offline=True, quiet=True)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_moabbs_downloads_check_certificates(tmp_path, monkeypatch):
    verified = []

    def send(adapter, request, **options):
        verified.append(options["verify"])
        raise requests.ConnectionError("This test has no network.")

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", send)
    with pytest.raises(MissingDataError, match="MOABB could not get subject 1"):
        Moabb.of(BNCI2014_004()).fetch(1, tmp_path)
    assert verified and all(verified)
