"""Following one lobe through the subsets of a study: its conditions or windows.

``pooling.py`` finds the lobe for one pair. This module divides the pairs among the
workers, and gives each subset its estimates and its checks. A key is the position of a
subset in the study, and a row is the index of a pair.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial

import numpy as np

from .._checks.check import Answer, Arguments
from .._checks.facts import PoolFacts
from .._checks.judge import passes, run_checks
from .._checks.warn import warn_of_channels, warn_of_pairs
from .._estimators.curves import CurveFunction
from .._estimators.pairs import Pair
from .._estimators.resampling import N_JUDGED
from .._estimators.task import Filters
from .._inference.findings import Findings
from .._inference.intervals import LEVEL
from .._inference.reading import Reading
from .._inference.stacked import StackedReadings
from .._methods.base import Method
from .._utils.workers import Workers, single_blas_thread
from .pooling import PairCurves, Pool, follow_pair, pool_members, signed_filters
from .stages import Checked, fit_and_check
from .subsets import Subset, SubsetSpectra

_MAX_TASK = 128  # Pairs times subsets in one task, as a bound on memory


@dataclass(frozen=True)
class _PairInSubset:
    """One pair in one subset. If it matched, its delay is that of the pooled lobe."""

    pair: Pair
    reading: Reading
    facts: PoolFacts


def follow(
    subsets: dict[int, Subset],
    method: Method,
    answer: Answer,
    separation: int = 1,
    excluded: dict[int, set[int]] | None = None,
) -> Iterator[Checked]:
    """Yield each subset's estimates, and then warn once for all of them.

    Parameters
    ----------
    subsets : dict
        The conditions or windows, by their position.
    method : Method
        The estimator.
    answer : Answer
        What the estimates are for, which decides the warnings.
    separation : int
        Subsets whose positions differ by less than this share data.
    excluded : dict | None
        By position, the rows of the pairs that must not be pooled or matched.

    Yields
    ------
    checked : Checked
        In the order of ``subsets``. The estimates are on the common lobe wherever that
        could be matched, and the failures include those of the pooled curve.
    """
    found, failures = _match_all_pairs(subsets, method, separation, excluded or {}), []
    for key, subset in subsets.items():
        checked = _estimate(subset, method, found.pop(key))
        failures.append(checked.failures)
        yield checked
    # Conditions may list their channels in different orders.
    by_names: dict[tuple[str, ...], list[Subset]] = {}
    for subset in subsets.values():
        by_names.setdefault(tuple(subset.whole.spectra.names), []).append(subset)
    for alike in by_names.values():
        warn_of_channels(alike[0].whole.spectra, [each.data.damage for each in alike])
    arguments = Arguments.of(checked.attrs)
    arguments = replace(arguments, is_track=answer is Answer.WINDOW)
    warn_of_pairs(subset.whole.spectra, failures, answer, arguments)


def _match_all_pairs(
    subsets: dict[int, Subset],
    method: Method,
    separation: int,
    excluded: dict[int, set[int]],
) -> dict[int, dict[int, _PairInSubset]]:
    """Give each worker some pairs in all subsets; return them by subset and row."""
    from joblib import delayed

    rows = sorted({row for subset in subsets.values() for row in subset.pairs})
    size = max(_MAX_TASK // len(subsets), 1)
    chunks = [rows[first : first + size] for first in range(0, len(rows), size)]
    outer, inner = next(iter(subsets.values())).data.workers, Workers(1)
    if not method.splits_by_pairs:  # It shares out the work of each pair instead.
        outer, inner = inner, outer

    def spectra_of(chunk: list[int]) -> dict[int, SubsetSpectra]:
        return {
            key: subset.for_worker(chunk, method, excluded.get(key, set()))
            for key, subset in subsets.items()
        }

    calls = (
        delayed(_match_pairs)(spectra_of(chunk), method, separation, inner)
        for chunk in chunks
    )
    found: dict[int, dict[int, _PairInSubset]] = {key: {} for key in subsets}
    for some in outer.run(calls, len(chunks), method.name):
        for (key, row), each in some.items():
            found[key][row] = each
    return found


def _match_pairs(
    subsets: dict[int, SubsetSpectra], method: Method, separation: int, workers: Workers
) -> dict[tuple[int, int], _PairInSubset]:
    """Pool and match one worker's pairs. The result is indexed by (key, row)."""

    @lru_cache(_MAX_TASK)
    def unfiltered(key: int) -> dict[int, CurveFunction]:
        pairs = subsets[key].pairs
        task = subsets[key].task(list(pairs.values()))
        return dict(zip(pairs, method.run(method.curves, task, workers), strict=True))

    def curves_of(row: int, key: int, filters: Filters | None) -> CurveFunction:
        if filters is None:
            return unfiltered(key)[row]
        task = subsets[key].task([subsets[key].pairs[row]]).filtered(filters)
        return method.run(method.curves, task, workers)[0]

    found = {}
    pools: dict[int, dict[int, Pool]] = {}  # By their number of blocks, and by row
    with single_blas_thread:
        for row in sorted({row for each in subsets.values() for row in each.pairs}):
            pairs = {k: s.pairs[row] for k, s in subsets.items() if row in s.pairs}
            with_lag = {
                key: pair
                for key, pair in pairs.items()
                if pair.evidence.has_lag and row not in subsets[key].excluded
            }
            pool = None
            if members := pool_members(with_lag, separation):
                clearest = members[0]
                filters = signed_filters(subsets[clearest], pairs[clearest], method)
                curves = PairCurves(with_lag, partial(curves_of, row), filters)
                if pool := follow_pair(curves, members, separation, method):
                    pools.setdefault(pool.pair.evidence.n_blocks, {})[row] = pool
            # Unmatched subsets are estimated alone, with the user's search.
            for key in pairs.keys() - (pool.matched if pool else ()):
                pair, unmatched = pairs[key], PoolFacts(unmatched=True)
                reading = method.read(curves_of(row, key, None), pair, 1 + N_JUDGED)
                found[key, row] = _PairInSubset(pair, reading, unmatched)
    for alike in pools.values():
        found.update(_examine_pools(alike, method))
    return found


