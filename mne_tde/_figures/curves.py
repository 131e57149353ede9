"""The curves that delays are read from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from .._results.delays import DelayConnectivity
from .._results.wording import counted, milliseconds
from .averages import plot_averages
from .masks import apply_mask, choose_rows
from .rows import (
    UNRESOLVED,
    Row,
    interval_label,
    label_lags,
    marker_of,
    open_rows,
    polarity_keys,
    rows_of,
    shade_unresolved,
    status_keys,
)
from .style import FAINT, INK, MS, NOTE_SIZE, caption, drop_overlapping, finish
from .titles import title

if TYPE_CHECKING:
    import pandas as pd

_PEAK_HEIGHT = 0.34  # In rows
# In resolutions from a delay. In a wider view, the labels of adjacent lobes collide.
_ZOOM_REACH = 20
_RANGE_END: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": "--"}
_MIRROR_NOTE = "This method's curve has a mirror image of each lobe across zero."


def plot_curves(
    delays: DelayConnectivity,
    *,
    pairs: Sequence[tuple[str, str]] | None = None,
    max_pairs: int | None = 10,
    zoom: bool = False,
    mask: str | None = "confident",
    alpha: float = 0.05,
    reliable_only: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the curve over lags that each delay was read from, with its lobes.

    The large mark is the delay, and the band behind it its interval. Small marks are
    the other lobes in ``peaks``, each with a bar for its own interval and, if there
    are several paths, its path in brackets. A mark points up for an upright lobe and
    down for an inverted one. Lags too short to resolve are shaded, and get no lobes.

    Each curve is scaled to its own peak, so heights do not compare between pairs. The
    curves of the methods that use the imaginary cross-spectrum peak on both sides of
    zero: their direction has another source. For ``"evoked"``, the figure is that of
    :func:`plot_delays`.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    pairs : sequence of (str, str) | None
        The (seed, target) names to show. By default all, up to ``max_pairs``.
    max_pairs : int | None
        Of more pairs than this, show those that pass the mask best, and say so.
    zoom : bool
        Whether to show only the lags around the delays and their lobes. Distant lobes,
        such as those of a stimulus that repeats, are then counted in the caption.
    mask : "confident" | "reliable" | "pvalue" | "pvalue_corrected" | None
        What an estimate must pass to be drawn as a finding: the confidence filter, the
        verdict, or a p-value of at most ``alpha``. ``None`` draws all estimates alike,
        whatever ``reliable_only`` says. A ``too_short`` delay never gets a sign.
    alpha : float
        The level for a mask by p-value.
    reliable_only : bool
        Whether a finding must also be reliable. If not, or if the result has no
        verdicts, the mask alone decides.
    axes : matplotlib.axes.Axes | None
        Where to draw. By default, in a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    masked = apply_mask(delays, mask, alpha, reliable_only)
    indices, choice = choose_rows(masked, pairs, max_pairs)
    if masked.from_stimulus:
        return finish(plot_averages(masked, indices, axes, choice), show)
    rows = rows_of(masked, indices)
    lobes = [_lobes(row) for row in rows]
    axes = open_rows(axes, rows, row_height=max(0.9, 2.4 / len(rows)))
    limits = _around_lobes(rows, lobes) if zoom else delays.lags[[0, -1]]
    n_lobes = sum(map(len, lobes))
    lobes = [own[own.delay.between(*limits)] for own in lobes]
    n_beyond = n_lobes - sum(map(len, lobes))
    axes.set(xlim=MS * limits, ylim=(len(rows) - 0.35, -0.6))
    label_lags(axes, "Lag")
    labels = []
    for row, own in zip(rows, lobes, strict=True):
        if not row.damaged:
            labels += _mark_lobes(axes, row, own, _draw_curve(axes, row), zoom)
    polarities = [row.polarity for row in rows if row.has_delay]
    polarities += [sign for own in lobes for sign in own.polarity]
    keys: list[Artist] = [*status_keys(rows), *polarity_keys(polarities)]
    if not (masked.assumes_unmixed or np.isnan(delays.resolution[indices]).all()):
        keys.append(Patch(label="Too short to resolve", **UNRESOLVED))
    attrs = delays.xarray.attrs
    if not np.isnan(attrs["lag_min"]):
        for end in (attrs["lag_min"], attrs["lag_max"]):
            axes.axvline(MS * end, **_RANGE_END)
        keys.append(Line2D([], [], label="Searched range", **_RANGE_END))
    interval = interval_label(rows)
    notes = [
        choice,
        "Each curve is scaled to its peak.",
        f"Large mark: the delay, on its {interval}." * bool(interval),
        "Small marks: other lobes, with their intervals." * any(map(len, lobes)),
        "In brackets: the lobe's path." * any(own.path.any() for own in lobes),
        f"Beyond this view: {counted(n_beyond, 'more lobe')}." * bool(n_beyond),
        _MIRROR_NOTE * (not zoom and _mirrors_itself(delays.curves[indices])),
    ]
    caption(axes, title(masked, indices), keys, notes)
    drop_overlapping(axes, labels)
    return finish(axes, show)


def _mirrors_itself(curves: np.ndarray) -> bool:
    sizes = np.abs(np.nan_to_num(curves))
    tolerance = 1e-3 * sizes.max()
    return bool(tolerance) and np.allclose(sizes, sizes[:, ::-1], atol=tolerance)


def _lobes(row: Row) -> "pd.DataFrame":
    """Return the lobes that may be shown with a sign, the highest first."""
    delays = row.masked.delays
    peaks = delays[[row.index]].peaks
    resolved = peaks.delay.abs() > delays.resolution[row.index]
    resolved |= row.masked.assumes_unmixed
    return peaks[resolved & row.has_delay].sort_values("height", ascending=False)


def _around_lobes(rows: list[Row], lobes: list["pd.DataFrame"]) -> np.ndarray:
    delays = rows[0].masked.delays
    spots = []
    for row, own in zip(rows, lobes, strict=True):
        reach = _ZOOM_REACH * delays.resolution[row.index]
        spots.append(own.delay[(own.delay - delays.delay[row.index]).abs() <= reach])
    spots += [delays.delay[[row.index]] for row in rows if row.has_delay]
    spots += [delays.resolution[r.index] * np.array([-1, 1]) for r in rows if r.short]
    lags, values = delays.lags, np.hstack(spots)
    if not len(values):
        return lags[[0, -1]]
    # A whole period on each side shows the outermost lobes in full.
    periods = 2 * delays.resolution[[r.index for r in rows if r.has_delay or r.short]]
    margin = np.nanmax([*periods, 0.1 * np.ptp(values), 10 * (lags[1] - lags[0])])
    return np.clip([values.min() - margin, values.max() + margin], lags[0], lags[-1])


def _draw_curve(axes: Axes, row: Row) -> np.ndarray:
    """Draw a curve with its estimate, and return its heights."""
    delays = row.masked.delays
    curve, lags = delays.curves[row.index], MS * delays.lags
    heights = row.y - _PEAK_HEIGHT * curve / (np.abs(curve).max() or 1)
    axes.axhline(row.y, color=FAINT, linewidth=0.6, zorder=0)
    shade_unresolved(axes, row, _PEAK_HEIGHT if row.short else 0.06)
    axes.plot(lags, heights, color=row.colour, linewidth=1, gid="curve")
    if row.has_delay:
        low, high = row.y - _PEAK_HEIGHT, row.y + _PEAK_HEIGHT
        interval = MS * delays.ci[row.index]
        axes.fill_between(interval, low, high, color=row.colour, alpha=0.12, lw=0)
        delay = MS * delays.delay[row.index]
        peak = np.interp(delay, lags, heights)
        axes.plot(delay, peak, ms=8, gid="centre", zorder=4, **row.style)
    return heights


def _mark_lobes(
    axes: Axes, row: Row, lobes: "pd.DataFrame", heights: np.ndarray, with_delays: bool
) -> list[Text]:
    """Mark each lobe, and return the labels."""
    lags = row.masked.delays.lags
    labels: list[Text] = []
    for lobe in lobes.itertuples():
        x, y = MS * lobe.delay, np.interp(lobe.delay, lags, heights)
        interval = MS * lobe.ci_low, MS * lobe.ci_high
        axes.plot(interval, (y, y), color=row.colour, lw=0.8, gid="lobe interval")
        marker = marker_of(lobe.polarity)
        axes.plot(x, y, marker, ms=4.5, c=row.colour, mfc="white", zorder=3, gid="lobe")
        words = [milliseconds(lobe.delay, lags[1] - lags[0]).replace("-", "−")]
        words = words * with_delays + [f"({lobe.path})"] * bool(lobes.path.any())
        if words:
            labels.append(
                axes.annotate(
                    " ".join(words),
                    (x, y),
                    (0, 9 if y < row.y else -10),
                    ha="center",
                    textcoords="offset points",
                    va="center",
                    size=NOTE_SIZE - 1,
                    color=row.colour,
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                )
            )
    return labels
