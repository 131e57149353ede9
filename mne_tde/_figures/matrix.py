"""Delays as a matrix of seeds by targets."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from .._results.delays import DelayConnectivity
from .._results.wording import milliseconds, upper_bound
from .masks import Masked, apply_mask
from .patches import draw_patches
from .style import (
    LABEL_SIZE,
    LITERAL,
    MS,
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
from .titles import title

_CELL = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_SMALLEST_FONT, _CELL_FONT = 6, 7


def plot_matrix(
    delays: DelayConnectivity,
    *,
    vmax_ms: float | None = None,
    mask: str | None = "confident",
    alpha: float = 0.05,
    reliable_only: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the delays as a matrix, with a row a seed and a column a target.

    Only findings have a colour, and are hatched if flagged. Other estimates are light
    grey, ``too_short`` ones dark grey, and damaged pairs have a cross. A pair that was
    not computed stays blank. But where channels were paired among themselves, their
    order alone made one the seed, so each pair is also shown reversed.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    vmax_ms : float | None
        The end of the colour scale, in ms. By default, the longest delay in colour.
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
    rows, ends, signs = _cells(delays)
    values = MS * signs * delays.delay[rows]
    scale = colour_scale(values[masked.accepted[rows]], vmax_ms)
    (seeds, y), (targets, x) = (np.unique(side, return_inverse=True) for side in ends)
    names = np.array(delays.names, dtype=object)
    width, height = np.clip(0.55 * np.array([len(targets), len(seeds)]), (4.6, 1.8), 7)
    axes = open_axes(
        axes,
        (
            width + 1.9 + text_width(names[seeds], LABEL_SIZE),
            height + 1.8 + text_width(names[targets], LABEL_SIZE),
        ),
    )
    centres = np.column_stack([x, y])
    cells = centres[:, None] + _CELL
    colours, keys = draw_patches(axes, masked, rows, cells, scale, hatch=True)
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
    texts = _cell_texts(masked, rows, signs)
    every = np.arange(len(delays))
    notes = [
        SIGN_NOTE * bool(masked.accepted.any()),
        _write_values(axes, texts, masked.accepted[rows], centres, colours, cell),
        "Each pair is shown in both directions." * (len(rows) > len(every)),
        "Blank: not computed." * (len(rows) < len(seeds) * len(targets)),
        "All pairs are drawn, but only some channels are named." * any(thinned),
        masked.flag_note(every),
    ]
    caption(axes, title(masked, every), keys, notes)
    return finish(axes, show)


def _cells(delays: DelayConnectivity) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's row of the result, its seed and target, and its sign."""
    rows, ends = np.arange(len(delays)), np.array(delays.indices)
    if (ends[0] < ends[1]).all() and np.isin(*ends).any():
        signs = np.repeat([1, -1], len(rows))
        return np.tile(rows, 2), np.hstack([ends, ends[::-1]]), signs
    return rows, ends, np.ones(len(rows))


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


def _cell_texts(masked: Masked, rows: np.ndarray, signs: np.ndarray) -> list[str]:
    """Give a finding its number, a too short delay its bound, and others a verdict."""
    delays, short, damaged = masked.delays, masked.short, masked.damaged
    values, bounds = delays.delay, delays.resolution
    lag_spacing = delays.lags[1] - delays.lags[0]

    def text(row: int, sign: int) -> str:
        if short[row]:
            return upper_bound(bounds[row])
        number = milliseconds(sign * values[row], lag_spacing).replace("-", "−")
        if masked.accepted[row]:
            return number
        if masked.findings_only:
            return masked.words[row].replace("reliable", "masked")
        return f"({number})"

    cells = zip(rows, signs, strict=True)
    return ["" if damaged[row] else text(row, sign) for row, sign in cells]


def _write_values(
    axes: Axes,
    texts: list[str],
    accepted: np.ndarray,
    centres: np.ndarray,
    colours: np.ndarray,
    cell: np.ndarray,
) -> str:
    """Write in the cells, or else in those of findings if that fits; return a note."""
    if text_width(texts, _CELL_FONT) > 0.9 * cell[0]:
        texts = [text * bool(ok) for text, ok in zip(texts, accepted, strict=True)]
    if text_width(texts, _CELL_FONT) > cell[0] or cell[1] < 0.2:
        return ""
    for row in np.flatnonzero([bool(text) for text in texts]):
        x, y = centres[row]
        axes.text(
            x,
            y,
            texts[row],
            ha="center",
            va="center",
            size=_CELL_FONT,
            color=ink_on(colours[row]),
            bbox={"facecolor": colours[row], "linewidth": 0, "pad": 1},
        )
    return "Numbers are delays in ms." * bool(accepted.any())
