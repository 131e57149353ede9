"""Figures of delays, in milliseconds. Those of one result are also its methods."""

from ._paper_figures.mixing import plot_mixing, plot_variants
from ._paper_figures.study import plot_benchmark, plot_true_vs_estimated
from ._plots.circle import plot_circle
from ._plots.curves import plot_curves
from ._plots.distributions import plot_comparison, plot_delays
from ._plots.evidence import plot_evidence
from ._plots.leaders import plot_leaders
from ._plots.matrix import plot_matrix
from ._plots.patterns import plot_patterns
from ._plots.report import add_to_report
from ._plots.sensors import plot_sensors
from ._plots.topomap import plot_topomap

__all__ = [
    "add_to_report",
    "plot_benchmark",
    "plot_circle",
    "plot_comparison",
    "plot_curves",
    "plot_delays",
    "plot_evidence",
    "plot_leaders",
    "plot_matrix",
    "plot_mixing",
    "plot_patterns",
    "plot_sensors",
    "plot_topomap",
    "plot_true_vs_estimated",
    "plot_variants",
]
