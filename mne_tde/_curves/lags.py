"""From a spectrum v(k) to its curve c(ρ) = Re Σ v(k) exp(iωρ), and to a delay.

A curve is kept as its even and odd parts over ρ ≥ 0: c(±ρ) = even ± odd. Re v gives
the even part and Im v the odd one, which is all that some methods need. Arrays have
bins or lags on the first axis and weightings on the last.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._spectra.grid import Grid

# Up to here a matrix product beats the FFT, above all at awkward segment lengths.
_MAX_TABLE_BINS = 512
_MAX_TABLE_SIZE = 2**21


@dataclass(frozen=True)
class Location:
    """Where a method finds one pair's delay under some weightings."""

    steps: np.ndarray  # The delay under each weighting, in lag steps
    statistic: np.ndarray  # Of the permutation test, under each weighting
    curve: np.ndarray  # Over Grid.steps, under the first weighting
    polarity: float  # Under the first weighting


@lru_cache(maxsize=4)
def _tables(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    angles = np.outer(np.arange(grid.max_step + 1), grid.bins) * (
        2 * np.pi / grid.period
    )
    return np.cos(angles).astype(np.float32), -np.sin(angles).astype(np.float32)


def _folded_product(values: np.ndarray, grid: Grid, *, odd: bool) -> np.ndarray:
    """Apply the table to a symmetric band, such as the whole one, with half the work.

    At whole lags, bins k and Nyquist - k have the same cosine and sine, but for a sign
    that alternates with the lag.
    """
    from .kernels import fold

    table, folded = _tables(grid)[odd], fold(np.ascontiguousarray(values))
    curves = np.empty((len(table), values.shape[1]), dtype=np.float32)
    for parity in (0, 1):
        rows = slice(parity, None, 2)
        np.matmul(
            table[rows, : folded.shape[1]], folded[parity ^ odd], out=curves[rows]
        )
    return curves


def _transform(values: np.ndarray, grid: Grid, *, odd: bool) -> np.ndarray:
    from scipy.fft import rfft

    if grid.n_bins <= min(_MAX_TABLE_BINS, _MAX_TABLE_SIZE // grid.max_step):
        if 2 * (grid.first_bin + grid.last_bin) == grid.period:
            return _folded_product(values, grid, odd=odd)
        return _tables(grid)[odd] @ values
    padded = np.zeros((values.shape[1], grid.period), dtype=np.float32)
    padded[:, grid.band] = values.T
    transformed = rfft(padded)[:, : grid.max_step + 1].T
    return transformed.imag if odd else transformed.real


def even_part(real: np.ndarray, grid: Grid) -> np.ndarray:
    """Return Σ Re v(k) cos(ωρ) for ρ ≥ 0."""
    return _transform(real, grid, odd=False)


def odd_part(imag: np.ndarray, grid: Grid) -> np.ndarray:
    """Return -Σ Im v(k) sin(ωρ) for ρ ≥ 0."""
    return _transform(imag, grid, odd=True)


def peaks_of(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each weighting's argmax and max of |curve|."""
    from .kernels import largest

    rows, sizes = largest(np.ascontiguousarray(curves))
    return rows.astype(int), sizes


def locate_peak(spectrum: np.ndarray, grid: Grid) -> Location:
    """Locate argmax |c[v]|. A curve that is zero throughout gives lag 0."""
    even, odd = even_part(spectrum[0], grid), odd_part(spectrum[1], grid)
    distance, _ = peaks_of(np.abs(even) + np.abs(odd))
    peaks = distance, np.arange(len(distance))
    steps = np.where((even[peaks] < 0) == (odd[peaks] < 0), distance, -distance)
    return location(steps, peaks_of(odd)[1], even[:, 0], odd[:, 0])


def location(
    steps: np.ndarray, statistic: np.ndarray, even: np.ndarray | float, odd: np.ndarray
) -> Location:
    """Complete the delays with the first weighting's curve, and its sign there."""
    curve = np.concatenate([(even - odd)[:0:-1], even + odd])
    polarity = -1.0 if curve[len(odd) - 1 + steps[0]] < 0 else 1.0
    return Location(steps, statistic, curve, polarity)
