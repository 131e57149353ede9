"""The figures of single trials."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from .._results import wording
from .averages import TIME
from .panels import open_panels
from .style import (
    DIVERGING,
    FAINT,
    INK,
    LABEL_SIZE,
    LITERAL,
    MS,
    MUTED,
    NOTE_SIZE,
    PALETTE,
    TITLE_SIZE,
    add_colorbar,
    open_axes,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MAX_PAIRS = 30
_MAX_TICKS, _MAX_LETTERS = 8, 20


def trials(pair: "xr.Dataset", keys: "pd.Series", axes: Any) -> Axes:
    """Draw a row a trial: its curve on the left, and its shift on the right."""
    left, right = open_panels(axes, (1, 2), (3.3, 3.4))[0]
    _curves(left, pair)
    _shifts(right, pair)
    for panel in (left, right):
        panel.set_ylim(-0.5, len(keys) - 0.5)
    left.set_yticks(*_ticks(keys), **LITERAL)
    left.set_ylabel(str(keys.name or "Order"), size=LABEL_SIZE, **LITERAL)
    right.set_yticks(left.get_yticks(), [])
    name = f"{pair['seed_name'].item()} → {pair['target_name'].item()}"
    left.set_title(name, size=TITLE_SIZE, loc="left", **LITERAL)
    right.set_title(_outcome(pair), size=LABEL_SIZE, loc="right", color=INK)
    return left


def _curves(axes: Axes, pair: "xr.Dataset") -> None:
    lags, curves = MS * pair["lags"].values, pair["curves"].values
    label = TIME if wording.from_stimulus(pair.attrs) else "Lag (ms)"
    axes.set_xlabel(label, size=LABEL_SIZE)
    if np.isnan(curves).all():
        axes.set_xticks([])
        return
    curves = curves / np.nanpercentile(np.abs(curves), 99)
    rows = np.arange(len(curves))
    image = axes.pcolormesh(
        lags, rows, curves, cmap=DIVERGING, vmin=-1, vmax=1, rasterized=True
    )
    add_colorbar(axes, image, "Curve (scaled)", [-1, 0, 1])
    if pair["verdict"].item() == "reliable":
        axes.axvline(MS * pair["pooled_delay"].item(), color=INK, lw=0.8, ls="--")


def _shifts(axes: Axes, pair: "xr.Dataset") -> None:
    shift, error = MS * pair["shift"].values, MS * pair["error"].values
    axes.set_xlabel("Shift ± standard error (ms)", size=LABEL_SIZE)
    if np.isnan(shift).all():
        axes.set_xticks([])
        return
    rows, size = np.arange(len(shift)), np.clip(300 / len(shift), 1.5, 4)
    axes.axvline(0, color=MUTED, lw=0.8)
    axes.hlines(rows, shift - error, shift + error, color=FAINT, lw=0.8, zorder=1)
    axes.plot(shift, rows, "o", color=PALETTE[0], ms=size, mew=0)
    # Every shift shows, but the error bar of an empty trial does not set the scale.
    reach = 1.05 * np.nanmax(np.abs(shift)) + np.nanmedian(error)
    axes.set_xlim(-reach, reach)


def _ticks(keys: "pd.Series") -> tuple[np.ndarray, list[str]]:
    """Label the first row of each value, or else a few rows at even intervals."""
    labels = keys.astype(object).map(_label).where(keys.notna(), "missing").to_numpy()
    rows = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
    if len(rows) > _MAX_TICKS:
        rows = np.linspace(0, len(keys) - 1, _MAX_TICKS - 2).round().astype(int)
    return rows, list(labels[rows])


def _label(value: Any) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MAX_LETTERS else f"{text[: _MAX_LETTERS - 1]}…"


def _outcome(pair: "xr.Dataset") -> str:
    verdict, jitter = pair["verdict"].item(), pair["jitter"].values
    if np.isnan(jitter):
        return f"no shifts: {verdict}"
    precision = max(np.nanmedian(pair["error"]) / 2, 1e-3 / pair.attrs["sfreq"])
    [size] = wording.times(np.ravel(jitter), precision)
    [span] = wording.spans(pair["jitter_ci"].values[np.newaxis], precision)
    return f"{verdict}; " * (verdict != "reliable") + f"jitter {size} ms {span}"


def jitters(pairs: "xr.Dataset", axes: Any) -> Axes:
    """Draw a row a pair: its jitter and interval, and any verdict but reliable."""
    sides = pairs["seed_name"].values, pairs["target_name"].values
    names = [f"{seed} → {target}" for seed, target in zip(*sides, strict=True)]
    axes, rows = open_axes(axes, (5.5, 1.1 + 0.26 * len(names))), np.arange(len(names))
    axes.hlines(rows, *MS * pairs["jitter_ci"].values.T, color=PALETTE[0], lw=1.4)
    axes.plot(MS * pairs["jitter"].values, rows, "o", color=PALETTE[0], clip_on=False)
    place = {"transform": axes.get_yaxis_transform(), "va": "center"}
    for row, verdict in enumerate(pairs["verdict"].values):
        if verdict != "reliable":
            axes.text(1.02, row, verdict, size=NOTE_SIZE, color=MUTED, **place)
    axes.set_yticks(rows, names, **LITERAL)
    axes.set(xlim=(0, None), ylim=(len(names) - 0.5, -0.5))
    axes.set_xlabel("Jitter (ms)", size=LABEL_SIZE)
    axes.tick_params(labelsize=LABEL_SIZE)
    axes.spines[["top", "right"]].set_visible(False)
    return axes
