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
        ({"evoked": [1]}, TypeError, "one mne.Evoked or None, got list"),
        ({"rng": "seed"}, ValueError, "rng must be"),
    ],
)
def test_bad_input_is_explained(options, error, message):
    with pytest.raises(error, match=message):
        simulate_sep(**options)


def wave(times):
    return np.exp(-0.5 * ((times - 0.03) / 0.004) ** 2)


def make_evoked(shape=wave, names=("C3", "CP3", "F4"), sfreq=2048, span=(-0.05, 0.13)):
    """Give an Evoked with that shape at 1, -2, 3, ... µV in its channels."""
    times = np.arange(round(span[0] * sfreq), round(span[1] * sfreq) + 1) / sfreq
    pattern = [(-1) ** row * (row + 1) for row in range(len(names))]
    info = mne.create_info(list(names), sfreq, "eeg").set_montage("colin27_1005")
    return mne.EvokedArray(1e-6 * np.outer(pattern, shape(times)), info, times[0])


def planted(evoked, n_stimuli=5, amplitude=1):
    """Return the times and the (trials, channels, times) EEG without noise, in µV."""
    raw, noise = (
        simulate_sep(evoked=evoked, amplitude=size, n_stimuli=n_stimuli, rng=0)
        for size in (amplitude, 0)
    )
    eeg = 1e6 * (raw.get_data("eeg") - noise.get_data("eeg"))
    window = np.arange(-50, 750)
    samples = mne.events_from_annotations(raw)[0][:, :1] + window
    return window / 1250, eeg[:, samples].swapaxes(0, 1)


def test_evoked_gives_its_good_eeg_channels_and_is_left_alone():
    evoked = make_evoked(names=("F4", "Cz", "Fp1", "C3"))
    evoked.set_channel_types({"Fp1": "eog"}).info["bads"] = ["Cz"]
    before = evoked.copy()
    raw = simulate_sep(evoked=evoked, n_stimuli=2, rng=0)
    assert raw.ch_names == ["CNAP", "F4", "C3"]
    assert raw.info["sfreq"] == 1250
    given, kept = (x.get_montage().get_positions()["ch_pos"] for x in (evoked, raw))
    assert_allclose([kept["F4"], kept["C3"]], [given["F4"], given["C3"]])
    assert evoked.ch_names == before.ch_names
    assert_array_equal(evoked.data, before.data)
    plain = simulate_sep(n_stimuli=2, rng=0)
    assert_array_equal(raw.get_data("CNAP"), plain.get_data("CNAP"))


@pytest.mark.parametrize("sfreq", [250, 600.615, 1250, 2048, 10_000])
def test_evoked_keeps_its_timing_size_and_pattern(sfreq):
    times, trials = planted(make_evoked(sfreq=sfreq), n_stimuli=200, amplitude=2)
    first = trials[:, 0]
    sizes = first.sum(axis=1) / wave(times).sum()
    shifts = first @ times / first.sum(axis=1) - 0.03
    # The bounds are three standard errors of 200 trials.
    assert sizes.mean() == pytest.approx(2, abs=0.13)
    assert sizes.std() == pytest.approx(0.6, rel=0.15)
    assert shifts.mean() == pytest.approx(0, abs=0.000064)
    assert shifts.std() == pytest.approx(0.0003, rel=0.15)
    assert_allclose(first / sizes[:, None], wave(times - shifts[:, None]), atol=0.01)
    assert_allclose(trials, first[:, None] * [[1], [-2], [3]], atol=1e-9)


def test_evoked_is_not_aliased():
    evoked = make_evoked(lambda t: wave(t) * np.cos(2 * np.pi * 900 * t))
    assert np.abs(planted(evoked)[1]).max() < 0.01


def test_baseline_and_recorded_artifact_are_left_out():
    spoiled = make_evoked(lambda t: wave(t) + 5 + 1000 * ((t >= -0.001) & (t < 0.0035)))
    assert_allclose(planted(spoiled)[1], planted(make_evoked())[1], atol=1e-9)


@pytest.mark.parametrize("span", [(-0.05, 0.13), (0.02, 0.13), (-0.05, 2)])
def test_planting_makes_no_step(span):
    evoked = make_evoked(lambda t: 1.0 * (t > 0), names=["C3"], span=span)
    times, trials = planted(evoked)
    trials = trials[:, 0] / trials[:, 0, times == 0.06]
    start, end = max(span[0], 0.004), min(span[1], 0.5)
    outside = (times < start - 0.001) | (times > end + 0.001)
    inside = (times > start + 0.005) & (times < end - 0.011)
    assert_allclose(trials[:, outside], 0, atol=0.01)
    assert_allclose(trials[:, inside], 1, atol=0.01)
    # A raised cosine over five samples rises by at most π / 10 in one.
    assert np.abs(np.diff(trials)).max() < 0.32


@pytest.mark.parametrize("names", [["C3"], ["C3", "CP3", "F4"]])
def test_background_has_its_size_in_any_channels(names):
    raw = simulate_sep(
        evoked=make_evoked(names=names), amplitude=0, n_stimuli=50, rng=0
    )
    spectrum = raw.compute_psd(fmin=30, fmax=200, n_fft=1250, verbose="error")
    assert_allclose(np.sqrt(spectrum.get_data("eeg").sum(axis=1)), 2e-6, rtol=0.05)


def test_background_under_an_evoked_is_volume_conducted():
    raw = simulate_sep(evoked=make_evoked(), amplitude=0, n_stimuli=50, rng=0)
    _, near, far = np.corrcoef(raw.get_data("eeg"))[0]
    assert near > 0.7
    assert abs(far) < 0.5


@pytest.mark.parametrize("option", ["stim_artifact", "blinks"])
def test_artifacts_reach_a_single_channel_as_they_reach_the_cap(option):
    evoked = make_evoked(names=["Fp1"]).set_montage("spherical_1005")
    on, off = (
        simulate_sep(evoked=evoked, n_stimuli=20, rng=0, **{option: value}).get_data()
        for value in (True, False)
    )
    on_cap = added_by(**{option: True}).get_data(["CNAP", "Fp1"])
    # Blinks come at other times and sizes, as fewer channels of noise are drawn.
    assert_allclose(
        1e6 * np.abs(on - off).max(axis=1),
        np.abs(on_cap).max(axis=1),
        rtol=0.5 if option == "blinks" else 1e-6,
    )


@pytest.mark.parametrize("latency", [0.013, 0.02])
def test_latency_is_refused_with_an_evoked(latency):
    with pytest.raises(ValueError, match="latency cannot be given with evoked"):
        simulate_sep(latency, evoked=make_evoked())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda e: e.info["bads"].extend(e.ch_names), "no good EEG channel"),
        (lambda e: e.rename_channels({"C3": "CNAP"}), "Drop or rename it"),
        (lambda e: e.set_montage(None), "no position for 'C3', 'CP3', 'F4'"),
        (lambda e: e.data[1].fill(np.nan), "NaN or infinite values in 'CP3'"),
        (lambda e: e.crop(None, 0.01), "Average longer epochs"),
        (lambda e: e.shift_time(1), "with the stimulus at time 0"),
    ],
)
def test_unusable_evoked_is_explained(spoil, message):
    evoked = make_evoked()
    spoil(evoked)
    with pytest.raises(ValueError, match=message):
        simulate_sep(evoked=evoked)
