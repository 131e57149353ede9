"""A wave's score over the velocities, and its arrival at the channels."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from .._utils.checks import is_sequence
from .style import (
    ACCEPTED,
    FAINT,
    INK,
    LABEL_SIZE,
    LITERAL,
    MS,
    MUTED,
    NOTE_SIZE,
    REJECTED,
    SEQUENTIAL,
    TITLE_SIZE,
    add_colorbar,
    colour_scale,
    drop_overlapping,
    open_axes,
)

if TYPE_CHECKING:
    import xarray as xr

_MM = 1e3
_MAX_NAMED = 32
_SHOWN = 3  # Times the slowness of the wave, or of the fastest that is resolved


def draw_wave(wave: "xr.Dataset", titles: tuple[str, str], axes: Any) -> Axes:
    """Draw the scores in one axes and the array in another, and return the first."""
    if axes is None:
        axes = plt.subplots(1, 2, figsize=(9.5, 4.2), layout="constrained")[1]
    if not is_sequence(axes) or len(axes := list(axes)) != 2:
        raise TypeError(
            "axes must be two Matplotlib Axes, as from plt.subplots(1, 2), or None for "
            "a new figure."
        )
    left, right = (open_axes(each, (4, 4)) for each in axes)
    on_line = wave.sizes["axis"] == 1
    (_scores_on_line if on_line else _scores_on_plane)(wave, left)
    (_arrivals_on_line if on_line else _arrivals_on_plane)(wave, right)
    for each, title in zip((left, right), titles, strict=True):
        each.set_title(title, size=TITLE_SIZE)
        each.tick_params(labelsize=LABEL_SIZE)
    return left


def _colour(believed: bool) -> str:
    return ACCEPTED if believed else REJECTED


def _reach(wave: "xr.Dataset") -> float:
    """Return the largest slowness to show, in s/m."""
    searched = np.linalg.norm(wave["searched"].values, axis=1)
    own = np.linalg.norm(wave["slowness"].values), 1 / wave["fastest"].item()
    if np.isnan(own[0]):
        return float(np.median(searched))
    return float(min(_SHOWN * max(own), searched.max()))


def _axis_names(wave: "xr.Dataset") -> list[str]:
    """Name each axis by the coordinate that it follows, or by its vector."""
    return [
        "xyz"[axis.argmax()]
        if axis.max() > 0.95
        else f"({', '.join(f'{part + 0:g}' for part in axis.round(2))})"
        for axis in wave["axes"].values
    ]


def _scores_on_line(wave: "xr.Dataset", axes: Axes) -> None:
    slowness, scores = wave["searched"].values[:, 0], wave["scores"].values
    order, reach = np.argsort(slowness), _reach(wave)
    axes.plot(slowness[order], scores[order] / (scores.max() or 1), color=INK, lw=1)
    if wave["fastest"] > 0:
        edge = 1 / wave["fastest"].item()
        axes.axvspan(-edge, edge, color=FAINT, lw=0, label="Too fast to resolve")
        colour = _colour(wave["verdict"].item() == "reliable")
        axes.axvline(wave["slowness"].item(), color=colour, label="Best fit")
        axes.legend(fontsize=NOTE_SIZE, frameon=False)
    axes.set(xlim=(-reach, reach), ylim=(0, 1.05))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda tick, _: f"{1 / tick:.3g}" if abs(tick) > 1e-9 else "∞")
    )
    axes.set_xlabel("Velocity (m/s), spaced by its inverse", size=LABEL_SIZE)
    axes.set_ylabel("Score (share of the highest)", size=LABEL_SIZE)


def _scores_on_plane(wave: "xr.Dataset", axes: Axes) -> None:
    from scipy.spatial import KDTree

    scores, reach = wave["scores"].values, _reach(wave)
    coordinates = np.linspace(-reach, reach, 200)
    pixels = np.stack(np.meshgrid(coordinates, coordinates), axis=-1)
    image = axes.imshow(
        scores[KDTree(wave["searched"].values).query(pixels)[1]] / (scores.max() or 1),
        SEQUENTIAL,
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(-reach, reach, -reach, reach),
    )
    add_colorbar(axes, image, "Score (share of the highest)")
    for speed in {float(f"{1 / (share * reach):.1g}") for share in (0.3, 0.7)}:
        axes.add_patch(plt.Circle((0, 0), 1 / speed, fill=False, color="w", lw=0.6))
        axes.text(
            0, 1 / speed, f"{speed:g} m/s", color="w", size=NOTE_SIZE, va="bottom"
        )
    colour = _colour(wave["verdict"].item() == "reliable")
    axes.plot(*wave["slowness"].values, "o", color=colour, mec="w")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    _label(axes, wave, "Slowness along {} (s/m)")


def _label(axes: Axes, wave: "xr.Dataset", text: str) -> None:
    for axis, name in zip((axes.xaxis, axes.yaxis), _axis_names(wave), strict=False):
        axis.set_label_text(text.format(name), size=LABEL_SIZE)


def _arrivals(wave: "xr.Dataset") -> tuple[np.ndarray, np.ndarray | None]:
    """Return the projected positions in mm, and the times in ms if they are known."""
    points = wave["positions"].values @ wave["axes"].values.T
    times = points @ wave["slowness"].values
    known = wave["verdict"].item() == "reliable"
    return _MM * points, MS * (times - times.min()) if known else None


def _arrow(wave: "xr.Dataset", axes: Axes, middle: Any, half: Any, coords: str) -> None:
    if wave["has_direction"].item():
        style = {
            "arrowstyle": "-|>",
            "color": ACCEPTED,
            "lw": 2.5,
            "mutation_scale": 20,
        }
        axes.annotate("", middle + half, middle - half, coords, arrowprops=style)


def _name_channels(wave: "xr.Dataset", axes: Axes, places: np.ndarray) -> None:
    if len(places) <= _MAX_NAMED:
        style = {"size": NOTE_SIZE, "color": MUTED, "ha": "center", **LITERAL}
        texts = [
            axes.annotate(name, place, (0, 7), textcoords="offset points", **style)
            for name, place in zip(wave["names"].values, places, strict=True)
        ]
        drop_overlapping(axes, texts)


def _arrivals_on_line(wave: "xr.Dataset", axes: Axes) -> None:
    points, times = _arrivals(wave)
    places = np.column_stack([points, 0 * points if times is None else times])
    axes.plot(*places.T, "o", color=INK)
    axes.margins(0.12, 0.2)
    if times is None:
        axes.set_yticks([])
    else:
        axes.set_ylabel("Arrival of the fitted wave (ms)", size=LABEL_SIZE)
    half = np.sign(wave["slowness"].item()) * np.array([0.15, 0])
    _arrow(wave, axes, np.array([0.5, 0.92]), half, "axes fraction")
    _label(axes, wave, "Position along {} (mm)")
    _name_channels(wave, axes, places)


def _arrivals_on_plane(wave: "xr.Dataset", axes: Axes) -> None:
    points, times = _arrivals(wave)
    if times is None:
        axes.scatter(*points.T, color=FAINT, edgecolors=MUTED)
    else:
        scale = colour_scale(times, None, signed=False)
        axes.scatter(*points.T, color=scale.to_rgba(times), edgecolors=MUTED)
        add_colorbar(axes, scale, "Arrival of the fitted wave (ms)")
    axes.set_aspect("equal")
    axes.margins(0.1)
    heading = wave["axes"].values @ wave["direction"].values
    half = 0.3 * np.ptp(points @ heading) * heading
    _arrow(wave, axes, points.mean(axis=0), half, "data")
    _label(axes, wave, "Position along {} (mm)")
    _name_channels(wave, axes, points)
