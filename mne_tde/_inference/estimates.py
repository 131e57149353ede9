"""The numbers of a result, for one method and band."""

from dataclasses import dataclass

import numpy as np

from .findings import Findings


@dataclass(frozen=True)
class Peaks:
    """Each pair's lobes, by path and then from the highest.

    The arrays have the shape (n_pairs, n_lobes), and are filled up with NaN. All but
    the last are the columns of ``DelayConnectivity.peaks``, which explains them.
    """

    path: np.ndarray
    delay: np.ndarray
    ci_low: np.ndarray
    ci_high: np.ndarray
    polarity: np.ndarray
    height: np.ndarray
    share: np.ndarray
    one_sided: np.ndarray  # 1 if its interval at the verdict's level excludes zero


@dataclass(frozen=True)
class Estimates:
    """Each pair's numbers, in seconds and Hz, with NaN where a pair is damaged.

    Those without a comment are the variables of ``DelayConnectivity`` of that name.
    """

    lags: np.ndarray
    curves: np.ndarray
    delay: np.ndarray
    polarity: np.ndarray
    resampled: np.ndarray  # The delay in each resample drawn, however few were asked
    bootstrap: np.ndarray
    median: np.ndarray
    iqr: np.ndarray
    ci: np.ndarray
    mirror_bias: np.ndarray  # What each end of ``ci`` has for the mirror image, or 0
    confident: np.ndarray
    pvalue: np.ndarray
    pvalue_corrected: np.ndarray
    resolution: np.ndarray
    band: np.ndarray
    freqs: np.ndarray
    evidence: np.ndarray
    weights: np.ndarray
    period: np.ndarray
    members: np.ndarray
    patterns: np.ndarray
    peaks: Peaks
    findings: Findings  # What the checks look at
