"""The fast path against a plain loop over the equations."""

from functools import partial

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

from mne_tde import estimate_delays
from mne_tde._estimators import kernels, lags
from mne_tde._estimators.bispectrum import hologram_spectrum
from mne_tde._estimators.curves import Search
from mne_tde._estimators.pairs import ChannelPair
from mne_tde._estimators.resampling import Draws
from mne_tde._estimators.task import Task
from mne_tde._estimators.triads import split_plane, triads_of
from mne_tde._inference.parallel import sum_planes
from mne_tde._input.fourier import Transform
from mne_tde._input.grid import Grid
from mne_tde._methods.table import OF_SPECTRA
from mne_tde._utils.workers import Workers

SFREQ, N_SEGMENTS = 100.0, 21
CASES = [(name, 1) for name in OF_SPECTRA if name != "directed"] + [
    (name, variant) for name in ("asb", "bispectrum") for variant in (2, 3, 4)
]
# Weak noisy pairs, so that resamples differ; their flags are beside the point.
pytestmark = pytest.mark.filterwarnings("ignore:Some results could mislead")


def draws(block_size=1):
    return Draws.of(N_SEGMENTS, block_size, np.random.default_rng(0))


def by_segment(weights, block_size):
    return np.repeat(weights.matrix, block_size, axis=0)[:N_SEGMENTS].T.astype(float)


def weak_pair(n_times):
    rng = np.random.default_rng(n_times)
    source = rng.exponential(size=(N_SEGMENTS, n_times + 3))
    noise = rng.exponential(size=(N_SEGMENTS, 2, n_times))
    signals = np.stack([source[:, 3:], -source[:, :-3]], axis=1)
    return 0.5 * signals + noise + 0.5 * noise[:, ::-1]


@pytest.mark.parametrize(("method", "variant"), CASES)
@pytest.mark.parametrize(
    ("n_times", "fmin", "fmax", "oversample", "block_size"),
    [(18, 0, 50, 1, 1), (25, 11, 31, 3, 1), (23, 25, 49, 1, 1), (25, 9, 41, 1, 2)],
)
def test_estimate_and_resamples(
    method, variant, n_times, fmin, fmax, oversample, block_size
):
    data = weak_pair(n_times)
    result = estimate_delays(
        data, sfreq=SFREQ, method=method, variant=variant, fmin=fmin, fmax=fmax,
        oversample=oversample, n_bootstrap=3, block_size=block_size, rng=0,
    )  # fmt: skip
    X, Y = oracle.spectra(data[:, 0]), oracle.spectra(data[:, 1])
    bins = oracle.band(n_times, SFREQ, fmin, fmax)
    weights = by_segment(next(draws(block_size).resamples(3)), block_size)
    curves, delays = zip(
        *(
            oracle.estimate(method, X, Y, bins, result.lags * SFREQ, w, variant=variant)
            for w in weights
        ),
        strict=True,
    )
    assert_allclose(result.curves[0], curves[0], atol=1e-4 * np.abs(curves[0]).max())
    assert_allclose(np.r_[result.delay, result.bootstrap[0]] * SFREQ, delays, atol=1e-9)


@pytest.mark.parametrize("method", ["asb", "bispectrum"])
def test_curve_of_each_resample_across_parts_of_the_plane(method, monkeypatch):
    monkeypatch.setattr("mne_tde._estimators.triads._REGION_WORK", 1)
    data, grid = weak_pair(40), Grid(80, 1, 39, 20)
    assert len(split_plane(grid, N_SEGMENTS, 3)) > 3
    channels = {}
    for place, values in enumerate(data.transpose(1, 0, 2)):
        transform = Transform(np.ones(40), N_SEGMENTS, 41, 2)
        transform.add(np.arange(N_SEGMENTS), values)
        channels[place] = transform.finish().spectra
    X, Y = (oracle.spectra(data[:, i], "boxcar") for i in (0, 1))
    weights = next(draws().resamples(2))
    pairs = [ChannelPair(0, 1, grid, Search())]
    task = Task(channels, pairs, weights, N_SEGMENTS, 1, np.ones(40), SFREQ)
    hologram = partial(hologram_spectrum, antisymmetric=method == "asb")
    [(_, sums)] = sum_planes(hologram, task, 3, Workers(), method)
    curves = lags.both_parts(sums, grid).at(grid.steps).T
    for found, w in zip(curves, by_segment(weights, 1), strict=True):
        expected, _ = oracle.estimate(method, X, Y, list(grid.bins), grid.steps, w)
        assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("method", ["adaptive", "imcoh", "group_delay"])
