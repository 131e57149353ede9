"""When the segments were recorded, and how much data more than one of them uses."""

import mne
import numpy as np

from .periodogram import Clock
from .segments import Segments
from .timeline import event_times


def repeated_share(segments: Segments) -> float:
    """Return the share of all samples that an earlier segment has too."""
    source, starts, length = segments.source, segments.plan.starts, segments.plan.length
    if isinstance(source, mne.BaseEpochs):
        if _lacks_times(source):
            mne.utils.logger.info(
                "The events do not say when the epochs were recorded, so overlap "
                "cannot be checked."
            )
            return 0.0
        times, sure = event_times(source)
        if not sure:
            mne.utils.logger.info(
                "The file lacks the rate of its events, as do those from before MNE "
                "1.0. If the epochs were resampled or decimated, overlap can be missed."
            )
        starts = times[segments.windows] * source.info["sfreq"]
    repeated = np.maximum(length - np.diff(np.sort(starts)), 0).round(3)
    return float(repeated.sum() / (len(starts) * length))


def clock_of(segments: Segments) -> Clock:
    """Tell when the segments were recorded; epochs that do not say so may adjoin."""
    source, recording, plan = segments.source, segments.recording, segments.plan
    is_guess = False
    if recording.continuous:
        starts = plan.starts[segments.windows]
    elif isinstance(source, mne.BaseEpochs) and not _lacks_times(source):
        starts = event_times(source)[0][segments.windows] * recording.sfreq
    else:
        starts, is_guess = segments.windows * recording.n_times, True
    trials, within = np.divmod(np.arange(len(segments)), segments.per_window)
    onsets = starts[trials] + within * plan.n_times
    return Clock(onsets, starts[trials], plan.n_times, is_guess)


def _lacks_times(epochs: mne.BaseEpochs) -> bool:
    # EEGLAB counts an event's latency in the epochs, laid end to end.
    return str(epochs.filename).lower().endswith(".set") or _only_numbered(epochs)


def _only_numbered(epochs: mne.BaseEpochs) -> bool:
    """Tell whether the events count 0, 1, 2, as in epochs made from arrays."""
    if isinstance(epochs, mne.Epochs) or len(epochs) < 2:
        return False
    # The selection still counts the epochs that were dropped.
    order = np.argsort(epochs.events[:, 0])
    gaps = np.diff(epochs.events[order, 0])
    return bool(np.mean(gaps <= np.abs(np.diff(epochs.selection[order]))) >= 0.5)
