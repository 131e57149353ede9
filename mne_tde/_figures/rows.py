"""Figures with a row for each estimate, over a shared axis of lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._checks.judge import checks_in
from .._results.delays_table import table_columns
from .._results.wording import upper_bound
from .masks import Masked
from .style import (
    ACCEPTED,
    INK,
    LABEL_SIZE,
    LITERAL,
    MS,
    MUTED,
    NOTE_SIZE,
    REJECTED,
    SHORT,
    open_axes,
    text_width,
)

_POLARITIES = {1: ("^", "Upright"), -1: ("v", "Inverted")}
UNRESOLVED: dict[str, Any] = {"color": SHORT, "alpha": 0.35, "linewidth": 0}
_MAX_FLAGS = 2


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
    def word(self) -> str:
        """The verdict."""
        return self.masked.words[self.index]

    @property
    def accepted(self) -> bool:
        """Whether it is drawn as a finding."""
        return bool(self.masked.accepted[self.index])

    @property
    def short(self) -> bool:
        """Whether the delay has only a bound."""
        return self.word == "too short"

    @property
    def has_delay(self) -> bool:
        """Whether a delay is marked and written; noise has one only on request."""
        noise = self.word == "no lag" and self.masked.findings_only
        return not (self.damaged or self.short or noise)

    @property
    def polarity(self) -> float:
        """+1, -1, or NaN where the method has none."""
        return self.masked.delays.polarity[self.index]

    @property
    def status(self) -> str:
        """Whether it passes the mask, in the words of the legend."""
        masked = self.masked
        return masked.accepted_label if self.accepted else masked.rejected_label

    @property
    def colour(self) -> str:
        """Blue for a finding; grey, or red under the paper's filter, for the rest."""
        if self.accepted:
            # Blue is a judgement, which an unmasked figure does not give.
            return ACCEPTED if self.masked.rejected_label else INK
        return MUTED if self.masked.findings_only or not self.has_delay else REJECTED

    @property
    def style(self) -> dict[str, Any]:
        """The estimate's mark, hollow unless accepted for the sake of grey prints."""
        face = self.colour if self.accepted else "white"
        return {"color": self.colour, "marker": marker_of(self.polarity), "mfc": face}

    @property
    def text(self) -> str:
        """The verdict, then the delay and its interval as in the result's table."""
        delays, text = self.masked.delays, self.word
        if self.short:
            return f"{text}: {upper_bound(delays.resolution[self.index])}"
        if self.has_delay:
            columns = table_columns(delays, np.array([self.index]))
            cells = [column[0] for name, column in columns.items() if "(ms)" in name]
            text += f": {' '.join(cells)} ms".replace("-", "−")
        if self.masked.flagged[self.index] or self.word in ("doubtful", "damaged"):
            checks = checks_in(delays.flags[[self.index]])
            names = [
                c.name for c in sorted(checks, key=lambda c: c.verdict != "doubtful")
            ]
            shown = names[:_MAX_FLAGS] + ["…"] * (len(names) > _MAX_FLAGS)
            text += f"\n({', '.join(shown)})" * bool(shown)
        return text


def marker_of(polarity: float) -> str:
    """Point up for an upright lobe and down for an inverted one."""
    return "o" if np.isnan(polarity) else _POLARITIES[int(polarity)][0]


def pair_label(pair: tuple[str, str], short: bool) -> str:
    """Name a pair, seed first; an arrow would give a too short delay a direction."""
    return (" – " if short else " → ").join(pair)


def rows_of(masked: Masked, indices: np.ndarray) -> list[Row]:
    """Stack some pairs of one result."""
    pairs, short = masked.delays.pairs, masked.short
    return [
        Row(masked, i, y, pair_label(pairs[i], short[i])) for y, i in enumerate(indices)
    ]


def open_rows(
    axes: Any, rows: Sequence[Row], row_height: float, texts: list[str] | None = None
) -> Axes:
    """Return axes with each row's name on the left and its verdict on the right."""
    heights, labels = [row.y for row in rows], [row.label for row in rows]
    texts = texts or [row.text for row in rows]
    lines = "\n".join(texts).split("\n")
    margins = text_width(labels, LABEL_SIZE) + text_width(lines, NOTE_SIZE)
    axes = open_axes(axes, (5.2 + margins, 1.9 + row_height * (heights[-1] + 1)))
    axes.set_ylim(heights[-1] + 0.55, -0.75)
    axes.set_yticks(heights, labels, size=LABEL_SIZE, **LITERAL)
    axes.tick_params("x", labelsize=LABEL_SIZE)
    axes.tick_params("y", length=0)
    axes.spines[["top", "left", "right"]].set_visible(False)
    for row, text in zip(rows, texts, strict=True):
        axes.annotate(
            text,
            (1, row.y),
            (8, 0),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            va="center",
            size=NOTE_SIZE,
            color=row.colour,
        )
    return axes


def label_lags(axes: Axes, name: str) -> None:
    """Name an axis of lags, and mark its zero."""
    axes.set_xlabel(f"{name} (ms); positive: target follows seed", size=LABEL_SIZE)
    axes.axvline(0, color=MUTED, linewidth=0.8, linestyle=":", zorder=0)


def shade_unresolved(axes: Axes, row: Row, half_height: float) -> None:
    """Shade the lags, on both sides of zero, that a pair's signal cannot resolve."""
    if row.masked.assumes_unmixed:
        return
    bound = MS * row.masked.delays.resolution[row.index]
    low, high = row.y - half_height, row.y + half_height
    axes.fill_between([-bound, bound], low, high, gid="unresolved", **UNRESOLVED)


def status_keys(rows: Sequence[Row]) -> list[Line2D]:
    """Make a legend entry for the findings and one for the rest, as they occur."""
    marked = sorted((r for r in rows if r.has_delay), key=lambda r: not r.accepted)
    styles: dict[str, dict] = {
        row.status: row.style | {"marker": "s"} for row in marked
    }
    return [Line2D([], [], label=label, **style) for label, style in styles.items()]


def polarity_keys(polarities: Sequence[float]) -> list[Line2D]:
    """Make a legend entry for each polarity that occurs."""
    return [
        Line2D([], [], label=label, marker=marker, color=INK, mfc="white", ls="")
        for sign, (marker, label) in _POLARITIES.items()
        if sign in polarities
    ]


def interval_label(rows: Sequence[Row]) -> str:
    """Name the intervals by their level; empty if no row has one."""
    levels = {
        f"{100 * row.masked.delays.xarray.attrs['confidence_level']:g}%"
        for row in rows
        if row.has_delay and row.masked.delays.bootstrap.shape[1]
    }
    return f"{' or '.join(sorted(levels))} interval" * bool(levels)
