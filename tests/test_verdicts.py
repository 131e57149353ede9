"""Each verdict, the weights and the band behind it, and blocks of segments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recordings import lagged, paths, rhythm
from scipy.stats import binomtest

from mne_tde import estimate_delays

ROBUST = ["adaptive", "asb", "phase_periodicity", "imcoh", "group_delay"]


def estimate(data, **options):
    shared = {"sfreq": 100, "method": "adaptive", "rng": 0, "verbose": "error"}
    return estimate_delays(data, **shared | options)


@pytest.mark.parametrize("method", ROBUST)
@pytest.mark.parametrize(
    ("route", "verdict"),
    [((0.15, 1), "reliable"), ((-0.15, -1), "reliable"), ((0, 1), "no_lag")],
)
def test_a_clear_delay_and_none(method, route, verdict):
    result = estimate(paths(0, route, noise=0.5), method=method)
    assert (result.verdict[0], result.reliable[0]) == (verdict, verdict == "reliable")
    assert result.delay[0] == route[0] or verdict == "no_lag"


@pytest.mark.parametrize("method", ["adaptive", "imcoh", "group_delay"])
def test_a_delay_under_half_a_period_is_too_short(method):
    result = estimate(paths(0, (0.01, 1), width=8, noise=0.2), method=method)
    assert result.verdict[0] == "too_short"
    assert result.resolution[0] > 0.01


def test_two_lobes_that_tie_are_ambiguous():
    # A quarter turn puts the true lag midway between a peak and a trough.
    result = estimate(paths(0, (0.2, 1j), centre=10, width=1.5), oversample=4)
    assert result.verdict[0] == "ambiguous"


def rhythm_errors(band, **options):
    """Return the errors of the reliable delays of a strong rhythm, in resolutions."""
    errors = []
    for seed, lag in enumerate(np.arange(0.03, 0.2, 0.007)):
        data = rhythm(seed, band, lag, 4)
        result = estimate(data, sfreq=250, duration=1, oversample=4, **options)
        errors += list((abs(result.delay - lag) / result.resolution)[result.reliable])
    return np.array(errors)


@pytest.mark.parametrize(("method", "n_found"), [("adaptive", 15), ("imcoh", 1)])
def test_leakage_of_a_strong_rhythm_does_not_choose_the_lobe(method, n_found):
    errors = rhythm_errors((13, 30), method=method)
    assert len(errors) >= n_found
    assert errors.max() < 0.5


@pytest.mark.parametrize("method", ["adaptive", "imcoh", "phase_periodicity"])
@pytest.mark.parametrize("search", [{}, {"lag_range": (0, 0.4)}])
def test_a_narrow_band_cannot_tell_lobes_apart(method, search):
    assert (
        rhythm_errors((8, 13), method=method, fmin=8, fmax=13, **search) < 0.5
    ).all()


def test_a_lobe_that_is_named_needs_no_wide_band():
    named = {"polarity": 1, "lag_range": (0.09, 0.15), "fmin": 8, "fmax": 13}
    result = estimate(rhythm(0, (8, 13), 0.12, 4), sfreq=250, duration=1, **named)
    assert result.reliable[0]
    assert result.delay[0] == pytest.approx(0.12, abs=0.005)


def test_the_resolution_and_the_band_are_the_signals_own():
    result = estimate(paths(0, (0.2, 1), centre=25, width=3, noise=2))
    assert_allclose(result.resolution, 1 / (2 * 25), rtol=0.1)
    low, high = result.band[0]
    # The upper half holds the evidence, and the lower half is its margin.
    assert 10 < (low + high) / 2 < 25 - 3 < 25 + 3 < high < 40
    assert (result.fmin, result.fmax) == (0, 50)


def test_the_verdict_does_not_depend_on_the_test():
    data = np.hstack([paths(seed, (0.1, 0.15 * seed)) for seed in range(4)])
    plain, tested = (estimate(data, n_permutations=count) for count in (0, 50))
    assert {"reliable", "no_lag"} <= set(plain.verdict)
    assert_array_equal(plain.verdict, tested.verdict)
    assert set(estimate(data, n_bootstrap=0).verdict) == {"unassessed"}


@pytest.mark.parametrize("line", [50.02, 59.97])
def test_hum_does_not_capture_the_weights(line):
    hum = np.sin(2 * np.pi * line * np.arange(20_000) / 250 + np.array([[0], [1]]))
    result = estimate(lagged(20_000, 18) + 5 * hum, sfreq=250, duration=1)
    assert (result.verdict[0], result.delay[0]) == ("reliable", 0.072)
    noise = np.random.default_rng(0).normal(size=hum.shape)
    assert estimate(noise + 5 * hum, sfreq=250, duration=1).verdict[0] == "no_lag"


def test_an_auto_band_equals_that_band_given():
    data = paths(0, (0.2, 1), centre=25, width=4)
    for method in ("phase_periodicity", "asb"):
        auto = estimate(data, method=method, fmin="auto", fmax="auto")
        low, high = auto.band[0]
        assert high - low < 35
        given = estimate(data, method=method, fmin=low, fmax=high)
        assert_allclose(auto.curves, given.curves, atol=1e-6)


def test_an_auto_band_does_not_inflate_the_test():
    noise = np.random.default_rng(0).normal(size=(40, 800, 50))
    options = {"fmin": "auto", "fmax": "auto", "n_bootstrap": 0, "n_permutations": 100}
    pairs = range(400), range(400, 800)
    pvalues = estimate(noise, indices=pairs, method="imcoh", **options).pvalue
    assert binomtest(int((pvalues <= 0.05).sum()), 400, 0.05).pvalue > 0.001


@pytest.mark.parametrize("method", ROBUST)
def test_a_strong_signal_has_the_least_pvalue(method):
    result = estimate(paths(0, (0.1, 1), noise=0.01), method=method, n_permutations=200)
    assert result.pvalue[0] == 1 / 200


def test_an_interval_covers_a_delay_between_two_lags():
    low, high = estimate(paths(0, (0.104, 1), noise=0.1)).ci[0]
    assert low < 0.104 < high


@pytest.mark.parametrize(
    ("seconds", "duration", "size"),
    [(200, 0.5, 4), (30, 0.5, 3), (200, 2, 1), (15, 0.5, 1)],
)
def test_blocks_last_two_seconds_while_enough_remain(seconds, duration, size):
    result = estimate(lagged(100 * seconds, 5), duration=duration, n_bootstrap=0)
    assert result.xarray.attrs["block_size"] == size


@pytest.mark.parametrize("method", ["asb", "imcoh", "phase_periodicity"])
def test_a_block_of_copies_counts_once(method):
    data = paths(0, (0.1, 0.2), n_trials=30, n_times=40)
    single = estimate(data, method=method)
    tripled = estimate(np.repeat(data, 3, axis=0), method=method, block_size=3)
    assert single.xarray.attrs["block_size"] == 1
    assert len(np.unique(single.bootstrap)) > 3
    assert np.mean(single.bootstrap == tripled.bootstrap) > 0.99  # But for near ties


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"block_size": 0}, "block_size"),
        ({"block_size": 60}, "one block"),
        ({"fmin": "automatic"}, "number or 'auto'"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        estimate(paths(0, (0.1, 1)), **options)


def test_a_reliable_pair_among_many_ambiguous_ones_may_be_chance():
    result = estimate_delays(
        paths(0, (0.1, 1)), sfreq=100, method="adaptive", rng=0, verbose="error"
    )
    for n_others, doubted in ((5, False), (40, True)):
        verdicts = np.array(["reliable"] + ["ambiguous"] * n_others, dtype=object)
        dataset = result[[0] * len(verdicts)].xarray.assign(verdict=("pair", verdicts))
        assert ("only 1 passed" in repr(type(result)(dataset))) == doubted
