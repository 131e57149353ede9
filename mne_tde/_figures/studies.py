"""The figures of the studies. They only draw, and leave the caption to the author."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from .._results import wording
from .._results.delays import DelayConnectivity
from .averages import TIME, draw_average, frame_average, unit_of
from .rows import marker_of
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
    SEQUENTIAL,
    TITLE_SIZE,
    add_colorbar,
    open_axes,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MAX_PAIRS = 30
# In half periods on either side of the estimates: the neighbouring lobes and no more.
_CONTEXT = 3.5
_DASHES = "-", (0, (4, 1.5))  # Of the two conditions
_CURVE = "Curve (scaled to its peak)"


def _names(dataset: "xr.Dataset") -> list[str]:
    sides = (np.ravel(dataset[f"{side}_name"]) for side in ("seed", "target"))
    return [f"{seed} → {target}" for seed, target in zip(*sides, strict=True)]


def _dress(axes: Axes, title: str, x: str, y: str) -> Axes:
    axes.set_title(title, size=TITLE_SIZE, loc="left", **LITERAL)
    axes.set_xlabel(x, size=LABEL_SIZE, **LITERAL)
    axes.set_ylabel(y, size=LABEL_SIZE)
    axes.tick_params(labelsize=LABEL_SIZE)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _note(axes: Axes, text: str) -> None:
    """Put the outcome at the right end of the title's line."""
    axes.set_title(text, size=LABEL_SIZE, loc="right", color=INK, **LITERAL)


def _name_rows(axes: Axes, rows: Any, names: list[str]) -> None:
    axes.set_yticks(rows, names, **LITERAL)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def _near(lags: np.ndarray, delays: np.ndarray, resolution: np.ndarray) -> np.ndarray:
    """Tell which lags lie around the estimates; all do if there are none."""
    known = ~np.isnan(delays)
    if not known.any():
        return np.ones(len(lags), dtype=bool)
    margin = _CONTEXT * np.median(resolution[known])
    low, high = np.nanmin(delays), np.nanmax(delays)
    # Beyond zero there are only mirror images.
    first = max(low - margin, 0) if low > 0 else low - margin
    last = min(high + margin, 0) if high < 0 else high + margin
    return (first <= lags) & (lags <= last)


def _scaled(curve: np.ndarray) -> np.ndarray:
    return curve / (np.nan_to_num(np.abs(curve)).max() or 1)


def _estimate(
    axes: Axes, at: Any, y: Any, ends: Any, polarity: Any, colour: Any, size: float = 8
) -> None:
    # The caps show an interval that is narrower than its mark.
    axes.plot(MS * np.asarray(ends), [y, y], "|-", color=colour, lw=1.4, ms=5, zorder=3)
    mark = {"color": colour, "mec": "white", "mew": 0.6, "ms": size, "zorder": 4}
    axes.plot(MS * at, y, marker_of(polarity), **mark)


def _difference(name: str, value: Any, ends: Any, pvalue: Any, spacing: float) -> str:
    [size] = wording.times(np.ravel(value), spacing)
    [span] = wording.spans(ends, spacing)
    [p] = wording.pvalues(np.ravel(pvalue))
    numbers = f"{size} ms {span}".replace("-", "−")
    return f"{name} = {numbers}, p {p if '<' in p else f'= {p}'}"


def conditions(
    pair: "xr.Dataset", results: list[DelayConnectivity], where: str, axes: Any
) -> Axes:
    """Draw both conditions' curves, each with its delay on the common lobe."""
    axes, verdict = open_axes(axes, (5.5, 3.4)), str(pair["verdict"].values[0])
    lags = results[0].lags
    labels = "Lag (ms)", _CURVE
    if wording.from_stimulus(results[0].xarray.attrs):
        _averages(axes, results, verdict == "reliable")
        labels = TIME, unit_of(results[0], 0)[1]
    else:
        _common_lobe(axes, results, verdict == "reliable")
    outcome = f"not compared: {verdict} {where}".strip()
    if verdict == "reliable":
        size, ends, p = (pair[key].values for key in ("difference", "ci", "pvalue"))
        outcome = _difference("b − a", size, ends, p, lags[1] - lags[0])
    _note(axes, outcome)
    axes.legend(fontsize=LABEL_SIZE, frameon=False)
    axes.margins(x=0)
    return _dress(axes, _names(pair)[0], *labels)


def _common_lobe(axes: Axes, results: list[DelayConnectivity], marked: bool) -> None:
    """Draw two curves near their delays, each scaled to its peak."""
    lags = results[0].lags
    placed = [each for each in results if each.verdict[0] not in ("no_lag", "damaged")]
    delays = np.array([each.delay[0] for each in placed])
    shown = _near(lags, delays, np.array([each.resolution[0] for each in placed]))
    axes.axhline(0, color=FAINT, lw=0.8)
    for name, each, colour, dash in zip("ab", results, PALETTE, _DASHES, strict=False):
        curve = _scaled(each.curves[0][shown])
        axes.plot(MS * lags[shown], curve, color=colour, lw=1.2, ls=dash, label=name)
        if marked:
            top = np.interp(each.delay[0], lags[shown], curve)
            # Clear of the curves, and of each other.
            y = np.sign(top) * (1.12 if name == "a" else 1.26)
            axes.plot(MS * each.delay[[0, 0]], [top, y], color=colour, lw=0.6)
            _estimate(axes, each.delay[0], y, each.ci[0], each.polarity[0], colour, 9)


