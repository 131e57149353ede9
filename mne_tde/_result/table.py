"""A result as a table for people to read, in milliseconds."""

import textwrap
from html import escape

import numpy as np

from .._messages import Message
from .container import Delays
from .wording import (
    advice,
    counted,
    headline,
    milliseconds,
    other_lobes,
    signs,
    upper_bound,
)

# Up to here every pair is listed, and beyond it only as many reliable ones.
MAX_ROWS = 30
_LEFT_ALIGNED = ("seed", "target", "verdict", "flags", "note")
_WIDTH = 88

Columns = dict[str, list[str]]


def table_columns(delays: Delays, rows: np.ndarray) -> Columns:
    """Format the chosen rows, in the columns that the result has something for."""
    step, verdicts = delays.lags[1] - delays.lags[0], delays.verdict[rows]

    def unless_short(cells: list[str]) -> list[str]:
        return np.where(verdicts == "too_short", "", cells).tolist()

    names, (seeds, targets) = delays.names, delays.indices
    columns = {
        "seed": [names[seed] for seed in seeds[rows]],
        "target": [names[target] for target in targets[rows]],
        "verdict": list(verdicts),
        "delay (ms)": [
            upper_bound(delays.resolution[row])
            if verdict == "too_short"
            else milliseconds(delays.delay[row], step)
            for row, verdict in zip(rows, verdicts, strict=True)
        ],
        "polarity": unless_short(signs(delays.polarity[rows])),
    }
    if delays.bootstrap.shape[1]:
        level = 100 * delays.xarray.attrs["confidence_level"]
        columns[f"{level:g}% CI (ms)"] = unless_short(
            [
                f"[{milliseconds(low, step)}, {milliseconds(high, step)}]"
                for low, high in delays.ci[rows]
            ]
        )
        columns["confident"] = ["yes" if ok else "no" for ok in delays.confident[rows]]
    if not np.isnan(delays.pvalue).all():
        columns["p"] = [f"{p:.3g}" for p in delays.pvalue[rows]]
        columns["p corrected"] = [f"{p:.3g}" for p in delays.pvalue_corrected[rows]]
    if any(flags := delays.flags[rows]):
        columns["flags"] = list(flags)
    if any(notes := [other_lobes(delays, row) for row in rows]):
        columns["note"] = notes
    return columns


def listed_rows(delays: Delays, max_rows: int | None) -> np.ndarray:
    """Return the pairs that a table shows."""
    if max_rows is None or len(delays) <= max_rows:
        return np.arange(len(delays))
    return _worth_listing(delays)[1][:max_rows]


def _worth_listing(delays: Delays) -> tuple[str, np.ndarray]:
    if "unassessed" not in delays.verdict:
        return "reliable", np.flatnonzero(delays.reliable)
    # Without verdicts, the paper's criterion is all there is to go by.
    if delays.confident.any():
        return "confident", np.flatnonzero(delays.confident)
    return "unassessed", np.arange(len(delays))


def _layout(
    delays: Delays, max_rows: int | None, whole: str
) -> tuple[list[Message], Columns, list[Message]]:
    """Return what stands above the table, its columns, and what stands below."""
    rows = listed_rows(delays, max_rows)
    if len(rows) == len(delays):
        below = list(map(Message, advice(delays, every=True)))
        return [], table_columns(delays, rows), below
    above = list(map(Message, advice(delays, every=False)))
    if not len(rows):
        return above, {}, [Message(f"No pair is reliable. {whole}")]
    kind, found = _worth_listing(delays)
    part = f"The first {len(rows)} of the" if len(found) > len(rows) else "The"
    below = [Message(f"{part} {counted(len(found), f'{kind} pair')}. {whole}")]
    return above, table_columns(delays, rows), below


def align(columns: Columns) -> str:
    """Lay out columns of text under their headings."""
    padded = []
    for heading, cells in columns.items():
        width = max(map(len, [heading, *cells]))
        pad = str.ljust if heading in _LEFT_ALIGNED else str.rjust
        padded.append([pad(cell, width) for cell in [heading, *cells]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def as_html(columns: Columns, caption: str) -> str:
    """Lay out columns as an HTML table, with the user's text escaped."""

    def row(tag: str, cells: tuple[str, ...]) -> str:
        # The class stops MathJax from typesetting a name with dollar signs.
        opening = f'<{tag} class="tex2jax_ignore mathjax_ignore">'
        return (
            f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"
        )

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    return (
        '<table class="table table-sm table-striped">'
        f'<caption style="caption-side: top">{escape(caption)}</caption>'
        f"<thead>{row('th', tuple(columns))}</thead><tbody>{body}</tbody></table>"
    )


def wrap(text: str) -> str:
    """Break a note into lines, and keep flags such as --lag-range whole."""
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def text_table(delays: Delays, max_rows: int | None, *, terminal: bool = False) -> str:
    """Return the table and its advice as plain text, for Python or the terminal."""
    source = "--all-pairs prints" if terminal else "to_data_frame() has"
    above, columns, below = _layout(delays, max_rows, f"{source} all pairs.")

    def wrapped(lines: list[Message]) -> list[str]:
        return [wrap(line.in_flags if terminal else line) for line in lines]

    return "\n".join(filter(None, [*wrapped(above), align(columns), *wrapped(below)]))


def html_table(delays: Delays, max_rows: int | None) -> str:
    """Return the table and its advice as HTML."""
    above, columns, below = _layout(delays, max_rows, "to_data_frame() has all pairs.")
    table = as_html(columns, " ".join([f"{headline(delays)}.", *above]))
    return table + "".join(f"<p>{escape(line)}</p>" for line in below)
