"""A second look at believed delays, for errors that all resamples share."""

from dataclasses import replace
from functools import cache

import numpy as np

from .._curves.methods import METHODS
from .._curves.problem import Problem
from .._spectra.fourier import inverse_root, power_terms
from .._spectra.grid import Grid
from .resample import read_columns

# In standard errors. Strong mixing leaves the even part small, so less is asked of it.
_ODD_ERRORS, _EVEN_ERRORS = 3, 1
# An unresolved peak is a quarter of a sine wave, whose upper half averages 0.9 of it.
_MERGED_HEIGHT = 0.75
_OUTLYING_SHARE, _OUTLYING_WEIGHT = 0.1, 2 / 3


def find_doubts(
    name: str, problem: Problem, arrays: dict[str, np.ndarray], believed: np.ndarray
) -> dict[str, np.ndarray]:
    """Tell for each pair whether each doubt applies."""
    method, grid, rows = METHODS[name], problem.grid, np.flatnonzero(believed)
    doubts = {
        doubt: np.zeros(len(believed), dtype=bool)
        for doubt in ("beyond", "merged", "direction", "outliers")
    }
    if not len(rows):
        return doubts
    doubts["beyond"][rows] = _peak_beyond(name, arrays["spectra"][rows], grid)

    @cache
    def sizes(channel: int) -> np.ndarray:
        return _segment_sizes(problem.channels[channel][:, grid.band])

    steps = np.searchsorted(arrays["lags"], arrays["delay"][rows]) - grid.max_step
    for row, step in zip(rows, steps, strict=True):
        seed, target = problem.pairs[row]
        term_sizes = sizes(seed) ** (1 + method.bispectral) * sizes(target)
        doubts["outliers"][row] = _few_dominate(term_sizes)
        if method.robust and step:
            doubts["merged"][row] = _merges_with_zero(arrays["curves"][row], step)
        if method.robust and method.bispectral and step:
            x, y = problem.channels[seed], problem.channels[target]
            doubts["direction"][row] = _coherency_disagrees(x, y, grid, step)
    return doubts


def _peak_beyond(name: str, spectra: np.ndarray, grid: Grid) -> np.ndarray:
    """Tell for each pair's spectrum whether a lag that was not searched wins."""
    all_lags = replace(grid, max_step=grid.period // 2)
    steps = read_columns(name, np.stack(list(spectra), axis=-1), all_lags).steps
    return np.abs(steps) > grid.max_step


def _merges_with_zero(curve: np.ndarray, step: int) -> bool:
    """Tell whether the peak is as wide as it is far from zero, which biases it."""
    outward = curve[len(curve) // 2 :: np.sign(step)]
    distance = abs(step)
    halfway_to_peak = outward[(distance + 1) // 2 : distance + 1] / outward[distance]
    return bool(halfway_to_peak.mean() > _MERGED_HEIGHT)


def _coherency_disagrees(x: np.ndarray, y: np.ndarray, grid: Grid, step: int) -> bool:
    """Tell whether |c[Z]| is larger at -step than at step, which is imcoh's rule."""
    from .._curves.kernels import cross_products

    instantaneous, lagged = cross_products(x, y, grid.first_bin, grid.n_bins)
    x_scale, y_scale = (
        inverse_root(power_terms(z[:, grid.band]).mean(axis=1)) for z in (x, y)
    )
    angles = grid.bins * (2 * np.pi * step / grid.period)
    centred_cosine = np.cos(angles) - np.cos(angles).mean()
    even = (x_scale * y_scale * centred_cosine) @ instantaneous
    odd = (x_scale * y_scale * -np.sin(angles)) @ lagged
    clear = _exceeds(odd, _ODD_ERRORS) and _exceeds(even, _EVEN_ERRORS)
    return clear and even.mean() * odd.mean() < 0


def _exceeds(terms: np.ndarray, n_errors: float) -> bool:
    return abs(terms.mean()) * np.sqrt(len(terms)) > n_errors * terms.std(ddof=1)


def _segment_sizes(x: np.ndarray) -> np.ndarray:
    """Return each segment's amplitude, with all bins weighted alike."""
    power = power_terms(x)
    return np.sqrt(inverse_root(power.mean(axis=1)) ** 2 @ power, dtype=np.float64)


def _few_dominate(sizes: np.ndarray) -> bool:
    n_largest = round(_OUTLYING_SHARE * len(sizes))
    return np.sort(sizes)[::-1][:n_largest].sum() > _OUTLYING_WEIGHT * sizes.sum()
