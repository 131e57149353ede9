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
# The channel ``CNAP`` lies over the median nerve, and the rest is EEG.
import tempfile
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_tde

mne.set_log_level("warning")

raw = mne_tde.simulation.simulate_sep(n_stimuli=500, rng=0)
events, _ = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=0.1, preload=True)

evoked = epochs.average(picks=["CNAP", "CP4", "F4"]).crop(-0.02, 0.06)
fig, ax = plt.subplots(figsize=(6.5, 3), layout="constrained")
ax.plot(1e3 * evoked.times, 1e6 * evoked.data.T, label=evoked.ch_names)
ax.set(xlabel="Time after the stimulus (ms)", ylabel="Average (µV)")
legend = ax.legend()

# %%
# Estimate delays
# ---------------
# Name a seed and its targets. A positive delay means that the target follows the seed.
# ``method="adaptive"`` finds the frequencies that carry the delay by itself, so the
# data needs no filter. ``rng`` makes the bootstrap repeatable.
options = {"method": "adaptive", "rng": 0}
delays = mne_tde.estimate_delays(
    epochs, ("CNAP", ["F4", "CP4", "Fp1", "T7"]), **options
)
print(delays)

# %%
# Every pair gets a number, even in noise, so read the :ref:`verdict <verdicts>` first.
# Report only delays that are ``reliable``. The polarity says that the response is
# inverted at CP4. Tables and plots show milliseconds, while arguments and members such
# as ``delays.delay`` are in seconds.
fig = delays.plot()

# %%
# Each delay is the highest lobe of a curve over lags. The other lobes that stand out
# from the noise are marked too, and listed in ``delays.peaks``. Here the one near 23 ms
# is the next wave of the response, the P30.
reliable = delays[delays.reliable]
fig = reliable.plot_curves(zoom=True)

# %%
# These are the frequencies that the delays came from:
fig = reliable.plot_evidence()

# %%
# Without the stimulus times
# --------------------------
# The estimators do not need events. Given ``duration``, they cut a ``Raw`` into
# consecutive segments. Make those about four times the longest delay that you expect,
# or longer.
print(mne_tde.estimate_delays(raw, ("CNAP", "CP4"), duration=0.2, **options))

# %%
# The whole scalp
# ---------------
# Head plots draw the reliable pairs. If you need p-values, ``n_permutations`` adds
# them, also corrected for the number of pairs.
scalp = [name for name in epochs.ch_names if name != "CNAP"]
delays = mne_tde.estimate_delays(epochs, ("CNAP", scalp), n_permutations=500, **options)
fig = delays.plot_topomap(epochs.info)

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

print(table[["target", "verdict", "delay", "ci_low", "ci_high"]].head())

# %%
# For a manuscript, the result writes its own methods paragraph.
print(textwrap.fill(delays.describe(), 88))
