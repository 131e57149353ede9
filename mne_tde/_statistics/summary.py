"""The numbers of a result, for one method and band."""

from dataclasses import dataclass, replace

import numpy as np

from .._curves.methods import METHODS
from .._curves.problem import Problem
from .._options import Options
from .inference import (
    excludes_zero,
    median_and_iqr,
    percentile_interval,
    permutation_pvalues,
)
from .resample import resample_pairs
from .workers import Workers


@dataclass(frozen=True)
class Estimates:
    """Each pair's numbers, in seconds, with NaN where a pair is damaged."""

    lags: np.ndarray
    curves: np.ndarray
    spectra: np.ndarray  # Each pair's (components, bins), from which its curve came
    delay: np.ndarray
    polarity: np.ndarray
    bootstrap: np.ndarray
    median: np.ndarray
    iqr: np.ndarray
    ci: np.ndarray
    confident: np.ndarray
    pvalue: np.ndarray
    pvalue_corrected: np.ndarray


def summarise(
    method: str, problem: Problem, sound: np.ndarray, sfreq: float, options: Options
) -> Estimates:
    """Estimate the ``sound`` pairs, and leave NaN for the rest."""
    weights = (
        problem.weights if METHODS[method].robust else problem.weights.without_flips()
    )
    grid, n_pairs, split = problem.grid, len(problem.pairs), weights.n_unflipped
    steps_per_second = sfreq * grid.oversample
    delay, polarity = np.full((2, n_pairs), np.nan)
    bootstrap = np.full((n_pairs, weights.n_bootstrap), np.nan)
    curves = np.full((n_pairs, len(grid.steps)), np.nan, dtype=np.float32)
    statistics = np.full(
        (n_pairs, 1 + weights.n_columns - split), np.nan, dtype=np.float32
    )
    spectra = np.empty(n_pairs, dtype=object)
    rows = np.flatnonzero(sound)
    if len(rows):
        problem = replace(problem, pairs=problem.pairs[rows], weights=weights)
        for pair in resample_pairs(method, problem, Workers(options.n_jobs)):
            row, found = rows[pair.position], pair.location
            seconds = found.steps[:split] / steps_per_second
            delay[row], bootstrap[row] = seconds[0], seconds[1:]
            polarity[row], curves[row] = found.polarity, found.curve
            spectra[row] = pair.spectrum
            statistics[row] = np.r_[found.statistic[0], found.statistic[split:]]
    ci = percentile_interval(bootstrap, options.confidence_level)
    return Estimates(
        grid.steps / steps_per_second,
        curves,
        spectra,
        delay,
        polarity,
        bootstrap,
        *median_and_iqr(bootstrap),
        ci,
        excludes_zero(ci),
        *permutation_pvalues(statistics),
    )
