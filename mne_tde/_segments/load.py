"""Loading the planned segments of the channels that are needed."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .plan import SegmentPlan, require_two_segments
from .recording import Recording, require_real

_VALUES_PER_LOAD = 2**22


@dataclass(frozen=True)
class Segments:
    """Each channel's (segments, times), which may be a view of the user's data."""

    channels: list[np.ndarray]
    windows: list[np.ndarray]  # The same, before each is cut into segments
    source: Any  # The data, less the epochs that were dropped


def load_segments(
    recording: Recording, plan: SegmentPlan, channels: np.ndarray
) -> Segments:
    """Load the segments, and leave the user's object as it is."""
    data, starts = recording.data, plan.starts
    crop = slice(starts[0], starts[0] + plan.length)
    dropped: Counter[str] = Counter()
    if isinstance(data, mne.io.BaseRaw):
        windows = list(_load_raw(data, channels, starts, plan.length))
    elif isinstance(data, mne.BaseEpochs):
        # Reading epochs from disk drops the bad ones in place, hence the copy.
        data = data if data.preload else data.copy().drop_bad(verbose="error")
        dropped.update(why for log in data.drop_log for why in log if why != "IGNORED")
        windows = list(_load_epochs(data, channels, crop))
    elif recording.continuous:
        span = slice(starts[0], starts[-1] + plan.length)
        windows = [
            data[0, channel, span].reshape(-1, plan.length) for channel in channels
        ]
    else:
        windows = [data[:, channel, crop] for channel in channels]
    kept = plan.length - plan.length % plan.n_times
    segments = [window[:, :kept].reshape(-1, plan.n_times) for window in windows]
    require_two_segments(len(segments[0]), dropped)
    return Segments(segments, windows, data)


def _load_raw(
    raw: mne.io.BaseRaw, channels: np.ndarray, starts: np.ndarray, length: int
) -> np.ndarray:
    windows = np.empty((len(channels), len(starts), length))
    # Neighbouring windows share one read, which is far quicker from disk.
    stretches = starts // max(length, _VALUES_PER_LOAD // len(channels))
    for stretch in np.unique(stretches):
        members = np.flatnonzero(stretches == stretch)
        first, last = int(starts[members].min()), int(starts[members].max())
        values = require_real(
            raw.get_data(channels, first, last + length, verbose="error")
        )
        windows[:, members] = values[
            :, starts[members, None] - first + np.arange(length)
        ]
    return windows


def _load_epochs(
    epochs: mne.BaseEpochs, channels: np.ndarray, crop: slice
) -> np.ndarray:
    windows = np.empty((len(channels), len(epochs), crop.stop - crop.start))
    step = max(1, _VALUES_PER_LOAD // (len(epochs.ch_names) * len(epochs.times)))
    for first in range(0, len(epochs), step):
        batch = slice(first, first + step)
        values = require_real(epochs.get_data(channels, item=batch, verbose="error"))
        windows[:, batch] = values[..., crop].swapaxes(0, 1)
    return windows
