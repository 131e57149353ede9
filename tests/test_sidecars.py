"""What `estimate` takes from the sidecars of a file in a BIDS dataset."""

import shutil
import sys

import mne
import mne_bids
import numpy as np
import pytest
from bids_data import edit, read, recording, sidecar, write
from numpy.testing import assert_allclose

from mne_tde._cli.sidecars import KINDS, apply_sidecars

PAIR = "--seeds X --targets Y"


@pytest.fixture
def path(tmp_path):
    raw = recording(0)
    places = {"X": [0.03, 0.05, 0.07], "Z": [-0.03, 0, 0.09]}
    ears = {"nasion": [0, 0.09, 0], "lpa": [-0.08, 0, 0], "rpa": [0.08, 0, 0]}
    raw.set_montage(mne.channels.make_dig_montage(places, **ears, coord_frame="head"))
    raw.info["line_freq"] = 60
    return write(tmp_path / "bids", raw, "01")


def apply(raw, file):
    return apply_sidecars(raw, file, KINDS, lambda raw: [raw.ch_names], required=[])


def opened(path):
    raw = mne.io.read_raw(path.fpath, verbose="error")
    apply(raw, path.fpath)
    return raw


def flags(path, rest):
    return f"'{path.fpath}' {rest}"


def test_the_recording_is_as_mne_bids_reads_it(path):
    mne_bids.mark_channels(path, ch_names="Z", status="bad", verbose="error")
    ours, theirs = opened(path), read(path)
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert ours.info["bads"] == ["Z"]
    events = apply(ours, path.fpath).events
    assert events.kinds == list(theirs.annotations.description)
    assert_allclose(events.onsets, theirs.annotations.onset)
    assert_allclose(
        *([c["loc"][:3] for c in r.info["chs"][::2]] for r in (ours, theirs))
    )


def test_a_bad_channel_is_not_reliable_and_emg_is_not_eeg(path, command):
    assert command(flags(path, "--duration 0.5"))[0].pairs == [("X", "Z")]
    assert command(flags(path, f"--duration 0.5 {PAIR}"))[0].reliable.all()
    mne_bids.mark_channels(path, ch_names="Y", status="bad", verbose="error")
    delays, err = command(flags(path, f"--duration 0.5 {PAIR}"))
    assert not delays.reliable.any()
    assert "read the sidecars sub-01_task-rest_channels.tsv" in err


def test_events_count_from_the_first_sample_and_the_files_seams_stay(tmp_path):
    info = mne.create_info(["X", "Y"], 100, "mag")
    raw = mne.io.RawArray(np.ones((2, 500)), info, first_samp=700, verbose="error")
    raw.set_annotations(mne.Annotations([1, 2], 0, ["stim", "boundary"]))
    path = write(tmp_path, raw, "01", datatype="meg")
    sidecar(path, "events").write_text("onset\tduration\ttrial_type\n1.5\tn/a\tBAD\n")
    notes = opened(path).annotations
    assert list(zip(notes.onset, notes.description, strict=True)) == [
        (8.5, "BAD"),
        (9, "boundary"),
    ]


def test_a_type_of_event_stands_for_all_its_values(path, command):
    rows = [f"{1 + n / 2}\t0\tstim\t{n % 2}\n" for n in range(30)]
    sidecar(path, "events").write_text(
        "onset\tduration\ttrial_type\tvalue\n" + "".join(rows)
    )
    for name, count in (("stim", 30), ("stim/1", 15)):
        delays, _ = command(flags(path, f"{PAIR} --events {name} --tmin 0 --tmax 0.4"))
        assert delays.n_epochs_used == count


def test_no_segment_crosses_the_trials_of_an_epoched_recording(path, command):
    edit(
        sidecar(path, "eeg", ".json"), '"continuous"', '"epoched", "EpochLength": 1.25'
    )
    assert command(flags(path, f"{PAIR} --duration 0.5"))[0].n_epochs_used == 40 - 8


def test_positions_with_the_nose_first_are_turned(path):
    frame = next(path.directory.glob("*coordsystem.json"))
    frame.write_text('{"EEGCoordinateSystem": "CTF", "EEGCoordinateUnits": "m"}')
    assert_allclose(opened(path).info["chs"][0]["loc"][:3], [-0.05, 0.03, 0.07])


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("channels", "good", "maybe", "row 2, column 'status': 'maybe'"),
        ("channels", "Y\t", "EMG Y\t", "names 'EMG Y', but the recording has 'Y'"),
        ("events", "onset", "start", "events.tsv has no row with the heading 'onset'"),
    ],
)
def test_a_damaged_sidecar_is_named(suffix, old, new, message, path):
    edit(sidecar(path, suffix), old, new)
    with pytest.warns(RuntimeWarning, match=message):
        assert opened(path).get_montage() is not None


def test_mne_bids_is_not_needed(path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert "read the sidecars" in command(flags(path, f"--duration 0.5 {PAIR}"))[1]


def test_the_sidecars_of_a_public_dataset(data_path, tmp_path):
    stem = "sub-001/eeg/sub-001_task-median_run-03"
    channels = data_path(f"ds004388/{stem}_channels.tsv")
    shutil.copytree(channels.parents[2], tmp_path / "ds")
    names = [line.split("\t")[0] for line in channels.read_text().splitlines()[1:]]
    raw = mne.io.RawArray(np.zeros((114, 1)), mne.create_info(names, 1e4, "eeg"))
    with pytest.warns(RuntimeWarning, match="RecordingDuration"):
        found = apply(raw, tmp_path / "ds" / f"{stem}_eeg.set")
    assert len(found.files) == 3
    assert raw.get_channel_types().count("eeg") == 64
    assert found.events.kinds == ["stimulus"] * 500
