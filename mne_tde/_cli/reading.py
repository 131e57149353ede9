"""Opening the user's recording, and finding its events."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._checks import listing, suggest
from .console import UserError


def open_recording(path: Path) -> Any:
    """Open a file as Raw or else as Epochs, leaving the samples on disk if possible."""
    if not path.exists():
        nearby = path.parent.iterdir() if path.parent.is_dir() else ()
        hint = suggest(path.name, (file.name for file in nearby)) or " Check the path."
        raise UserError(f"There is no file {path}.{hint}")
    header = path.with_suffix(".vhdr") if path.suffix in (".eeg", ".vmrk") else None
    if header and header.exists():
        raise UserError(f"{path} is part of a BrainVision recording. Give {header}.")
    errors = []
    for read in _readers(path):
        try:
            data = read(path)
            _read_the_end(data)
        # The readers fail in every possible way on a damaged file.
        except Exception as error:
            errors.append(error)
        else:
            return data
    # These come from deep in a reader, in words that mean nothing to a user.
    obscure = isinstance(errors[0], AttributeError | LookupError | AssertionError)
    cause = (
        "its contents are not as expected" if obscure else str(errors[0]).strip(" .")
    )
    raise UserError(
        f"Cannot read {path} as Raw or Epochs ({cause}). Check that it is a complete "
        "recording, in a format that MNE reads."
    ) from errors[0]


def _readers(path: Path) -> list[Callable[[Path], Any]]:
    """List the readers to try, the likeliest first."""
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")):
        readers = [mne.io.read_raw, partial(mne.read_epochs, preload=False)]
        return readers[::-1] if "epo.fif" in name else readers
    if name.endswith(".set"):
        return [mne.io.read_raw, mne.read_epochs_eeglab]
    if name.endswith(".mat"):
        fieldtrip = mne.io.read_raw_fieldtrip, mne.read_epochs_fieldtrip
        return [partial(read, info=None) for read in fieldtrip]
    return [mne.io.read_raw]


def _read_the_end(data: Any) -> None:
    """Fail now on a file that was cut short, while the cause is still plain."""
    if isinstance(data, mne.io.BaseRaw):
        data.get_data([0], start=data.n_times - 1)
    elif len(data.events):
        data[-1].get_data([0])


def data_files(data: Any) -> list[Path]:
    """Name the files that hold the samples, which can differ from the one given."""
    names = getattr(data, "filenames", None) or [getattr(data, "filename", None)]
    return [Path(name) for name in names if name]


def select_events(
    data: Any, names: list[str] | None, stim_channel: str | None
) -> tuple[Any, Any]:
    """Return the data and the events to pass to estimate_delays."""
    if isinstance(data, mne.BaseEpochs):
        if stim_channel is not None:
            raise UserError(
                "--stim-channel is for continuous data, but the file holds epochs. "
                "Leave it out; --events chooses conditions."
            )
        return (_conditions(data, names) if names else data), None
    if stim_channel is not None:
        return data, _stim_events(data, stim_channel, names)
    stim_channels = [data.ch_names[i] for i in mne.pick_types(data.info, stim=True)]
    missing = [name for name in names or [] if name not in data.annotations.description]
    if missing and missing[0].isdecimal() and stim_channels:
        raise UserError(
            f"--events {missing[0]} names no annotation. For a trigger code, add "
            f"--stim-channel with one of {listing(stim_channels)}."
        )
    return data, names


def _conditions(epochs: mne.BaseEpochs, names: list[str]) -> mne.BaseEpochs:
    # MNE's selection passes over an unknown name as long as another one matches.
    for name in names:
        try:
            mne.event.match_event_names(epochs.event_id, [name])
        except KeyError:
            raise UserError(
                f"--events {name!r} is no condition of these epochs. Choose from "
                f"{listing(epochs.event_id, 30)}."
            ) from None
    return epochs[mne.event.match_event_names(epochs.event_id, names)]


def _stim_events(
    raw: mne.io.BaseRaw, channel: str, codes: list[str] | None
) -> np.ndarray:
    if channel not in raw.ch_names:
        hint = suggest(channel, raw.ch_names) or f" It has {listing(raw.ch_names)}."
        raise UserError(f"--stim-channel {channel!r} is not in the recording.{hint}")
    events = mne.find_events(raw, channel, shortest_event=1, initial_event=False)
    present = [str(code) for code in np.unique(events[:, 2])]
    if not present:
        raise UserError(
            f"--stim-channel {channel!r} has no events. Choose the trigger channel, or "
            "use --events for annotations."
        )
    if missing := [code for code in codes or [] if code not in present]:
        raise UserError(
            f"--events {missing[0]!r} is no code on {channel!r}. Choose from "
            f"{listing(map(int, present), 30)}."
        )
    return events[np.isin(events[:, 2], [int(code) for code in codes or present])]
