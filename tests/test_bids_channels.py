"""channels.tsv, positions and the EMG datatype."""

import json

import mne
import numpy as np
import pytest
from bids_layouts import PAIR, SEGMENTS, beside, both, lagged, record, table, used
from numpy.testing import assert_allclose

from mne_tde import read_delays
from mne_tde._cli.montage import placed_by
from mne_tde._cli.positions import read_positions
from mne_tde._cli.sidecars import KINDS, apply_sidecars
from mne_tde._cli.study.participants import read_groups

HEADER = "name type units status"
GOOD = [(name, "EEG", "uV", "good") for name in ("C3", "C4", "Cz")]
LINE = [(f"G{n}", 10 * n, 0, 0) for n in range(1, 6)]


def applied(file, used=None):
    raw = mne.io.read_raw(file, verbose="error")
    apply_sidecars(raw, file, KINDS, lambda _: [used or raw.ch_names], required=[])
    return raw


def positions(info):
    return 1e3 * np.array([channel["loc"][:3] for channel in info["chs"]])


def place(file, rows, header="name x y z", space="", unit="mm"):
    key = {"ieeg": "iEEG", "emg": "EMG", "eeg": "EEG"}[file.parent.name]
    table(file.with_name(f"sub-01{space}_electrodes.tsv"), header, rows)
    fields = {f"{key}CoordinateSystem": "Other", f"{key}CoordinateUnits": unit}
    file.with_name(f"sub-01{space}_coordsystem.json").write_text(json.dumps(fields))


@pytest.mark.parametrize(
    "row",
    [
        ("Cz", "EEG", "uV", "noisy"),
        ("Cz", "EEG", "", "uV", "good"),
        ("Cz", "EEG", "bad"),
        ("Vertex", "EEG", "uV", "bad"),
    ],
)
def test_a_faulty_row_costs_only_its_own_channel(row, study, tmp_path):
    file = record(tmp_path, "01", lagged(1))
    table(beside(file, "channels.tsv"), HEADER, [row, GOOD[0], (*GOOD[1][:3], "BAD")])
    with pytest.warns(RuntimeWarning, match="cannot count as good"):
        assert applied(file).info["bads"] == ["C4", "Cz"]
    assert study(*SEGMENTS)[0] == 0
    status, text = study(*SEGMENTS, "--targets", "Cz", "--overwrite")
    assert (status, "add --ignore-sidecars channels" in text) == (1, True)
    flags = "--targets Cz --overwrite --ignore-sidecars channels"
    assert study(*SEGMENTS, *flags.split())[0] == 0


def test_a_type_that_is_not_known_is_named(tmp_path):
    file = record(tmp_path, "01", lagged(1))
    rows = [("C3", "eeg."), ("C4", "EGG"), ("Cz", "AUDIO")]
    table(beside(file, "channels.tsv"), "name type", rows)
    with pytest.warns(RuntimeWarning, match="the type 'EGG' is not known"):
        assert applied(file).get_channel_types() == ["eeg", "misc", "misc"]


def test_labels_may_be_repeated_or_spelt_otherwise(tmp_path):
    names = ("EEG Fp1", "X1", "X2", "Mean")
    file = record(tmp_path, "01", lagged(1, names=names), suffix=".edf")
    blank = b"-".ljust(16)
    content = file.read_bytes().replace(b"X1".ljust(16), blank)
    file.write_bytes(content.replace(b"X2".ljust(16), blank))
    rows = [("FP1", "bad"), ("-", "good"), ("-", "bad"), ("Mean", "bad")]
    table(beside(file, "channels.tsv"), "name status", rows)
    assert applied(file).info["bads"] == ["EEG Fp1", "--1", "Mean"]


@pytest.mark.parametrize(
    ("cells", "warns"),
    [
        ([("0.1", "n/a"), ("10", "n/a"), ("0.1", "n/a")], True),
        ([("0", "[50, 100]"), ("0", "50"), ("0", "50")], True),
        ([("n/a", "50"), ("0.0", "[50.0]"), ("10", "n/a")], False),
    ],
)
def test_only_the_filters_of_a_pair_count(cells, warns, study, tmp_path):
    file = record(tmp_path, "01", lagged(1))
    rows = [(*row, *own) for row, own in zip(GOOD, cells, strict=True)]
    table(beside(file, "channels.tsv"), f"{HEADER} low_cutoff notch", rows)
    assert ("filters differ" in study(*SEGMENTS)[1]) == warns


def test_emg_devices_are_never_pooled(study, call, tmp_path):
    for seed, device in enumerate(("arm", "leg")):
        file = record(
            tmp_path, "01", lagged(seed), f"task-a_recording-{device}", "emg", ".edf"
        )
    assert "--only recording-arm or --only recording-leg" in study(*SEGMENTS)[1]
    assert (
        "same time" in study(*SEGMENTS, "--only", "recording-arm", "recording-leg")[1]
    )
    assert (study(*SEGMENTS, "--only", "recording-arm")[0], used(tmp_path)) == (0, 40)
    assert "3 pairs" in call("estimate", file, *PAIR[4:], *SEGMENTS)[1]


def test_emg_beside_eeg_is_used_only_if_asked_for(study, tmp_path):
    record(tmp_path, "01", lagged(1))
    record(tmp_path, "01", lagged(2, 30), kind="emg", suffix=".edf")
    assert "add --only emg" in study(*SEGMENTS)[1]
    assert used(tmp_path) == 40
    study(*SEGMENTS, "--only", "emg", "--overwrite")
    assert used(tmp_path) == 30


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("G1-G2", "G2-G3", "G3-G4"), [15, 25, 35]),
        (("G1-G5", "G2-G5", "G3-G5"), [10, 20, 30]),  # A common reference
    ],
)
def test_a_bipolar_channel_lies_between_its_contacts(names, expected, tmp_path):
    file = record(tmp_path, "01", lagged(1, names=names), kind="ieeg")
    place(file, [*LINE, ("unused", 0, 1, 0), ("unused", 0, 2, 0)])
    assert_allclose(positions(applied(file).info)[:, 0], expected)


