"""Confidence intervals, and paired tests over subjects."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

TITLES = {
    "wilcoxon": "exact Wilcoxon signed-rank test",
    "wilcoxon-normal": "Wilcoxon signed-rank test (normal approximation, as in the paper)",
    "t": "one-sided paired t-test",
    "t-two-sided": "two-sided paired t-test",
}


def margin(values: Sequence[float], risk: float = 0.05) -> float | None:
    """Half the width of Student's interval for a mean.

    Args:
        values: The numbers, such as each subject's accuracy.
        risk: The share of such intervals that miss the truth.

    Returns:
        In the unit of the values; None for only one.
    """
    return margin_of(float(np.std(values, ddof=1)), len(values), risk) if len(values) > 1 else None


def margin_of(deviation: float, count: int, risk: float = 0.05) -> float:
    """Half the width of Student's interval, from a standard deviation and a count of values."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 1 - risk / 2) * deviation / count**0.5)


def mean_interval(accuracies: Sequence[float]) -> tuple[float, float] | None:
    """Student's 95% interval for the mean of the subjects' accuracies.

    Args:
        accuracies: One for each subject, in percent.

    Returns:
        Its two ends in percent; None for only one subject.
    """
    if (half := margin(accuracies)) is None:
        return None
    return max(float(np.mean(accuracies) - half), 0), min(float(np.mean(accuracies) + half), 100)


def accuracy_interval(accuracy: float, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for an accuracy.

    Args:
        accuracy: In percent.
        trials: The number of independent trials that it was measured on.

    Returns:
        Its two ends in percent.
    """
    share, weight = accuracy / 100, NormalDist().inv_cdf(0.975) ** 2 / trials
    half = (weight * (share * (1 - share) + weight / 4)) ** 0.5
    low, high = (100 * (share + weight / 2 + sign * half) / (1 + weight) for sign in (-1, 1))
    return low, high


def cohens_d(ours: Sequence[float], theirs: Sequence[float]) -> float | None:
    """The difference of two means, in pooled standard deviations.

    Args:
        ours: One method's accuracy for each subject.
        theirs: The other method's, for the same subjects in the same order.

    Returns:
        Positive if ``ours`` is higher; None if there is no spread.
    """
    if len(ours) < 2 or not (variance := (np.var(ours, ddof=1) + np.var(theirs, ddof=1)) / 2):
        return None
    return float((np.mean(ours) - np.mean(theirs)) / variance**0.5)


def p_value(test: str, ours: Sequence[float], theirs: Sequence[float]) -> float | None:
    """Test whether two methods differ, subject by subject.

    Wilcoxon's test is two-sided. With ties among more than 13 pairs, its exact value is estimated
    from 9,999 seeded draws. The other two forms are those that give some papers' printed values:
    the normal approximation, and a t-test that asks only whether ``ours`` is higher.

    Args:
        test: A key of ``TITLES``.
        ours: One method's accuracy for each subject.
        theirs: The other method's, for the same subjects in the same order.

    Returns:
        The p-value, or None if the pairs are too few or all alike.
    """
    from scipy import stats

    # Rounded, so that equal differences tie however they were computed.
    differences = np.round(np.subtract(ours, theirs), 9)
    if len(differences) < 2 or not differences.any():
        return None
    if test == "wilcoxon":
        changed = differences[differences != 0]
        if len(np.unique(abs(changed))) == len(changed):
            return float(stats.wilcoxon(changed, method="exact").pvalue)
        # stats.wilcoxon would rank each permutation anew, which takes seconds.
        signed_ranks = np.sign(changed) * stats.rankdata(abs(changed))
        flipped = stats.permutation_test(
            [signed_ranks], np.sum, permutation_type="samples", vectorized=True, random_state=0
        )
        return float(flipped.pvalue)
    if test == "wilcoxon-normal":
        return float(stats.wilcoxon(differences, method="approx").pvalue)
    side = "greater" if test == "t" else "two-sided"
    return (
        float(stats.ttest_1samp(differences, 0, alternative=side).pvalue)
        if np.ptp(differences)
        else None
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction, which holds the risk of any false finding among them at their level.

    Args:
        p_values: One for each test.

    Returns:
        The corrected values, in the same order.
    """
    order = np.argsort(p_values, kind="stable")
    corrected = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)[np.argsort(order)].tolist()
