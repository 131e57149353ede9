"""Delays as arrows between channels on a circle."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.delays import DelayConnectivity
from .arrows import SIZE_LABEL, arrow_notes, draw_arrows
from .masks import apply_mask
from .style import (
    INK,
    LABEL_SIZE,
    LITERAL,
    MS,
    add_colorbar,
    caption,
    colour_scale,
    finish,
    lay_out,
    open_axes,
    text_width,
)
from .titles import title

_MAX_NODES = 100


def plot_circle(
    delays: DelayConnectivity,
    *,
    max_pairs: int | None = 40,
    vmax_ms: float | None = None,
    mask: str | None = "confident",
    alpha: float = 0.05,
    reliable_only: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the channels on a circle, with arrows from leaders to followers.

    An arrow has the colour of the delay's size, and is dashed if flagged. With
    ``reliable_only=False``, an estimate that fails the mask is a dotted grey line, and
    a ``too_short`` one a plain grey line.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    max_pairs : int | None
        Of more pairs than this, show those that pass the mask best, and say so.
    vmax_ms : float | None
        The end of the colour scale, in ms. By default, the longest delay in colour.
    mask : "confident" | "reliable" | "pvalue" | "pvalue_corrected" | None
        What an estimate must pass to be drawn as a finding: the confidence filter, the
        verdict, or a p-value of at most ``alpha``. ``None`` draws all estimates alike,
        whatever ``reliable_only`` says. A ``too_short`` delay never gets a sign.
    alpha : float
        The level for a mask by p-value.
    reliable_only : bool
        Whether to draw only the pairs that are reliable and pass the mask. If not, the
        mask alone decides, and the other pairs are grey. For a result without verdicts,
        the mask stands in for them.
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
    masked.require_seeds("plot_circle")
    rows, choice = masked.best(np.flatnonzero(masked.on_show), max_pairs)
    sizes = MS * np.abs(delays.delay[rows])
    scale = colour_scale(sizes[masked.accepted[rows]], vmax_ms, signed=False)
    ends = np.array(delays.indices)
    nodes, omitted = np.unique(ends), ""
    if len(nodes) > _MAX_NODES and len(rows):
        drawn = np.unique(ends[:, rows])
        omitted = f"{len(drawn)} of {len(nodes)} channels." * (len(drawn) < len(nodes))
        nodes = drawn
    names = list(np.array(delays.names, dtype=object)[nodes])
    # From the left, clockwise, so that a lone pair reads from left to right.
    angles = np.pi - 2 * np.pi * np.arange(len(nodes)) / len(nodes)
    positions = np.zeros((delays.n_nodes, 2))
    positions[nodes] = np.column_stack([np.cos(angles), np.sin(angles)])

    # MNE's own circles are drawn on polar axes, which users will therefore pass.
    if isinstance(axes, Axes) and axes.name == "polar":
        axes.set_axis_off()
        page, spec = axes.figure, axes.get_subplotspec()
        place: Any = axes.get_position(original=True).bounds
        axes = page.add_subplot(spec) if spec else page.add_axes(place)
    side = (3.5 if len(nodes) <= 24 else 5) + 2 * text_width(names, LABEL_SIZE)
    axes = open_axes(axes, (side + 1.8, side + 1.6))
    axes.set(aspect="equal", xlim=(-1, 1), ylim=(-1, 1))
    axes.set_axis_off()
    axes.plot(*positions[nodes].T, "o", color=INK, ms=4 if len(nodes) < 80 else 2)
    tails, heads = positions[ends[:, rows]]
    # Neighbours bow toward the centre. The constant parts a pair from its reverse.
    turn = tails[:, 0] * heads[:, 1] - tails[:, 1] * heads[:, 0]
    closeness = (1 + (tails * heads).sum(axis=1)) / 2
    bends = -np.sign(turn) * (0.1 * np.abs(turn) + 0.9 * closeness**4) + 0.06
    keys = draw_arrows(axes, masked, rows, positions, scale.to_rgba(sizes), bends)
    add_colorbar(axes, scale, SIZE_LABEL)
    notes = [choice, omitted, *arrow_notes(masked, rows)]
    caption(axes, title(masked, rows), keys, notes)
    _name_nodes(axes, names, angles)
    return finish(axes, show)


def _name_nodes(axes: Axes, names: list[str], angles: np.ndarray) -> None:
    """Write the names outward, and shrink the circle to leave them room."""
    lay_out(axes)
    half = axes.bbox.width / axes.figure.dpi / 2
    size = float(LABEL_SIZE)
    while True:
        radius = max(half - 1.15 * text_width(names, size) - 0.12, half / 4)
        crowded = 72 * 2 * math.pi * radius / len(names) < 1.15 * size
        if size <= 4 or not (crowded or radius < half / 3):
            break
        size -= 0.5
    axes.set(xlim=(-half / radius, half / radius), ylim=(-half / radius, half / radius))
    for name, angle in zip(names, angles, strict=True):
        x, y = math.cos(angle), math.sin(angle)
        on_left = x < -1e-9
        axes.annotate(
            name,
            (x, y),
            (6 * x, 6 * y),
            textcoords="offset points",
            rotation=math.degrees(angle) + 180 * on_left,
            rotation_mode="anchor",
            ha="right" if on_left else "left",
            va="center",
            size=size,
            **LITERAL,
        )
