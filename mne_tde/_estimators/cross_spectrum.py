"""The estimators that use the cross-spectrum S = ⟨conj X · Y⟩ without weights g.

X and Y are the spectra of the seed and the target, and ⟨·⟩ is the mean over segments.
Each estimator yields one ``CurveFunction`` for each pair of its task.
"""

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
    """Yield each pair's cross-spectrum in the band.

    Yields
    ------
    cross : array of shape (2, n_bins, n_columns)
        The real and the imaginary part of S in each resample.
    squares : array of shape (n_bins,)
        ⟨t²⟩ over all segments, for t = Im(conj X · Y).
    """
    for pair in task.pairs:
        x, y = task.channels[pair.seed], task.channels[pair.target]
        [(terms, squares)] = task.terms(x, y)
        yield task.resamples.mean(terms), squares / np.float32(task.n_segments)


def _inverse_amplitudes(task: Task[Pair]) -> dict[int, np.ndarray]:
    """Return each channel's 1/√⟨|X|²⟩, of shape (n_bins, n_columns)."""
    from .kernels import invert_roots

    scales = {}
    for at, channel in task.channels.items():
        power = block_sums(pooled_power(channel[:, task.grid.band]), task.block_size)
        scales[at] = task.resamples.mean(power)
        invert_roots(scales[at])
    return scales


def _coherencies(task: Task[Pair]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each pair's coherency C = S / √(⟨|X|²⟩⟨|Y|²⟩), and q = Im S / rms(t).

    C is (real/imaginary, n_bins, n_columns), and q is (n_bins, n_columns). In a study,
    q has the scale that the conditions or windows share.
    """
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
    """Return the angle of a spectrum of shape (real/imaginary, n_bins, n_columns)."""
    from .kernels import angle

    return angle(np.ascontiguousarray(spectrum[0]), np.ascontiguousarray(spectrum[1]))


def xcorr(task: Task[Pair]) -> Iterator[CurveFunction]:
    """Yield the cross-correlation, whose peak mixing draws to lag zero.

        c(ρ) = Re Σ S exp(iωρ) / √(Σ⟨|X|²⟩ Σ⟨|Y|²⟩),

    with all sums over the band (Knapp and Carter, 1976).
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
    """Yield the periodicity of the phase spectrum (Jurhar et al., 2025).

    A delay makes the phase P = arg S a sawtooth along frequency. The curve peaks at the
    delay that has the sawtooth's period:

        c(ρ) = -Σ P sin(ωρ) / n_bins.

    The direction is the sign of the phase slope index Ψ (Nolte et al., 2008).
    """
    scales = _inverse_amplitudes(task)
    for pair, (cross, _) in zip(task.pairs, cross_spectra(task), strict=True):
        yield partial(_phase_curves, cross, scales[pair.seed], scales[pair.target])


def _phase_curves(
    cross: np.ndarray,
    seed_scale: np.ndarray,
    target_scale: np.ndarray,
    columns: slice,
    grid: Grid,
) -> Curves:
    """Make the curves of ``phase_periodicity``. The scales turn S into coherency."""
    from .kernels import centred_slope_index

    cross = np.ascontiguousarray(cross[..., columns])
    seed_scale = np.ascontiguousarray(seed_scale[:, columns])
    target_scale = np.ascontiguousarray(target_scale[:, columns])
    odd = odd_part(phase_of(cross), grid, 1 / grid.n_bins)
    # Centred, because within a band mixing would bias the direction.
    slope = centred_slope_index(cross, seed_scale, target_scale)

    def side(distances: np.ndarray | None) -> np.ndarray:
        return np.broadcast_to(slope, odd.shape) if distances is None else slope

    def local_side(distances: np.ndarray | None) -> np.ndarray:
        return _larger_side(cross * seed_scale * target_scale, grid, distances)

    return Curves(None, odd, side, local_side)


def imcoh(task: Task[Pair]) -> Iterator[CurveFunction]:
    """Yield the curve of the imaginary part of the coherency (Nolte et al., 2004).

    With q = ⟨t⟩ / rms(t) for t = Im(conj X · Y),

        c(ρ) = -Σ q sin(ωρ) / n_bins.

    The delay is on the side of zero where the curve of Z = C - mean(Re C) is larger. C
    is the coherency, and the mean is over the band.
    """
    for coherency, q in _coherencies(task):
        yield partial(_imcoh_curves, coherency, q)


def _imcoh_curves(
    coherency: np.ndarray, q: np.ndarray, columns: slice, grid: Grid
) -> Curves:
    odd = odd_part(q[:, columns], grid, 1 / grid.n_bins)
    return Curves(None, odd, partial(_larger_side, coherency[..., columns], grid))


def _larger_side(
    coherency: np.ndarray, grid: Grid, distances: np.ndarray | None
) -> np.ndarray:
    """Return a value that is positive where the curve of Z is larger at +ρ than at -ρ.

    |even + odd| exceeds |even - odd| just when even · odd is positive.
    """
    real, imag = coherency
    z_even = part_at(real - real.mean(axis=0), grid, distances, odd=False)
    return z_even * part_at(imag, grid, distances, odd=True)
