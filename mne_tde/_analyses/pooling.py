"""One lobe of each pair, followed through the conditions or windows of a study.

Two claims are kept apart. How far a lobe moved needs only that the curves can be
aligned, and that their direction is clear. To say which lobe is the delay needs the
whole search: the aligned curves are pooled, and judged as a single estimate is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._estimators.curves import CurveFunction, Curves, Search, Side, find_maxima
from .._estimators.pairs import Evidence, Pair
from .._estimators.resampling import N_JUDGED
from .._estimators.task import Filters
from .._inference.intervals import LEVEL
from .._inference.matching import Alignment, Match, align, match, normalise
from .._inference.patterns import filters_at
from .._inference.reading import Reading
from .._input.grid import Grid
from .._methods.base import Method
from .subsets import SubsetSpectra

_MAX_POOLED = 32  # Subsets, whose curves are all held in memory
_ALL = slice(1 + N_JUDGED)


@dataclass(frozen=True)
class Pool:
    """One pair's pooled curve as it was read, and its lobe in each matching subset."""

    pair: Pair
    reading: Reading
    mirror: float  # The height of its mirror image at the lobe, as a share
    matched: dict[int, tuple[Pair, Reading]]  # Each pair has a search of that lobe.


def _strength(pair: Pair) -> float:
    evidence = pair.evidence
    return float(np.linalg.norm(evidence.weights.g * evidence.z))


def pool_members(pairs: dict[int, Pair], apart: int) -> list[int]:
    """Choose the subsets to pool, from the clearest. No data may count twice."""
    squares = {key: _strength(pair) ** 2 for key, pair in pairs.items()}
    keys = sorted(squares, key=squares.__getitem__, reverse=True)
    combs = [[key for key in keys if key % apart == first] for first in range(apart)]
    return max(combs, key=lambda comb: sum(squares[key] for key in comb))[:_MAX_POOLED]


def signed_filters(source: SubsetSpectra, pair: Pair, method: Method) -> Filters | None:
    """Find the spatial filters under the highest hump, if a side is a group.

    A group's curve has no sign, so its peaks and troughs look alike and a shift by half
    a period fits as well as the true one. Between two filtered signals, it has a sign.
    """
    if method.envelope or all(source.channels[at].ndim == 3 for at in pair.channels):
        return None
    return filters_at(source.task([pair]), pair, highest_hump(pair), envelope=True)


def highest_hump(pair: Pair) -> float:
    """Return, in samples, the searched distance with the most evidence."""
    reach = pair.search.distances(pair.grid)
    samples = np.arange(reach.start, reach.stop) / pair.grid.oversample
    return float(samples[pair.evidence.envelope_at(samples).argmax()])


@dataclass(frozen=True)
class PairCurves:
    """One pair, in the subsets where it has a lag."""

    pairs: dict[int, Pair]
    tracer: Callable[[int, Filters | None], CurveFunction]
    filters: Filters | None

    def traces(self, key: int) -> tuple[Curves, Curves]:
        """Return a subset's curves as they are read, and as they are matched."""
        grid = self.pairs[key].grid
        own = self.tracer(key, None)(_ALL, grid)
        return own, self.tracer(key, self.filters)(_ALL, grid) if self.filters else own


def follow_pair(
    curves: PairCurves, members: list[int], apart: int, method: Method
) -> Pool | None:
    """Align and pool the members; then find the pooled lobe in every subset."""
    held, pairs = {key: curves.traces(key) for key in members}, curves.pairs
    first = pairs[members[0]]
    clearest, way = held[members[0]][0], 1
    if clearest.side is None:  # Otherwise one half mirrors the other.
        estimate = find_maxima(
            clearest.crop(slice(1), first.grid), first.grid, first.search
        )
        way = -1 if estimate.steps[0] < 0 else 1
    halves = {key: _half(held[key][1], pairs[key], way) for key in members}
    alignment = align(halves)
    if not alignment.shifts:
        return None
    pool = _read_pool(curves, held, alignment, method)
    if pool.reading.maxima.steps[0] * way < 0 and clearest.side is None:
        return None  # The halves that were aligned do not hold the pooled lobe.
    for key, pair in pairs.items():
        trace, signed = held.pop(key) if key in held else curves.traces(key)
        template = alignment.template(range(key - apart + 1, key + apart))
        half = halves[key] if key in halves else _half(signed, pair, way)
        if (found := match(half, template)) is None:
            continue
        search = _bracket(pool, pair, found.shift, method)
        if search and _share_of_first(found, template, signed, pair, way) >= LEVEL:
            narrowed = replace(pair, search=search)
            pool.matched[key] = narrowed, method.read_lobe(trace, narrowed)
    return pool


def _searched(trace: Curves, pair: Pair, way: int) -> np.ndarray:
    """Tell which distances the user's range reaches."""
    reach, distances = pair.search.distances(pair.grid), pair.grid.max_step + 1
    if trace.side is None:
        low, high = sorted(way * end for end in pair.search.limits(pair.grid))
        reach = slice(max(low, 0), high + 1)
    searched = np.zeros(distances, dtype=np.float32)
    searched[reach] = 1
    return searched


def _half(trace: Curves, pair: Pair, way: int) -> np.ndarray:
    """Return the estimate's curve on one side of zero, with a peak of 1."""
    curve = trace.first()[pair.grid.max_step :: way]
    return normalise(curve, _searched(trace, pair, way), trace.odd is not None)


