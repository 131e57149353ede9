"""``mixed=False``: its equation, short delays, a false claim, and every analysis."""

from functools import partial

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from bids_data import recording, write
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from pathways import retina_pairs
from recordings import raw_of
from scipy.signal import get_window
from signals import SFREQ, band, delayed, estimate, pink

import mne_tde
from mne_tde._methods.base import Method
from mne_tde._methods.unmixed import UnmixedMethod

pytestmark = pytest.mark.filterwarnings("ignore:Some results could mislead")
OPTIONS = {"sfreq": SFREQ, "duration": 1, "mixed": False, "max_delay": 0.2, "rng": 0}
unmixed = partial(estimate, **OPTIONS)
N_TIMES = 30_000


def pair(delay, seed=0, edges=(5, 45), size=1, shared=0):
    """Simulate a source and its delayed copy, in own and shared pink noise."""
    rng = np.random.default_rng(seed)
    signal = size * delayed(band(rng, N_TIMES, *edges), [0, delay])
    return signal + pink(rng, signal.shape) + shared * pink(rng, N_TIMES)


def covers(result, truth):
    return result.reliable[0] and result.ci[0, 0] <= truth <= result.ci[0, 1]


@pytest.mark.parametrize(
    ("method", "part"), [("adaptive", np.real), ("group_delay", abs)]
)
def test_the_curve_is_that_of_a_plain_loop(method, part):
    data = pair(0.006)
    result = unmixed(data, method=method, fmin=2, fmax=60)
    taper, segments = get_window(("tukey", 0.25), SFREQ), data.reshape(2, -1, SFREQ)
    segments = segments - np.average(segments, -1, taper, keepdims=True)
    freqs, g = result.xarray.freqs.values, result.xarray.weights.values[0]
    x, y = np.fft.rfft(segments * taper, 2 * SFREQ)[..., np.rint(2 * freqs).astype(int)]
    terms = x.conj() * y
    z = terms.sum(axis=0) / np.sqrt((abs(terms) ** 2).sum(axis=0) / 2)
    expected = []
    for lag in result.lags:
        shift = abs(round(lag * SFREQ))
        overlap = taper[shift:] @ taper[: SFREQ - shift] / (taper @ taper)
        total = np.sum(g * z * np.exp(2j * np.pi * freqs * lag))
        expected.append(part(total) / np.sqrt(2 * overlap))
    assert_allclose(result.curves[0], expected, atol=0.01)


@pytest.mark.parametrize("method", ["adaptive", "group_delay"])
@pytest.mark.parametrize("delay", [0.004, -0.008])
def test_a_delay_that_is_too_short_by_default_is_measured(method, delay):
    data = pair(delay) * [[1], [-1]]
    assert not unmixed(data, method=method, mixed=True).reliable[0]
    result = unmixed(data, method=method, oversample=4)
    assert covers(result, delay)
    assert abs(result.delay[0]) < result.resolution[0]
    assert_array_equal(result.polarity, {"adaptive": -1}.get(method, np.nan))
    assert result.peaks.delay[0] == result.delay[0]


@pytest.mark.parametrize(("delay", "edges"), [(0.01, (15, 30)), (0.005, (5, 45))])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_side_lobe_across_zero_is_no_delay_the_other_way(delay, edges, sign):
    data, side = pair(sign * delay, edges=edges), sign * np.array([0.002, 0.06])
    assert covers(unmixed(data, lag_range=sorted(side)), sign * delay)
    wrong = unmixed(data, lag_range=sorted(-side))
    assert not wrong.reliable[0]
    assert "direction" in wrong.flags[0]


@pytest.mark.parametrize(("delay", "edges"), [(0.06, (8, 12)), (-0.03, (18, 24))])
def test_a_lobe_that_wins_only_by_the_taper_is_declined(delay, edges):
    for seed in range(4):
        result = unmixed(pair(delay, seed, edges, size=3), duration=0.5)
        assert not result.reliable[0] or covers(result, delay)


@pytest.mark.parametrize("delay", [0.02, -0.02])
def test_an_envelopes_interval_allows_for_the_pull_of_the_taper(delay):
    options = {"method": "group_delay", "duration": 0.25, "max_delay": 0.1}
    for seed in range(4):
        result = unmixed(pair(delay, seed, (15, 30), size=3), **options)
        assert abs(result.delay[0]) < abs(delay)
        assert covers(result, delay)
    assert "the taper's pull" in result.describe()


@pytest.mark.parametrize("edges", [(5, 200), (5, 45), (15, 30)])
def test_the_lags_that_are_not_resampled_change_nothing(edges, monkeypatch):
    data = pair(0.02, edges=edges, size=3) + pair(-0.08, 1, edges, size=2)
    near = unmixed(data, max_delay=0.4, n_bootstrap=1200)
    monkeypatch.setattr(UnmixedMethod, "read_task", Method.read_task)
    full = unmixed(data, max_delay=0.4, n_bootstrap=1200)
    assert_allclose(near.curves, full.curves, atol=1e-3)
    assert_array_equal(near.bootstrap, full.bootstrap)
    assert_frame_equal(near.peaks, full.peaks, atol=1e-4)
    assert_array_equal(near.verdict, full.verdict)


