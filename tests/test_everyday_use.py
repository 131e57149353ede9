"""Ordinary habits of pandas, NumPy and MNE give the right answer, or an error."""

import inspect
import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from signals import SFREQ, bump, delayed, estimate

import mne_tde
from mne_tde._input.timeline import breaks_in_windows, time_shift, timeline_of
from mne_tde._results import copying

pytestmark = pytest.mark.filterwarnings("ignore")
NAMES = list("ABCDEF")
OPTIONS = {"sfreq": SFREQ, "method": "adaptive", "rng": 0}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def lagged(delays, seed=0, n=20_000, sfreq=SFREQ):
    rng = np.random.default_rng(seed)
    x = delayed(rng.standard_normal(n), delays, sfreq)
    return x + rng.standard_normal(x.shape)


def in_trials(delays, seed=0):
    return lagged(delays, seed, 4000).reshape(len(delays), 40, -1).swapaxes(0, 1)


@pytest.fixture(scope="module")
def kinds():
    """A result of every kind."""
    a, b = (in_trials([0, 0.02, 0.03], seed) for seed in (0, 1))
    subjects = [mne_tde.estimate_delays(x, **OPTIONS) for x in (a, b)]
    waves = np.random.default_rng(0).normal(bump(np.arange(100), 40, 6), 0.3, a.shape)
    return {
        "estimate": subjects[0],
        "evoked": mne_tde.estimate_delays(waves, sfreq=SFREQ, method="evoked"),
        "comparison": mne_tde.compare_delays(a, b, **OPTIONS),
        "track": mne_tde.track_delays(a, width=0.1, step=0.1, **OPTIONS),
        "trials": mne_tde.trial_delays(a, **OPTIONS),
        "combination": mne_tde.combine_delays(subjects),
        "velocity": mne_tde.estimate_velocity(a, positions=[0, 0.2, 0.3], sfreq=SFREQ),
    }


OF_PAIRS = ["estimate", "evoked", "comparison", "track", "trials", "combination"]

# Labels and order


@pytest.fixture(scope="module")
def study():
    table = pd.DataFrame({"group": ["a", "b"] * 4, "delay": [0.02, 0.04] * 4})
    table["result"] = pd.Series(
        {n: estimate(in_trials([0, d], n)) for n, d in table["delay"].items()},
        dtype=object,
    )
    return table


def test_groups_from_a_sorted_table_go_to_the_right_subjects(study):
    table = study.sort_values("group")
    results, labels = list(table["result"]), table["group"]
    with pytest.raises(ValueError, match="its order and its index"):
        mne_tde.combine_delays(results, groups=labels)
    named = study.set_axis([f"sub-{n}" for n in range(8)])
    for each, groups in [
        (results, labels.to_numpy()),
        (list(study["result"]), labels.sort_index()),
        (dict(table["result"]), labels),
        (dict(study["result"]), table[["group"]]),
        (table["result"], labels),
        (study["result"], labels),
        (named["result"], dict(named["group"][::-1])),
    ]:
        both = mne_tde.combine_delays(each, groups=groups)
        assert both.difference[0] == pytest.approx(0.02, abs=0.002)


def test_the_labels_of_a_whole_table_do_not_go_to_a_list_of_some_rows(study):
    with pytest.raises(ValueError, match=r"8 label\(s\) for 7 subjects"):
        mne_tde.combine_delays(list(study["result"][1:]), groups=study["group"])


PLACES = pd.DataFrame({"x": 0.01 * np.arange(6), "y": 0.0}, index=NAMES)


@pytest.mark.parametrize(
    "table",
    [
        PLACES[::-1],
        PLACES["x"][::-1],
        PLACES[["y", "x"]],
        PLACES.assign(z=0.0, size=5)[::-1].reset_index(names="name"),
    ],
    ids=["table", "series", "columns", "electrodes.tsv"],
)
def test_a_table_of_positions_is_matched_by_channel_name(table):
    values = 1e-5 * lagged(0.008 * np.arange(6), n=5000)
    raw = mne.io.RawArray(values, mne.create_info(NAMES, SFREQ, "eeg"))
    for data, sfreq in [(raw, None), (pd.DataFrame(values, NAMES), SFREQ)]:
        wave = mne_tde.estimate_velocity(
            data, positions=table, sfreq=sfreq, duration=0.2, rng=0
        )
        assert wave.direction[0] == pytest.approx(1)


