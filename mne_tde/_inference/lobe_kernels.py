"""The compiled loops that find a curve's lobes. Importing this loads Numba.

A lobe is a peak or trough of a curve, and its top is where |c| is largest. A path is
the run of lobes that one delay gives, and its summit is the top of the highest. Steps,
resamples and the parts ``even`` and ``odd`` of the curves are as in ``curve_kernels``.

Conditions stand in for ``min`` and ``max``, which Numba compiles anew for each type.
"""

from typing import Any

import numpy as np

from .._estimators.curve_kernels import curve_at
from .._utils.compiling import kernel

# Of the highest lobe. Below this lie the ripples that any sharp band edge makes.
MIN_HEIGHT = 0.25
PATH_HEIGHT, _PATH_PROMINENCE = 0.4, 0.25
_N_RIVALS = 48  # Shorter lags, spread evenly over their range
# The estimate's column. For a literal 0, Numba would compile `curve_at` a second time.
_ESTIMATE: Any = np.int64(0)


def lobes_of(
    even: np.ndarray,
    odd: np.ndarray,
    start: int,
    floor: float,
    errors: float,
    half_period: float,
    envelope: np.ndarray,
    oversample: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the lobes of the estimate's curve that stand out, and group them in paths.

    A lobe's height is |c| - floor at its top. It counts if it has a fair share of the
    greatest height and passes `is_clear`. The highest that counts is a summit. So is
    any that is high and prominent, and lies where the envelope of the evidence is high.
    Each lobe belongs to the nearest summit.

    Parameters
    ----------
    even, odd : ndarray, shape (lags, resamples)
        The even and odd parts of the curves.
    start : int
        The first step to search. The search ends at the curves' last.
    floor, errors : float
        As in `is_clear`.
    half_period : float
        Half the period of the curve's oscillation, on the grid of lags.
    envelope : ndarray, shape (whole lags,)
        The envelope of the evidence from lag 0 on, relative to its maximum.
    oversample : int
        The lags of the grid to each whole lag.

    Returns
    -------
    lobes : ndarray, shape (5, lobes)
        Each lobe's top, first step, last step, sign and summit, in the order of steps.
    heights : ndarray, shape (lobes,)
        Each lobe's height.
    """
    n_rows = max(len(even), len(odd)) - start
    curve, heights = np.empty((2, n_rows)), np.empty(n_rows)
    room, lobes = np.empty((3, n_rows), np.int64), np.empty((5, n_rows), np.int64)
    criteria = floor, errors, half_period, envelope, oversample
    count = _lobes_of(even, odd, start, *criteria, curve, room, lobes, heights)
    return lobes[:, :count], heights[:count]


@kernel
def _lobes_of(
    even: np.ndarray,
    odd: np.ndarray,
    start: int,
    floor: float,
    errors: float,
    half_period: float,
    envelope: np.ndarray,
    oversample: int,
    curve: np.ndarray,
    room: np.ndarray,
    lobes: np.ndarray,
    heights: np.ndarray,
) -> int:
    """Fill the start of ``lobes`` and ``heights`` for `lobes_of`; return their number.

    ``curve`` is room for the curve's sizes and signs, from the step ``start`` on.
    ``room`` holds the rows of all tops, those of the lobes that count, and flags.
    """
    sizes, signs, n_rows = curve[0], curve[1], len(heights)
    tops, rows, flags = room[0], room[1], room[2]
    for row in range(n_rows):
        value = curve_at(even, odd, start + row, _ESTIMATE)
        sizes[row], signs[row] = abs(value) - floor, np.sign(value)
    n_tops, highest = _tops(sizes, signs, half_period, flags, tops), 0.0
    for index in range(n_tops):
        size = sizes[tops[index]]
        highest = size if size > highest else highest
    count, best = 0, 0.0
    for index in range(n_tops):
        top = tops[index]
        is_high = sizes[top] >= MIN_HEIGHT * highest
        if is_high and is_clear(even, odd, start + top, floor, errors):
            rows[count], count = top, count + 1
            best = sizes[top] if sizes[top] > best else best
    is_summit = flags
    for index in range(count):
        top = rows[index]
        # A harmonic of the phase can be as high, but the evidence has no hump there.
        is_summit[index] = sizes[top] == best or (
            sizes[top] >= PATH_HEIGHT * best
            and _depth(sizes, tops, n_tops, top, half_period) >= _PATH_PROMINENCE * best
            and _between(envelope, abs(start + top) / oversample) >= PATH_HEIGHT
        )
    for index in range(count):
        top, summit = rows[index], 2 * n_rows
        for other in range(count):
            if is_summit[other] and abs(rows[other] - top) < abs(summit - top):
                summit = rows[other]
        before = rows[index - 1] if index else 0
        after = rows[index + 1] if index + 1 < count else n_rows - 1
        lobes[0, index] = start + top
        lobes[1, index] = start + _end(sizes, signs, top, before)
        lobes[2, index] = start + _end(sizes, signs, top, after)
        lobes[3, index], lobes[4, index] = signs[top], start + summit
        heights[index] = sizes[top]
    return count


@kernel
def _tops(
    sizes: np.ndarray,
    signs: np.ndarray,
    half_period: float,
    is_ripple: np.ndarray,
    tops: np.ndarray,
) -> int:
    """Find the tops of all peaks and troughs that rise above the floor.

    Two of one sign that are closer than half a period are ripples on one lobe, and only
    the higher is kept.

    Parameters
    ----------
    sizes, signs : ndarray, shape (rows,)
        |c| - floor, and the sign of c.
    half_period : float
        Half the period of the curve's oscillation, in rows.
    is_ripple : ndarray, shape (rows,)
        Room for flags.
    tops : ndarray, shape (rows,)
        Its start is filled with the rows of the tops, in order.

    Returns
    -------
    int
        The number of tops.
    """
    count = n_tops = 0
    for row in range(len(sizes)):
        is_top = sizes[row] > 0
        for other in (row - (row > 0), row + (row + 1 < len(sizes))):
            is_top &= signs[other] != signs[row] or sizes[other] <= sizes[row]
        tops[count], is_ripple[count], count = row, False, count + is_top
    for first in range(count):
        for second in range(first + 1, count):
            left, right = tops[first], tops[second]
            if right - left >= half_period and right - left >= 2:
                break
            if signs[left] == signs[right]:
                is_ripple[first if sizes[left] < sizes[right] else second] = True
        if not is_ripple[first]:
            tops[n_tops], n_tops = tops[first], n_tops + 1
    return n_tops


@kernel
def _depth(
    sizes: np.ndarray, tops: np.ndarray, n_tops: int, top: int, half_period: float
) -> float:
    """Return a top's prominence: how far the envelope falls on the way to a higher one.

    The tops outline the envelope. Between two that are over a period apart, it falls
    with the curve.

    Parameters
    ----------
    sizes : ndarray, shape (rows,)
        |c| - floor.
    tops : ndarray, shape (rows,)
        The rows of the tops, as `_tops` fills them.
    n_tops, top : int
        The number of tops, and the row of the one to measure.
    half_period : float
        Half the period of the curve's oscillation, in rows.

    Returns
    -------
    float
        The smaller fall of the two directions, and at most the top's whole height.
    """
    own, valley, index = sizes[top], 0.0, 0
    while tops[index] != top:
        index += 1
    for direction in (-1, 1):
        at, lowest = index, own
        while 0 <= at + direction < n_tops:
            here, there = tops[at], tops[at + direction]
            if abs(there - here) > 2 * half_period:
                for row in range(here, there, direction):
                    lowest = sizes[row] if sizes[row] < lowest else lowest
            if sizes[there] > own:
                valley = lowest if lowest > valley else valley
                break
            lowest = sizes[there] if sizes[there] < lowest else lowest
            at += direction
    return own - valley


@kernel
def _end(sizes: np.ndarray, signs: np.ndarray, top: int, limit: int) -> int:
    """Find where a lobe ends on one side of its top.

    Parameters
    ----------
    sizes, signs : ndarray, shape (rows,)
        |c| - floor, and the sign of c.
    top, limit : int
        The row of the top, and the last row to look at, on either side of it.

    Returns
    -------
    int
        The last row before the curve changes sign or meets its floor, or else the row
        of the lowest size up to the limit.
    """
    end, direction = top, 1 if limit > top else -1
    for row in range(top + direction, limit + direction, direction):
        # A curve of sizes never changes sign, but falls to its floor.
        if signs[row] != signs[top] or sizes[row] <= 0:
            return row - direction
        end = row if sizes[row] < sizes[end] else end
    return end


@kernel
def _between(values: np.ndarray, place: float) -> float:
    """Interpolate linearly: v(i + f) = v(i) + f · (v(i + 1) - v(i)), for 0 ≤ f < 1.

    Parameters
    ----------
    values : ndarray, shape (n,)
        The values v at 0, 1, and so on.
    place : float
        Where to read them, from 0 on.

    Returns
    -------
    float
        The value there, or the last value beyond the end.
    """
    last = len(values) - 1
    below = np.int64(place) if place < last else last
    above = below + (below < last)
    return values[below] + (place - below) * (values[above] - values[below])


@kernel
def is_clear(
    even: np.ndarray, odd: np.ndarray, step: int, floor: float, errors: float
) -> bool:
    """Tell whether the estimate's curve stands out from its noise at one lag.

    Parameters
    ----------
    even, odd : ndarray, shape (lags, resamples)
        The even and odd parts of the curves.
    step : int
        The lag.
    floor : float
        The level that noise gives a curve of sizes, or 0 for a signed curve.
    errors : float
        The number of standard errors to exceed.

    Returns
    -------
    bool
        Whether |c| - floor > errors · σ, where σ is the standard deviation of c over
        the resamples.
    """
    first, count = curve_at(even, odd, step, _ESTIMATE), even.shape[1]
    total = squares = 0.0
    for n in range(count):
        change = curve_at(even, odd, step, n) - first
        total, squares = total + change, squares + change * change
    mean = total / count
    variance = squares / count - mean * mean
    return abs(first) - floor > errors * np.sqrt(variance if variance > 0 else 0.0)


def top_between(
    even: np.ndarray,
    odd: np.ndarray,
    first: int,
    last: int,
    sign: int,
    sides: np.ndarray,
) -> np.ndarray:
    """Find the top of one lobe in each resample.

    Parameters
    ----------
    even, odd : ndarray, shape (lags, resamples)
        The even and odd parts of the curves.
    first, last : int
        The lobe's first and last step.
    sign : int
        1 for a peak, or -1 for a trough.
    sides : ndarray, shape (resamples,)
        Negative where the real lobe is the mirror image of this one.

    Returns
    -------
    ndarray, shape (resamples,)
        The step argmax sign · c, negated where the side is negative.
    """
    steps, best = np.empty(len(sides), np.int32), np.empty(len(sides), np.float32)
    _top_between(even, odd, first, last, sign, sides, best, steps)
    return steps


@kernel
def _top_between(
    even: np.ndarray,
    odd: np.ndarray,
    first: int,
    last: int,
    sign: int,
    sides: np.ndarray,
    best: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Fill ``steps`` for `top_between`. ``best`` is room for the tops' heights."""
    for step in range(first, last + 1):
        for n in range(len(sides)):
            value = np.float32(sign) * curve_at(even, odd, step, n)
            if step == first or value > best[n]:
                steps[n], best[n] = -step if sides[n] < 0 else step, value


def evidence_against_shorter(
    curve: np.ndarray,
    by_component: np.ndarray,
    g: np.ndarray,
    first_bin: int,
    period: int,
    distance: int,
    shortest: int,
    longest: float,
) -> float:
    """Measure how well the signs of the imaginary cross-spectrum rule out shorter lags.

    The estimate predicts the signs of w(k) = g(k) · sin(ω · distance), with
    ω = 2πk / period. A rival predicts those of ±sin(ωρ), for a lag ρ in the range at
    which the curve has over half the estimate's height. The evidence against it is

        Σ w z / √Σ w²,    over the bins where the two signs differ.

    Parameters
    ----------
    curve : ndarray, shape (2 · lags - 1,)
        The estimate's curve, from the most negative step.
    by_component : ndarray, shape (components, bins)
        The z-scores of the imaginary cross-spectrum. Each component enters z in
        proportion to its own Σ w z.
    g : ndarray, shape (bins,)
        The weight of each bin's evidence.
    first_bin, period : int
        The band's first bin, and the period of the grid of lags.
    distance : int
        The estimate's |step|.
    shortest : int
        The rivals' lags are above this.
    longest : float
        The longest lag of a rival.

    Returns
    -------
    float
        The least evidence against any rival, as a z-score, or 1e30 if there is none.
    """
    if longest <= shortest:
        return 1e30
    middle, spacing = len(curve) // 2, 2 * np.pi / period
    sizes = np.abs(curve[middle - distance : middle + distance + 1])
    sizes = np.maximum(sizes[distance:], sizes[distance::-1])
    lags = shortest + (longest - shortest) * np.arange(1, _N_RIVALS + 1) / _N_RIVALS
    # A lag whose signs fit has a good share of the height, whatever the spectrum.
    lags = lags[np.interp(lags, np.arange(distance + 1), sizes) > sizes[distance] / 2]
    if not len(lags):
        return 1e30
    weights = g * np.sin((first_bin + np.arange(len(g))) * spacing * distance)
    # Turns an inverted target over, and reads a group where it fits best.
    fits = by_component @ weights
    terms = weights * (fits / np.sqrt(fits @ fits + 1e-300) @ by_component)
    rivals = np.zeros((5, len(lags)))
    rivals[:2] = np.sin(
        np.outer([first_bin * spacing, (first_bin - 1) * spacing], lags)
    )
    rivals[2] = 2 * np.cos(spacing * lags)
    return _evidence_against_shorter(weights, terms, rivals)


@kernel
def _evidence_against_shorter(
    weights: np.ndarray, terms: np.ndarray, rivals: np.ndarray
) -> float:
    """Compute `evidence_against_shorter` from each bin's w and w z.

    ``rivals`` has a column for each. Its rows are the sine at the first bin and at the
    one before, twice the cosine of a bin's angle, and two rows of zeros for sums.
    """
    # Each rival's sine follows a recurrence along the bins.
    now, before, twice_cosine = rivals[0], rivals[1], rivals[2]
    sums, squares, count = rivals[3], rivals[4], rivals.shape[1]
    whole = whole_squares = 0.0
    for k in range(len(weights)):
        weight, term, square = weights[k], terms[k], weights[k] * weights[k]
        whole, whole_squares = whole + term, whole_squares + square
        for n in range(count):
            differs = now[n] * weight < 0
            sums[n] += term * differs
            squares[n] += square * differs
            now[n], before[n] = twice_cosine[n] * now[n] - before[n], now[n]
    least = 1e30
    for n in range(count):
        upright = sums[n] / np.sqrt(squares[n] + 1e-9)
        inverted = (whole - sums[n]) / np.sqrt(abs(whole_squares - squares[n]) + 1e-9)
        weaker = upright if upright < inverted else inverted
        least = weaker if weaker < least else least
    return least