def _averages(axes: Axes, results: list[DelayConnectivity], marked: bool) -> None:
    """Draw two averages in their unit, each with its latency."""
    frame_average(axes, results[0])
    for name, each, colour, dash in zip("ab", results, PALETTE, _DASHES, strict=False):
        curve = draw_average(axes, each, 0, colour, ls=dash, label=name)
        if marked:
            top = np.interp(each.delay[0], each.lags, curve)
            _estimate(axes, each.delay[0], top, each.ci[0], each.polarity[0], colour, 9)


def overview(frame: "pd.DataFrame", label: str, n_pairs: int, axes: Any) -> Axes:
    """Draw a row a pair: its estimate and interval, or why it has none."""
    axes = open_axes(axes, (5.5, 1.1 + 0.26 * len(frame)))
    tested = "pvalue_corrected" in frame and frame.reliable.any()
    if not frame.reliable.any():
        axes.set_xticks([])
        _note(axes, "no pair is reliable")
    if tested:
        axes.axvline(0, color=MUTED, lw=0.8)
    margin = axes.get_yaxis_transform()
    for y, row in enumerate(frame.itertuples()):
        if row.reliable:
            ends = row.ci_low, row.ci_high
            _estimate(axes, row.estimate, y, ends, row.polarity, PALETTE[0])
            facts = wording.pvalues(np.array([row.pvalue_corrected])) if tested else []
            if "n_subjects" in frame:
                facts.append(f"(n = {row.n_subjects})")
        text = " ".join(facts) if row.reliable else row.verdict
        colour = INK if row.reliable else MUTED
        axes.text(
            1.02, y, text, transform=margin, va="center", size=NOTE_SIZE, color=colour
        )
    if tested:
        axes.text(1.02, 1, "p corrected", transform=axes.transAxes, size=NOTE_SIZE)
    names = [f"{row.seed} → {row.target}" for row in frame.itertuples()]
    _name_rows(axes, range(len(frame)), names)
    axes.set_ylim(len(frame) - 0.5, -0.5)
    shown = f"{len(frame)} of {n_pairs:,} pairs" * (len(frame) < n_pairs)
    return _dress(axes, shown, label, "")


def _edges(centres: np.ndarray, spacing: float) -> np.ndarray:
    return np.append(centres - spacing / 2, centres[-1] + spacing / 2)


def track(pair: "xr.Dataset", axes: Any) -> Axes:
    """Draw the curves as an image over time and lag, under the track and its band."""
    axes = open_axes(axes, (6.5, 3.6))
    times, lags, delay = (pair[key].values for key in ("times", "lags", "delay"))
    if np.isnan(delay).all() and not np.isnan(pair["shift"].values).all():
        return _shifts(pair, axes)
    shown = _near(lags, delay, pair["resolution"].values)
    image = _scaled(pair["curves"].values[:, shown].T)
    signed = bool((image < 0).any())
    scale = ScalarMappable(Normalize(-signed, 1), DIVERGING if signed else "Oranges")
    scale.set_array(image[~np.isnan(image)])
    axes.pcolormesh(
        _edges(times, pair.attrs["step"]),
        MS * _edges(lags[shown], lags[1] - lags[0]),
        image,
        # Paler than the full map, so that the track shows on its darkest part.
        cmap=_pale(scale),
        norm=scale.norm,
        rasterized=True,
    )
    low, high = MS * pair["ci"].values.T
    axes.fill_between(times, low, high, color="white", alpha=0.75, lw=0)
    axes.vlines(times, low, high, color="black", lw=0.8)
    marker = marker_of(np.fmax.reduce(pair["polarity"].values))
    size = float(np.clip(200 / len(times), 2, 6))
    axes.plot(times, MS * delay, marker=marker, color="black", lw=1.2, ms=size)
    if np.isnan(delay).all():
        _note(axes, "no window is reliable")
    add_colorbar(axes, scale, _CURVE)
    return _dress(axes, _names(pair)[0], "Time (s)", "Lag (ms)")


def _shifts(pair: "xr.Dataset", axes: Axes) -> Axes:
    """Draw a track whose lobe moves by known amounts, from an unknown delay."""
    times, (low, high) = pair["times"].values, MS * pair["shift_ci"].values.T
    axes.axhline(0, color=FAINT, lw=0.8)
    axes.fill_between(times, low, high, color=PALETTE[0], alpha=0.2, lw=0)
    axes.vlines(times, low, high, color=PALETTE[0], lw=0.8)
    size = float(np.clip(200 / len(times), 2, 6))
    axes.plot(times, MS * pair["shift"].values, "o-", color=PALETTE[0], lw=1.2, ms=size)
    axes.set_xlim(*_edges(times, pair.attrs["step"])[[0, -1]])
    _note(axes, "the delay itself is not reliable")
    return _dress(axes, _names(pair)[0], "Time (s)", "Shift from the mean (ms)")


