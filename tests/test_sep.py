"""The simulated median-nerve recording, and what the estimators make of it."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tde import estimate_delays
from mne_tde.simulation import simulate_sep

LOCKED = {"events": "stim", "tmin": -0.015, "tmax": 0.185}
ARBITRARY = {"duration": 0.2}
BAND = {"fmin": 30, "fmax": 200}


def average(raw):
    epochs = mne.Epochs(raw, tmin=-0.02, tmax=0.08, baseline=None, verbose="error")
    return epochs.average(picks="all")


def added_by(**option):
    """Return what an option adds to a recording, in µV."""
    raw = simulate_sep(n_stimuli=20, rng=0, **option)
    plain = simulate_sep(n_stimuli=20, rng=0).get_data()
    return raw.apply_function(lambda x: 1e6 * (x - plain), "all", channel_wise=False)


@pytest.fixture(scope="module")
def default():
    return simulate_sep(rng=0)


def test_recording_is_laid_out_like_the_papers(default):
    assert default.info["sfreq"] == 1250
    assert list(default.annotations.description) == ["stim"] * 1000
    intervals = np.diff(default.annotations.onset)
    assert 0.663 <= intervals.min() < 0.67
    assert 0.755 < intervals.max() <= 0.763
    assert len(default.get_montage().ch_names) == 24
    assert np.abs(default.get_data("eeg", stop=5000).mean(axis=0)).max() < 1e-10


def test_noise_has_its_stated_size_and_is_volume_conducted():
    raw = simulate_sep(amplitude=0, n_stimuli=100, rng=0)
    spectrum = raw.compute_psd(picks=["CNAP", "CP4"], n_fft=1250, verbose="error")

    def size(name, fmin, fmax):
        return np.sqrt(spectrum.get_data([name], fmin=fmin, fmax=fmax).sum())

    assert size("CNAP", 70, 625) == pytest.approx(1.5e-6, rel=0.05)
    assert size("CP4", 30, 200) == pytest.approx(2e-6, rel=0.05)
    # 1/f noise has the same power in every octave.
    assert size("CP4", 40, 80) == pytest.approx(size("CP4", 160, 320), rel=0.05)
    correlation = np.corrcoef(raw.get_data(["CP4", "P4", "CNAP"]))
    assert correlation[0, 1] > 0.7
    assert abs(correlation[0, 2]) < 0.02


@pytest.mark.parametrize("latency", [0.013, 0.0298])
def test_waves_have_their_times_signs_and_sizes(latency):
    # The same seed has the same noise, so the difference is the response alone.
    raw, noise = (
        simulate_sep(latency, amplitude=size, n_stimuli=100, rng=0) for size in (1, 0)
    )
    evoked = mne.combine_evoked([average(raw), average(noise)], [1, -1])
    cnap, f4, cp4, p4 = 1e6 * evoked.get_data(["CNAP", "F4", "CP4", "P4"])
    peak, n20, p30 = cnap.argmax(), cp4.argmin(), cp4.argmax()
    expected = 0.007 + np.array([0, latency, latency + 0.01])
    assert_allclose(evoked.times[[peak, n20, p30]], expected, atol=0.0005)
    assert max(cnap[:peak].min(), cnap[peak:].min()) < -2
    assert_allclose([cnap[peak], cp4[n20]], [9.8, -3.7], rtol=0.1)
    assert p4[n20] < -2
    assert f4[n20] > 2


@pytest.mark.parametrize("segments", [LOCKED, ARBITRARY], ids=["locked", "arbitrary"])
def test_both_methods_find_the_latency_without_a_warning(default, segments):
    for delays in estimate_delays(
        default,
        ("CNAP", ["F4", "CP4", "P4"]),
        method=["asb", "phase_periodicity"],
        rng=0,
        verbose="warning",
        **segments,
        **BAND,
    ):
        assert_allclose(delays.delay, 0.013, atol=0.0016)
        assert delays.confident[1]
        assert_array_equal(delays.polarity, [1, -1, -1])


def as_in_the_paper(amplitude):
    """Give ASB's CNAP -> CP4 in both segmentations, after the paper's cleaning."""
    raw = simulate_sep(amplitude=amplitude, stim_artifact=True, blinks=True, rng=1)
    raw.pick(["CNAP", "CP4"])
    events, _ = mne.events_from_annotations(raw)
    mne.preprocessing.fix_stim_artifact(
        raw, events, tmin=-0.0016, tmax=0.004, picks="all"
    )
    raw.filter(30, 200, picks="CP4").filter(70, None, picks="CNAP")
    raw.notch_filter([50, 150], picks="CNAP", notch_widths=4)
    return [
        estimate_delays(raw, ("CNAP", "CP4"), rng=0, **segments, **BAND)
        for segments in (LOCKED, ARBITRARY)
    ]


def test_strong_subject_survives_the_papers_preprocessing():
    for delays in as_in_the_paper(1):
        assert delays.delay[0] == pytest.approx(0.013, abs=0.0016)
        assert delays.confident[0]


@pytest.mark.parametrize("amplitude", [0.2, 0], ids=["weak", "interpolation alone"])
def test_weak_subject_is_rejected(amplitude):
    assert not any(delays.confident[0] for delays in as_in_the_paper(amplitude))


def test_stimulus_artifact_is_brief_and_in_all_channels():
    evoked = average(added_by(stim_artifact=True))
    touched = evoked.times[np.abs(evoked.data).max(axis=0) > 1e-6]
    assert touched[0] == 0
    assert touched[-1] < 0.003
    assert evoked.get_data("CNAP").max() == pytest.approx(200)
    assert np.abs(evoked.get_data("CP4")).max() > 20


def test_blinks_are_frontal_and_spare_the_nerve():
    fp1, cp4, cnap = np.abs(added_by(blinks=True).get_data(["Fp1", "CP4", "CNAP"]))
    assert fp1.max() > 100
    assert cp4.max() < fp1.max() / 4
    assert not cnap.any()


def test_one_seed_gives_one_recording():
    first, again, other = (simulate_sep(n_stimuli=1, rng=seed) for seed in (1, 1, 2))
    assert_array_equal(first.get_data(), again.get_data())
    assert not np.array_equal(first.get_data(), other.get_data())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"latency": 13}, ValueError, "for 13 ms, use latency=0.013"),
        ({"latency": -0.01}, ValueError, "latency must be from 0"),
        ({"amplitude": -1}, ValueError, "amplitude must be 0 or more, got -1"),
        ({"n_stimuli": 0}, ValueError, "n_stimuli must be at least 1"),
        ({"n_stimuli": 2.5}, TypeError, "whole number"),
        ({"blinks": "no"}, ValueError, "blinks must be one of"),
        ({"rng": "seed"}, ValueError, "rng must be"),
    ],
)
def test_bad_input_is_explained(options, error, message):
    with pytest.raises(error, match=message):
        simulate_sep(**options)
