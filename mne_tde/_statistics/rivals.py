"""Lobes that win for reasons which all resamples share, and so win unfairly."""

from dataclasses import replace

import numpy as np

from .._curves.methods import Method
from .._curves.problem import Pair
from .resample import resample_pairs
from .survey import Survey
from .workers import Workers


def find_contested(
    method: Method,
    survey: Survey,
    pairs: list[Pair],
    steps: np.ndarray,
    has_rival: np.ndarray,
    workers: Workers,
) -> np.ndarray:
    """Tell which estimates, of those that beat a rival lobe, may not deserve to."""
    contested = has_rival & (
        np.abs(steps) < [_shortest_distinct(each) for each in pairs]
    )
    asked = np.flatnonzero(has_rival & ~contested)
    if method.adaptive or not len(asked):
        return contested
    # The other methods give a bin of leakage as much say as one of signal.
    weighed = [replace(pairs[at], lines=survey.problem.pairs[at].lines) for at in asked]
    problem = replace(survey.problem, pairs=weighed)
    readings = resample_pairs("adaptive", problem, survey.draws, 0, workers)
    for at, reading in zip(asked, readings, strict=True):
        gap = abs(abs(reading.location.steps[0]) - abs(steps[at]))
        contested[at] = gap > max(pairs[at].half_period / 2, 1)
    return contested


def _shortest_distinct(pair: Pair) -> float:
    """Return, in lag steps, the shortest delay whose lobes the band tells apart.

    Lobes differ in how fast the phase turns with frequency. That takes a whole cycle
    across the band, whose edges are sharp, and a quarter across the signal within it.
    """
    assert pair.evidence is not None
    grid = pair.grid
    return max(
        grid.period / grid.n_bins, pair.evidence.hump_width * grid.oversample / 4
    )
