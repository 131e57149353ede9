"""A second look at believed delays, for errors that all resamples share."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from .._curves.methods import METHODS
from .._spectra.fourier import inverse_root, power_terms
from .._spectra.grid import Grid
from .._statistics.resample import locate
from .case import Case

# In standard errors. Strong mixing leaves the even part small, so less is asked of it.
_ODD_ERRORS, _EVEN_ERRORS = 3, 1
# An unresolved peak is a quarter of a sine wave, whose upper half averages 0.9 of it.
_MERGED_HEIGHT = 0.75
_OUTLYING_SHARE, _OUTLYING_WEIGHT = 0.1, 2 / 3
# So that rounding does not flag a value that is exactly on its limit.
_ABOVE = 1 + 1e-6


def unresolved(case: Case) -> np.ndarray:
    """Find delays below the band's resolution, or whose peak merges with zero."""
    method, estimates = METHODS[case.method], case.estimates
    cycles = np.abs(estimates.delay) * case.band.width * _ABOVE
    raised = case.believed & (cycles < method.cycles_to_resolve)
    for row, step in _believed_steps(case):
        if method.robust and step:
            raised[row] |= _merges_with_zero(estimates.curves[row], step)
    return raised


def edge(case: Case) -> np.ndarray:
    """Find delays at the last lag, or that a lag which was not searched would beat."""
    estimates, grid = case.estimates, case.band.grid
    gap = (estimates.lags[-1] - np.abs(estimates.delay)) * case.spectra.sfreq
    raised = case.believed & (gap * _ABOVE < 1)
    if case.believed.any():
        spectra = np.stack(list(estimates.spectra[case.believed]), axis=-1)
        found = locate(case.method, spectra, replace(grid, max_step=grid.period // 2))
        raised[case.believed] |= np.abs(found.steps) > grid.max_step
    return raised


def direction(case: Case) -> np.ndarray:
    """Find ASB delays whose sign the cross-spectrum contradicts."""
    spectra, raised = case.spectra, np.zeros_like(case.believed)
    for row, step in _believed_steps(case):
        if case.method == "asb" and step:
            x, y = (spectra.channels[channel] for channel in spectra.pairs[row])
            raised[row] = _coherency_disagrees(x, y, case.band.grid, step)
    return raised


def outliers(case: Case) -> np.ndarray:
    """Find delays that a few large segments decide."""
    raised, order = np.zeros_like(case.believed), 1 + METHODS[case.method].bispectral

    @cache
    def sizes(channel: int) -> np.ndarray:
        return _segment_sizes(case.spectra.channels[channel][:, case.band.grid.band])

    for row in np.flatnonzero(case.believed):
        seed, target = case.spectra.pairs[row]
        raised[row] = _few_dominate(sizes(seed) ** order * sizes(target))
    return raised


def wide_interval(case: Case) -> np.ndarray:
    """Find resamples that favour neighbouring peaks on one side of zero."""
    return _wide(case) & ~scattered(case)


def scattered(case: Case) -> np.ndarray:
    """Find resamples that spread over one side of zero."""
    estimates = case.estimates
    return _wide(case) & (np.ptp(estimates.ci, axis=1) > estimates.lags[-1] / 2)


def _wide(case: Case) -> np.ndarray:
    limit = np.maximum(2 / case.band.width, np.abs(case.estimates.delay) / 4) * _ABOVE
    return case.estimates.confident & (np.ptp(case.estimates.ci, axis=1) > limit)


def _believed_steps(case: Case) -> Iterator[tuple[int, int]]:
    rows = np.flatnonzero(case.believed)
    columns = np.searchsorted(case.estimates.lags, case.estimates.delay[rows])
    return zip(rows, columns - case.band.grid.max_step, strict=True)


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
