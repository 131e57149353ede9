"""Figures of delays, in milliseconds. Those of one result are also its methods."""

from ._paper_figures.mixing import plot_mixing, plot_variants
from ._paper_figures.study import plot_benchmark, plot_true_vs_estimated
from ._plots import (
    add_to_report,
    plot_circle,
    plot_comparison,
    plot_curves,
    plot_delays,
    plot_evidence,
    plot_leaders,
    plot_matrix,
    plot_patterns,
    plot_sensors,
    plot_topomap,
)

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
