"""Which events meet a condition, over all runs of a participant.

The runs are taken together, so that a name means the same in each.
"""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from .._utils.checks import listing, suggest
from .._utils.messages import warn
from .conditions import Condition, spell_where
from .console import UserError
from .events import Events
from .tables import as_number, is_number, label_of, plain

# Columns whose values usually mean different responses, under one trial type
_DISTINCT = re.compile(
    r"value|(.*stim.*)?sites?|.*stim.*(current|intensity|electrodes?)"
)
_TRUTH = {"true": "1", "false": "0"}

Masks = list[np.ndarray]  # For each run, whether each of its events is taken


class NoEventError(UserError):
    """No run has an event of the kind that was named."""

    def __init__(self, name: str, present: list[str]) -> None:
        super().__init__(
            f"There is no event {name!r}.{suggest(name, present)} The events are "
            f"{listing(present, 30) or 'none'}."
        )
        self.name = name


def of_kinds(runs: list[Events], condition: Condition) -> Masks:
    """Find the events of a condition's kinds.

    A name is a kind, or kind/value. If no event has it, stim stands for stim/left too.
    Without kinds, it is all events but the bad spans and seams that it does not name.
    """
    if not (names := condition.kinds):
        return [_among(run.marks, {"", *condition.values}) for run in runs]
    valued = [_with_values(run) for run in runs]
    kinds = {kind for run in runs for kind in run.kinds if kind}
    present = kinds.union(*valued) - {""}
    taken: set[str] = set()
    for name in names:
        found = _spellings(name, present) or {
            each for each in kinds if each.startswith(f"{name}/")
        }
        if not found:
            own = {each for each in present if each.startswith(name.partition("/")[0])}
            raise NoEventError(name, sorted(kinds | (own if "/" in name else set())))
        taken |= found
    return [
        _among(run.kinds, taken) | _among(own, taken)
        for run, own in zip(runs, valued, strict=True)
    ]


def _with_values(run: Events) -> list[str]:
    """Name each event kind/value, as mne-bids does where a kind has several."""
    if (values := run.column("value")) is None:
        return run.kinds
    return [
        kind and f"{kind}/{label_of(value) or 'na'}"
        for kind, value in zip(run.kinds, values, strict=True)
    ]


def narrowed(runs: list[Events], masks: Masks, condition: Condition) -> Masks:
    """Keep the events that have the condition's values, and are not marked bad."""
    for column, values in condition.where.items():
        cells = _column(runs, column)
        present = _present(cells, masks)
        taken: set[str] = set()
        for value in values:
            taken |= (found := _spellings(value, present))
            if not found:
                message = (
                    f"None of the chosen events has {spell_where({column: [value]})}."
                    f"{suggest(value, present)} They have {listing(sorted(present))}."
                )
                if not any(_spellings(other, present) for other in values):
                    raise UserError(message)
                warn(message)
        if "n/a" not in taken:
            _warn_of_empty_cells(runs, masks, column)
        masks = [m & _among(own, taken) for m, own in zip(masks, cells, strict=True)]
    named = {plain(column) for column in condition.where}
    if "status" not in named:
        masks = [_sound(run, mask) for run, mask in zip(runs, masks, strict=True)]
    _warn_of_pooling(runs, masks, condition, named)
    return masks


def _column(runs: list[Events], name: str) -> list[list[str | None]]:
    """Give a column's cells in each run; a run that lacks the column has None."""
    found = [run.column(name) for run in runs]
    if all(cells is None for cells in found):
        if runs[0].table.header:
            runs[0].table.column(name)  # Raises, and lists the columns.
        raise UserError(
            f"The events of {runs[0].source} have no column {name!r}, nor any other. "
            "Columns come from an events.tsv, or from the metadata of epochs."
        )
    for run, cells in zip(runs, found, strict=True):
        if cells is None:
            warn(f"{run.source} has no column {name!r}, so its events are not used.")
    return [
        [None] * len(run.kinds) if cells is None else [c or "n/a" for c in cells]
        for run, cells in zip(runs, found, strict=True)
    ]


