"""Each pair's lobes as numbers: delays, intervals and shares of the resamples."""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from .batch import Batch
from .detection import Survey
from .intervals import percentile_interval
from .pathways import widened


@dataclass(frozen=True)
class Peaks:
    """(pairs, lobes), by path and then from the highest, and filled up with NaN."""

    path: np.ndarray
    delay: np.ndarray
    ci_low: np.ndarray
    ci_high: np.ndarray
    polarity: np.ndarray
    height: np.ndarray
    share: np.ndarray


def list_peaks(tables: list[np.ndarray], survey: Survey) -> Peaks:
    """Put the surveyed pairs' tables of lobes together."""
    shape = survey.n_pairs, max(map(len, tables), default=0), len(fields(Peaks))
    values = np.full(shape, np.nan)
    for row, table in zip(survey.rows, tables, strict=True):
        values[row, : len(table)] = table
    return Peaks(*np.moveaxis(values, 2, 0).copy())


def tabulate_lobes(batch: Batch, level: float, rate: float) -> list[np.ndarray]:
    """Give each pair a row of the fields of Peaks for each of its searched lobes."""
    lobes, n_pairs = batch.lobes, len(batch.pairs)
    if not len(lobes.row):
        return [np.empty((0, len(fields(Peaks))))] * n_pairs
    low, high = percentile_interval(lobes.tops[:, 1:], level, batch.n_blocks).T
    ends = np.minimum(low, lobes.step) - 0.5, np.maximum(high, lobes.step) + 0.5
    intervals = np.column_stack(ends) / rate
    if batch.pairs[0].model is not None:
        for interval, row, step in zip(intervals, lobes.row, lobes.step, strict=True):
            interval[:] = widened(interval, batch.pairs[row], step, rate)
    resampled = batch.steps[lobes.row, 1:].T
    held = (lobes.first <= resampled) & (resampled <= lobes.last)
    signed = ~np.isnan([each.maxima.polarity for each in batch.readings])
    starts = lobes.row.searchsorted(np.arange(n_pairs + 1))
    highest = starts[lobes.row]
    table = np.column_stack(
        [
            lobes.path - lobes.path[highest],
            lobes.step / rate,
            intervals,
            np.where(signed[lobes.row], lobes.sign, np.nan),
            lobes.height / lobes.height[highest],
            held.mean(axis=0),
        ]
    )
    return [table[start:stop] for start, stop in pairwise(starts.tolist())]