def test_emg_grids_have_coordinates_of_their_own(tmp_path):
    names = ("a", "b", "c", "d")
    file = record(tmp_path, "01", lagged(1, names=names), kind="emg", suffix=".edf")
    grids = list(zip("1212", ("arm", "arm", "leg", "leg"), strict=True))
    rows = [(name, "EMG", *grid) for name, grid in zip(names, grids, strict=True)]
    table(beside(file, "channels.tsv"), "name type signal_electrode group", rows)
    rows = [(n, int(n) * (8 if g == "arm" else 4), 0, g, g) for n, g in grids]
    table(
        file.with_name("sub-01_electrodes.tsv"),
        "name x y coordinate_system group",
        rows,
    )
    for grid, unit in (("arm", "mm"), ("leg", "cm")):
        frame = file.with_name(f"sub-01_space-{grid}_coordsystem.json")
        frame.write_text(json.dumps({"EMGCoordinateUnits": unit}))
    assert_allclose(positions(applied(file, ["c", "d"]).info)[2:, 0], [40, 80])
    with pytest.warns(RuntimeWarning, match="systems 'arm', 'leg'"):
        assert np.isnan(positions(applied(file).info)).all()


@pytest.mark.parametrize(
    ("scale", "unit", "message", "is_placed"),
    [
        (1e-3, "mm", "cannot be mm.* span 0.04 mm", False),
        (1, "cm", "cannot be cm.* span 400 mm", False),
        (0.1, "mm", "would overlap", True),
        (1, "pixels", "no coordsystem.json gives them a unit", False),
    ],
)
def test_an_implant_in_the_wrong_unit(scale, unit, message, is_placed, tmp_path):
    names = [row[0] for row in LINE]
    file = record(tmp_path, "01", lagged(1, names=names), kind="ieeg")
    rows = [(name, scale * x, 0, 0, 4.2) for name, x, *_ in LINE]
    place(file, rows, "name x y z size", unit=unit)
    with pytest.warns(RuntimeWarning, match=message):
        assert np.isfinite(positions(applied(file).info)).all() == is_placed


def test_the_participants_own_space_comes_before_a_template(tmp_path):
    file = record(tmp_path, "01", lagged(1, names=("G1", "G2")), kind="ieeg")
    stretched = [(name, 1.2 * x, 0, 0) for name, x, *_ in LINE]
    place(file, stretched, space="_space-MNI305")
    place(file, stretched, space="_space-Pixels", unit="pixels")
    place(file, LINE, space="_space-ScanRAS")
    with pytest.warns(RuntimeWarning, match="those of sub-01_space-ScanRAS.*MNI305"):
        assert_allclose(positions(applied(file).info)[:, 0], [10, 20])


def test_a_recordings_own_positions_in_the_wrong_unit(call, tmp_path):
    raw = lagged(1)
    places = {name: [0.002 * n, 0, 0.009] for n, name in enumerate(raw.ch_names)}
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    raw.save(file := tmp_path / "small_raw.fif", verbose="error")
    assert "unit of the recording's positions" in call("velocity", file, *SEGMENTS)[1]


@pytest.mark.filterwarnings("ignore:Fiducial point nasion not found")
@pytest.mark.parametrize("name", ["cap.sfp", "cap.csv"])
def test_a_small_head_in_centimetres_keeps_its_size(name, tmp_path):
    (file := tmp_path / name).write_text("Cz 0 0 6.5\nT8 6.5 0 0\n")
    info = placed_by(mne.create_info(["Cz", "T8"], 100, "eeg"), str(file))
    assert_allclose(positions(info), [[0, 0, 65], [65, 0, 0]], atol=1e-4)


def test_a_table_may_repeat_the_label_of_unused_positions(tmp_path):
    (file := tmp_path / "grid.csv").write_text("name,x_mm\na,1\nNC,2\nb,3\nNC,4\n")
    assert list(read_positions(file, used=["a", "b"])) == ["a", "b"]


def test_a_group_may_be_called_minus(study, tmp_path):
    both(tmp_path)
    for subject in ("03", "04"):
        record(tmp_path, subject, lagged(int(subject)))
    rows = [(f"sub-0{n}", sign) for n, sign in enumerate("++--", 1)]
    table(file := tmp_path / "bids/participants.tsv", "participant_id apoe", rows)
    status, text = study(*SEGMENTS, "--group-column", "apoe")
    assert (status, "group b is -" in text) == (0, True), text
    groups = read_delays(tmp_path / "out/group.nc").subjects.group
    assert list(groups) == list("++--")
    table(file, "participant_id apoe", [("01", "e3"), ("02", "e4"), ("03", "-")])
    assert list(read_groups(file, [], "apoe").values()) == ["e3", "e4", ""]


def test_a_participant_may_be_called_average(study, tmp_path):
    record(tmp_path, "average", lagged(1))
    assert "sub-average: reliable" in study(*SEGMENTS)[1]


def test_an_unfetched_sidecar_is_called_a_link(study, tmp_path):
    beside(record(tmp_path, "01", lagged(1)), "events.tsv").symlink_to("absent")
    assert "events.tsv is a link to a missing file" in study(*SEGMENTS)[1]
