"""The result's members, tables and conversions."""

import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tde import DelayConnectivity, estimate_delays
from mne_tde.simulation import simulate_delayed_pair

NAMES = ["=seed", "é <b>$x$", "noise"]


def estimate(**options):
    pair = simulate_delayed_pair(0.12, duration=40, rng=0).get_data()
    data = np.vstack([pair, np.random.default_rng(0).normal(size=4000)])
    return estimate_delays(
        data, (0, [1, 2]), sfreq=100, names=NAMES, duration=1, rng=0, **options
    )


@pytest.fixture(scope="module")
def delays():
    return estimate(n_bootstrap=201, n_permutations=100)


def test_members(delays):
    assert delays.pairs == [(NAMES[0], NAMES[1]), (NAMES[0], NAMES[2])]
    assert (delays.names, delays.n_nodes, delays.method) == (NAMES, 3, "asb")
    assert (delays.fmin, delays.fmax, delays.sfreq) == (0, 50, 100)
    assert delays.n_epochs_used == 40
    assert_array_equal(delays.indices, [[0, 0], [1, 2]])
    assert list(delays.confident) == [True, False]
    assert_array_equal(delays.lags[np.abs(delays.curves).argmax(axis=1)], delays.delay)


def test_summaries_of_the_bootstrap(delays):
    ordered = np.sort(delays.bootstrap)
    assert_array_equal(delays.median, ordered[:, 100])
    assert_allclose(delays.iqr, ordered[:, 150] - ordered[:, 50])
    assert_array_equal(delays.ci, ordered[:, [5, 195]])


def test_interval_rounds_outward():
    result = estimate(n_bootstrap=50, confidence_level=0.9)
    for end, level, method in ((0, 0.05, "lower"), (1, 0.95, "higher")):
        expected = np.quantile(result.bootstrap, level, axis=1, method=method)
        assert_array_equal(result.ci[:, end], expected)


def test_without_resampling_nothing_is_confident(delays):
    result = estimate(n_bootstrap=0)
    assert_array_equal(result.delay, delays.delay)
    assert result.bootstrap.shape == (2, 0)
    assert not result.confident.any()
    assert np.isnan([result.median, result.iqr, result.pvalue, *result.ci.T]).all()
    assert "no bootstrap" in repr(result)


def test_dense_is_nan_where_not_computed(delays):
    expected = np.full((3, 3), np.nan)
    expected[0, 1:] = delays.delay
    assert_array_equal(delays.get_data("dense"), expected)
    delays.get_data()[:] = 0
    assert_allclose(delays.delay[0], 0.12)


def test_frames_concatenate():
    results = estimate(method=["xcorr", "imcoh"], n_bootstrap=30)
    table = pd.concat([result.to_data_frame() for result in results])
    assert list(table.method) == ["xcorr", "xcorr", "imcoh", "imcoh"]
    assert list(table.target) == NAMES[1:] * 2
    assert_array_equal(table[["ci_low", "ci_high"]][2:], results[1].ci)


def test_to_connectivity(delays):
    connectivity = delays.to_connectivity()
    assert type(connectivity) is mne_connectivity.Connectivity
    assert connectivity.names == NAMES
    assert_array_equal(connectivity.get_data("dense")[0, 1:], delays.delay)


def test_reprs_show_milliseconds_and_keep_names_as_text(delays):
    assert "delay (ms)" in repr(delays)
    assert f"{NAMES[1]} 120.0 + [120.0, 120.0] yes 0.01" in " ".join(
        repr(delays).split()
    )
    html = delays._repr_html_()
    assert ">120.0<" in html
    assert "é &lt;b&gt;$x$" in html
    assert "<b>" not in html


def test_repr_of_many_pairs_says_what_it_shows():
    data = np.random.default_rng(0).normal(size=(20, 10, 20))
    text = repr(estimate_delays(data, sfreq=100, method="xcorr", n_bootstrap=0))
    assert "20 of 45 pairs" in text
    assert len(text.splitlines()) == 23


def test_a_selection_of_pairs_is_a_result(delays):
    assert DelayConnectivity(delays.xarray.isel(pair=[1])).pairs == delays.pairs[1:]
    with pytest.raises(ValueError, match="with a list"):
        DelayConnectivity(delays.xarray.isel(pair=1))
