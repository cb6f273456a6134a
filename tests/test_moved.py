import importlib
import pickle

import pytest

from keras_mi import MIClassifier, _moved


@pytest.mark.parametrize(("old", "new"), _moved.MODULES.items())
def test_an_old_path_gives_the_very_module(old, new):
    module = importlib.import_module(f"keras_mi.{old}")
    assert module is importlib.import_module(f"keras_mi.{new}")
    assert module.__name__ == module.__spec__.name == f"keras_mi.{new}"


def test_names_that_left_a_module_are_still_found_in_it():
    from keras_mi.signal.inputs import conform

    from keras_mi.cli import shipped
    from keras_mi.cli.own_data import labelled_trials
    from keras_mi.datasets.own import Reader, read
    from keras_mi.report.output import show

    assert all(map(callable, (shipped.table_of, labelled_trials, Reader, read, show, conform)))
    with pytest.raises(ImportError):
        from keras_mi.datasets.own import nothing  # noqa: F401


def test_classes_that_users_pickled_are_found():
    assert pickle.loads(b"ckeras_mi.classifier\nMIClassifier\n.") is MIClassifier
    assert pickle.loads(b"ckeras_mi.fitted\nFitted\n.").__name__ == "Fitted"
