"""Delays as a matrix of seeds by targets."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from .._result.container import Delays
from .._result.table import table_columns
from .masks import Masked, apply_mask
from .patches import draw_patches
from .style import (
    LABEL_SIZE,
    LITERAL,
    MS,
    NOTE_SIZE,
    SIGN_NOTE,
    add_colorbar,
    caption,
    colour_scale,
    finish,
    ink_on,
    lay_out,
    open_axes,
    text_width,
)

_CELL = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_SMALLEST_FONT = 6


def plot_matrix(
    delays: Delays,
    *,
    vmax_ms: float | None = None,
    mask: str | None = "confident",
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the delays as a matrix, with a row a seed and a column a target.

    Estimates that fail the mask are grey, flagged ones are hatched, and damaged pairs
    have a cross. A pair that was not computed stays blank, even if its reverse was.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    vmax_ms : float | None
        The end of the colour scale, in ms. By default, the longest delay in colour.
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
    scale = colour_scale(MS * delays.delay[masked.accepted], vmax_ms)
    (seeds, y), (targets, x) = (
        np.unique(side, return_inverse=True) for side in delays.indices
    )
    names = np.array(delays.names, dtype=object)
    width, height = np.clip(0.55 * np.array([len(targets), len(seeds)]), (4.6, 1.8), 7)
    axes = open_axes(
        axes,
        (
            width + 1.9 + text_width(names[seeds], LABEL_SIZE),
            height + 1.8 + text_width(names[targets], LABEL_SIZE),
        ),
    )
    rows, centres = np.arange(len(x)), np.column_stack([x, y])
    colours, keys = draw_patches(axes, masked, rows, centres[:, None] + _CELL, scale)
    axes.set(xlim=(-0.5, len(targets) - 0.5), ylim=(len(seeds) - 0.5, -0.5))
    axes.set_xlabel("Target", size=LABEL_SIZE)
    axes.set_ylabel("Seed", size=LABEL_SIZE)
    add_colorbar(axes, scale)

    # The names and the caption have yet to take their share of the axes.
    lay_out(axes)
    room = np.array(axes.bbox.size) / axes.figure.dpi
    room -= [text_width(names[seeds], _SMALLEST_FONT), 0.8]
    room[1] -= text_width(names[targets], _SMALLEST_FONT)
    cell = np.maximum(room, 0.5) / (len(targets), len(seeds))
    upright = text_width(names[targets], LABEL_SIZE) < 0.8 * cell[0]
    thinned = [
        _name_ticks(axes.xaxis, names[targets], cell[0], 0 if upright else 90),
        _name_ticks(axes.yaxis, names[seeds], cell[1], 0),
    ]
    notes = [
        masked.note,
        SIGN_NOTE,
        _write_values(axes, masked, centres, colours, cell),
        "Blank: not computed." * (len(set(delays.pairs)) < len(seeds) * len(targets)),
        "All pairs are drawn, but only some channels are named." * any(thinned),
        masked.flag_note(rows),
    ]
    caption(axes, masked.title, keys, notes)
    return finish(axes, show)


def _name_ticks(axis: Axis, names: np.ndarray, spacing: float, rotation: int) -> bool:
    """Name as many channels as fit ``spacing`` inches apart; tell if some did not."""
    fitting_size = 72 * spacing / 1.15
    stride = math.ceil(_SMALLEST_FONT / fitting_size)
    axis.set_ticks(
        np.arange(0, len(names), stride),
        list(names[::stride]),
        size=min(LABEL_SIZE, stride * fitting_size),
        rotation=rotation,
        **LITERAL,
    )
    return stride > 1


def _write_values(
    axes: Axes,
    masked: Masked,
    centres: np.ndarray,
    colours: np.ndarray,
    cell: np.ndarray,
) -> str:
    """Write each delay in its cell if all fit, and return a note on them."""
    rows = np.flatnonzero(~masked.damaged)
    numbers = table_columns(masked.delays, rows)["delay (ms)"]
    texts = [
        (number if accepted else f"({number})").replace("-", "−")
        for number, accepted in zip(numbers, masked.accepted[rows], strict=True)
    ]
    if not texts or text_width(texts, NOTE_SIZE) > cell[0] or cell[1] < 0.2:
        return ""
    for row, text in zip(rows, texts, strict=True):
        x, y = centres[row]
        axes.text(
            x,
            y,
            text,
            ha="center",
            va="center",
            size=NOTE_SIZE,
            color=ink_on(colours[row]),
            bbox={"facecolor": colours[row], "linewidth": 0, "pad": 1},
        )
    return "Numbers are delays in ms."
