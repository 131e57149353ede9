"""Small simulated signals with known delays."""

import numpy as np
from scipy import signal

import mne_tde

SFREQ = 500


def unit(x):
    return x / x.std()


def pink(rng, shape, sfreq=SFREQ):
    x = rng.standard_normal(shape)
    freqs = np.fft.rfftfreq(x.shape[-1], 1 / sfreq)
    x = np.fft.irfft(np.fft.rfft(x) / np.sqrt(np.maximum(freqs, 1)), x.shape[-1])
    return x / x.std(-1, keepdims=True)


def band(rng, n, low, high, sfreq=SFREQ):
    sos = signal.butter(2, [low, high], "band", fs=sfreq, output="sos")
    return unit(signal.sosfiltfilt(sos, rng.standard_normal(n)))


def delayed(x, delays, sfreq=SFREQ):
    freqs = np.fft.rfftfreq(len(x), 1 / sfreq)
    turn = np.exp(-2j * np.pi * freqs * np.asarray(delays)[..., None])
    return np.fft.irfft(np.fft.rfft(x) * turn, len(x))


def membrane(x):
    """A low-pass with a time constant of 10 ms."""
    return unit(signal.lfilter([1], [1, -np.exp(-1 / SFREQ / 0.01)], x))


def mixed_pair(rng, source, delay, noise=1.0):
    """A source and its delayed copy, in shared and private pink noise."""
    n = len(source)
    background = 0.7 * (pink(rng, n) + pink(rng, (2, n)))
    return delayed(source, [0, delay]) + noise * background


def bump(times, latency, width):
    return np.exp(-0.5 * ((times - latency) / width) ** 2)


def wavelet(times, latency, width=0.012):
    return (1 - ((times - latency) / width) ** 2) * bump(times, latency, width)


def grid(n, spacing):
    return spacing * np.array([(a, b) for a in range(n) for b in range(n)])


def estimate(x, **options):
    options = {"sfreq": SFREQ, "method": "adaptive", "rng": 0} | options
    return mne_tde.estimate_delays(x, (0, 1), **options)


def declined_or_covers(verdict, ci, truth):
    assert verdict != "reliable" or ci[0] <= truth <= ci[1], f"{ci} misses {truth}"


def with_pulse(rng, response, n_trials, tmax, tmin=-0.2):
    """Trials of a pulse at time zero, and of response(times) in unit pink noise."""
    times = np.arange(round(tmin * SFREQ), round(tmax * SFREQ) + 1) / SFREQ
    x = np.zeros((n_trials, 2, len(times)))
    x[:, 0, times == 0] = 1
    x[:, 1] = response(times) + pink(rng, (n_trials, len(times)))
    return x
