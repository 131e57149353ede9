"""The table of methods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._spectra.grid import Grid
from . import cross_spectral
from .bispectral import hologram_spectrum
from .lags import Reading, read_peak
from .problem import Contributions, Problem


@dataclass(frozen=True)
class Method:
    """An estimator: a spectrum under all weightings, and how to read delays from it."""

    # Bispectral methods give one part of the plane at a time; the others get None.
    spectrum: Callable[[Problem, Any], Contributions]
    read: Callable[[np.ndarray, Grid], Reading]
    robust: bool = False  # To mixing; only these have a permutation test
    bispectral: bool = False
    cycles_to_resolve: int = 1  # The shortest trustworthy delay, times the bandwidth


METHODS = {
    "asb": Method(
        partial(hologram_spectrum, antisymmetric=True),
        read_peak,
        robust=True,
        bispectral=True,
    ),
    "phase_periodicity": Method(
        cross_spectral.coherency,
        cross_spectral.read_phase_periodicity,
        robust=True,
        cycles_to_resolve=2,
    ),
    "imcoh": Method(
        cross_spectral.coherency_and_q, cross_spectral.read_imcoh, robust=True
    ),
    "xcorr": Method(cross_spectral.cross_spectrum, read_peak),
    "phase_slope": Method(
        cross_spectral.cross_spectrum, cross_spectral.read_phase_slope
    ),
    "bispectrum": Method(
        partial(hologram_spectrum, antisymmetric=False), read_peak, bispectral=True
    ),
}
