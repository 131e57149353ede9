"""The compiled loops that search curves for their tops. Importing this loads Numba.

``even`` and ``odd`` are the parts of a trace, and one that it lacks has no rows.
"""

from typing import Any

import numpy as np

from .kernels import ZERO, kernel


@kernel
def curve_at(even: np.ndarray, odd: np.ndarray, step: int, column: int) -> Any:
    """Return one weighting's curve at a signed step."""
    value = odd[abs(step), column] if len(odd) else ZERO
    value = -value if step < 0 else value
    return even[abs(step), column] + value if len(even) else value


@kernel
def first_curve(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Return the first weighting's curve, from the most negative lag."""
    last = max(len(even), len(odd)) - 1
    curve = np.empty(2 * last + 1, dtype=np.float32)
    for row in range(len(curve)):
        curve[row] = curve_at(even, odd, row - last, 0)
    return curve


@kernel
def largest(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row of each column's largest size, and that size."""
    rows = np.zeros(values.shape[1], dtype=np.int32)
    sizes = np.zeros(values.shape[1], dtype=np.float32)
    for row in range(values.shape[0]):
        for n in range(values.shape[1]):
            size = abs(values[row, n])
            rows[n] = np.int32(row) if size > sizes[n] else rows[n]
            sizes[n] = max(size, sizes[n])
    return rows.astype(np.int64), sizes


@kernel
def signed(distances: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Return the distances times the signs of their sides."""
    steps = np.empty_like(distances)
    for n, side in enumerate(sides):
        steps[n] = distances[n] * (int(side > 0) - int(side < 0))
    return steps


@kernel
def highest_allowed(
    even: np.ndarray,
    odd: np.ndarray,
    low: int,
    high: int,
    polarity: int,
    sides: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the highest lobe's step, or else the highest lag's, and which it is.

    Lags come first that have the polarity, unless it is 0, and that lie on the side
    which ``sides`` gives, unless it has no rows.
    """
    last, n_columns = max(len(even), len(odd)) - 1, even.shape[1]
    steps, ranks = np.zeros(n_columns, np.int64), np.zeros(n_columns, np.int64)
    is_peak, sizes = np.zeros(n_columns, np.bool_), np.zeros(n_columns, np.float32)
    for step in range(low, high + 1):
        # Where the range holds one half only, the user has given the direction.
        has_mirror = len(sides) > 0 and low <= -step <= high
        for n in range(n_columns):
            value = curve_at(even, odd, step, n)
            sign, size = np.sign(value), abs(value)
            allowed = polarity == 0 or sign == polarity
            if has_mirror:
                allowed &= sides[abs(step), n] * step > 0
            before = sign * curve_at(even, odd, max(step - 1, -last), n)
            after = sign * curve_at(even, odd, min(step + 1, last), n)
            rank = 1 + allowed + (allowed and size >= max(before, after))
            if rank > ranks[n] or (rank == ranks[n] and size > sizes[n]):
                steps[n], ranks[n], sizes[n], is_peak[n] = step, rank, size, rank == 3
    return steps, is_peak
