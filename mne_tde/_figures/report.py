"""A result's table and figures as a section of an mne.Report."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from .._results.delays import DelayConnectivity
from .._results.table import MAX_ROWS
from .._results.wording import from_stimulus
from .circle import plot_circle
from .curves import plot_curves
from .distributions import plot_delays
from .evidence import has_evidence, plot_evidence
from .head import count_located
from .leaders import plot_leaders
from .masks import Masked, apply_mask
from .matrix import plot_matrix
from .patterns import has_maps, plot_patterns
from .sensors import plot_sensors
from .summary import summary_html
from .titles import no_finding
from .topomap import plot_topomap

Plots = dict[str, Callable[..., Figure]]
_MAX_DELAYS, _MAX_CURVES = 20, 6


def add_to_report(
    delays: DelayConnectivity,
    report: "mne.Report",
    title: str = "Time delays",
    *,
    info: mne.Info | None = None,
    mask: str | None = "confident",
    alpha: float = 0.05,
    reliable_only: bool = True,
    tags: str | Sequence[str] = ("delays",),
) -> None:
    """Add a section with the table and the figures to a report.

    The section opens with the verdicts. Of more than 30 pairs, it says what to do about
    the commonest verdict, and then lists and draws only the findings.

    Parameters
    ----------
    delays : DelayConnectivity
        The result.
    report : mne.Report
        The report to add to.
    title : str
        The title of the section, as plain text. Results with one title share a section.
    info : mne.Info | None
        The recording's info. If it has sensor positions, figures of the head are added.
    mask : "confident" | "reliable" | "pvalue" | "pvalue_corrected" | None
        What an estimate must pass to be drawn as a finding: the confidence filter, the
        verdict, or a p-value of at most ``alpha``. ``None`` draws all estimates alike,
        whatever ``reliable_only`` says. A ``too_short`` delay never gets a sign.
    alpha : float
        The level for a mask by p-value.
    reliable_only : bool
        Whether a finding must also be reliable. If not, or if the result has no
        verdicts, the mask alone decides.
    tags : str | sequence of str
        The tags by which the report's content can be filtered.
    """
    masked = apply_mask(delays, mask, alpha, reliable_only)
    check_section(report, title)
    masking = {"mask": mask, "alpha": alpha, "reliable_only": reliable_only}
    obstacle = _why_no_head(masked, info)
    heads = {} if info is None or obstacle else _head_plots(delays, info, masking)
    plots = _row_plots(masked, masking)
    if len(delays) > MAX_ROWS:
        plots = heads | _network_plots(masked, masking, circle=not heads) | plots
    else:
        plots |= _network_plots(masked, masking, circle=True) | heads
    if info is not None and has_maps(reliable := delays[delays.reliable], info):
        plots["Patterns"] = lambda _, show: plot_patterns(reliable, info, show=show)
        obstacle = ""
    placing = {"section": title, "tags": tags}
    remark = f"There are no head plots. {obstacle}" * bool(obstacle)
    report.add_html(summary_html(masked, remark), "Verdicts", **placing)
    for name, plot in plots.items():
        add_figure(report, partial(plot, delays), name, placing)


def check_section(report: Any, title: Any) -> None:
    """Refuse what is no report, or no title for a section of it."""
    if not isinstance(report, mne.Report):
        raise TypeError(
            f"report must be an mne.Report, got {type(report).__name__}. Make one with "
            "mne.Report(), and save it afterwards."
        )
    if not isinstance(title, str):
        raise TypeError(f"title must be a string, got {title!r}.")


def add_figure(
    report: "mne.Report",
    plot: Callable[..., Figure],
    name: str,
    placing: dict[str, Any],
) -> None:
    """Draw a figure into a report, and leave no window open."""
    with plt.ioff():
        figure = plot(show=False)
    try:
        report.add_figure(figure, name, **placing)
    finally:
        plt.close(figure)


def _row_plots(masked: Masked, masking: dict[str, Any]) -> Plots:
    """Give the figures with a row a pair, which of many pairs show only findings."""
    delays = masked.delays
    many, n_found = len(delays) > MAX_ROWS, int(masked.accepted.sum())
    n_curves = min(n_found or _MAX_CURVES, _MAX_CURVES) if many else _MAX_CURVES
    if masked.from_stimulus:
        return {"Averages": partial(plot_delays, max_pairs=_MAX_DELAYS, **masking)}
    plots: Plots = {}
    if n_found or not many:
        n_delays = min(n_found, _MAX_DELAYS) if many else MAX_ROWS
        plots["Delays"] = partial(plot_delays, max_pairs=n_delays, **masking)
    plots["Curves"] = partial(plot_curves, max_pairs=n_curves, **masking)
    if has_evidence(delays):
        plots["Evidence"] = partial(plot_evidence, max_pairs=n_curves)
    return plots


def _network_plots(masked: Masked, masking: dict[str, Any], *, circle: bool) -> Plots:
    if any(len(np.unique(side)) == 1 for side in masked.delays.indices):
        return {}
    plots: Plots = {"Matrix": partial(plot_matrix, **masking)}
    if circle and masked.on_show.any():
        plots["Circle"] = partial(plot_circle, **masking)
    return plots


def _head_plots(
    delays: DelayConnectivity, info: mne.Info, masking: dict[str, Any]
) -> Plots:
    seeds, targets = (np.unique(side) for side in delays.indices)
    plots: Plots = {}
    if len(seeds) > 1 and len(targets) > 1:
        mask, alpha = masking["mask"], masking["alpha"]
        plots["Leaders"] = partial(plot_leaders, info=info, mask=mask, alpha=alpha)
    elif _any_located(delays, info, targets if len(seeds) == 1 else seeds):
        plots["Scalp"] = partial(plot_topomap, info=info, **masking)
    if from_stimulus(delays.xarray.attrs):
        return plots
    return plots | {"Sensors": partial(plot_sensors, info=info, **masking)}


def _any_located(
    delays: DelayConnectivity, info: mne.Info, channels: np.ndarray
) -> bool:
    names = delays.names
    return any(count_located(info, [names[channel] for channel in channels]).values())


def _why_no_head(masked: Masked, info: mne.Info | None) -> str:
    """Say what keeps the head plots from being drawn, if anything does."""
    delays = masked.delays
    if info is None:
        return "They need sensor positions: pass the recording's info to add_to_report."
    if _any_located(delays, info, np.unique(delays.indices)):
        return "" if masked.on_show.any() else f"{no_finding(masked)} was found."
    if any(count_located(info, info.ch_names).values()):
        return (
            "The recording has sensor positions, but none for the paired channels. "
            "A group of channels has no position."
        )
    return (
        "The recording has no positions of EEG or MEG sensors. Give them with "
        "set_montage in Python, or with --montage on the command line."
    )
