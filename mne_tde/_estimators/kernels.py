"""The compiled loops on either side of the matrix products.

Complex arrays are (real/imaginary, rows, columns) in single precision, so that each
inner loop runs over contiguous values and vectorises. Importing this module loads
Numba, so its users import it on first use.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)
_PI = np.float32(np.pi)
# Added to squared sizes, so that unit(0) = 0 without a branch.
TINY = np.float32(1e-36)
# arctan(t)/t on [0, 1] in powers of t², to 2e-8 (Abramowitz and Stegun, 4.4.49).
_ARCTAN = tuple(
    np.float32(coefficient)
    for coefficient in (
        0.0028662257,
        -0.0161657367,
        0.0429096138,
        -0.0752896400,
        0.1065626393,
        -0.1420889944,
        0.1999355085,
        -0.3333314528,
        1.0,
    )
)


def kernel(function: _Function) -> _Function:
    """Compile a loop, to run without the GIL."""
    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, so each process compiles anew.
        return njit(**options)(function)


@kernel
def cross_products(
    x: np.ndarray, y: np.ndarray, first: int, count: int, block_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's conj X · Y in some bins, and Σ Im² over the segments."""
    n_blocks = x.shape[2] // block_size
    terms = np.zeros((2, count, n_blocks), dtype=np.float32)
    squares = np.empty(count, dtype=np.float32)
    xs = x.reshape(2, x.shape[1], block_size, n_blocks)
    ys = y.reshape(2, y.shape[1], block_size, n_blocks)
    for row in range(count):
        k, total = first + row, ZERO
        for j in range(block_size):
            for n in range(n_blocks):
                x_real, x_imag = xs[0, k, j, n], xs[1, k, j, n]
                y_real, y_imag = ys[0, k, j, n], ys[1, k, j, n]
                imag = x_real * y_imag - x_imag * y_real
                terms[0, row, n] += x_real * y_real + x_imag * y_imag
                terms[1, row, n] += imag
                total += imag * imag
        squares[row] = total
    return terms, squares


