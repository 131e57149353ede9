"""The plots of mne_tde.viz as methods of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import mne
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PlotMethods:
    """Plotting methods, which load Matplotlib on first use."""

    def plot(
        self: Any,
        *,
        pairs: Sequence[tuple[str, str]] | None = None,
        max_pairs: int | None = 20,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each pair's bootstrap distribution, with its median and interval.

        See :func:`mne_tde.viz.plot_delays` for how to read it.

        Parameters
        ----------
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
        from ..viz import plot_delays

        return plot_delays(
            self,
            pairs=pairs,
            max_pairs=max_pairs,
            mask=mask,
            alpha=alpha,
            axes=axes,
            show=show,
        )

    def plot_curves(
        self: Any,
        *,
        pairs: Sequence[tuple[str, str]] | None = None,
        max_pairs: int | None = 10,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the curve over lags that each delay was read from.

        See :func:`mne_tde.viz.plot_curves` for how to read it.

        Parameters
        ----------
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
        from ..viz import plot_curves

        return plot_curves(
            self,
            pairs=pairs,
            max_pairs=max_pairs,
            mask=mask,
            alpha=alpha,
            axes=axes,
            show=show,
        )

    def plot_matrix(
        self: Any,
        *,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the delays as a matrix, with a row a seed and a column a target.

        See :func:`mne_tde.viz.plot_matrix` for how to read it.

        Parameters
        ----------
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
        from ..viz import plot_matrix

        return plot_matrix(
            self, vmax_ms=vmax_ms, mask=mask, alpha=alpha, axes=axes, show=show
        )

    def plot_circle(
        self: Any,
        *,
        max_pairs: int | None = 40,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the channels on a circle, with arrows from leaders to followers.

        See :func:`mne_tde.viz.plot_circle` for how to read it.

        Parameters
        ----------
        max_pairs : int | None
            Of more pairs than this, show those that pass the mask best, and say so.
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
        from ..viz import plot_circle

        return plot_circle(
            self,
            max_pairs=max_pairs,
            vmax_ms=vmax_ms,
            mask=mask,
            alpha=alpha,
            axes=axes,
            show=show,
        )

    def plot_topomap(
        self: Any,
        info: "mne.Info",
        *,
        seed: str | None = None,
        ch_type: str | None = None,
        sphere: Any = None,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the delays from one seed over the scalp, as a disc at each sensor.

        See :func:`mne_tde.viz.plot_topomap` for how to read it.

        Parameters
        ----------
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
        from ..viz import plot_topomap

        return plot_topomap(
            self,
            info,
            seed=seed,
            ch_type=ch_type,
            sphere=sphere,
            vmax_ms=vmax_ms,
            mask=mask,
            alpha=alpha,
            axes=axes,
            show=show,
        )

    def plot_sensors(
        self: Any,
        info: "mne.Info",
        *,
        ch_type: str | None = None,
        sphere: Any = None,
        max_pairs: int | None = 40,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot an arrow from each leader to its follower, on a head seen from above.

        See :func:`mne_tde.viz.plot_sensors` for how to read it.

        Parameters
        ----------
        info : mne.Info
            The sensor positions, which are matched to the result's channels by name.
        ch_type : "eeg" | "meg" | "mag" | "grad" | None
            The sensors to draw. By default EEG or MEG, whichever has more channels.
        sphere : float | array-like | str | None
            The head's outline, as in :func:`mne.viz.plot_sensors`.
        max_pairs : int | None
            Of more pairs than this, show those that pass the mask best, and say so.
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
        from ..viz import plot_sensors

        return plot_sensors(
            self,
            info,
            ch_type=ch_type,
            sphere=sphere,
            max_pairs=max_pairs,
            vmax_ms=vmax_ms,
            mask=mask,
            alpha=alpha,
            axes=axes,
            show=show,
        )

    def add_to_report(
        self: Any,
        report: "mne.Report",
        title: str = "Time delays",
        *,
        info: "mne.Info | None" = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        tags: str | Sequence[str] = ("delays",),
    ) -> None:
        """Add a section with the table and the figures to a report.

        See :func:`mne_tde.viz.add_to_report`.

        Parameters
        ----------
        report : mne.Report
            The report to add to.
        title : str
            The title of the section, as plain text. Results with one title share a
            section.
        info : mne.Info | None
            The recording's info. If it has sensor positions, figures of the head are
            added.
        mask : "confident" | "pvalue" | "pvalue_corrected" | None
            What an estimate must pass to be drawn as a finding: the confidence filter,
            or a p-value of at most ``alpha``. ``None`` draws all estimates alike.
        alpha : float
            The level for a mask by p-value.
        tags : str | sequence of str
            The tags by which the report's content can be filtered.
        """
        from ..viz import add_to_report

        add_to_report(self, report, title, info=info, mask=mask, alpha=alpha, tags=tags)
