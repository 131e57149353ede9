"""What a BIDS dataset says of a recording in the files beside it.

mne-bids finds the sidecars and names the events. Its ``read_raw_bids`` is not used: it
drops the seams and bad spans that only the recording has, fails on a participants.tsv
from a spreadsheet, and can put lock files into the dataset.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._utils.checks import listing
from .._utils.messages import warn
from .console import UserError
from .positions import METRES, read_positions
from .tables import plain, read_table, value_of

DATATYPES = ("eeg", "meg", "ieeg")
INSTALL = 'pip install "mne-tde[bids]"'
KINDS = ("channels", "events", "description", "electrodes")
_TYPES = {
    **{kind: kind for kind in ("eeg", "ecog", "seeg", "dbs", "emg", "ecg", "eog")},
    **{"heog": "eog", "veog": "eog", "trig": "stim", "resp": "resp", "gsr": "gsr"},
    "temp": "temperature",
}
# Their x points to the nose and their y to the left; in MNE, to the right and the nose.
_NOSE_FIRST = ("CTF", "4DBti", "KitYokogawa", "EEGLAB", "EEGLAB-HJ")


def recording_in_bids(path: Path) -> Path | None:
    """Give the recording's own name in a dataset, if it lies in one."""
    # Not resolved, since DataLad's files are links into a store.
    path = Path(os.path.abspath(path))
    for each in (path, path.parent):  # A BTi run is a file in the recording's folder.
        parts = each.name.partition(".")[0].split("_")
        folders = [folder.name for folder in each.parents][:3]
        named = parts[0].startswith("sub-") and parts[0] in folders[1:]
        if named and parts[-1] == folders[0] and parts[-1] in DATATYPES:
            return each
    return None


def heed_what_can_be(data: Any, path: Path) -> list[Path]:
    """Apply the sidecars of any file, warn of those that fail, and list the others."""
    if (recording := recording_in_bids(path)) is None:
        return []
    try:
        import mne_bids  # noqa: F401
    except ImportError:
        warn(
            f"{path} is in a BIDS dataset, but its sidecars were not read, so bad "
            "channels, channel types, events and positions may be missing or wrong. "
            f"To read them: {INSTALL}"
        )
        return []
    used = []
    for kind in KINDS:
        try:
            used += heed(data, recording, [kind])
        except UserError as error:
            warn(f"{error} The recording is used without this sidecar.")
    return used


def heed(data: Any, recording: Path, kinds: Iterable[str]) -> list[Path]:
    """Apply these kinds of sidecar to the data in place, and list their files."""
    used = []
    for kind in kinds:
        apply, suffix, extension = {
            "channels": (_heed_channels, "channels", ".tsv"),
            "events": (_heed_events, "events", ".tsv"),
            "description": (_heed_description, recording.parent.name, ".json"),
            "electrodes": (_heed_electrodes, "electrodes", ".tsv"),
        }[kind]
        file = None
        try:
            if file := _find(recording, suffix, extension):
                apply(data, file)
                used.append(file)
            elif kind == "channels":
                warn(
                    "There is no channels.tsv, so the channels' types and which are "
                    "bad are as the recording's file says."
                )
        except UserError:
            raise
        # The readers fail in every possible way on a damaged file.
        except Exception as error:
            name = file or f"the {suffix}{extension} of {recording.name}"
            cause = str(error).partition("\n\nThe search")[0].strip(" .")
            raise UserError(f"Cannot read {name} ({cause}). Mend it.") from error
    return used


def _find(recording: Path, suffix: str, extension: str) -> Path | None:
    from mne_bids import get_bids_path_from_fname

    path = get_bids_path_from_fname(recording, check=False)
    try:
        return Path(path.find_matching_sidecar(suffix, extension))
    except RuntimeError as error:
        if str(error).startswith("Did not find"):  # Or else it found several.
            return None
        raise


