"""
From the arm to the cortex: the paper's EEG analysis
====================================================

A stimulus at the wrist sends a volley up the median nerve. It passes the upper arm as
the compound nerve action potential (CNAP), and about 13 ms later evokes the N20 in the
somatosensory cortex. Jurhar et al. (2025) recovered that delay with and without the
times of the stimuli. This tutorial follows their analysis from recording to figure.

.. important::

   **The paper's recordings are not available.** The closest public ones are OpenNeuro
   ds004388 (see :ref:`datasets`). This script analyses those if you have them, or if
   you set ``DOWNLOAD = True`` (3.7 GB, and up to 4 GB of memory). Otherwise it analyses
   **simulated** subjects. The first output and the figures say which.

   **We have not run it on ds004388**, only on generated files of the same format. What
   the text says of the results is about the simulation.
"""

# %%
# Get the recordings
# ------------------
# A subject is a series of runs, each with a ``CNAP`` channel and ``stim`` annotations.
# Like the paper's three, the simulated subjects range from clear to hopeless.
from collections.abc import Iterable

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_tde

mne.set_log_level("warning")

DOWNLOAD = False
TARGETS = ["F4", "CP4", "P4"]


def open_real_runs() -> list[mne.io.BaseRaw]:
    """Return those of the first two runs, of 500 stimuli each, that are at hand."""
    runs = []
    for number in (3, 5):
        try:
            run = mne_tde.datasets.load_median_nerve(
                number, download=DOWNLOAD, verbose="info"
            )
        except FileNotFoundError:
            continue
        run.rename_channels({"Biceps": "CNAP"})
        run.annotations.rename({"Median - Stimulation": "stim"})
        runs.append(run)
    return runs


def simulate_runs(amplitude: float, rng: int) -> Iterable[mne.io.BaseRaw]:
    """Yield one run of 1000 stimuli, with the N20 13 ms after the CNAP's peak."""
    yield mne_tde.simulation.simulate_sep(
        0.013, amplitude=amplitude, stim_artifact=True, blinks=True, rng=rng
    )


if real_runs := open_real_runs():
    source = "OpenNeuro ds004388"
    subjects = {"sub-001": real_runs}
else:
    source = "Simulated data"
    subjects = {
        "strong": simulate_runs(1.0, rng=0),
        "medium": simulate_runs(0.5, rng=1),
        "weak": simulate_runs(0.2, rng=2),
    }
print(f"{source}: {', '.join(subjects)}")

# %%
# Preprocess
# ----------
# The stimulus artefact goes first, since any filter would spread it over the responses.
# We bridge it with a straight line from -1.6 to 4 ms, which ends before the CNAP's
# peak. Each run is then brought to 1250 Hz before the next is read.


def shrink(run: mne.io.BaseRaw, interpolate: bool) -> mne.io.BaseRaw:
    """Load the EEG and the CNAP of a run, without the artefact and at 1250 Hz."""
    run = run.copy().pick(["CNAP", *run.get_montage().ch_names]).load_data()
    if interpolate:
        events, _ = mne.events_from_annotations(run, {"stim": 1})
        mne.preprocessing.fix_stim_artifact(
            run, events, tmin=-0.0016, tmax=0.004, picks="all"
        )
    return run.resample(1250) if run.info["sfreq"] > 1250 else run


# %%
# Blinks are slow, so ICA looks for them in a copy that keeps the low frequencies. There
# is no EOG channel, and Fp1 takes its place. With real data, mark bad channels
# beforehand and look at the components that go.


def remove_blinks(raw: mne.io.BaseRaw) -> None:
    """Remove the independent components that follow the frontal channel Fp1."""
    slow = raw.copy().pick("eeg").resample(100).filter(1, None)
    ica = mne.preprocessing.ICA(15, method="infomax", rng=0).fit(slow, decim=3)
    ica.exclude, _ = ica.find_bads_eog(
        slow, ch_name="Fp1", measure="correlation", threshold=0.7
    )
    print(f"ICA removes {len(ica.exclude)} component(s)")
    ica.apply(raw)


