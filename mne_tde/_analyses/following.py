"""Following one lobe through the parts of a study: the work, and each part's result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from .._estimators.cross_spectrum import CurveFunction
from .._estimators.methods import METHODS, Method
from .._estimators.options import Options
from .._estimators.resampling import N_JUDGED
from .._estimators.task import Filters, Pair
from .._inference.batch import Batch
from .._inference.bootstrap import map_curves
from .._inference.estimates import as_used
from .._inference.findings import LEVEL, Findings, resolution_of
from .._inference.flags import (
    CHECKS,
    Flags,
    Screening,
    warn_of_channels,
    warn_of_doubts,
)
from .._inference.reading import Reading, read_curve
from .._inference.verdict import judge, judge_pooled
from .._results.delays import DelayConnectivity
from .._utils.workers import Workers, single_blas_thread
from .estimate import conclude
from .parts import Part, evidence_of
from .pooling import (
    Pool,
    Source,
    _PairCurves,
    follow_pair,
    pool_members,
    signed_filters,
)

_MAX_TASK = 128  # Pairs of parts, as a bound on memory


@dataclass(frozen=True)
class Outcome:
    """One pair in one part, and the verdicts that the pool allows it at best."""

    pair: Pair  # If it was matched, with a search of the common lobe
    reading: Reading
    of_shift: str = "unmatched"
    of_delay: str = ""  # Empty if it was read alone, with the user's search
    mirror: float = 0


@dataclass(frozen=True)
class Followed:
    """One part's estimates, on the common lobe wherever it could be matched."""

    delays: DelayConnectivity  # Reliable only where the pooled delay is
    verdict: np.ndarray  # Of each pair's shift against the other parts
    mirror: np.ndarray  # The height of its mirror image at each lobe, as a share


def follow(
    parts: dict[int, Part],
    options: Options,
    apart: int = 1,
    barred: dict[int, set[int]] | None = None,
) -> Iterator[Followed]:
    """Yield each part's estimates, and then warn once for all of them.

    Parts whose keys differ by less than ``apart`` share data. ``barred`` has, by key,
    the rows that are to have no say.
    """
    outcomes, raised = _map_rows(parts, options, apart, barred or {}), []
    for key, part in parts.items():
        followed, flags = _conclude(part, outcomes.pop(key), options)
        # The other flags warn of numbers that a study does not give.
        raised.append({k: on & CHECKS[k].undermines for k, on in flags.items()})
        yield followed
    _warn(list(parts.values()), raised)


