"""The latency of a wave in averages of trials: its peak, its area and its onset.

Curves have the shape (n_curves, n_times), and the wave points up. Latencies are in
samples from a curve's start, and are interpolated. See Kiesel et al. (2008).
"""

import numpy as np

MEASURES = ("peak", "area", "onset")


def local_maxima(curves: np.ndarray) -> np.ndarray:
    """Mark the samples above the one before, and not below the one after."""
    marks = np.zeros(curves.shape, dtype=bool)
    inner = curves[..., 1:-1]
    marks[..., 1:-1] = (inner > curves[..., :-2]) & (inner >= curves[..., 2:])
    return marks


def highest_peaks(
    curves: np.ndarray, allowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find each curve's highest local maximum among the ``allowed`` samples.

    Returns its sample and its height, each of shape (n_curves,). A curve without one
    gets its highest allowed sample, and a height of minus infinity.
    """
    heights = np.where(local_maxima(curves) & allowed, curves, -np.inf)
    tops, height = heights.argmax(axis=1), heights.max(axis=1)
    lacking = np.isinf(height)
    tops[lacking] = np.where(allowed, curves[lacking], -np.inf).argmax(axis=1)
    return tops, height


def peak_latency(curves: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Move each top to that of the parabola through its sample and both neighbours.

    With the values c₋, c₀ and c₊, the move is (c₋ - c₊) / (2 (c₋ - 2c₀ + c₊)). A top
    that is clipped, so that several samples are equal, gets their middle.
    """
    rows, last = np.arange(len(curves)), curves.shape[1] - 1
    before, top, after = (curves[rows, (tops + k).clip(0, last)] for k in (-1, 0, 1))
    bend = before - 2 * top + after
    moves = ((before - after) / (2 * np.where(bend < 0, bend, -np.inf))).clip(-0.5, 0.5)
    for row in np.flatnonzero(after == top):
        is_equal = np.append(curves[row, tops[row] :] == top[row], False)
        moves[row] = (is_equal.argmin() - 1) / 2
    return tops + moves.astype(float)


def smoothed(curves: np.ndarray, reach: int) -> np.ndarray:
    """Average each sample with so many on either side."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(curves, 2 * reach + 1, mode="nearest")


def onset_latency(
    curves: np.ndarray, tops: np.ndarray, fraction: float | np.ndarray, reach: int
) -> np.ndarray:
    """Find where each curve rises through a fraction of its height, towards its top.

    Noise makes a flank cross that level many times, and the last crossing is late. So
    the search goes back from the top until the `smoothed` curve is below the level. Of
    the crossings within ``reach`` samples of there, it takes the one that minimises

        Σ (c - level) over the samples before it.

    A curve that is never that low before its top gets 0.
    """
    rows = np.arange(len(curves))[:, np.newaxis]
    levels = fraction * curves[rows[:, 0], tops]
    excess = curves[:, : tops.max() + reach + 1] - levels[:, np.newaxis]
    samples, tops = np.arange(excess.shape[1]), tops[:, np.newaxis]

    def last_below(values: np.ndarray, stops: np.ndarray) -> np.ndarray:
        return np.where((values < 0) & (samples < stops), samples, -1).max(axis=1)

    rough = last_below(smoothed(excess, reach), tops)
    near = np.add.outer(rough, np.arange(-reach, reach + 2)).clip(0, tops)
    best = near[rows, excess[rows, near].cumsum(axis=1).argmin(axis=1, keepdims=True)]
    last = last_below(excess, best + 1)
    return np.where(last < 0, 0, _crossing(curves, last, levels))


def area_latency(curves: np.ndarray, searched: slice, fraction: float) -> np.ndarray:
    """Find the time t that has a fraction of the area above zero before it.

        ∫ max(c, 0) from the first searched sample to t = fraction · ∫ to the last

    The integrals follow the trapezoidal rule.
    """
    above = np.maximum(curves[:, searched], 0)
    areas = above.cumsum(axis=1) - (above + above[:, :1]) / 2
    levels = fraction * areas[:, -1]
    last = np.maximum((areas < levels[:, np.newaxis]).sum(axis=1) - 1, 0)
    return searched.start + _crossing(areas, last, levels)


def _crossing(curves: np.ndarray, last: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Interpolate where each curve reaches its level, after the sample ``last``."""
    rows = np.arange(len(curves))
    low = curves[rows, last]
    rise = curves[rows, np.minimum(last + 1, curves.shape[1] - 1)] - low
    return last + ((levels - low) / np.where(rise > 0, rise, np.inf)).clip(0, 1)