# %%
# The filters are the paper's. They must have zero phase, as MNE's have by default: the
# EEG and the CNAP are filtered differently, and any difference in the filters' own
# delays would add to the one that we measure.


def preprocess(
    runs: Iterable[mne.io.BaseRaw], *, interpolate: bool = True
) -> mne.io.BaseRaw:
    """Turn a subject's runs into one clean recording of the CNAP and the targets."""
    raw = mne.concatenate_raws([shrink(run, interpolate) for run in runs])
    raw.set_eeg_reference("average")
    remove_blinks(raw)
    raw.pick(["CNAP", *TARGETS])
    raw.filter(30, 200, picks="eeg")
    raw.filter(70, None, picks="CNAP")
    return raw.notch_filter([50, 150], picks="CNAP", notch_widths=4)


recordings = {name: preprocess(runs) for name, runs in subjects.items()}

# %%
# Look at the averaged responses
# ------------------------------
# The CNAP peaks at 7 ms. The N20 is negative at CP4 and P4, behind the central sulcus,
# and positive at F4 in front of it. Make sure here that no artefact is left near 0 ms.
fig, axes = plt.subplots(
    2,
    len(recordings),
    figsize=(3 + 2 * len(recordings), 5),
    sharex=True,
    sharey="row",
    squeeze=False,
    layout="constrained",
)
for (arm, scalp), (name, raw) in zip(axes.T, recordings.items(), strict=True):
    epochs = mne.Epochs(raw, event_id="stim", tmin=-0.015, tmax=0.06, baseline=None)
    evoked = epochs.average(picks="all")
    times = 1e3 * evoked.times
    arm.plot(times, 1e6 * evoked.get_data("CNAP")[0], color="black")
    scalp.plot(times, 1e6 * evoked.get_data(TARGETS).T, label=TARGETS)
    arm.set_title(f"{name} ({evoked.nave} stimuli)")
    scalp.set_xlabel("Time after stimulus (ms)")
axes[0, 0].set_ylabel("CNAP (µV)")
axes[1, 0].set_ylabel("EEG (µV)")
axes[1, -1].legend()
fig.suptitle(f"{source}: averaged responses")

# %%
# Estimate the delays
# -------------------
# Stimulus-locked segments have 250 samples, from 15 ms before each stimulus. Arbitrary
# segments are as long, but cut without regard to the stimuli: most hold no response at
# all. The band is that of the EEG.
METHODS = {"asb": "ASB", "phase_periodicity": "Periodicity"}
SEGMENTS = {
    "locked": {"events": "stim", "tmin": -0.015, "tmax": 0.184},
    "arbitrary": {"duration": 0.2},
}

results = {}
for name, raw in recordings.items():
    for segments, cutting in SEGMENTS.items():
        for delays in mne_tde.estimate_delays(
            raw,
            ("CNAP", TARGETS),
            method=list(METHODS),
            fmin=30,
            fmax=200,
            rng=0,
            **cutting,
        ):
            results[name, segments, METHODS[delays.method]] = delays

print(next(iter(results.values())))

