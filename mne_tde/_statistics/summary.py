"""The numbers of a result, for one method and band."""

from dataclasses import replace

import numpy as np

from .._curves.methods import METHODS
from .._curves.problem import Problem
from .inference import (
    excludes_zero,
    median_and_iqr,
    percentile_interval,
    permutation_pvalues,
)
from .resample import read_pairs


def summarise(
    method: str,
    problem: Problem,
    *,
    sound: np.ndarray,
    sfreq: float,
    confidence_level: float,
    n_jobs: int | None,
    show_progress: bool,
) -> dict[str, np.ndarray]:
    """Estimate the ``sound`` pairs, leave NaN for the rest, and name the arrays."""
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
        for position, reading in read_pairs(method, problem, n_jobs, show_progress):
            row, seconds = rows[position], reading.steps[:split] / steps_per_second
            delay[row], bootstrap[row] = seconds[0], seconds[1:]
            polarity[row], curves[row] = reading.polarity, reading.curve
            spectra[row] = reading.spectrum
            statistics[row, 0] = reading.statistic[0]
            statistics[row, 1:] = reading.statistic[split:]
    ci = percentile_interval(bootstrap, confidence_level)
    median, iqr = median_and_iqr(bootstrap)
    pvalue, pvalue_corrected = permutation_pvalues(statistics)
    return {
        "delay": delay,
        "polarity": polarity,
        "bootstrap": bootstrap,
        "median": median,
        "iqr": iqr,
        "ci": ci,
        "confident": excludes_zero(ci),
        "pvalue": pvalue,
        "pvalue_corrected": pvalue_corrected,
        "lags": grid.steps / steps_per_second,
        "curves": curves,
        "spectra": spectra,
    }
