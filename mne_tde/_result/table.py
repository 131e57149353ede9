"""A result as a table for people to read, in milliseconds."""

from html import escape

import numpy as np

from .container import Delays

_LEFT_ALIGNED = ("seed", "target", "flags")


def describe(delays: Delays) -> str:
    """Summarise a result's settings in one line."""
    attrs = delays.xarray.attrs
    variant = f" M{attrs['variant']}" if attrs["variant"] != 1 else ""
    n_pairs, n_resamples = delays.bootstrap.shape
    verdict = f"{delays.confident.sum()} confident" if n_resamples else "no bootstrap"
    return (
        f"{delays.method}{variant}, {delays.fmin:g}-{delays.fmax:g} Hz, "
        f"{delays.n_epochs_used} segments of {1e3 * attrs['n_times'] / delays.sfreq:g} "
        f"ms, {n_pairs} pair{'s' * (n_pairs != 1)}, {verdict}"
    )


def table_columns(delays: Delays, rows: np.ndarray) -> dict[str, list[str]]:
    """Format the chosen rows, in the columns that the result has something for."""
    # Enough decimals to tell neighbouring lags apart.
    step_ms = 1e3 * (delays.lags[1] - delays.lags[0])
    decimals = max(1, int(np.ceil(-np.log10(step_ms) - 1e-9)))

    def ms(seconds: float) -> str:
        return f"{1e3 * seconds:.{decimals}f}"

    names, (seeds, targets) = delays.names, delays.indices
    columns = {
        "seed": [names[seed] for seed in seeds[rows]],
        "target": [names[target] for target in targets[rows]],
        "delay (ms)": [ms(delay) for delay in delays.delay[rows]],
        "polarity": [{1: "+", -1: "-"}.get(sign, "") for sign in delays.polarity[rows]],
    }
    if delays.bootstrap.shape[1]:
        level = 100 * delays.xarray.attrs["confidence_level"]
        columns[f"{level:g}% CI (ms)"] = [
            f"[{ms(low)}, {ms(high)}]" for low, high in delays.ci[rows]
        ]
        columns["confident"] = ["yes" if ok else "no" for ok in delays.confident[rows]]
    if not np.isnan(delays.pvalue).all():
        columns["p"] = [f"{p:.3g}" for p in delays.pvalue[rows]]
        columns["p corrected"] = [f"{p:.3g}" for p in delays.pvalue_corrected[rows]]
    if any(flags := delays.flags):
        columns["flags"] = list(flags[rows])
    return columns


def _shown(delays: Delays, max_rows: int | None) -> tuple[dict[str, list[str]], str]:
    n_pairs = len(delays.delay)
    if max_rows is None or n_pairs <= max_rows:
        return table_columns(delays, np.arange(n_pairs)), ""
    rows = np.argsort(~delays.confident, kind="stable")[:max_rows]
    note = (
        f"{max_rows} of {n_pairs} pairs, confident ones first; to_data_frame() has all."
    )
    return table_columns(delays, rows), note


def align(columns: dict[str, list[str]]) -> str:
    """Lay out columns of text under their headings."""
    padded = []
    for heading, cells in columns.items():
        width = max(map(len, [heading, *cells]))
        pad = str.ljust if heading in _LEFT_ALIGNED else str.rjust
        padded.append([pad(cell, width) for cell in [heading, *cells]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def text_table(delays: Delays, max_rows: int | None) -> str:
    """Return the table as plain text."""
    columns, note = _shown(delays, max_rows)
    return f"{align(columns)}\n{note}".rstrip()


def html_table(delays: Delays, max_rows: int | None) -> str:
    """Return the table as HTML, with the user's text escaped."""
    columns, note = _shown(delays, max_rows)

    def row(tag: str, cells: tuple[str, ...]) -> str:
        # The class stops MathJax from typesetting a name with dollar signs.
        opening = f'<{tag} class="tex2jax_ignore mathjax_ignore">'
        return (
            f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"
        )

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    caption = escape(f"{describe(delays)}. {note}".strip())
    return (
        '<table class="table table-sm table-striped">'
        f'<caption style="caption-side: top">{caption}</caption>'
        f"<thead>{row('th', tuple(columns))}</thead><tbody>{body}</tbody></table>"
    )
