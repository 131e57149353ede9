"""Spatial filters and patterns: which channels of a group carry the delayed signal.

See doc/methods.rst, section "Groups of channels".
"""

import numpy as np

from .._estimators.pairs import Pair
from .._estimators.task import Filters, Task
from .._input.fourier import components
from .data import BandData


def filters_at(task: Task, pair: Pair, samples: float, envelope: bool) -> Filters:
    """Return the spatial filters of the two sides that give the highest curve at a lag.

    Between component a of the seed and component b of the target, the curve at the lag
    ρ is the real part of

        M_ab = i Σ_k g(k) z_ab(k) exp(iωρ),

    up to a common factor. The filters are the first singular vectors of Re M.

    Parameters
    ----------
    task : Task
        With the spectra of the pair's channels.
    pair : Pair
        Either side may be a group.
    samples : float
        The lag ρ, in samples.
    envelope : bool
        Whether the waveforms may differ by any phase shift. M is then rotated first, by
        the phase that makes its real part largest.

    Returns
    -------
    seed, target : array of shape (n_components,)
        The weights of each side's components, with unit norm.
    """
    x, y = (task.channels[channel] for channel in pair.channels)
    probe = 1j * pair.probe(samples)
    sums = [probe @ terms[1].sum(axis=1) for terms, _ in task.terms(x, y)]
    scores = np.reshape(sums, (len(components(x)), len(components(y))))
    if envelope:
        scores *= np.exp(-0.5j * np.angle(np.sum(scores**2)))
    left, _, right = np.linalg.svd(scores.real, full_matrices=False)
    return left[:, 0], right[0]


def find_patterns(
    data: BandData, task: Task[Pair], delays: np.ndarray, envelope: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return how strongly each channel of a group carries the signal at the delay.

    The components are white, so a filter over them is also a pattern (Haufe et al.,
    2014). The group's mixing matrix takes it back to the channels. ``delays`` has the
    shape (n_pairs,), in seconds, and ``envelope`` is as in `filters_at`.

    Returns
    -------
    members : array of shape (n_members,)
        The channels that are in any group.
    patterns : array of shape (n_pairs, 2, n_members)
        For the seed and the target, each with a largest absolute value of 1, and NaN
        outside its group. Both share one sign, which makes that value positive for the
        target if it is a group, and otherwise for the seed.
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
                columns = np.searchsorted(members, groups[channel].members)
                patterns[row, side, columns] = sign * values / np.abs(values).max()
    return members.astype(int), patterns
