"""The bootstrap's confidence filter and the permutation test."""

import math
from functools import lru_cache

import numpy as np

from .._estimators.resampling import MANY_BLOCKS

# Of the intervals and shares in a verdict, whatever level the user's interval has.
LEVEL = 0.95
# Flipping every sign reproduces the observed statistic, up to rounding.
_TIE = 1e-5


def percentile_interval(
    bootstrap: np.ndarray, confidence_level: float, n_blocks: float = np.inf
) -> np.ndarray:
    """Return (pairs, 2): observed values, rounded outward to cover the level.

    Resamples of few blocks spread too little, so the percentiles move out to those of
    Student's t, as in the expanded interval of Hesterberg (2015).
    """
    last = bootstrap.shape[1] - 1
    if last < 0:
        return np.full((len(bootstrap), 2), np.nan)
    # Rounded first, so that floating point does not push a whole rank outward.
    rank = int(round(last * expanded_tail((1 - confidence_level) / 2, n_blocks), 9))
    return np.sort(bootstrap, axis=1)[:, [rank, last - rank]]


@lru_cache(maxsize=64)
def standard_errors(tail: float, n_blocks: float) -> float:
    """Return how many bootstrap standard errors a mean exceeds with this chance."""
    from scipy.special import stdtrit

    n_blocks = max(n_blocks, 2)
    return float(-stdtrit(n_blocks - 1, tail) / np.sqrt(1 - 1 / n_blocks))


def expanded_tail(tail: float, n_blocks: float) -> float:
    """Return the share of the resamples that stands for a tail of the estimate."""
    if n_blocks >= MANY_BLOCKS:
        return tail
    return math.erfc(standard_errors(tail, n_blocks) / math.sqrt(2)) / 2


def excludes_zero(interval: np.ndarray) -> np.ndarray:
    """Apply the paper's confidence filter; an interval of NaN fails it."""
    return (interval[:, 0] > 0) | (interval[:, 1] < 0)


def median_and_iqr(bootstrap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Summarise each pair's resamples as the paper's table does."""
    if not bootstrap.shape[1]:
        return np.full(len(bootstrap), np.nan), np.full(len(bootstrap), np.nan)
    lower, median, upper = np.percentile(
        np.sort(bootstrap), [25, 50, 75], axis=1, overwrite_input=True
    )
    return median, upper - lower


def permutation_pvalues(statistics: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return plain and family-wise p-values from (pairs, permutations).

    The first permutation is the observed data. Pairs with NaN stay out of the family.
    """
    plain, corrected = np.full((2, len(statistics)), np.nan)
    valid = ~np.isnan(statistics[:, 0])
    if statistics.shape[1] == 1 or not valid.any():
        return plain, corrected
    values = statistics[valid]
    observed = values[:, :1] * (1 - _TIE)
    plain[valid] = (values >= observed).mean(axis=1)
    centre = values.mean(axis=1, keepdims=True)
    spread = values.std(axis=1, keepdims=True)
    spread[spread == 0] = 1
    largest = np.sort(((values - centre) / spread).max(axis=0))
    below = np.searchsorted(largest, ((observed - centre) / spread)[:, 0])
    corrected[valid] = np.maximum(plain[valid], (len(largest) - below) / len(largest))
    return plain, corrected