def test_a_beta_drive_to_a_muscle():
    rng = np.random.default_rng(0)
    beta = band(rng, N_TIMES, 15, 30)
    emg = (1 + 0.3 * delayed(beta, 0.018)) * rng.standard_normal(N_TIMES)
    data = np.array([beta + pink(rng, N_TIMES), abs(emg)])
    result = unmixed(data, n_permutations=200)
    assert covers(result, 0.018)
    assert result.pvalue[0] == 1 / 200


def test_a_channel_may_be_seed_and_target_and_no_pair_depends_on_another():
    data = np.vstack([pair(0.006), pair(0.006, seed=1)[:1]])
    run = partial(mne_tde.estimate_delays, method="adaptive", **OPTIONS)
    every = run(data, ([0, 1, 1], [1, 0, 2]), n_jobs=2)
    assert_array_equal(every.curves[0], run(data, (0, 1)).curves[0])
    assert_allclose(every.curves[0], every.curves[1, ::-1], atol=1e-3)
    assert list(every.verdict) == ["reliable", "reliable", "no_lag"]


@pytest.mark.parametrize("method", ["adaptive", "group_delay"])
def test_a_range_without_the_delay_has_no_lag(method):
    result = unmixed(pair(0.03), method=method, lag_range=(0.13, 0.19))
    assert result.verdict[0] == "no_lag"


@pytest.mark.parametrize("duration", [0.25, 1])
def test_real_pairs_from_retina_to_thalamus(data_path, duration):
    errors = []
    for spikes, peak in retina_pairs(data_path("retina/retina_lgn.npz")):
        result = unmixed(spikes, sfreq=2000, duration=duration, max_delay=0.02)
        errors += [abs(result.delay[0] - peak)] * int(result.reliable[0])
    assert len(errors) >= 15
    assert max(errors) <= 0.00075


# A false claim


@pytest.mark.parametrize("low_pass", [None, 15])
def test_mixing_alone_is_never_reliable_however_fine_the_steps(low_pass):
    """An interval alone would exclude zero in one pair of twenty."""
    rng = np.random.default_rng(0)
    data = pink(rng, (14, 15_000)) + pink(rng, 15_000)
    data = mne.filter.filter_data(data, SFREQ, None, low_pass)
    options = OPTIONS | {"method": "adaptive", "oversample": 20, "max_delay": 0.03}
    result = mne_tde.estimate_delays(data, **options)
    assert result.confident.any() or not low_pass  # A sharp peak stays on zero.
    assert not result.reliable.any()
    assert np.mean(result.failed_check == "mixing") > 0.8


@pytest.mark.parametrize("shared", [1.2, 3])
@pytest.mark.parametrize("search", [{}, {"lag_range": (0.04, 0.1)}])
def test_a_peak_at_zero_beside_a_later_one_is_mixing(shared, search):
    with pytest.warns(RuntimeWarning, match=r"\[mixing\].*leave mixed=False out"):
        result = unmixed(pair(0.06, shared=shared), **search)
    assert result.failed_check[0] == "mixing"


def test_mixing_that_swallows_a_delay_is_shown_by_the_imaginary_part():
    result = unmixed(
        pair(0.024, edges=(3, 35), shared=4, size=2), fmax=40, oversample=4
    )
    assert abs(result.delay[0]) < 0.01
    assert result.failed_check[0] == "mixing"


def test_without_resamples_a_short_delay_is_not_called_mixing():
    assert unmixed(pair(0.004), n_bootstrap=0).flags[0] == ""


def test_a_rhythms_side_lobe_at_zero_is_not_mixing():
    assert covers(unmixed(pair(0.024, edges=(14, 28), size=2)), 0.024)


@pytest.mark.parametrize("seed", range(4))
def test_wandering_hum_in_a_stopband_is_no_delay(seed):
    rng, times = np.random.default_rng(seed), np.arange(N_TIMES) / SFREQ
    phases = 2 * np.pi * 50 * times + 0.01 * np.cumsum(rng.standard_normal(N_TIMES))
    data = pair(0, seed, size=0, shared=0.3) + 2.5 * np.sin([phases, phases + 0.6])
    assert not unmixed(mne.filter.filter_data(data, SFREQ, None, 45)).reliable[0]


@pytest.mark.parametrize("shift", [0.8, 1.4])
def test_hum_whose_flanks_fill_the_band_is_no_delay(shift):
    rng, times = np.random.default_rng(0), np.arange(N_TIMES) / SFREQ
    phases = 2 * np.pi * 50 * times + 0.015 * np.cumsum(rng.standard_normal(N_TIMES))
    data = mne.filter.filter_data(pair(0, size=0, shared=0.4), SFREQ, None, 40)
    data += 2.5 * np.sin([phases, phases + shift])
    data += 0.03 * rng.standard_normal(data.shape)
    assert unmixed(data, oversample=4, fmax=125).failed_check[0] == "mains"


