"""
Why mixing fools cross-correlation
==================================

Volume conduction and a shared reference put the same noise into two channels, with no
delay at all. An estimator that looks for the best match finds that noise, and answers
zero. Here we watch it happen in **simulated** data, and see how each robust method gets
round it.
"""

# %%
# One signal, two kinds of noise
# ------------------------------
# Y repeats X's signal 210 ms later. In one recording, each channel has noise of its
# own. In the other, each also gets 0.7 of its partner's.
import matplotlib.pyplot as plt
import mne

import mne_tde
from mne_tde.simulation import simulate_delayed_pair

mne.set_log_level("warning")

DELAY = 0.21
fig, axes = plt.subplots(2, 4, figsize=(11, 5.5), layout="constrained")
for row, noise in zip(axes, ["exponential", "gaussian"], strict=True):
    recordings = {
        label: simulate_delayed_pair(DELAY, alpha=0.4, theta=theta, noise=noise, rng=0)
        for label, theta in (("unmixed", 0), ("mixed", 0.7))
    }
    mne_tde.viz.plot_mixing(
        recordings, duration=2, true_delay=DELAY, axes=row, show=False
    )
    row[0].set_ylabel(f"{noise.capitalize()} noise\nCorrelation")

# %%
# From left to right:
#
# - The **correlogram** gains a peak at zero, taller than the true one.
# - The **phase spectrum** of a delay is a sawtooth, whose slope is the delay. Mixing
#   pulls every phase towards zero, which ruins the slope. But the teeth stay as far
#   apart as they were, and *phase periodicity* reads the delay from that.
# - The bispectrum compares the phases of three frequencies at a time. Its curve over
#   lags, the **hologram**, gains a peak at zero too, even in Gaussian noise.
# - Mixed noise adds the same to the bispectrum whichever channel comes first.
#   Subtracting the two orders cancels it, and leaves the **antisymmetrized hologram**
#   with one peak. That is *ASB*.
#
# The methods side by side
# ------------------------
# ``imcoh`` and ``adaptive`` use only the imaginary part of the cross-spectrum, to which
# mixed noise adds nothing.
raw = simulate_delayed_pair(DELAY, alpha=0.3, theta=0.7, rng=0)
conventional = ["xcorr", "phase_slope", "bispectrum"]
robust = ["asb", "phase_periodicity", "imcoh", "adaptive"]
results = mne_tde.estimate_delays(raw, method=conventional + robust, duration=2, rng=0)
fig = mne_tde.viz.plot_comparison(results)

# %%
# The conventional three answer zero, which is never reliable.
#
# Four holograms
# --------------
# There are four ways to turn a bispectrum into a hologram, which ``variant`` selects.
# M1 is the default, because its peak stands out best. M3 and M4 divide by values
# that can be close to zero, and M2 and M4 add the noise of the target's bispectrum.
fig = mne_tde.viz.plot_variants(raw, duration=2, true_delay=DELAY)
