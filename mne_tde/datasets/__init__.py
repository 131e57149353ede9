"""Public recordings, downloaded on first use."""

from ._hdemg import load_hdemg
from ._median_nerve import load_median_nerve

__all__ = ["load_hdemg", "load_median_nerve"]
