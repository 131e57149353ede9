"""Every kind of input gives the same segments, and stays as it was."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tde import estimate_delays
from mne_tde.simulation import simulate_delayed_pair

QUICK = {"method": "imcoh", "n_bootstrap": 30, "rng": 0}


@pytest.fixture
def raw():
    pair = simulate_delayed_pair(0.08, duration=40, rng=0).get_data()
    others = 1e-5 * np.random.default_rng(0).normal(size=(3, 4000))
    info = mne.create_info(
        ["EOG", "X", "Y", "Z", "MEG"], 100, ["eog", "eeg", "eeg", "eeg", "mag"]
    )
    return mne.io.RawArray(np.vstack([others[:1], pair, others[1:]]), info)


@pytest.fixture
def on_disk(raw, tmp_path):
    raw.set_annotations(mne.Annotations([3.2], [1.0], ["BAD_move"]))
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    return mne.io.read_raw(tmp_path / "a_raw.fif")


def test_all_kinds_of_input_agree(raw, tmp_path):
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
    epochs.save(tmp_path / "a-epo.fif", fmt="double")
    array = epochs.get_data()
    described = {"sfreq": 100, "names": raw.ch_names}
    expected = estimate_delays(epochs, ("X", "Y"), **QUICK)
    assert_allclose(expected.delay, 0.08)
    for data, options in [
        (raw, {"duration": 1}),
        (mne.make_fixed_length_epochs(raw, 1), {}),
        (mne.make_fixed_length_epochs(raw, 4), {"duration": 1}),
        (mne.read_epochs(tmp_path / "a-epo.fif", preload=False), {}),
        (raw.get_data(), {"duration": 1, **described}),
        (np.asfortranarray(array), described),
        (list(array), described),
        ((epoch for epoch in array), described),
    ]:
        result = estimate_delays(data, ("X", "Y"), block_size=1, **options, **QUICK)
        assert_array_equal(result.curves, expected.curves)
        assert_array_equal(result.bootstrap, expected.bootstrap)


@pytest.mark.parametrize("as_generator", [False, True])
def test_label_time_courses(raw, as_generator):
    vertices = [np.array([0]), np.array([0])]
    labels = [mne.Label([0], hemi=hemi, name=f"S1-{hemi}") for hemi in ("lh", "rh")]
    stcs = [
        mne.SourceEstimate(epoch, vertices, tmin=0, tstep=0.01)
        for epoch in mne.make_fixed_length_epochs(raw, 1).get_data(["X", "Y"])
    ]
    courses = mne.extract_label_time_course(
        stcs, labels, None, mode="mean", return_generator=as_generator
    )
    result = estimate_delays(courses, sfreq=100, names=labels, **QUICK)
    assert result.pairs == [("S1-lh", "S1-rh")]
    assert_allclose(result.delay, 0.08)


def test_crop_includes_both_ends(raw):
    events = mne.make_fixed_length_events(raw, start=1, stop=39)
    epochs = mne.Epochs(raw, events, tmin=-0.3, tmax=0.6, preload=True)
    result = estimate_delays(epochs, ("X", "Y"), tmin=-0.1, tmax=0.4, **QUICK)
    expected = estimate_delays(epochs.crop(-0.1, 0.4), ("X", "Y"), **QUICK)
    assert result.xarray.attrs["n_times"] == 51
    assert_array_equal(result.curves, expected.curves)


def test_bad_spans_and_seams_drop_their_segments(raw):
    joined = mne.concatenate_raws([raw.copy().crop(0, 20.49), raw.copy()])
    joined.annotations.append(30.5, 1, "BAD_move")
    counts = [
        estimate_delays(
            joined, ("X", "Y"), duration=1, reject_by_annotation=reject, **QUICK
        ).n_epochs_used
        for reject in (True, False)
    ]
    assert counts == [57, 60]


def test_automatic_pairs_are_the_good_data_channels(raw):
    def pairs(**options):
        return estimate_delays(raw, duration=1, **options, **QUICK).pairs

    raw.info["bads"] = ["Z"]
    assert pairs() == [("X", "Y"), ("X", "MEG"), ("Y", "MEG")]
    assert pairs(picks="eeg") == [("X", "Y")]
    assert pairs(picks=["Y", "EOG"]) == [("Y", "EOG")]
    assert pairs(picks=[1, -1]) == [("X", "MEG")]
    assert pairs(indices=(1, ["Y", 0])) == [("X", "Y"), ("X", "EOG")]


def test_band_defaults_to_the_passband(raw):
    result = estimate_delays(raw.filter(5, 40), ("X", "Y"), duration=1, **QUICK)
    assert (result.fmin, result.fmax) == (5, 40)


def test_only_the_needed_channels_are_read(on_disk, monkeypatch):
    get_data, asked = type(on_disk).get_data, set()

    def spy(self, picks, *args, **kwargs):
        asked.update(picks)
        return get_data(self, picks, *args, **kwargs)

    monkeypatch.setattr(type(on_disk), "get_data", spy)
    result = estimate_delays(on_disk, ("X", "Y"), duration=1, **QUICK)
    assert asked == {1, 2}
    assert not on_disk.preload
    assert_allclose(result.delay, 0.08)


def state(data):
    described = [data.preload, data.ch_names.copy(), data.info["bads"].copy()]
    described += [data.annotations.onset.tolist(), data.info["highpass"]]
    if isinstance(data, mne.BaseEpochs):
        described += [data.drop_log, data.events.tolist(), data.metadata.to_dict()]
    return [*described, data.copy().get_data().tobytes()]


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("as_epochs", [False, True])
def test_the_users_object_is_unchanged(on_disk, as_epochs, loaded):
    data = on_disk
    if as_epochs:
        events = mne.make_fixed_length_events(on_disk)
        metadata = pd.DataFrame({"trial": range(len(events))})
        data = mne.Epochs(on_disk, events, tmin=-0.1, tmax=0.6, metadata=metadata)
    if loaded:
        data.load_data()
    before = state(data)
    estimate_delays(data, ("X", "Y"), duration=0.5, **QUICK)
    with pytest.raises(ValueError, match="Nyquist"):
        estimate_delays(data, ("X", "Y"), duration=0.5, fmax=80)
    assert state(data) == before


def test_the_users_array_is_only_read(raw):
    array = raw.get_data(["X", "Y"])
    array.flags.writeable = False
    assert_allclose(estimate_delays(array, sfreq=100, duration=1, **QUICK).delay, 0.08)


def test_a_generator_survives_a_forgotten_sfreq():
    epochs = (np.zeros((2, 10)) for _ in range(3))
    with pytest.raises(ValueError, match="sfreq"):
        estimate_delays(epochs)
    assert len(list(epochs)) == 3
