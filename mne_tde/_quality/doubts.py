"""A second look at believed delays, for errors that all resamples share."""

from functools import cache

import numpy as np

from .._curves.methods import METHODS
from .._spectra.fourier import inverse_root, pooled_power, power_terms
from .._spectra.grid import Grid
from .case import Case

# In standard errors. Strong mixing leaves the even part small, so less is asked of it.
_ODD_ERRORS, _EVEN_ERRORS = 3, 1
_OUTLYING_SHARE, _OUTLYING_WEIGHT = 0.1, 2 / 3


def unresolved(case: Case) -> np.ndarray:
    """Find delays that are no longer than the signal's resolution."""
    return case.believed & case.estimates.findings.unresolved


def edge(case: Case) -> np.ndarray:
    """Find delays at an end of the search, or that a lag beyond it would beat."""
    found = case.estimates.findings
    # A response that is locked to its trials does not fade with the lag.
    faded = found.faded & (not case.locked and case.band.search.steps is None)
    return case.believed & (found.at_edge | faded)


def direction(case: Case) -> np.ndarray:
    """Find delays whose sign the cross-spectrum contradicts."""
    spectra, raised = case.spectra, case.believed & case.estimates.findings.mirrored
    for row in np.flatnonzero(case.believed & (case.method == "asb")):
        if step := case.step(row):
            x, y = (spectra.channels[channel] for channel in spectra.pairs[row])
            raised[row] = _coherency_disagrees(x, y, case.grid(row), step)
    return raised


def outliers(case: Case) -> np.ndarray:
    """Find delays that a few large segments decide."""
    raised, order = np.zeros_like(case.believed), 1 + METHODS[case.method].bispectral

    @cache
    def sizes(channel: int, grid: Grid) -> np.ndarray:
        return _segment_sizes(case.spectra.channels[channel][..., grid.band, :])

    for row in np.flatnonzero(case.believed):
        (seed, target), grid = case.spectra.pairs[row], case.grid(row)
        raised[row] = _few_dominate(sizes(seed, grid) ** order * sizes(target, grid))
    return raised


def wide_interval(case: Case) -> np.ndarray:
    """Find resamples that favour neighbouring peaks on one side of zero."""
    return _wide(case) & ~scattered(case)


def scattered(case: Case) -> np.ndarray:
    """Find resamples that spread over one side of zero."""
    estimates = case.estimates
    return _wide(case) & (np.ptp(estimates.ci, axis=1) > estimates.lags[-1] / 2)


def _wide(case: Case) -> np.ndarray:
    return case.estimates.confident & ~case.estimates.findings.one_lobe


def _coherency_disagrees(x: np.ndarray, y: np.ndarray, grid: Grid, step: int) -> bool:
    """Tell whether |c[Z]| is larger at -step than at step, which is imcoh's rule."""
    from .._curves.kernels import cross_products

    (instantaneous, lagged), _ = cross_products(x, y, grid.first_bin, grid.n_bins, 1)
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
    power = pooled_power(x)
    return np.sqrt(inverse_root(power.mean(axis=1)) ** 2 @ power, dtype=np.float64)


def _few_dominate(sizes: np.ndarray) -> bool:
    n_largest = round(_OUTLYING_SHARE * len(sizes))
    return np.sort(sizes)[::-1][:n_largest].sum() > _OUTLYING_WEIGHT * sizes.sum()
