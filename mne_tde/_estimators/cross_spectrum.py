"""The estimators that weigh all bins of the cross-spectrum S = ⟨conj(X) Y⟩ alike."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._input.fourier import inverse_root, pooled_power
from .._input.grid import Grid
from .curves import CurveFunction, Curves
from .lags import curve_function, odd_part, part_at
from .pairs import Pair
from .resampling import block_sums
from .task import Task


def cross_spectra(task: Task[Pair]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each pair's S, and each bin's mean square of the terms of Im S."""
    for pair in task.pairs:
        x, y = task.channels[pair.seed], task.channels[pair.target]
        [(terms, squares)] = task.terms(x, y)
        yield task.resamples.mean(terms), squares / np.float32(task.n_segments)


def _inverse_amplitudes(task: Task[Pair]) -> dict[int, np.ndarray]:
    """Return each channel's 1/√⟨|X|²⟩ under all weightings."""
    from .kernels import invert_roots

    scales = {}
    for at, channel in task.channels.items():
        power = block_sums(pooled_power(channel[:, task.grid.band]), task.block_size)
        scales[at] = task.resamples.mean(power)
        invert_roots(scales[at])
    return scales


def _coherencies(task: Task[Pair]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield C = S / √(⟨|X|²⟩⟨|Y|²⟩), and q = Im S / (the rms of its terms)."""
    from .kernels import rescale

    scales = _inverse_amplitudes(task)
    for pair, (cross, squares) in zip(task.pairs, cross_spectra(task), strict=True):
        to_q = inverse_root(squares)
        if pair.evidence.weights.shared:
            to_z = pair.evidence.weights.within(pair.grid).to_z
            to_q = to_z / np.float32(np.sqrt(task.n_segments))
        q = cross[1] * to_q[:, np.newaxis]
        rescale(cross, scales[pair.seed], scales[pair.target])
        yield cross, q


def phase_of(spectrum: np.ndarray) -> np.ndarray:
    """Return the angle of (real/imaginary, bins, weightings)."""
    from .kernels import angle

    return angle(np.ascontiguousarray(spectrum[0]), np.ascontiguousarray(spectrum[1]))


def xcorr(task: Task[Pair]) -> Iterator[CurveFunction]:
    """Trace the cross-correlation (Knapp and Carter, 1976), which mixing pulls to zero.

    c(ρ) = Re Σ S exp(iωρ) / √(Σ⟨|X|²⟩ Σ⟨|Y|²⟩).
    """
    band = task.grid.band
    scales = {
        at: inverse_root(pooled_power(x[:, band]).sum() / task.n_segments)
        for at, x in task.channels.items()
    }
    for pair, (cross, _) in zip(task.pairs, cross_spectra(task), strict=True):
        cross *= scales[pair.seed] * scales[pair.target]
        yield curve_function(cross)


def phase_periodicity(task: Task[Pair]) -> Iterator[CurveFunction]:
    """Trace the periodicity of the phase spectrum (Jurhar et al., 2025).

    A delay makes the phase P = arg S a sawtooth along frequency, whose period gives

        c(ρ) = -Σ P sin(ωρ) / bins.

    The side is that of the phase slope index Ψ (Nolte et al., 2008).
    """
    scales = _inverse_amplitudes(task)
    for pair, (cross, _) in zip(task.pairs, cross_spectra(task), strict=True):
        yield partial(_trace_phase, cross, scales[pair.seed], scales[pair.target])


def _trace_phase(
    cross: np.ndarray, first: np.ndarray, second: np.ndarray, columns: slice, grid: Grid
) -> Curves:
    from .kernels import centred_slope_index

    cross = np.ascontiguousarray(cross[..., columns])
    first = np.ascontiguousarray(first[:, columns])
    second = np.ascontiguousarray(second[:, columns])
    odd = odd_part(phase_of(cross), grid, 1 / grid.n_bins)
    # Centred, because within a band mixing would bias the direction.
    slope = centred_slope_index(cross, first, second)

    def side(distances: np.ndarray | None) -> np.ndarray:
        return np.broadcast_to(slope, odd.shape) if distances is None else slope

    def local_side(distances: np.ndarray | None) -> np.ndarray:
        return _larger_side(cross * first * second, grid, distances)

    return Curves(None, odd, side, local_side)


def imcoh(task: Task[Pair]) -> Iterator[CurveFunction]:
    """Trace the imaginary part of the coherency (Nolte et al., 2004) over lags.

    With q = ⟨t⟩ / rms(t) for t = Im(conj X · Y),

        c(ρ) = -Σ q sin(ωρ) / bins,

    on the side where the curve of the centred coherency Z is larger.
    """
    for coherency, q in _coherencies(task):
        yield partial(_trace_imcoh, coherency, q)


def _trace_imcoh(
    coherency: np.ndarray, q: np.ndarray, columns: slice, grid: Grid
) -> Curves:
    odd = odd_part(q[:, columns], grid, 1 / grid.n_bins)
    return Curves(None, odd, partial(_larger_side, coherency[..., columns], grid))


def _larger_side(
    coherency: np.ndarray, grid: Grid, distances: np.ndarray | None
) -> np.ndarray:
    """Return a value that is positive where |c[Z]| is larger at +ρ than at -ρ."""
    real, imag = coherency
    z_even = part_at(real - real.mean(axis=0), grid, distances, odd=False)
    return z_even * part_at(imag, grid, distances, odd=True)
