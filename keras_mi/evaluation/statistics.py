"""Paired tests over subjects."""

from collections.abc import Sequence

import numpy as np

TITLES = {"wilcoxon": "Wilcoxon signed-rank test", "t": "one-sided paired t-test"}


def p_value(test: str, ours: Sequence[float], theirs: Sequence[float]) -> float | None:
    """The p-value, or None if the pairs are too few or all alike.

    The forms are those that give the papers' printed values: Wilcoxon's is two-sided with the
    normal approximation, and the t-test asks only whether ``ours`` is higher.
    """
    from scipy import stats

    # Rounded, so that equal differences tie however they were computed.
    differences = np.round(np.subtract(ours, theirs), 9)
    if len(differences) < 2 or not differences.any():
        return None
    if test == "wilcoxon":
        return float(stats.wilcoxon(differences, method="approx").pvalue)
    return (
        float(stats.ttest_1samp(differences, 0, alternative="greater").pvalue)
        if np.ptp(differences)
        else None
    )