def _pale(scale: ScalarMappable) -> Any:
    first = 0.12 if scale.norm.vmin else 0
    scale.set_cmap(ListedColormap(scale.get_cmap()(np.linspace(first, 0.88, 256))))
    return scale.get_cmap()


def tracks(pairs: "xr.Dataset", axes: Any) -> Axes:
    """Draw a row a pair, coloured by its delay in each reliable window."""
    delay = MS * pairs["delay"].values
    axes = open_axes(axes, (6.5, max(2.2, 1.1 + 0.26 * len(delay))))
    known = delay[~np.isnan(delay)]
    opposed = (known < 0).any() and (known > 0).any()
    limit = np.abs(known).max(initial=1)
    colours = colormaps[DIVERGING if opposed else SEQUENTIAL].with_extremes(bad=FAINT)
    scale = ScalarMappable(Normalize(-limit, limit) if opposed else None, colours)
    scale.set_array(known)
    scale.autoscale_None()
    axes.pcolormesh(
        _edges(pairs["times"].values, pairs.attrs["step"]),
        _edges(np.arange(len(delay)), 1),
        delay,
        cmap=colours,
        norm=scale.norm,
    )
    polarity = np.fmax.reduce(pairs["polarity"].values, axis=1)
    marks = [{1: " ▲", -1: " ▼"}.get(sign, "") for sign in polarity]
    names = [name + mark for name, mark in zip(_names(pairs), marks, strict=True)]
    _name_rows(axes, range(len(delay)), names)
    axes.set_ylim(len(delay) - 0.5, -0.5)
    add_colorbar(axes, scale)
    return _dress(axes, "", "Time (s)", "")


def subjects(pair: "xr.Dataset", axes: Any) -> Axes:
    """Draw each subject's curve and delay, or change, in a row, and the means below."""
    values = {key: each.values for key, each in pair.variables.items()}
    paired = bool(pair.attrs["paired"])
    measure = "change" if paired else "delay"
    labels, lags = values["subject_groups"], values["lags"]
    groups, own = list(dict.fromkeys(labels)), values[f"subject_{measure}"]
    order = np.argsort([groups.index(label) for label in labels], kind="stable")
    n_rows = len(order) + len(groups)
    axes = open_axes(axes, (5.5, 1.1 + n_rows * np.clip(7 / n_rows, 0.18, 0.45)))
    shown = _near(lags, values["subject_delay"], values["subject_resolution"])
    for y, at in enumerate(order):
        reason, top = values["subject_reason"][at], float(y)
        colour = MUTED if reason else PALETTE[groups.index(labels[at])]
        axes.axhline(y, color=FAINT, lw=0.5, zorder=1)
        if not paired:
            curve = y - 0.45 * _scaled(values["curves"][at, shown])
            axes.plot(MS * lags[shown], curve, color=colour, lw=0.9, alpha=0.7)
            top = np.interp(own[at], lags[shown], curve)
        if reason:
            place = {"transform": axes.get_yaxis_transform(), "va": "center"}
            axes.text(1.02, y, reason, size=NOTE_SIZE, color=MUTED, **place)
        else:
            ends, sign = values["subject_ci"][at], values["subject_polarity"][at]
            _estimate(axes, own[at], top, ends, sign, colour)
    means = [(values[measure], values["change_ci" if paired else "ci"])]
    if len(groups) > 1:
        means = list(zip(values[f"group_{measure}"], values["group_ci"], strict=True))
    rows = len(order) + 0.2 + np.arange(len(groups))
    for y, (mean, ends), colour in zip(rows, means, PALETTE, strict=False):
        if not np.isnan(mean):
            axes.axvline(MS * mean, color=colour, lw=0.6)
            _estimate(axes, mean, y, ends, values["polarity"], colour, 11)
    if values["verdict"] != "reliable":
        _note(axes, f"no mean: {values['verdict']}")
    elif len(groups) > 1 or paired:
        name, p = (
            ("difference", "pvalue") if len(groups) > 1 else ("change", "change_pvalue")
        )
        ends, spacing = values[f"{name}_ci"][np.newaxis], lags[1] - lags[0]
        _note(axes, _difference(name, values[name], ends, values[p], spacing))
    names = [*values["subject_names"][order], *(f"{g} mean".strip() for g in groups)]
    _name_rows(axes, [*range(len(order)), *rows], names)
    axes.set_ylim(rows[-1] + 0.6, -0.7)
    if paired:
        axes.axvline(0, color=MUTED, lw=0.8)
        return _dress(axes, _names(pair)[0], "Change in delay, b − a (ms)", "")
    axes.set_xlim(MS * lags[shown][[0, -1]])
    label = TIME if wording.from_stimulus(pair.attrs) else "Lag (ms)"
    return _dress(axes, _names(pair)[0], label, "")
