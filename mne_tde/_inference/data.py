"""The data of one band, and the evidence of a lag in each of its pairs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from math import prod
from typing import Any, TypeVar

import numpy as np

from .._estimators.bands import Band
from .._estimators.evidence import weigh_evidence
from .._estimators.options import Options
from .._estimators.pairs import ChannelPair, Pair
from .._estimators.resampling import Draws, interleave
from .._estimators.task import Task
from .._estimators.unmixed import with_real_part
from .._input.damage import Damage
from .._input.fourier import Spectra
from .._utils.workers import Workers
from .parallel import map_tasks
from .periods import find_periods

_Pair = TypeVar("_Pair", bound=ChannelPair)

PAIRS_AT_ONCE = 256  # Bounds the memory of arrays that have a row a pair
_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class BandData:
    """All that an estimate in one band starts from, whatever the method."""

    spectra: Spectra
    damage: Damage
    band: Band
    draws: Draws
    options: Options
    locked: bool  # Whether the segments are whole trials, and not cut by duration

    @property
    def n_pairs(self) -> int:
        """The number of pairs, the damaged ones included."""
        return len(self.spectra.pairs)

    @property
    def rows(self) -> np.ndarray:
        """The positions of the sound pairs, which alone are estimated."""
        return np.flatnonzero(self.damage.sound)

    @property
    def steps_per_second(self) -> float:
        """The factor from seconds to steps on the grid of lags."""
        return self.spectra.sfreq * self.band.grid.oversample

    @property
    def workers(self) -> Workers:
        """The threads or processes that the user asked for."""
        return Workers(self.options.n_jobs)

    def task(self, pairs: list[_Pair], n_resamples: int = 0) -> Task[_Pair]:
        """Make the task of some pairs, under the estimate and the first resamples."""
        spectra, block_size = self.spectra, self.draws.block_size
        return Task(
            {at: interleave(x, block_size) for at, x in enumerate(spectra.channels)},
            pairs,
            next(self.draws.resamples(n_resamples)),
            spectra.n_segments,
            block_size,
            spectra.taper,
            spectra.sfreq,
            self.options.variant,
        )

    def for_all_pairs(
        self, values: Iterable[Any], *shape: int, fill: Any = np.nan, dtype: Any = None
    ) -> np.ndarray:
        """Put a value for each sound pair into an array of (n_pairs, *shape).

        The rows of the damaged pairs get ``fill``.
        """
        table = np.full((self.n_pairs, *shape), fill, dtype=dtype)
        # A list of rows is copied once more, so it must be small.
        at_once = max(min(PAIRS_AT_ONCE, _VALUES_AT_ONCE // max(prod(shape), 1)), 1)
        values, rows = iter(values), self.rows
        for first in range(0, len(rows), at_once):
            some = rows[first : first + at_once]
            table[some] = list(islice(values, len(some)))
        return table


def weigh_pairs(data: BandData) -> list[Pair]:
    """Give each sound pair its evidence of a lag, from the imaginary cross-spectrum.

    If the user states that the channels are not mixed, the real part counts too.
    """
    pairs = [
        ChannelPair(seed, target, data.band.grid, data.band.search)
        for seed, target in data.spectra.pairs[data.rows].tolist()
    ]
    periods = np.array([lines.period for lines in data.spectra.lines])
    work = partial(_weigh_task, periods, data.band.is_default, data.options.mixed)
    return map_tasks(work, data.task(pairs), data.workers, "evidence")


def _weigh_task(
    channel_periods: np.ndarray, may_narrow: bool, mixed: bool, task: Task
) -> Iterator[Pair]:
    """Weigh a worker's pairs. A channel's period is NaN unless it is periodic."""
    weighed = task if mixed else with_real_part(task)
    evidences = list(weigh_evidence(weighed, may_narrow))
    known = np.fmin(*channel_periods[np.array([p.channels for p in task.pairs]).T])
    periods = find_periods(weighed, evidences, known).tolist()
    for pair, evidence, period in zip(task.pairs, evidences, periods, strict=True):
        search = pair.search
        if not math.isnan(period):
            search = replace(search, period_steps=round(period * pair.grid.oversample))
        yield Pair(pair.seed, pair.target, pair.grid, search, evidence, period)
