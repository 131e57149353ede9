"""The compiled loops that search curves for their tops. Importing this loads Numba.

A step is a signed index on the grid of lags. ``Curves`` holds each resample's curve as

    c(±step) = even(step) ± odd(step),    for step ≥ 0,

where ``even`` and ``odd`` are (lags, resamples), and a part that it lacks has no rows.
Resample 0 is the estimate itself.
"""

from typing import Any

import numpy as np

from .._utils.compiling import kernel
from .kernels import ZERO


@kernel
def curve_at(even: np.ndarray, odd: np.ndarray, step: int, column: int) -> Any:
    """Return c(step) = even(|step|) + sign(step) · odd(|step|) of one resample.

    Parameters
    ----------
    even, odd : ndarray, shape (lags, resamples)
        The even and odd parts of the curves.
    step : int
        The lag.
    column : int
        The resample.

    Returns
    -------
    float
        The value of the curve.
    """
    value = odd[abs(step), column] if len(odd) else ZERO
    value = -value if step < 0 else value
    return even[abs(step), column] + value if len(even) else value


def largest(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the largest absolute value in each column.

    Parameters
    ----------
    values : ndarray, shape (lags, resamples)
        The curves c.

    Returns
    -------
    rows : ndarray, shape (resamples,)
        argmax |c|, which is the first row of any that tie.
    sizes : ndarray, shape (resamples,)
        max |c|.
    """
    # Rows as wide as the values let the loop handle twice as many at a time.
    rows = np.empty(values.shape[1], np.int32)
    sizes = np.empty(values.shape[1], np.float32)
    _largest(values, rows, sizes)
    return rows.astype(np.int64), sizes


@kernel
def _largest(values: np.ndarray, rows: np.ndarray, sizes: np.ndarray) -> None:
    """Fill ``rows`` and ``sizes`` for `largest`."""
    for n in range(values.shape[1]):
        rows[n], sizes[n] = 0, 0
    for row in range(values.shape[0]):
        for n in range(values.shape[1]):
            size = abs(values[row, n])
            rows[n] = np.int32(row) if size > sizes[n] else rows[n]
            sizes[n] = max(size, sizes[n])


def highest_of_both(even: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Find the step of the largest |c| on either side of lag 0, in each column.

    The larger of |c(ρ)| and |c(-ρ)| is |even| + |odd|.

    Parameters
    ----------
    even, odd : ndarray, shape (lags, resamples)
        The even and odd parts of the curves.

    Returns
    -------
    ndarray, shape (resamples,)
        argmax |c|, which is the nearest to lag 0 of any that tie.
    """
    steps = np.zeros(even.shape[1], np.int32)
    _highest_of_both(even, odd, np.zeros(len(steps), np.float32), steps)
    return steps.astype(np.int64)


@kernel
def _highest_of_both(
    even: np.ndarray, odd: np.ndarray, sizes: np.ndarray, steps: np.ndarray
) -> None:
    """Fill ``steps`` for `highest_of_both`. It and ``sizes`` start as zeros."""
    for row in range(even.shape[0]):
        for n in range(even.shape[1]):
            size = abs(even[row, n]) + abs(odd[row, n])
            step = np.int32(row if (even[row, n] < 0) == (odd[row, n] < 0) else -row)
            steps[n] = step if size > sizes[n] else steps[n]
            sizes[n] = max(size, sizes[n])


def signed(distances: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Turn distances from lag 0 into steps.

    Parameters
    ----------
    distances : ndarray, shape (resamples,)
        Each resample's |step|.
    sides : ndarray, shape (resamples,)
        Values whose signs tell the side of lag 0.

    Returns
    -------
    ndarray, shape (resamples,)
        distance · sign(side), which is 0 where the side is 0.
    """
    steps = np.empty_like(distances)
    _signed(distances, sides, steps)
    return steps


@kernel
def _signed(distances: np.ndarray, sides: np.ndarray, steps: np.ndarray) -> None:
    """Fill ``steps`` for `signed`."""
    for n in range(len(sides)):
        steps[n] = distances[n] * (np.int64(sides[n] > 0) - np.int64(sides[n] < 0))


def highest_allowed(
    even: np.ndarray,
    odd: np.ndarray,
    low: int,
    high: int,
    polarity: int,
    sides: np.ndarray,
    period: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Find each resample's highest lobe in a range of lags.

    A step is allowed if the curve there has the polarity, and it is on the real side.
    The largest |c| wins among the allowed tops of lobes, failing those among the
    allowed steps, and failing those in the whole range.

    Parameters
    ----------
    even, odd : ndarray, shape (lags, resamples)
        The even and odd parts of the curves.
    low, high : int
        The first and the last step of the range.
    polarity : int
        1 for peaks, -1 for troughs, or 0 for both.
    sides : ndarray, shape (lags, resamples)
        Positive where +step is real and -step its mirror image, and negative for the
        reverse. With no rows, both sides are allowed.
    period : int
        In steps. The mirror image recurs at multiples of it.

    Returns
    -------
    steps : ndarray, shape (resamples,)
        The step that wins.
    is_peak : ndarray, shape (resamples,)
        Whether it is the top of an allowed lobe.
    """
    count = even.shape[1]
    steps, ranks = np.empty(count, np.int64), np.empty(count, np.int64)
    sizes = np.empty(count, np.float32)
    _highest_allowed(even, odd, low, high, polarity, sides, period, sizes, ranks, steps)
    return steps, ranks == 3


@kernel
def _highest_allowed(
    even: np.ndarray,
    odd: np.ndarray,
    low: int,
    high: int,
    polarity: int,
    sides: np.ndarray,
    period: int,
    sizes: np.ndarray,
    ranks: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Fill in the winners' |c|, ranks and steps for `highest_allowed`.

    The rank is 3 for an allowed top, 2 for another allowed step, and else 1.
    """
    last = max(len(even), len(odd)) - 1
    for n in range(len(steps)):
        steps[n], ranks[n], sizes[n] = 0, 0, 0
    for step in range(low, high + 1):
        # Where the range holds one half only, the user has given the direction.
        has_mirror = len(sides) > 0 and (-step - low) % period <= high - low
        for n in range(len(steps)):
            value = curve_at(even, odd, step, n)
            sign, size = np.sign(value), abs(value)
            allowed = polarity == 0 or sign == polarity
            if has_mirror:
                allowed &= sides[abs(step), n] * step > 0
            before = sign * curve_at(even, odd, max(step - 1, -last), n)
            after = sign * curve_at(even, odd, min(step + 1, last), n)
            rank = 1 + allowed + (allowed and size >= max(before, after))
            if rank > ranks[n] or (rank == ranks[n] and size > sizes[n]):
                steps[n], ranks[n], sizes[n] = step, rank, size