@pytest.mark.parametrize(
    "shapes", [[[40, 20, 0], [0, 10, 40]], [[10, 25, 25], [-20, 0, -20]]]
)
def test_an_artefact_that_the_channels_see_unlike_is_no_delay(shapes):
    data = pink(np.random.default_rng(0), (60, 2, SFREQ))
    data[..., 249:252] += shapes
    assert unmixed(data, duration=None).failed_check[0] == "stim_artifact"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "asb"}, ValueError, "mixed=False applies to .* not to 'asb'"),
        ({"method": ["adaptive", "directed"]}, ValueError, "not to 'directed'"),
        ({"mixed": "no"}, TypeError, "True or False"),
        ({"groups": {"a": [0, 1], "b": [2]}}, ValueError, "single channels"),
    ],
)
def test_what_it_does_not_apply_to_is_refused(options, error, message):
    data = np.random.default_rng(0).standard_normal((3, 5000))
    with pytest.raises(error, match=message):
        mne_tde.estimate_delays(data, **OPTIONS | {"method": "adaptive"} | options)


# The claim is stated, and reaches every analysis


def test_the_table_the_paragraph_the_figure_and_the_file_state_the_claim(tmp_path):
    unmixed(pair(0.006)).save(tmp_path / "unmixed.nc")
    result = mne_tde.read_delays(tmp_path / "unmixed.nc")
    assert "assumed unmixed" in repr(result)
    assert "It was assumed that no signal reached both" in result.describe()
    assert "is not robust to instantaneous mixing" in result.describe()
    figure = mne_tde.viz.plot_curves(result, show=False)
    texts = " ".join(text.get_text() for text in figure.findobj(plt.Text))
    plt.close(figure)
    assert "assumed unmixed" in " ".join(texts.split())
    assert "Too short" not in texts


@pytest.mark.parametrize("method", ["adaptive", "group_delay"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_comparison_of_short_delays(method, sign):
    a, b = pair(sign * 0.004, size=2), pair(sign * 0.008, seed=1, size=2)
    result = mne_tde.compare_delays(
        a, b, (0, 1), method=method, oversample=4, **OPTIONS
    )
    assert covers(result, sign * 0.004)
    assert np.ptp(result.ci) < 0.003
    assert "It was assumed" in result.describe()


def test_a_comparison_with_a_mixed_condition_is_declined():
    a, b = pair(0.06), pair(0.064, seed=1, shared=1.5)
    assert not mne_tde.compare_delays(a, b, (0, 1), **OPTIONS).reliable[0]


def test_a_track_of_short_delays():
    truths = [0.004, 0.006, 0.01]
    data = np.hstack([pair(delay, seed) for seed, delay in enumerate(truths)])
    track = mne_tde.track_delays(data, (0, 1), width=60, step=60, **OPTIONS)
    assert track.reliable.all()
    assert_allclose(track.delay[0], truths, atol=0.001)
    assert "It was assumed" in track.describe()


@pytest.mark.parametrize("mean", [0.005, -0.005])
def test_single_trials_with_short_delays(mean):
    rng = np.random.default_rng(0)
    truths = mean + 0.002 * rng.standard_normal(60)
    data = np.array([delayed(band(rng, 1000, 5, 45), [0, each]) for each in truths])
    data += 0.5 * pink(rng, data.shape)
    trials = mne_tde.trial_delays(data, (0, 1), **OPTIONS | {"duration": None})
    assert trials.reliable[0]
    assert np.std(trials.delay[0] - truths) < 0.0007
    assert np.polyfit(truths, trials.delay[0], 1)[0] == pytest.approx(1, abs=0.15)
    assert trials.xarray.lags[0].mean() == pytest.approx(mean, abs=0.001)
    assert "It was assumed" in trials.describe()


def test_subjects_are_combined_only_under_the_same_claim():
    truths = [0.004, 0.005, 0.007, 0.008]
    results = [unmixed(pair(d, seed), oversample=2) for seed, d in enumerate(truths)]
    mean = mne_tde.combine_delays(results)
    assert mean.reliable[0]
    assert mean.delay[0] == pytest.approx(0.006, abs=0.0005)
    assert "It was assumed" in mean.describe()
    assert "mirror" not in mean.describe()
    with pytest.raises(ValueError, match="differ in mixed"):
        mne_tde.combine_delays([*results, unmixed(pair(0.006), mixed=True)])


def test_the_command(run, tmp_path):
    raw_of(pair(0.006), SFREQ).save(path := tmp_path / "pair_raw.fif")
    line = f"estimate '{path}' --duration 1 --unmixed --rng 0"
    status, out, _ = run(f"{line} --method adaptive")
    assert status == 0
    assert "assumed unmixed" in out
    assert "reliable" in out
    status, _, err = run(line)
    assert status != 0
    assert "--unmixed applies to" in err[-1]


def test_the_command_of_a_study(run, tmp_path):
    for seed in (1, 2):
        write(tmp_path / "bids", recording(seed), f"0{seed}")
    flags = "--seeds X --targets Y --method adaptive --duration 0.5 --unmixed --rng 0"
    status, out, _ = run(f"study '{tmp_path}/bids' '{tmp_path}/out' {flags}")
    assert status == 0
    assert "assumed unmixed" in out
