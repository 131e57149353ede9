"""Whether a pair has a lag, at which frequencies, and how short a delay it can resolve.

All of it comes from z = √N ⟨t⟩ / rms(t), with t = Im(conj X · Y) in each of N segments.
Mixing adds nothing to ⟨t⟩, so z is about standard normal in a bin without a lag.
``smoothing.py`` turns z² into the excess e and the frequency weights g.

The pairs of a task are handled together, in arrays of (n_pairs, n_bins) or of
(n_pairs, n_components, n_bins). No operation mixes rows, so no pair depends on another.
"""

from collections.abc import Iterator

import numpy as np

from .._input.fourier import inverse_root
from .._input.grid import Grid
from .drift import N_QUARTERS, find_drift
from .lag_test import envelopes_of, f_test_pvalues
from .lags import odd_noise, transform_rows
from .pairs import Evidence, FrequencyWeights
from .smoothing import excess, weights_of
from .task import Task

# The automatic band has at least so many bins, and is where z² exceeds this level.
_MIN_BAND_BINS, _BAND_LEVEL = 16, 2.0
_NORMAL_QUARTILES = 1.349  # Their distance, in standard deviations
_MIN_INCOHERENCE = 1e-4  # A floor under 1 - (Re C)², which is divided by
# Of the test for a lag. It is strict because no correction over pairs follows: one
# pair's result must not depend on another's.
_LEVEL = 1e-3
# A peak beyond half a segment counts if its square is so many standard deviations above
# the noise, and if it is so many times higher than all nearer ones. In a periodic
# signal, the next cycle is merely as high.
_CLEAR = 10
_FAR_HIGHER = 1.5
# Bins below the first share of the largest lagged power are faint. A peak comes from
# them if, without them, it falls below the second share of the highest. Peaks from
# bridged artefacts keep up to 0.71, and that of a real pulse wave 0.85 or more.
_FAINT, _STILL_HIGHEST = 0.1, 0.8


def weigh_evidence(task: Task) -> Iterator[Evidence]:
    """Yield each pair's evidence of a lag, with its frequency weights.

        g ∝ (e + 0.015)^0.4 / max(1, leak)²,

    where leak is how much of z the taper's side lobes could have carried in from other
    bins. If a pair's highest peak comes from bins with almost no power, g is also faded
    out in those.
    """
    grid, n_segments = task.grid, task.n_segments
    real, by_quarter, squares = _sums(task)
    to_z = inverse_root(squares.mean(axis=1))
    z = by_quarter.sum(axis=0) * to_z[:, np.newaxis]
    z_squared, n_components = (z * z).mean(axis=1), z.shape[1]
    has_lag = f_test_pvalues(task, z, to_z) <= _LEVEL

    e = excess(z_squared[..., np.newaxis], n_components)[..., 0]
    # Beside a strong rhythm, z is large in bins that hold only its leakage, which has
    # the rhythm's phase. Where the leakage exceeds the noise, it is treated as noise.
    trust = np.maximum(to_z * task.leakage(np.sqrt(z_squared) / to_z), 1) ** -2
    matched = weights_of(e[..., np.newaxis])[..., 0] * trust
    power = _relative_power(z_squared, to_z, n_segments)
    searched = _searched(task)
    corner = has_lag & _rests_on_faint_bins(z, matched, power, searched, task)
    # Twice the level, so that the peak from the faint bins does not still win narrowly
    level = np.where(corner[:, np.newaxis], _fade_below(power, 2 * _FAINT), 1)
    trust, g = trust * level, matched * level
    g *= inverse_root((g * g).sum(axis=1, keepdims=True))

    own_z_squared = z_squared * trust**2
    half_period, hump_width = _widths(e, own_z_squared, grid)
    envelope = envelopes_of(z, g[:, np.newaxis], grid)[:, 0]
    faded = _has_faded_lag(envelope, n_components, task.overlap)
    envelope /= envelope.max(axis=1, keepdims=True) + np.float32(1e-30)
    top, drifts = np.zeros(len(z), dtype=int), np.zeros(len(z), dtype=bool)
    if has_lag.any():
        noise = odd_noise(g[has_lag], grid, task.overlap)
        quarters = by_quarter[:, has_lag] * (g * to_z)[has_lag, np.newaxis]
        top[has_lag], drifts[has_lag] = find_drift(
            quarters, searched[has_lag] / noise, half_period[has_lag], grid
        )

    # Mixing makes Re C precise, as a coherence near 1 has little room to vary.
    filled = squares.any(axis=1)  # A wandering line leaves empty bins.
    to_coherency = _to_coherency(task) * filled
    incoherence = 1 - (real * real).mean(axis=1) * to_coherency**2
    of_real = matched / np.sqrt(np.maximum(incoherence, np.float32(_MIN_INCOHERENCE)))
    of_real *= filled
    trend = to_coherency / (to_coherency.max(axis=1, keepdims=True) + np.float32(1e-30))
    bins = _signal_band(own_z_squared, n_components, grid)
    bins[~has_lag] = grid.first_bin, grid.last_bin
    to_z *= np.float32(n_segments)
    for row in range(len(z)):
        yield Evidence(
            z[row],
            e[row],
            FrequencyWeights(
                grid.first_bin, to_z[row], g[row], of_real[row], trend[row]
            ),
            trust[row],
            has_lag[row],
            tuple(bins[row].tolist()),
            half_period[row],
            hump_width[row],
            envelope[row],
            len(task.resamples.matrix),
            faded[row],
            top[row],
            drifts[row],
            task.bins_alike,
        )


