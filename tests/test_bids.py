"""BIDS datasets as people really write them, re-created from public reports."""

import json
import re

import mne
import numpy as np
import pandas as pd
import pytest
from bids_layouts import (
    NAMES,
    PAIR,
    SEGMENTS,
    SFREQ,
    SUBJECTS,
    WINDOW,
    as_raw,
    beside,
    both,
    bump,
    group,
    lagged,
    record,
    table,
    used,
)
from scipy.io import savemat
from scipy.signal import butter, sosfilt

import mne_tde

# Events


def test_stimulation_sites_are_not_pooled_silently(study, tmp_path):
    """mne-bids 931, OpenNeuro ds004080 and ds004457: one trial_type, many sites."""
    times = np.arange(250) / SFREQ
    for subject in SUBJECTS:
        values = 0.3 * np.random.default_rng(int(subject)).standard_normal((2, 15500))
        rows = []
        for onset in range(1, 61):
            site, latency = ("B1-B2", 0.06) if onset % 3 else ("A1-A2", 0.024)
            values[0, 250 * onset] += 50
            values[1, 250 * onset : 250 * onset + 250] -= 3 * bump(
                times, latency, 0.004
            )
            rows.append((onset, 0.001, "electrical_stimulation", site))
        file = record(tmp_path, subject, as_raw(values, ["C3", "C4"]), kind="ieeg")
        header = "onset duration trial_type electrical_stimulation_site"
        table(beside(file, "events.tsv"), header, rows)
    _, text = study(
        "--events", "electrical_stimulation", "--tmin", "-0.1", "--tmax", "0.4"
    )
    assert "electrical_stimulation_site" in text or "A1-A2" in text, text


def test_trials_with_status_bad_are_dropped_or_named(study, tmp_path):
    """OpenNeuro ds004457 marks spoilt pulses in a status column."""
    rows = [(t, 0, "stim", "good" if t % 3 else "bad") for t in range(1, 37)]
    for subject in SUBJECTS:
        file = record(tmp_path, subject, lagged(int(subject)))
        table(beside(file, "events.tsv"), "onset duration trial_type status", rows)
    _, text = study("--events", "stim", *WINDOW)
    assert used(tmp_path) == 24 or "status" in text, f"{used(tmp_path)} trials"


def test_value_is_found_in_a_run_that_has_only_that_value(study, tmp_path):
    """mne-bids 687: stim becomes stim/1 only in the runs with several values."""
    for subject in SUBJECTS:
        for number, values in ((1, [1] * 36), (2, [1] * 12 + [2] * 24)):
            raw = lagged([int(subject), number])
            file = record(tmp_path, subject, raw, f"task-a_run-{number}")
            rows = [(t, 0, "stim", value) for t, value in enumerate(values, 1)]
            table(beside(file, "events.tsv"), "onset duration trial_type value", rows)
    study("--events", "stim/1", *WINDOW)
    assert used(tmp_path) == 48


def test_run_without_events_is_named(study, tmp_path):
    """sccn/EEG-BIDS 111 and 163: an events.tsv was not exported."""
    for subject in SUBJECTS:
        record(tmp_path, subject, lagged([int(subject), 2]), "task-a_run-2")
        file = record(tmp_path, subject, lagged([int(subject), 1]), "task-a_run-1")
        rows = [(t, 0, "stim") for t in range(1, 37)]
        table(beside(file, "events.tsv"), "onset duration trial_type", rows)
    _, text = study("--events", "stim", *WINDOW)
    assert "run-2" in text, text


def test_blocks_of_unequal_length_can_be_analysed(study, tmp_path):
    """mne-bids-pipeline 474, mne-python 14206: spans of eyes closed and open."""
    blocks = [(12, "closed"), (20, "open"), (31, "closed"), (20, "open"), (8, "closed")]
    onsets = np.cumsum([0] + [seconds for seconds, _ in blocks])
    for subject in SUBJECTS:
        parts = [
            lagged([int(subject), i], seconds, 10 if name == "closed" else 20)
            for i, (seconds, name) in enumerate(blocks)
        ]
        values = 1e5 * np.hstack([part.get_data() for part in parts])
        file = record(tmp_path, subject, as_raw(values, parts[0].ch_names))
        rows = [
            (onset, *block) for onset, block in zip(onsets[:-1], blocks, strict=True)
        ]
        table(beside(file, "events.tsv"), "onset duration trial_type", rows)
    status, text = study("--spans", "closed", *SEGMENTS)
    assert status == 0, text
    assert used(tmp_path) >= 48
    assert abs(group(tmp_path).delay_ms - 40) < 2


