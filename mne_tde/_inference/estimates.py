"""The numbers of a result, for one method and band."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._estimators.curves import Maxima
from .._estimators.methods import METHODS, Method
from .._estimators.options import Options
from .._estimators.task import Pair
from .._utils.workers import Workers
from .batch import Batch
from .bootstrap import further_steps, read_pairs
from .detection import Survey
from .findings import Findings, examine, resolution_of
from .intervals import (
    excludes_zero,
    median_and_iqr,
    percentile_interval,
    permutation_pvalues,
)
from .pathways import widened
from .patterns import find_patterns
from .peaks import Peaks, list_peaks, tabulate_lobes
from .permutation import flip_pairs
from .reading import Reading

_BATCH = 256  # Pairs at a time, as all lobes' resamples would fill the memory


@dataclass(frozen=True)
class Estimates:
    """Each pair's numbers, in seconds and Hz, with NaN where a pair is damaged."""

    lags: np.ndarray
    curves: np.ndarray
    delay: np.ndarray
    polarity: np.ndarray
    bootstrap: np.ndarray
    median: np.ndarray
    iqr: np.ndarray
    ci: np.ndarray
    confident: np.ndarray
    pvalue: np.ndarray
    pvalue_corrected: np.ndarray
    resolution: np.ndarray
    band: np.ndarray
    freqs: np.ndarray
    evidence: np.ndarray
    weights: np.ndarray
    peaks: Peaks
    findings: Findings
    period: np.ndarray
    members: np.ndarray
    patterns: np.ndarray


class _Examined(NamedTuple):
    maxima: Maxima
    findings: np.ndarray
    peaks: np.ndarray


def _examined(
    method: Method,
    level: float,
    rate: float,
    readings: Iterable[Reading],
    pairs: list[Pair],
) -> Iterator[_Examined]:
    readings = iter(readings)
    for first in range(0, len(pairs), _BATCH):
        batch = Batch(list(islice(readings, _BATCH)), pairs[first : first + _BATCH])
        locations = [reading.maxima for reading in batch.readings]
        findings = examine(batch, method).table()
        yield from map(
            _Examined, locations, findings, tabulate_lobes(batch, level, rate)
        )


def summarise(
    name: str, survey: Survey, options: Options, readings: list[Reading] | None = None
) -> Estimates:
    """Estimate the surveyed pairs, unless they were read; the rest get NaN."""
    method, task, grid = METHODS[name], survey.task, survey.band.grid
    pairs = [as_used(pair, method, survey) for pair in task.pairs]
    rate, spacing = task.sfreq * grid.oversample, task.sfreq / grid.n_fft
    finish = partial(_examined, method, options.confidence_level, rate)
    task, workers = replace(task, pairs=pairs), Workers(options.n_jobs)
    if readings:
        examined = list(finish(readings, pairs))
    else:
        judged = next(survey.draws.resamples(options.n_resamples))
        examined = read_pairs(name, replace(task, resamples=judged), workers, finish)

    def rows(values: Any, *shape: int, fill: Any = np.nan, dtype: Any = None) -> Any:
        """Spread the surveyed pairs' values over all pairs."""
        table = np.full((survey.n_pairs, *shape), fill, dtype=dtype)
        values = iter(values)
        for first in range(0, len(survey.rows), _BATCH):
            table[survey.rows[first : first + _BATCH]] = list(islice(values, _BATCH))
        return table

    locations = [each.maxima for each in examined]
    evidences = [pair.evidence for pair in pairs if pair.evidence is not None]
    batches = [[each.steps[1 : 1 + options.n_bootstrap] for each in locations]]
    batches += further_steps(name, task, survey.draws, options.n_resamples, workers)
    bootstrap = rows(
        map(np.concatenate, zip(*batches, strict=True)), options.n_bootstrap
    )
    bootstrap /= rate
    ci = percentile_interval(bootstrap, options.confidence_level, survey.draws.n_blocks)
    found = (each.findings for each in examined)
    findings = Findings(*rows(found, len(fields(Findings)), fill=False).T)
    # Inside a range, or one direction, any interval excludes zero.
    free = (pair.search.is_free and not method.directed for pair in pairs)
    earned = rows(free, fill=False) | (findings.has_lag & findings.real_lobe)
    bins = [
        (pair.grid.first_bin, pair.grid.last_bin)
        if any(survey.band.auto) or method.directed
        else each.bins
        for pair, each in zip(pairs, evidences, strict=True)
    ]
    delay = rows(each.steps[0] / rate for each in locations)
    peaks = list_peaks([each.peaks for each in examined], survey)
    # A delay between two lags is read as the nearer one.
    intervals = ci + np.array([-0.5, 0.5]) / rate
    for row, pair, each in zip(survey.rows, pairs, locations, strict=True):
        if pair.model is not None:
            intervals[row] = widened(intervals[row], pair, each.steps[0], rate)
    median, iqr = median_and_iqr(bootstrap)
    pvalue, corrected = _pvalues(name, survey, options)
    return Estimates(
        grid.steps / rate,
        rows((each.curve for each in locations), len(grid.steps), dtype=np.float32),
        delay,
        rows(each.polarity for each in locations),
        bootstrap,
        median,
        iqr,
        intervals,
        excludes_zero(ci) & earned,
        rows(pvalue),
        rows(corrected),
        rows(resolution_of(pair, method) / rate for pair in pairs),
        rows(bins, 2) * spacing,
        grid.bins * spacing,
        rows((each.z for each in evidences), grid.n_bins, dtype=np.float32),
        rows((each.weights.g for each in evidences), grid.n_bins, dtype=np.float32),
        peaks,
        findings,
        rows(pair.period / task.sfreq for pair in pairs),
        *find_patterns(survey, delay, method.envelope),
    )


def as_used(pair: Pair, method: Method, survey: Survey) -> Pair:
    """Give a pair its own band where that is asked for."""
    assert pair.evidence is not None
    if method.directed:  # Its model has chosen the band.
        assert pair.model is not None
        first, last = np.flatnonzero(pair.model.passed)[[0, -1]].tolist()
        return replace(pair, grid=replace(pair.grid, first_bin=first, last_bin=last))
    if not (any(survey.band.auto) or method.envelope or pair.model):
        return pair
    edges = {
        name: value
        for name, value, is_auto in zip(
            ("first_bin", "last_bin"), pair.evidence.bins, survey.band.auto, strict=True
        )
        if is_auto
    }
    search = replace(pair.search, polarity=None) if method.envelope else pair.search
    return replace(pair, grid=replace(pair.grid, **edges), search=search, model=None)


def _pvalues(name: str, survey: Survey, options: Options) -> tuple[np.ndarray, ...]:
    method, task = METHODS[name], survey.task
    if not (method.robust and options.n_permutations and task.pairs):
        return tuple(np.full((2, len(task.pairs)), np.nan))
    # In a band chosen by the data, the data would beat its flips. Those of adaptive
    # each choose their own.
    if method.adaptive or any(survey.band.auto):
        statistic = "adaptive"
    else:
        statistic = "asb" if method.bispectral else "plain"
    count, workers = options.n_permutations - 1, Workers(options.n_jobs)
    return permutation_pvalues(
        flip_pairs(statistic, task, survey.draws, count, workers)
    )
