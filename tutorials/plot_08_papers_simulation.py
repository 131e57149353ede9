"""
The paper's simulation in small
===============================

Jurhar et al. (2025) test their estimators on **simulated** pairs, from pure noise
(α = 0) to pure signal (α = 1). We repeat that with few trials and resamples, and
then try a noise of our own. The :ref:`full study <paper>` has its own page.
"""

# %%
# Error and rejection rate
# ------------------------
# :func:`~mne_tde.simulation.run_benchmark` draws a delay for each trial, simulates it
# in every condition, and returns a table with a row a trial and method.
import mne
import numpy as np

import mne_tde
from mne_tde.simulation import run_benchmark, summarize_benchmark

mne.set_log_level("warning")

METHODS = ["bispectrum", "asb", "phase_slope", "phase_periodicity"]
trials = run_benchmark(
    METHODS,
    alpha=[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8],
    theta=[0, 0.7],
    n_trials=12,
    n_bootstrap=60,
    rng=0,
)
fig = mne_tde.viz.plot_benchmark(trials)

# %%
# In mixed noise the conventional methods need a signal about as strong as the noise.
# The robust ones beside them need far less. A trial is rejected if its interval
# includes zero, which is the paper's rule. Where a method fails, most of them are.
#
# What a failure looks like
# -------------------------
# At α = 0.3 in mixed noise, the conventional methods answer zero whatever the truth.
fig = mne_tde.viz.plot_true_vs_estimated(trials[trials.alpha == 0.3])

# %%
# Your own noise
# --------------
# Give two rows of a real recording, or a function that makes them. Here it is noise
# with heavy tails, like that of muscle artefacts.


def heavy_tailed(rng: np.random.Generator) -> np.ndarray:
    """Draw two sources of 130 s at 100 Hz."""
    return rng.standard_t(3, size=(2, 13000))


trials = run_benchmark(
    ["xcorr", "asb", "phase_periodicity", "adaptive"],
    alpha=[0.2, 0.4],
    theta=0.7,
    noise={"heavy-tailed": heavy_tailed},
    n_trials=30,
    n_bootstrap=0,
    rng=0,
)
summary = summarize_benchmark(trials)
print(summary.pivot(index="method", columns="alpha", values="hit_rate").round(2))