def _sums(task: Task) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three sums over the segments, each (n_pairs, n_components, n_bins).

    They are Σ Re(conj X · Y), Σ t and Σ t². Σ t has a further first axis, for the four
    quarters of the recording.
    """
    from .kernels import cross_sums

    first, n_bins = task.grid.first_bin, task.grid.n_bins
    sums = np.reshape(
        [
            cross_sums(x, y, first, n_bins, task.block_size, N_QUARTERS)
            for _, x, y in task.components()
        ],
        (len(task.pairs), -1, 2 + N_QUARTERS, n_bins),
    )
    return sums[:, :, 0], np.moveaxis(sums[:, :, 2:], 2, 0), sums[:, :, 1]


def _to_coherency(task: Task) -> np.ndarray:
    """Return 1/√(Σ|X|² Σ|Y|²), of shape (n_pairs, n_bins)."""
    scales = {at: scale for at, (scale, _) in task.powers().items()}
    return np.array([scales[pair.seed] * scales[pair.target] for pair in task.pairs])


def _searched(task: Task) -> np.ndarray:
    """Mark the distances that each pair's search reaches: (n_pairs, max_step + 1)."""
    searched = np.zeros((len(task.pairs), task.grid.max_step + 1), dtype=bool)
    for row, pair in zip(searched, task.pairs, strict=True):
        row[pair.search.distances(pair.grid)] = True
    return searched


def _relative_power(z_squared: np.ndarray, to_z: np.ndarray, n: int) -> np.ndarray:
    """Return each bin's power as a share of the largest lagged power in the band.

    That is rms(t) / max_k (|⟨t⟩| - 4 standard errors), for ``n`` segments.
    """
    error = np.sqrt(np.maximum(1 - z_squared / n, 0))
    largest = ((np.sqrt(z_squared) - 4 * error) / to_z).max(axis=1, keepdims=True)
    return n**0.5 / to_z / np.maximum(largest, np.float32(1e-15))


def _fade_below(power: np.ndarray, level: float) -> np.ndarray:
    """Return min(power / level, 1)², which fades out the bins below a level."""
    return np.minimum(power / level, 1) ** 2


