"""
Cortex to muscle: latency or conduction delay?
==============================================

The motor cortex drives a muscle, and the muscle's sensors answer back. Each end
integrates what it receives, so neither signal is a delayed copy of the other. Here we
ask several methods about a **simulated** loop, whose conduction delays we know.
"""

# %%
# A loop
# ------
# The cortex resonates at 20 Hz, and the muscle's motor neurons smooth their input over
# 10 ms. Each has random input of its own. The way down to the leg takes 26 ms, and the
# way back, which is weaker, 40 ms.
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tde

mne.set_log_level("warning")

SFREQ, DOWN, BACK = 500, 0.026, 0.040
rng = np.random.default_rng(0)
freqs = np.fft.rfftfreq(180 * SFREQ, 1 / SFREQ)
s, beta = 2j * np.pi * freqs, 2 * np.pi * 20

cortex = 0.4 * beta**2 / (s**2 + 0.4 * beta * s + beta**2)
muscle = 1 / (1 + 0.010 * s)
down = 1.5 * muscle * np.exp(-s * DOWN)
back = 0.3 * cortex * np.exp(-s * BACK)
x, y = [cortex, muscle] * np.fft.rfft(rng.standard_normal((2, 180 * SFREQ)))
data = np.fft.irfft([x + back * y, y + down * x] / (1 - down * back))
data = data / data.std(axis=1, keepdims=True) + 0.01 * rng.standard_normal(data.shape)

info = mne.create_info(["cortex", "muscle"], SFREQ, ["ecog", "emg"])
raw = mne.io.RawArray(1e-5 * data, info)
PAIR, OPTIONS = ("cortex", "muscle"), {"duration": 1, "oversample": 4, "rng": 0}

# %%
# What each method answers
# ------------------------
METHODS = ["xcorr", "adaptive", "directed"]
results = mne_tde.estimate_delays(raw, PAIR, method=METHODS, **OPTIONS)

fig, axes = plt.subplots(3, figsize=(7, 5.5), sharex=True, layout="constrained")
for ax, result in zip(axes, results, strict=True):
    delay = 1e3 * result.delay[0]
    ax.plot(1e3 * result.lags, result.curves[0])
    ax.plot(delay, np.interp(result.delay, result.lags, result.curves[0]), "o")
    ax.set_title(f"{result.method}: {delay:.1f} ms, {result.verdict[0]}", loc="left")
    for truth in (DOWN, -BACK):
        ax.axvline(1e3 * truth, color="gray", linestyle="--")
axes[-1].set(xlim=(-100, 100), xlabel="Lag (ms); dashed, the conduction delays")

# %%
# The first two give a **latency**: the lag at which the muscle's signal is most like
# the cortex's. It holds the 26 ms of conduction, the time that the motor neurons take
# to integrate, and a pull from the way back. ``group_delay`` would not escape that, as
# a causal filter has a group delay of its own.
#
# ``directed`` first predicts each channel from its own past, which takes up its
# resonance or its smoothing. Then it asks at which one lag the other channel improves
# the prediction most. That is the **conduction delay**, and each direction has its own:
both = results[-1]
print(both.peaks)

# %%
# ``delay`` is that of the stronger direction, and ``lag_range`` picks the other.
print(
    mne_tde.estimate_delays(
        raw, PAIR, method="directed", lag_range=(-0.1, 0), **OPTIONS
    )
)

# %%
# Keep the high frequencies
# -------------------------
# A filter's own delay shows in how its gain falls with frequency. What lies beyond the
# band cannot be seen, and passes for conduction. So the estimate grows as the band
# shrinks, and the interval reaches further down.
for high in (200, 100, 50):
    low_passed = raw.copy().filter(None, high, picks="all")
    result = mne_tde.estimate_delays(
        low_passed, PAIR, method="directed", lag_range=(0, 0.1), **OPTIONS
    )
    delay, (first, last) = 1e3 * result.delay[0], 1e3 * result.ci[0]
    print(f"Up to {high} Hz: {delay:.1f} ms [{first:.1f}, {last:.1f}]", result.flags[0])

# %%
# It does not resist mixing
# -------------------------
# Let a fifth of the muscle's signal leak into the cortical channel. The model would
# take that for a pathway, so it declines, and says why. Between scalp channels this is
# the usual outcome, and the latency of ``adaptive`` is what can be had.
leaky = mne.io.RawArray(1e-5 * np.array([[1, 0.2], [0, 1]]) @ data, info)
print(
    mne_tde.estimate_delays(leaky, PAIR, method="directed", verbose="error", **OPTIONS)
)

# %%
# Say which of the two quantities you report. :ref:`conduction` has the measured gap
# between them, and the method's limits.
print(both.describe())