def _map_rows(
    parts: dict[int, Part], options: Options, apart: int, barred: dict[int, set[int]]
) -> dict[int, dict[int, Outcome]]:
    """Hand the workers some pairs at a time, in all parts; return by key and row."""
    from joblib import delayed

    name, workers = options.methods[0], Workers(options.n_jobs)
    rows = sorted({row for part in parts.values() for row in part.pairs})
    size = max(_MAX_TASK // len(parts), 1)
    blocks = [rows[first : first + size] for first in range(0, len(rows), size)]

    def source(key: int, block: list[int]) -> Source:
        part = parts[key]
        pairs = {
            row: as_used(part.pairs[row], METHODS[name], part.survey)
            for row in block
            if row in part.pairs
        }
        stacks = part.whole.spectra.channels
        channels = {at: stacks[at] for pair in pairs.values() for at in pair.channels}
        task, draws = part.survey.task, part.survey.draws
        bars = barred.get(key, set())
        return Source(task, channels, part.segments, draws, pairs, bars)

    # A hologram's work is in its plane, which is shared out in place of the pairs.
    outer, inner = (workers, Workers(1))[:: -1 if METHODS[name].bispectral else 1]
    calls = (
        delayed(_follow_rows)({k: source(k, block) for k in parts}, name, apart, inner)
        for block in blocks
    )
    outcomes: dict[int, dict[int, Outcome]] = {key: {} for key in parts}
    for found in outer.run(calls, len(blocks), name):
        for (key, row), outcome in found.items():
            outcomes[key][row] = outcome
    return outcomes


def _follow_rows(
    sources: dict[int, Source], name: str, apart: int, workers: Workers
) -> dict[tuple[int, int], Outcome]:
    @lru_cache(_MAX_TASK)
    def tracers(key: int) -> dict[int, CurveFunction]:
        pairs = sources[key].pairs
        task = sources[key].load(list(pairs.values()))
        found = map_curves(_keep_tracers, name, task, workers, name)
        return dict(zip(pairs, found, strict=True))

    def tracer(row: int, key: int, filters: Filters | None) -> CurveFunction:
        if filters is None:
            return tracers(key)[row]
        task = sources[key].load([replace(sources[key].pairs[row], filters=filters)])
        return map_curves(_keep_tracers, name, task, workers, name)[0]

    outcomes, method = {}, METHODS[name]
    pools: dict[int, dict[int, Pool]] = {}  # By their number of blocks, and by row
    with single_blas_thread:
        for row in sorted({row for each in sources.values() for row in each.pairs}):
            pairs = {k: s.pairs[row] for k, s in sources.items() if row in s.pairs}
            fit = {
                key: pair
                for key, pair in pairs.items()
                if evidence_of(pair).has_lag and row not in sources[key].barred
            }
            pool = None
            if members := pool_members(fit, apart):
                filters = signed_filters(sources[members[0]], fit[members[0]], method)
                curves = _PairCurves(fit, partial(tracer, row), filters)
                if pool := follow_pair(curves, members, apart, method):
                    pools.setdefault(evidence_of(pool.pair).n_blocks, {})[row] = pool
            for key in pairs.keys() - (pool.matched if pool else ()):
                reading = read_curve(
                    method, tracer(row, key, None), pairs[key], 1 + N_JUDGED
                )
                outcomes[key, row] = Outcome(pairs[key], reading)
    for alike in pools.values():
        outcomes.update(_judge_pools(alike, method))
    return outcomes


def _judge_pools(
    pools: dict[int, Pool], method: Method
) -> Iterator[tuple[tuple[int, int], Outcome]]:
    """Give each matched part, by key and row, the verdicts that its pool allows."""
    pairs = [pool.pair for pool in pools.values()]
    batch = Batch([pool.reading for pool in pools.values()], pairs)
    of_delay, found = judge_pooled(batch, method)
    of_delay[of_delay == "doubtful"] = "ambiguous"
    # Lobes may tie, as they all move with the delay. But if one that is too short or on
    # the other side ties with them, it is unclear that there is a delay to follow.
    resolution = [[resolution_of(pair, method)] for pair in pairs]
    beyond_it = np.sign(batch.steps[:, :1]) * batch.steps > resolution
    resolved = found.one_lobe | (beyond_it.mean(axis=1) >= LEVEL)
    # Of a periodic signal, the shift too is known only up to whole periods.
    directed = found.one_sided & ~(found.unresolved | found.mirrored | batch.repeats)
    of_shift = judge(Findings(found.has_lag, found.short, directed & resolved))
    for at, (row, pool) in enumerate(pools.items()):
        for key, (pair, reading) in pool.matched.items():
            reading = replace(reading, beyond=bool(found.at_edge[at]))
            allowed = of_shift[at], of_delay[at], pool.mirror
            yield (key, row), Outcome(pair, reading, *allowed)


def _keep_tracers(
    tracers: Iterable[CurveFunction], pairs: list[Pair], n_columns: int
) -> Iterable[CurveFunction]:
    return tracers


def _conclude(
    part: Part, outcomes: dict[int, Outcome], options: Options
) -> tuple[Followed, Flags]:
    """Judge a part's own readings, and lower its verdicts to what the pool allows."""
    ordered, name = [outcomes[row] for row in part.pairs], options.methods[0]
    pairs = {row: outcomes[row].pair for row in part.pairs}
    prepared, survey = replace(part, pairs=pairs).load()
    readings = [each.reading for each in ordered]
    # A test of a lag is not valid in a range that the data chose.
    untested = replace(options, n_permutations=0)
    delays, flags = conclude(prepared, survey, name, part.screening, untested, readings)
    own, of_shift, of_delay = (delays.verdict for _ in range(3))
    confident, mirror = delays.confident.copy(), np.zeros(len(own))
    for row, outcome in zip(part.pairs, ordered, strict=True):
        matched, mirror[row] = bool(outcome.of_delay), outcome.mirror
        if own[row] == "reliable" or (own[row] == "ambiguous" and not matched):
            of_shift[row], of_delay[row] = (
                outcome.of_shift,
                outcome.of_delay or own[row],
            )
        # Inside one lobe, any interval excludes zero.
        confident[row] &= not matched or outcome.of_shift == "reliable"
    # The mirror image pulls a lobe this far, and alike in every resample.
    pull = np.multiply.outer(mirror * delays.resolution / np.pi, [-1, 1])
    dataset = delays.xarray.assign(
        verdict=("pair", of_delay),
        confident=("pair", confident),
        ci=delays.xarray["ci"] + pull,
    )
    return Followed(DelayConnectivity(dataset), of_shift, mirror), flags


def _warn(parts: list[Part], raised: list[Flags]) -> None:
    spectra, first = parts[0].whole.spectra, parts[0].screening
    # Those of channels count in the part's own order, which may differ.
    alike = [each for each in parts if each.whole.spectra.names == spectra.names]
    found = {
        name: np.any([each.screening.found[name] for each in alike], axis=0)
        for name in first.found
    }
    warn_of_channels(spectra, Screening(found, first.flags, first.sound))
    for each in parts:
        if (own := each.whole.spectra).names != spectra.names:
            warn_of_channels(own, each.screening)
    warn_of_doubts(spectra, raised)
