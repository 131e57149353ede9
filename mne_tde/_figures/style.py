"""The colours of all figures, and how a figure is opened, captioned and shown."""

import re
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
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation

from .._utils.checks import check_number

# Okabe and Ito's colours, which stay apart under the common colour blindnesses.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
ACCEPTED, REJECTED = PALETTE[:2]  # Blue and red, as in the paper
INK, MUTED, FAINT = "0.15", "0.45", "0.82"
SHORT = "0.62"  # For a delay that has no sign, and so no hue
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"
FLAG_HATCH = "////"
TITLE_SIZE, LABEL_SIZE, NOTE_SIZE = 10, 9, 8
MS = 1e3
SIGN_NOTE = "Positive: the target follows the seed."
# For the user's own text, such as channel names, which is never a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_LETTER_WIDTH = 0.58  # On average, in font sizes


def text_width(texts: Iterable[str], size: float) -> float:
    """Estimate the width of the longest text, in inches."""
    return max(map(len, texts), default=0) * _LETTER_WIDTH * size / 72


def open_axes(axes: Any, size: tuple[float, float]) -> Axes:
    """Return the user's axes, or those of a new figure of ``size`` inches."""
    if axes is None:
        layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1)
        return plt.subplots(figsize=size, layout=layout)[1]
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


def latency_scale(values_ms: np.ndarray, vmax_ms: float | None) -> ScalarMappable:
    """Map latencies to colours from the earliest on, as they all lie far from zero."""
    scale = colour_scale(values_ms, vmax_ms, signed=False)
    if len(values_ms):
        last = values_ms.max() if vmax_ms is None else vmax_ms
        scale.set_clim(min(values_ms.min(), last - 1), last)
    return scale


def add_colorbar(
    axes: Axes, scale: ScalarMappable, label: str = "Delay (ms)", ticks: Any = None
) -> None:
    """Add a colour bar, pointed where values exceed it, unless nothing has a colour."""
    values, (low, high) = np.asarray(scale.get_array()), scale.get_clim()
    if not values.size:
        return
    ends = int((values < low).any()) + 2 * int((values > high).any())
    extend = ("neither", "min", "max", "both")[ends]
    bar = axes.figure.colorbar(
        scale, ax=axes, shrink=0.8, aspect=25, extend=extend, ticks=ticks
    )
    bar.set_label(label, size=LABEL_SIZE)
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
    width = _caption_width(axes)

    def wrapped(lines: Iterable[str], size: float) -> str:
        columns = int(width / text_width("x", size))
        return "\n".join(textwrap.fill(line, columns) for line in lines if line)

    # A title that has to wrap keeps each number with its unit.
    glued = re.sub(
        r"(?<=\d) (?=(Hz|ms|segments|trials|pairs?|confident)\b)", "\0", title
    )
    heading = wrapped(glued.split("\n"), TITLE_SIZE).replace("\0", " ")
    axes.set_title(heading, size=TITLE_SIZE, **LITERAL)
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
    if note := wrapped([" ".join(filter(None, notes))], NOTE_SIZE):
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
    if figure.get_layout_engine() is None:
        _shrink_to_fit(axes)


def _caption_width(axes: Axes) -> float:
    """Return the inches that text centred on the axes may take."""
    box, spec = axes.get_position(original=True), axes.get_subplotspec()
    share = len(spec.colspan) / spec.get_gridspec().ncols if spec else 0
    centre = (box.x0 + box.x1) / 2
    fraction = min(max(box.width, 0.7 * share), 2 * centre, 2 * (1 - centre))
    return max(fraction * axes.figure.bbox.width / axes.figure.dpi, 2.0)


def _shrink_to_fit(axes: Axes) -> None:
    """Without a layout engine, keep the labels and notes in the axes' usual margins."""
    page = axes.figure
    frame = axes.get_position(original=True).transformed(page.transSubfigure).frozen()
    margins = page.dpi * np.array([(-0.5, -0.4), (0.15, 0.3)])
    inside = page.bbox.padded(-3).get_points()
    allowed = np.clip(frame.get_points() + margins, *inside)
    corners = frame.get_points().copy()
    # A fixed aspect moves the labels less than the frame, hence the repeats.
    for _ in range(3):
        used: Any = axes.get_tightbbox(for_layout_only=True)
        corners[0] += np.maximum(allowed[0] - used.min, 0)
        corners[1] -= np.maximum(used.max - allowed[1], 0)
        if (corners[1] - corners[0] < 0.2 * np.array(frame.size)).any():
            break
        axes.set_position(Bbox(corners).transformed(page.transSubfigure.inverted()))
    axes.set_in_layout(True)  # For a later tight_layout, which set_position opts out of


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
