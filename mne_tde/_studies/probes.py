"""Reading something from each pair's curves in one part of a study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._curves.cross_spectral import Tracer, tracer
from .._curves.lags import both_parts
from .._curves.methods import METHODS
from .._curves.problem import Pair, Problem
from .._curves.statistics import column_batches
from .._options import Options
from .._spectra.fourier import components
from .._statistics.patterns import Filters, filters_at
from .._statistics.tasks import map_pairs, sum_planes
from .._statistics.workers import Workers
from .parts import Surveyed, evidence_of


@dataclass(frozen=True)
class Probe(Pair):
    """A pair that takes what its reading needs along to its worker."""

    filters: Filters | None = None  # Make one channel of each group
    arguments: tuple[Any, ...] = ()


def signed_filters(part: Surveyed, pairs: dict[int, Pair]) -> dict[int, Filters]:
    """Find the filters under each pair's highest hump, where a side is a group.

    A group's curve has no sign, so its peaks and troughs look alike and a shift by half
    a period fits as well as the true one. Between two filtered signals, it has a sign.
    """
    channels = part.part.whole.spectra.channels
    grouped = {
        row: pair
        for row, pair in pairs.items()
        if any(channels[side].ndim > 3 for side in pair.channels)
    }
    if not grouped:
        return {}
    problem, filters = part.load(grouped)[1].problem, {}
    for row, pair in grouped.items():
        reach = pair.search.distances(pair.grid)
        samples = np.arange(reach.start, reach.stop) / pair.grid.oversample
        hump = samples[evidence_of(pair).support(samples).argmax()]
        filters[row] = filters_at(problem, pair, hump, envelope=True)
    return filters


def read_curves(
    read: Callable[..., Any],
    part: Surveyed,
    probes: dict[int, Probe],
    n_resamples: int,
    options: Options,
) -> dict[int, Any]:
    """Call ``read(trace, pair, *arguments)`` with the estimate and one batch."""
    if not probes:
        return {}
    name, workers = options.methods[0], Workers(options.n_jobs)
    survey, rows = part.load(dict(probes))[1], list(probes)
    problem = replace(survey.problem, weights=next(survey.draws.resamples(n_resamples)))
    if (hologram := METHODS[name].hologram) is None:
        found = map_pairs(partial(_read_block, name, read), problem, workers, "match")
        return dict(zip(rows, found, strict=True))
    planes = sum_planes(hologram, problem, problem.weights.n_columns, workers, "match")
    return {
        rows[at]: _read_pair(read, tracer(both_parts, sums), problem.pairs[at], problem)
        for at, sums in planes
    }


def _read_block(name: str, read: Callable[..., Any], problem: Problem) -> Iterator[Any]:
    problem = _filtered(problem)
    has_group = any(channel.ndim > 3 for channel in problem.channels)
    curves = METHODS[name].of_groups if has_group else METHODS[name].curves
    assert curves is not None
    for pair, traces in zip(problem.pairs, curves(problem), strict=True):
        yield _read_pair(read, traces, pair, problem)


def _filtered(problem: Problem) -> Problem:
    """Apply a pair's filters. One with a group is alone in its block."""
    pair, channels = problem.pairs[0], list(problem.channels)
    assert isinstance(pair, Probe)
    for side, weights in zip(pair.channels, pair.filters or (), strict=False):
        stack = components(channels[side])
        channels[side] = np.tensordot(weights.astype(np.float32), stack, 1)
    return replace(problem, channels=channels)


def _read_pair(
    read: Callable[..., Any], traces: Tracer, pair: Pair, problem: Problem
) -> Any:
    assert isinstance(pair, Probe)
    columns = column_batches(problem.weights.n_columns, pair)[0]
    return read(traces(columns, pair.grid), pair, *pair.arguments)
