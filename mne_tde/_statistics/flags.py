"""Per-pair flags for results that are missing or could mislead."""

import numpy as np

from .._curves.methods import METHODS
from .._curves.problem import Problem
from .doubts import find_doubts

# Below these, the confidence filter passes noise more often than its level says.
MIN_SEGMENTS = 20
MIN_RESAMPLES = 20
MAX_REPEATED_SHARE = 1 / 3
# So that rounding does not flag a value that is exactly on its limit.
_ABOVE = 1 + 1e-6

# The flags of sound pairs that also warn, each with its cause and remedy. A wide
# interval does not: most whole-head results have one, and the table shows it.
CAUTIONS = {
    "unresolved": "the delay is shorter than the band can resolve and may be biased; "
    "lower fmin or raise fmax, if the signal reaches that far",
    "edge": "the delay is at the edge of the searched lags, or there is a higher peak "
    "beyond them; raise max_delay or use longer segments",
    "direction": "the cross-spectrum points the other way, and ASB reverses a delay if "
    "the seed holds more of the later source than of the earlier one; take the sign "
    "from imcoh or phase_periodicity",
    "outliers": "a few large segments outweigh all the others; reject artefacts, or "
    "check that those segments are the ones you mean",
    "stopband": "the band lies outside the recording's passband, where filters leave "
    "little signal; move fmin and fmax into it, unless the data are envelopes",
    "scattered": "the resamples scatter over the lags on one side of zero, as noise "
    "does when a response lies near one end of its segment; do not use the delay, "
    "centre the response with tmin and tmax, and test with n_permutations",
    "few_segments": f"fewer than {MIN_SEGMENTS} segments are too few for a bootstrap; "
    "use more data or a shorter duration",
    "few_resamples": f"fewer than {MIN_RESAMPLES} resamples do not make an interval; "
    "raise n_bootstrap",
    "overlap": "the segments overlap heavily, so intervals and p-values are too "
    "optimistic; shorten tmin to tmax, or use duration instead of events",
    "mains": "mains hum dominates the lagged part; apply a notch filter, or set fmax "
    "below the line frequency",
}


def resampling_flags(
    n_segments: int, repeated_share: float, n_bootstrap: int, n_permutations: int
) -> dict[str, bool]:
    """Flag what undermines the resampling of all pairs alike."""
    return {
        "few_segments": n_bootstrap > 0 and n_segments < MIN_SEGMENTS,
        "few_resamples": 0 < n_bootstrap < MIN_RESAMPLES,
        "overlap": n_bootstrap + n_permutations > 0
        and repeated_share > MAX_REPEATED_SHARE,
    }


def delay_flags(
    method: str,
    problem: Problem,
    arrays: dict[str, np.ndarray],
    bandwidth: float,
    sfreq: float,
) -> dict[str, np.ndarray]:
    """Flag believed delays that are too short, poorly placed, or open to doubt."""
    believed = arrays["confident"] | (arrays["pvalue_corrected"] <= 0.05)
    size, spread = np.abs(arrays["delay"]), np.ptp(arrays["ci"], axis=1)
    last_lag = arrays["lags"][-1]
    # Resamples that favour different peaks on one side of zero pass the filter.
    wide = arrays["confident"] & (spread > np.maximum(2 / bandwidth, size / 4) * _ABOVE)
    scattered = wide & (spread > last_lag / 2)
    short = size * bandwidth * _ABOVE < METHODS[method].cycles_to_resolve
    at_edge = (last_lag - size) * sfreq * _ABOVE < 1
    doubts = find_doubts(method, problem, arrays, believed)
    return {
        "unresolved": believed & short | doubts["merged"],
        "edge": believed & at_edge | doubts["beyond"],
        "direction": doubts["direction"],
        "outliers": doubts["outliers"],
        "wide_interval": wide & ~scattered,
        "scattered": scattered,
    }


def join_flags(flags: dict[str, np.ndarray]) -> list[str]:
    """Give each pair the names of its flags as one text, '' if it has none."""
    names = np.array(list(flags))
    return [
        ", ".join(names[raised]) for raised in np.column_stack(list(flags.values()))
    ]
