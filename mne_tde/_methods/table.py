"""The table of methods. The rest of the package finds each method here."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from .._estimators import cross_spectrum
from .._estimators.adaptive import weighted
from .._estimators.unmixed import whole
from .base import BaseMethod, Method
from .bispectral import BispectralMethod
from .directed import DirectedMethod
from .evoked import EvokedMethod
from .mixed import MixedMethod
from .phase_slope import PhaseSlope
from .unmixed import UnmixedEnvelopeMethod, UnmixedMethod

_ADAPTIVE = partial(weighted, envelope=False, alike=False)
_GROUP_DELAY = partial(weighted, envelope=True, alike=False)
_BY_EVIDENCE = "with each frequency weighted by its evidence of a lag"

_ROWS: tuple[Method, ...] = (
    BispectralMethod(
        name="asb",
        reads="the antisymmetrized bispectrum (variant M{variant})",
        robust=True,
        direction_is_checked=True,
    ),
    MixedMethod(
        name="phase_periodicity",
        reads="the periodicity of the phase spectrum",
        of_channels=cross_spectrum.phase_periodicity,
        robust=True,
    ),
    MixedMethod(
        name="imcoh",
        reads="the standardised imaginary cross-spectrum",
        of_channels=cross_spectrum.imcoh,
        of_groups=partial(weighted, envelope=False, alike=True),
        is_ours=True,
        robust=True,
        common_weights=True,
        fits_trials=True,
    ),
    MixedMethod(
        name="xcorr",
        reads="the cross-correlation",
        of_channels=cross_spectrum.xcorr,
        common_weights=True,
    ),
    PhaseSlope(name="phase_slope", reads="the slope of the phase spectrum"),
    BispectralMethod(name="bispectrum", reads="the bispectrum (variant M{variant})"),
    MixedMethod(
        name="adaptive",
        reads=f"the imaginary cross-spectrum, {_BY_EVIDENCE}",
        of_channels=_ADAPTIVE,
        of_groups=_ADAPTIVE,
        is_ours=True,
        robust=True,
        adaptive=True,
        common_weights=True,
        fits_trials=True,
    ),
    MixedMethod(
        name="group_delay",
        reads="the envelope of the imaginary cross-spectrum's transform (the group "
        f"delay), {_BY_EVIDENCE}",
        of_channels=_GROUP_DELAY,
        of_groups=_GROUP_DELAY,
        is_ours=True,
        robust=True,
        adaptive=True,
        envelope=True,
        common_weights=True,
        fits_trials=True,
    ),
    DirectedMethod(
        name="directed",
        reads="the cross coefficients of a bivariate autoregressive model",
        is_ours=True,
    ),
)
# What two of those become under mixed=False
UNMIXED = {
    name: (UnmixedEnvelopeMethod if envelope else UnmixedMethod)(
        name=name,
        reads=f"{reads}, with each frequency weighted by its evidence of a shared "
        "signal",
        of_channels=partial(whole, envelope=envelope),
        is_ours=True,
        adaptive=True,
        envelope=envelope,
        common_weights=True,
        fits_trials=True,
    )
    for name, reads, envelope in (
        ("adaptive", "the whole cross-spectrum", False),
        ("group_delay", "the envelope of the whole cross-spectrum's transform", True),
    )
}
_EVOKED = EvokedMethod(
    name="evoked",
    reads="the average over trials",
    common_weights=True,
    fits_trials=True,
)

# By what they estimate from, and then all together
OF_SPECTRA = {method.name: method for method in _ROWS}
OF_TRIALS = {_EVOKED.name: _EVOKED}
METHODS: dict[str, BaseMethod] = {**OF_SPECTRA, **OF_TRIALS}


def of_spectra(name: str, mixed: bool) -> Method:
    """Return the method that a name and the option ``mixed`` stand for."""
    return OF_SPECTRA[name] if mixed else UNMIXED[name]


def method_of(attrs: Mapping[str, Any]) -> BaseMethod:
    """Return the method of a result, from its attributes."""
    return (METHODS if attrs.get("mixed", 1) else UNMIXED)[attrs["method"]]