def _share_of_first(
    found: Match, template: np.ndarray, trace: Curves, pair: Pair, way: int
) -> float:
    """Return in how many resamples a match fits better than its rivals."""
    if not found.rivals:
        return 1.0
    shifted_templates = found.shifted_templates(template) * _searched(trace, pair, way)
    parts = (1, trace.even), (way, trace.odd)
    fits = sum(
        sign * (shifted_templates @ part) for sign, part in parts if part is not None
    )
    return float(np.mean(np.argmax(fits, axis=0)[1:] == 0))


def _bracket(pool: Pool, pair: Pair, shift: int, method: Method) -> Search | None:
    """Bracket the pooled lobe in a subset that lies so many steps further from zero."""
    step, polarity = pool.reading.estimate, pool.reading.maxima.polarity
    # Further away than this, the next lobe is the nearer one.
    widest = max(method.resolution(pool.pair), pool.pair.half_period)
    centre, reach = step + (shift if step > 0 else -shift), max(int(widest / 2), 1) + 1
    low, high = pair.search.limits(pair.grid)
    ends = max(centre - reach, low), min(centre + reach, high)
    search = Search(ends, None if math.isnan(polarity) else int(polarity))
    return search if ends[0] < centre < ends[1] else None


def _read_pool(
    curves: PairCurves,
    held: dict[int, tuple[Curves, Curves]],
    alignment: Alignment,
    method: Method,
) -> Pool:
    shifts = list(alignment.shifts.values())
    pairs = [curves.pairs[key] for key in alignment.shifts]
    traces = [held[key][0] for key in alignment.shifts]
    # A curve counts by its signal over its noise's variance, whatever its unit.
    heights = [np.abs(trace.parts[0][:, 0]).max() or 1 for trace in traces]
    shares = np.array([_strength(pair) for pair in pairs]) ** 2 + 1e-30
    shares /= shares.sum()
    weights = (shares / heights).astype(np.float32)

    pooled, pair = _pooled(traces, shifts, weights), _pooled_pair(pairs, shifts, shares)

    def tracer(columns: slice, grid: Grid) -> Curves:
        if grid.max_step <= pair.grid.max_step:
            return pooled.crop(columns, grid)
        wide = [curves.tracer(key, None)(columns, grid) for key in alignment.shifts]
        return _pooled(wide, shifts, weights)

    reading = method.read(tracer, pair, 1 + N_JUDGED)
    step = reading.estimate
    return Pool(pair, reading, method.mirror_height(pairs, step), {})


def _pooled_pair(pairs: list[Pair], shifts: list[int], shares: np.ndarray) -> Pair:
    """Give the first pair the evidence of all."""
    evidences, oversample = [pair.evidence for pair in pairs], pairs[0].grid.oversample
    lags = np.arange(len(evidences[0].envelope))
    envelope = shares @ [
        each.envelope_at(lags + shift / oversample)
        for each, shift in zip(evidences, shifts, strict=True)
    ]
    z = np.zeros_like(evidences[0].by_component)
    for each, shift, share in zip(evidences, shifts, shares, strict=True):
        z += math.sqrt(share) * _moved_back(each, shift, pairs[0].grid)
    evidence = replace(
        evidences[0],
        by_component=z,
        envelope=(envelope / (envelope.max() or 1)).astype(np.float32),
        n_blocks=sum(each.n_blocks for each in evidences),
    )
    periods = np.array([pair.period for pair in pairs])
    period = np.nanmedian(periods) if shares @ np.isfinite(periods) > 0.5 else np.nan
    return replace(pairs[0], evidence=evidence, period=period)


def _moved_back(evidence: Evidence, shift: int, grid: Grid) -> np.ndarray:
    """Return the z of a delay that is shorter by some steps.

    z is the sine transform of a curve, whose half beyond zero is what moves.
    """
    from scipy.fft import irfft, rfft

    z = evidence.by_component
    if not shift:
        return z
    bins = evidence.weights.first_bin + np.arange(z.shape[1])
    spectrum = np.zeros((len(z), grid.n_fft // 2 + 1), dtype=np.complex64)
    spectrum[:, bins] = 1j * z
    half = rfft(irfft(spectrum)[:, : grid.n_fft // 2], grid.n_fft)[:, bins]
    return 2 * (half * np.exp(2j * np.pi * bins * shift / grid.steps_per_cycle)).imag


def _pooled(traces: list[Curves], shifts: list[int], weights: np.ndarray) -> Curves:
    """Return Σ w c(ρ + s), resample by resample. The first trace has no shift."""
    last = len(traces[0].parts[0]) - 1

    def total(parts: list[np.ndarray]) -> np.ndarray:
        pooled = weights[0] * parts[0]
        for part, shift, weight in zip(parts[1:], shifts[1:], weights[1:], strict=True):
            rows = max(last + 1 - abs(shift), 0)
            pooled[max(-shift, 0) :][:rows] += weight * part[max(shift, 0) :][:rows]
        return pooled

    def side(rules: list[Side], distances: np.ndarray | None) -> np.ndarray:
        if distances is None:
            return total([rule(None) for rule in rules])
        moved = np.minimum(np.maximum(np.add.outer(shifts, distances), 0), last)
        return weights @ [rule(at) for rule, at in zip(rules, moved, strict=True)]

    even, odd, sides, local = zip(
        *((each.even, each.odd, each.side, each.local_side) for each in traces),
        strict=True,
    )
    return Curves(
        None if even[0] is None else total(list(even)),
        None if odd[0] is None else total(list(odd)),
        sides[0] and partial(side, list(sides)),
        local[0] and partial(side, list(local)),
    )
