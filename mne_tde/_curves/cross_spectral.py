"""The estimators that start from the cross-spectrum S = ⟨conj(X) Y⟩."""

from collections.abc import Iterator

import numpy as np

from .._spectra.fourier import inverse_root, power_terms
from .._spectra.grid import Grid
from .lags import Location, location, odd_part, peaks_of
from .problem import Contributions, Problem

_TEMPLATE_SIZE = 2**20


def _cross_spectra(
    problem: Problem,
) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """Yield each pair's channels, its S, and the per-segment terms of Im S."""
    from .kernels import cross_products

    weights, grid = problem.weights, problem.grid
    for seed, target in problem.pairs:
        x, y = problem.channels[seed], problem.channels[target]
        instantaneous, lagged = cross_products(x, y, grid.first_bin, grid.n_bins)
        cross = np.empty((2, grid.n_bins, weights.n_columns), dtype=np.float32)
        weights.mean(instantaneous, flip=False, out=cross[0])
        weights.mean(lagged, flip=True, out=cross[1])
        yield seed, target, cross, lagged


def _inverse_amplitudes(problem: Problem) -> list[np.ndarray]:
    """Return each channel's 1/√⟨|X|²⟩."""
    powers = (power_terms(x[:, problem.grid.band]) for x in problem.channels)
    return [inverse_root(problem.weights.mean(terms, flip=False)) for terms in powers]


def cross_spectrum(problem: Problem) -> Contributions:
    """Give S, scaled so that its curve is a correlation coefficient."""
    scales = [
        inverse_root(power_terms(x[:, problem.grid.band]).mean(axis=1).sum())
        for x in problem.channels
    ]
    for seed, target, cross, _ in _cross_spectra(problem):
        cross *= scales[seed] * scales[target]
        yield slice(None), cross


def coherency(problem: Problem) -> Contributions:
    """Give C = S / √(⟨|X|²⟩⟨|Y|²⟩)."""
    from .kernels import rescale

    scales = _inverse_amplitudes(problem)
    for seed, target, cross, _ in _cross_spectra(problem):
        rescale(cross, scales[seed], scales[target])
        yield slice(None), cross


def coherency_and_q(problem: Problem) -> Contributions:
    """Give C and q = Im S / (the rms of its terms, fixed for all weightings)."""
    from .kernels import rescale

    scales = _inverse_amplitudes(problem)
    for seed, target, cross, lagged in _cross_spectra(problem):
        q = cross[1:] * inverse_root((lagged * lagged).mean(axis=1, keepdims=True))
        rescale(cross, scales[seed], scales[target])
        yield slice(None), np.concatenate([cross, q])


def _phase(spectrum: np.ndarray) -> np.ndarray:
    from .kernels import angle

    return angle(np.ascontiguousarray(spectrum[0]), np.ascontiguousarray(spectrum[1]))


def locate_phase_periodicity(coherency: np.ndarray, grid: Grid) -> Location:
    """Locate sign(Ψ) · argmax over ρ > 0 of |c[iP]|."""
    from .kernels import centred_slope_index

    odd = odd_part(_phase(coherency), grid)
    distance, size = peaks_of(odd)
    # Centred, because within a band mixing would bias the direction.
    slope = centred_slope_index(np.ascontiguousarray(coherency))
    steps = np.sign(slope).astype(int) * distance
    return location(steps, size / grid.n_bins, 0, odd[:, 0] / grid.n_bins)


def locate_imcoh(spectrum: np.ndarray, grid: Grid) -> Location:
    """Locate argmax over ρ > 0 of |c[iq]|, on the side where |c[Z]| is larger."""
    odd = odd_part(spectrum[2], grid)
    distance, size = peaks_of(odd)
    real, imag = spectrum[0] - spectrum[0].mean(axis=0), spectrum[1]
    lag_angle = (distance * (2 * np.pi / grid.period)).astype(np.float32)
    angles = np.outer(grid.bins.astype(np.float32), lag_angle)
    z_even = np.einsum("kw,kw->w", real, np.cos(angles))
    z_odd = -np.einsum("kw,kw->w", imag, np.sin(angles))
    steps = np.sign(z_even * z_odd).astype(int) * distance
    return location(steps, size / grid.n_bins, 0, odd[:, 0] / grid.n_bins)


def locate_phase_slope(cross: np.ndarray, grid: Grid) -> Location:
    """Locate argmin over ρ and the polarity of Σ (P - wrap(-ωρ))².

    The curve is 1 - (mean squared residual) / (its value for unrelated phases), for
    the better polarity at each lag.
    """
    phase = _phase(cross)
    n_batches = 1 + grid.max_step * grid.n_bins // _TEMPLATE_SIZE
    batches = np.array_split(np.arange(grid.max_step + 1), n_batches)
    upright, inverted = (
        np.hstack([_sawtooth_residual(phase, batch, grid, shift) for batch in batches])
        for shift in (0, grid.period // 2)
    )
    forward, backward = best = np.minimum(upright, inverted)
    distance = best.min(axis=0).argmin(axis=0)
    peaks = distance, np.arange(len(distance))
    negative = backward[peaks] < forward[peaks]
    at_estimate = int(negative[0]), distance[0], 0
    residual = np.concatenate([backward[:0:-1, 0], forward[:, 0]]) / grid.n_bins
    return Location(
        steps=np.where(negative, -distance, distance),
        statistic=np.full(len(distance), np.nan),
        curve=1 - residual / (2 * np.pi**2 / 3),
        polarity=-1.0 if inverted[at_estimate] < upright[at_estimate] else 1.0,
    )


def _sawtooth_residual(
    phase: np.ndarray, steps: np.ndarray, grid: Grid, shift: int
) -> np.ndarray:
    """Return Σ (P - sawtooth)² as (+ρ/-ρ, lags, weightings)."""
    half = grid.period // 2
    ticks = (half + shift - np.outer(steps, grid.bins)) % grid.period - half
    sawtooth = (ticks * (np.pi / half)).astype(np.float32)
    # Exactly on a jump, π and -π are the same phase. Insisting on one would penalise
    # round delays, up to a quarter of whose bins lie there.
    on_jump = ticks == -half
    match = np.where(on_jump, 0, sawtooth) @ phase
    common = (
        (phase * phase).sum(axis=0)
        + (sawtooth * sawtooth).sum(axis=1, keepdims=True)
        - 2 * np.pi * (on_jump.astype(np.float32) @ np.abs(phase))
    )
    return np.stack([common - 2 * match, common + 2 * match])
