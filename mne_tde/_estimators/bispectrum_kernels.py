"""The compiled loops over the bispectral plane. Importing this loads Numba.

The arrays are laid out as in ``kernels``. A triad is three signed bins that sum to
zero, and a negative bin stands for the conjugate: X(-k) = conj X(k).
"""

import numpy as np

from .._utils.compiling import kernel
from .kernels import HALF, ONE, TINY, clear, in_blocks


def triple_products(
    x: np.ndarray, y: np.ndarray, bins: np.ndarray, antisymmetric: bool, block_size: int
) -> np.ndarray:
    """Sum the terms of a cross-bispectrum within each block (Jurhar et al., 2025).

    A segment's term of B_xyx is X(k1) Y(k2) X(k3). That of B_xyx - B_yxx, in which
    mixed noise cancels, is [X(k1) Y(k2) - Y(k1) X(k2)] X(k3).

    Parameters
    ----------
    x, y : ndarray, shape (2, all bins, segments)
        X and Y.
    bins : ndarray, shape (3, triads)
        The signed bins k1, k2 and k3.
    antisymmetric : bool
        Whether to form B_xyx - B_yxx.
    block_size : int
        The segments in a block.

    Returns
    -------
    ndarray, shape (2, triads, blocks)
        The sum of the terms over each block's segments.
    """
    xs, ys = in_blocks(x, block_size), in_blocks(y, block_size)
    terms = np.empty((2, bins.shape[1], xs.shape[3]), np.float32)
    _triple_products(xs, ys, bins, antisymmetric, terms)
    return terms


@kernel
def _triple_products(
    xs: np.ndarray,
    ys: np.ndarray,
    bins: np.ndarray,
    antisymmetric: bool,
    terms: np.ndarray,
) -> None:
    """Fill ``terms`` for `triple_products`."""
    block_size, n_blocks = xs.shape[2], xs.shape[3]
    for row in range(bins.shape[1]):
        k1, k2, k3 = abs(bins[0, row]), abs(bins[1, row]), abs(bins[2, row])
        s1 = ONE if bins[0, row] > 0 else -ONE
        s2 = ONE if bins[1, row] > 0 else -ONE
        s3 = ONE if bins[2, row] > 0 else -ONE
        clear(terms[0, row])
        clear(terms[1, row])
        for j in range(block_size):
            for n in range(n_blocks):
                x1_real, x1_imag = xs[0, k1, j, n], s1 * xs[1, k1, j, n]
                y2_real, y2_imag = ys[0, k2, j, n], s2 * ys[1, k2, j, n]
                real = x1_real * y2_real - x1_imag * y2_imag
                imag = x1_real * y2_imag + x1_imag * y2_real
                if antisymmetric:
                    y1_real, y1_imag = ys[0, k1, j, n], s1 * ys[1, k1, j, n]
                    x2_real, x2_imag = xs[0, k2, j, n], s2 * xs[1, k2, j, n]
                    real -= y1_real * x2_real - y1_imag * x2_imag
                    imag -= y1_real * x2_imag + y1_imag * x2_real
                x3_real, x3_imag = xs[0, k3, j, n], s3 * xs[1, k3, j, n]
                terms[0, row, n] += real * x3_real - imag * x3_imag
                terms[1, row, n] += real * x3_imag + imag * x3_real


@kernel
def invert(values: np.ndarray, share: np.ndarray, keep_size: bool) -> None:
    """Replace B by share / B, or by share / unit(B). A zero stays zero.

    Parameters
    ----------
    values : ndarray, shape (2, triads, resamples)
        The auto-bispectrum B, which is overwritten.
    share : ndarray, shape (triads,)
        Each triad's weight.
    keep_size : bool
        Whether to divide by B, or else by unit(B), where unit(B) = B / |B|.
    """
    for row in range(values.shape[1]):
        weight = share[row]
        for n in range(values.shape[2]):
            real, imag = values[0, row, n], values[1, row, n]
            inverse = ONE / np.sqrt(real * real + imag * imag + TINY)
            scale = weight * inverse * (inverse if keep_size else ONE)
            values[0, row, n], values[1, row, n] = real * scale, -imag * scale


@kernel
def invert_root(values: np.ndarray, share: np.ndarray, keep_size: bool) -> None:
    """Replace B by share / √B, or by share / √unit(B), with the principal root.

    Parameters
    ----------
    values : ndarray, shape (2, triads, resamples)
        The auto-bispectrum B, which is overwritten.
    share : ndarray, shape (triads,)
        Each triad's weight.
    keep_size : bool
        Whether to divide by √B, or else by √unit(B), where unit(B) = B / |B|.
    """
    for row in range(values.shape[1]):
        weight = share[row]
        for n in range(values.shape[2]):
            real, imag = values[0, row, n], values[1, row, n]
            size = np.sqrt(real * real + imag * imag + TINY)
            # The half-angle formulas, in the form that does not cancel.
            larger = np.sqrt(HALF + HALF * abs(real) / size)
            smaller = HALF * abs(imag) / (size * larger)
            scale = weight / np.sqrt(size) if keep_size else weight
            sine = smaller if real >= 0 else larger
            values[0, row, n] = scale * (larger if real >= 0 else smaller)
            values[1, row, n] = scale * (-sine if imag >= 0 else sine)


def add_points(
    total: np.ndarray,
    slots: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    minus: np.ndarray,
    factor: np.ndarray,
    normalise: bool,
) -> None:
    """Add points of the bispectral plane to the spectrum of the hologram.

    A point is I = A · G, or unit(A) · G with unit(A) = A / |A| (Jurhar et al., 2025).
    By symmetry, one triad stands for several points, each of which has a slot.

    Parameters
    ----------
    total : ndarray, shape (2, bins, resamples)
        The spectrum, which is added to in place.
    slots : ndarray, shape (slots, triads)
        Where I goes: to row ``abs(slot) - 1``, and conjugated if the slot is negative.
    times : ndarray, shape (slots,)
        The multiple of I that each slot gets.
    values, minus : ndarray, shape (2, triads, resamples)
        The cross-bispectrum A is ``values``, less ``minus`` unless that is empty.
    factor : ndarray, shape (2, triads, resamples)
        G, which comes from the auto-bispectra.
    normalise : bool
        Whether to use unit(A).
    """
    point = np.empty((2, values.shape[2]), np.float32)
    _add_points(total, slots, times, values, minus, factor, normalise, point)


@kernel
def _add_points(
    total: np.ndarray,
    slots: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    minus: np.ndarray,
    factor: np.ndarray,
    normalise: bool,
    point: np.ndarray,
) -> None:
    """Add to ``total`` for `add_points`. ``point`` is room for one triad's I."""
    n_columns, subtract = values.shape[2], minus.size > 0
    for row in range(values.shape[1]):
        for n in range(n_columns):
            real, imag = values[0, row, n], values[1, row, n]
            if subtract:
                real, imag = real - minus[0, row, n], imag - minus[1, row, n]
            if normalise:
                inverse = ONE / np.sqrt(real * real + imag * imag + TINY)
                real, imag = real * inverse, imag * inverse
            point[0, n] = real * factor[0, row, n] - imag * factor[1, row, n]
            point[1, n] = real * factor[1, row, n] + imag * factor[0, row, n]
        for j in range(len(times)):
            index = abs(slots[j, row]) - 1
            for part in range(len(point)):
                scale = -times[j] if part == 1 and slots[j, row] < 0 else times[j]
                for n in range(n_columns):
                    total[part, index, n] += scale * point[part, n]
