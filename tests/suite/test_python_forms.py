"""Whatever a command does, a Python user can do too."""

import csv
import inspect
from pathlib import Path

import mne
import numpy as np
import pytest

import keras_mi
from keras_mi import MIClassifier, datasets, suite, views
from keras_mi._util.options import Options
from keras_mi.cli import main
from keras_mi.cli.commands import COMMANDS
from keras_mi.errors import SettingError
from keras_mi.suite.evaluation import EvaluationOptions
from keras_mi.suite.live import OnlineOptions
from keras_mi.suite.other_data import TableOptions
from keras_mi.suite.training import TuningOptions

pytestmark = pytest.mark.usefixtures("days")


@pytest.fixture
def days(in_process):
    for day in (1, 2):
        suite.simulate(out=f"day{day}.edf", session=day, trials=8)


def test_each_command_has_a_public_function_that_takes_its_flags():
    for command in COMMANDS.values():
        assert getattr(suite, command.function.__name__) is command.function
        assert command.function.__name__ in suite.__all__
        assert all(
            f"{name}: " in inspect.getdoc(command.function) for name in command.function.options
        )


@pytest.mark.parametrize("kind", [TableOptions, EvaluationOptions, OnlineOptions, TuningOptions])
def test_no_option_hides_another_or_a_method(kind):
    for name in [*kind.declared(), "clashes"]:
        assert sum(name in vars(base) for base in kind.__mro__ if base is not Options) <= 1, name


def test_evaluate_gives_the_commands_numbers_from_files_and_from_trials(capsys):
    assert main(["evaluate", "day1.edf", "day2.edf", "--models", "csp_svm", "--out", "typed"]) == 0
    rows = csv.DictReader(Path("typed/table.csv").read_text().splitlines())
    expected = [float(row["measured"] or "nan") for row in rows]
    capsys.readouterr()
    for given in (["day1.edf", "day2.edf"], datasets.read(["day1.edf", "day2.edf"])):
        result = keras_mi.evaluate(given, models="csp_svm", quiet=True)
        np.testing.assert_allclose(result.frame["measured"], expected, atol=1e-4)
        assert "beats chance" in " ".join(result.verdicts)
    assert capsys.readouterr() == ("", "")


def test_train_finetune_and_predict_in_a_row(capsys):
    trained = suite.train("day1.edf", model="tangent_space")
    assert main(["train", "day1.edf", "--model", "tangent_space", "--out", "typed.kmi"]) == 0
    assert trained.to_bytes() == Path("typed.kmi").read_bytes()
    tuned = suite.finetune(trained, datasets.read("day1.edf"))
    assert (tuned.is_adapted_, trained.is_adapted_) == (True, False)

    frame = suite.predict(trained, "day2.edf", out="python.csv")
    assert main(["predict", "typed.kmi", "day2.edf", "--out", "typed.csv"]) == 0
    assert Path("python.csv").read_text() == Path("typed.csv").read_text()
    assert (frame["prediction"] == frame["event"]).mean() > 0.9
    from_trials = suite.predict("typed.kmi", datasets.read("day2.edf"))
    np.testing.assert_allclose(from_trials["p_left_hand"], frame["p_left_hand"], atol=1e-6)


def test_a_path_does_wherever_trials_do():
    first, second = datasets.read("day1.edf"), datasets.read("day2.edf")
    fitted = MIClassifier("lda").fit("day1.edf")
    expected = MIClassifier("lda").fit(first).predict_proba(second)
    np.testing.assert_array_equal(fitted.predict_proba(Path("day2.edf")), expected)
    assert fitted.score(["day2.edf"]) == fitted.score(second) > 0.8
    fitted.save("a.kmi")
    assert views.accuracy_by_band("a.kmi", "day2.edf") == views.accuracy_by_band(fitted, second)


def test_epochs_do_in_place_of_recordings():
    trials = datasets.read("day1.edf")
    info = mne.create_info(list(trials.channel_names), 250, "eeg")
    events = np.column_stack([np.arange(16), np.zeros(16, int), trials.labels + 1])
    epochs = mne.EpochsArray(
        trials.data / 1e6, info, events, event_id={"l": 1, "r": 2}, verbose="error"
    )
    assert suite.train(epochs, model="lda").classes_.tolist() == ["l", "r"]
    result = keras_mi.reproduce("mshcnn_figure5", recordings=epochs, models="lda", quiet=True)
    assert result.frame.query("model == 'lda'")["measured"].max() > 80


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: keras_mi.evaluate(np.zeros((9, 3, 99))), "no ndarray. Trials.from_arrays"),
        (lambda: keras_mi.evaluate("day1.edf", splits="loso"), "Did you mean split"),
        (lambda: keras_mi.evaluate("day1.edf", k=1), "--k needs a whole number from 2"),
        (lambda: keras_mi.evaluate(datasets.read("day1.edf"), window=(0, 1)), "read already"),
        (
            lambda: suite.inspect(datasets.read("day1.edf")),
            "paths of files or folders, and no Trials",
        ),
        (lambda: suite.predict(42, "day1.edf"), "a classifier, its file or the name of weights"),
        (lambda: datasets.read("day1.edf", unit="kg"), "--unit needs V, mV, uV or nV"),
    ],
)
def test_what_cannot_be_taken_is_named_plainly(call, cause):
    with pytest.raises(SettingError, match=cause):
        call()
