"""Where among a group's channels the delayed signal is."""

import numpy as np

from .._curves.problem import Pair
from .._spectra.fourier import components
from .survey import Survey


def _scores(survey: Survey, pair: Pair, delay: float) -> np.ndarray:
    """Return Σ g·z·exp(iωρ) between each of the seed's and the target's components."""
    problem = survey.problem
    notch = problem.notch(pair.lines)
    x, y = (notch.apply(problem.channels[channel]) for channel in pair.channels)
    probe = pair.probe(delay * problem.sfreq)
    scores = [probe @ terms[1].sum(axis=1) for terms, _ in problem.terms(x, y)]
    return np.reshape(scores, (len(components(x)), len(components(y))))


def find_patterns(
    survey: Survey, delays: np.ndarray, envelope: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the groups' channels, and their weights as (pairs, side, channels).

    The filters are the top singular vectors of the components' curves at the delay. The
    components are white, so each filter is also its pattern (Haufe et al. 2014).
    """
    groups = survey.spectra.groups
    members = np.unique([m for group in groups.values() for m in group.members])
    patterns = np.full((survey.n_pairs, 2, len(members)), np.nan)
    for row, pair in zip(survey.rows, survey.problem.pairs, strict=True):
        if not groups.keys() & pair.channels:
            continue
        scores = 1j * _scores(survey, pair, delays[row])
        if envelope:  # The waveforms may differ by any phase shift.
            scores *= np.exp(-0.5j * np.angle(np.sum(scores**2)))
        left, _, right = np.linalg.svd(scores.real, full_matrices=False)
        weights = [
            groups[channel].mixing @ vector if channel in groups else vector
            for channel, vector in zip(
                pair.channels, (left[:, 0], right[0]), strict=True
            )
        ]
        anchor = weights[pair.target not in groups]
        sign = np.sign(anchor[np.abs(anchor).argmax()])
        for side, (channel, values) in enumerate(
            zip(pair.channels, weights, strict=True)
        ):
            if channel in groups:
                places = np.searchsorted(members, groups[channel].members)
                patterns[row, side, places] = sign * values / np.abs(values).max()
    return members.astype(int), patterns
