"""Which of MNE's readers opens a file, and with which options."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne

from .._utils.checks import listing
from .console import UserError

# What mne.io.read_raw does not know, or gives an option that its reader lacks. Where it
# tries two readers, it hides why they failed.
_BY_SUFFIX = {
    ".asc": ["eyelink"],
    ".bin": ["artemis123", "fil"],
    ".csv": ["hitachi"],
    ".dat": ["curry", "bci2k"],
    ".raw": ["egi"],
    **{f".ns{number}": ["nsx"] for number in range(1, 7)},
}
_BRAINVISION_PARTS = (".eeg", ".dat", ".vmrk")


@dataclass(frozen=True)
class Reader:
    """A function of MNE, and the options that the user's own can replace."""

    read: Callable[..., Any]
    path: Path
    options: dict[str, Any] = field(default_factory=dict)


def require_fetched(files: Iterable[Path]) -> None:
    """Refuse a link without its file, as DataLad leaves one until it is fetched."""
    for file in files:
        if file.is_symlink() and not file.exists():
            raise UserError(f"{file.name} is a link to a missing file. Fetch the data.")


def readers_for(path: Path, given: dict[str, Any]) -> list[Reader]:
    """List the readers to try, the likeliest first."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if path.is_dir():
        return [_folder_reader(path)]
    if suffix in _BRAINVISION_PARTS and (header := path.with_suffix(".vhdr")).exists():
        raise UserError(f"{path} is part of a BrainVision recording. Give {header}.")
    if suffix == ".ncs":
        raise UserError(
            f"{path} is one channel of a Neuralynx recording. Give its folder."
        )
    if name.endswith((".fif", ".fif.gz")):
        readers = [
            Reader(mne.io.read_raw_fif, path, {"allow_maxshield": True}),
            # By default, it would apply the projectors that were saved as pending.
            Reader(mne.read_epochs, path, {"preload": False, "proj": False}),
        ]
        return readers[::-1] if "epo.fif" in name else readers
    if suffix == ".set":
        eeglab = mne.io.read_raw_eeglab, mne.read_epochs_eeglab
        return [Reader(read, path) for read in eeglab]
    if suffix == ".mat":
        options = {"info": None, "data_name": given.get("data_name") or _variable(path)}
        fieldtrip = mne.io.read_raw_fieldtrip, mne.read_epochs_fieldtrip
        return [Reader(read, path, options) for read in fieldtrip]
    if suffix == ".cnt":
        # Two formats share the suffix, and ANT's library crashes on the other one.
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        return [Reader(mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt, path)]
    if suffix == ".data":
        return [Reader(mne.io.read_raw_nicolet, path, {"ch_type": "eeg"})]
    if suffix in _BY_SUFFIX:
        names = _BY_SUFFIX[suffix]
        return [Reader(getattr(mne.io, f"read_raw_{name}"), path) for name in names]
    if _is_bti(path):
        return [_bti_reader(path)]
    return [Reader(mne.io.read_raw, path)]


def _folder_reader(folder: Path) -> Reader:
    files = sorted(folder.iterdir())
    suffixes = {file.suffix.lower() for file in files}
    if ".ncs" in suffixes:
        return Reader(mne.io.read_raw_neuralynx, folder)
    if suffixes & {".wl1", ".nosatflags_wl1"}:
        return Reader(mne.io.read_raw_nirx, folder)
    if runs := [file for file in files if _is_bti(file)]:
        if len(runs) > 1:
            names = listing(run.name for run in runs)
            raise UserError(f"{folder} holds several BTi runs. Give one of {names}.")
        return _bti_reader(runs[0])
    if folder.suffix.lower() not in (".ds", ".mff", ".mefd"):
        raise UserError(
            f"{folder} is a folder, and not one of CTF, EGI, MEF, BTi, Neuralynx or "
            "NIRx. Give the recording's file."
        )
    return Reader(mne.io.read_raw, folder)


def _is_bti(path: Path) -> bool:
    """Know a run by its name, such as c,rfDC or sub-01_meg.pdf, and its companion."""
    named = path.name[1:2] == "," or "pdf" in path.name.lower().replace(".", "_").split(
        "_"
    )
    return named and path.with_name("config").is_file()


def _bti_reader(path: Path) -> Reader:
    # MNE would prefer files of these names in the working folder.
    config, shape = (path.absolute().with_name(name) for name in ("config", "hs_file"))
    options = {
        "config_fname": config,
        "head_shape_fname": shape if shape.exists() else None,
    }
    return Reader(mne.io.read_raw_bti, path, options)


def _variable(path: Path) -> str:
    """Name the FieldTrip structure in a MATLAB file."""
    structures = _structures(path)
    if "data" in structures or len(structures) == 1:
        return "data" if "data" in structures else structures[0]
    if not structures:
        raise UserError(
            f"{path} holds no FieldTrip structure. Load it in Python, and pass the "
            "array to mne_tde.estimate_delays."
        )
    raise UserError(
        f"{path} holds several structures, {listing(structures)}. Choose one, as in "
        f"--read-option data_name={structures[0]}."
    )


def _structures(path: Path) -> list[str]:
    from scipy.io import whosmat

    try:
        kinds = {name: kind for name, _, kind in whosmat(path)}
    except NotImplementedError:  # From version 7.3 on, the file is HDF5.
        import h5py

        with h5py.File(path) as file:
            kinds = {
                name: bytes(item.attrs.get("MATLAB_class", b"")).decode()
                for name, item in file.items()
            }
    # MATLAB users keep the settings beside the data.
    return [name for name, kind in kinds.items() if kind == "struct" and name != "cfg"]
