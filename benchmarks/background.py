"""Real EEG as noise without a lagged interaction.

In a module of its own, because worker processes must import the cached readers.
"""

import os
import runpy
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np

# In the order of the file, by today's names
_NAMES = "Fp1 Fp2 F3 F4 F7 F8 T7 T8 C3 C4 P7 P8 P3 P4 O1 O2 Fz Cz Pz"
ELECTRODES = _NAMES.split()


@cache
def resting_eeg(sfreq: float) -> np.ndarray:
    """Return 19 channels of 180 s; the last two seconds of the file are flat."""
    path = Path(os.environ["MNE_TDE_DATA"]) / "rest_eeg" / "Subject00_1.edf"
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(path).crop(0, 180, include_tmax=False).load_data()
        return raw.resample(sfreq).get_data(range(19))


@cache
def load_scenes(path: str) -> dict[str, Any]:
    """Return the names that a Python file of scenes defines."""
    return runpy.run_path(path)


def shifted_eeg(
    rng: np.random.Generator, count: int = 2, sfreq: float = 100
) -> np.ndarray:
    """Return random channels, shifted round so that any two are 15 s apart or more."""
    eeg = resting_eeg(sfreq)
    spacing = eeg.shape[1] // count
    jitter = rng.integers(spacing - 15 * sfreq, size=count)
    shifts = rng.integers(eeg.shape[1]) + spacing * np.arange(count) + jitter
    channels = rng.choice(eeg, count, replace=False)
    return np.array(list(map(np.roll, channels, shifts)))
