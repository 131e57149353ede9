"""From weighed pairs to their numbers: delays, intervals, lobes and p-values."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from .._estimators.curves import Maxima
from .._estimators.pairs import Pair
from .._estimators.resampling import N_JUDGED
from .._estimators.task import Task
from .._inference.data import PAIRS_AT_ONCE, BandData
from .._inference.estimates import Estimates, Peaks
from .._inference.findings import Findings
from .._inference.intervals import (
    LEVEL,
    excludes_zero,
    median_and_iqr,
    percentile_interval,
    permutation_pvalues,
)
from .._inference.patterns import find_patterns
from .._inference.permutation import flip_pairs
from .._inference.reading import Reading
from .._inference.stacked import StackedReadings
from .._methods.base import Method


class FittedPair(NamedTuple):
    """What a worker returns for one pair. It is far smaller than the pair's curves."""

    maxima: Maxima
    findings: np.ndarray  # A row of Findings.table
    peaks: np.ndarray  # (n_lobes, the fields of Peaks)


def fit_pairs(
    method: Method,
    data: BandData,
    pairs: list[Pair],
    readings: list[Reading] | None = None,
) -> Estimates:
    """Estimate each pair's delay from all segments, and again from each resample.

    Parameters
    ----------
    method : Method
        The estimator.
    data : BandData
        The spectra, the resamples and the options.
    pairs : list of Pair
        The sound pairs, from ``method.model``.
    readings : list of Reading | None
        A study has read each pair's curves already, on the lobe that it follows. They
        get no p-value, which would not be valid in a range that the data chose.

    Returns
    -------
    estimates : Estimates
        For all pairs, with NaN for the damaged ones.
    """
    options, grid, rate = data.options, data.band.grid, data.steps_per_second
    narrowed = [method.narrow(pair, data.band) for pair in pairs]
    task = data.task(narrowed, options.n_resamples)
    whole_band = replace(task, pairs=pairs)

    # The curves are made, read and examined.
    level = options.confidence_level
    if readings is None:
        work = partial(_fit_task, method, level, rate)
        fitted = method.run(work, task, data.workers)
        pvalues = lag_pvalues(method, data, whole_band)
    else:
        fitted = list(_examine(method, level, rate, readings, narrowed))
        pvalues = np.full((2, data.n_pairs), np.nan)
    gather, maxima = data.for_all_pairs, [each.maxima for each in fitted]
    found = gather(
        (each.findings for each in fitted), len(fields(Findings)), fill=False
    )
    findings = Findings(*found.T)

    # The delay is the maximum of the first curve, which comes from all segments.
    steps = [each.steps[0] for each in maxima]
    delay = gather(step / rate for step in steps)

    # The maxima of the other curves give its interval.
    resampled = gather(
        _resampled_steps(method, data, task, maxima), options.n_resamples
    )
    resampled /= rate
    bootstrap = np.ascontiguousarray(resampled[:, : options.n_bootstrap])
    median, iqr = median_and_iqr(bootstrap)
    ci, one_sided, bias = _intervals(method, data, narrowed, steps, bootstrap)
    # Inside a range, or one direction, any interval excludes zero, so more is asked.
    is_free = gather((method.search(pair).is_free for pair in narrowed), fill=False)
    confident = one_sided & (is_free | (findings.lag_in_search & findings.true_top))

    spacing = task.sfreq / grid.n_fft
    evidences = [pair.evidence for pair in pairs]
    members, patterns = find_patterns(data, whole_band, delay, method.envelope)
    return Estimates(
        lags=grid.steps / rate,
        curves=gather((m.curve for m in maxima), len(grid.steps), dtype=np.float32),
        delay=delay,
        polarity=gather(each.polarity for each in maxima),
        resampled=resampled,
        bootstrap=bootstrap,
        median=median,
        iqr=iqr,
        ci=ci,
        mirror_bias=bias,
        confident=confident,
        pvalue=pvalues[0],
        pvalue_corrected=pvalues[1],
        resolution=gather(method.resolution(pair) / rate for pair in narrowed),
        band=gather((method.reported_bins(p, data.band) for p in narrowed), 2)
        * spacing,
        freqs=grid.bins * spacing,
        evidence=gather((e.z for e in evidences), grid.n_bins, dtype=np.float32),
        weights=gather((e.weights.g for e in evidences), grid.n_bins, dtype=np.float32),
        period=gather(pair.period / task.sfreq for pair in pairs),
        members=members,
        patterns=patterns,
        peaks=_stack_peaks([each.peaks for each in fitted], data),
        findings=findings,
    )


