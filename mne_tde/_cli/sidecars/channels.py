"""channels.tsv: the channels' types, which are bad, and their filters."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._utils.checks import listing
from ..._utils.messages import warn
from ..names import match_names
from ..tables import Table, as_number, is_number, plain, read_table, value_of

_TYPES = {
    **{kind: kind for kind in ("eeg", "ecog", "seeg", "dbs", "emg", "ecg", "eog")},
    **{"heog": "eog", "veog": "eog", "trig": "stim", "resp": "resp", "gsr": "gsr"},
    "temp": "temperature",
}
# The other types of BIDS, which MNE calls misc, and those that the recording knows best
_OTHERS = re.compile(
    "misc|other|ref|ppg|audio|pd|eyegaze|pupil|sysclock|adc|dac|fiterr"
)
_OF_MEG = ("meg", "hlu")
_FILTERS = ("low_cutoff", "high_cutoff", "notch")
_COLUMNS = ("type", "status", "group", "signal_electrode", "reference", *_FILTERS)


@dataclass
class Channels:
    """The table's cells by channel and column, and each fault's channels."""

    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    faults: dict[str, list[str]] = field(default_factory=dict)

    def stated(self, channel: str, column: str) -> str:
        """Give a cell, or '' if the table does not have it."""
        return self.cells.get(channel, {}).get(column, "")

    def warn_of_filters(self, sets: list[list[str]], sfreq: float) -> None:
        """Warn if channels that are compared were filtered differently."""
        for column in _FILTERS:
            for names in sets:
                by_setting = {
                    _frequencies(self.stated(name, column), sfreq): name
                    for name in names[::-1]
                    if name in self.cells
                }
                if len(by_setting) > 1:
                    a, b = (
                        f"{name!r} has {self.stated(name, column) or 'n/a'}"
                        for name in sorted(by_setting.values(), key=names.index)[:2]
                    )
                    warn(
                        f"The channels' filters differ: as {column} in channels.tsv, "
                        f"{a} and {b}. Unless they had zero phase, that adds to the "
                        "delay. Keep --fmin and --fmax well away from these edges."
                    )
                    break


def _frequencies(cell: str, sfreq: float) -> frozenset[float]:
    """List the edges that filter anything: n/a, DC, 0 and half the rate do not."""
    numbers = [cell] if is_number(cell) else re.findall(r"\d+\.?\d*", cell)
    return frozenset(hz for hz in map(as_number, numbers) if 0 < hz < sfreq / 2)


def apply_channels(data: Any, file: Path) -> Channels:
    """Set the types and the bad marks. A faulty row affects only its own channel."""
    table = read_table(
        file, lambda cells: "name" in map(plain, cells), "'name'", every_row=True
    )
    columns = {key: at for key in _COLUMNS if (at := table.find(key)) is not None}
    owners, found = _owners(table, data.ch_names), Channels()
    marks: dict[str, bool] = {}
    doubtful: dict[str, str] = {}
    for (row, cells), channel in zip(table.rows, owners, strict=True):
        if channel is None:
            continue
        stated = {key: value_of(cells[at]) for key, at in columns.items()}
        status = plain(stated.get("status", "")) or stated.get("status", "")
        if row in table.misfits:
            doubtful[channel] = table.misfits[row]
        elif status not in ("", "good", "bad") or (
            not status and "status" in columns and _says_bad(cells)
        ):
            problem = f"{cells[columns['status']]!r} must be good or bad."
            doubtful[channel] = str(table.error(row, columns["status"], problem))
        else:
            found.cells[channel] = stated
            if status:
                marks[channel] = marks.get(channel, False) or status == "bad"
    if doubtful:
        first = next(iter(doubtful.values()))
        fault = f"{first} Until then, {listing(doubtful, 4)} cannot count as good."
        found.faults[fault] = list(doubtful)
    unsure = [*doubtful, *_unlisted(data, table, owners, found)]
    marks = dict.fromkeys(data.info["bads"], True) | marks | dict.fromkeys(unsure, True)
    data.info["bads"] = [name for name in data.ch_names if marks.get(name)]
    _set_types(data, found)
    return found


def _says_bad(cells: list[str]) -> bool:
    return "bad" in map(plain, cells)


def _owners(table: Table, channels: list[str]) -> list[str | None]:
    """Give each row's channel, if the recording has it."""
    column = table.column("name")
    own = {" ".join(channel.split()): channel for channel in channels}
    labels, seen = [], Counter[str]()
    for _, cells in table.rows:
        label = cells[column]
        numbered = f"{label}-{seen[label]}"  # As MNE renames labels that are repeated
        seen[label] += 1
        labels.append(numbered if label not in own and numbered in own else label)
    respelt = match_names(
        [name for name in own if name not in labels],
        [label for label in labels if label not in own],
    )
    counts = Counter(respelt.values())
    own |= {label: own[name] for name, label in respelt.items() if counts[label] == 1}
    return [own.get(label) for label in labels]


def _unlisted(
    data: Any, table: Table, owners: list[str | None], found: Channels
) -> list[str]:
    """Report the channels without a row, and give those that may be marked bad."""
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    # A reader may add a trigger channel of its own.
    unlisted = [name for name, kind in kinds if name not in owners and kind != "stim"]
    rows = zip(table.rows, owners, strict=True)
    strangers = [cells for (_, cells), owner in rows if owner is None]
    if not unlisted:
        return []
    if not strangers:
        name = table.path.name
        warn(f"{name} does not list {listing(unlisted)}; they are used as stored.")
        return []
    names = [cells[table.column("name")] for cells in strangers]
    any_bad = any(map(_says_bad, strangers))
    fault = (
        f"{table.path} names {listing(names, 4)}, but the recording has "
        f"{listing(unlisted, 4)}. Spell the channels as the recording does."
        + " Until then, those cannot count as good, as one is marked bad."
        * any_bad
    )
    found.faults[fault] = unlisted
    return unlisted * any_bad


def _set_types(data: Any, found: Channels) -> None:
    changed, unknown = {}, set()
    for name, known in zip(data.ch_names, data.get_channel_types(), strict=True):
        stated = plain(found.stated(name, "type"))
        is_news = stated and not stated.startswith(_OF_MEG)
        if is_news and (kind := _TYPES.get(stated, "misc")) != known:
            changed[name] = kind
            if kind == "misc" and not _OTHERS.fullmatch(stated):
                unknown.add(found.stated(name, "type"))
    if unknown:
        warn(
            f"In channels.tsv, the type {listing(sorted(unknown))} is not known. Such "
            "channels are used only if you name them."
        )
    if changed:
        # MNE keeps the types of a projector's channels. Each projector is applied
        # already, or else never will be.
        data.info["projs"].clear()
        data.set_channel_types(changed, on_unit_change="ignore")
