"""A mistake gets its cause, its value and a remedy, before the long computation."""

import mne
import numpy as np
import pytest

from mne_tde import estimate_delays

NAMES = ["Cz", "CP4", "P4", "F4"]


class ComputationStartedError(Exception):
    pass


@pytest.fixture(autouse=True)
def _forbid_computation(monkeypatch):
    def stop(*args, **kwargs):
        raise ComputationStartedError

    monkeypatch.setattr("mne_tde._analyses.stages.fit_pairs", stop)


@pytest.fixture
def raw():
    data = np.random.default_rng(0).normal(size=(4, 60_000))
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 1000, "eeg"))
    onsets = np.arange(1, 59)
    return raw.set_annotations(
        mne.Annotations(onsets, 0, np.where(onsets % 2, "stim", "response"))
    )


def assert_refused(data, words, **options):
    with pytest.raises((ValueError, TypeError)) as error:
        estimate_delays(data, **options)
    for word in words:
        assert word in str(error.value)


def test_a_name_without_its_prefix_is_suggested(raw):
    raw.rename_channels(lambda name: f"EEG {name}-Ref")
    assert_refused(raw, ["Did you mean 'EEG Cz-Ref'"], indices=("cz", 1), duration=1)


def test_a_transposed_array():
    assert_refused(
        np.ones((500, 3)), ["500 signals", "transpose"], sfreq=100, duration=1
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"indices": ("Cz", "CP5")}, ["'CP5'", "Did you mean 'CP4'"]),
        ({"indices": ("CZ", "P4")}, ["'CZ'", "Did you mean 'Cz'"]),
        ({"indices": ("Cz", "ECG")}, ["'ECG'", "The channels are 'Cz'"]),
        ({"indices": ("Cz", ["P4", 0])}, ["'Cz' is paired with itself", "Remove"]),
        ({"indices": ((0, 1), (2, 3, 3))}, ["2 seeds but 3 targets", "same length"]),
        ({"indices": (0, 4)}, ["index 4 is out of range", "0 to 3"]),
        ({"indices": (0, -1)}, ["index -1 is out of range"]),
        ({"indices": (0, 1.5)}, ["1.5", "a name or a whole number"]),
        ({"indices": ([], [])}, ["no pairs", "at least one seed"]),
        ({"indices": "Cz"}, ["'Cz'", "(seeds, targets)"]),
        ({"picks": "Cz"}, ["no pairs", "1 channel"]),
        ({"picks": "meg"}, ["no pairs", "0 channel"]),
        (
            {"indices": [("Cz", "CP4"), ("P4", "F4")]},
            ["list of pairs", "indices=(['Cz', 'P4'], ['CP4', 'F4'])"],
        ),
        ({"indices": ((0, 1), (1, 2), (2, 3))}, ["indices=([0, 1, 2], [1, 2, 3])"]),
        ({"indices": (0, 1), "picks": "eeg"}, ["picks='eeg'", "Leave out"]),
        ({"duration": None}, ["duration=", "events="]),
        ({"sfreq": 100}, ["sfreq=100 is for arrays only"]),
        ({"names": NAMES}, ["names=", "arrays only"]),
        ({"method": "ASB"}, ["'ASB'", "Did you mean 'asb'"]),
        ({"method": []}, ["method must be one of"]),
        ({"method": "imcoh", "variant": 2}, ["variant=2", "bispectral", "'imcoh'"]),
        ({"variant": 5}, ["variant", "5", "1, 2, 3, 4"]),
        ({"method": "xcorr", "n_permutations": 99}, ["99", "robust", "'xcorr'"]),
        ({"n_permutations": 1}, ["n_permutations=1", "Use 0"]),
        ({"n_bootstrap": -1}, ["n_bootstrap", "-1"]),
        ({"n_bootstrap": 2.5}, ["n_bootstrap", "whole number"]),
        ({"confidence_level": 95}, ["95", "0.95"]),
        ({"oversample": 0}, ["oversample", "at least 1"]),
        ({"n_jobs": 0}, ["n_jobs", "-1 for all"]),
        ({"rng": "seed"}, ["rng", "'seed'"]),
        ({"window": "tukki"}, ["window='tukki'", "get_window"]),
        ({"duration": 40, "tmax": 59}, ["duration=40", "1 segment"]),
        ({"duration": 1, "tmax": 1.5}, ["only one segment", "shorter segments"]),
        ({"duration": 0.002}, ["2 sample(s)", "longer duration"]),
        ({"events": "Stim"}, ["'Stim'", "'response', 'stim'"]),
        ({"events": [1, 2, 3]}, ["(events, 3)"]),
        ({"events": "stim", "tmin": 0.3, "tmax": 0.1}, ["tmin=0.3", "before"]),
        ({"fmin": 40, "fmax": 10}, ["reversed", "fmin=40", "fmax=10"]),
        ({"fmin": 10.1, "fmax": 10.4}, ["empty", "10.1", "Widen"]),
        ({"fmax": 600}, ["fmax=600", "Nyquist", "500"]),
        ({"fmin": [1, 2], "fmax": [10, 20, 30]}, ["2 values", "3"]),
        ({"max_delay": 50}, ["max_delay=50", "seconds", "max_delay=0.05"]),
        ({"duration": 200}, ["duration=200", "seconds", "duration=0.2"]),
        ({"duration": 20}, ["duration=20", "seconds", "duration=0.02"]),
        ({"events": "stim", "tmax": 185}, ["tmax=185", "seconds", "tmax=0.185"]),
        ({"events": "stim", "tmax": 50}, ["tmax=50", "seconds", "tmax=0.05"]),
        ({"tmax": 185}, ["tmax=185", "seconds"]),
    ],
)
def test_mistakes_with_raw(raw, options, words):
    assert_refused(raw, words, **{"duration": 0.5, **options})