def _intervals(
    method: Method,
    data: BandData,
    pairs: list[Pair],
    steps: list[int],
    bootstrap: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the intervals of the resampled delays, which are (n_pairs, n_bootstrap).

    Returns the widened intervals in seconds, as (n_pairs, 2), whether each excluded
    zero before it was widened, and the bias from the mirror image.
    """
    rate, level = data.steps_per_second, data.options.confidence_level
    percentiles = percentile_interval(bootstrap, level, data.draws.n_blocks)
    # A delay between two lags is read as the nearer one.
    rounded = percentiles + np.array([-0.5, 0.5]) / rate
    ci = rounded.copy()
    ci[data.rows] = method.with_bias(rounded[data.rows], pairs, steps, rate)
    bias = np.abs(ci - rounded).max(axis=1) * method.has_mirror
    return ci, excludes_zero(percentiles), bias


def _fit_task(
    method: Method, level: float, rate: float, task: Task[Pair]
) -> Iterator[FittedPair]:
    """Make, read and examine the curves of the pairs of one task."""
    return _examine(method, level, rate, method.read_task(task), task.pairs)


def _examine(
    method: Method,
    level: float,
    rate: float,
    readings: Iterable[Reading],
    pairs: list[Pair],
) -> Iterator[FittedPair]:
    """Reduce the readings to findings and tables of lobes, for many pairs at once."""
    readings = iter(readings)
    for first in range(0, len(pairs), PAIRS_AT_ONCE):
        some = pairs[first : first + PAIRS_AT_ONCE]
        stacked = StackedReadings(list(islice(readings, len(some))), some)
        maxima = [reading.maxima for reading in stacked.readings]
        findings = method.findings(stacked).table()
        peaks = _tabulate_lobes(method, stacked, level, rate)
        yield from map(FittedPair, maxima, findings, peaks)


def _tabulate_lobes(
    method: Method, stacked: StackedReadings, level: float, rate: float
) -> list[np.ndarray]:
    """Give each pair an array of (its searched lobes, the fields of Peaks)."""
    lobes, n_pairs = stacked.lobes, len(stacked.pairs)
    if not len(lobes.row):
        return [np.empty((0, len(fields(Peaks))))] * n_pairs

    def intervals_at(level: float) -> np.ndarray:
        low, high = percentile_interval(lobes.tops[:, 1:], level, stacked.n_blocks).T
        ends = np.minimum(low, lobes.step) - 0.5, np.maximum(high, lobes.step) + 0.5
        pairs = (stacked.pairs[row] for row in lobes.row)
        return method.with_bias(np.column_stack(ends) / rate, pairs, lobes.step, rate)

    intervals = intervals_at(level)
    resampled = stacked.steps[lobes.row, 1:].T
    wins = (lobes.first <= resampled) & (resampled <= lobes.last)
    signed = ~np.isnan([each.maxima.polarity for each in stacked.readings])
    starts = lobes.row.searchsorted(np.arange(n_pairs + 1))
    highest = starts[lobes.row]  # A pair's first lobe is its highest.
    table = np.column_stack(
        [
            lobes.path - lobes.path[highest],
            lobes.step / rate,
            intervals,
            np.where(signed[lobes.row], lobes.sign, np.nan),
            lobes.height / lobes.height[highest],
            wins.mean(axis=0),
            excludes_zero(intervals if level == LEVEL else intervals_at(LEVEL)),
        ]
    )
    return [table[start:stop] for start, stop in pairwise(starts.tolist())]


def _stack_peaks(tables: list[np.ndarray], data: BandData) -> Peaks:
    """Put the sound pairs' tables of lobes together."""
    shape = data.n_pairs, max(map(len, tables), default=0), len(fields(Peaks))
    values = np.full(shape, np.nan)
    for row, table in zip(data.rows, tables, strict=True):
        values[row, : len(table)] = table
    return Peaks(*np.moveaxis(values, 2, 0).copy())


def _resampled_steps(
    method: Method, data: BandData, task: Task[Pair], maxima: list[Maxima]
) -> Iterator[np.ndarray]:
    """Yield each pair's delay in every resample, in steps.

    ``maxima`` hold those that are judged. Any further ones are estimated here.
    """
    batches = [[each.steps[1:] for each in maxima]]
    if (count := data.options.n_resamples) > N_JUDGED:
        work = partial(_steps_alone, method)
        for resamples in islice(data.draws.resamples(count), 1, None):
            further = replace(task, resamples=resamples)
            batches.append(method.run(work, further, data.workers))
    return map(np.concatenate, zip(*batches, strict=True))


def _steps_alone(method: Method, task: Task[Pair]) -> list[np.ndarray]:
    return [each.maxima.steps for each in method.read_task(task, with_lobes=False)]


def lag_pvalues(method: Method, data: BandData, task: Task[Pair]) -> np.ndarray:
    """Test for a lag by sign flips, if that was asked for and the method has the test.

    Returns the plain and the corrected p-values, of shape (2, n_pairs), or NaN.
    """
    pvalues, count = np.full((2, data.n_pairs), np.nan), data.options.n_permutations
    if method.has_test and count and task.pairs:
        statistic = method.test_statistic(data.band)
        flipped = flip_pairs(statistic, task, data.draws, count - 1, data.workers)
        pvalues[:, data.rows] = permutation_pvalues(flipped)
    return pvalues