def test_empty_events_file_does_not_stop_a_resting_study(study, tmp_path):
    """mne-bids 1085: an events.tsv without a header. No events are asked for."""
    for subject in SUBJECTS:
        file = record(tmp_path, subject, lagged(int(subject)))
        beside(file, "events.tsv").write_text("\n")
    status, text = study(*SEGMENTS)
    assert status == 0, text
    assert abs(group(tmp_path).delay_ms - 40) < 2, text


@pytest.mark.parametrize("lag", [0, 0.032], ids=["rows_removed", "onsets_corrected"])
def test_events_tsv_is_not_mixed_with_the_recordings_markers(study, tmp_path, lag):
    """The table keeps 20 of 36 markers. Its Stimulus/1 is the file's Stimulus/S  1."""
    onsets = np.arange(1, 37.0)
    markers = mne.Annotations(onsets, 0, ["Stimulus/S  1", "Stimulus/S  2"] * 18)
    rows = [(t + lag, 0, "Stimulus", 1 + i % 2) for i, t in enumerate(onsets[:20])]
    for subject in SUBJECTS:
        file = record(tmp_path, subject, lagged(int(subject)).set_annotations(markers))
        table(beside(file, "events.tsv"), "onset duration trial_type value", rows)
    study("--events", "Stimulus", *WINDOW)
    assert used(tmp_path) == 20


def test_a_seam_with_two_values_is_still_a_seam(study, tmp_path):
    """mne-bids renames it to boundary/99 and boundary/na."""
    rows = [(t + 0.5, 0, "boundary", 99 if t < 30 else "n/a") for t in range(1, 37, 2)]
    for file in both(tmp_path):
        table(beside(file, "events.tsv"), "onset duration trial_type value", rows)
    study(*SEGMENTS)
    assert used(tmp_path) == 22


def test_a_condition_may_be_called_bad(study, tmp_path):
    """trial_type is free text, and the user asks for this one by name."""
    rows = [(t, 0.1, "bad_news") for t in range(1, 37)]
    for file in both(tmp_path):
        table(beside(file, "events.tsv"), "onset duration trial_type", rows)
    status, text = study("--events", "bad_news", "--tmin", "-0.2", "--tmax", "0.6")
    assert status == 0, text
    assert used(tmp_path) == 36, text


def test_a_bad_span_of_another_channel_is_kept_or_named(study, tmp_path):
    for file in both(tmp_path):
        header = "onset duration trial_type channel"
        table(beside(file, "events.tsv"), header, [(0, 30, "BAD_pop", "Cz")])
    _, text = study(*SEGMENTS)
    assert used(tmp_path) == 40 or "Cz" in text, used(tmp_path)


def test_a_quoted_bad_span(study, tmp_path):
    for file in both(tmp_path):
        rows = [(0, 20, '"BAD_move"')]
        table(beside(file, "events.tsv"), "onset duration trial_type", rows)
    study(*SEGMENTS)
    assert used(tmp_path) == 20


