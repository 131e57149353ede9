"""Figures with a row for each estimate, over a shared axis of lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._result.table import table_columns
from .masks import Masked, flag_note
from .style import (
    ACCEPTED,
    INK,
    LABEL_SIZE,
    LITERAL,
    MUTED,
    NOTE_SIZE,
    REJECTED,
    open_axes,
    text_width,
)

FLAG_MARK = "†"


@dataclass(frozen=True)
class Row:
    """One pair of one result, at the height ``y``, which counts downward."""

    masked: Masked
    index: int
    y: float
    label: str

    @property
    def damaged(self) -> bool:
        """Whether there is no estimate."""
        return bool(self.masked.damaged[self.index])

    @property
    def flags(self) -> str:
        """The flags, as one text."""
        return self.masked.delays.flags[self.index]

    @property
    def status(self) -> str:
        """Whether it passes the mask, in the words of the legend."""
        accepted = self.masked.accepted[self.index]
        return self.masked.accepted_label if accepted else self.masked.rejected_label

    @property
    def style(self) -> dict[str, Any]:
        """The colour and marker, which is hollow for the sake of greyscale prints."""
        if not self.masked.accepted[self.index]:
            return {"color": REJECTED, "marker": "o", "mfc": "white"}
        # Blue is a judgement, which an unmasked figure does not give.
        colour = ACCEPTED if self.masked.rejected_label else INK
        return {"color": colour, "marker": "o", "mfc": colour}

    @property
    def numbers(self) -> str:
        """The delay and its interval, as in the result's table."""
        if self.damaged:
            return ""
        columns = table_columns(self.masked.delays, np.array([self.index]))
        cells = [cells[0] for name, cells in columns.items() if name.endswith("(ms)")]
        return " ".join(cells + [FLAG_MARK] * bool(self.flags)).replace("-", "−")


def pair_label(pair: tuple[str, str]) -> str:
    """Name a pair, seed first."""
    return " → ".join(pair)


def rows_of(masked: Masked, indices: np.ndarray) -> list[Row]:
    """Stack some pairs of one result."""
    pairs = masked.delays.pairs
    return [Row(masked, i, y, pair_label(pairs[i])) for y, i in enumerate(indices)]


def open_rows(axes: Any, rows: Sequence[Row], row_height: float) -> Axes:
    """Return axes with each row's name on the left and its numbers on the right."""
    heights, labels = [row.y for row in rows], [row.label for row in rows]
    numbers = [row.numbers for row in rows]
    margins = text_width(labels, LABEL_SIZE) + text_width(numbers, NOTE_SIZE)
    axes = open_axes(axes, (5.8 + margins, 2.4 + row_height * (heights[-1] + 1)))
    axes.set_ylim(heights[-1] + 0.55, -0.75)
    axes.set_yticks(heights, labels, size=LABEL_SIZE, **LITERAL)
    axes.set_xlabel("Delay (ms); positive: target follows seed", size=LABEL_SIZE)
    axes.tick_params("x", labelsize=LABEL_SIZE)
    axes.tick_params("y", length=0)
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.axvline(0, color=MUTED, linewidth=0.8, linestyle=":", zorder=0)
    across = axes.get_yaxis_transform()
    for row, text in zip(rows, numbers, strict=True):
        axes.annotate(
            f"No estimate ({row.flags})" if row.damaged else text,
            (0 if row.damaged else 1, row.y),
            (6, 0),
            xycoords=across,
            textcoords="offset points",
            va="center_baseline",
            size=NOTE_SIZE,
            color=MUTED if row.damaged else row.style["color"],
        )
    return axes


def status_keys(rows: Sequence[Row]) -> list[Line2D]:
    """Make a legend entry for each verdict that occurs."""
    styles = {row.status: row.style for row in rows if not row.damaged}
    return [Line2D([], [], label=label, **styles[label]) for label in sorted(styles)]


def row_notes(rows: Sequence[Row]) -> list[str]:
    """Explain the numbers and the flag mark on the right."""
    sound = [row for row in rows if not row.damaged]
    levels = {
        f"{100 * row.masked.delays.xarray.attrs['confidence_level']:g}%"
        for row in sound
        if row.masked.delays.bootstrap.shape[1]
    }
    interval = f" [{' or '.join(sorted(levels))} interval]" if levels else ""
    flags = flag_note(row.flags for row in sound if row.flags)
    return [
        f"Right: delay from all segments{interval}, in ms." if sound else "",
        flags and f"{FLAG_MARK} {flags}",
    ]
