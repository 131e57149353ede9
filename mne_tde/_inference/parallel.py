"""Splitting a task of all pairs into small ones, and running those on the workers.

The split depends on neither the number of workers nor the backend, and each task runs
on one BLAS thread. That is why results are identical for any ``n_jobs``.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from .._estimators.bispectrum import Contributions
from .._estimators.resampling import Resamples
from .._estimators.task import Task
from .._estimators.triads import Region, split_plane
from .._input.grid import Grid
from .._utils.workers import Workers, single_blas_thread

_Result = TypeVar("_Result")

# Bounds on a task, which keep Ctrl-C quick and memory flat.
_TASK_WORK = 5 * 10**9  # Multiply-adds
_TASK_VALUES = 2**24
_TASK_STEPS = 2**21  # Pairs times the steps of a cycle, which fine lags make many
_MAX_SIDE = 16


def map_tasks(
    work: Callable[[Task], Iterable[_Result]],
    task: Task,
    workers: Workers,
    label: str,
) -> list[_Result]:
    """Split a task by its pairs, and call ``work`` on each smaller task.

    Parameters
    ----------
    work : callable
        Takes a task, and gives one result for each of its pairs.
    task : Task
        Of all pairs.
    workers : Workers
        The threads or processes.
    label : str
        The title of the progress bar.

    Returns
    -------
    results : list
        One for each pair, in the order of ``task.pairs``.
    """
    chunks = [
        chunk
        for positions in _by_grid(task)
        for chunk in _split_pairs(task, positions, None)
    ]
    chunks.sort(key=len, reverse=True)  # So that the workers finish together
    calls = (_call(work, task, chunk) for chunk in chunks)
    found: dict[int, _Result] = {}
    with closing(workers.run(calls, len(chunks), label)) as results:
        for chunk, values in zip(chunks, results, strict=True):
            found.update(zip(chunk.tolist(), values, strict=True))
    return [found[position] for position in range(len(task.pairs))]


def sum_planes(
    work: Callable[..., Contributions],
    task: Task,
    n_columns: int,
    workers: Workers,
    label: str,
) -> Iterator[tuple[int, np.ndarray]]:
    """Split a task by regions of the bispectral plane, and sum what they contribute.

    Parameters
    ----------
    work : callable
        Takes a task and a ``region``, and yields that region's share for each pair.
    task : Task
        Of all pairs.
    n_columns : int
        The length of the last axis of what ``work`` yields.
    workers : Workers
        The threads or processes.
    label : str
        The title of the progress bar.

    Yields
    ------
    position : int
        Of a pair in ``task.pairs``. They do not come in order.
    spectrum : array of shape (2, n_bins, n_columns)
        The real and the imaginary part of that pair's sum over the plane.
    """
    jobs = []
    for positions in _by_grid(task):
        grid = task.pairs[positions[0]].grid
        regions = split_plane(grid, *task.resamples.matrix.shape)
        jobs += [
            (chunk, regions) for chunk in _split_pairs(task, positions, regions[0])
        ]
    calls = (
        _call(partial(work, region=region), task, chunk)
        for chunk, regions in jobs
        for region in regions
    )
    n_calls = sum(len(regions) for _, regions in jobs)
    with closing(workers.run(calls, n_calls, label)) as results:
        for chunk, regions in jobs:
            n_bins = task.pairs[chunk[0]].grid.n_bins
            sums = np.zeros((len(chunk), 2, n_bins, n_columns), np.float32)
            for contributions in islice(results, len(regions)):
                for total, (rows, values) in zip(sums, contributions, strict=True):
                    total[:, rows] += values
            yield from zip(chunk.tolist(), sums, strict=True)
        next(results, None)  # Lets joblib finish rather than be cancelled.


def _by_grid(task: Task) -> list[np.ndarray]:
    """Group the positions of the pairs that have the same bins and lags."""
    positions: dict[Any, list[int]] = {}
    for position, pair in enumerate(task.pairs):
        positions.setdefault(pair.grid, []).append(position)
    return [np.array(members) for members in positions.values()]


def pairs_in_task(grid: Grid, n_terms: int) -> int:
    """Return the most pairs in a task, with so many blocks or resamples."""
    by_terms = _TASK_VALUES // (2 * grid.n_bins * n_terms)
    side = min(by_terms, math.isqrt(_TASK_STEPS // grid.steps_per_cycle), _MAX_SIDE)
    return max(side, 1) ** 2


def _split_pairs(
    task: Task, positions: np.ndarray, region: Region | None
) -> list[np.ndarray]:
    """Group the pairs that share work: B_xxx per seed, or power per channel."""
    grid, matrix = task.pairs[positions[0]].grid, task.resamples.matrix
    if region is None:
        by_work = np.sqrt(_TASK_WORK / (grid.n_bins * matrix.size / 2))
        by_memory = np.sqrt(pairs_in_task(grid, max(matrix.shape)))
        n_seeds = n_targets = max(int(min(by_work, by_memory)), 1)
    else:
        by_work = _TASK_WORK / (len(region.a) * len(region.b) * matrix.size)
        by_memory = _TASK_VALUES // (2 * grid.n_bins * max(matrix.shape))
        n_seeds, n_targets = 1, int(np.clip(min(by_work, by_memory), 1, 16))
    if task.has_group:
        n_seeds = n_targets = 1  # A pair of groups is many pairs already.
    pairs = np.array([task.pairs[position].channels for position in positions])
    seeds, targets = (np.unique(side, return_inverse=True)[1] for side in pairs.T)
    keys = seeds // n_seeds * len(positions) + targets // n_targets
    order = np.argsort(keys, kind="stable")
    return np.split(positions[order], np.flatnonzero(np.diff(keys[order])) + 1)


class _Job:
    """Some work on a task that lacks its large arrays.

    Not a dataclass, which Dask would take apart in search of futures.
    """

    def __init__(
        self, work: Callable[[Task], Iterable[Any]], bare: Task, places: list[int]
    ) -> None:
        self.work, self.bare, self.places = work, bare, places


def _call(work: Any, task: Task, chunk: np.ndarray) -> Any:
    """Make the delayed call for some pairs, which gets only their channels."""
    from joblib import delayed

    pairs = [task.pairs[position] for position in chunk.tolist()]
    places = sorted({pair.seed for pair in pairs} | {pair.target for pair in pairs})
    bare = replace(
        task, channels={}, pairs=pairs, resamples=Resamples(np.empty((0, 0)))
    )
    # As arguments of their own, large arrays go to a Dask worker only once.
    channels = (task.channels[place] for place in places)
    return delayed(_run)(_Job(work, bare, places), task.resamples.matrix, *channels)


def _run(job: _Job, matrix: np.ndarray, *channels: np.ndarray) -> list[Any]:
    """Put a task together again in the worker, and do its work."""
    by_place = dict(zip(job.places, channels, strict=True))
    task = replace(job.bare, channels=by_place, resamples=Resamples(matrix))
    with single_blas_thread:
        return list(job.work(task))
