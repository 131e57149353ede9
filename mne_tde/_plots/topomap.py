"""Delays from one seed over the scalp."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .._checks import listing, suggest
from .._result.container import Delays
from .head import locate, open_head
from .masks import Masked, apply_mask
from .patches import draw_patches
from .style import (
    INK,
    LITERAL,
    MS,
    add_colorbar,
    caption,
    colour_scale,
    drop_overlapping,
    finish,
    ink_on,
    lay_out,
    text_width,
)

_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)])
_MAX_NAMED, _SMALLEST_FONT = 70, 4.5


def plot_topomap(
    delays: Delays,
    info: mne.Info,
    *,
    seed: str | None = None,
    ch_type: str | None = None,
    sphere: Any = None,
    vmax_ms: float | None = None,
    mask: str | None = "confident",
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the delays from one seed over the scalp, as a disc at each sensor.

    Nothing is interpolated, since a colour between sensors would be a delay that was
    never estimated. Estimates that fail the mask are grey, flagged ones are hatched,
    and damaged pairs have a cross.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    info : mne.Info
        The sensor positions, which are matched to the result's channels by name.
    seed : str | None
        The channel that delays count from, which need not be on the scalp. A pair
        that has it as its target is shown with the sign reversed. By default, the
        channel that all pairs share, or else the one with most that pass the mask.
    ch_type : "eeg" | "meg" | "mag" | "grad" | None
        The sensors to draw. By default EEG or MEG, whichever has more channels.
    sphere : float | array-like | str | None
        The head's outline, as in :func:`mne.viz.plot_sensors`.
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
    origin, choice = _choose_seed(masked, seed)
    rows, others, signs = _pairs_of(delays, origin)
    head = locate(delays, others, info, ch_type, sphere, also=origin)
    placed = head.placed[others]
    unplaced = [delays.names[channel] for channel in others[~placed]]
    rows, others, signs = rows[placed], others[placed], signs[placed]
    values = MS * signs * delays.delay[rows]
    scale = colour_scale(values[masked.accepted[rows]], vmax_ms)

    axes, names = open_head(axes, head), delays.names
    centres = head.positions[others]
    discs = centres[:, None] + head.disc_radius * _DISC
    colours, keys = draw_patches(axes, masked, rows, discs, scale)
    if head.placed[origin]:
        star = axes.plot(*head.positions[origin], "*", c=INK, ms=11, label="Seed")
        keys = [*keys, *star]
    add_colorbar(axes, scale)
    n_reversed = (signs < 0).sum()
    notes = [
        choice,
        masked.note,
        "Positive: the sensor follows the seed.",
        f"{n_reversed} pair(s) had the seed as target; their sign is reversed."
        * bool(n_reversed),
        f"Not on this head: {listing(unplaced, 4)}." * bool(unplaced),
        masked.flag_note(rows),
    ]
    caption(axes, f"Delays from {names[origin]}\n{masked.title}", keys, notes)
    if len(rows) <= _MAX_NAMED:
        order = np.argsort(~masked.accepted[rows], kind="stable")
        order = order[~masked.damaged[rows][order]]
        labels = [names[channel] for channel in others[order]]
        _name_discs(axes, labels, centres[order], colours[order], head.disc_radius)
    return finish(axes, show)


def _name_discs(
    axes: Axes,
    names: list[str],
    centres: np.ndarray,
    colours: np.ndarray,
    radius: float,
) -> None:
    """Write each name on its disc or, if too long, on a side that has no other disc."""
    lay_out(axes)
    points_per_metre = 72 * axes.bbox.width / axes.figure.dpi / np.ptp(axes.get_xlim())
    size = min(0.66 * radius * points_per_metre, 9)
    if size < _SMALLEST_FONT:
        return
    texts = []
    for name, centre, colour in zip(names, centres, colours, strict=True):
        half = np.array([72 * text_width([name], size), size]) / points_per_metre / 2
        if half[0] > 1.05 * radius:
            places = centre + _SIDES * (half + 1.2 * radius)
            gaps = np.maximum(np.abs(places[:, None] - centres) - half, 0)
            free = (np.linalg.norm(gaps, axis=2) > radius).all(axis=1)
            if not free.any():
                continue
            centre, colour = places[free.argmax()], np.ones(4)
        text = axes.text(
            centre[0],
            centre[1],
            name,
            ha="center",
            va="center_baseline",
            size=size,
            color=ink_on(colour),
            # A halo keeps the name legible over hatching.
            path_effects=[withStroke(linewidth=3, foreground=tuple(colour))],
            **LITERAL,
        )
        texts.append(text)
    drop_overlapping(axes, texts)


def _choose_seed(masked: Masked, seed: Any) -> tuple[int, str]:
    names, ends = masked.delays.names, np.array(masked.delays.indices)
    channels = np.unique(ends)
    if seed is not None:
        paired = [names[channel] for channel in channels]
        if not isinstance(seed, str) or seed not in paired:
            hint = suggest(str(seed), paired) or f" Choose from {listing(paired)}."
            raise ValueError(f"seed={seed!r} names no channel of the pairs.{hint}")
        return names.index(seed), ""
    for channel in ends[:, 0]:
        if (ends == channel).any(axis=0).all():
            return int(channel), ""
    passes = np.bincount(ends[:, masked.accepted].ravel(), minlength=len(names))
    sound = np.bincount(ends[:, ~masked.damaged].ravel(), minlength=len(names))
    seeds = np.unique(ends[0])
    best = seeds[np.lexsort([-sound[seeds], -passes[seeds]])[0]]
    reason = "the one with most passing pairs" if passes[best] else "just one"
    return int(best), f"Of {len(seeds)} seeds, showing {reason}; choose with seed=."


def _pairs_of(delays: Delays, origin: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each partner's row, channel and sign; a pair wins over its reverse."""
    seeds, targets = delays.indices
    forward, backward = (
        np.flatnonzero(seeds == origin),
        np.flatnonzero(targets == origin),
    )
    others, first = np.unique(
        np.hstack([targets[forward], seeds[backward]]), return_index=True
    )
    signs = np.where(first < len(forward), 1, -1)
    return np.hstack([forward, backward])[first], others, signs
