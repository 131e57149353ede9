"""The table of methods."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from . import cross_spectrum, directed
from .adaptive import weighted
from .bispectrum import hologram_spectrum
from .cross_spectrum import CurveFunction
from .task import Contributions, Task

CurveFunctions = Callable[[Task], Iterator[CurveFunction]]


@dataclass(frozen=True)
class Method:
    """An estimator. One with neither curves nor a hologram fits the phase slope."""

    curves: CurveFunctions | None = None
    hologram: Callable[[Task], Contributions] | None = None
    of_groups: CurveFunctions | None = None
    robust: bool = False  # To mixing; only these have a permutation test
    adaptive: bool = False  # Weighs bins by their evidence
    envelope: bool = False  # Has no lobes under its humps, and so no polarity
    directed: bool = False  # Reads each direction from the pair's own model

    @property
    def bispectral(self) -> bool:
        """Whether the method sums over the bispectral plane."""
        return self.hologram is not None


_ADAPTIVE = partial(weighted, envelope=False, alike=False)
_GROUP_DELAY = partial(weighted, envelope=True, alike=False)
METHODS = {
    "asb": Method(hologram=partial(hologram_spectrum, antisymmetric=True), robust=True),
    "phase_periodicity": Method(cross_spectrum.phase_periodicity, robust=True),
    "imcoh": Method(
        cross_spectrum.imcoh,
        of_groups=partial(weighted, envelope=False, alike=True),
        robust=True,
    ),
    "xcorr": Method(cross_spectrum.xcorr),
    "phase_slope": Method(),
    "bispectrum": Method(hologram=partial(hologram_spectrum, antisymmetric=False)),
    "adaptive": Method(_ADAPTIVE, of_groups=_ADAPTIVE, robust=True, adaptive=True),
    "group_delay": Method(
        _GROUP_DELAY, of_groups=_GROUP_DELAY, robust=True, adaptive=True, envelope=True
    ),
    "directed": Method(directed.curves, directed=True),
}
# The others read phases alone, which each condition's noise blurs in its own way.
WITH_COMMON_WEIGHTS = ("adaptive", "group_delay", "imcoh", "xcorr")
