"""The text with which a report's section opens."""

from collections import Counter
from html import escape

import numpy as np

from .._checks.check import Arguments
from .._checks.judge import checks_in
from .._checks.verdicts import VERDICTS
from .._results.delays import DelayConnectivity
from .._results.delays_table import advice, table_columns
from .._results.table import MAX_ROWS, as_html
from .._results.wording import verdicts_of, wording_of
from .._utils.messages import Message
from .masks import Masked
from .titles import cautions, no_finding, verdict_line

# Bootstrap makes a caption small and grey, but these carry the verdicts.
_STYLE = "<style>.mne-tde caption {color: inherit; font-weight: bold}</style>"
_CONFIDENT = "Confident means only that the interval excludes zero: go by the verdict."


def summary_html(masked: Masked, remark: str) -> str:
    """Give the verdicts, the table, how to read it, a remark, and the flags."""
    delays = masked.delays
    many = len(delays) > MAX_ROWS
    reading = " ".join([*wording_of(delays.xarray.attrs).reading, _CONFIDENT])
    parts = [
        _overview(masked) if many else delays._repr_html_(),
        *(f"<p><b>{escape(caution)}.</b></p>" for caution in cautions(masked)),
        *map(_paragraph, filter(None, [reading, remark])),
        _flags(delays, folded=many),
    ]
    body = "".join(parts)
    return f'{_STYLE}<div class="mne-tde" style="overflow-x: auto">{body}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _overview(masked: Masked) -> str:
    """Count each verdict, advise on the commonest, and list the findings."""
    delays = masked.delays
    counts = Counter(delays.verdict)
    names = [name for name in VERDICTS if counts[name]]
    columns = {
        "verdict": names,
        "pairs": [f"{counts[name]:,}" for name in names],
        "meaning": [verdicts_of(delays.xarray.attrs)[name].meaning for name in names],
    }
    commonest, *hints = map(Message, advice(delays, every=False))
    parts = [
        as_html(columns, delays._headline(delays._page(MAX_ROWS))),
        *map(_paragraph, [f"The commonest is {commonest}", *hints]),
    ]
    rows, _ = masked.best(np.flatnonzero(masked.accepted), MAX_ROWS)
    if len(rows):
        parts.append(as_html(table_columns(delays, rows), verdict_line(masked, rows)))
    else:
        parts.append(f"<p><b>{escape(no_finding(masked))}.</b></p>")
    rest = "All pairs are in to_data_frame(), or on the command line in --csv."
    return "".join([*parts, _paragraph(rest)])


def _flags(delays: DelayConnectivity, *, folded: bool) -> str:
    arguments = Arguments.of(delays.xarray.attrs)
    items = "".join(
        f"<li><b>{check.name}</b>: {escape(Message(check.advice(arguments)))}.</li>"
        for check in checks_in(delays.flags)
    )
    if not items:
        return ""
    opening = "<details>" if folded else "<details open>"
    return f"{opening}<summary>The flags</summary><ul>{items}</ul></details>"
