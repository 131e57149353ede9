"""How much of the data is used by more than one segment."""

import mne
import numpy as np

from .._segments.load import Segments
from .._segments.plan import SegmentPlan

_MIN_SHARED_SAMPLES = 8


def repeated_share(segments: Segments, plan: SegmentPlan) -> float:
    """Return the share of all samples that an earlier segment has too."""
    if isinstance(segments.source, mne.BaseEpochs):
        return _share_of_epochs(segments.source, segments.windows)
    return _share(plan.starts, plan.length)


def _share(starts: np.ndarray, length: int) -> float:
    repeated = np.maximum(length - np.diff(np.sort(starts)), 0)
    return float(repeated.sum() / (len(starts) * length))


def _share_of_epochs(epochs: mne.BaseEpochs, windows: list[np.ndarray]) -> float:
    if len(epochs) < 2:
        return 0.0
    starts = np.round(_event_times(epochs) * epochs.info["sfreq"], 3)
    if not _values_overlap(starts, windows):
        return 0.0
    return _share(starts, windows[0].shape[-1])


def _event_times(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return the events in seconds; they count samples from before any resampling."""
    # MNE keeps that rate private, but gives an annotation's onset relative to an event.
    samples = epochs.events[:, 0]
    index = int(np.abs(samples).argmax())
    everything = mne.Annotations(0, 1e12, "all")
    probe = epochs[index].set_annotations(everything, verbose="error")
    found = probe.get_annotations_per_epoch()[0]
    return samples * (-found[0][0] / samples[index] if found else 0)


def _values_overlap(starts: np.ndarray, windows: list[np.ndarray]) -> bool:
    """Check that epochs which overlap by their events do so by their values.

    Events can be placeholders: those of an EpochsArray count 0, 1, 2.
    """
    order, times = np.argsort(starts), np.arange(windows[0].shape[-1])
    gaps = np.diff(starts[order])
    probes = np.flatnonzero((gaps >= 1) & (gaps <= len(times) - _MIN_SHARED_SAMPLES))
    # Interpolating between samples is rough.
    tolerance = 0.5 if (gaps % 1).any() else 0.1
    for window in windows:
        tails, heads = [np.empty(0)], [np.empty(0)]
        with np.errstate(all="ignore"):
            for probe in probes[:10]:
                shared = np.arange(gaps[probe], times[-1])
                tail = np.interp(shared, times, window[order[probe]])
                # Differences are blind to each epoch's own baseline.
                tails.append(np.diff(tail))
                heads.append(np.diff(window[order[probe + 1], : len(shared)]))
            mismatch = np.linalg.norm(np.hstack(tails) - np.hstack(heads))
            if mismatch < tolerance * np.linalg.norm(np.hstack(heads)):
                return True
    return False