def test_what_has_two_readings_is_refused(kinds):
    x, cut = lagged(0.008 * np.arange(6), n=5000), {"sfreq": SFREQ, "duration": 0.2}
    frame, names = pd.DataFrame(x, NAMES), pd.Series(NAMES)
    low, high = pd.Series({"a": 5, "b": 20}), pd.Series({"b": 90, "a": 30})
    delays, numbered = kinds["estimate"], PLACES.reset_index(drop=True)
    for call in [
        lambda: mne_tde.estimate_velocity(x, positions=numbered[::-1], **cut),
        lambda: mne_tde.estimate_delays(x, names=names[::-1], **cut),
        lambda: mne_tde.estimate_delays(frame, names=NAMES[::-1], **cut),
        lambda: mne_tde.estimate_delays([frame, frame[::-1]], sfreq=SFREQ),
        lambda: mne_tde.estimate_delays(x, (names, names[::-1]), names=NAMES, **cut),
        lambda: mne_tde.estimate_delays(x, fmin=low, fmax=high, **cut),
        lambda: mne_tde.compare_delays(frame, frame[::-1], **cut),
        lambda: delays[delays.to_data_frame().sort_values("delay")["delay"] > 0.025],
        lambda: kinds["trials"].plot(pd.Series(np.arange(40))[::-1], pair=0),
        lambda: mne_tde.viz.plot_comparison([delays] * 2, names[:2][::-1]),
    ]:
        with pytest.raises(ValueError, match="index"):
            call()


def test_a_mask_that_names_the_pairs_goes_by_them(kinds):
    delays = kinds["estimate"]
    table = delays.to_data_frame().set_index(["seed", "target"]).sort_values("delay")
    assert delays[table["delay"] > 0.025].pairs == [("0", "2")]


# Results do not change by accident


def test_scaling_the_delays_to_ms_does_not_change_the_result():
    result = estimate(lagged([0, 0.04]), duration=1)
    ms = result.delay
    ms *= 1000
    assert ms[0] == pytest.approx(40)
    assert result.to_data_frame()["delay"][0] == pytest.approx(0.04)


@pytest.mark.parametrize("kind", [*OF_PAIRS, "velocity"])
def test_nothing_that_a_result_gives_writes_to_it(kinds, kind):
    result = kinds[kind]
    before, text, n_arrays = result.xarray.copy(deep=True), repr(result), 0
    for name, value in inspect.getmembers(result):
        for part in value if isinstance(value, tuple) else [value]:
            if isinstance(part, np.ndarray):
                part[...], n_arrays = 7, n_arrays + 1
            elif isinstance(part, list) and not name.startswith("_"):
                part.clear()
    assert n_arrays >= 3
    assert result.xarray.identical(before)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result) == text


def test_channels_renamed_in_the_dataset_are_found_by_their_new_names(kinds):
    delays = mne_tde.DelayConnectivity(kinds["estimate"].xarray.copy(deep=True))
    seed, target = (f"{name}b" for name in delays.pairs[0])
    dataset = delays.xarray
    dataset["names"] = dataset["names"].dims, [f"{name}b" for name in delays.names]
    assert delays.pairs[0] == (seed, target)
    assert delays[seed, target].delay == delays.delay[0]
    dataset["seed"], dataset["target"] = dataset["target"], dataset["seed"]
    assert delays.pairs[0] == (target, seed)


def test_the_rows_of_a_large_array_do_not_hold_a_copy_each(kinds, monkeypatch):
    monkeypatch.setattr(copying, "_HELD_BY_ROWS", 0)
    delays = kinds["estimate"]
    rows = [delays.curves[row] for row in range(3)]
    assert rows[0].base is rows[2].base
    rows[0] *= 0
    first, second = delays.curves, delays.curves
    first *= 0
    assert np.array_equal(second, delays.xarray["curves"])


# A selection keeps its caveats


def words_in(figure):
    return " ".join(" ".join(t.get_text() for t in figure.findobj(Text)).split())