@kernel
def cross_sums(
    x: np.ndarray, y: np.ndarray, first: int, count: int, block_size: int, n_parts: int
) -> np.ndarray:
    """Return the rows Σ Re and Σ Im² of conj X · Y, and then Σ Im in runs of blocks."""
    n_blocks = x.shape[2] // block_size
    sums = np.zeros((2 + n_parts, count), dtype=np.float32)
    lagged = np.empty(n_blocks, dtype=np.float32)
    xs = x.reshape(2, x.shape[1], block_size, n_blocks)
    ys = y.reshape(2, y.shape[1], block_size, n_blocks)
    for row in range(count):
        k, real, squares = first + row, ZERO, ZERO
        lagged[:] = 0
        for j in range(block_size):
            for n in range(n_blocks):
                x_real, x_imag = xs[0, k, j, n], xs[1, k, j, n]
                y_real, y_imag = ys[0, k, j, n], ys[1, k, j, n]
                imag = x_real * y_imag - x_imag * y_real
                real += x_real * y_real + x_imag * y_imag
                squares += imag * imag
                lagged[n] += imag
        sums[0, row], sums[1, row] = real, squares
        for part in range(n_parts):
            run = lagged[part * n_blocks // n_parts : (part + 1) * n_blocks // n_parts]
            total = ZERO
            for n in range(len(run)):
                total += run[n]
            sums[2 + part, row] = total
    return sums


@kernel
def probed_terms(
    x: np.ndarray, y: np.ndarray, first: int, block_size: int, probes: np.ndarray
) -> np.ndarray:
    """Return (probes, blocks): Σ probe(k) · Im(conj X · Y), over some bins."""
    n_blocks = x.shape[2] // block_size
    sums = np.zeros((len(probes), n_blocks), dtype=np.float32)
    lagged = np.empty(n_blocks, dtype=np.float32)
    xs = x.reshape(2, x.shape[1], block_size, n_blocks)
    ys = y.reshape(2, y.shape[1], block_size, n_blocks)
    for row in range(probes.shape[1]):
        k = first + row
        lagged[:] = 0
        for j in range(block_size):
            for n in range(n_blocks):
                x_real, x_imag = xs[0, k, j, n], xs[1, k, j, n]
                lagged[n] += x_real * ys[1, k, j, n] - x_imag * ys[0, k, j, n]
        for probe in range(len(probes)):
            weight = probes[probe, row]
            if weight != 0:
                for n in range(n_blocks):
                    sums[probe, n] += weight * lagged[n]
    return sums


@kernel
def sum_at(
    values: np.ndarray, first: int, wave: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Return Σ values(k) · wave(k · step), with one step a column."""
    period = len(wave)
    total, ticks = np.zeros_like(values[0]), first * steps % period
    for row in range(values.shape[0]):
        for n in range(values.shape[1]):
            total[n] += values[row, n] * wave[np.uint64(ticks[n])]
            tick = ticks[n] + steps[n]
            ticks[n] = tick - period if tick >= period else tick
    return total


@kernel
def rescale(values: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Multiply complex values by two real arrays, in place."""
    for row in range(values.shape[1]):
        for n in range(values.shape[2]):
            scale = first[row, n] * second[row, n]
            values[0, row, n] *= scale
            values[1, row, n] *= scale


@kernel
def power_shares(
    stack: np.ndarray, first: int, count: int, block_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return 1/√Σ|X|² in some bins, and each block's share of that power.

    |X|² is a mean over the components, which are the first axis.
    """
    n_blocks = stack.shape[3] // block_size
    parts = stack.reshape(2 * len(stack), stack.shape[2], block_size, n_blocks)
    shares = np.zeros((count, n_blocks), dtype=np.float32)
    scale = np.empty(count, dtype=np.float32)
    for row in range(count):
        k, total = first + row, np.float32(1e-30)
        for part in range(len(parts)):
            for j in range(block_size):
                for n in range(n_blocks):
                    square = parts[part, k, j, n] * parts[part, k, j, n]
                    shares[row, n] += square
                    total += square
        for n in range(n_blocks):
            shares[row, n] /= total
        scale[row] = np.sqrt(len(stack) / total)
    return scale, shares


@kernel
def weighted_terms(
    x: np.ndarray,
    y: np.ndarray,
    x_power: tuple[np.ndarray, np.ndarray],
    y_power: tuple[np.ndarray, np.ndarray],
    first: int,
    block_size: int,
    n_segments: int,
    of_real: np.ndarray,
    trend: np.ndarray,
    of_lagged: np.ndarray,
) -> np.ndarray:
    """Return each block's terms of the weighted Z, and of g·z.

    Z is Re C less a fitted constant and trend. To first order, a block adds to Re C its
    own Re S, less the part that its shares of the two powers account for.
    """
    (x_scale, x_shares), (y_scale, y_shares) = x_power, y_power
    terms, _ = cross_products(x, y, first, len(trend), block_size)
    real, n_blocks = terms[0], terms.shape[2]
    total, moment = TINY, ZERO
    for row, weight in enumerate(of_real):
        total, moment = total + weight, moment + weight * trend[row]
    middle, spread = moment / total, np.float32(1e-12) * total
    for row, weight in enumerate(of_real):
        spread += weight * (trend[row] - middle) * (trend[row] - middle)
    level, slope = np.zeros_like(real[0]), np.zeros_like(real[0])
    for row, weight in enumerate(of_real):
        whole, even = ZERO, ONE / np.float32(n_blocks)
        for n in range(n_blocks):
            whole += real[row, n]
        in_level, in_slope = weight / total, weight * (trend[row] - middle) / spread
        to_coherency = x_scale[row] * y_scale[row] * np.float32(n_segments)
        for n in range(n_blocks):
            excess = HALF * (x_shares[row, n] + y_shares[row, n]) - even
            value = (real[row, n] - whole * excess) * to_coherency
            real[row, n] = value
            level[n] += in_level * value
            slope[n] += in_slope * value
    for row, weight in enumerate(of_real):
        rise, scale = trend[row] - middle, of_lagged[row]
        for n in range(n_blocks):
            real[row, n] = weight * (real[row, n] - level[n] - rise * slope[n])
            terms[1, row, n] *= scale
    return terms


@kernel
def resampled_at(
    terms: np.ndarray,
    weightings: np.ndarray,
    first: int,
    wave: np.ndarray,
    steps: np.ndarray,
    factors: np.ndarray,
) -> np.ndarray:
    """Return Σ (terms @ weighting)(k) · wave(k · step), with one step a weighting.

    Each is multiplied by that of (steps, weightings) ``factors``.
    """
    places, count, period = np.zeros(len(factors), dtype=np.int64), 0, len(wave)
    for step in steps:  # Each distinct step gets a row of the table, from 1.
        if not places[step]:
            places[step] = count = count + 1
    table = np.empty((count, len(terms)), dtype=np.float32)
    for step, place in enumerate(places):
        tick = first * step % period
        for k in range(len(terms) if place else 0):
            table[place - 1, k] = wave[np.uint64(tick)]
            tick = tick + step - period if tick + step >= period else tick + step
    by_block, sums = np.dot(table, terms), np.empty(len(steps), dtype=np.float32)
    for n, step in enumerate(steps):
        row, total = places[step] - 1, ZERO
        for block in range(terms.shape[1]):
            total += by_block[row, block] * weightings[n, block]
        sums[n] = total * factors[step, n]
    return sums


@kernel
def centred_slope_index(
    cross: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Return each column's Ψ = -Σ Im(conj Z(k) · Z(k+1)), for Z = C - mean(Re C).

    The coherency C is the cross-spectrum times the two scales.
    """
    real, imag = cross[0, 0] * first[0] * second[0], cross[1, 0] * first[0] * second[0]
    index, total, start = np.zeros_like(real), real.copy(), imag.copy()
    for row in range(1, cross.shape[1]):
        for n in range(len(real)):
            scale = first[row, n] * second[row, n]
            next_real, next_imag = cross[0, row, n] * scale, cross[1, row, n] * scale
            index[n] += imag[n] * next_real - real[n] * next_imag
            real[n], imag[n], total[n] = next_real, next_imag, total[n] + next_real
    # The mean's share telescopes, which saves a pass.
    return index + total / np.float32(cross.shape[1]) * (imag - start)


@kernel
def fold(values: np.ndarray, odd: bool) -> np.ndarray:
    """Return the first half of the rows plus, and minus, their mirror images.

    If ``odd``, the difference comes first.
    """
    n_bins, n_columns = values.shape
    folded = np.empty((2, (n_bins + 1) // 2, n_columns), dtype=np.float32)
    for row in range(folded.shape[1]):
        mirror, sign = n_bins - 1 - row, -ONE if odd else ONE
        share = HALF if mirror == row else ONE
        for n in range(n_columns):
            folded[0, row, n] = share * (values[row, n] + sign * values[mirror, n])
            folded[1, row, n] = share * (values[row, n] - sign * values[mirror, n])
    return folded


@kernel
def resampled_fold(
    tables: np.ndarray,
    terms: np.ndarray,
    odd: bool,
    scale: np.ndarray,
    matrix: np.ndarray,
) -> np.ndarray:
    """Take folded terms to lags, scale each lag, and resample the blocks.

    It is one call because threads wait for the GIL between calls.
    """
    folded = fold(terms, odd)
    curves = np.empty((len(scale), terms.shape[1]), dtype=np.float32)
    for parity in range(2):
        half = np.dot(tables[parity], folded[parity])
        for lag in range(parity, len(scale), 2):
            for n in range(terms.shape[1]):
                curves[lag, n] = scale[lag] * half[lag // 2, n]
    return np.dot(curves, matrix)


@kernel
def invert_roots(values: np.ndarray) -> None:
    """Replace powers by 1/√power, which is finite at 0."""
    flat = values.ravel()
    for n in range(len(flat)):
        flat[n] = ONE / np.sqrt(flat[n] + np.float32(1e-30))


@kernel
def angle(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """Return arctan2(imag, real), which NumPy vectorises on few processors."""
    angles, xs, ys = np.empty(real.size, np.float32), real.ravel(), imag.ravel()
    for n in range(len(angles)):
        x, y = xs[n], ys[n]
        ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + TINY)
        series = ZERO
        for coefficient in _ARCTAN:
            series = series * ratio * ratio + coefficient
        value = ratio * series
        value = HALF * _PI - value if abs(y) > abs(x) else value
        value = _PI - value if x < 0 else value
        angles[n] = -value if y < 0 else value
    return angles.reshape(real.shape)
