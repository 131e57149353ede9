"""From a spectrum v(k) to its curve c(ρ) = Re Σ v(k) exp(iωρ), summed over the band.

A curve is kept as its even and odd parts over ρ ≥ 0, with c(±ρ) = even ± odd:

    even(ρ) = Σ Re v(k) cos(ωρ),    odd(ρ) = -Σ Im v(k) sin(ωρ).

Some methods need only the odd part. Unless noted, spectra have the shape
(n_bins, n_columns), and curves (max_step + 1, n_columns).
"""

from functools import lru_cache

import numpy as np

from .._input.grid import Grid
from .curves import CurveFunction, Curves

# Up to here a matrix product beats the FFT, above all at awkward segment lengths.
_MAX_TABLE_BINS = 512
_MAX_TABLE_SIZE = 2**21
_PADDED_VALUES = 2**22  # In one FFT of several columns, as a bound on memory


@lru_cache(maxsize=4)
def _tables(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return cos(ωρ) and -sin(ωρ), each of shape (max_step + 1, n_bins)."""
    angles = np.outer(np.arange(grid.max_step + 1), grid.bins) * (
        2 * np.pi / grid.steps_per_cycle
    )
    return np.cos(angles).astype(np.float32), -np.sin(angles).astype(np.float32)


def _can_fold(grid: Grid) -> bool:
    """Tell whether a band is symmetric, as the whole one is, which halves the work.

    At whole lags, bins k and Nyquist - k have the same cosine and sine, but for a sign
    that alternates with the lag.
    """
    return (
        _has_table(grid)
        and 2 * (grid.first_bin + grid.last_bin) == grid.steps_per_cycle
    )


@lru_cache(maxsize=4)
def _half_tables(grid: Grid, odd: bool, scale: float = 1) -> np.ndarray:
    """Return a table for the lower half of the bins, split into even and odd steps.

    Its shape is (2, n_rows, half the bins). The last rows may be zeros, as padding.
    """
    table = scale * _tables(grid)[odd][:, : (grid.n_bins + 1) // 2]
    padded = np.pad(table, [(0, -len(table) % 16), (0, 0)])  # BLAS takes rows by 8.
    return np.array([padded[::2], padded[1::2]])


def _has_table(grid: Grid) -> bool:
    """Tell whether the grid is small enough to use a matrix product, not the FFT."""
    return grid.n_bins <= min(_MAX_TABLE_BINS, _MAX_TABLE_SIZE // grid.max_step)


def transform_rows(values: np.ndarray, grid: Grid) -> np.ndarray:
    """Return Σ v(k) exp(-iωρ), from real (..., n_bins) to (..., max_step + 1)."""
    from scipy.fft import rfft

    padded = np.zeros((*values.shape[:-1], grid.steps_per_cycle), dtype=np.float32)
    padded[..., grid.band] = values
    return rfft(padded)[..., : grid.max_step + 1]


def _transform(
    values: np.ndarray, grid: Grid, *, odd: bool, scale: float = 1
) -> np.ndarray:
    """Return the even or the odd part, times a scale, by the quickest route."""
    from .kernels import fold

    n_columns = values.shape[1]
    if n_columns > 1 and _can_fold(grid):
        tables = _half_tables(grid, odd, scale)
        curves = np.empty((tables.shape[1], 2, n_columns), dtype=np.float32)
        folded = fold(np.ascontiguousarray(values, dtype=np.float32), odd)
        np.matmul(tables, folded, out=curves.swapaxes(0, 1))
        return curves.reshape(-1, n_columns)[: grid.max_step + 1]
    if n_columns > 1 and _has_table(grid):
        curves = _tables(grid)[odd] @ values
    else:
        # Each column is padded to a whole cycle, which fine lags make long.
        curves = np.empty((grid.max_step + 1, n_columns), dtype=np.float32)
        at_once = max(_PADDED_VALUES // grid.steps_per_cycle, 1)
        for first in range(0, n_columns, at_once):
            some = slice(first, first + at_once)
            transformed = transform_rows(values[:, some].T, grid).T
            curves[:, some] = transformed.imag if odd else transformed.real
    return curves if scale == 1 else curves * scale


def resampled_part(
    terms: np.ndarray,
    matrix: np.ndarray,
    grid: Grid,
    *,
    odd: bool,
    scale: np.ndarray | None = None,
    kept: dict[Grid, np.ndarray] | None = None,
) -> np.ndarray:
    """Return the even or the odd part of the curves of ``terms @ matrix``.

    The transform to lags and the resampling are both linear, so they are done in
    whichever order is cheaper.

    Parameters
    ----------
    terms : array of shape (n_bins, n_blocks)
        Each block's term of Im v if ``odd``, and otherwise of Re v.
    matrix : array of shape (n_blocks, n_columns)
        The resamples.
    grid : Grid
        The bins and the lags.
    odd : bool
        Which part to return.
    scale : array of shape (max_step + 1,) | None
        A factor for each lag.
    kept : dict | None
        Keeps the blocks' own curves, for the next batch of resamples.

    Returns
    -------
    part : array of shape (max_step + 1, n_columns)
        The part at the lags from 0.
    """
    from .kernels import resampled_fold

    (n_bins, n_blocks), n_columns = terms.shape, matrix.shape[1]
    n_lags = grid.max_step + 1
    a_column = n_lags * min(n_bins, _MAX_TABLE_BINS)
    lags_first = n_blocks * (a_column + n_lags * n_columns) < n_columns * (
        a_column + n_bins * n_blocks
    )
    if lags_first and scale is not None and _can_fold(grid):
        matrix = np.ascontiguousarray(matrix)
        return resampled_fold(_half_tables(grid, odd), terms, odd, scale, matrix)
    if lags_first and kept and grid in kept:
        return kept[grid] @ matrix
    curves = _transform(terms if lags_first else terms @ matrix, grid, odd=odd)
    if scale is not None:
        curves *= scale[:, np.newaxis]
    if lags_first and kept is not None:
        kept[grid] = curves
    return curves @ matrix if lags_first else curves


def odd_noise(
    g: np.ndarray, grid: Grid, overlap: np.ndarray, envelope: bool = False
) -> np.ndarray:
    """Return the standard deviation σ(ρ) that noise gives Σ g z sin(ωρ).

        σ²(ρ) = overlap(ρ) · Σ g² (1 - cos 2ωρ).

    Parameters
    ----------
    g : array of shape (..., n_bins)
        The frequency weights.
    grid : Grid
        The bins and the lags.
    overlap : array of shape (n_times + 1,)
        The taper's autocorrelation.
    envelope : bool
        Whether σ is for the curve's envelope. The cosine is then left out.

    Returns
    -------
    sigma : array of shape (..., max_step + 1)
        Infinite where the sine is zero in every bin, as at lag 0, so that a curve
        divided by it is 0 there.
    """
    from scipy.fft import fft

    steps, squares = np.arange(grid.max_step + 1), np.square(g, dtype=np.float64)
    total = variance = squares.sum(axis=-1, keepdims=True)
    if not envelope:
        padded = np.zeros((*g.shape[:-1], grid.steps_per_cycle // 2))
        padded[..., grid.band] = squares
        variance = total - fft(padded).real[..., steps % padded.shape[-1]]
    variance = np.where(variance > 1e-12 * total, variance, np.inf)
    fading = np.interp(steps / grid.oversample, np.arange(len(overlap)), overlap)
    return np.sqrt(variance * fading).astype(np.float32)


def even_part(real: np.ndarray, grid: Grid) -> np.ndarray:
    """Return Σ Re v(k) cos(ωρ) for ρ ≥ 0."""
    return _transform(real, grid, odd=False)


def odd_part(imag: np.ndarray, grid: Grid, scale: float = 1) -> np.ndarray:
    """Return -Σ Im v(k) sin(ωρ) for ρ ≥ 0, times a scale."""
    return _transform(imag, grid, odd=True, scale=scale)


def part_at(
    values: np.ndarray, grid: Grid, distances: np.ndarray | None, *, odd: bool
) -> np.ndarray:
    """Return the even or the odd part at one distance for each column.

    ``distances`` and the result are (n_columns,). With None, all lags are returned.
    """
    from .kernels import sum_at

    if distances is None:
        return _transform(values, grid, odd=odd)
    wave = sinusoids(grid.steps_per_cycle)[odd]
    return sum_at(np.ascontiguousarray(values), grid.first_bin, wave, distances)


@lru_cache(maxsize=4)
def sinusoids(period: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cosine and minus the sine, at ``period`` points of one cycle."""
    angles = np.arange(period) * (2 * np.pi / period)
    return np.cos(angles).astype(np.float32), -np.sin(angles).astype(np.float32)


def both_parts(spectrum: np.ndarray, grid: Grid) -> Curves:
    """Return the curves of a spectrum of shape (real/imaginary, n_bins, n_columns)."""
    return Curves(even_part(spectrum[0], grid), odd_part(spectrum[1], grid))


def curve_function(spectrum: np.ndarray) -> CurveFunction:
    """Return a function that calls ``both_parts`` for some columns on demand."""
    return lambda columns, grid: both_parts(spectrum[..., columns], grid)
