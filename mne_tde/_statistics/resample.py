"""Every pair's delay under every weighting, written once for all methods."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, islice, product
from typing import Any

import numpy as np

from .._curves.lags import Location
from .._curves.methods import METHODS
from .._curves.plane import Part, split_plane
from .._curves.problem import Problem
from .._curves.weights import Weights
from .._spectra.grid import Grid
from .workers import Workers, single_blas_thread

# Bounds on a task, which keep Ctrl-C quick and memory flat.
_TASK_WORK = 5 * 10**9  # Multiply-adds
_BLOCK_VALUES = 2**24
_CURVE_VALUES = 2**22


@dataclass(frozen=True)
class Resampled:
    """One pair under all weightings."""

    position: int  # Among the problem's pairs
    location: Location
    spectrum: np.ndarray  # (components, bins), of the estimate


@dataclass(frozen=True)
class _Task:
    """A block of pairs, less the large arrays."""

    method: str
    grid: Grid
    variant: int
    n_bootstrap: int
    positions: list[int]
    pairs: list[list[int]]
    part: Part | None


def resample_pairs(
    method: str, problem: Problem, workers: Workers
) -> Iterator[Resampled]:
    """Yield each pair's delays, in the order in which blocks of pairs are worked."""
    if METHODS[method].bispectral:
        yield from _resample_by_parts(method, problem, workers)
        return
    blocks = _pair_blocks(problem, None)
    calls = (_call(_locate_block, method, problem, block) for block in blocks)
    with closing(workers.run(calls, len(blocks), method)) as results:
        yield from chain.from_iterable(results)


def _resample_by_parts(
    method: str, problem: Problem, workers: Workers
) -> Iterator[Resampled]:
    grid, weights = problem.grid, problem.weights
    parts = split_plane(grid, *weights.matrix.shape)
    blocks = _pair_blocks(problem, parts[0])
    calls = (
        _call(_sum_part, method, replace(problem, part=part), block)
        for block, part in product(blocks, parts)
    )
    with closing(workers.run(calls, len(blocks) * len(parts), method)) as results:
        for block in blocks:
            sums = np.zeros((len(block), 2, grid.n_bins, weights.n_columns), np.float32)
            for contributions in islice(results, len(parts)):
                for total, (rows, values) in zip(sums, contributions, strict=True):
                    total[:, rows] += values
            for position, spectrum in zip(block, sums, strict=True):
                yield _resampled(method, position, spectrum, grid)
        next(results, None)  # Lets joblib finish rather than be cancelled.


def _pair_blocks(problem: Problem, part: Part | None) -> list[np.ndarray]:
    """Group the pairs that share work: B_xxx per seed, or power per channel."""
    n_bins, weights = problem.grid.n_bins, problem.weights
    by_memory = _BLOCK_VALUES // (2 * n_bins * weights.n_columns)
    if part is None:
        by_work = np.sqrt(_TASK_WORK / (2 * n_bins * weights.matrix.size))
        n_seeds = n_targets = int(np.clip(min(by_work, by_memory), 1, 12))
    else:
        by_work = 4 * _TASK_WORK / (4 * len(part.a) * len(part.b) * weights.matrix.size)
        n_seeds, n_targets = 1, int(np.clip(min(by_work, by_memory), 1, 16))
    seeds, targets = (
        np.unique(side, return_inverse=True)[1] for side in problem.pairs.T
    )
    keys = seeds // n_seeds * len(problem.channels) + targets // n_targets
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _call(work: Any, method: str, problem: Problem, block: np.ndarray) -> Any:
    from joblib import delayed

    needed, pairs = np.unique(problem.pairs[block], return_inverse=True)
    settings = method, problem.grid, problem.variant, problem.weights.n_bootstrap
    task = _Task(*settings, block.tolist(), pairs.reshape(-1, 2).tolist(), problem.part)
    # As arguments of their own, large arrays go to a Dask worker only once.
    channels = (problem.channels[channel] for channel in needed)
    return delayed(_run)(work, task, problem.weights.matrix, *channels)


def _run(work: Any, task: _Task, matrix: np.ndarray, *channels: np.ndarray) -> Any:
    weights, pairs = Weights(matrix, task.n_bootstrap), np.array(task.pairs)
    settings = task.grid, task.variant, task.part
    with single_blas_thread:
        return work(task, Problem(list(channels), pairs, weights, *settings))


def _sum_part(task: _Task, problem: Problem) -> list[Any]:
    return list(METHODS[task.method].spectrum(problem))


def _locate_block(task: _Task, problem: Problem) -> list[Resampled]:
    spectra = METHODS[task.method].spectrum(problem)
    return [
        _resampled(task.method, position, spectrum, task.grid)
        for position, (_, spectrum) in zip(task.positions, spectra, strict=True)
    ]


def _resampled(method: str, position: int, values: np.ndarray, grid: Grid) -> Resampled:
    return Resampled(position, locate(method, values, grid), values[..., 0].copy())


def locate(method: str, spectrum: np.ndarray, grid: Grid) -> Location:
    """Locate the delay of each of a spectrum's columns, a batch at a time."""
    step = max(1, _CURVE_VALUES // grid.period)
    batches = [
        METHODS[method].locate(spectrum[..., first : first + step], grid)
        for first in range(0, spectrum.shape[-1], step)
    ]
    return replace(
        batches[0],
        steps=np.concatenate([batch.steps for batch in batches]),
        statistic=np.concatenate([batch.statistic for batch in batches]),
    )
