"""Student's intervals and tests, and their correction across pairs."""

import numpy as np


def interval(
    estimate: np.ndarray, variance: np.ndarray, freedom: np.ndarray, level: float
) -> np.ndarray:
    """Return (pairs, 2) around an estimate whose variance is given."""
    from scipy.special import stdtrit

    reach = stdtrit(freedom, (1 + level) / 2) * np.sqrt(variance)
    return np.column_stack([estimate - reach, estimate + reach])


def welch(
    means: np.ndarray, variances: np.ndarray, counts: np.ndarray, level: float
) -> dict[str, np.ndarray]:
    """Test the second of (2, pairs) means against the first; NaN stays NaN.

    The variances are those of the means, each from its own count of units. Unlike
    shuffling the labels, this does not assume that the two are equally noisy.
    """
    from scipy.special import stdtr

    difference, variance = means[1] - means[0], variances.sum(axis=0)
    freedom = variance**2 / (variances**2 / np.maximum(counts - 1, 1)).sum(axis=0)
    pvalue = 2 * stdtr(freedom, -np.abs(difference) / np.sqrt(variance))
    return {
        "difference": difference,
        "ci": interval(difference, variance, freedom, level),
        "pvalue": pvalue,
        "pvalue_corrected": holm(pvalue),
    }


def holm(pvalues: np.ndarray) -> np.ndarray:
    """Correct family-wise over the pairs that were tested, however they depend."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    corrected = np.full(len(pvalues), np.nan)
    scaled = pvalues[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected
