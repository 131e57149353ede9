"""What must hold of every estimate, on seeded simulations."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tde import estimate_delays
from mne_tde.simulation import simulate_delayed_pair

ROBUST = ["asb", "phase_periodicity", "imcoh"]
ALL = [*ROBUST, "xcorr", "phase_slope", "bispectrum"]
QUICK = {"duration": 0.5, "n_bootstrap": 40, "rng": 0}


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("delay", [-0.21, -0.05, 0.04, 0.16])
def test_delay_and_polarity_are_recovered(delay, polarity):
    for theta, methods in ((0, ALL), (0.7, ROBUST), ((-0.5, 0.7), ROBUST)):
        raw = simulate_delayed_pair(
            delay, alpha=0.6, theta=theta, polarity=polarity, rng=0
        )
        for result in estimate_delays(raw, method=methods, **QUICK):
            assert result.delay == pytest.approx([delay]), result.method
            assert result.polarity == [polarity], result.method
            assert result.confident.all(), result.method


def test_swapping_seed_and_target_negates_the_delay():
    raw = simulate_delayed_pair(0.07, rng=1)
    for result in estimate_delays(raw, ([0, 1], [1, 0]), method=ROBUST, **QUICK):
        assert_allclose(result.delay, [0.07, -0.07])


@pytest.mark.parametrize(
    ("scale", "offset"), [(1e-15, 0), (1e6, 0), (1, 1e3), (1e-15, -1e-12)]
)
@pytest.mark.parametrize("channel", [0, 1])
def test_scale_and_offset_change_nothing(channel, scale, offset):
    data = 1e5 * simulate_delayed_pair(0.1, alpha=0.4, duration=40, rng=2).get_data()
    changed = data.copy()
    changed[channel] = scale * data[channel] + offset
    before, after = (
        estimate_delays(values, sfreq=100, method=ALL, **QUICK)
        for values in (data, changed)
    )
    for old, new in zip(before, after, strict=True):
        assert_array_equal(old.delay, new.delay)
        assert_array_equal(old.bootstrap, new.bootstrap)
        assert_allclose(old.curves, new.curves, atol=1e-4)


@pytest.mark.parametrize("first_samp", [0, 1234])
@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_raw_with_events_equals_epochs(first_samp, meas_date):
    pair = simulate_delayed_pair(0.05, duration=60, rng=3)
    raw = mne.io.RawArray(pair.get_data(), pair.info, first_samp=first_samp)
    onsets = 0.03 + 0.917 * np.arange(66)  # The first and last windows stick out.
    annotations = mne.Annotations(onsets, 0, "stim")
    annotations.append([10.0, 30.5], [2.0, 0.0], ["BAD_move", "bad blink"])
    raw.set_annotations(annotations).set_meas_date(meas_date)
    events, _ = mne.events_from_annotations(raw)
    window = {"tmin": -0.104, "tmax": 0.496}
    epochs = mne.Epochs(raw, events, baseline=None, proj=False, **window)
    expected = estimate_delays(epochs, n_bootstrap=40, rng=0)
    assert 55 < expected.n_epochs_used == len(epochs.drop_bad()) < 64
    for given in ("stim", ["stim"], events):
        result = estimate_delays(raw, events=given, n_bootstrap=40, rng=0, **window)
        assert_array_equal(result.curves, expected.curves)
        assert_array_equal(result.bootstrap, expected.bootstrap)


@pytest.mark.filterwarnings("ignore:Some results could mislead")
@pytest.mark.parametrize("method", ALL)
def test_a_pair_does_not_depend_on_the_others(method):
    data = np.random.default_rng(4).exponential(size=(30, 15, 120))
    options = {"sfreq": 100, "n_bootstrap": 30, "n_permutations": 20, "rng": 0}
    together = estimate_delays(
        data[:, :15], (2, [*range(3, 15), 0]), **options, method=[method, "imcoh"]
    )[0]
    for row in (0, 11, 12):
        pair = [side[row] for side in together.indices]
        alone = estimate_delays(data, pair, **options, method=[method, "imcoh"])[0]
        for name in ("delay", "bootstrap", "curves", "pvalue"):
            assert_array_equal(getattr(alone, name)[0], getattr(together, name)[row])


def test_methods_and_bands_come_as_a_list_that_shares_resamples():
    raw = simulate_delayed_pair(0.15, alpha=0.25, duration=30, rng=5)
    results = estimate_delays(
        raw, method=["imcoh", "asb"], fmin=[1, 20], fmax=45, **QUICK
    )
    settings = [(result.method, result.fmin) for result in results]
    assert settings == [("imcoh", 1), ("imcoh", 20), ("asb", 1), ("asb", 20)]
    for result in results:
        alone = estimate_delays(
            raw, method=result.method, fmin=result.fmin, fmax=45, **QUICK
        )
        assert alone.xarray.identical(result.xarray)


def test_each_band_finds_its_own_delay():
    low, high = (
        simulate_delayed_pair(delay, alpha=0.7, rng=seed).filter(*band).get_data()
        for seed, (delay, band) in enumerate([(0.2, (None, 20)), (-0.3, (30, None))])
    )
    results = estimate_delays(
        low + high, sfreq=100, method="imcoh", fmin=[0, 30], fmax=[20, 50], duration=2,
        rng=0,
    )  # fmt: skip
    assert_allclose([result.delay[0] for result in results], [0.2, -0.3])


def test_a_fresh_seed_is_kept_and_repeats_the_result():
    data = np.random.default_rng(6).normal(size=(30, 2, 40))
    options = {"sfreq": 100, "method": "imcoh", "verbose": "error"}
    first, second = (estimate_delays(data, **options) for _ in range(2))
    again = estimate_delays(data, rng=int(first.xarray.attrs["rng"]), **options)
    assert_array_equal(again.bootstrap, first.bootstrap)
    assert not np.array_equal(second.bootstrap, first.bootstrap)


def test_max_delay_and_oversample_set_the_lags():
    raw = simulate_delayed_pair(0.0525, alpha=0.7, theta=0, rng=7)
    for result in estimate_delays(
        raw, method=ALL, max_delay=0.1, oversample=4, **QUICK
    ):
        assert_allclose(result.lags, np.arange(-40, 41) / 400)
        assert result.delay == pytest.approx([0.0525]), result.method
