"""Bootstrap distributions, of one result or of several side by side."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._checks import check_integer, is_sequence
from .._result.container import Delays
from .masks import NOT_ROBUST, Masked, apply_mask, choose_rows, named_pairs
from .rows import Row, open_rows, pair_label, row_notes, rows_of, status_keys
from .style import INK, LABEL_SIZE, LITERAL, MS, caption, finish

_MAX_BINS = 160
_PEAK_HEIGHT, _OUTLIER_HEIGHT = 0.65, 0.05  # In rows
_DELAY_MARK: dict[str, Any] = {"marker": "^", "ms": 4, "color": INK, "ls": ""}


def plot_delays(
    delays: Delays,
    *,
    pairs: Sequence[tuple[str, str]] | None = None,
    max_pairs: int | None = 20,
    mask: str | None = "confident",
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot each pair's bootstrap distribution, with its median and interval.

    Estimates that pass the mask are blue and filled, the others red and hollow. Each
    histogram is scaled to its own peak. A dagger marks a flagged pair.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    pairs : sequence of (str, str) | None
        The (seed, target) names to show. By default all, up to ``max_pairs``.
    max_pairs : int | None
        Of more pairs than this, show those that pass the mask best, and say so.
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
    indices, choice = choose_rows(masked, pairs, max_pairs)
    rows = rows_of(masked, indices)
    axes = open_rows(axes, rows, row_height=0.36)
    _draw(axes, rows, masked.title, [choice, masked.note])
    return finish(axes, show)


def plot_comparison(
    results: Sequence[Delays],
    labels: Sequence[str] | None = None,
    *,
    pairs: Sequence[tuple[str, str]] | None = None,
    max_pairs: int | None = 6,
    mask: str | None = "confident",
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Compare the delays of several results, such as methods or segmentations.

    Under each pair, every result that has it gets a row as in :func:`plot_delays`.

    Parameters
    ----------
    results : sequence of DelayConnectivity
        The results. Their pairs are matched by the names of seed and target.
    labels : sequence of str | None
        A name for each result. By default, its method and the settings that differ.
    pairs : sequence of (str, str) | None
        The (seed, target) names to show. By default all, up to ``max_pairs``.
    max_pairs : int | None
        Of more pairs than this, show those that occur, and then pass the mask, in
        the most results.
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
    if not is_sequence(results):
        raise TypeError(
            f"results must be a list of DelayConnectivity, got {type(results).__name__}"
            ". For a single result, use plot_delays."
        )
    all_masked = [apply_mask(delays, mask, alpha) for delays in results]
    if not all_masked:
        raise ValueError("results is empty. Pass at least one DelayConnectivity.")
    names = _result_labels([masked.delays for masked in all_masked], labels)
    lookups = [{pair: i for i, pair in enumerate(v.delays.pairs)} for v in all_masked]
    shown, choice = _pairs_to_compare(all_masked, lookups, pairs, max_pairs)
    rows, headings, y = [], [], 0
    for pair in shown:
        headings.append((y, pair_label(pair)))
        for masked, lookup, name in zip(all_masked, lookups, names, strict=True):
            if pair in lookup:
                y += 1
                rows.append(Row(masked, lookup[pair], y, name))
        y += 1
    axes = open_rows(axes, rows, row_height=0.3)
    for y, heading in headings:
        axes.axhspan(y - 0.35, y + 0.25, color="0.93", linewidth=0, zorder=1)
        axes.text(
            0.01,
            y - 0.05,
            heading,
            transform=axes.get_yaxis_transform(),
            va="center_baseline",
            size=LABEL_SIZE,
            weight="bold",
            **LITERAL,
        )
    unmasked = all_masked[0].note if mask is None else ""
    naive = ", ".join(
        dict.fromkeys(v.delays.method for v in all_masked if not v.robust)
    )
    notes = [choice, unmasked, naive and f"{NOT_ROBUST}: {naive}."]
    _draw(axes, rows, "Delays compared", notes)
    return finish(axes, show)


def _pairs_to_compare(
    all_masked: list[Masked],
    lookups: list[dict[tuple[str, str], int]],
    pairs: Any,
    max_pairs: Any,
) -> tuple[list[tuple[str, str]], str]:
    holders: Counter[tuple[str, str]] = Counter()
    passes: Counter[tuple[str, str]] = Counter()
    for masked, lookup in zip(all_masked, lookups, strict=True):
        holders.update(lookup.keys())
        passes.update(pair for pair, index in lookup.items() if masked.accepted[index])
    known = list(holders)
    if pairs is not None:
        shown = named_pairs(pairs, known)
        note = f"Showing {len(shown)} chosen of {len(known)} pairs."
        return shown, note * (len(shown) < len(known))
    if max_pairs is None or len(known) <= check_integer("max_pairs", max_pairs, 1):
        return known, ""
    ranked = sorted(known, key=lambda pair: (-holders[pair], -passes[pair]))
    best = set(ranked[:max_pairs])
    return [pair for pair in known if pair in best], (
        f"Showing {max_pairs} of {len(known)} pairs: the first of those that occur, "
        "and then pass, in the most results."
    )


def _result_labels(results: list[Delays], labels: Any) -> list[str]:
    if labels is not None:
        texts = [str(label) for label in labels] if is_sequence(labels) else []
        if len(texts) != len(results):
            raise ValueError(
                f"labels must be a list of {len(results)} names, one for each result; "
                f"got {labels!r}."
            )
        return texts
    method, *settings = zip(*map(_settings, results), strict=True)
    telling = [method, *(column for column in settings if len(set(column)) > 1)]
    texts = [", ".join(filter(None, parts)) for parts in zip(*telling, strict=True)]
    if len(set(texts)) < len(texts):
        return [f"{number}: {text}" for number, text in enumerate(texts, 1)]
    return texts


def _settings(delays: Delays) -> tuple[str, ...]:
    attrs = delays.xarray.attrs
    consecutive = not np.isnan(attrs.get("duration", np.nan))
    return (
        delays.method + (f" M{attrs['variant']}" if attrs["variant"] != 1 else ""),
        f"{delays.fmin:g}-{delays.fmax:g} Hz",
        attrs.get("events") or "",
        f"segments of {MS * attrs['duration']:g} ms" if consecutive else "",
    )


def _draw(axes: Axes, rows: list[Row], title: str, notes: list[str]) -> None:
    sound = [row for row in rows if not row.damaged]
    values = [np.zeros(1)]
    for row in sound:
        delays = row.masked.delays
        values += [delays.bootstrap[row.index], delays.delay[[row.index]]]
    low, high = MS * np.min(np.hstack(values)), MS * np.max(np.hstack(values))
    lags = rows[0].masked.delays.lags
    margin = max(0.05 * (high - low), 2 * MS * (lags[1] - lags[0]))
    axes.set_xlim(low - margin, high + margin)

    keys, resampled = status_keys(rows), False
    for row in sound:
        delays = row.masked.delays
        centre = delays.delay[row.index]
        if delays.bootstrap.shape[1]:
            _draw_bootstrap(axes, row, (high - low) / _MAX_BINS)
            axes.plot(MS * centre, row.y + 0.2, gid="delay", **_DELAY_MARK)
            centre, resampled = delays.median[row.index], True
        axes.plot(MS * centre, row.y, ms=5, gid="centre", zorder=3, **row.style)
    if resampled:
        keys.append(Line2D([], [], label="All segments", **_DELAY_MARK))
        notes = [*notes, "Bootstrap histograms, with median (dot) and interval (line)."]
    caption(axes, title, keys, [*notes, *row_notes(rows)])


def _draw_bootstrap(axes: Axes, row: Row, min_bin_width: float) -> None:
    delays, colour = row.masked.delays, row.style["color"]
    step = MS * (delays.lags[1] - delays.lags[0])
    # An odd number of lags a bin centres the bins on lags, and none gets an extra one.
    width = step * (2 * int(min_bin_width / step / 2 + 0.5) + 1)
    bins = np.rint(MS * delays.bootstrap[row.index] / width).astype(int)
    counts = np.bincount(bins - bins.min())
    heights = _PEAK_HEIGHT * counts / counts.max()
    axes.stairs(
        row.y - np.maximum(heights, _OUTLIER_HEIGHT * (counts > 0)),
        width * (bins.min() - 0.5 + np.arange(len(counts) + 1)),
        baseline=row.y,
        fill=True,
        facecolor=colour,
        alpha=0.4,
        linewidth=0,
    )
    interval = MS * delays.ci[row.index]
    axes.plot(interval, [row.y] * 2, color=colour, linewidth=1.5, gid="interval")
