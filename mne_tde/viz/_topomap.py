"""Delays from one seed over the scalp."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .._checks import listing, suggest
from .._result.container import DelayConnectivity
from ._head import locate, open_head
from ._patches import draw_patches
from ._style import (
    INK,
    LITERAL,
    MS,
    add_colorbar,
    caption,
    colour_scale,
    drop_overlapping,
    finish,
    ink_on,
)
from ._verdict import Verdict, judge

_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_MAX_NAMED = 70


def plot_topomap(
    delays: DelayConnectivity,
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
    verdict = judge(delays, mask, alpha)
    origin, choice = _choose_seed(verdict, seed)
    rows, others, signs = _pairs_of(delays, origin)
    head = locate(delays, others, info, ch_type, sphere, also=origin)
    placed = head.placed[others]
    unplaced = [delays.names[channel] for channel in others[~placed]]
    rows, others, signs = rows[placed], others[placed], signs[placed]
    values = MS * signs * delays.delay[rows]
    scale = colour_scale(values[verdict.accepted[rows]], vmax_ms)

    axes, names = open_head(axes, head), delays.names
    centres = head.positions[others]
    discs = centres[:, None] + head.disc_radius * _DISC
    colours, keys = draw_patches(axes, verdict, rows, discs, scale)
    if head.placed[origin]:
        star = axes.plot(*head.positions[origin], "*", c=INK, ms=11, label="Seed")
        keys = [*keys, *star]
    add_colorbar(axes, scale, "Delay (ms); positive: the sensor follows the seed")
    n_reversed = (signs < 0).sum()
    notes = [
        choice,
        verdict.note,
        f"{n_reversed} pair(s) had the seed as target; their sign is reversed."
        * bool(n_reversed),
        f"Not on this head: {listing(unplaced, 4)}." * bool(unplaced),
        verdict.flag_note(rows),
    ]
    caption(axes, f"Delays from {names[origin]}\n{verdict.title}", keys, notes)
    diameter = np.ptp(axes.transData.transform(discs[0])[:, 0]) * 72 / axes.figure.dpi
    if len(rows) <= _MAX_NAMED and diameter > 14:
        named = np.flatnonzero(~verdict.damaged[rows])
        named = named[np.argsort(~verdict.accepted[rows][named], kind="stable")]
        texts = [
            _name_disc(axes, names[others[i]], centres[i], colours[i], diameter)
            for i in named
        ]
        drop_overlapping(axes, texts)
    return finish(axes, show)


def _name_disc(
    axes: Axes, name: str, centre: np.ndarray, colour: np.ndarray, diameter: float
) -> Any:
    return axes.text(
        centre[0],
        centre[1],
        name,
        ha="center",
        va="center_baseline",
        size=np.clip(0.33 * diameter, 5.5, 9),
        color=ink_on(colour),
        # A halo keeps the name legible over hatching, and beyond its disc.
        path_effects=[withStroke(linewidth=2, foreground=tuple(colour))],
        **LITERAL,
    )


def _choose_seed(verdict: Verdict, seed: Any) -> tuple[int, str]:
    names, ends = verdict.delays.names, np.array(verdict.delays.indices)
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
    passes = np.bincount(ends[:, verdict.accepted].ravel(), minlength=len(names))
    sound = np.bincount(ends[:, ~verdict.damaged].ravel(), minlength=len(names))
    seeds = np.unique(ends[0])
    best = seeds[np.lexsort([-sound[seeds], -passes[seeds]])[0]]
    reason = "the one with most passing pairs" if passes[best] else "one"
    return int(best), f"Of {len(seeds)} seeds, showing {reason}; choose with seed=."


def _pairs_of(
    delays: DelayConnectivity, origin: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
