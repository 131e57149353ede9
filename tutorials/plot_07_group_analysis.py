"""
A group analysis with pandas
============================

Is conduction from the arm to the cortex slower in one group than in another? We
estimate each subject's delay, gather the results in one table, and test the difference
across subjects. The subjects are **simulated**, so we can check the answer.
"""

# %%
# One result a subject
# --------------------
# Each group has eight subjects, with latencies around 14 and 17 ms. Their responses
# differ in size, and the last subject of each group has none, as if the stimulator had
# missed the nerve. With real data, read each subject's file here, or a saved result
# with :func:`mne_tde.read_delays`.
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from scipy import stats

import mne_tde

mne.set_log_level("warning")

rng = np.random.default_rng(0)
tables = []
for group, mean_latency in {"control": 0.014, "slowed": 0.017}.items():
    for number in range(1, 9):
        latency = rng.normal(mean_latency, 0.001)
        amplitude = rng.uniform(0.8, 1.3) if number < 8 else 0
        raw = mne_tde.simulation.simulate_sep(
            latency, amplitude=amplitude, n_stimuli=300, rng=rng
        )
        delays = mne_tde.estimate_delays(
            raw,
            ("CNAP", ["CP4", "P4"]),
            events="stim",
            tmin=-0.08,  # Centres the responses: see the page on limits.
            tmax=0.12,
            fmin=30,
            fmax=200,
            oversample=4,
            rng=rng,
        )
        tables.append(
            delays.to_data_frame().assign(
                group=group, subject=f"{group} {number}", planted=latency
            )
        )

table = pd.concat(tables, ignore_index=True)
table[["delay", "ci_low", "ci_high", "planted"]] *= 1e3  # From seconds to ms
shown = ["subject", "target", "delay", "ci_low", "ci_high", "confident"]
print(table[shown].head(6).round(1))

# %%
# Decide which estimates count
# ----------------------------
# Every pair has a delay, even in pure noise, so the table must be screened. Fix the
# rule before you look at the groups. Ours keeps estimates that are confident, have no
# flag, and have an interval under 5 ms wide. Report how many each group loses: if weak
# responses are also slow ones, the screening itself biases the comparison.
table["kept"] = (
    table["confident"] & table["flags"].eq("") & (table.ci_high - table.ci_low < 5)
)
print(table.groupby("group")["kept"].agg(kept="sum", of="size"))
print(table.loc[~table["kept"], shown].round(1))

# %%
# Test across subjects
# --------------------
# Subjects are the independent units. Neighbouring electrodes and bootstrap resamples
# are not, so each subject gets one number.
kept = table[table["kept"]]
by_subject = kept.groupby(["group", "subject"])[["delay", "planted"]].mean()
control, slowed = by_subject.loc["control"], by_subject.loc["slowed"]

test = stats.ttest_ind(slowed.delay, control.delay, equal_var=False)
low, high = test.confidence_interval()
difference = slowed.mean() - control.mean()
print(
    f"Slowed minus control: {difference.delay:.1f} ms (95% interval {low:.1f} to "
    f"{high:.1f}; Welch's p = {test.pvalue:.1g}). Planted: {difference.planted:.1f} ms."
)

# %%
# The estimates run slightly above the planted latencies. A delay aligns whole
# waveforms rather than their peaks, and the two responses differ in shape. That offset
# is the same in both groups, so it leaves their difference alone.
fig, (left, right) = plt.subplots(
    1, 2, figsize=(8, 4), sharey=True, layout="constrained"
)
for position, (group, subjects) in enumerate(by_subject.groupby("group")):
    spread = np.linspace(-0.15, 0.15, len(subjects))
    left.plot(position + spread, subjects.delay, "o")
    left.hlines(subjects.delay.mean(), position - 0.25, position + 0.25, color="black")
    right.plot(subjects.planted, subjects.delay, "o", label=group)
left.set_xticks(
    [0, 1], [f"control (n = {len(control)})", f"slowed (n = {len(slowed)})"]
)
left.set(ylabel="Estimated delay (ms)", xlim=(-0.6, 1.6), title="Subjects and means")
right.axline((15, 15), slope=1, color="0.6", zorder=1, label="equal")
right.set(xlabel="Planted latency (ms)", title="Against the truth")
right.legend()
fig.suptitle("Simulated data: from the nerve to the cortex, by ASB")
plt.show()
