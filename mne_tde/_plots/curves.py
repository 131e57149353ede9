"""The curves that delays are read from."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._result.container import Delays
from .masks import apply_mask, choose_rows
from .rows import open_rows, row_notes, rows_of, status_keys
from .style import FAINT, LABEL_SIZE, MS, caption, finish

_PEAK_HEIGHT = 0.46  # In rows


def plot_curves(
    delays: Delays,
    *,
    pairs: Sequence[tuple[str, str]] | None = None,
    max_pairs: int | None = 10,
    mask: str | None = "confident",
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the curve over lags that each delay was read from.

    Each curve is scaled to its own peak, so heights do not compare between pairs. A
    dot marks the delay and a band its interval. The curves of ``"phase_periodicity"``
    and ``"imcoh"`` peak on both sides of zero: their direction has another source.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    pairs : sequence of (str, str) | None
        The (seed, target) names to show. By default all, up to ``max_pairs``.
    max_pairs : int | None
        Of more pairs than this, show those that pass the mask best, and say so.
    mask : "confident" | "pvalue" | "pvalue_corrected" | None
        What an estimate must pass to be drawn as a finding: the confidence filter,
        or a p-value of at most ``alpha``. ``None`` draws all estimates alike.
    alpha : float
        The level for a mask by p-value.
    axes : matplotlib.axes.Axes | None
        Where to draw. By default, in a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    masked = apply_mask(delays, mask, alpha)
    indices, choice = choose_rows(masked, pairs, max_pairs)
    rows, lags = rows_of(masked, indices), MS * delays.lags
    axes = open_rows(axes, rows, row_height=max(0.6, 2 / len(rows)))
    axes.set(xlim=lags[[0, -1]], ylim=(len(rows) - 0.45, -0.55))
    axes.set_xlabel("Lag (ms); positive: target follows seed", size=LABEL_SIZE)
    for row in rows:
        if row.damaged:
            continue
        curve, colour = delays.curves[row.index], row.style["color"]
        heights = row.y - _PEAK_HEIGHT * curve / (np.abs(curve).max() or 1)
        axes.axhline(row.y, color=FAINT, linewidth=0.6, zorder=0)
        if delays.bootstrap.shape[1]:
            axes.fill_between(
                MS * delays.ci[row.index],
                row.y - _PEAK_HEIGHT,
                row.y + _PEAK_HEIGHT,
                color=colour,
                alpha=0.12,
            )
        axes.plot(lags, heights, color=colour, linewidth=1, gid="curve")
        delay = MS * delays.delay[row.index]
        peak = np.interp(delay, lags, heights)
        axes.plot(delay, peak, ms=5, gid="centre", clip_on=False, **row.style)
    reading = "Each curve is scaled to its peak (no unit). Dot: delay."
    reading += " Band: interval." * bool(delays.bootstrap.shape[1])
    notes = [choice, masked.note, reading, *row_notes(rows)]
    caption(axes, masked.title, status_keys(rows), notes)
    return finish(axes, show)
