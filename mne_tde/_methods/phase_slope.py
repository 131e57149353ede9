"""The method of the mixed family that fits the phase, and so has no lobes."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._estimators.cross_spectrum import cross_spectra, phase_of
from .._estimators.pairs import Pair
from .._estimators.phase_slope import fit_phase_slope
from .._estimators.task import Task
from .._inference.reading import Reading
from .mixed import MixedMethod, widest_grid


@dataclass(frozen=True, kw_only=True)
class PhaseSlope(MixedMethod):
    """The conventional fit of a slope to the phase spectrum."""

    has_lobes = False

    def read_task(self, task: Task[Pair], with_lobes: bool = True) -> Iterator[Reading]:
        """Fit each pair's phase in every resample, and its estimate over all lags."""
        for pair, (cross, _) in zip(task.pairs, cross_spectra(task), strict=True):
            phase = phase_of(cross)
            maxima = fit_phase_slope(phase, pair.grid, pair.search)
            widest = fit_phase_slope(phase[:, :1], widest_grid(pair), pair.search)
            beyond = abs(widest.steps[0]) > pair.grid.max_step
            yield Reading(maxima, beyond, stands_out=True)
