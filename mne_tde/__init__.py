"""Time delays between EEG and MEG channels that resist volume conduction."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from ._connectivity import DelayConnectivity, read_delays
from ._estimate import estimate_delays

if _TYPE_CHECKING:
    from . import datasets, simulation, viz

__version__ = _version("mne-tde")
__all__ = [
    "DelayConnectivity",
    "datasets",
    "estimate_delays",
    "read_delays",
    "simulation",
    "viz",
]


def __getattr__(name: str) -> _Any:
    # On first use, so that importing the package does not load Matplotlib.
    if name in ("datasets", "simulation", "viz"):
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
