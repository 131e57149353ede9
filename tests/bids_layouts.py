"""Small simulated BIDS datasets, written file by file as people write them."""

import mne
import numpy as np
import pandas as pd

import mne_tde

SFREQ = 250.0
SUBJECTS = ("01", "02")
NAMES = ("C3", "C4", "Cz")
PAIR = ("--seeds", "C3", "--targets", "C4", "--method", "adaptive", "--rng", "0")
SEGMENTS = ("--duration", "1")
WINDOW = ("--tmin", "0", "--tmax", "0.8")


def as_raw(values, names, sfreq=SFREQ):
    info = mne.create_info(list(names), sfreq, "eeg")
    return mne.io.RawArray(1e-5 * values, info, verbose="error")


def lagged(seed, seconds=40, samples=10, names=("C3", "C4", "Cz")):
    """The second channel follows the first, by 40 ms unless told otherwise."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((len(names), int(seconds * SFREQ)))
    source = 2 * rng.standard_normal(values.shape[1])
    values[:2] += [source, np.roll(source, samples)]
    return as_raw(values, names)


def bump(times, centre, width):
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def table(path, header, rows):
    lines = ["\t".join(map(str, row)) for row in [header.split(), *rows]]
    path.write_text("\n".join(lines) + "\n", "utf-8")


def both(tmp_path, **options):
    return [record(tmp_path, each, lagged(int(each)), **options) for each in SUBJECTS]


def beside(file, ending):
    return file.with_name(f"{file.name.rpartition('_')[0]}_{ending}")


def record(tmp_path, subject, raw, parts="task-a", kind="eeg", suffix=".vhdr"):
    """Write a recording and its channels.tsv into tmp_path/bids."""
    root = tmp_path / "bids"
    file = root / f"sub-{subject}" / kind / f"sub-{subject}_{parts}_{kind}{suffix}"
    file.parent.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text(
        '{"Name":"x","BIDSVersion":"1.11.0"}'
    )
    mne.export.export_raw(file, raw, overwrite=True, verbose="error")
    stated = {"eeg": "EEG", "ieeg": "ECOG", "emg": "EMG"}[kind]
    rows = [(name, stated, "uV") for name in raw.ch_names]
    table(beside(file, "channels.tsv"), "name type units", rows)
    return file


def used(tmp_path):
    return mne_tde.read_delays(tmp_path / "out/sub-01/sub-01_delays.nc").n_epochs_used


def group(tmp_path):
    return pd.read_csv(tmp_path / "out/group.tsv", sep="\t").iloc[0]