def test_mistakes_with_epochs(raw):
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
    assert_refused(epochs.average(), ["Evoked", "Pass the Epochs"])
    assert_refused(epochs, ["events applies to Raw only"], events="stim")
    assert_refused(epochs, ["tmax=185", "seconds"], tmax=185)
    assert_refused(epochs, ["duration=200", "seconds"], duration=200)
    assert_refused(epochs[0], ["only one segment", "duration="])
    assert_refused(epochs.apply_hilbert(), ["complex", "Hilbert"])


def test_mistakes_with_arrays(raw):
    array = np.ones((5, 2, 30))
    assert_refused(array, ["sampling rate", "sfreq="])
    assert_refused(array + 1j, ["complex128", "real"], sfreq=100)
    assert_refused([array[0], array[1, :, :20]], ["(2, 20)", "(2, 30)"], sfreq=100)
    assert_refused(array[0, 0], ["(signals, times)", "(30,)"], sfreq=100)
    assert_refused(array[:, :1], ["no pairs"], sfreq=100)
    assert_refused(array, ["1 entries", "2 signals"], sfreq=100, names=["a"])
    assert_refused(array, ["repeats 'a'"], sfreq=100, names=["a", "a"])
    assert_refused("a_raw.fif", ["'a_raw.fif'", "mne.io.read_raw"])
    assert_refused([raw, raw], ["concatenate_raws"], sfreq=100)


def test_says_what_dropped_the_segments(raw):
    epochs = mne.Epochs(raw, mne.make_fixed_length_events(raw), reject={"eeg": 1e-9})
    assert_refused(epochs, ["No segments are left", "Dropped:", "Cz"])
    raw.annotations.append(0, 60, "BAD_cable")
    assert_refused(raw, ["No segments are left", "'BAD_cable' (60)"], duration=1)


def test_limit_of_the_bispectral_plane():
    data = np.random.default_rng(0).normal(size=(2, 2, 30_000))
    assert_refused(data, ["too large", "fmax", "duration", "resample"], sfreq=1000)
    for accepted, options in [
        (data[..., :10_001], {}),
        (data, {"fmax": 100}),
        (data, {"method": "imcoh"}),
    ]:
        with pytest.raises(ComputationStartedError):
            estimate_delays(accepted, sfreq=1000, **options)