def _rests_on_faint_bins(
    z: np.ndarray,
    g: np.ndarray,
    power: np.ndarray,
    searched: np.ndarray,
    task: Task,
) -> np.ndarray:
    """Find the pairs whose highest peak comes from frequencies with almost no power.

    A sharp corner, as at the end of a bridged artefact, has almost no power. But it
    reaches every frequency, and each bin counts by its z, so it can give the highest
    peak. The curve is therefore taken again with the faint bins faded out, to see
    whether that peak is still about the highest. Returns bool, shape (n_pairs,).
    """
    level = _fade_below(power, _FAINT)
    rows, corner = np.flatnonzero(level.min(axis=1) < 1), np.zeros(len(z), dtype=bool)
    weights, products = np.array([g[rows], (g * level)[rows]]), np.float32(0)
    for component in z[rows].swapaxes(0, 1):
        sharp, strong = transform_rows(weights * component, task.grid).imag
        products = products + np.array([sharp * sharp, sharp * strong, strong * strong])
    sharp, both, strong = products * searched[rows]
    top = np.arange(len(rows)), sharp.argmax(axis=1)
    highest = np.sqrt(sharp[top] * strong.max(axis=1))
    corner[rows] = both[top] < _STILL_HIGHEST * highest
    return corner


def _widths(
    e: np.ndarray, z_squared: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Return half the mean period, and one over the bandwidth, both in samples.

    With the mean m and the variance v of the bins, each weighted by √e z², these are
    n_fft / 2m and n_fft / √(12 v + 1). The root is the width of a flat band that has
    this variance. Both have the shape (n_pairs,).
    """
    # Not g·z²: the floor of g would let every empty bin pull the mean.
    mass = np.sqrt(e, dtype=np.float64) * z_squared + 1e-12
    mass /= mass.sum(axis=1, keepdims=True)
    mean_bin = (mass * grid.bins).sum(axis=1)
    variance = (mass * (grid.bins - mean_bin[:, np.newaxis]) ** 2).sum(axis=1)
    # A few far bins of noise can double a narrow band's spread, but not its quartiles.
    between = (np.abs(mass.cumsum(axis=1) - 0.5) < 0.25).sum(axis=1) + 1
    robust = (between / _NORMAL_QUARTILES) ** 2
    variance = np.where(variance > 4 * robust, robust, variance)
    return grid.n_fft / (2 * mean_bin), grid.n_fft / np.sqrt(12 * variance + 1)


def _has_faded_lag(
    envelope: np.ndarray, n_components: int, overlap: np.ndarray
) -> np.ndarray:
    """Find the pairs whose highest peak, but for fading, lies past half a segment.

    A curve fades with the overlap of the two segments, and so does its noise. Here the
    noise is subtracted from the envelope, (n_pairs, n_times + 1), and the fading is
    undone. Returns bool, shape (n_pairs,).
    """
    noise = 2 * overlap
    power = np.maximum(envelope**2 / n_components - noise, 0)
    heights, middle = np.sqrt(power) / overlap, len(overlap) // 2 + 1
    clear = power > _CLEAR * noise / np.sqrt(n_components)
    far = (heights * clear)[:, middle:].max(axis=1)
    return far > _FAR_HIGHER * heights[:, :middle].max(axis=1)


def _signal_band(z_squared: np.ndarray, n_components: int, grid: Grid) -> np.ndarray:
    """Return the first and the last bin of the band that holds the lag: (n_pairs, 2).

    It is the run of bins with the largest sum of z² - (1 + 1/√n_components), extended
    downwards by its own width. A short delay shifts the phase of low frequencies
    little, so z² understates the signal there. Above the run there is only noise, which
    would swamp a method that reads the phase.
    """
    shortest = min(_MIN_BAND_BINS, grid.n_bins)
    level = 1 + (_BAND_LEVEL - 1) / np.sqrt(n_components)
    totals = np.zeros((len(z_squared), grid.n_bins + 1))
    np.cumsum(z_squared - level, axis=1, out=totals[:, 1:])
    lowest = np.minimum.accumulate(totals[:, :-shortest], axis=1)
    last = (totals[:, shortest:] - lowest).argmax(axis=1)
    start = (lowest == lowest[np.arange(len(last)), last, np.newaxis]).argmax(axis=1)
    stop = last + shortest
    return grid.first_bin + np.column_stack([np.maximum(2 * start - stop, 0), stop - 1])
