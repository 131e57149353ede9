"""Figures of delays, in milliseconds. Those of one result are also its methods."""

from ._circle import plot_circle
from ._curves import plot_curves
from ._distributions import plot_comparison, plot_delays
from ._matrix import plot_matrix
from ._report import add_to_report
from ._sensors import plot_sensors
from ._topomap import plot_topomap

__all__ = [
    "add_to_report",
    "plot_circle",
    "plot_comparison",
    "plot_curves",
    "plot_delays",
    "plot_matrix",
    "plot_sensors",
    "plot_topomap",
]
