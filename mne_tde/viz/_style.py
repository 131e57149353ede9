"""The colours of all figures, and how a figure is opened, captioned and shown."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from .._checks import check_number

# Okabe and Ito's colours, which stay apart under the common colour blindnesses.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
ACCEPTED, REJECTED = PALETTE[:2]  # Blue and red, as in the paper
INK, MUTED, FAINT = "0.15", "0.45", "0.82"
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"
FLAG_HATCH = "/////"
TITLE_SIZE, LABEL_SIZE, NOTE_SIZE = 10, 9, 8
MS = 1e3
SIGNED_DELAY = "Delay (ms); positive: target follows seed"
# For the user's own text, such as channel names, which is never a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_LETTER_WIDTH = 0.58  # On average, in font sizes


def text_width(texts: Iterable[str], size: float) -> float:
    """Estimate the width of the longest text, in inches."""
    return max(map(len, texts), default=0) * _LETTER_WIDTH * size / 72


def open_axes(axes: Any, size: tuple[float, float]) -> Axes:
    """Return the user's axes, or those of a new figure of ``size`` inches."""
    if axes is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(axes, Axes) or axes.name != "rectilinear":
        raise TypeError(
            f"axes must be one ordinary Matplotlib Axes, got {type(axes).__name__}. "
            "Pass one from plt.subplots(), or None for a new figure."
        )
    return axes


def figure_of(axes: Axes) -> Figure:
    """Return the whole figure, even if the axes are in a subfigure."""
    figure: Any = axes.figure
    return figure.figure


def finish(axes: Axes, show: bool) -> Figure:
    """Show the figure if asked and if the backend can, and return it."""
    files_only = backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)
    if show and plt.get_backend().lower() not in files_only:
        plt.show()
    return figure_of(axes)


def colour_scale(
    values_ms: np.ndarray, vmax_ms: float | None, *, signed: bool = True
) -> ScalarMappable:
    """Map delays to colours: diverging about zero, or from zero up."""
    if vmax_ms is None:
        vmax_ms = np.abs(values_ms).max(initial=0) or 1.0
    limit = check_number("vmax_ms", vmax_ms, positive=True)
    scale = ScalarMappable(
        Normalize(-limit * signed, limit), DIVERGING if signed else SEQUENTIAL
    )
    scale.set_array(values_ms)
    return scale


def add_colorbar(axes: Axes, scale: ScalarMappable, label: str) -> None:
    """Add a colour bar, pointed where values exceed it, unless nothing has a colour."""
    values, (low, high) = np.asarray(scale.get_array()), scale.get_clim()
    if not values.size:
        return
    ends = int((values < low).any()) + 2 * int((values > high).any())
    extend = ("neither", "min", "max", "both")[ends]
    bar = axes.figure.colorbar(scale, ax=axes, shrink=0.8, aspect=25, extend=extend)
    bar.set_label(label.replace("; ", "\n"), size=LABEL_SIZE)
    bar.ax.tick_params(labelsize=LABEL_SIZE)


def ink_on(colour: Any) -> str:
    """Choose the text colour that reads best on an RGBA colour."""
    return "white" if np.dot(colour[:3], (0.3, 0.59, 0.11)) < 0.5 else INK


def lay_out(axes: Axes) -> None:
    """Settle the place of the axes, so that sizes on the page can be measured."""
    figure = figure_of(axes)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    axes.apply_aspect()


def caption(
    axes: Axes, title: str, keys: Sequence[Artist], notes: Iterable[str]
) -> None:
    """Put a title above the axes, and a legend and notes below, all wrapped to fit."""
    lay_out(axes)
    figure = figure_of(axes)
    width = max(axes.get_position(original=True).width * axes.figure.bbox.width, 1)
    width = max(width / figure.dpi, 2.0)

    def wrapped(lines: Iterable[str], size: float) -> str:
        columns = int(width / text_width("x", size))
        return "\n".join(textwrap.fill(line, columns) for line in lines if line)

    axes.set_title(wrapped(title.split("\n"), TITLE_SIZE), size=TITLE_SIZE, **LITERAL)
    labels = axes.xaxis.get_tightbbox() if axes.axison else None
    depth = max(axes.bbox.y0 - labels.y0, 0) / figure.dpi if labels else 0
    below = axes.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans)
    anchor: Any = below
    if keys:
        key_width = 0.45 + text_width((str(k.get_label()) for k in keys), NOTE_SIZE)
        anchor = axes.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=max(1, int(width / key_width)),
            fontsize=NOTE_SIZE,
            columnspacing=1.2,
            frameon=False,
        )
    if note := wrapped(notes, NOTE_SIZE):
        axes.annotate(
            note,
            (0.5, 0),
            (0, -3),
            xycoords=anchor,
            textcoords="offset points",
            ha="center",
            va="top",
            size=NOTE_SIZE,
            color=MUTED,
            annotation_clip=False,
            **LITERAL,
        )


def drop_overlapping(axes: Axes, texts: Sequence[Text]) -> None:
    """Remove each text that would run into an earlier one."""
    lay_out(axes)
    taken: list[Any] = []
    for text in texts:
        box = text.get_window_extent()
        if box.count_overlaps(taken):
            text.remove()
        else:
            taken.append(box)
