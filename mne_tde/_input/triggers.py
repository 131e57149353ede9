"""Trigger channels: their onsets, and another channel's trials around one."""

from dataclasses import dataclass

import numpy as np

from .fourier import Spectra
from .grid import Grid
from .segments import Segments

_N_SAMPLED = 32  # Segments, to tell what kind of channel it is


@dataclass(frozen=True)
class Trigger:
    """A channel whose steps away from a resting level mark events."""

    rest: float
    starts_on: bool  # Whether the segments start at an onset
    is_wide: bool  # Whether a code lasts longer than a sample

    def onsets(self, values: np.ndarray) -> np.ndarray:
        """Mark the steps from rest in (segments, times). One in parts counts once."""
        distances = np.abs(values - self.rest)
        before = 0 if self.starts_on else distances[:, :1]
        steps = np.diff(distances, prepend=before) > 0
        steps[:, 1:] &= ~steps[:, :-1]
        return steps

    def as_pulses(self, values: np.ndarray) -> np.ndarray:
        """Replace wide codes by a pulse at each onset. NaN stays, and is flagged."""
        return self.onsets(values) + 0 * values if self.is_wide else values


def find_triggers(segments: Segments, is_locked: bool) -> dict[int, Trigger]:
    """Find the triggers among the channels, by their place.

    A ``stim`` channel is one if it mostly rests, or has a few codes a trial. One that
    keeps switching is a stimulus, such as a flicker. Any other channel is one if it has
    the same single pulse in every trial. ``is_locked`` says that segments are trials.
    """
    info, channels = segments.recording.info, segments.channels
    types = (
        np.array(info.get_channel_types())[channels] if info else [""] * len(channels)
    )
    if not (is_locked or "stim" in types):
        return {}
    sampled: dict[int, list[np.ndarray]] = {}
    for place, _, values in segments.batches(_N_SAMPLED):
        if 2 * np.count_nonzero(np.diff(values)) < values.size:  # Mostly constant
            sampled.setdefault(place, []).append(values.astype(float))
    found = {}
    for place, parts in sampled.items():
        values = np.vstack(parts)
        # A code may last to either end of a trial, but rest is the level nearer zero.
        rest = min(np.median(values[:, 0]), np.median(values[:, -1]), key=abs)
        is_on = values != rest
        is_wide = bool((is_on[:, 1:] & is_on[:, :-1]).any())
        trigger = Trigger(float(rest), is_locked and bool(is_on[:, 0].all()), is_wide)
        counts = trigger.onsets(values).sum(axis=1)
        if types[place] == "stim":
            is_trigger = is_on.mean() < 1 / 4 or (is_locked and counts.mean() <= 4)
        else:
            is_trigger = is_locked and (counts == 1).all() and (is_on == is_on[0]).all()
            # A wave that was simulated without noise has more than two levels.
            is_trigger &= bool((np.count_nonzero(np.diff(values), axis=1) <= 2).all())
        if is_trigger and counts.any():
            found[place] = trigger
    return found


def trials_around(
    spectra: Spectra, row: int, grid: Grid
) -> tuple[np.ndarray, int, int] | None:
    """Undo the transform of a channel that is paired with the trigger of its trials.

    Parameters
    ----------
    spectra : Spectra
        Of whole trials.
    row : int
        The pair.
    grid : Grid
        With the band to keep.

    Returns
    -------
    trials : array of shape (n_times, n_trials)
        Where the taper is over a tenth of its height, with a largest value of 1. The
        mean before the trigger is subtracted.
    origin : int
        The trigger's sample among those.
    side : int
        1 if the trigger is the seed, and -1 if it is the target.

    Notes
    -----
    The result is None unless the pair is one trigger and one single channel, and the
    trigger has one time that most trials share.
    """
    from scipy.fft import irfft

    names = [spectra.names[at] for at in spectra.pairs[row]]
    side = (names[0] in spectra.triggers) - (names[1] in spectra.triggers)
    if not side:
        return None
    trigger, other = spectra.pairs[row][::side]
    marks, channel = np.abs(spectra.averages[trigger][0]), spectra.channels[other]
    if channel.ndim > 3 or np.sum(2 * marks >= marks.max()) != 1:
        return None
    spectrum = np.zeros((grid.last_bin + 1, spectra.n_segments), dtype=np.complex64)
    spectrum[grid.band] = channel[0, grid.band] + 1j * channel[1, grid.band]
    kept = np.flatnonzero(10 * spectra.taper > spectra.taper.max())
    trials = irfft(spectrum, grid.n_fft, axis=0)[kept] / spectra.taper[kept, np.newaxis]
    if (origin := int(marks.argmax() - kept[0])) > 0:
        trials -= trials[:origin].mean(axis=0)
    return (trials / (np.abs(trials).max() or 1)).astype(np.float32), origin, side