def _heed_channels(data: Any, file: Path) -> None:
    table = read_table(file, lambda cells: "name" in map(plain, cells), "'name'")
    name, kind, status = table.column("name"), table.find("type"), table.find("status")
    own = {" ".join(channel.split()): channel for channel in data.ch_names}
    known = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    types, bads, strangers = {}, set(data.info["bads"]), []
    for row, cells in table.rows:
        state = "" if status is None else value_of(cells[status]).casefold()
        if status is not None and state not in ("", "good", "bad"):
            raise table.error(row, status, f"{cells[status]!r} must be good or bad.")
        if (channel := own.pop(cells[name], None)) is None:
            strangers.append(cells[name])
            continue
        if state:
            (bads.add if state == "bad" else bads.discard)(channel)
        stated = "" if kind is None else value_of(cells[kind]).casefold()
        # The recording knows more of its MEG coils than the table does.
        if stated and not stated.startswith(("meg", "hlu")):
            types[channel] = _TYPES.get(stated, "misc")
    # A reader may add a trigger channel of its own.
    unlisted = [channel for channel in own.values() if known[channel] != "stim"]
    if strangers and unlisted:
        raise UserError(
            f"{file} names {listing(strangers, 4)}, but the recording has "
            f"{listing(unlisted, 4)}. Spell the channels as the recording does."
        )
    if unlisted:
        warn(f"{file.name} does not list {listing(unlisted)}; they are used as stored.")
    changed = {key: new for key, new in types.items() if new != known[key]}
    data.set_channel_types(changed, on_unit_change="ignore")
    data.info["bads"] = [channel for channel in data.ch_names if channel in bads]


def _heed_events(data: Any, file: Path) -> None:
    """Add the events. They replace the recording's annotations of the same name."""
    from mne_bids import events_file_to_annotation_kwargs

    if not isinstance(data, mne.io.BaseRaw):
        return
    events = events_file_to_annotation_kwargs(file)
    names, notes = [str(name) for name in events["description"]], data.annotations
    onsets = data.first_time + np.asarray(events["onset"], dtype=float)
    durations = np.nan_to_num(np.asarray(events["duration"], dtype=float))
    # mne-bids turns a type with several values into type/value.
    taken = {*names, *(name.partition("/")[0] for name in names)}
    notes.delete([i for i, name in enumerate(notes.description) if name in taken])
    notes.append(onsets, durations, names)


def _heed_description(data: Any, file: Path) -> None:
    fields = json.loads(file.read_text("utf-8-sig"))
    if fields.get("RecordingType") == "epoched" and isinstance(data, mne.io.BaseRaw):
        # The file holds trials end to end.
        sfreq, length = data.info["sfreq"], fields.get("EpochLength")
        if not isinstance(length, int | float) or length * sfreq < 1:
            raise ValueError("an epoched recording needs its EpochLength")
        stride = round(length * sfreq)
        if data.n_times % stride and not data.n_times % (stride + 1):
            stride += 1  # It was counted from the first sample to the last.
        seams = data.first_time + np.arange(stride, data.n_times, stride) / sfreq
        data.annotations.append(seams, np.zeros(len(seams)), ["boundary"] * len(seams))


def _heed_electrodes(data: Any, file: Path) -> None:
    frame = file.with_name(file.name.replace("electrodes.tsv", "coordsystem.json"))
    fields = json.loads(frame.read_text("utf-8-sig"))
    prefix = "iEEG" if "iEEGCoordinateUnits" in fields else "EEG"
    system = fields.get(f"{prefix}CoordinateSystem")
    # The recording's own are in the frame of its MEG, and at least in a known one.
    unknown = prefix == "EEG" and system not in ("CapTrak", *_NOSE_FIRST)
    if ("meg" in data or unknown) and data.get_montage() is not None:
        return
    if (unit := fields.get(f"{prefix}CoordinateUnits")) not in METRES:
        raise UserError(f"{frame} gives the positions no unit such as mm. Add it.")
    positions = read_positions(file, unit)
    if system in _NOSE_FIRST:
        positions = {
            name: np.array([-y, x, z]) for name, (x, y, z) in positions.items()
        }
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    placed = {
        name: positions[name]
        for name, kind in kinds
        if name in positions and kind in ("eeg", "ecog", "seeg", "dbs")
    }
    if not placed:
        raise UserError(f"{file} names none of the recording's electrodes. Mend it.")
    montage = mne.channels.make_dig_montage(placed, coord_frame="head")
    data.set_montage(montage, on_missing="ignore")
