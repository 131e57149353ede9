"""Reading one pair's curves: the delay under each weighting, and the lobes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._estimators.cross_spectrum import CurveFunction
from .._estimators.curves import Maxima, find_maxima
from .._estimators.methods import Method
from .._estimators.task import Pair
from .._input.grid import Grid
from . import pathways
from .lobes import Lobe, find_lobes, follow_lobes, side_agrees, stands_out
from .permutation import column_batches


@dataclass(frozen=True)
class Reading:
    """One pair under the estimate and the resamples."""

    maxima: Maxima
    beyond: bool = False  # Whether a lag past the last one would beat the estimate
    stands_out: bool = False  # Whether the curve at the estimate does, from the noise
    lobes: list[Lobe] | None = None  # None where they were not looked for
    mirrors_itself: bool = False  # Whether their steps are distances
    # For each of them, the signed step of its top in each weighting
    lobe_steps: list[np.ndarray] = field(default_factory=list)


def read_curve(
    method: Method,
    traces: CurveFunction,
    pair: Pair,
    n_columns: int,
    *,
    first: bool = True,
) -> Reading:
    """Locate the delay under each weighting, and in the ``first`` batch the lobes."""
    assert pair.evidence is not None
    grid, has_lag = pair.grid, first and pair.evidence.has_lag
    search = pathways.one_way(pair) if method.directed else pair.search
    locations, followed, lobes, clear = [], [], None, False
    for columns in column_batches(n_columns, pair):
        trace = traces(columns, grid)
        locations.append(find_maxima(trace, grid, search))
        estimate = int(locations[0].steps[0])
        if has_lag and n_columns > 1 and len(locations) == 1:
            if method.directed:
                lobes = pathways.find_pathways(trace, pair)
                clear = pathways.stands_out(trace, pair, estimate)
            else:
                lobes = find_lobes(trace, pair)
                clear = search.is_free or stands_out(trace, pair, estimate)
        if lobes:
            followed.append(follow_lobes(lobes, trace, estimate))
            agrees = side_agrees(lobes, trace, estimate, pair)
            if agrees is not True:
                is_real = locations[-1].is_real & agrees
                locations[-1] = replace(locations[-1], is_real=is_real)
    if pair.search.steps:
        beyond = False
    elif method.directed:
        beyond = pathways.lies_beyond(pair, pathways.chosen_side(pair))
    else:
        beyond = has_lag and _lies_beyond(traces, pair, estimate)
    lobe_steps = list(map(_end_to_end, zip(*followed, strict=True)))
    mirrors_itself = trace.side is not None
    return Reading(_joined(locations), beyond, clear, lobes, mirrors_itself, lobe_steps)


def _end_to_end(batches: Sequence[np.ndarray]) -> np.ndarray:
    return batches[0] if len(batches) == 1 else np.concatenate(batches)


def _joined(locations: list[Maxima]) -> Maxima:
    """Put the batches of a pair's weightings together."""
    if len(locations) == 1:
        return locations[0]
    steps, is_peak, is_real = (
        np.concatenate([getattr(location, name) for location in locations])
        for name in ("steps", "is_peak", "is_real")
    )
    return replace(locations[0], steps=steps, is_peak=is_peak, is_real=is_real)


def widest_grid(pair: Pair) -> Grid:
    """Return the grid of all lags that differ; those a period apart do not."""
    grid = pair.grid
    period = pair.period * grid.oversample
    # Within one segment, a lag does not recur at a period that is as long.
    reach = (
        period if period < grid.steps_per_cycle / 2 - 1 else grid.steps_per_cycle
    ) // 2
    return replace(grid, max_step=max(int(reach), grid.max_step))


def _lies_beyond(traces: CurveFunction, pair: Pair, estimate: int) -> bool:
    """Tell whether a lag past the last one would beat the estimate."""
    grid, evidence = pair.grid, pair.evidence
    assert evidence is not None
    further = evidence.envelope[grid.max_step // grid.oversample :].max()
    # Undoing the fading can double a height, so this is twice the room that it needs.
    if 4 * further < evidence.support(estimate / grid.oversample):
        return False
    widest = widest_grid(pair)
    location = find_maxima(traces(slice(1), widest), widest, pair.search)
    return bool(abs(location.steps[0]) > grid.max_step)
