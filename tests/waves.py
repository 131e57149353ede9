"""Simulated waves that travel over a line or a grid of channels."""

import mne
import numpy as np

SFREQ, N_TIMES = 100, 6000
FREQS = np.fft.rfftfreq(N_TIMES, 1 / SFREQ)
LINE = 0.01 * np.arange(6)[:, np.newaxis]
GRID = 0.01 * np.indices((4, 4)).reshape(2, -1).T
OBLIQUE = np.array([0.6, 0.8])


def travelling(points, slowness, seed=0, centre=22, width=10, freqs=FREQS):
    """Simulate a wave of unit size. ``freqs`` are those that its phases follow."""
    phases = -2j * np.pi * np.outer(points @ np.atleast_1d(slowness), freqs)
    return filtered(np.exp(phases), seed, centre, width)


def filtered(paths, seed=0, centre=22, width=10):
    source = np.fft.rfft(np.random.default_rng(seed).standard_normal(N_TIMES))
    signals = np.fft.irfft(
        paths * source * np.exp(-0.5 * ((FREQS - centre) / width) ** 2)
    )
    return signals / signals.std()


def noise(count, seed=100):
    """Simulate three mixed sources, and each channel's own noise."""
    rng = np.random.default_rng(seed)
    mixed = rng.uniform(0, 1, (count, 3)) @ rng.standard_normal((3, N_TIMES))
    return mixed + 0.5 * rng.standard_normal((count, N_TIMES))


def as_raw(data, kind="ecog"):
    names = [f"E{number}" for number in range(len(data))]
    return mne.io.RawArray(data, mne.create_info(names, SFREQ, kind), verbose="error")