def test_a_selection_keeps_the_note_on_chance(tmp_path):
    names = ["C3", "C4", "Pz", "Fz"]
    info = mne.create_info(names, SFREQ, "eeg").set_montage("standard_1020")
    three = mne_tde.estimate_delays(
        mne.EpochsArray(in_trials([0, 0.02, 0.03, 0.04]), info),
        ("C3", names[1:]),
        method="adaptive",
    )
    dataset = three.xarray.isel(pair=[0, 1, 2] + [0] * 301)
    dataset["verdict"].values[3:] = "ambiguous"
    whole = mne_tde.DelayConnectivity(dataset)
    chosen = whole[whole.reliable]
    chosen.save(tmp_path / "chosen.nc")
    for each in [
        chosen,
        next(iter(chosen)),
        mne_tde.read_delays(tmp_path / "chosen.nc"),
        mne_tde.DelayConnectivity(whole.xarray.isel(pair=[1])),
    ]:
        for text in (repr(each), each._repr_html_()):
            assert "Of 304 pairs with a lag, only 3 passed" in " ".join(text.split())
    plain = ["plot", "plot_curves", "plot_evidence", "plot_matrix", "plot_circle"]
    figures = [getattr(chosen, name)() for name in plain]
    heads = ["plot_topomap", "plot_sensors", "plot_leaders"]
    figures += [getattr(chosen, name)(info) for name in heads]
    for figure in [*figures, mne_tde.viz.plot_comparison([chosen, three])]:
        assert "May be chance: only 3 of 304" in words_in(figure)
    assert "chance" not in repr(whole[~whole.reliable]) + repr(three[0])


@pytest.mark.parametrize("kind", OF_PAIRS)
def test_an_empty_selection_prints_and_has_nothing_to_plot(kinds, kind, tmp_path):
    whole = kinds[kind]
    empty = type(whole)(whole.xarray.isel(pair=[]))
    empty.save(tmp_path / "empty.nc")
    for each in (empty, mne_tde.read_delays(tmp_path / "empty.nc")):
        assert "No pair was selected" in repr(each)
        assert "No pair was selected" in each._repr_html_()
        assert each.pairs == []
        assert list(each.to_data_frame()) == list(whole.to_data_frame())
        assert "mne-tde" in each.describe()
    info = mne.create_info(3, SFREQ, "eeg")
    for name in [name for name in dir(empty) if name.startswith("plot")]:
        plot = getattr(empty, name)
        with pytest.raises(ValueError, match="no pairs to plot"):
            plot(info) if "info" in inspect.signature(plot).parameters else plot()
    with pytest.raises(ValueError, match="no pairs to plot"):
        empty.add_to_report(mne.Report())


# MNE's own operations


@pytest.mark.parametrize(
    "change",
    [
        lambda epochs: epochs.shift_time(-0.3),
        lambda epochs: epochs.shift_time(5.0),
        lambda epochs: epochs.shift_time(-0.2013, relative=False).crop(-0.1),
        lambda epochs: epochs.decimate(2).shift_time(0.7)[:30],
    ],
)
def test_shift_time_does_not_move_a_seam(change):
    raw = mne.io.RawArray(1e-5 * lagged([0, 0.04]), mne.create_info(2, SFREQ, "eeg"))
    raw.set_annotations(mne.Annotations(10.3, 0, "boundary"))
    events = mne.make_fixed_length_events(raw)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.5, baseline=None, preload=True)
    trials = mne_tde.trial_delays(change(epochs), rng=0)
    assert np.flatnonzero(np.isnan(trials.shift[0])).tolist() == [10]


def test_shift_time_moves_a_latency_and_not_its_baseline():
    wave = bump(np.arange(300), 130, 10)
    values = np.random.default_rng(0).normal(wave, 0.2, (40, 1, 300))
    info = mne.create_info(1, SFREQ, "eeg")
    epochs = mne.EpochsArray(values, info, tmin=-0.2, baseline=(None, 0))
    before, after = (
        mne_tde.estimate_delays(each, method="evoked", fmin=2, rng=0)
        for each in (epochs, epochs.copy().shift_time(0.1))
    )
    assert after.delay[0] - before.delay[0] == pytest.approx(0.1)
    assert np.allclose(after.curves, before.curves)


def shifted_epochs():
    values = np.random.default_rng(0).standard_normal((5, 2, 100))
    info = mne.create_info(2, SFREQ, "eeg")
    table = pd.DataFrame({"trial": range(5)})
    return mne.EpochsArray(values, info, tmin=-0.02, metadata=table).shift_time(-1.0)


@pytest.mark.filterwarnings("error")
def test_reading_the_shift_leaves_the_epochs_alone():
    epochs, untouched = shifted_epochs(), shifted_epochs()
    assert time_shift(epochs) == pytest.approx(-1.0)
    assert np.array_equal(epochs.times, untouched.times)
    assert np.array_equal(epochs.get_data(), untouched.get_data())
    assert epochs.drop_log == untouched.drop_log
    assert epochs.metadata.equals(untouched.metadata)


