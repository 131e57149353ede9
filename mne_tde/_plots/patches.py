"""Pairs as coloured shapes: the cells of a matrix, or the discs on a head."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .masks import Masked
from .style import FAINT, FLAG_HATCH, INK, ink_on


def draw_patches(
    axes: Axes,
    masked: Masked,
    rows: np.ndarray,
    outlines: np.ndarray,
    scale: ScalarMappable,
) -> tuple[np.ndarray, Sequence[Artist]]:
    """Fill each row's outline; return the colours and the keys of the legend.

    ``scale`` holds the values of the accepted rows. The others are grey, so that no
    colour stands for a delay that failed the mask.
    """
    accepted, rejected = masked.accepted[rows], masked.rejected[rows]
    flagged, damaged = masked.flagged[rows], masked.damaged[rows]
    colours = np.ones((len(rows), 4))
    colours[rejected, :3] = float(FAINT)
    colours[accepted] = scale.to_rgba(np.asarray(scale.get_array()))
    crowded = len(rows) > 100
    line = 0.3 if crowded else 0.8
    keys: list[Artist] = []
    # The dark edge tells the pale colour of a short delay from grey and from blank.
    for gid, members, edge, label, face in (
        ("rejected", rejected, "white", masked.rejected_label, FAINT),
        ("accepted", accepted, INK, masked.accepted_label, scale.cmap(0.8)),
    ):
        if members.any():
            shapes = PolyCollection(
                list(outlines[members]), fc=colours[members], ec=edge, lw=line, gid=gid
            )
            axes.add_collection(shapes)
            keys.insert(0, Patch(facecolor=face, edgecolor=edge, label=label))
    if flagged.any():
        inks = np.array([ink_on(colour) for colour in colours])
        for ink in np.unique(inks[flagged]):
            hatched = list(outlines[flagged & (inks == ink)])
            axes.add_collection(
                PolyCollection(
                    hatched,
                    fc="none",
                    ec=ink,
                    lw=0,
                    alpha=0.7,
                    hatch=FLAG_HATCH,
                    gid="flagged",
                )
            )
        keys.append(Patch(fc="none", ec=INK, hatch=FLAG_HATCH, label="Flagged"))
    if damaged.any():
        cross = Line2D(
            *outlines[damaged].mean(axis=1).T,
            marker="x",
            ms=3 if crowded else 6,
            mew=0.8,
            ls="",
            color=INK,
            label="No estimate",
            gid="damaged",
        )
        keys.append(axes.add_line(cross))
    return colours, keys
