"""A run's events as rows, whether from a table, markers, triggers or epochs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._input.edf import headers_of
from .._input.timeline import Timeline, timeline_of
from .._utils.messages import warn
from .console import UserError, tell
from .tables import Table, plain
from .triggers import stim_events

# Sidecars round a recording's length, and EDF keeps whole records of about a second.
ROUNDING_SECONDS = 1.0


@dataclass(frozen=True)
class Events:
    """Each event's row of a table, which may have no columns, and what it means."""

    table: Table
    kinds: list[str]
    onsets: np.ndarray  # In seconds from the first sample; NaN if unknown
    durations: np.ndarray
    paused: np.ndarray  # Whether each starts while nothing was recorded
    marks: list[str]  # Each one's name as a bad span or a seam, or else ''

    @classmethod
    def of(
        cls, table: Table, kinds: list[str], onsets: Any, durations: Any
    ) -> "Events":
        """Make events of which none is paused or a mark."""
        onsets, durations = np.array(onsets, float), np.array(durations, float)
        paused, marks = np.zeros(len(kinds), dtype=bool), [""] * len(kinds)
        return cls(table, kinds, onsets, durations, paused, marks)

    @property
    def source(self) -> str:
        """The name of the file that they are from."""
        return self.table.path.name

    def column(self, name: str) -> list[str] | None:
        """Give a column's cells, if there is such a column."""
        at = self.table.find(name)
        return None if at is None else [cells[at] for _, cells in self.table.rows]

    def has_status_bad(self) -> np.ndarray:
        """Tell which rows are marked as spoilt."""
        cells = self.column("status") or [""] * len(self.kinds)
        return np.array([plain(cell) == "bad" for cell in cells], dtype=bool)

    def within(
        self, raw: mne.io.BaseRaw, rows: np.ndarray, spans: np.ndarray
    ) -> np.ndarray:
        """Keep those of some rows that lie in the data, and tell of the others.

        The ``spans`` among them last for their duration, and the rest are instants.
        """
        seconds = raw.n_times / raw.info["sfreq"]
        lengths = np.where(spans, np.nan_to_num(self.durations), 0)
        unknown, late = rows & np.isnan(self.onsets), rows & (self.onsets > seconds)
        early = rows & (self.onsets + lengths < 0)
        unit = "Times must be in seconds from the first sample"
        if unknown.any():
            warn(
                f"{unknown.sum()} row(s) of {self.source} have no onset, and no effect."
            )
        if late.any():
            warn(
                f"{late.sum()} onset(s) in {self.source}, up to "
                f"{self.onsets[late].max():g}, lie after the recording's end at "
                f"{seconds:g} s. {unit}; if they are not, the others are wrong too."
            )
        kept = rows & ~(unknown | late | early)
        if (kept & (self.onsets + lengths > seconds + ROUNDING_SECONDS)).any():
            warn(
                f"A duration in {self.source} reaches past the recording's end at "
                f"{seconds:g} s. {unit}, and durations in seconds too."
            )
        if early.any():  # BIDS allows them.
            tell(f"{early.sum()} event(s) of {self.source} precede the recording")
        return kept


def placed_annotations(raw: mne.io.BaseRaw) -> Timeline:
    """Place the annotations on the samples, with those that MNE omits after a pause."""
    try:
        return timeline_of(raw, headers_of(raw))
    except ValueError as error:
        raise UserError(str(error)) from error


def of_markers(raw: mne.io.BaseRaw, name: str) -> Events:
    """Take the recording's own annotations."""
    line = placed_annotations(raw)
    table, onsets = _no_columns(name, len(line.onsets)), line.onsets - raw.first_time
    events = Events.of(table, line.descriptions, onsets, line.durations)
    events.paused[:] = line.paused
    return events


def of_triggers(raw: mne.io.BaseRaw, name: str, channel: str) -> Events:
    """Take the codes of a trigger channel."""
    samples, _, codes = stim_events(raw, channel, None).T
    onsets = (samples - raw.first_samp) / raw.info["sfreq"]
    table = _no_columns(name, len(codes))
    return Events.of(table, [str(code) for code in codes], onsets, 0 * onsets)


def of_epochs(epochs: mne.BaseEpochs, name: str) -> Events:
    """Take each epoch's condition and its metadata."""
    names = {code: kind for kind, code in epochs.event_id.items()}
    kinds = [names.get(code, str(code)) for code in epochs.events[:, 2]]
    table, frame = _no_columns(name, len(kinds)), epochs.metadata
    if frame is not None:
        cells = frame.astype(object).where(frame.notna(), "n/a").map(str)
        rows = list(enumerate(cells.to_numpy().tolist(), 1))
        table = Table(Path(name), "\t", [str(column) for column in frame], rows)
    return Events.of(table, kinds, *np.zeros((2, len(kinds))))


def kinds_at_time_zero(epochs: mne.BaseEpochs) -> list[list[str]] | None:
    """List the events at each epoch's time zero, if the epochs are EEGLAB's.

    MNE names such an epoch by all events in it, as in standard/target.
    """
    is_eeglab = str(epochs.filename).lower().endswith(".set")
    if not (is_eeglab and any("/" in name for name in epochs.event_id)):
        return None
    notes, sfreq = mne.read_annotations(epochs.filename), epochs.info["sfreq"]
    # EEGLAB counts latencies in the epochs laid end to end, in fractions of samples.
    places = (notes.onset + epochs.tmin) * sfreq
    numbers = np.rint(places / len(epochs.times)).astype(int)
    at_zero = np.abs(places - numbers * len(epochs.times)) < 1
    kinds = [str(name) for name in notes.description]
    return [
        [kinds[at] for at in np.flatnonzero(at_zero & (numbers == number))]
        for number in epochs.selection
    ]


def _no_columns(name: str, n_rows: int) -> Table:
    return Table(Path(name), "\t", [], [(row + 1, []) for row in range(n_rows)])
