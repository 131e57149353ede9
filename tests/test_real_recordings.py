"""Delays in real recordings, against values that were obtained by other means."""

import mne
import numpy as np
import pytest
from scipy.stats import skew

from mne_tde import estimate_delays
from mne_tde.datasets import load_hdemg

ROBUST = ["asb", "phase_periodicity", "imcoh"]
EMG_SETTINGS = {"sfreq": 2048, "duration": 0.0625, "fmin": 20, "fmax": 500}
# The muscle's delay by the spike-triggered averages of five motor units.
SHORTEST, LONGEST = 0.0057, 0.0065


def estimate(data, pair, method, **settings):
    return estimate_delays(
        data, pair, method=method, rng=0, verbose="warning", **settings
    )


@pytest.fixture(scope="module")
def monopolar(data_path):
    folder = data_path("hdemg/otb_testfile.mat").parents[1]
    return load_hdemg(path=folder, download=False).get_data(tmin=7, tmax=25)


@pytest.fixture(scope="module")
def along_fibres(monopolar):
    """Two double differentials, 24 mm apart."""
    return np.diff(monopolar, 2, axis=0)[[31, 28]]


@pytest.fixture(scope="module")
def unrelated(monopolar):
    """23 single differentials of the grid's outer columns, reversed in time."""
    columns = monopolar[:12], monopolar[51:]
    common = np.vstack([np.diff(column, axis=0) for column in columns])[:, ::-1]
    return common / common.std(axis=1, keepdims=True)


def estimate_under_each(common, pair, method):
    """Add each common signal in turn, in units of the seed's standard deviation."""
    seeds = np.arange(len(common))
    data = np.vstack([channel + pair[0].std() * common for channel in pair])
    return estimate(data, (seeds, seeds + len(common)), method, **EMG_SETTINGS)


@pytest.fixture(scope="module")
def with_common_signal(unrelated, along_fibres):
    methods = [*ROBUST, "xcorr"]
    results = estimate_under_each(1.5 * unrelated, along_fibres, methods)
    return dict(zip(methods, results, strict=True))


def matches_motor_units(delays):
    return delays.confident & (delays.delay >= SHORTEST) & (delays.delay <= LONGEST)


@pytest.mark.parametrize("method", [*ROBUST, "xcorr"])
def test_muscle_delay_is_that_of_the_motor_units(along_fibres, method):
    assert matches_motor_units(estimate(along_fibres, (0, 1), method, **EMG_SETTINGS))


def test_common_signals_pull_cross_correlation_to_zero(with_common_signal):
    assert not with_common_signal["xcorr"].delay.any()


@pytest.mark.parametrize("method", ["phase_periodicity", "imcoh"])
def test_cross_spectral_methods_resist_every_common_signal(with_common_signal, method):
    assert matches_motor_units(with_common_signal[method]).all()


def test_asb_resists_some_common_signals_and_its_interval_holds(with_common_signal):
    # A skewed common signal enters the seed's bispectrum, which is ASB's reference.
    delays = with_common_signal["asb"]
    assert SHORTEST <= np.median(delays.delay[delays.confident]) <= LONGEST
    low, high = delays.ci[delays.confident].T
    assert (low <= LONGEST).all()
    assert (high >= SHORTEST).all()


def test_asb_resists_weaker_or_unskewed_common_signals(unrelated, along_fibres):
    least_skewed = unrelated[np.abs(skew(unrelated, axis=1)).argmin()]
    common = np.vstack([0.5 * unrelated, 1.5 * least_skewed])
    assert matches_motor_units(estimate_under_each(common, along_fibres, "asb")).all()


@pytest.mark.parametrize("shift", [1, 40, 90])
def test_the_hump_of_the_emg_spectrum_is_not_mains(unrelated, along_fibres, shift):
    common = np.roll(1.5 * unrelated, shift, axis=1)
    assert not any(estimate_under_each(common, along_fibres, "imcoh").flags)


@pytest.mark.parametrize("method", ROBUST)
def test_arterial_pulse_follows_the_heartbeat(data_path, method):
    raw = mne.io.read_raw_fif(data_path("ecg_abp/ecg_abp_raw.fif"))
    delays = estimate(raw, ("ECG", "ABP"), method, duration=2)
    # From the QRS, the pulse's foot is at 209 ms and its steepest rise at 233 ms.
    assert 0.2 <= delays.delay[0] <= 0.24
    assert delays.confident[0]


@pytest.fixture(scope="module")
def flicker(data_path):
    epochs = mne.read_epochs(data_path("cvep/cvep_sub-01-epo.fif"))
    results = estimate(epochs, ("code", "Oz"), ROBUST, duration=0.5, fmin=2, fmax=30)
    return dict(zip(ROBUST, results, strict=True))


@pytest.mark.parametrize("method", ["phase_periodicity", "imcoh"])
def test_visual_cortex_follows_the_flicker(flicker, method):
    # The two correlate most strongly at 136 ms.
    assert 0.13 <= flicker[method].delay[0] <= 0.145
    assert flicker[method].confident[0]


def test_asb_is_not_confident_of_a_seed_without_skewness(flicker):
    assert not flicker["asb"].confident[0]
