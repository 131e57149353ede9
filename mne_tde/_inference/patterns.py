"""Where among a group's channels the delayed signal is."""

import numpy as np

from .._estimators.pairs import Pair
from .._estimators.task import Filters, Task
from .._input.fourier import components
from .data import BandData


def filters_at(task: Task, pair: Pair, samples: float, envelope: bool) -> Filters:
    """Return the mix of each side's components that has the highest curve at a lag."""
    x, y = (task.channels[channel] for channel in pair.channels)
    probe = 1j * pair.probe(samples)
    sums = [probe @ terms[1].sum(axis=1) for terms, _ in task.terms(x, y)]
    scores = np.reshape(sums, (len(components(x)), len(components(y))))
    if envelope:  # The waveforms may differ by any phase shift.
        scores *= np.exp(-0.5j * np.angle(np.sum(scores**2)))
    left, _, right = np.linalg.svd(scores.real, full_matrices=False)
    return left[:, 0], right[0]


def find_patterns(
    data: BandData, task: Task[Pair], delays: np.ndarray, envelope: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the groups' channels, and their weights as (pairs, side, channels).

    The components are white, so each filter is also its pattern (Haufe et al. 2014).
    """
    groups = data.spectra.groups
    members = np.unique([m for group in groups.values() for m in group.members])
    patterns = np.full((data.n_pairs, 2, len(members)), np.nan)
    for row, pair in zip(data.rows, task.pairs, strict=True):
        if not groups.keys() & pair.channels:
            continue
        samples = delays[row] * task.sfreq
        filters = filters_at(task, pair, samples, envelope)
        weights = [
            groups[channel].mixing @ vector if channel in groups else vector
            for channel, vector in zip(pair.channels, filters, strict=True)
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
