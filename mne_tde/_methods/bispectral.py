"""The methods of the mixed family whose curve is a sum over the bispectral plane."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from .._estimators.bispectrum import hologram_spectrum
from .._estimators.curves import CurveFunction
from .._estimators.lags import curve_function
from .._estimators.pairs import Pair
from .._estimators.task import Task
from .._inference.parallel import sum_planes
from .._utils.workers import Workers, single_blas_thread
from .mixed import MixedMethod

_Result = TypeVar("_Result")

_HELD_PLANES = 16  # Pairs whose sums are in memory at once


@dataclass(frozen=True)
class _SummedTask(Task[Pair]):
    """A task whose pairs' planes have been summed."""

    # For each pair, the spectrum of its curves as (real/imaginary, bins, resamples)
    sums: list[np.ndarray] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class BispectralMethod(MixedMethod):
    """ASB, and the plain bispectrum. Only the first is robust to mixing."""

    bispectral = True

    def run(
        self,
        work: Callable[[Task[Pair]], Iterable[_Result]],
        task: Task[Pair],
        workers: Workers,
    ) -> list[_Result]:
        """Sum the planes on the workers, and then call ``work`` in this thread.

        Nearly all the time goes into the plane. So that is split, and not the pairs,
        and even a single pair keeps all workers busy.
        """
        spectrum = partial(hologram_spectrum, antisymmetric=self.robust)
        n_columns = task.resamples.n_columns
        planes = sum_planes(spectrum, task, n_columns, workers, self.name)
        unsummed = _SummedTask(**{f.name: getattr(task, f.name) for f in fields(task)})
        results: dict[int, _Result] = {}
        while sums := dict(islice(planes, _HELD_PLANES)):
            pairs = [task.pairs[position] for position in sums]
            summed = replace(unsummed, pairs=pairs, sums=list(sums.values()))
            with single_blas_thread:
                results.update(zip(sums, work(summed), strict=True))
        return [results[position] for position in range(len(task.pairs))]

    def curves(self, task: Task[Pair]) -> Iterator[CurveFunction]:
        """Take each pair's sum over the plane to lags."""
        assert isinstance(task, _SummedTask)
        return map(curve_function, task.sums)
