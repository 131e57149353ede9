"""
Delays between sources
======================

Every electrode sees every source, and a beamformer undoes only part of that mixing.
Here one **simulated** dipole follows another by 24 ms among many that are unrelated. We
look for that delay between the sensors, and then between source time courses.
"""

# %%
# Simulate a head
# ---------------
# A layered sphere under 19 electrodes needs no download. The leader lies under P3 and
# the follower near C3. Their signal is skewed, which ASB needs. The background is 1/f
# noise from 100 other dipoles.
import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import lfilter

import mne_tde

mne.set_log_level("warning")

SFREQ, N_EPOCHS, N_TIMES, DELAY = 250, 200, 250, 0.024
rng = np.random.default_rng(0)

electrodes = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
info = mne.create_info(electrodes.split(), SFREQ, "eeg")
info.set_montage("spherical_1005")
sphere = mne.make_sphere_model((0, 0, 0), 0.095)

# Radial dipoles in the upper half of the brain; the first two are the coupled ones.
directions = np.vstack([[-0.5, -0.6, 0.6], [-0.6, 0, 0.8], rng.normal(size=(100, 3))])
directions[:, 2] = np.abs(directions[:, 2])
directions /= np.linalg.norm(directions, axis=1, keepdims=True)
positions = directions * np.r_[0.07, 0.07, rng.uniform(0.04, 0.07, 100)][:, np.newaxis]
src = mne.setup_volume_source_space(pos={"rr": positions, "nn": directions})
forward = mne.make_forward_solution(info, None, src, sphere)
forward = mne.convert_forward_solution(forward, force_fixed=True)

n_samples, shift = N_EPOCHS * N_TIMES, round(DELAY * SFREQ)
freqs = np.maximum(np.fft.rfftfreq(n_samples, 1 / SFREQ), 1)
white = rng.normal(size=(len(positions), n_samples))
currents = np.fft.irfft(np.fft.rfft(white) / np.sqrt(freqs), n_samples)
currents *= 10e-9 / currents.std()
shared = lfilter([1], [1, -0.5], rng.exponential(size=n_samples + shift) - 1)
shared *= 7e-9 / shared.std()
currents[0] += shared[shift:]
currents[1] += shared[:-shift]

eeg = forward["sol"]["data"] @ currents
eeg += rng.normal(scale=0.1 * eeg.std(), size=eeg.shape)
raw = mne.io.RawArray(eeg, info).set_eeg_reference(projection=True)
epochs = mne.make_fixed_length_epochs(raw, N_TIMES / SFREQ, preload=True)

# %%
# Between all sensors
# -------------------
# Without ``indices``, all 171 pairs are estimated. Among so many, some would pass the
# confidence filter by chance, so we ask for permutations and keep the pairs whose
# p-value survives the family-wise correction. We use ``imcoh``, because these sensors
# see both sources, which that method tolerates best.
settings = {"fmin": 2, "fmax": 100, "max_delay": 0.1, "rng": 0}

sensors = mne_tde.estimate_delays(
    epochs, method="imcoh", n_permutations=1000, **settings
)
significant = sensors.to_data_frame().query("pvalue_corrected <= 0.05")
sizes = (1e3 * significant.delay.abs()).round().rename("size of delay (ms)")
print(sizes.value_counts())

fig = sensors.plot_matrix(mask="pvalue_corrected", show=False)
fig.axes[0].set_title("Simulated data: delays between all sensors")

# %%
# One pair of sources makes many pairs of sensors significant. The size of the delay
# survives the mixing, but the arrows are no map of connections: sensors on the far side
# of the head seem to lead or follow only because they too see the two dipoles.
fig = sensors.plot_sensors(
    epochs.info, mask="pvalue_corrected", max_pairs=len(significant), show=False
)
fig.axes[0].set_title("Simulated data: the significant pairs")

# %%
# Between sources
# ---------------
# An LCMV beamformer gives a time course for each dipole, of which we keep the coupled
# two. It has an easy task here, as it knows the true positions and head model.
covariance = mne.compute_raw_covariance(raw)
filters = mne.beamformer.make_lcmv(epochs.info, forward, covariance, reg=0.05)
stcs = mne.beamformer.apply_lcmv_epochs(epochs, filters, return_generator=True)
courses = (stc.data[:2] for stc in stcs)

# %%
# A list or generator of (signals, times) arrays, one an epoch, goes straight in. With
# an anatomy, :func:`mne.extract_label_time_course` gives just that, and its labels can
# serve as ``names``.
METHODS = ["xcorr", "phase_slope", "bispectrum", "asb", "phase_periodicity", "imcoh"]
between_sources = mne_tde.estimate_delays(
    courses,
    ("leader", "follower"),
    sfreq=SFREQ,
    names=["leader", "follower"],
    method=METHODS,
    **settings,
)
print(between_sources[-1])

# %%
# Compare all methods
# -------------------
# Between the sensors above the two dipoles, the shared background pulls the three
# conventional methods to 0 ms, while the robust ones find 24 ms. Between the sources,
# all six do. Expect less of a beamformer on real data: errors in the head model leave
# leakage, which is again mixing without delay.
between_sensors = mne_tde.estimate_delays(
    epochs, ("P3", "C3"), method=METHODS, **settings
)
fig = mne_tde.viz.plot_comparison(
    between_sensors + between_sources, labels=2 * METHODS, show=False
)
fig.axes[0].set_title(f"Simulated data with a delay of {1e3 * DELAY:g} ms")
plt.show()
