"""The first look at a band, which all methods share: each pair's evidence of a lag."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._estimators.bands import Band
from .._estimators.directed import fit_models
from .._estimators.evidence import weigh_evidence
from .._estimators.methods import METHODS
from .._estimators.options import Options
from .._estimators.resampling import Draws, interleave
from .._estimators.task import Evidence, Pair, Task
from .._input.fourier import Spectra
from .._utils.workers import Workers
from .parallel import map_pairs
from .periods import find_periods


@dataclass(frozen=True)
class Survey:
    """The pairs that can have a delay, each with its evidence and its search."""

    task: Task
    rows: np.ndarray  # Of those pairs, among all
    n_pairs: int
    band: Band
    draws: Draws
    spectra: Spectra


def survey_band(
    spectra: Spectra, band: Band, sound: np.ndarray, draws: Draws, options: Options
) -> Survey:
    """Weigh the evidence of the ``sound`` pairs."""
    rows = np.flatnonzero(sound)
    periods = np.array([lines.period for lines in spectra.lines])
    pairs = [
        Pair(seed, target, band.grid, band.search, period=period)
        for (seed, target), period in zip(
            spectra.pairs[rows].tolist(),
            np.fmin(*periods[spectra.pairs[rows].T]).tolist(),
            strict=True,
        )
    ]
    task = Task(
        {at: interleave(x, draws.block_size) for at, x in enumerate(spectra.channels)},
        pairs,
        next(draws.resamples(0)),
        spectra.n_segments,
        draws.block_size,
        spectra.taper,
        spectra.sfreq,
        options.variant,
    )
    found = map_pairs(_weigh, task, Workers(options.n_jobs), "evidence")
    pairs = [
        Pair(*pair.channels, band.grid, band.search, evidence, period=period)
        for pair, (evidence, period) in zip(pairs, found, strict=True)
    ]
    if any(METHODS[name].directed for name in options.methods):
        weighed = replace(task, pairs=pairs)
        models = map_pairs(fit_models, weighed, Workers(options.n_jobs), "models")
        pairs = [replace(p, model=m) for p, m in zip(pairs, models, strict=True)]
    return Survey(replace(task, pairs=pairs), rows, len(sound), band, draws, spectra)


def _weigh(task: Task) -> Iterator[tuple[Evidence, float]]:
    evidences = list(weigh_evidence(task))
    return zip(evidences, find_periods(task, evidences).tolist(), strict=True)
