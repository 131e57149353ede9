"""A result's table and figures as a section of an mne.Report."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from .._messages import Message
from .._quality.flags import checks_in
from .._result.container import Delays
from .._result.table import html_table
from .circle import plot_circle
from .curves import plot_curves
from .distributions import plot_delays
from .head import count_located
from .masks import apply_mask
from .matrix import plot_matrix
from .sensors import plot_sensors
from .topomap import plot_topomap

_MAX_ROWS = 500


def add_to_report(
    delays: Delays,
    report: mne.Report,
    title: str = "Time delays",
    *,
    info: mne.Info | None = None,
    mask: str | None = "confident",
    alpha: float = 0.05,
    tags: str | Sequence[str] = ("delays",),
) -> None:
    """Add a section with the table and the figures to a report.

    The table has up to 500 pairs, confident ones first if there are more.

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
    mask : "confident" | "pvalue" | "pvalue_corrected" | None
        What an estimate must pass to be drawn as a finding: the confidence filter,
        or a p-value of at most ``alpha``. ``None`` draws all estimates alike.
    alpha : float
        The level for a mask by p-value.
    tags : str | sequence of str
        The tags by which the report's content can be filtered.
    """
    apply_mask(delays, mask, alpha)
    if not isinstance(report, mne.Report):
        raise TypeError(
            f"report must be an mne.Report, got {type(report).__name__}. Make one with "
            "mne.Report(), and save it afterwards."
        )
    if not isinstance(title, str):
        raise TypeError(f"title must be a string, got {title!r}.")
    plots = _suitable_plots(delays, info)
    placing = {"section": title, "tags": tags}
    report.add_html(_table(delays), "Table", **placing)
    for name, plot in plots.items():
        with plt.ioff():
            figure = plot(delays, mask=mask, alpha=alpha, show=False)
        try:
            report.add_figure(figure, name, **placing)
        finally:
            plt.close(figure)


def _suitable_plots(
    delays: Delays, info: mne.Info | None
) -> dict[str, Callable[..., Figure]]:
    plots: dict[str, Callable[..., Figure]] = {
        "Delays": plot_delays,
        "Curves": plot_curves,
    }
    seeds, targets = (np.unique(side) for side in delays.indices)
    if len(seeds) > 1 and len(targets) > 1:
        plots |= {"Matrix": plot_matrix, "Circle": plot_circle}
    names = delays.names
    partners = targets if len(targets) > 1 or len(seeds) == 1 else seeds
    if info is not None and any(
        count_located(info, [names[channel] for channel in partners]).values()
    ):
        if 1 in (len(seeds), len(targets)):
            plots["Scalp"] = partial(plot_topomap, info=info)
        plots["Sensors"] = partial(plot_sensors, info=info)
    return plots


def _table(delays: Delays) -> str:
    cautions = "".join(
        f"<li><b>{check.name}</b>: {escape(Message(check.advice))}.</li>"
        for check in checks_in(delays.flags)
    )
    return (
        '<div style="max-height: 32em; overflow: auto">'
        f"{html_table(delays, _MAX_ROWS)}</div>"
        "<p>A positive delay means that the target follows the seed. An estimate is "
        "confident if its bootstrap interval excludes zero.</p>"
        + (f"<ul>{cautions}</ul>" if cautions else "")
    )
