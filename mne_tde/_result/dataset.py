"""The layout of a result's dataset, which is also that of its file."""

from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from .._curves.methods import METHODS
from .._prepare import Prepared
from .._quality.case import Case
from .._quality.flags import Flags, as_text

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "mne_tde.DelayConnectivity"
# Raise this when the layout changes; migrate in netcdf.py and add a fixture.
FORMAT_VERSION = 1

DIMENSIONS = {
    "delay": ("pair",),
    "polarity": ("pair",),
    "bootstrap": ("pair", "resample"),
    "median": ("pair",),
    "iqr": ("pair",),
    "ci": ("pair", "bound"),
    "confident": ("pair",),
    "pvalue": ("pair",),
    "pvalue_corrected": ("pair",),
    "curves": ("pair", "lag"),
    "flags": ("pair",),
    "lags": ("lag",),
    "seed": ("pair",),
    "target": ("pair",),
    "names": ("channel",),
}
_COORDINATES = ("lags", "seed", "target", "names")
_IN_SECONDS = ("delay", "bootstrap", "median", "iqr", "ci", "lags")
REQUIRED_ATTRS = (
    "method",
    "variant",
    "fmin",
    "fmax",
    "sfreq",
    "n_epochs_used",
    "n_times",
    "confidence_level",
)


@cache
def _package_version() -> str:
    return version("mne-tde")


def build_dataset(prepared: Prepared, case: Case, flags: Flags) -> "xr.Dataset":
    """Label a result's arrays, and record its settings."""
    import xarray as xr

    method, options = METHODS[case.method], case.options
    settings = {
        "method": case.method,
        "variant": options.variant if method.bispectral else 1,
        "fmin": case.band.fmin,
        "fmax": case.band.fmax,
        "sfreq": case.spectra.sfreq,
        "n_epochs_used": case.spectra.n_segments,
        "max_delay": float(case.estimates.lags[-1]),
        "oversample": options.oversample,
        "n_bootstrap": options.n_bootstrap,
        "confidence_level": options.confidence_level,
        "n_permutations": options.n_permutations if method.robust else 0,
        **prepared.settings,
        "rng": options.rng,
    }
    values = {
        **vars(case.estimates),
        "flags": np.array(as_text(flags), dtype=object),
        "names": np.array(prepared.names, dtype=object),
        "seed": prepared.pairs[:, 0].copy(),
        "target": prepared.pairs[:, 1].copy(),
    }
    variables = {
        name: (dims, values[name], {"units": "s"} if name in _IN_SECONDS else {})
        for name, dims in DIMENSIONS.items()
    }
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "mne_tde_version": _package_version(),
    }
    return xr.Dataset(variables, attrs=header | settings).set_coords(_COORDINATES)


def missing_parts(dataset: "xr.Dataset") -> list[str]:
    """Name what a dataset lacks to be a result."""
    return [
        name
        for name, dims in DIMENSIONS.items()
        if name not in dataset.variables or dataset[name].dims != dims
    ] + [name for name in REQUIRED_ATTRS if name not in dataset.attrs]