@pytest.mark.parametrize("n_seeds", [1, 2])
def test_groups(method, n_seeds):
    rng = np.random.default_rng(n_seeds)
    data = rng.normal(size=(N_SEGMENTS, 5, 24))
    data[:, [0, 3]] += weak_pair(24)
    data[:, n_seeds:] = rng.normal(size=(5 - n_seeds,) * 2) @ data[:, n_seeds:]
    groups = {"a": range(n_seeds), "b": range(n_seeds, 5)}
    result = estimate_delays(
        data, groups=groups, sfreq=SFREQ, method=method, fmin=5, fmax=40, n_bootstrap=3,
        oversample=2, rng=0,
    )  # fmt: skip
    bins = oracle.band(24, SFREQ, 5, 40)
    X, Y = (
        oracle.whiten(np.array([oracle.spectra(data[:, i]) for i in members]), bins)
        for members in groups.values()
    )
    curves, delays = zip(
        *(
            oracle.weighted(method, X, Y, bins, result.lags * SFREQ, w)
            for w in by_segment(next(draws().resamples(3)), 1)
        ),
        strict=True,
    )
    assert_allclose(result.curves[0], curves[0], atol=1e-4 * curves[0].max())
    assert_allclose(np.r_[result.delay, result.bootstrap[0]] * SFREQ, delays, atol=1e-9)


@pytest.mark.parametrize(
    ("method", "block_size"),
    [(name, 1) for name in OF_SPECTRA if OF_SPECTRA[name].robust] + [("adaptive", 2)],
)
def test_pvalue_counts_sign_flips_of_the_odd_part(method, block_size):
    data, n_permutations = weak_pair(12), 60
    data[:, 1] = np.roll(data[:, 1], 1, axis=0)  # Unrelated, so that p is not minimal
    result = estimate_delays(
        data, sfreq=SFREQ, method=method, n_bootstrap=2, n_permutations=n_permutations,
        block_size=block_size, rng=0,
    )  # fmt: skip
    X, Y = oracle.spectra(data[:, 0]), oracle.spectra(data[:, 1])
    flips = by_segment(next(draws(block_size).flips(n_permutations - 1)), block_size)
    statistics = [
        oracle.flip_statistic(method, X, Y, list(range(1, 12)), np.arange(7), signs)
        for signs in np.sign(flips)
    ]
    assert len(statistics) == n_permutations
    assert result.pvalue[0] == np.mean(np.array(statistics) >= statistics[0])


def test_parts_cover_each_point_of_the_plane_once():
    rng = np.random.default_rng(0)
    for _ in range(60):
        n_times = int(rng.integers(4, 150))
        first, last = np.sort(rng.choice(np.arange(1, n_times), 2, replace=False))
        grid = Grid(2 * n_times, int(first), int(last), 1)
        points = np.zeros(n_times + 1)
        for part in split_plane(grid, 10**5, 500):
            for group in triads_of(part, grid):
                assert not (group.bins.sum(axis=0) % grid.n_fft).any()
                for slot in group.bins[: 2 + group.complete]:
                    np.add.at(points, np.abs(slot), group.share * (1 + group.complete))
        # Each k2 meets all of K and -K, but for -k2, where X(k1 + k2) = X(0) = 0.
        expected = np.zeros(n_times + 1)
        expected[grid.band] = 2 * grid.n_bins - 1
        assert_allclose(points, expected, atol=1e-4)


def test_long_bands_go_through_the_fft():
    grid = Grid(1400, 20, 620, 90, oversample=2)
    v = np.random.default_rng(0).normal(size=(2, grid.n_bins, 1)).astype(np.float32)
    expected = oracle.curve((v[0] + 1j * v[1])[:, 0], grid.bins, 1400, grid.steps / 2)
    assert_allclose(lags.both_parts(v, grid).at(grid.steps)[:, 0], expected, atol=1e-3)


def test_angle_equals_arctan2():
    real, imag = np.random.default_rng(0).normal(size=(2, 50, 101)).astype(np.float32)
    real[0, :5], imag[0, :5] = [0, 1, -1, 0, 0], [0, 0, 0, 1, -1]
    assert_allclose(kernels.angle(real, imag), np.arctan2(imag, real), atol=1e-6)