# %%
# Compare with the paper's table
# ------------------------------
# Each cell is the median (interquartile range) of 500 bootstrap resamples in ms, with
# a star if the 95% interval excludes zero. The rows of S12, S17 and S27 are the
# paper's. They come from other data, so compare the pattern rather than the numbers.
PAPER = {
    "locked": {
        "S12": "11.2 (3.2), 10.4 (0.8)*, 10.4 (0.8)*, "
        "12.0 (24.4), 12.0 (0.8)*, 12.8 (1.6)*",
        "S17": "30.8 (52.8), 14.4 (44.0), 12.0 (0.8)*, "
        "22.4 (46.8), 18.4 (44.8), 13.6 (0.8)*",
        "S27": "8.0 (107.6), 42.4 (105.6), 12.8 (116.4), "
        "-5.6 (39.2), 24.8 (71.2), 42.4 (60.4)",
    },
    "arbitrary": {
        "S12": "7.2 (20.4), 10.4 (0.8)*, 10.4 (1.6)*, "
        "7.2 (54.0), 12.0 (1.6)*, 11.2 (29.6)",
        "S17": "12.8 (126.8), 12.8 (23.2)*, 42.4 (60.8), "
        "2.0 (64.0), 46.4 (104.4), 8.0 (94.4)",
        "S27": "13.2 (108.0), 35.6 (86.0), 0.0 (50.4), "
        "-7.6 (55.2), -9.6 (70.4), 0.0 (54.8)",
    },
}


def cells(delays: mne_tde.DelayConnectivity) -> list[str]:
    """Write each pair's result as the paper does."""
    return [
        f"{1e3 * row.median:.1f} ({1e3 * row.iqr:.1f}){'*' * row.confident}"
        for row in delays.to_data_frame().itertuples()
    ]


columns = pd.MultiIndex.from_product([METHODS.values(), TARGETS])
for segments, published in PAPER.items():
    rows = {f"paper {name}": text.split(", ") for name, text in published.items()}
    for name in recordings:
        rows[name] = [
            cell
            for method in METHODS.values()
            for cell in cells(results[name, segments, method])
        ]
    table = pd.DataFrame(rows, index=columns).T
    print(f"{source} beside the paper, {segments} segments\n{table.to_string()}\n")

# %%
# Draw the figures
# ----------------
# The strong subject gives 13 ms to within a sample (0.8 ms), even without the stimulus
# times. The medium one mostly needs them, and for the weak one no delay is to be
# believed, although its averaged response is plain to see.
#
# Read the interval and not only the verdict. "Confident" says that the resamples agree
# on the direction. Where they split between two lags, such as the N20's 13 ms and the
# P30's 23 ms, the size of the delay is still open.
for name in recordings:
    keys = [key for key in results if key[0] == name]
    fig = mne_tde.viz.plot_comparison(
        [results[key] for key in keys],
        labels=[f"{method}, {segments}" for _, segments, method in keys],
        show=False,
    )
    fig.axes[0].set_title(f"{source}: {name}")
plt.show()

# %%
# For a manuscript, keep a figure as vectors, and each result with its settings::
#
#     fig.savefig("delays.pdf")
#     for key, delays in results.items():
#         delays.save("_".join(key) + ".nc")
#
# A control: what the artefact would do
# -------------------------------------
# The stimulus artefact is locked to the responses, so it is not the independent noise
# that the methods resist. Left in, it gives the strong simulated subject a delay that
# is **confident, wrong and not flagged**: the methods align the artefact with the
# responses as readily as one response with the other.
#
# The interpolation is locked to the stimuli too. To see that it makes no delay of its
# own, we also simulate a subject with the artefact and no response at all.
controls = {
    "Artefact left in": preprocess(simulate_runs(1.0, rng=0), interpolate=False),
    "Interpolated": preprocess(simulate_runs(1.0, rng=0)),
    "Interpolated, no response": preprocess(simulate_runs(0.0, rng=0)),
}
fig = mne_tde.viz.plot_comparison(
    [
        mne_tde.estimate_delays(
            raw, ("CNAP", "CP4"), fmin=30, fmax=200, rng=0, **SEGMENTS["locked"]
        )
        for raw in controls.values()
    ],
    labels=list(controls),
    show=False,
)
fig.axes[0].set_title("Simulated data: ASB on stimulus-locked segments")
plt.show()

# %%
# In real data the artefact may last longer than here. Widen the interpolation until
# the average has no spike near 0 ms, and check that the delay does not move with it.
