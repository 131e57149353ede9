"""Averages of trials, with the latencies that were read from them."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mne.defaults import DEFAULTS

from .._inference.intervals import standard_errors
from .._results.delays import DelayConnectivity
from .._results.paragraph import n_blocks_of
from .masks import Masked
from .rows import Row, rows_of
from .style import (
    FAINT,
    INK,
    LABEL_SIZE,
    LITERAL,
    MS,
    MUTED,
    NOTE_SIZE,
    PALETTE,
    TITLE_SIZE,
    open_axes,
)
from .titles import title

TIME = "Time (ms)"
_SEARCHED: dict[str, Any] = {"color": "0.94", "linewidth": 0, "zorder": 0}
_BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}


def unit_of(delays: DelayConnectivity, index: int) -> tuple[float, str]:
    """Return the factor and the unit in which MNE would plot a pair's target."""
    types = delays.xarray.attrs["channel_types"].split(", ")
    kind = types[delays.indices[1][index]] if any(types) else ""
    return DEFAULTS["scalings"].get(kind, 1), DEFAULTS["units"].get(kind, "AU")


def draw_average(
    axes: Axes, delays: DelayConnectivity, index: int, colour: str, **line: Any
) -> np.ndarray:
    """Draw one channel's average in its pointwise band, and return its heights."""
    attrs, (factor, _) = delays.xarray.attrs, unit_of(delays, index)
    times, curve = MS * delays.lags, factor * delays.curves[index]
    margin = factor * delays.xarray["curve_error"].values[index]
    margin *= standard_errors((1 - attrs["confidence_level"]) / 2, n_blocks_of(attrs))
    low, high = curve - margin, curve + margin
    axes.fill_between(times, low, high, color=colour, gid="band", **_BAND)
    axes.plot(times, curve, color=colour, lw=1.2, gid="curve", **line)
    return curve


def frame_average(axes: Axes, delays: DelayConnectivity) -> None:
    """Shade the searched range, and mark time zero and the baseline."""
    attrs, times = delays.xarray.attrs, MS * delays.lags
    low = np.fmax(MS * np.nan_to_num(attrs["lag_min"]), times[0])
    high = np.fmin(MS * attrs["lag_max"], times[-1])
    axes.axvspan(low, high, gid="searched", **_SEARCHED)
    axes.axhline(0, color=FAINT, lw=0.8, zorder=0.5)
    axes.axvline(0, color=MUTED, lw=0.8, ls=":", zorder=0.5)
    axes.set_xlim(times[0], times[-1])
    axes.tick_params(labelsize=LABEL_SIZE)
    axes.spines[["top", "right"]].set_visible(False)


def plot_averages(masked: Masked, indices: np.ndarray, axes: Any, note: str) -> Axes:
    """Draw a panel for each channel, or all of them in the user's axes."""
    delays, rows = masked.delays, rows_of(masked, indices)
    names = [delays.pairs[index][1] for index in indices]
    units = [unit_of(delays, index)[1] for index in indices]
    if axes is not None:
        return _in_one(open_axes(axes, (0, 0)), rows, names, units)
    n_columns = min(int(np.ceil(np.sqrt(len(rows) / 2))), 4)
    n_rows = -(-len(rows) // n_columns)
    size = max(6.4, 3.5 * n_columns), 1.5 + max(2.4, 1.7 * n_rows)
    figure = plt.figure(figsize=size, layout="constrained")
    for place, (row, name, unit) in enumerate(zip(rows, names, units, strict=True)):
        axes = figure.add_subplot(n_rows, n_columns, place + 1)
        frame_average(axes, delays)
        _draw(axes, row, row.colour)
        axes.set_title(name, size=LABEL_SIZE, loc="left", weight="bold", **LITERAL)
        axes.set_title(_outcome(row), size=NOTE_SIZE, loc="right", color=row.colour)
        axes.set_ylabel(unit, size=LABEL_SIZE)
        axes.set_xlabel(TIME * (place >= len(rows) - n_columns), size=LABEL_SIZE)
    heading = "\n".join(filter(None, [title(masked, indices), note]))
    figure.suptitle(heading, size=TITLE_SIZE, wrap=True, **LITERAL)
    style: dict[str, Any] = {"fontsize": NOTE_SIZE, "frameon": False, "ncols": 3}
    figure.legend(handles=_keys(delays), loc="outside lower center", **style)
    return axes


def _in_one(axes: Axes, rows: list[Row], names: list[str], units: list[str]) -> Axes:
    if len(set(units)) > 1:
        raise ValueError(
            f"The channels have different units ({', '.join(dict.fromkeys(units))}), "
            "so they cannot share axes. Choose some with pairs, or leave axes out."
        )
    frame_average(axes, rows[0].masked.delays)
    keys = []
    for place, (row, name) in enumerate(zip(rows, names, strict=True)):
        colour = PALETTE[place % len(PALETTE)] if len(rows) > 1 else row.colour
        _draw(axes, row, colour)
        keys.append(Line2D([], [], color=colour, label=f"{name}, {_outcome(row)}"))
    for text in axes.legend(handles=keys, fontsize=NOTE_SIZE, frameon=False).texts:
        text.set(**LITERAL)
    axes.set_xlabel(TIME, size=LABEL_SIZE)
    axes.set_ylabel(units[0], size=LABEL_SIZE)
    return axes


def _outcome(row: Row) -> str:
    return row.text.replace("\n", " ").replace("no lag", "no wave")


def _draw(axes: Axes, row: Row, colour: str) -> None:
    """Draw a channel's average, and its latency on its interval."""
    if row.damaged:
        return
    delays = row.masked.delays
    curve = draw_average(axes, delays, row.index, colour)
    if row.has_delay:
        delay, ends = delays.delay[row.index], delays.ci[row.index]
        height = np.interp(delay, delays.lags, curve)
        ink = INK if row.accepted else MUTED
        axes.plot(MS * ends, [height] * 2, "|-", color=ink, lw=1.2, gid="interval")
        mark: dict[str, Any] = row.style | {
            "color": ink,
            "mfc": ink if row.accepted else "white",
        }
        axes.plot(MS * delay, height, ms=7, gid="centre", zorder=4, **mark)


def _keys(delays: DelayConnectivity) -> list[Artist]:
    level = f"{100 * delays.xarray.attrs['confidence_level']:g}%"
    searched = Patch(label="Searched range", **_SEARCHED)
    if not delays.bootstrap.shape[1]:
        return [searched]
    return [
        Patch(color=MUTED, label=f"Pointwise {level} band", **_BAND),
        searched,
        Line2D([], [], c=INK, marker="^", label=f"Latency and {level} interval"),
    ]
