import pytest
from scipy import stats

from keras_mi.evaluation.statistics import cohens_d, p_value


@pytest.mark.parametrize(
    ("differences", "as_extreme", "signs"),
    [
        ([1, 2, 3, 4, 5], 2, 32),
        ([-1, 2, 3, 4, 5], 4, 32),
        ([0, 2, 2, 2, 5, 5], 2, 32),
        ([0, 3], 2, 2),
    ],
)
def test_wilcoxons_p_is_the_share_of_all_signs_that_are_as_extreme(differences, as_extreme, signs):
    assert p_value("wilcoxon", differences, [0] * len(differences)) == as_extreme / signs


def test_the_normal_approximation_is_kept_for_the_papers_that_print_it():
    assert p_value("wilcoxon-normal", [1, 2, 3, 4, 5], [0] * 5) == pytest.approx(0.043, abs=5e-4)


def test_cohens_d_follows_from_students_t():
    ours, theirs = [80, 91, 75, 66], [71, 90, 60, 68]
    assert cohens_d(ours, theirs) == pytest.approx(
        stats.ttest_ind(ours, theirs)[0] * (2 / 4) ** 0.5
    )
    assert cohens_d([50, 50], [50, 50]) is None
