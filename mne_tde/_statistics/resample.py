"""Every pair's delay under every weighting, written once for all methods."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from .._curves.lags import Reading
from .._curves.methods import METHODS
from .._curves.plane import Part, split_plane
from .._curves.problem import Problem
from .._curves.weights import Weights
from .._spectra.grid import Grid
from .workers import run_in_order, single_blas_thread

# Bounds on a task, which keep Ctrl-C quick and memory flat.
_TASK_WORK = 5 * 10**9  # Multiply-adds
_BLOCK_VALUES = 2**24
_CURVE_VALUES = 2**22


def read_pairs(
    method: str, problem: Problem, n_jobs: int | None, show_progress: bool
) -> Iterator[tuple[int, Reading]]:
    """Yield each pair's position and reading."""
    from joblib import delayed

    weights, grid = problem.weights, problem.grid
    parts: list[Any] = [None]
    if METHODS[method].bispectral:
        parts = split_plane(grid, *weights.matrix.shape)
    blocks = _pair_blocks(problem, parts[0])
    settings = method, grid, problem.variant, weights.n_bootstrap, len(parts) == 1

    def calls() -> Iterator[Any]:
        for block in blocks:
            needed, pairs = np.unique(problem.pairs[block], return_inverse=True)
            # As arguments of their own, large arrays go to a Dask worker only once.
            arrays = [
                weights.matrix,
                *(problem.channels[channel] for channel in needed),
            ]
            for part in parts:
                yield delayed(_task)(
                    settings, pairs.reshape(-1, 2).tolist(), part, *arrays
                )

    label = method if show_progress else None
    with closing(
        run_in_order(calls(), len(blocks) * len(parts), n_jobs, label)
    ) as results:
        for block in blocks:
            if len(parts) == 1:
                yield from zip(block, next(results), strict=True)
                continue
            spectra = np.zeros(
                (len(block), 2, grid.n_bins, weights.n_columns), np.float32
            )
            for _ in parts:
                for spectrum, (rows, values) in zip(
                    spectra, next(results), strict=True
                ):
                    spectrum[:, rows] += values
            for position, spectrum in zip(block, spectra, strict=True):
                yield position, read_columns(method, spectrum, grid)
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


def _task(
    settings: tuple[str, Grid, int, int, bool],
    pairs: list[list[int]],
    part: Part | None,
    matrix: np.ndarray,
    *channels: np.ndarray,
) -> list[Any]:
    """Return the pairs' contributions, or their readings if this is the only part."""
    method, grid, variant, n_bootstrap, is_whole = settings
    problem = Problem(
        list(channels), np.array(pairs), Weights(matrix, n_bootstrap), grid, variant
    )
    with single_blas_thread:
        contributions = METHODS[method].spectrum(problem, part)
        if is_whole:
            return [read_columns(method, values, grid) for _, values in contributions]
        return list(contributions)


def read_columns(method: str, spectrum: np.ndarray, grid: Grid) -> Reading:
    """Read a spectrum's columns a batch at a time."""
    step = max(1, _CURVE_VALUES // grid.period)
    readings = [
        METHODS[method].read(spectrum[..., first : first + step], grid)
        for first in range(0, spectrum.shape[-1], step)
    ]
    return replace(
        readings[0],
        steps=np.concatenate([reading.steps for reading in readings]),
        statistic=np.concatenate([reading.statistic for reading in readings]),
        spectrum=spectrum[..., 0].copy(),
    )
