"""Figures of delays, in milliseconds. Those of one result are also its methods."""

from ._circle import plot_circle
from ._curves import plot_curves
from ._distributions import plot_comparison, plot_delays
from ._matrix import plot_matrix
from ._mixing import plot_mixing, plot_variants
from ._report import add_to_report
from ._sensors import plot_sensors
from ._study import plot_benchmark, plot_true_vs_estimated
from ._topomap import plot_topomap

__all__ = [
    "add_to_report",
    "plot_benchmark",
    "plot_circle",
    "plot_comparison",
    "plot_curves",
    "plot_delays",
    "plot_matrix",
    "plot_mixing",
    "plot_sensors",
    "plot_topomap",
    "plot_true_vs_estimated",
    "plot_variants",
]
