"""Every pair's delay under every resample, written once for all methods."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from .._estimators.cross_spectrum import CurveFunction, cross_spectra, phase_of, tracer
from .._estimators.lags import both_parts
from .._estimators.methods import METHODS, Method
from .._estimators.phase_slope import fit_phase_slope
from .._estimators.resampling import N_JUDGED, Draws
from .._estimators.task import Pair, Task
from .._utils.workers import Workers, single_blas_thread
from .parallel import map_pairs, sum_planes
from .reading import Reading, read_curve, widest_grid

_Result = TypeVar("_Result")
# Each gives one result a pair. They take many pairs, as array operations on all of them
# leave the GIL to the other threads.
Finish = Callable[[Iterable[Reading], list[Pair]], Iterable[_Result]]
Read = Callable[[Iterable[CurveFunction], list[Pair], int], Iterable[_Result]]

_HELD_PLANES = 16


def read_pairs(
    method: str,
    task: Task,
    workers: Workers,
    finish: Finish[_Result],
    *,
    first: bool = True,
) -> list[_Result]:
    """Read every pair under the task's weightings, and ``finish`` the readings."""
    if not (METHODS[method].curves or METHODS[method].hologram):
        return map_pairs(partial(_fit_block, finish), task, workers, method)
    read = partial(_read_and_finish, METHODS[method], finish, first)
    return map_curves(read, method, task, workers, method)


def further_steps(
    method: str, task: Task, draws: Draws, count: int, workers: Workers
) -> Iterator[list[np.ndarray]]:
    """Yield each pair's delays, for a batch of the resamples after the judged ones."""
    if count <= N_JUDGED:
        return
    for weights in islice(draws.resamples(count), 1, None):
        batch = replace(task, resamples=weights)
        yield read_pairs(method, batch, workers, _steps_alone, first=False)


def _steps_alone(readings: Iterable[Reading], pairs: list[Pair]) -> list[np.ndarray]:
    return [reading.maxima.steps for reading in readings]


def _read_and_finish(
    method: Method,
    finish: Finish[_Result],
    first: bool,
    tracers: Iterable[CurveFunction],
    pairs: list[Pair],
    n_columns: int,
) -> Iterable[_Result]:
    readings = (
        read_curve(method, traces, pair, n_columns, first=first)
        for traces, pair in zip(tracers, pairs, strict=True)
    )
    return finish(readings, pairs)


def map_curves(
    read: Read[_Result], method: str, task: Task, workers: Workers, label: str
) -> list[_Result]:
    """Give ``read`` some pairs' curves, those pairs, and the number of weightings."""
    hologram, n_columns = METHODS[method].hologram, task.resamples.n_columns
    if hologram is None:
        return map_pairs(partial(_read_block, read, method), task, workers, label)
    found: dict[int, _Result] = {}
    planes = sum_planes(hologram, task, n_columns, workers, label)
    while some := dict(islice(planes, _HELD_PLANES)):
        tracers = [tracer(both_parts, sums) for sums in some.values()]
        with single_blas_thread:
            results = read(tracers, [task.pairs[at] for at in some], n_columns)
            found.update(zip(some, results, strict=True))
    return [found[at] for at in range(len(task.pairs))]


def _read_block(read: Read[_Result], method: str, task: Task) -> Iterable[_Result]:
    task = task.filtered()
    curves = METHODS[method].of_groups if task.has_group else METHODS[method].curves
    assert curves is not None
    return read(curves(task), task.pairs, task.resamples.n_columns)


def _fit_block(finish: Finish[_Result], task: Task) -> Iterable[_Result]:
    readings = []
    for pair, (cross, _) in zip(task.pairs, cross_spectra(task), strict=True):
        phase = phase_of(cross)
        location = fit_phase_slope(phase, pair.grid, pair.search)
        widest = fit_phase_slope(phase[:, :1], widest_grid(pair), pair.search)
        beyond = abs(widest.steps[0]) > pair.grid.max_step
        readings.append(Reading(location, beyond, True))
    return finish(readings, task.pairs)
