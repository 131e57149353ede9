"""The result as users meet it: its numbers, with tables and plots."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._result.container import Delays
from ._result.paragraph import methods_paragraph
from ._result.table import MAX_ROWS, html_table, text_table
from ._result.wording import headline

if TYPE_CHECKING:
    import mne
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _draw(plot: str, self: Delays, **arguments: Any) -> Any:
    from . import _plots  # On first use, as it loads Matplotlib

    return getattr(_plots, plot)(self, **arguments)


class DelayConnectivity(Delays):
    """Delays between pairs of channels, with their statistics.

    :func:`estimate_delays` and :func:`read_delays` make these. Times are in seconds,
    and a positive delay means that the target follows the seed. A pair with a damaged
    channel has NaN for its numbers.

    ``len(delays)`` counts the pairs. ``delays[delays.reliable]``, ``delays[[0, 2]]``
    and ``delays["C3", "C4"]`` give a result with those pairs.

    Parameters
    ----------
    dataset : xarray.Dataset
        The :attr:`xarray` of a result, or a selection of its pairs.

    Examples
    --------
    >>> import mne_tde
    >>> raw = mne_tde.simulation.simulate_delayed_pair(delay=-0.05, rng=0)
    >>> delays = mne_tde.estimate_delays(raw, duration=2, rng=0, verbose=False)
    >>> delays.pairs
    [('X', 'Y')]
    >>> delays.get_data("dense")
    array([[  nan, -0.05],
           [  nan,   nan]])
    """

    def __repr__(self) -> str:
        return f"<DelayConnectivity | {headline(self)}>\n{text_table(self, MAX_ROWS)}"

    def _repr_html_(self) -> str:
        return html_table(self, MAX_ROWS)

    def describe(self) -> str:
        """Write the methods paragraph for a paper.

        Returns
        -------
        paragraph : str
            Every setting, the version, and what to cite.
        """
        return methods_paragraph(self.xarray.attrs)

    def plot(
        self,
        *,
        pairs: Sequence[tuple[str, str]] | None = None,
        max_pairs: int | None = 20,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each pair's delay, with its verdict, interval and resamples.

        See :func:`mne_tde.viz.plot_delays` for the parameters.
        """
        return _draw("plot_delays", **locals())

    def plot_curves(
        self,
        *,
        pairs: Sequence[tuple[str, str]] | None = None,
        max_pairs: int | None = 10,
        zoom: bool = False,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the curve over lags that each delay was read from, with its lobes.

        See :func:`mne_tde.viz.plot_curves` for the parameters.
        """
        return _draw("plot_curves", **locals())

    def plot_evidence(
        self,
        *,
        pairs: Sequence[tuple[str, str]] | None = None,
        max_pairs: int | None = 10,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot at which frequencies each pair has evidence of a lag.

        See :func:`mne_tde.viz.plot_evidence` for the parameters.
        """
        return _draw("plot_evidence", **locals())

    def plot_matrix(
        self,
        *,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the delays as a matrix, with a row a seed and a column a target.

        See :func:`mne_tde.viz.plot_matrix` for the parameters.
        """
        return _draw("plot_matrix", **locals())

    def plot_circle(
        self,
        *,
        max_pairs: int | None = 40,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the channels on a circle, with arrows from leaders to followers.

        See :func:`mne_tde.viz.plot_circle` for the parameters.
        """
        return _draw("plot_circle", **locals())

    def plot_topomap(
        self,
        info: "mne.Info",
        *,
        seed: str | None = None,
        ch_type: str | None = None,
        sphere: Any = None,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the delays from one seed over the scalp, as a disc at each sensor.

        See :func:`mne_tde.viz.plot_topomap` for the parameters.
        """
        return _draw("plot_topomap", **locals())

    def plot_sensors(
        self,
        info: "mne.Info",
        *,
        ch_type: str | None = None,
        sphere: Any = None,
        max_pairs: int | None = 40,
        vmax_ms: float | None = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot an arrow from each leader to its follower, on a head seen from above.

        See :func:`mne_tde.viz.plot_sensors` for the parameters.
        """
        return _draw("plot_sensors", **locals())

    def plot_leaders(
        self,
        info: "mne.Info",
        *,
        ch_type: str | None = None,
        sphere: Any = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot which channels lead and which follow, from the reliable pairs.

        See :func:`mne_tde.viz.plot_leaders` for the parameters.
        """
        return _draw("plot_leaders", **locals())

    def plot_patterns(
        self,
        info: "mne.Info",
        *,
        pairs: Sequence[tuple[str, str]] | None = None,
        max_pairs: int | None = 6,
        ch_type: str | None = None,
        sphere: Any = None,
        axes: "Axes | Sequence[Axes] | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot where each group of channels has the delayed signal, as topomaps.

        See :func:`mne_tde.viz.plot_patterns` for the parameters.
        """
        return _draw("plot_patterns", **locals())

    def add_to_report(
        self,
        report: "mne.Report",
        title: str = "Time delays",
        *,
        info: "mne.Info | None" = None,
        mask: str | None = "confident",
        alpha: float = 0.05,
        reliable_only: bool = True,
        tags: str | Sequence[str] = ("delays",),
    ) -> None:
        """Add a section with the table and the figures to a report.

        See :func:`mne_tde.viz.add_to_report` for the parameters.
        """
        _draw("add_to_report", **locals())
