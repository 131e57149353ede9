"""The compiled loops that find a curve's lobes. Importing this loads Numba.

``even`` and ``odd`` are the parts of a trace, and one that it lacks has no rows.
"""

import numpy as np

from .._estimators.curve_kernels import curve_at
from .._estimators.kernels import kernel

# Of the highest lobe. Below this lie the ripples that any sharp band edge makes.
_MIN_HEIGHT = 0.25
PATH_HEIGHT, _PATH_PROMINENCE = 0.4, 0.25
_N_RIVALS = 48  # Shorter lags, spread evenly over their range


@kernel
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
    """Return the first weighting's lobes, from the step ``start`` to the last.

    They come as (step/first/last/sign/summit, lobes), and as their heights.
    """
    n_rows = max(len(even), len(odd)) - start
    sizes: np.ndarray = np.empty(n_rows)
    signs = np.empty(n_rows)
    for row in range(n_rows):
        value = curve_at(even, odd, start + row, 0)
        sizes[row], signs[row] = abs(value) - floor, np.sign(value)
    tops, highest = _tops(sizes, signs, half_period), 0.0
    for top in tops:
        highest = max(highest, sizes[top])
    rows, count, best = np.empty_like(tops), 0, 0.0
    for top in tops:
        is_high = sizes[top] >= _MIN_HEIGHT * highest
        if is_high and is_clear(even, odd, start + top, floor, errors):
            rows[count], count, best = top, count + 1, max(best, sizes[top])
    rows = rows[:count]
    lobes, heights = np.empty((5, count), dtype=np.int64), np.empty(count)
    is_summit = np.empty(count, dtype=np.bool_)
    for index, top in enumerate(rows):
        # A harmonic of the phase can be as high, but the evidence has no hump there.
        is_summit[index] = sizes[top] == best or (
            sizes[top] >= PATH_HEIGHT * best
            and _depth(sizes, tops, top, half_period) >= _PATH_PROMINENCE * best
            and _between(envelope, abs(start + top) / oversample) >= PATH_HEIGHT
        )
    for index, top in enumerate(rows):
        summit = 2 * n_rows
        for other in range(count):
            if is_summit[other] and abs(rows[other] - top) < abs(summit - top):
                summit = rows[other]
        before = rows[index - 1] if index else 0
        after = rows[index + 1] if index + 1 < count else n_rows - 1
        lobe = lobes[:, index]
        lobe[0], lobe[3], lobe[4] = start + top, signs[top], start + summit
        lobe[1] = start + _end(sizes, signs, top, before)
        lobe[2] = start + _end(sizes, signs, top, after)
        heights[index] = sizes[top]
    return lobes, heights


@kernel
def _tops(sizes: np.ndarray, signs: np.ndarray, half_period: float) -> np.ndarray:
    """Return the rows of all peaks and troughs, where the sizes are above zero.

    Two of one sign that are closer than half a period are ripples on one lobe.
    """
    rows, count = np.empty(len(sizes), dtype=np.int64), 0
    for row in range(len(sizes)):
        is_top = sizes[row] > 0
        for other in range(max(row - 1, 0), min(row + 2, len(sizes))):
            is_top &= signs[other] != signs[row] or sizes[other] <= sizes[row]
        rows[count], count = row, count + is_top
    tops, n_tops = np.empty(count, dtype=np.int64), 0
    is_ripple = np.zeros(count, dtype=np.bool_)
    for first in range(count):
        for second in range(first + 1, count):
            left, right = rows[first], rows[second]
            if right - left >= max(half_period, 2):
                break
            if signs[left] == signs[right]:
                is_ripple[first if sizes[left] < sizes[right] else second] = True
        if not is_ripple[first]:
            tops[n_tops], n_tops = rows[first], n_tops + 1
    return tops[:n_tops]


@kernel
def _depth(sizes: np.ndarray, tops: np.ndarray, top: int, half_period: float) -> float:
    """Return how far the envelope falls from a top, on the way to a higher one.

    The tops outline the envelope. Between two that are over a period apart, it falls
    with the curve.
    """
    own, col, index = sizes[top], 0.0, 0
    while tops[index] != top:
        index += 1
    for step in (-1, 1):
        at, lowest = index, own
        while 0 <= at + step < len(tops):
            here, there = tops[at], tops[at + step]
            if abs(there - here) > 2 * half_period:
                for row in range(here, there, step):
                    lowest = min(lowest, sizes[row])
            if sizes[there] > own:
                col = max(col, lowest)
                break
            at, lowest = at + step, min(lowest, sizes[there])
    return own - col


