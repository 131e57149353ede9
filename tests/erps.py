"""Simulated epochs with evoked waves, and the call that times them."""

import mne
import numpy as np
from signals import SFREQ, bump, pink

import mne_tde

TIMES = np.arange(-100, 401) / SFREQ
P3 = {"polarity": 1, "lag_range": (0.25, 0.55)}
N1 = {"polarity": -1, "lag_range": (0.11, 0.23)}


def erp(times=TIMES, p3=0.38):
    """A P1, an N1 at 170 ms and a P3, whose height is 1."""
    early = 0.5 * bump(times, 0.1, 0.015) - 0.7 * bump(times, 0.17, 0.02)
    return early + bump(times, p3, 0.05)


def epochs_of(values, times=TIMES, names=("Pz",), **options):
    """Wrap (trials, times) or (trials, channels, times), in units of 10 µV."""
    values = np.reshape(values, (len(values), len(names), -1))
    info = mne.create_info(list(names), 1 / (times[1] - times[0]), "eeg")
    return mne.EpochsArray(1e-5 * values, info, tmin=times[0], verbose=False, **options)


def noisy(wave, n_trials=60, noise=0.5, seed=0):
    """Return trials of a wave in pink noise."""
    shape = n_trials, np.shape(wave)[-1]
    return wave + noise * pink(np.random.default_rng(seed), shape)


def timed(values, function=mne_tde.estimate_delays, **options):
    """Run an analysis with evoked, on epochs or on the values of one channel."""
    both = values if isinstance(values, tuple) else (values,)
    data = [epochs_of(x) if isinstance(x, np.ndarray) else x for x in both]
    return function(*data, **{"method": "evoked", "rng": 0, "verbose": False} | options)