def _examine_pools(
    pools: dict[int, Pool], method: Method
) -> Iterator[tuple[tuple[int, int], _PairInSubset]]:
    """Check pooled curves as single estimates, and give their subsets the findings.

    All pools must have the same number of blocks. Each matched subset is yielded with
    its (key, row).
    """
    pairs = [pool.pair for pool in pools.values()]
    stacked = StackedReadings([pool.reading for pool in pools.values()], pairs)
    found = Findings(*method.findings(stacked).table().T)
    declined = ~passes(run_checks(found), Answer.ESTIMATE)
    # For a shift, lobes may tie, as they all move with the delay. But if one that is
    # too short or on the other side ties, there may be no delay to follow.
    resolution = [
        [0 if method.assumes_unmixed else method.resolution(p)] for p in pairs
    ]
    is_resolved = np.sign(stacked.steps[:, :1]) * stacked.steps > resolution
    mostly_resolved = found.one_lobe | (is_resolved.mean(axis=1) >= LEVEL)
    unresolved = found.unresolved | ~mostly_resolved
    named = [not pair.search.is_free for pair in pairs]
    at_edge = found.is_candidate(named) & found.at_edge
    for at, (row, pool) in enumerate(pools.items()):
        facts = PoolFacts(
            unmatched=False,
            no_lag=not found.lag_in_search[at],
            short=found.short[at],
            periodic=found.periodic[at],
            unsure_direction=found.mirrored[at] or not found.one_sided[at],
            unresolved=unresolved[at],
            declined=declined[at],
        )
        for key, (pair, reading) in pool.matched.items():
            # Its own search is one lobe, so only the pool can see a higher one beyond.
            reading = replace(reading, beyond=bool(at_edge[at]))
            yield (key, row), _PairInSubset(pair, reading, facts)


def _estimate(
    subset: Subset, method: Method, found: dict[int, _PairInSubset]
) -> Checked:
    """Compute one subset's estimates and checks, and add the checks of the pools."""
    prepared, data = subset.load()
    ordered = [found[row] for row in subset.pairs]
    pairs, readings = [each.pair for each in ordered], [e.reading for e in ordered]
    checked = fit_and_check(prepared, method, data, pairs, readings)

    facts = (list(vars(each.facts).values()) for each in ordered)
    pool = PoolFacts(*data.for_all_pairs(facts, len(fields(PoolFacts)), fill=False).T)
    of_pool = run_checks(pool)
    # Inside one lobe any interval excludes zero, so the pool must confirm that lobe.
    confirmed = pool.unmatched | passes(of_pool, Answer.SHIFT)
    confident = checked.estimates.confident & confirmed
    estimates = replace(checked.estimates, confident=confident)
    return Checked(estimates, checked.failures | of_pool, checked.attrs)
