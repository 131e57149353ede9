"""What a check may look at."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._estimators.bands import Band
from .._estimators.methods import METHODS
from .._estimators.options import Options
from .._estimators.task import Pair
from .._input.fourier import (
    Spectra,
    components,
    inverse_root,
    lagged_terms,
    pooled_power,
    power_terms,
)
from .._input.grid import Grid
from .._input.pulses import IN_AVERAGE, find_bridges, reach_of, shared_pulses
from .detection import Survey
from .estimates import Estimates


@dataclass(frozen=True)
class Case:
    """One method's estimates in one band, and what they were made from."""

    survey: Survey
    options: Options
    method: str
    estimates: Estimates
    locked: bool  # Whether the segments are whole trials, and not cut by duration

    @property
    def spectra(self) -> Spectra:
        """The spectra that were surveyed."""
        return self.survey.spectra

    @property
    def band(self) -> Band:
        """The band that was asked for."""
        return self.survey.band

    @cached_property
    def believed(self) -> np.ndarray:
        """The pairs that a user might report, which alone get a second look."""
        estimates = self.estimates
        # What a range has not earned is not confident, and a flag may tell why.
        searched = not self.band.search.is_free
        found = estimates.findings
        return np.where(found.has_lag, found.one_sided | searched, estimates.confident)

    def grid(self, row: int | np.integer) -> Grid:
        """Return the grid that a pair was estimated on."""
        grid = self.band.grid
        if not any(self.band.auto):
            return grid
        first, last = self.estimates.band[row] * grid.n_fft / self.spectra.sfreq
        return replace(grid, first_bin=round(first), last_bin=round(last))

    def step(self, row: int | np.integer) -> int:
        """Return a pair's delay in lag steps."""
        rate = self.spectra.sfreq * self.band.grid.oversample
        return round(self.estimates.delay[row] * rate)


# In standard errors. Strong mixing leaves the even part small, so less is asked of it.
_ODD_ERRORS, _EVEN_ERRORS = 3, 1
_OUTLYING_SHARE, _OUTLYING_WEIGHT = 0.1, 2 / 3
_VALUES_AT_ONCE = 2**16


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
    """Find delays that a few large segments decide, and lags that such may hide."""
    raised, order = np.zeros_like(case.believed), 1 + METHODS[case.method].bispectral

    @cache
    def sizes(channel: int, grid: Grid) -> np.ndarray:
        return _segment_sizes(case.spectra.channels[channel][..., grid.band, :])

    @cache
    def drowned(channel: int) -> bool:
        return few_dominate(sizes(channel, case.band.grid) ** 2)

    pairs, rows = case.spectra.pairs, case.survey.rows
    others = rows[~case.believed[rows]]
    raised[others] = [any(map(drowned, pair)) for pair in pairs[others].tolist()]
    rows = rows[case.believed[rows]]
    step = max(_VALUES_AT_ONCE // case.spectra.n_segments, 1)
    for some in (rows[first : first + step] for first in range(0, len(rows), step)):
        grids = list(map(case.grid, some))
        x, y = (
            np.array(list(map(sizes, side, grids))) for side in pairs[some].T.tolist()
        )
        raised[some] = few_dominate(x**order * y)
    return raised


def drift(case: Case) -> np.ndarray:
    """Find delays that differ between the quarters of the recording."""
    raised = np.zeros_like(case.believed)
    evidences = [pair.evidence for pair in case.survey.task.pairs]
    raised[case.survey.rows] = [each is not None and each.drifts for each in evidences]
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
    from .._estimators.kernels import cross_products

    (instantaneous, lagged), _ = cross_products(x, y, grid.first_bin, grid.n_bins, 1)
    x_scale, y_scale = (
        inverse_root(power_terms(z[:, grid.band]).mean(axis=1)) for z in (x, y)
    )
    angles = grid.bins * (2 * np.pi * step / grid.steps_per_cycle)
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


def few_dominate(sizes: np.ndarray) -> Any:
    """Tell whether a few segments, on the last axis, outweigh all the others."""
    count = sizes.shape[-1]
    largest = np.sort(sizes)[..., count - round(_OUTLYING_SHARE * count) :]
    return largest.sum(axis=-1) > _OUTLYING_WEIGHT * sizes.sum(axis=-1)


def stim_artifact(case: Case) -> np.ndarray:
    """Find peaks that come mostly from segments with such a pulse.

    The pulse in one channel and the response in the other make a lag, which is real but
    is counted from the stimulus.
    """
    spectra, estimates = case.spectra, case.estimates
    raised, reach = np.zeros(len(spectra.pairs), dtype=bool), reach_of(spectra.sfreq)
    has_pulses = np.array([each.size > 0 for each in spectra.pulses])
    suspect = case.believed | estimates.findings.has_lag
    suspect &= has_pulses[spectra.pairs].all(axis=1)
    for row, pair in zip(case.survey.rows, case.survey.task.pairs, strict=True):
        if suspect[row]:
            first, second = (spectra.pulses[channel] for channel in pair.channels)
            segments = shared_pulses(first, second, reach)
            raised[row] = IN_AVERAGE in segments or (
                len(segments) > 0
                and _share_of_peak(spectra, pair, segments, estimates.delay[row]) > 0.5
            )
    return raised


def _share_of_peak(
    spectra: Spectra, pair: Pair, segments: np.ndarray, delay: float
) -> float:
    """Return the part of the envelope at a delay that some segments give."""
    grid, probe = pair.grid, pair.probe(delay * spectra.sfreq)
    x, y = (spectra.channels[side][..., grid.band, :] for side in pair.channels)
    scores = np.array(
        [probe @ lagged_terms(a, b) for a in components(x) for b in components(y)]
    )
    whole, part = scores.sum(axis=1), scores[:, segments].sum(axis=1)
    return float(np.vdot(whole, part).real / (np.vdot(whole, whole).real or 1))


def interpolated(case: Case) -> np.ndarray:
    """Find delays that lead from one channel's peak to a bridged span of the other."""
    spectra, estimates = case.spectra, case.estimates
    raised = np.zeros_like(case.believed)

    @cache
    def bridges(channel: int) -> np.ndarray:
        return np.vstack([find_bridges(each) for each in spectra.averages[channel]])

    rows = np.flatnonzero(case.believed & case.locked)
    bridged = [at for at in np.unique(spectra.pairs[rows]).tolist() if bridges(at).size]
    for row in rows[np.isin(spectra.pairs[rows], bridged).any(axis=1)]:
        lag = estimates.delay[row] * spectra.sfreq
        first, second = spectra.pairs[row][:: 1 if lag > 0 else -1]
        # Of two bridged channels, the earlier one is expected to peak near its bridge.
        lag = abs(lag)
        if not bridges(second).size:
            first, second, lag = second, first, -lag
        place = (spectra.averages[first] ** 2).sum(axis=0).argmax() + lag
        # MNE's window fades a bridge in over two samples.
        slack = 2 + estimates.resolution[row] * spectra.sfreq / 4
        starts, ends = bridges(second).T
        raised[row] = ((starts - slack <= place) & (place <= ends + slack)).any()

    return raised