def test_eeglab_epochs_are_chosen_by_the_event_at_time_zero(call, tmp_path):
    """mne-python 2676, eeglab 931. 40 standards have the next target 0.7 s later."""
    epochs, events, blocks = [], [], []
    for number in range(60):
        inside = (
            [("target", 0)] if number % 3 == 2 else [("standard", 0), ("target", 700)]
        )
        blocks.append(1e6 * lagged(number, 1, 10 if number % 3 == 2 else 20).get_data())
        kinds, times = zip(*inside, strict=True)
        epochs.append((np.array(kinds, object), np.array(times, object)))
        events += [
            (kind, 250 * number + 51 + ms / 4, number + 1) for kind, ms in inside
        ]
    fields = {
        "data": np.stack(blocks, -1),
        "nbchan": 3,
        "pnts": 250,
        "trials": 60,
        "srate": SFREQ,
        "xmin": -0.2,
        "xmax": 0.796,
        "chanlocs": np.array([(n,) for n in NAMES], [("labels", "O")]),
        "epoch": np.array(epochs, [("eventtype", "O"), ("eventlatency", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("epoch", "O")]),
    }
    savemat(file := tmp_path / "oddball.set", {"EEG": fields})
    _, text = call(
        "estimate", file, *PAIR, "--events", "target", "--csv", tmp_path / "o.csv"
    )
    row = pd.read_csv(tmp_path / "o.csv").iloc[0]
    assert abs(row.delay_ms - 40) < 2 or "standard/target" in text, (
        row.verdict,
        row.delay_ms,
    )


def typed(header="onset\tduration\ttrial_type", unit=1):
    rows = [f"{unit * (1.5 + 1.25 * k)}\t0\tgo" for k in range(24)]
    return "\n".join([header, *rows, f"{unit * 10.1}\t{unit * 3}\tBAD_move", ""])


@pytest.mark.parametrize(
    "text",
    [
        typed("Onset\tDuration\tTrial_Type"),
        typed("onset \tduration \ttrial_type "),
        typed().replace("go\n", "go\n  \n", 1),
        typed().replace("\t", ";"),
    ],
    ids=["capitals", "spaces", "line_of_spaces", "semicolons"],
)
def test_events_tsv_as_people_type_it(study, tmp_path, text):
    for file in both(tmp_path):
        beside(file, "events.tsv").write_text(text)
    status, said = study("--events", "go", *WINDOW)
    assert status == 0, said
    assert used(tmp_path) == 21, said


def test_onsets_in_ms_are_noticed(study, tmp_path):
    """The bad span falls outside the recording."""
    for file in both(tmp_path):
        beside(file, "events.tsv").write_text(typed(unit=1000))
    assert "onset" in study(*SEGMENTS)[1]


# Finding sidecars and participants


def test_sidecar_of_another_recording_is_not_borrowed(study, tmp_path):
    """EEGDash 20, fieldtrip 2599. A sidecar with a further entity does not apply."""
    for subject in SUBJECTS:
        record(tmp_path, subject, lagged([int(subject), 1]))
        other = record(tmp_path, subject, lagged([int(subject), 2]), "task-a_acq-stim")
        table(
            beside(other, "events.tsv"), "onset duration trial_type", [(0, 30, "BAD")]
        )
    study("--only", "acq-", *SEGMENTS)
    assert used(tmp_path) == 40


def test_json_is_merged_over_the_levels(study, tmp_path):
    """mne-bids 804. Of 45 segments, 15 cross a seam that the top file declares."""
    for subject in SUBJECTS:
        file = record(tmp_path, subject, lagged(int(subject), 45))
        beside(file, "eeg.json").write_text('{"EEGChannelCount": 3}')
    fields = {"RecordingType": "epoched", "EpochLength": 1.5}
    (tmp_path / "bids/task-a_eeg.json").write_text(json.dumps(fields))
    study(*SEGMENTS)
    assert used(tmp_path) == 30


def test_pipeline_grand_average_is_no_participant(study, tmp_path):
    """mne-bids-pipeline 147: its group step writes a folder sub-average."""
    for subject in (*SUBJECTS, "average"):
        raw = lagged(len(subject) if subject == "average" else int(subject))
        epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")
        folder = tmp_path / f"pipeline/sub-{subject}/eeg"
        folder.mkdir(parents=True)
        stem = folder / f"sub-{subject}_task-a_proc-clean"
        if subject == "average":
            epochs.average().save(f"{stem}_ave.fif", verbose="error")
        else:
            epochs.save(f"{stem}_epo.fif", verbose="error")
    status, text = study(root="pipeline")
    assert status == 0, text
    assert "sub-average" not in text, text


def test_unfetched_samples_are_called_a_link(study, tmp_path):
    """EEGDash 282, pybids 632: the header is there, the annexed .eeg is not."""
    for subject in SUBJECTS:
        samples = record(tmp_path, subject, lagged(int(subject))).with_suffix(".eeg")
        samples.unlink()
        samples.symlink_to("../../.git/annex/objects/xx/absent.eeg")
    _, text = study(*SEGMENTS)
    assert re.search("link|[Ff]etch", text), text


def test_ieeg_json_is_not_an_eeg_json(study, tmp_path):
    both(tmp_path)
    fields = {"RecordingType": "epoched", "EpochLength": 1.5}
    (tmp_path / "bids/task-a_ieeg.json").write_text(json.dumps(fields))
    study(*SEGMENTS)
    assert used(tmp_path) == 40


def test_a_new_type_under_a_projector_keeps_the_bad_marks(call, tmp_path):
    file = tmp_path / "bids/sub-01/meg/sub-01_task-a_meg.fif"
    file.parent.mkdir(parents=True)
    lagged(1).set_eeg_reference(projection=True, verbose="error").save(file)
    rows = [
        ("C3", "EEG", "V", "good"),
        ("C4", "EEG", "V", "bad"),
        ("Cz", "EOG", "V", "good"),
    ]
    table(beside(file, "channels.tsv"), "name type units status", rows)
    call("estimate", file, *PAIR, *SEGMENTS, "--csv", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").verdict[0] != "reliable"


def test_filters_that_differ_in_channels_tsv_are_named(study, tmp_path):
    """C4 alone has a causal low-pass, which adds 5 ms to the true 40."""
    for subject in SUBJECTS:
        values = 1e5 * lagged(int(subject)).get_data()
        values[1] = sosfilt(butter(2, 30, fs=SFREQ, output="sos"), values[1])
        file = record(tmp_path, subject, as_raw(values, NAMES))
        rows = [(n, "EEG", "uV", "n/a", 30 if n == "C4" else 125) for n in NAMES]
        table(
            beside(file, "channels.tsv"), "name type units low_cutoff high_cutoff", rows
        )
    _, text = study(*SEGMENTS)
    assert "cutoff" in text or "filter" in text, text


def test_bipolar_channels_do_not_make_electrodes_tsv_faulty(call, tmp_path):
    file = record(tmp_path, "01", lagged(1, names=("G1-G2", "G2-G3")), kind="ieeg")
    rows = [(f"G{i}", 10 * i, 0, 0, 4) for i in (1, 2, 3)]
    table(file.parent / "sub-01_electrodes.tsv", "name x y z size", rows)
    fields = {"iEEGCoordinateSystem": "ACPC", "iEEGCoordinateUnits": "mm"}
    (file.parent / "sub-01_coordsystem.json").write_text(json.dumps(fields))
    assert "Mend it" not in call("estimate", file, "--method", "adaptive", *SEGMENTS)[1]


# EMG-BIDS (BIDS 1.11; bids-examples emg_*, mne-bids 1489)


def test_study_reads_the_emg_datatype(study, tmp_path):
    for subject in SUBJECTS:
        record(tmp_path, subject, lagged(int(subject)), kind="emg", suffix=".edf")
    status, text = study(*SEGMENTS)
    assert status == 0, text
    assert abs(group(tmp_path).delay_ms - 40) < 2, text


# Positions


@pytest.fixture
def velocity(call, tmp_path):
    """A wave at 1 m/s over 4 by 4 contacts, 2 cm apart. Gives the text and speed."""

    def velocity(kind="ieeg", spaces=("",), per_metre=1000, z=0.0, frame=None):
        rng = np.random.default_rng(0)
        grid = 0.02 * np.array([(x, y) for x in range(4) for y in range(4)]) - 0.03
        names, freqs = [f"G{i}" for i in range(16)], np.fft.rfftfreq(7500, 1 / SFREQ)
        source = np.fft.rfft(rng.standard_normal(7500)) * ((freqs > 5) & (freqs < 30))
        values = np.fft.irfft(source * np.exp(-2j * np.pi * freqs * grid[:, :1]))
        values = values / values.std() + 0.5 * rng.standard_normal(values.shape)
        file = record(tmp_path, "01", as_raw(values, names), kind=kind)
        height = z if z == "n/a" else z * per_metre
        rows = [
            (n, *(per_metre * at), height, 4) for n, at in zip(names, grid, strict=True)
        ]
        key = "iEEG" if kind == "ieeg" else "EEG"
        fields = {f"{key}CoordinateSystem": "Other", f"{key}CoordinateUnits": "mm"}
        for space in spaces:
            table(
                file.parent / f"sub-01{space}_electrodes.tsv", "name x y z size", rows
            )
            own = file.parent / f"sub-01{space}_coordsystem.json"
            (tmp_path / frame if frame else own).write_text(json.dumps(fields))
        out = tmp_path / "out.csv"
        flags = ["velocity", file, *SEGMENTS, "--rng", "0", "--csv", out]
        _, text = call(*flags)
        row = pd.read_csv(out).iloc[0] if out.exists() else None
        reliable = row is not None and row.verdict == "reliable"
        return text.replace(
            str(tmp_path), ""
        ), row.speed_m_per_s if reliable else np.nan

    return velocity


def test_control_positions_in_mm(velocity):
    """The simulation of the next tests is sound."""
    assert velocity()[1] == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("per_metre", [100, 1], ids=["cm", "m"])
def test_scalp_positions_wrongly_called_mm(velocity, per_metre):
    """sccn/EEG-BIDS 230, bids-examples eeg_ds000117: no head is this small."""
    text, speed = velocity("eeg", per_metre=per_metre, z=0.09)
    assert abs(speed - 1) < 0.1 or re.search(r"\bunits?\b", text), f"{speed} m/s"


def test_two_spaces_of_electrodes(velocity):
    """bids-examples ieeg_motorMiller2007, ieeg_epilepsy. Use one, or name both."""
    text, speed = velocity(spaces=("_space-ACPC", "_space-Talairach"))
    assert abs(speed - 1) < 0.1 or "space-ACPC" in text, text


def test_flat_grid_with_z_not_available(velocity):
    """A leniency: BIDS has a z of n/a only with pixels, but a flat grid is clear."""
    text, speed = velocity(z="n/a")
    assert abs(speed - 1) < 0.1, text


def test_a_montage_file_keeps_its_size(call, tmp_path):
    """read_custom_montage rescales to a head of 95 mm unless head_size is None."""
    rng, side = np.random.default_rng(0), np.linspace(-0.02, 0.02, 4)
    x, y = (each.ravel() for each in np.meshgrid(side, side))
    places = 1e3 * np.c_[x, y, np.sqrt(0.065**2 - x**2 - y**2)]  # An infant's head
    names, freqs = [f"E{i}" for i in range(16)], np.fft.rfftfreq(20_000, 1 / 500)
    source = np.fft.rfft(rng.normal(size=20_000)) * (freqs < 60)
    values = np.fft.irfft(source * np.exp(-2j * np.pi * freqs * y[:, None] / 2))
    raw = as_raw(values + 0.2 * rng.normal(size=values.shape), names, 500)
    raw.save(file := tmp_path / "wave_raw.fif")
    rows = [" ".join(map(str, place)) for place in places]
    lines = [
        "UnitPosition\tmm",
        "NumberPositions=\t16",
        "Positions",
        *rows,
        "Labels",
        *names,
    ]
    (cap := tmp_path / "cap.elc").write_text("\n".join(lines) + "\n")
    out = tmp_path / "out.csv"
    call("velocity", file, "--montage", cap, "--duration", "0.5", "--csv", out)
    assert pd.read_csv(out).speed_m_per_s[0] == pytest.approx(2, rel=0.1)


# The study's folder


def test_a_truncated_recording_is_named(study, tmp_path):
    """A quarter of the samples is left, while the sidecar gives the whole duration."""
    for subject in SUBJECTS:
        file = record(tmp_path, subject, lagged(int(subject), 80))
        beside(file, "eeg.json").write_text('{"RecordingDuration": 80}')
    samples = file.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[:60_000])
    assert "RecordingDuration" in study(*SEGMENTS)[1]


def test_the_validator_is_told_to_pass_over_our_files(study, tmp_path):
    """Without a .bidsignore it rejects ten of the eleven."""
    for subject in SUBJECTS:
        record(tmp_path, subject, lagged(int(subject)))
    study(*SEGMENTS)
    assert (tmp_path / "out/.bidsignore").is_file()


def test_another_dataset_does_not_replace_the_results_of_a_study(study, tmp_path):
    """Without --overwrite."""
    for subject in ("01", "02", "03"):
        record(tmp_path, subject, lagged(int(subject)))
    study(*SEGMENTS)
    for subject in SUBJECTS:
        record(tmp_path / "other", subject, lagged(int(subject), samples=20))
    study(*SEGMENTS, root="other/bids")
    kept = mne_tde.read_delays(tmp_path / "out/sub-01/sub-01_delays.nc")
    assert kept.delay[0] == pytest.approx(0.04)


def test_overwrite_spares_the_users_own_files(study, tmp_path):
    both(tmp_path)
    study(*SEGMENTS)
    (own := tmp_path / "out/sub-01/sub-01_delays.png").write_text("my figure")
    study("--duration", "0.5", "--overwrite")
    assert own.exists()


def test_overwrite_with_a_mistyped_setting_loses_no_result(study, tmp_path):
    both(tmp_path)
    study(*SEGMENTS)
    assert study("--duration", "500", "--overwrite")[0] != 0
    assert used(tmp_path) == 40
