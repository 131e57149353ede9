"""The layout of a result's dataset, which is also that of its file."""

from dataclasses import fields
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from .._curves.methods import METHODS
from .._prepare import Prepared
from .._quality.case import Case
from .._quality.flags import Flags, as_text, checks_in
from .._statistics.peaks import Peaks

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "mne_tde.DelayConnectivity"
# Raise this when the layout changes; migrate in upgrade() and add a fixture.
FORMAT_VERSION = 2

_OF_VERSION_1 = {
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
PEAK_COLUMNS = tuple(field.name for field in fields(Peaks))
_SINCE_VERSION_2 = {
    "verdict": ("pair",),
    "resolution": ("pair",),
    "band": ("pair", "bound"),
    "evidence": ("pair", "frequency"),
    "weights": ("pair", "frequency"),
    "freqs": ("frequency",),
    **{f"peak_{name}": ("pair", "peak") for name in PEAK_COLUMNS},
    "patterns": ("pair", "side", "member"),
    "members": ("member",),
}
DIMENSIONS = _OF_VERSION_1 | _SINCE_VERSION_2
_COORDINATES = ("lags", "seed", "target", "names", "freqs", "members")
_UNITS = {
    **dict.fromkeys(("delay", "bootstrap", "median", "iqr", "ci", "lags"), "s"),
    **dict.fromkeys(("resolution", "peak_delay", "peak_ci_low", "peak_ci_high"), "s"),
    **dict.fromkeys(("band", "freqs"), "Hz"),
}
# As every result of version 1 was made.
_DEFAULT_ATTRS = {
    "block_size": 1,
    "fmin_auto": 0,
    "fmax_auto": 0,
    "polarity": 0,
    "lag_min": np.nan,
    "lag_max": np.nan,
    "groups": "",
    "dropped": "",
    "window_start": np.nan,
    "window_stop": np.nan,
}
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
def package_version() -> str:
    """Return the version that makes a result."""
    return version("mne-tde")


def build_dataset(
    prepared: Prepared, case: Case, flags: Flags, verdicts: np.ndarray
) -> "xr.Dataset":
    """Label a result's arrays, and record its settings."""
    import xarray as xr

    method, options = METHODS[case.method], case.options
    lag_min, lag_max = options.lag_range or (np.nan, np.nan)
    last_sample = (prepared.settings["n_times"] - 1) / case.spectra.sfreq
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
        "block_size": case.survey.draws.block_size,
        "fmin_auto": int(case.band.auto[0]),
        "fmax_auto": int(case.band.auto[1]),
        "polarity": 0 if method.envelope else options.polarity or 0,
        "lag_min": lag_min,
        "lag_max": lag_max,
        "window_start": float(prepared.times.min()),
        "window_stop": float(prepared.times.max() + last_sample),
    }
    values = {
        **vars(case.estimates),
        **{f"peak_{key}": value for key, value in vars(case.estimates.peaks).items()},
        "verdict": verdicts,
        "flags": np.array(as_text(flags), dtype=object),
        "names": np.array(prepared.names, dtype=object),
        "seed": prepared.pairs[:, 0].copy(),
        "target": prepared.pairs[:, 1].copy(),
    }
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "mne_tde_version": package_version(),
    }
    variables = _labelled(values, DIMENSIONS)
    return xr.Dataset(variables, attrs=header | settings).set_coords(_COORDINATES)


def _labelled(
    values: dict[str, np.ndarray], dimensions: dict[str, Any]
) -> dict[str, Any]:
    return {
        name: (dims, values[name], {"units": _UNITS[name]} if name in _UNITS else {})
        for name, dims in dimensions.items()
    }


def missing_parts(dataset: "xr.Dataset") -> list[str]:
    """Name what a dataset lacks to be a result of the version that it states."""
    dimensions = _OF_VERSION_1 if _is_old(dataset) else DIMENSIONS
    return lacking(dataset, dimensions, REQUIRED_ATTRS)


def lacking(
    dataset: "xr.Dataset", dimensions: dict[str, Any], attrs: tuple[str, ...]
) -> list[str]:
    """Name the variables that are absent or misshapen, and the absent attributes."""
    return [
        name
        for name, dims in dimensions.items()
        if name not in dataset.variables or dataset[name].dims != dims
    ] + [name for name in attrs if name not in dataset.attrs]


def _is_old(dataset: "xr.Dataset") -> bool:
    return dataset.attrs.get("format_version", 1) < FORMAT_VERSION


def upgrade(dataset: "xr.Dataset") -> "xr.Dataset":
    """Add what an older version lacks. Its delays cannot be judged without the data."""
    if not _is_old(dataset):
        return dataset
    sizes = {"pair": dataset.sizes["pair"], "bound": 2, "side": 2}
    values = {
        name: np.full([sizes.get(dim, 0) for dim in dims], np.nan)
        for name, dims in _SINCE_VERSION_2.items()
    }
    damaged = [
        any(check.damaging for check in checks_in(np.array([text])))
        for text in dataset["flags"].values
    ]
    values["verdict"] = np.where(damaged, "damaged", "unassessed").astype(object)
    values["members"] = np.empty(0, dtype=int)
    upgraded = dataset.assign(_labelled(values, _SINCE_VERSION_2))
    upgraded.attrs = _DEFAULT_ATTRS | dataset.attrs | {"format_version": FORMAT_VERSION}
    return upgraded.set_coords(_COORDINATES)
