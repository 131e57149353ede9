"""The compiled loops on either side of the matrix products.

Complex arrays are (real/imaginary, rows, columns) in single precision, so that each
inner loop runs over contiguous values and vectorises. X and Y are the Fourier
coefficients of two channels, and k is a frequency bin. Segments are resampled in
blocks, and are ordered so that column ``j * n_blocks + n`` is segment j of block n. A
resample is a column of the resampling matrix, whose column 0 is the estimate itself.

A plain function makes the arrays that its kernel fills, which saves compile time.
Importing this module loads Numba, so its users import it on first use.
"""

import numpy as np

from .._utils.compiling import kernel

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


def in_blocks(values: np.ndarray, block_size: int) -> np.ndarray:
    """View (2, bins, segments) as (2, bins, segments of a block, blocks)."""
    return values.reshape(2, values.shape[1], block_size, -1)


def cross_products(
    x: np.ndarray, y: np.ndarray, first: int, count: int, block_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sum the cross-spectrum's terms S(k) = conj X(k) · Y(k) within each block.

    Parameters
    ----------
    x, y : ndarray, shape (2, all bins, segments)
        X and Y.
    first, count : int
        The band's first bin, and its number of bins.
    block_size : int
        The segments in a block.

    Returns
    -------
    terms : ndarray, shape (2, bins, blocks)
        Σ S over each block's segments.
    squares : ndarray, shape (bins,)
        Σ (Im S)² over all segments.
    """
    xs, ys = in_blocks(x, block_size), in_blocks(y, block_size)
    terms = np.empty((2, count, xs.shape[3]), np.float32)
    squares = np.empty(count, np.float32)
    _cross_products(xs, ys, first, terms, squares)
    return terms, squares


@kernel
def _cross_products(
    xs: np.ndarray, ys: np.ndarray, first: int, terms: np.ndarray, squares: np.ndarray
) -> None:
    """Fill ``terms`` and ``squares`` for `cross_products`."""
    block_size, n_blocks = xs.shape[2], xs.shape[3]
    for row in range(len(squares)):
        k, total = first + row, ZERO
        real_sums, imag_sums = terms[0, row], terms[1, row]
        clear(real_sums)
        clear(imag_sums)
        for j in range(block_size):
            for n in range(n_blocks):
                x_real, x_imag = xs[0, k, j, n], xs[1, k, j, n]
                y_real, y_imag = ys[0, k, j, n], ys[1, k, j, n]
                imag = x_real * y_imag - x_imag * y_real
                real_sums[n] += x_real * y_real + x_imag * y_imag
                imag_sums[n] += imag
                total += imag * imag
        squares[row] = total


@kernel
def clear(values: np.ndarray) -> None:
    """Set a row to zero. A slice assignment would take longer to compile."""
    for n in range(len(values)):
        values[n] = 0


def cross_sums(
    x: np.ndarray,
    y: np.ndarray,
    first: int,
    count: int,
    block_size: int,
    n_parts: int,
) -> np.ndarray:
    """Sum the terms S(k) = conj X(k) · Y(k) over the recording, and over its parts.

    Parameters
    ----------
    x, y : ndarray, shape (2, all bins, segments)
        X and Y.
    first, count : int
        The band's first bin, and its number of bins.
    block_size : int
        The segments in a block.
    n_parts : int
        The number of parts: runs of blocks that are as equal as they can be.

    Returns
    -------
    ndarray, shape (2 + parts, bins)
        Σ Re S and Σ (Im S)² over all segments, and then Σ Im S over each part.
    """
    xs, ys = in_blocks(x, block_size), in_blocks(y, block_size)
    sums = np.empty((2 + n_parts, count), np.float32)
    _cross_sums(xs, ys, first, np.empty(xs.shape[3], np.float32), sums)
    return sums


@kernel
def _cross_sums(
    xs: np.ndarray, ys: np.ndarray, first: int, lagged: np.ndarray, sums: np.ndarray
) -> None:
    """Fill ``sums`` for `cross_sums`. ``lagged`` is room for each block's Σ Im S."""
    block_size, n_blocks, n_parts = xs.shape[2], xs.shape[3], len(sums) - 2
    for row in range(sums.shape[1]):
        k, real, squares = first + row, ZERO, ZERO
        clear(lagged)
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
            start = part * n_blocks // n_parts
            total = ZERO
            for n in range((part + 1) * n_blocks // n_parts - start):
                total += lagged[np.uint64(start + n)]
            sums[2 + part, row] = total


def probed_terms(
    x: np.ndarray, y: np.ndarray, first: int, block_size: int, probes: np.ndarray
) -> np.ndarray:
    """Project each block's imaginary cross-spectrum on some functions of frequency.

    Parameters
    ----------
    x, y : ndarray, shape (2, all bins, segments)
        X and Y.
    first : int
        The band's first bin.
    block_size : int
        The segments in a block.
    probes : ndarray, shape (probes, bins)
        The functions p(k).

    Returns
    -------
    ndarray, shape (probes, blocks)
        Σ p(k) · Im(conj X(k) · Y(k)), over the band and each block's segments.
    """
    xs, ys = in_blocks(x, block_size), in_blocks(y, block_size)
    sums = np.empty((len(probes), xs.shape[3]), np.float32)
    _probed_terms(xs, ys, first, probes, np.empty(xs.shape[3], np.float32), sums)
    return sums


@kernel
def _probed_terms(
    xs: np.ndarray,
    ys: np.ndarray,
    first: int,
    probes: np.ndarray,
    lagged: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill ``sums`` for `probed_terms`. ``lagged`` is room for each block's Σ Im S."""
    block_size, n_blocks = xs.shape[2], xs.shape[3]
    for probe in range(len(probes)):
        clear(sums[probe])
    for row in range(probes.shape[1]):
        k = first + row
        clear(lagged)
        for j in range(block_size):
            for n in range(n_blocks):
                x_real, x_imag = xs[0, k, j, n], xs[1, k, j, n]
                lagged[n] += x_real * ys[1, k, j, n] - x_imag * ys[0, k, j, n]
        for probe in range(len(probes)):
            weight = probes[probe, row]
            if weight != 0:
                for n in range(n_blocks):
                    sums[probe, n] += weight * lagged[n]


def sum_at(
    values: np.ndarray, first: int, wave: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Take each resample's spectrum to one lag of its own.

    Parameters
    ----------
    values : ndarray, shape (bins, resamples)
        The real or the imaginary part v(k) of the spectra.
    first : int
        The band's first bin.
    wave : ndarray, shape (period,)
        One cycle of a cosine or a sine.
    steps : ndarray, shape (resamples,)
        Each resample's step, from 0 to below the period.

    Returns
    -------
    ndarray, shape (resamples,)
        Σ v(k) · wave(k · step mod period), over the band.
    """
    total = np.empty(values.shape[1], values.dtype)
    _sum_at(values, first, wave, steps, np.empty(len(steps), np.int64), total)
    return total


@kernel
def _sum_at(
    values: np.ndarray,
    first: int,
    wave: np.ndarray,
    steps: np.ndarray,
    ticks: np.ndarray,
    total: np.ndarray,
) -> None:
    """Fill ``total`` for `sum_at`. ``ticks`` is room for the places in the wave."""
    period = len(wave)
    for n in range(len(total)):
        total[n], ticks[n] = 0, first * steps[n] % period
    for row in range(values.shape[0]):
        for n in range(values.shape[1]):
            total[n] += values[row, n] * wave[np.uint64(ticks[n])]
            tick = ticks[n] + steps[n]
            ticks[n] = tick - period if tick >= period else tick


@kernel
def rescale(values: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Multiply complex values by two real arrays, in place: v ← v · a · b.

    Parameters
    ----------
    values : ndarray, shape (2, bins, resamples)
        The values v, such as a cross-spectrum.
    first, second : ndarray, shape (bins, resamples)
        The factors a and b, such as each channel's inverse amplitude.
    """
    for row in range(values.shape[1]):
        for n in range(values.shape[2]):
            scale = first[row, n] * second[row, n]
            values[0, row, n] *= scale
            values[1, row, n] *= scale


def power_shares(
    stack: np.ndarray, first: int, count: int, block_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find a channel's power P(k) = Σ |X(k)|², and how the blocks share it.

    The sum is over the segments. For a group, |X|² is the mean over its components.

    Parameters
    ----------
    stack : ndarray, shape (components, 2, all bins, segments)
        X of each component.
    first, count : int
        The band's first bin, and its number of bins.
    block_size : int
        The segments in a block.

    Returns
    -------
    scale : ndarray, shape (bins,)
        1/√P, which is finite at 0.
    shares : ndarray, shape (bins, blocks)
        Each block's Σ |X|² over P.
    """
    parts = stack.reshape(2 * len(stack), stack.shape[2], block_size, -1)
    scale = np.empty(count, np.float32)
    shares = np.empty((count, parts.shape[3]), np.float32)
    _power_shares(parts, first, scale, shares)
    return scale, shares


@kernel
def _power_shares(
    parts: np.ndarray, first: int, scale: np.ndarray, shares: np.ndarray
) -> None:
    """Fill the results of `power_shares`, from all real and imaginary parts."""
    block_size, n_blocks = parts.shape[2], parts.shape[3]
    for row in range(len(scale)):
        k, total = first + row, np.float32(1e-30)
        clear(shares[row])
        for part in range(len(parts)):
            for j in range(block_size):
                for n in range(n_blocks):
                    square = parts[part, k, j, n] * parts[part, k, j, n]
                    shares[row, n] += square
                    total += square
        for n in range(n_blocks):
            shares[row, n] /= total
        scale[row] = np.sqrt(len(parts) // 2 / total)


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
    """Return each block's terms of the two spectra that the adaptive method reads.

    Let S be a block's Σ conj X · Y, and p and q its shares of the two channels' powers.
    To first order, the block adds to the real coherency Re C its own Re S, less what
    its shares of the powers account for:

        r(k) = N · (Re S - ((p + q) / 2 - 1 / blocks) · Σ Re S) / √(Σ|X|² Σ|Y|²),

    with sums over the whole recording. Mixing alone gives a level and a trend, so

        Z(k) = r(k) - a - b · t(k),

    where a and b are fitted over the bins by least squares with the weights w(k).

    Parameters
    ----------
    x, y : ndarray, shape (2, all bins, segments)
        X and Y.
    x_power, y_power : tuple of ndarray
        The result of `power_shares` for each channel, in the same band.
    first : int
        The band's first bin.
    block_size, n_segments : int
        The segments in a block, and their number N in all.
    of_real, trend, of_lagged : ndarray, shape (bins,)
        The weights w, the trend t, and the factor that takes Im S to g·z.

    Returns
    -------
    ndarray, shape (2, bins, blocks)
        The terms of w·Z, and those of g·z.
    """
    xs, ys = in_blocks(x, block_size), in_blocks(y, block_size)
    terms = np.empty((2, len(trend), xs.shape[3]), np.float32)
    squares = np.empty(len(trend), np.float32)
    fit = np.empty((2, xs.shape[3]), np.float32)
    weights = of_real, trend, of_lagged
    _weighted_terms(
        xs, ys, *x_power, *y_power, first, n_segments, *weights, squares, fit, terms
    )
    return terms


@kernel
def _weighted_terms(
    xs: np.ndarray,
    ys: np.ndarray,
    x_scale: np.ndarray,
    x_shares: np.ndarray,
    y_scale: np.ndarray,
    y_shares: np.ndarray,
    first: int,
    n_segments: int,
    of_real: np.ndarray,
    trend: np.ndarray,
    of_lagged: np.ndarray,
    squares: np.ndarray,
    fit: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Fill ``terms`` for `weighted_terms`. ``fit`` is room for each block's a and b."""
    _cross_products(xs, ys, first, terms, squares)
    real, n_blocks = terms[0], terms.shape[2]
    total, moment = TINY, ZERO
    for row, weight in enumerate(of_real):
        total, moment = total + weight, moment + weight * trend[row]
    middle, spread = moment / total, np.float32(1e-12) * total
    for row, weight in enumerate(of_real):
        spread += weight * (trend[row] - middle) * (trend[row] - middle)
    level, slope = fit[0], fit[1]
    clear(level)
    clear(slope)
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


def resampled_at(
    terms: np.ndarray,
    resamples: np.ndarray,
    first: int,
    wave: np.ndarray,
    steps: np.ndarray,
    factors: np.ndarray,
) -> np.ndarray:
    """Resample the blocks, and take each resample to one lag of its own.

    Resamples mostly agree on a few steps, so the blocks go to those lags first.

    Parameters
    ----------
    terms : ndarray, shape (bins, blocks)
        Each block's terms v(k, b) of a real spectrum.
    resamples : ndarray, shape (resamples, blocks)
        The transposed resampling matrix W.
    first : int
        The band's first bin.
    wave : ndarray, shape (period,)
        One cycle of a cosine or a sine.
    steps : ndarray, shape (resamples,)
        Each resample's step, from 0 on.
    factors : ndarray, shape (lags, resamples)
        A factor f for each step from 0 on, and each resample.

    Returns
    -------
    ndarray, shape (resamples,)
        f(step, n) · Σ W(n, b) · v(k, b) · wave(k · step mod period) for resample n,
        summed over the bins k and the blocks b.
    """
    most = min(len(steps), len(factors))
    places = np.empty(len(factors), np.int64)
    table = np.empty((most, len(terms)), np.float32)
    by_block = np.empty((most, terms.shape[1]), np.float32)
    sums = np.empty(len(steps), np.float32)
    _resampled_at(
        terms, resamples, first, wave, steps, factors, places, table, by_block, sums
    )
    return sums


@kernel
def _resampled_at(
    terms: np.ndarray,
    resamples: np.ndarray,
    first: int,
    wave: np.ndarray,
    steps: np.ndarray,
    factors: np.ndarray,
    places: np.ndarray,
    table: np.ndarray,
    by_block: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill ``sums`` for `resampled_at`.

    Each distinct step gets a row in ``table`` and ``by_block``. ``places`` is room for
    the number of that row, counted from 1.
    """
    count, period = 0, len(wave)
    for step in range(len(places)):
        places[step] = 0
    for n in range(len(steps)):
        if not places[steps[n]]:
            places[steps[n]] = count = count + 1
    for step in range(len(places)):
        place, tick = places[step], first * step % period
        for k in range(len(terms) if place else 0):
            table[place - 1, k] = wave[np.uint64(tick)]
            tick = tick + step - period if tick + step >= period else tick + step
    np.dot(table[:count], terms, by_block[:count])
    for n in range(len(steps)):
        row, total = places[steps[n]] - 1, ZERO
        for block in range(terms.shape[1]):
            total += by_block[row, block] * resamples[n, block]
        sums[n] = total * factors[steps[n], n]


def centred_slope_index(
    cross: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Return the phase slope index (Nolte et al., 2008) of the centred coherency.

    With the coherency C, and Z = C - the mean of Re C over the bins,

        Ψ = -Σ Im(conj Z(k) · Z(k + 1)).

    Parameters
    ----------
    cross : ndarray, shape (2, bins, resamples)
        The cross-spectrum.
    first, second : ndarray, shape (bins, resamples)
        Each channel's inverse amplitude. The product of the three arguments is C.

    Returns
    -------
    ndarray, shape (resamples,)
        Ψ, which is positive if the second channel follows the first.
    """
    index = np.empty(cross.shape[2], np.float32)
    running = np.empty((4, len(index)), np.float32)
    _centred_slope_index(cross, first, second, running, index)
    return index


@kernel
def _centred_slope_index(
    cross: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    running: np.ndarray,
    index: np.ndarray,
) -> None:
    """Fill ``index`` for `centred_slope_index`.

    ``running`` is room for Re C and Im C of a bin, Σ Re C, and Im C of the first bin.
    """
    real, imag, total, start = running[0], running[1], running[2], running[3]
    for n in range(len(index)):
        real[n] = total[n] = first[0, n] * second[0, n] * cross[0, 0, n]
        imag[n] = start[n] = cross[1, 0, n] * first[0, n] * second[0, n]
        index[n] = 0
    for row in range(1, cross.shape[1]):
        for n in range(len(index)):
            scale = first[row, n] * second[row, n]
            next_real, next_imag = cross[0, row, n] * scale, cross[1, row, n] * scale
            index[n] += imag[n] * next_real - real[n] * next_imag
            real[n], imag[n], total[n] = next_real, next_imag, total[n] + next_real
    # The mean's share telescopes, which saves a pass.
    for n in range(len(index)):
        index[n] += total[n] / np.float32(cross.shape[1]) * (imag[n] - start[n])


def fold(values: np.ndarray, odd: bool) -> np.ndarray:
    """Split a spectrum into its symmetric and antisymmetric halves about the middle.

    In a band that is symmetric about half the Nyquist frequency, the even lags need
    only one of them and the odd lags the other, which halves the work.

    Parameters
    ----------
    values : ndarray, shape (bins, columns)
        The spectrum v.
    odd : bool
        Whether the difference comes first, as a sum of sines needs it.

    Returns
    -------
    ndarray, shape (2, (bins + 1) // 2, columns)
        v(k) + v(k') and v(k) - v(k'), where k' is the mirror image of k. A middle bin
        is its own mirror image, and is halved.
    """
    folded = _empty_folded(values)
    _fold(values, odd, folded)
    return folded


def _empty_folded(values: np.ndarray) -> np.ndarray:
    return np.empty((2, (len(values) + 1) // 2, values.shape[1]), np.float32)


@kernel
def _fold(values: np.ndarray, odd: bool, folded: np.ndarray) -> None:
    """Fill ``folded`` for `fold`."""
    n_bins, n_columns = values.shape
    for row in range(folded.shape[1]):
        mirror, sign = n_bins - 1 - row, -ONE if odd else ONE
        share = HALF if mirror == row else ONE
        for n in range(n_columns):
            folded[0, row, n] = share * (values[row, n] + sign * values[mirror, n])
            folded[1, row, n] = share * (values[row, n] - sign * values[mirror, n])


def resampled_fold(
    tables: np.ndarray,
    terms: np.ndarray,
    odd: bool,
    scale: np.ndarray,
    matrix: np.ndarray,
) -> np.ndarray:
    """Take each block's terms to lags, scale each lag, and resample the blocks.

    It is one kernel because threads wait for the GIL between calls.

    Parameters
    ----------
    tables : ndarray, shape (2, at least half the lags, (bins + 1) // 2)
        The cosines or sines T(ρ, k) in the first half of the band, at the even lags and
        at the odd ones.
    terms : ndarray, shape (bins, blocks)
        Each block's terms v(k, b), in a band that `fold` applies to.
    odd : bool
        Whether the tables hold sines.
    scale : ndarray, shape (lags,)
        The factor s(ρ).
    matrix : ndarray, shape (blocks, resamples)
        The resampling matrix W.

    Returns
    -------
    ndarray, shape (lags, resamples)
        s(ρ) · Σ T(ρ, k) · v(k, b) · W(b, n) for resample n, summed over the whole band
        and the blocks.
    """
    half = np.empty((tables.shape[1], terms.shape[1]), np.float32)
    by_block = np.empty((len(scale), terms.shape[1]), np.float32)
    curves = np.empty((len(scale), matrix.shape[1]), np.float32)
    folded = _empty_folded(terms)
    _resampled_fold(tables, terms, odd, scale, matrix, folded, half, by_block, curves)
    return curves


@kernel
def _resampled_fold(
    tables: np.ndarray,
    terms: np.ndarray,
    odd: bool,
    scale: np.ndarray,
    matrix: np.ndarray,
    folded: np.ndarray,
    half: np.ndarray,
    by_block: np.ndarray,
    curves: np.ndarray,
) -> None:
    """Fill ``curves`` for `resampled_fold`.

    ``half`` is room for every other lag of the blocks' curves, ``by_block`` for all.
    """
    _fold(terms, odd, folded)
    for parity in range(len(tables)):
        np.dot(tables[parity], folded[parity], half)
        for lag in range(parity, len(scale), 2):
            for n in range(terms.shape[1]):
                by_block[lag, n] = scale[lag] * half[lag // 2, n]
    np.dot(by_block, matrix, curves)


def invert_roots(values: np.ndarray) -> None:
    """Replace each power P by 1/√P, which is kept finite at 0.

    Parameters
    ----------
    values : ndarray, shape (bins, resamples)
        The powers, contiguous in memory, which are overwritten.
    """
    _invert_roots(values.ravel())


@kernel
def _invert_roots(flat: np.ndarray) -> None:
    """Compute `invert_roots`, in one loop over all values."""
    for n in range(len(flat)):
        flat[n] = ONE / np.sqrt(flat[n] + np.float32(1e-30))


def angle(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """Return arctan2(imag, real), which NumPy vectorises on few processors.

    A polynomial (Abramowitz and Stegun, 4.4.49) gives the angle up to π/4, and the
    symmetries of the circle give the rest.

    Parameters
    ----------
    real, imag : ndarray
        The parts of complex values, both of one shape.

    Returns
    -------
    ndarray
        The angles in [-π, π], in that shape. That of 0 is 0.
    """
    angles = np.empty(real.size, np.float32)
    _angle(real.ravel(), imag.ravel(), angles)
    return angles.reshape(real.shape)


@kernel
def _angle(xs: np.ndarray, ys: np.ndarray, angles: np.ndarray) -> None:
    """Fill ``angles`` for `angle`."""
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
