"""See how the time of loops over pairs, and of annotations, grows with their number.

The times are those of the processor, and the quickest of some turns.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

import mne_tde
from benchmarks.common import publish
from mne_tde._input import pauses

_SFREQ, _TURNS = 100, 3
_estimate = partial(mne_tde.estimate_delays, method="adaptive", n_bootstrap=0, rng=0)
Call = Callable[[], Any]


def _result(n_pairs: int) -> mne_tde.DelayConnectivity:
    """Repeat one pair's estimate, under the names of ever more channels."""
    noise = np.random.default_rng(0).standard_normal((20, 2, 50))
    dataset = mne_tde.estimate_delays(noise, sfreq=_SFREQ, method="adaptive").xarray
    n_channels = int(np.sqrt(2 * n_pairs)) + 2
    seeds, targets = (side[:n_pairs] for side in np.triu_indices(n_channels, 1))
    dataset = dataset.isel(pair=[0] * n_pairs, channel=[0] * n_channels).assign_coords(
        names=("channel", np.arange(n_channels).astype(str).astype(object)),
        seed=("pair", seeds),
        target=("pair", targets),
    )
    return mne_tde.DelayConnectivity(dataset)


def _loop(n_pairs: int) -> Call:
    delays = _result(n_pairs)
    return lambda: [(each.pairs[0], each.delay[0]) for each in delays]


def _by_name(n_pairs: int) -> Call:
    delays = _result(n_pairs)
    return lambda: [delays[pair].delay[0] for pair in delays.pairs]


def _raw(count: int, name: str, duration: float) -> mne.io.RawArray:
    """Return noise with an annotation every two seconds."""
    noise = np.random.default_rng(0).standard_normal((2, 2 * _SFREQ * count))
    raw = mne.io.RawArray(noise, mne.create_info(2, _SFREQ, "eeg"))
    onsets = 2 * np.arange(count) + 0.2
    return raw.set_annotations(mne.Annotations(onsets, duration, name))


def _bad_spans(count: int) -> Call:
    return partial(_estimate, _raw(count, "BAD_blink", 0.1), duration=0.5)


def _seams_in_epochs(count: int) -> Call:
    raw = _raw(count, "boundary", 0)
    events = mne.make_fixed_length_events(raw)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.5, baseline=None, preload=True)
    return partial(_estimate, epochs)


def _spans(count: int) -> Call:
    raw = _raw(count, "rest", 1.5)
    raw.annotations.append(raw.annotations.onset + 0.7, 0, "boundary")
    return partial(_estimate, raw, duration=0.5, spans="rest")


def _paused_file(count: int) -> Call:
    """Trace shifted annotations to the notes of a file that has a pause."""
    raw = _raw(count, "tone", 0.1)
    notes = [(onset - 0.01, 0.1, "tone") for onset in raw.annotations.onset]
    runs = np.array([0, count + 10.0]), np.array([0, count, 2.0 * count])
    return partial(pauses.placed_notes, raw, pauses.Pauses(*runs, notes))


WORK: dict[str, tuple[Callable[[int], Call], int]] = {
    "Pairs, in a loop over the result": (_loop, 1_000),
    "Pairs, each selected by its names": (_by_name, 1_000),
    "Bad annotations, in an estimate": (_bad_spans, 2_000),
    "Seams, in an estimate from epochs": (_seams_in_epochs, 2_000),
    "Spans with a seam each, in an estimate": (_spans, 2_000),
    "Shifted annotations of a paused file": (_paused_file, 2_000),
}


def _seconds(call: Call) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def growth() -> pd.DataFrame:
    """Time each work at two sizes, in turns."""
    rows = []
    for name, (make, count) in WORK.items():
        calls = make(count), make(10 * count)
        turns = [list(map(_seconds, calls)) for _ in range(_TURNS)]
        few, many = np.min(turns, axis=0)
        rows.append([name, f"{count:,}", few, many, many / few])
    times = ["Time (s)", "Ten times as many (s)", "Ratio"]
    return pd.DataFrame(rows, columns=["Work", "Number", *times])


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    publish(growth(), "growth")
