"""
Choosing segment length, band and method
========================================

Every estimate is a number, whether or not the data holds a delay. This page shows many
of the :ref:`limits <limits>` at work in **simulated** data, so that you can recognise
them in your own.
"""

# %%
# Segments: several times the delay
# ---------------------------------
# The true delay is 300 ms, and lags are searched up to half a segment. Segments of
# 0.4 s cannot find it. Longer ones can, but there are fewer of them to resample, and
# ASB's cost grows with the square of their length. Aim for four times the longest delay
# that you expect, and for many more than 20 segments.
import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tde
from mne_tde.simulation import simulate_delayed_pair
from mne_tde.viz import plot_comparison

mne.set_log_level("warning")
ROBUST = ["asb", "phase_periodicity", "imcoh"]

raw = simulate_delayed_pair(0.3, alpha=0.3, rng=0)
durations = [0.4, 1.2, 4]
fig = plot_comparison(
    [mne_tde.estimate_delays(raw, duration=length, rng=0) for length in durations],
    labels=[f"{length} s segments" for length in durations],
)

# %%
# The band: at least one over the delay
# -------------------------------------
# A band of width *W* cannot resolve a delay below 1/*W*, or 2/*W* for phase
# periodicity. Here the delay is 20 ms, so it needs 50 Hz. In a narrower band the answer
# can be biased and **still confident**. It then comes with a warning and a flag.
raw = simulate_delayed_pair(0.02, alpha=0.6, sfreq=250, rng=0)
with warnings.catch_warnings(record=True, action="always") as caught:
    results = mne_tde.estimate_delays(
        raw, method="imcoh", duration=1, fmin=1, fmax=[10, 20, 100], rng=0
    )
print(*(warning.message for warning in caught))
fig = plot_comparison(results)

# %%
# Rhythms: ambiguous by half a cycle
# ----------------------------------
# A rhythm looks the same one cycle later, and inverted after half a cycle. In a band
# from 36 to 44 Hz, the curve of a 200 ms delay has peaks 12.5 ms apart, of nearly the
# same height. The interval excludes zero whichever of them wins.
raw = simulate_delayed_pair(0.2, alpha=0.4, sfreq=250, rng=0)
results = mne_tde.estimate_delays(
    raw, method="imcoh", duration=1, fmin=[36, 1], fmax=[44, 100], max_delay=0.4, rng=0
)
fig, axes = plt.subplots(2, figsize=(7, 4), sharex=True, layout="constrained")
for ax, delays in zip(axes, results, strict=True):
    low, high = 1e3 * delays.ci[0]
    ax.plot(1e3 * delays.lags, delays.curves[0])
    ax.set(xlim=(0, 400), ylabel="Curve (a.u.)")
    ax.set_title(f"{delays.fmin:g}-{delays.fmax:g} Hz: {low:g} to {high:g} ms")
label = axes[1].set_xlabel("Lag (ms)")

# %%
# The method: ASB needs a spiky seed
# ----------------------------------
# A Gaussian signal has no bispectrum but for what chance leaves in few segments, and so
# ASB has little to work with. The cross-spectral methods do not mind.
raw = simulate_delayed_pair(0.1, alpha=0.3, signal="gaussian", rng=0)
fig = plot_comparison(mne_tde.estimate_delays(raw, method=ROBUST, duration=0.5, rng=0))

# %%
# ASB also suffers when a strong common signal is itself spiky, as the tutorial on
# muscle fibres shows. ``imcoh`` most often finds a weak delay in our
# :ref:`simulations <statistics>` of mixed noise, and is far quicker than ASB. Running
# two methods costs little, and their agreement is worth more than either interval.
#
# Different waveforms: the best alignment
# ---------------------------------------
# Here the target answers each spike of the seed twice: after 100 ms, and more strongly
# after 160 ms. The delay is that of the best match, not of the first arrival. The curve
# shows both.
rng = np.random.default_rng(0)
spikes = rng.exponential(size=13000)
echoes = 0.6 * np.roll(spikes, 10) + np.roll(spikes, 16)
data = np.array([spikes, echoes]) + rng.normal(size=(2, 13000))
delays = mne_tde.estimate_delays(data, sfreq=100, names=["X", "Y"], duration=1, rng=0)
fig = delays.plot_curves()

# %%
# A delay is not a cause
# ----------------------
# These two channels never influence each other. Each responds to a stimulus, one 80 ms
# after the other, and that is a true delay. To ask about their trial-to-trial coupling
# instead, subtract the evoked response first.
data = rng.normal(size=(100, 2, 100))
data[:, 0, 30] += 5
data[:, 1, 38] += 5
epochs = mne.EpochsArray(1e-6 * data, mne.create_info(["X", "Y"], 100, "eeg"))
results = [
    mne_tde.estimate_delays(version, method="imcoh", rng=0)
    for version in (epochs, epochs.copy().subtract_evoked())
]
fig = plot_comparison(results, labels=["As recorded", "Evoked subtracted"])

# %%
# An early response lets noise through
# ------------------------------------
# The seed responds 100 ms into a 1 s epoch, and the 50 targets are pure noise. Nearly
# all of that noise comes after the response, so resamples land on positive lags, and
# intervals can exclude zero. Such pairs are flagged. The permutation test is not
# fooled, and neither is the filter if the response is in the middle of the epoch.
for sample in (10, 50):
    data = rng.normal(size=(60, 51, 100))
    data[:, 0, sample] += 30
    with warnings.catch_warnings(record=True, action="always") as caught:
        delays = mne_tde.estimate_delays(
            data, (0, range(1, 51)), sfreq=100, n_permutations=500, rng=0
        )
    print(
        f"Response at {10 * sample} ms: {delays.confident.sum()} confident, "
        f"{(delays.flags != '').sum()} flagged, "
        f"{(delays.pvalue_corrected <= 0.05).sum()} with a corrected p ≤ 0.05",
        *(warning.message for warning in caught),
        sep="\n",
    )

# %%
# Mains hum is a lagged interaction
# ---------------------------------
# Hum often differs in phase between channels. With nothing else in common, these two
# get a small p-value, and the flag that explains it. A notch filter or a lower ``fmax``
# cures it.
raw = simulate_delayed_pair(alpha=0, sfreq=250, rng=0)
hum = 5e-6 * np.sin(2 * np.pi * 50 * raw.times + np.array([[0], [0.5]]))
raw = mne.io.RawArray(raw.get_data() + hum, raw.info)
with warnings.catch_warnings(record=True, action="always") as caught:
    results = mne_tde.estimate_delays(
        raw, method="imcoh", duration=0.4, fmax=[100, 40], n_permutations=1000, rng=0
    )
print(*(warning.message for warning in caught), *results, sep="\n\n")
