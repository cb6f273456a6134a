"""Nothing that a user asks for is dropped in silence."""

from dataclasses import replace

import pytest

import keras_mi
from keras_mi.errors import SettingError
from keras_mi.evaluation import SessionHoldOut
from keras_mi.runs import Part, Row, Table, validation
from keras_mi.signal import ZScore
from keras_mi.suite import scripts
from tests import small


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"published": {("simulate", "eegnet", "all", "accuracy"): 1}}, "no data set 'simulate'"),
        ({"published": {("simulated", "EEGNet", "all", "accuracy"): 1}}, "no model 'EEGNet'"),
        ({"published": {("simulated", "eegnet", "1", "accuracy"): 1}}, "no subject '1'"),
        ({"published": {("simulated", "eegnet", "all", "acc"): 1}}, "no metric 'acc'"),
        ({"published": {"eegnet": 1}}, "needs keys of"),
        ({"published": {("simulated", "eegnet", "all", "accuracy"): 0.845}}, "in percent"),
        ({"published": {("simulated", "eegnet", "all", "kappa"): 69}}, "as a fraction"),
        ({"against": "eggnet"}, "'eggnet', which is none of the rows"),
    ],
)
def test_a_name_that_matches_no_cell_is_refused(changes, cause):
    with pytest.raises(SettingError, match=cause):
        keras_mi.reproduce(replace(small.TABLE, **changes), report=True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": []}, "at least one data set"),
        ({"data": ["bciiv2b"]}, "data needs a Dataset, not 'bciiv2b'"),
        ({"split": SessionHoldOut}, "split needs a Split, not <class"),
        ({"recipe": {"epochs": 1}}, "recipe needs a Recipe"),
        ({"pipeline": [ZScore]}, "pipeline needs a Step"),
        ({"metrics": ["accuracy", "f1"]}, "no metric 'f1'"),
        ({"test": "ttest"}, "no test 'ttest'"),
        ({"chance": 0.5}, "in percent"),
    ],
)
def test_a_mistake_in_a_table_is_named_before_anything_trains(changes, cause):
    with pytest.raises(SettingError, match=cause):
        keras_mi.reproduce(replace(small.TABLE, **changes), plan=True)


def test_a_table_has_its_accuracy_whatever_other_metrics_it_names(in_process):
    table = replace(small.TABLE, models=["lda"], metrics=["kappa"])
    assert {"accuracy", "kappa"} <= set(keras_mi.reproduce(table, quiet=True).frame.metric)


BEFORE_THE_CUE = replace(small.DATA, window=(-1, 0))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": [small.DATA, BEFORE_THE_CUE]}, "Two data sets have the label 'simulated'"),
        ({"models": ["eegnet", Row("eegnet", options=small.OPTIONS)]}, "Two rows .* 'eegnet'"),
    ],
)
def test_two_of_one_name_are_refused(changes, cause):
    with pytest.raises(SettingError, match=cause):
        keras_mi.reproduce(replace(small.TABLE, **changes), plan=True)


def test_two_cuts_of_a_data_set_and_two_rows_of_a_model_are_reported_apart(in_process):
    data = [Part(small.DATA, "after"), Part(BEFORE_THE_CUE, "before")]
    table = replace(small.TABLE, data=data, models=["lda", Row("again", "lda")])
    result = keras_mi.reproduce(table, folds=1, quiet=True)
    said = repr(result)
    assert all(f"Simulated EEG ({label}): accuracy" in said for label in ("after", "before"))
    assert "Shrinkage LDA (again)" in said
    assert "readings" not in said
    assert result.frame.query("model == 'chance'").dataset.tolist() == ["after", "before"]


def test_every_published_figure_that_ships_has_its_cell():
    tables = list(
        filter(lambda t: isinstance(t, Table), map(scripts.table_of, scripts.script_names()))
    )
    assert sum(len(table.published) for table in tables) > 1000
    for table in tables:
        validation.require_valid(table.with_yardstick())


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("ameegnet_table1", {"audit": "augment-before-split"}, "pipeline copies trials"),
        ("msei_table9", {"audit": "select-on-test,ensemble"}, "The audit ensemble applies to none"),
        ("ameegnet_table1", {"audit": True, "models": "csp_svm"}, "applies to none of these rows"),
        ("mshcnn_table1", {"audit": True}, "takes no --audit"),
        ("msei_table9", {"channels": "C3"}, "needs --recordings"),
        ("new_people", {"datasets": "bciiv2b", "subjects": 42}, "tests none of these subjects"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(name, flags, cause):
    with pytest.raises(SettingError, match=cause):
        keras_mi.reproduce(name, plan=True, **flags)
