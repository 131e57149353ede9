"""Segments that repeat another, as when epochs were oversampled or joined twice.

Their events no longer tell, so they are recognised by their values.
"""

import numpy as np

_N_BINS = 8
# Far coarser than single precision, so that a scaled or saved copy is recognised, and
# far finer than the noise by which real trials differ.
_N_LEVELS = 1e4


def fingerprints(channel: np.ndarray) -> np.ndarray:
    """Give each segment of a channel an integer, which its multiples share.

    A segment without a spectrum gets 0.
    """
    bins = np.linspace(1, channel.shape[1] - 1, _N_BINS).astype(int)
    values = np.nan_to_num(channel[:, bins].reshape(2 * _N_BINS, -1).astype(np.float64))
    values /= np.copysign(np.linalg.norm(values, axis=0) + 1e-300, values[0])
    # A polynomial hash, which wraps around.
    powers = np.cumprod(np.full(len(values), 1_000_003, dtype=np.int64))
    return powers @ np.rint(_N_LEVELS * values).astype(np.int64)


def inflation(seed: np.ndarray, target: np.ndarray) -> float:
    """Return by what factor copies raise the variance of a mean over the segments.

    It is Σm²/Σm for segments that occur m times each. Both channels must repeat, since
    a trigger or a stimulus does so rightly.
    """
    both = (2_000_003 * seed + target)[(seed != 0) & (target != 0)]
    counts = np.unique(both, return_counts=True)[1]
    return float(counts @ counts / len(both)) if len(both) else 1.0
