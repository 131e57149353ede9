"""The trials of single channels as they were recorded, for timing a response."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from .copies import fingerprints
from .damage import Damage
from .fourier import ROUNDING_NOISE
from .segments import Segments
from .timeline import time_shift

STIMULUS = "stimulus"  # The seed of every latency


@dataclass(frozen=True)
class TrialData:
    """The samples of the picked channels, and what is known about them."""

    channels: list[np.ndarray]  # Each (times, trials), with a largest value of 1
    sizes: (
        np.ndarray
    )  # Of each channel, in its own unit, what became 1; 0 if it is flat
    names: list[str]  # Of the channels, and then of the stimulus
    times: np.ndarray  # In seconds from the event
    sfreq: float
    bads: list[str]
    repeated_share: float  # Of the searched samples, those that two trials have

    @property
    def n_segments(self) -> int:
        """The number of trials."""
        return self.channels[0].shape[1]

    @property
    def pairs(self) -> np.ndarray:
        """The stimulus with each channel, as (n_channels, 2) indices of ``names``."""
        count = len(self.channels)
        return np.column_stack([np.full(count, count), np.arange(count)])

    @cached_property
    def fingerprints(self) -> np.ndarray:
        """An integer for each of ``names`` and each trial, to know copies by."""
        # Irregular sums of all samples, as a few single ones may be zero in most trials
        angles = np.arange(1, 18 * len(self.times) + 1) ** 2
        mix = np.sin(angles).astype(np.float32).reshape(2, 9, -1)
        prints = [fingerprints(mix @ (each - each[0])) for each in self.channels]
        return np.array([*prints, np.ones_like(prints[0])])

    @cached_property
    def damage(self) -> Damage:
        """Which channels are flat, not finite or marked bad."""
        sizes = np.append(self.sizes, 1)
        return Damage(
            self.pairs,
            flat=sizes == 0,
            non_finite=np.isnan(sizes),
            marked_bad=np.append(np.isin(self.names[:-1], self.bads), False),
            bridged=np.zeros(len(self.channels), dtype=bool),
        )


def baseline_of(segments: Segments, times: np.ndarray, high_pass: bool) -> np.ndarray:
    """Mark the samples whose mean is to be subtracted from each trial.

    Trials that are cut from a ``Raw`` get MNE's default. Epochs have their own
    correction, which only a high-pass undoes.
    """
    interval = (-np.inf, 0) if segments.recording.continuous and times[0] < 0 else None
    if high_pass and isinstance(segments.source, mne.BaseEpochs):
        interval = segments.source.baseline
        times = times - time_shift(segments.source)
    first, last = interval or (np.inf, np.inf)
    slack = 0.5 / segments.recording.sfreq
    return (first - slack < times) & (times < last + slack)


def read_trials(
    segments: Segments, band: tuple[float | None, float | None], baseline: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Read, filter and correct the trials; return ``channels`` and ``sizes``.

    The filter is a Butterworth of order 4 that runs forwards and backwards. An edge of
    ``band`` that is None is not applied. A channel with any NaN has the size NaN.
    """
    from scipy.signal import butter, sosfiltfilt

    n_times, sfreq = segments.plan.n_times, segments.recording.sfreq
    filters = [
        butter(4, edge, kind, fs=sfreq, output="sos")
        for edge, kind in zip(band, ("highpass", "lowpass"), strict=True)
        if edge
    ]
    shape = n_times, len(segments)
    channels = [np.empty(shape, dtype=np.float32) for _ in segments.channels]
    varies = np.zeros(len(channels), dtype=bool)
    for place, rows, values in segments.batches():
        values = np.asarray(values, dtype=np.float64)
        low, high = values.min(axis=1), values.max(axis=1)
        if not np.isfinite([low, high]).all():
            channels[place][:, rows] = np.nan
            continue
        varies[place] |= (high - low > ROUNDING_NOISE * np.abs(high)).any()
        for sections in filters:
            # Mirrored evenly, as an odd mirror would pin each end to its noisy sample.
            values = sosfiltfilt(sections, values, padtype="even", padlen=n_times - 1)
        if baseline.any():
            values = values - values[:, baseline].mean(axis=1, keepdims=True)
        in_order = (np.diff(rows) == 1).all()  # A slice is several times faster.
        channels[place][:, slice(rows[0], rows[-1] + 1) if in_order else rows] = (
            values.T
        )
    sizes = varies * np.array([np.abs(each).max() for each in channels], dtype=float)
    for channel, size in zip(channels, sizes, strict=True):
        channel *= np.float32(1 / size if size > 0 else 0)
    return channels, sizes
