"""Simulated populations that drive each other, with known conduction delays."""

import numpy as np

SFREQ = 500.0


def membrane(s):
    return 1 / (1 + 0.008 * s)


def rhythm(s, frequency=20, damping=0.2):
    w = 2 * np.pi * frequency
    return 2 * damping * w * w / (s * s + 2 * damping * w * s + w * w)


def loop(
    seed, there=0.016, back=0.03, *, gains=(0.7, -0.5), nodes=(rhythm, membrane),
    noise=0.1, seconds=90, sfreq=SFREQ, synapse=lambda s: 1,
):  # fmt: skip
    """Simulate two populations that filter their input, in pink noise."""
    rng, n_times = np.random.default_rng(seed), int(seconds * sfreq)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    s, white = 2j * np.pi * freqs, np.fft.rfft(rng.standard_normal((4, n_times)))
    first, second = (node(s) for node in nodes)
    x, y = first * white[0], second * white[1]
    a = gains[0] * second * synapse(s) * np.exp(-s * there)
    b = gains[1] * first * np.exp(-s * back) if back else 0
    activity = np.fft.irfft(np.array([x + b * y, y + a * x]) / (1 - a * b))
    pink = np.fft.irfft(white[2:] / np.maximum(freqs, 1) ** 0.75)
    activity, pink = (v / v.std(axis=1, keepdims=True) for v in (activity, pink))
    return activity + np.reshape(noise, (-1, 1)) * pink


def retina_pairs(path, sfreq=2000):
    """Yield the binned spikes of real pairs of cells, and their correlogram's peak."""
    with np.load(path) as file:
        edges = np.arange(200 * sfreq + 1) / sfreq
        for pair, peak in zip(file["pairs"], file["peak"], strict=True):
            cells = (file[f"{pair}_{cell}"] for cell in ("retina", "lgn"))
            yield np.array([np.histogram(t, edges)[0] for t in cells], float), peak
