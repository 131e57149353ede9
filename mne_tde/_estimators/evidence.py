"""Whether a pair has a lag, at which frequencies, and how short a one it resolves.

All of it comes from z = √N ⟨t⟩ / rms(t), with t = Im(conj X · Y).
Mixing adds nothing to ⟨t⟩, so z is about standard normal in a bin without a lag.

The pairs of a task are weighed together, in arrays of (pairs, bins) or of (pairs,
components, bins). No operation mixes rows, so no pair depends on another.
"""

from collections.abc import Iterator

import numpy as np

from .._input.fourier import inverse_root
from .._input.grid import Grid
from .drift import N_QUARTERS, find_drift
from .lag_test import envelopes_of, lag_pvalues
from .lags import odd_noise, transform_rows
from .pairs import Evidence, FrequencyWeights
from .smoothing import excess, weights_of
from .task import Task

_MIN_BAND_BINS, _BAND_LEVEL = 16, 2.0
_NORMAL_QUARTILES = 1.349  # Their distance, in standard deviations
_MIN_INCOHERENCE = 1e-4
# Strict, as no correction over pairs follows: one result must not depend on another.
_LEVEL = 1e-3
_CLEAR = 10  # Standard deviations of an envelope's square in noise
_FAR_HIGHER = 1.5  # In a periodic signal, the next cycle is as high.
# Bins below this share of the largest lagged power are faint. The peak of a corner
# rests on them, and without them falls below the second share of the highest.
_FAINT, _STILL_HIGHEST = 0.1, 0.8


def weigh_evidence(task: Task) -> Iterator[Evidence]:
    """Yield the evidence of each pair."""
    grid, n_segments = task.grid, task.n_segments
    real, by_part, squares = _sums(task)
    to_z = inverse_root(squares.mean(axis=1))
    z = by_part.sum(axis=0) * to_z[:, np.newaxis]
    z_squared, n_components = (z * z).mean(axis=1), z.shape[1]
    has_lag = lag_pvalues(task, z, to_z) <= _LEVEL

    e = excess(z_squared[..., np.newaxis], n_components)[..., 0]
    # Beside a strong rhythm, z is large in bins that hold nothing but its leakage, with
    # its phase. Where that exceeds the noise, it takes the noise's place.
    trust = np.maximum(to_z * task.leakage(np.sqrt(z_squared) / to_z), 1) ** -2
    matched = weights_of(e[..., np.newaxis])[..., 0] * trust
    power = _relative_power(z_squared, to_z, n_segments)
    searched = _searched(task)
    corner = has_lag & _is_corner(z, matched, power, searched, task)
    # With room to spare, so that the corner does not win narrowly after all
    level = np.where(corner[:, np.newaxis], _below(power, 2 * _FAINT), 1)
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
        parts = by_part[:, has_lag] * (g * to_z)[has_lag, np.newaxis]
        top[has_lag], drifts[has_lag] = find_drift(
            parts, searched[has_lag] / noise, half_period[has_lag], grid
        )

    # Mixing makes Re C precise, as a coherence near 1 has little room to vary.
    filled = squares.any(axis=1)  # A wandering line leaves empty bins.
    to_coherency = _to_coherency(task) * filled
    incoherence = 1 - (real * real).mean(axis=1) * to_coherency**2
    of_real = matched / np.sqrt(np.maximum(incoherence, np.float32(_MIN_INCOHERENCE)))
    of_real *= filled
    trend = to_coherency / (to_coherency.max(axis=1, keepdims=True) + np.float32(1e-30))
    bins = _richest_bins(own_z_squared, n_components, grid)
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
    """Return Σ Re S, Σ t in each part of the recording, and Σ t²."""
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
    """Return 1/√(Σ|X|² Σ|Y|²)."""
    scales = {at: scale for at, (scale, _) in task.powers().items()}
    return np.array([scales[pair.seed] * scales[pair.target] for pair in task.pairs])


def _searched(task: Task) -> np.ndarray:
    """Return (pairs, lags from 0): which of them each search reaches."""
    searched = np.zeros((len(task.pairs), task.grid.max_step + 1), dtype=bool)
    for row, pair in zip(searched, task.pairs, strict=True):
        row[pair.search.distances(pair.grid)] = True
    return searched


def _relative_power(z_squared: np.ndarray, to_z: np.ndarray, n: int) -> np.ndarray:
    """Return rms(t) against the largest |⟨t⟩|, less four standard errors of that."""
    error = np.sqrt(np.maximum(1 - z_squared / n, 0))
    largest = ((np.sqrt(z_squared) - 4 * error) / to_z).max(axis=1, keepdims=True)
    return n**0.5 / to_z / np.maximum(largest, np.float32(1e-15))


def _below(power: np.ndarray, level: float) -> np.ndarray:
    """Return the factor that fades bins out below a level, as a water level does."""
    return np.minimum(power / level, 1) ** 2


def _is_corner(
    z: np.ndarray,
    g: np.ndarray,
    power: np.ndarray,
    searched: np.ndarray,
    task: Task,
) -> np.ndarray:
    """Tell whose highest peak rests on faint bins, while the strong ones have another.

    A corner, as at the end of a bridged artefact, has next to no power. But it reaches
    every frequency, and each bin counts by its z.
    """
    level = _below(power, _FAINT)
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
    """Return, in samples, half the mean period and one over the bandwidth."""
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
    """Tell whether a hump past half a segment would be the highest in longer segments.

    A curve fades with the overlap of the two segments, and so does its noise.
    """
    noise = 2 * overlap
    power = np.maximum(envelope**2 / n_components - noise, 0)
    heights, middle = np.sqrt(power) / overlap, len(overlap) // 2 + 1
    clear = power > _CLEAR * noise / np.sqrt(n_components)
    far = (heights * clear)[:, middle:].max(axis=1)
    return far > _FAR_HIGHER * heights[:, :middle].max(axis=1)


def _richest_bins(z_squared: np.ndarray, n_components: int, grid: Grid) -> np.ndarray:
    """Return the run of bins in which z² exceeds its null by most, widened downwards.

    A short delay turns low frequencies little, so z² understates the signal there.
    Above the run there is only noise, which would swamp a method that reads phase.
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