@kernel
def _end(sizes: np.ndarray, signs: np.ndarray, top: int, limit: int) -> int:
    """Return where a lobe ends: at a change of sign, or in the valley up to a limit."""
    end, step = top, 1 if limit > top else -1
    for row in range(top + step, limit + step, step):
        # A curve of sizes never changes sign, but falls to its floor.
        if signs[row] != signs[top] or sizes[row] <= 0:
            return row - step
        end = row if sizes[row] < sizes[end] else end
    return end


@kernel
def _between(values: np.ndarray, place: float) -> float:
    """Interpolate linearly, at a place from 0 on."""
    below = min(int(place), len(values) - 1)
    above = min(below + 1, len(values) - 1)
    return values[below] + (place - below) * (values[above] - values[below])


@kernel
def is_clear(
    even: np.ndarray, odd: np.ndarray, step: int, floor: float, errors: float
) -> bool:
    """Tell whether the first weighting's curve is large against the others' spread."""
    first, count = curve_at(even, odd, step, 0), even.shape[1]
    total = squares = 0.0
    for n in range(count):
        change = curve_at(even, odd, step, n) - first
        total, squares = total + change, squares + change * change
    variance = max(squares / count - (total / count) ** 2, 0.0)
    return abs(first) - floor > errors * np.sqrt(variance)


@kernel
def top_between(
    even: np.ndarray,
    odd: np.ndarray,
    first: int,
    last: int,
    sign: int,
    sides: np.ndarray,
) -> np.ndarray:
    """Return the step of a lobe's top in each weighting, mirrored where sides < 0."""
    steps = np.zeros(len(sides), dtype=np.int32)
    best = np.empty(len(sides), dtype=np.float32)
    for step in range(first, last + 1):
        for n in range(len(sides)):
            value = np.float32(sign) * curve_at(even, odd, step, n)
            if step == first or value > best[n]:
                steps[n], best[n] = -step if sides[n] < 0 else step, value
    return steps


@kernel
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
    """Return the least Σ w z / √Σ w², over the bins where a rival's sign is not w's.

    Here w = g · sin(ω · distance), and a rival is ±sin(ωρ) for a lag in the range.
    """
    middle, spacing = len(curve) // 2, 2 * np.pi / period
    sizes = np.empty(distance + 1)
    for step in range(len(sizes)):
        sizes[step] = max(abs(curve[middle + step]), abs(curve[middle - step]))
    # Each rival's sine, which follows a recurrence along the bins
    now, before, twice_cosine = np.empty((3, _N_RIVALS))
    count = 0
    for index in range(1, _N_RIVALS + 1):
        lag = shortest + (longest - shortest) * index / _N_RIVALS
        # A lag whose signs fit has a good share of the height, whatever the spectrum.
        if longest > shortest and _between(sizes, lag) > sizes[distance] / 2:
            now[count] = np.sin(first_bin * spacing * lag)
            before[count] = np.sin((first_bin - 1) * spacing * lag)
            twice_cosine[count], count = 2 * np.cos(spacing * lag), count + 1
    if not count:
        return 1e30
    # Turns an inverted target over, and reads a group where it fits best.
    weights, fits, norm = np.empty(len(g)), np.zeros(len(by_component)), 1e-300
    for k in range(len(g)):
        weights[k] = g[k] * np.sin((first_bin + k) * spacing * distance)
    for component, z in enumerate(by_component):
        for k in range(len(g)):
            fits[component] += weights[k] * z[k]
        norm += fits[component] ** 2
    sums, squares = np.zeros(count), np.zeros(count)
    whole = whole_squares = 0.0
    for k, weight in enumerate(weights):
        term, square = 0.0, weight * weight
        for component, fit in enumerate(fits):
            term += weight * by_component[component, k] * fit / np.sqrt(norm)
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
        least = min(least, upright, inverted)
    return least
