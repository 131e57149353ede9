"""Handing blocks of pairs, and parts of the bispectral plane, to the workers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from .._estimators.problem import Contributions, Problem
from .._estimators.resampling import Weights
from .._estimators.triads import Part, split_plane
from .._utils.workers import Workers, single_blas_thread

_Result = TypeVar("_Result")

# Bounds on a task, which keep Ctrl-C quick and memory flat.
_TASK_WORK = 5 * 10**9  # Multiply-adds
_BLOCK_VALUES = 2**24
_MAX_SIDE = 16


def map_pairs(
    work: Callable[[Problem], Iterable[_Result]],
    problem: Problem,
    workers: Workers,
    label: str,
) -> list[_Result]:
    """Return what ``work`` yields for each pair, in the order of the pairs."""
    blocks = [
        block
        for positions in _by_grid(problem)
        for block in _pair_blocks(problem, positions, None)
    ]
    blocks.sort(key=len, reverse=True)  # So that the workers finish together
    calls = (_call(work, problem, block) for block in blocks)
    found: dict[int, _Result] = {}
    with closing(workers.run(calls, len(blocks), label)) as results:
        for block, values in zip(blocks, results, strict=True):
            found.update(zip(block.tolist(), values, strict=True))
    return [found[position] for position in range(len(problem.pairs))]


def sum_planes(
    work: Callable[[Problem], Contributions],
    problem: Problem,
    n_columns: int,
    workers: Workers,
    label: str,
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each pair's position, and its (real/imaginary, bins, columns) summed."""
    jobs = []
    for positions in _by_grid(problem):
        grid = problem.pairs[positions[0]].grid
        parts = split_plane(grid, *problem.weights.matrix.shape)
        jobs += [(block, parts) for block in _pair_blocks(problem, positions, parts[0])]
    calls = (
        _call(work, replace(problem, part=part), block)
        for block, parts in jobs
        for part in parts
    )
    n_calls = sum(len(parts) for _, parts in jobs)
    with closing(workers.run(calls, n_calls, label)) as results:
        for block, parts in jobs:
            n_bins = problem.pairs[block[0]].grid.n_bins
            sums = np.zeros((len(block), 2, n_bins, n_columns), np.float32)
            for contributions in islice(results, len(parts)):
                for total, (rows, values) in zip(sums, contributions, strict=True):
                    total[:, rows] += values
            yield from zip(block.tolist(), sums, strict=True)
        next(results, None)  # Lets joblib finish rather than be cancelled.


def _by_grid(problem: Problem) -> list[np.ndarray]:
    positions: dict[Any, list[int]] = {}
    for position, pair in enumerate(problem.pairs):
        positions.setdefault(pair.grid, []).append(position)
    return [np.array(members) for members in positions.values()]


def _pair_blocks(
    problem: Problem, positions: np.ndarray, part: Part | None
) -> list[np.ndarray]:
    """Group the pairs that share work: B_xxx per seed, or power per channel."""
    n_bins, matrix = problem.pairs[positions[0]].grid.n_bins, problem.weights.matrix
    by_memory = _BLOCK_VALUES // (2 * n_bins * max(matrix.shape))
    if part is None:
        by_work = np.sqrt(_TASK_WORK / (n_bins * matrix.size / 2))
        n_seeds = n_targets = int(np.clip(min(by_work, by_memory), 1, _MAX_SIDE))
    else:
        by_work = _TASK_WORK / (len(part.a) * len(part.b) * matrix.size)
        n_seeds, n_targets = 1, int(np.clip(min(by_work, by_memory), 1, 16))
    if problem.has_group:
        n_seeds = n_targets = 1  # A pair of groups is many pairs already.
    pairs = np.array([problem.pairs[position].channels for position in positions])
    seeds, targets = (np.unique(side, return_inverse=True)[1] for side in pairs.T)
    keys = seeds // n_seeds * len(positions) + targets // n_targets
    order = np.argsort(keys, kind="stable")
    return np.split(positions[order], np.flatnonzero(np.diff(keys[order])) + 1)


class _Task:
    """Some work on a problem that lacks its large arrays.

    Not a dataclass, which Dask would take apart in search of futures.
    """

    def __init__(
        self, work: Callable[[Problem], Iterable[Any]], bare: Problem, places: list[int]
    ) -> None:
        self.work, self.bare, self.places = work, bare, places


def _call(work: Any, problem: Problem, block: np.ndarray) -> Any:
    from joblib import delayed

    pairs = [problem.pairs[position] for position in block.tolist()]
    places = sorted({pair.seed for pair in pairs} | {pair.target for pair in pairs})
    bare = replace(problem, channels={}, pairs=pairs, weights=Weights(np.empty((0, 0))))
    # As arguments of their own, large arrays go to a Dask worker only once.
    channels = (problem.channels[place] for place in places)
    return delayed(_run)(_Task(work, bare, places), problem.weights.matrix, *channels)


def _run(task: _Task, matrix: np.ndarray, *channels: np.ndarray) -> list[Any]:
    by_place = dict(zip(task.places, channels, strict=True))
    problem = replace(task.bare, channels=by_place, weights=Weights(matrix))
    with single_blas_thread:
        return list(task.work(problem))
