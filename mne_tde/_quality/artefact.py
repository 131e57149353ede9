"""Delays that rest on a pulse which both channels have at the same time."""

import numpy as np

from .._curves.problem import Pair
from .._spectra.fourier import Spectra, components, lagged_terms
from .._spectra.pulses import IN_AVERAGE, reach_of, shared_pulses
from .case import Case


def stim_artifact(case: Case) -> np.ndarray:
    """Find peaks that come mostly from segments with such a pulse.

    The pulse in one channel and the response in the other make a lag, which is real but
    is counted from the stimulus.
    """
    spectra, estimates = case.spectra, case.estimates
    raised, reach = np.zeros(len(spectra.pairs), dtype=bool), reach_of(spectra.sfreq)
    suspect = case.believed | estimates.findings.has_lag
    for row, pair in zip(case.survey.rows, case.survey.problem.pairs, strict=True):
        first, second = (spectra.pulses[channel] for channel in pair.channels)
        if suspect[row] and first.size and second.size:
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
