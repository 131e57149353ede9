"""The table of methods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._spectra.grid import Grid
from . import cross_spectral
from .bispectral import hologram_spectrum
from .lags import Location, locate_peak
from .problem import Contributions, Problem


@dataclass(frozen=True)
class Method:
    """An estimator: a spectrum under all weightings, and how to locate delays in it."""

    spectrum: Callable[[Problem], Contributions]
    locate: Callable[[np.ndarray, Grid], Location]
    robust: bool = False  # To mixing; only these have a permutation test
    bispectral: bool = False
    cycles_to_resolve: int = 1  # The shortest trustworthy delay, times the bandwidth


METHODS = {
    "asb": Method(
        partial(hologram_spectrum, antisymmetric=True),
        locate_peak,
        robust=True,
        bispectral=True,
    ),
    "phase_periodicity": Method(
        cross_spectral.coherency,
        cross_spectral.locate_phase_periodicity,
        robust=True,
        cycles_to_resolve=2,
    ),
    "imcoh": Method(
        cross_spectral.coherency_and_q, cross_spectral.locate_imcoh, robust=True
    ),
    "xcorr": Method(cross_spectral.cross_spectrum, locate_peak),
    "phase_slope": Method(
        cross_spectral.cross_spectrum, cross_spectral.locate_phase_slope
    ),
    "bispectrum": Method(
        partial(hologram_spectrum, antisymmetric=False), locate_peak, bispectral=True
    ),
}
