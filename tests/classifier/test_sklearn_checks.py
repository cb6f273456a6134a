"""Those of scikit-learn's own checks that do not depend on the input having two axes."""

import numpy as np
import pytest
from sklearn.utils import estimator_checks

from keras_mi import MIClassifier

OF_THE_PARAMETERS = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_no_attributes_set_in_init",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_parameters_default_constructible",
    "check_get_params_invariance",
    "check_set_params",
    "check_mixin_order",
    "check_valid_tag_types",
]
OF_A_FIT = [
    "check_estimators_unfitted",
    "check_estimators_fit_returns_self",
    "check_estimators_overwrite_params",
    "check_dont_overwrite_parameters",
    "check_dict_unchanged",
    "check_fit_idempotent",
    "check_fit_score_takes_y",
    "check_fit_check_is_fitted",
    "check_estimators_pickle",
    "check_pipeline_consistency",
    "check_readonly_memmap_input",
    "check_methods_sample_order_invariance",
    "check_methods_subset_invariance",
    "check_classifiers_one_label",
]
CARRIERS = np.random.default_rng(0).normal(0, 10, (2, 128))


def as_trials(X):
    """Each feature sets the size of two channels."""
    return np.exp(np.tanh(np.asarray(X, float))).repeat(2, 1)[:, :2, None] * CARRIERS


class OnTables(MIClassifier):
    def fit(self, X, y):
        return super().fit(as_trials(X), y)

    def predict_proba(self, X, **options):
        return super().predict_proba(as_trials(X), **options)


@pytest.mark.parametrize("check", OF_THE_PARAMETERS)
def test_the_parameters_behave_as_scikit_learns(check):
    getattr(estimator_checks, check)("MIClassifier", MIClassifier())


@pytest.mark.parametrize("check", OF_A_FIT)
def test_a_fit_behaves_as_scikit_learns(check):
    getattr(estimator_checks, check)("MIClassifier", OnTables("lda", sfreq=128, clean=False))