def _warn_of_empty_cells(runs: list[Events], masks: Masks, column: str) -> None:
    """Tell of cells without even n/a, as in a row that is one cell short."""
    for run, mask in zip(runs, masks, strict=True):
        cells = run.column(column)
        if cells is not None and (count := (mask & _among(cells, {""})).sum()):
            warn(
                f"{count} event(s) of {run.source} have nothing under {column!r}, and "
                "are not used. Check that their cells have not slipped, and write n/a."
            )


def _present(cells: Iterable[Iterable[str | None]], masks: Masks) -> set[str]:
    return {
        cell
        for own, mask in zip(cells, masks, strict=True)
        for cell, taken in zip(own, mask, strict=False)
        if taken and cell
    }


def _among(cells: Iterable[str | None], taken: set[str]) -> np.ndarray:
    return np.array([cell in taken for cell in cells], dtype=bool)


def _sound(run: Events, mask: np.ndarray) -> np.ndarray:
    if (bad := mask & run.has_status_bad()).any():
        warn(
            f"{bad.sum()} of {mask.sum()} trials in {run.source} have the status bad, "
            "and are left out."
        )
    # Other words can mean hit and miss, but beside "good" they are about quality.
    states = _present([run.column("status") or []], [mask])
    others = sorted(
        s for s in states if label_of(s) and plain(s) not in ("good", "bad")
    )
    if others and "good" in map(plain, states):
        warn(
            f"Trials with the status {listing(others)} are used, as only bad ones are "
            "left out. To leave them out too, add --where status=good."
        )
    return mask & ~bad


def _warn_of_pooling(
    runs: list[Events], masks: Masks, condition: Condition, named: set[str]
) -> None:
    headings = {plain(name): name for run in runs for name in run.table.header}
    for key, heading in headings.items():
        counts = _DISTINCT.fullmatch(key) or (
            key == "trialtype" and not condition.kinds
        )
        if counts and key not in named:
            cells = _present((run.column(heading) or [] for run in runs), masks)
            values = sorted({_canonical(cell) for cell in cells if label_of(cell)})
            if len(values) > max(1, len(condition.kinds) * (key == "value")):
                warn(
                    f"The events {condition.label!r} are pooled, though their "
                    f"{heading} is {listing(values, 6)}. If their delays may differ, "
                    f"choose one, as in --where {heading}={values[0]}; to pool them on "
                    "purpose, name each."
                )


def _spellings(wanted: str, present: set[str]) -> set[str]:
    """Find how the events spell a name or a value, and warn where that is unsure."""
    same = {each for each in present if _canonical(each) == _canonical(wanted)}
    near = {each for each in present - same if _loose(each) == _loose(wanted)}
    if same and near:  # The letters a and A can be two stimuli.
        warn(
            f"Some events have {listing(sorted(near))} and not {wanted!r}, and are not "
            "used. If they are the same, name both."
        )
    elif near:
        warn(f"No event has {wanted!r}, so {listing(sorted(near))} is taken for it.")
    return same or near


def _canonical(text: str) -> str:
    """Write alike what programs write differently: 1, 1.0 and TRUE, or 0.5 and 0,50."""
    parts = [_TRUTH.get(p.casefold(), p) for p in " ".join(text.split()).split("/")]
    return "/".join(
        re.sub(r"\.0*$|(\.\d*[1-9])0*$", r"\1", part.replace(",", "."))
        if is_number(part)
        else part
        for part in parts
    )


def _loose(text: str) -> str:
    """Ignore what typing may change too: letter case, leading zeros, a full stop."""
    parts = (
        _canonical(unicodedata.normalize("NFKC", text))
        .casefold()
        .rstrip(".")
        .split("/")
    )
    return "/".join(repr(as_number(p)) if is_number(p) else p for p in parts)