def test_a_shift_that_mne_does_not_show_gets_a_warning(monkeypatch):
    epochs = shifted_epochs()
    monkeypatch.setattr(mne.BaseEpochs, "decimate", lambda self, decim: self)
    with pytest.warns(RuntimeWarning, match="taken as unmoved"):
        assert time_shift(epochs) == 0


def meg(system):
    """A real layout, whose front follows its back by 20 ms."""
    info = mne.channels.read_meg_canonical_info(system)
    info = mne.pick_info(info, mne.pick_types(info, meg=True, ref_meg=False))
    front = np.array([channel["loc"][1] > 0 for channel in info["chs"]])
    x = lagged(np.where(front, 0.02, 0), n=3000, sfreq=info["sfreq"])
    return mne.io.RawArray(1e-12 * x, info), *map(np.flatnonzero, (~front, front))


@pytest.mark.parametrize("system", ["neuromag", "ctf275"])
def test_every_head_plot_draws_a_real_meg_layout(system):
    raw, back, front = meg(system)
    options = {"duration": 0.1, "method": "adaptive", "rng": 0}
    # Neither group has both gradiometers of every pair.
    groups = {"back": back[1:20], "front": front[1:20]}
    raw.info["bads"] = [raw.ch_names[back[-2]]]
    grouped = mne_tde.estimate_delays(raw, groups=groups, **options)
    maps = [axes for axes in grouped.plot_patterns(raw.info).axes if axes.images]
    assert len(maps) == 2 * len(raw.get_channel_types(unique=True))
    delays = mne_tde.estimate_delays(raw, (int(back[0]), front[:12]), **options)
    for plot in (delays.plot_topomap, delays.plot_sensors, delays.plot_leaders):
        assert "12 reliable" in words_in(plot(raw.info))


def test_a_gradiometer_is_drawn_at_its_own_place():
    raw, back, front = meg("neuromag")
    planar = np.intersect1d(front, mne.pick_types(raw.info, meg="grad"))
    left = [pick for pick in planar if raw.info["chs"][pick]["loc"][0] < -0.02]
    options = {"groups": {"left": left[::2]}, "duration": 0.1, "method": "adaptive"}
    result = mne_tde.estimate_delays(raw, (int(back[0]), "left"), **options)
    lines = result.plot_patterns(raw.info).axes[0].lines
    [marked] = [line.get_xydata() for line in lines if line.get_marker() == "o"]
    assert len(marked) == len(left[::2])
    assert marked[:, 0].max() < 0 < marked[:, 1].mean()


# Growth


def test_bad_spans_and_seams_drop_the_windows_that_a_plain_loop_finds():
    rng = np.random.default_rng(0)
    raw = mne.io.RawArray(np.zeros((1, 10_000)), mne.create_info(1, 100, "eeg"))
    names = rng.choice(["BAD_a", "BAD_b", "boundary", "BAD boundary", "tone"], 60)
    raw.set_annotations(
        mne.Annotations(rng.integers(9900, size=60) / 100, rng.random(60), names)
    )
    anchors = rng.integers(9800, size=400)
    starts, expected = anchors + 30, []
    for anchor, start in zip(anchors, starts, strict=True):
        causes = [
            f"annotation {str(note['description'])!r}"
            for note in raw.annotations
            if (
                note["description"].startswith("BAD")
                and start / 100 - note["duration"] < note["onset"] < (start + 50) / 100
            )
            or (
                note["description"].endswith("boundary")
                and anchor < round(100 * note["onset"]) < start + 50
            )
        ]
        expected.append([*causes, ""][0])
    found = breaks_in_windows(timeline_of(raw, []), starts, 50, anchors)
    assert len(set(expected)) == 5
    assert found.tolist() == expected


def test_a_loop_over_pairs_lists_them_all_only_once(kinds, monkeypatch):
    delays, sizes = kinds["estimate"][[0, 1, 2] * 10], []
    named = mne_tde.DelayConnectivity._named
    monkeypatch.setattr(
        mne_tde.DelayConnectivity,
        "_named",
        lambda own, rows: sizes.append(len(own)) or named(own, rows),
    )
    assert [each.pairs[0] for each in delays] == delays.pairs
    assert [delays[pair].delay[0] for pair in delays.pairs] == list(delays.delay)
    assert sizes.count(30) == 1
