"""
First steps: from a recording to a figure
=========================================

How long does a nerve volley take from the arm to the brain? We ask a **simulated**
recording, in which the answer is 13 ms. For your own data, put
:func:`mne.io.read_raw` in place of the simulation.
"""

# %%
# Look at the data
# ----------------
# The channel ``CNAP`` lies over the median nerve, and the rest is EEG. We filter to the
# band where both responses have power. That band is then the default for the delays.
# The epochs have the responses near their middle: near one end, they would let
# :ref:`noise pass for a delay <limits>`.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_tde

mne.set_log_level("warning")

raw = mne_tde.simulation.simulate_sep(n_stimuli=500, rng=0)
raw.filter(30, 200, picks="all")
events, _ = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=0.1, baseline=None, preload=True)

evoked = epochs.average(picks=["CNAP", "CP4", "F4"]).crop(-0.02, 0.06)
fig, ax = plt.subplots(figsize=(6.5, 3), layout="constrained")
ax.plot(1e3 * evoked.times, 1e6 * evoked.data.T, label=evoked.ch_names)
ax.set(xlabel="Time after the stimulus (ms)", ylabel="Average (µV)")
legend = ax.legend()

# %%
# Estimate delays
# ---------------
# Name a seed and its targets. A positive delay means that the target follows the seed.
# The default method is the antisymmetrized bispectrum, with 500 bootstrap resamples;
# ``rng`` makes them repeatable.
delays = mne_tde.estimate_delays(epochs, ("CNAP", ["F4", "CP4", "P4"]), rng=0)
print(delays)

# %%
# A delay is *confident* if its interval excludes zero. Every pair gets a number, so
# read the interval before the delay. The polarity says that the response is inverted at
# CP4 and P4. Tables and plots show milliseconds, while arguments and members such as
# ``delays.delay`` are in seconds.
fig = delays.plot()

# %%
# Each delay is the peak of a curve over lags. Look at it: a second peak of nearly the
# same height means that the delay may be off by that much.
fig = delays.plot_curves()

# %%
# Without the stimulus times
# --------------------------
# The estimators do not need events. Given ``duration``, they cut a ``Raw`` into
# consecutive segments.
print(mne_tde.estimate_delays(raw, ("CNAP", "CP4"), duration=0.2, rng=0))

# %%
# The whole scalp
# ---------------
# With many pairs, some pass any filter by chance. ``n_permutations`` adds p-values that
# are corrected for their number, and plots can mask by them. Hatching marks a pair with
# a :ref:`flag <flags>`: here, a weak response whose interval is wide.
scalp = [name for name in epochs.ch_names if name != "CNAP"]
delays = mne_tde.estimate_delays(epochs, ("CNAP", scalp), n_permutations=500, rng=0)
fig = delays.plot_topomap(epochs.info, mask="pvalue_corrected")

# %%
# Keep the result
# ---------------
# The file holds every resample and setting. There is also a table for pandas, and a
# section for an :class:`mne.Report`.
with tempfile.TemporaryDirectory() as folder:
    delays.save(Path(folder) / "delays.nc")
    table = mne_tde.read_delays(Path(folder) / "delays.nc").to_data_frame()

    report = mne.Report(title="Median nerve (simulated)")
    delays.add_to_report(report, title="CNAP to EEG", info=epochs.info)
    report.save(Path(folder) / "report.html", open_browser=False)

print(table[["target", "delay", "ci_low", "ci_high", "pvalue_corrected"]].head())
