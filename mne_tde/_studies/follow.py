"""One lobe of each pair, followed through the parts of a study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._connectivity import DelayConnectivity
from .._curves.cross_spectral import Tracer, tracer
from .._curves.lags import both_parts
from .._curves.methods import METHODS
from .._curves.problem import Pair, Problem
from .._curves.statistics import column_batches
from .._curves.trace import Search, Trace
from .._estimate import conclude
from .._options import Options
from .._quality.flags import CHECKS, Flags, Screening
from .._quality.warnings import warn_of_channels, warn_of_doubts
from .._statistics.summary import as_used
from .._statistics.tasks import map_pairs, sum_planes
from .._statistics.workers import Workers
from .matching import Match, Pool, Sketch, match_with, sketch_of
from .parts import Surveyed, evidence_of


@dataclass(frozen=True)
class Followed:
    """One part's estimates, on the common lobe wherever it could be matched."""

    delays: DelayConnectivity
    verdict: np.ndarray  # That of the delays, or "unmatched"


@dataclass(frozen=True)
class _Probe(Pair):
    """A pair that takes what it is matched with along to its worker."""

    template: Any = None
    sketch: Any = None


def follow(parts: list[Surveyed], options: Options) -> Iterator[Followed]:
    """Yield each part's estimates, and then warn once for all of them."""
    raised = []
    all_searches, unresolved = _searches(parts, options)
    for part, searches in zip(parts, all_searches, strict=True):
        pairs = {
            row: replace(pair, search=searches.get(row, pair.search))
            for row, pair in part.pairs.items()
        }
        prepared, survey = part.load(pairs)
        # A test of a lag is not valid in a range that the data chose.
        untested = replace(options, n_permutations=0)
        delays, flags = conclude(
            prepared, survey, options.methods[0], part.screening, untested
        )
        lost = delays.verdict == "ambiguous"
        lost[unresolved] = False
        lost |= delays.reliable
        lost[list(searches)] = False
        verdict = np.where(lost, "unmatched", delays.verdict).astype(object)
        # The other flags warn of numbers that a study does not give.
        raised.append({key: on & CHECKS[key].undermines for key, on in flags.items()})
        yield Followed(delays, verdict)
    _warn(parts, raised)


def _warn(parts: list[Surveyed], raised: list[Flags]) -> None:
    spectra, first = parts[0].part.whole.spectra, parts[0].screening
    # Those of channels count in the part's own order, which may differ.
    alike = [each for each in parts if each.part.whole.spectra.names == spectra.names]
    found = {
        name: np.any([each.screening.found[name] for each in alike], axis=0)
        for name in first.found
    }
    warn_of_channels(spectra, Screening(found, first.flags, first.sound))
    for each in parts:
        if (own := each.part.whole.spectra).names != spectra.names:
            warn_of_channels(own, each.screening)
    warn_of_doubts(spectra, raised)


def _searches(
    parts: list[Surveyed], options: Options
) -> tuple[list[dict[int, Search]], list[int]]:
    """Return each part's search of the common lobe by row, and rows without one."""
    method = METHODS[options.methods[0]]
    sketches: dict[int, dict[int, Sketch]] = {}
    for index, part in enumerate(parts):
        lagged = {
            row: as_used(pair, method, part.bare)
            for row, pair in part.pairs.items()
            if evidence_of(pair).has_lag
        }
        for row, sketch in _read(sketch_of, part, lagged, 0, options).items():
            # A worker has its own numbers for the channels.
            sketches.setdefault(row, {})[index] = replace(sketch, pair=lagged[row])
    pools = {row: Pool.of(each) for row, each in sketches.items()}
    templates = {row: pool.templates() for row, pool in pools.items()}

    matches: dict[int, dict[int, Match]] = {row: {} for row in pools}
    work = partial(_match, method.robust)
    for index, part in enumerate(parts):
        probes: dict[int, Pair] = {
            row: _Probe(
                **vars(each[index].pair),
                template=templates[row][index],
                sketch=each[index],
            )
            for row, each in sketches.items()
            if index in each
        }
        for row, match in _read(
            work, part, probes, options.n_bootstrap, options
        ).items():
            matches[row][index] = match

    searches: list[dict[int, Search]] = [{} for _ in parts]
    unresolved, level = [], options.confidence_level
    for row, pool in pools.items():
        # The clearest part speaks for the weaker ones, which have only to match it.
        if matches[row][pool.anchor].resolved < level:
            unresolved.append(row)
            continue
        for index, search in pool.searches(matches[row], level).items():
            searches[index][row] = search
    return searches, unresolved


def _match(robust: bool, trace: Trace, probe: Any) -> Match:
    return match_with(probe.template, probe.sketch, trace, robust)


def _read(
    read: Callable[[Trace, Pair], Any],
    part: Surveyed,
    pairs: dict[int, Pair],
    n_resamples: int,
    options: Options,
) -> dict[int, Any]:
    """Read each pair's curves under the estimate and one batch of resamples."""
    if not pairs:
        return {}
    name, workers = options.methods[0], Workers(options.n_jobs)
    survey, rows = part.load(pairs)[1], list(pairs)
    problem = replace(survey.problem, weights=next(survey.draws.resamples(n_resamples)))
    if (hologram := METHODS[name].hologram) is None:
        found = map_pairs(partial(_read_block, name, read), problem, workers, "match")
        return dict(zip(rows, found, strict=True))
    planes = sum_planes(hologram, problem, problem.weights.n_columns, workers, "match")
    return {
        rows[at]: _read_pair(read, tracer(both_parts, sums), problem.pairs[at], problem)
        for at, sums in planes
    }


def _read_block(
    name: str, read: Callable[[Trace, Pair], Any], problem: Problem
) -> Iterator[Any]:
    has_group = any(channel.ndim > 3 for channel in problem.channels)
    curves = METHODS[name].of_groups if has_group else METHODS[name].curves
    assert curves is not None
    for pair, traces in zip(problem.pairs, curves(problem), strict=True):
        yield _read_pair(read, traces, pair, problem)


def _read_pair(
    read: Callable[[Trace, Pair], Any], traces: Tracer, pair: Pair, problem: Problem
) -> Any:
    columns = column_batches(problem.weights.n_columns, pair)[0]
    return read(traces(columns, pair.grid), pair)
