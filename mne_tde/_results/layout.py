"""How a result is laid out as a dataset, which is also the layout of its file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.judge import UNRECORDED
from .._utils.version import VERSION

if TYPE_CHECKING:
    import xarray as xr

# Raise this once in a release that changes any layout, and add a fixture of each kind.
FORMAT_VERSION = 4
# The settings that every estimate from segments records.
SETTINGS = (
    "method",
    "variant",
    "fmin",
    "fmax",
    "sfreq",
    "n_epochs_used",
    "n_times",
    "confidence_level",
)
PAIR_NAMES = {"seed_name": "pair", "target_name": "pair"}
# What version 4 records about the data, as an older file gets it. 0 is for unknown.
DATA_ATTRS = {
    "n_trials": 0,
    "conditions": "",
    "dropped_earlier": "",
    "spans": "",
    "triggers": "",
    "line_frequencies": UNRECORDED,
    "lines_removed": 0,
    "remove_lines": 1,
    "default_band": 0,
    "n_pairs_tested": 0,
    "mixed": 1,
}
# A variable whose name ends like this has that unit, unless its layout says otherwise.
_UNITS = {
    "s": (
        "delay",
        "difference",
        "shift",
        "change",
        "ci",
        "resolution",
        "times",
        "lags",
    ),
    "Hz": ("band", "freqs"),
}


@dataclass(frozen=True)
class Addition:
    """What a format version added to a layout.

    An older dataset gets NaN for the variables and the given values for the
    attributes. ``derive`` may then fill in what follows from the rest.
    """

    version: int
    variables: Mapping[str, str]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    derive: Callable[["xr.Dataset"], "xr.Dataset"] | None = None


@dataclass(frozen=True)
class Layout:
    """One kind of result: its variables with their dimensions, and its attributes."""

    format: str
    variables: Mapping[str, str]  # As first released; dimensions as in "pair lag"
    attrs: tuple[str, ...] = ()
    additions: tuple[Addition, ...] = ()
    coordinates: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    # Variables that only some methods give. A dataset is whole without them.
    optional: Mapping[str, str] = field(default_factory=dict)
    nested: Mapping[str, "Layout"] = field(default_factory=dict)  # By their prefix

    def build(
        self, values: Mapping[str, Any], attrs: Mapping[str, Any]
    ) -> "xr.Dataset":
        """Label the arrays, and record the settings."""
        import xarray as xr

        header = {"format": self.format, "format_version": FORMAT_VERSION}
        made_by = {"mne_tde_version": VERSION}
        given = {name: dims for name, dims in self.optional.items() if name in values}
        variables = self._labelled(values, self._variables(FORMAT_VERSION) | given)
        dataset = xr.Dataset(variables, attrs={**header, **made_by, **attrs, **header})
        return dataset.set_coords(self.coordinates)

    def blanks(self, sizes: Mapping[str, int]) -> dict[str, np.ndarray]:
        """Give NaN for every variable. Dimensions without a size are empty."""
        return _blanks(self._variables(FORMAT_VERSION), sizes)

    def missing(self, dataset: "xr.Dataset") -> list[str]:
        """Name what a dataset lacks to be of this kind, in the version it states."""
        absent = [
            name
            for name, dims in self._variables(_version_of(dataset)).items()
            if name not in dataset.variables
            or dataset.variables[name].dims != tuple(dims.split())
        ]
        absent += [name for name in self.attrs if name not in dataset.attrs]
        for prefix, inner in self.nested.items():
            absent += [f"{prefix}_{n}" for n in inner.missing(unnest(dataset, prefix))]
        return absent

    def upgrade(self, dataset: "xr.Dataset") -> "xr.Dataset":
        """Add what an older version lacks."""
        if (found := _version_of(dataset)) >= FORMAT_VERSION:
            return dataset
        for addition in (each for each in self.additions if each.version > found):
            blanks = _blanks(addition.variables, dataset.sizes)
            dataset = dataset.assign(self._labelled(blanks, addition.variables))
            dataset.attrs = {**addition.attrs, **dataset.attrs}
            dataset = addition.derive(dataset) if addition.derive else dataset
        inner = {p: each.upgrade(unnest(dataset, p)) for p, each in self.nested.items()}
        dataset = nest(dataset, **inner).assign_attrs(format_version=FORMAT_VERSION)
        return dataset.set_coords(self.coordinates)

    def _variables(self, version: int) -> dict[str, str]:
        variables = dict(self.variables)
        for addition in self.additions:
            if addition.version <= version:
                variables |= addition.variables
        return variables

    def _labelled(
        self, values: Mapping[str, Any], variables: Mapping[str, str]
    ) -> dict[str, Any]:
        labelled = {}
        for name, dims in variables.items():
            usual = next((u for u, ends in _UNITS.items() if name.endswith(ends)), "")
            unit = self.units.get(name, usual)
            labelled[name] = dims.split(), values[name], {"units": unit} if unit else {}
        return labelled


def _blanks(variables: Mapping[str, str], sizes: Mapping[Any, int]) -> dict[str, Any]:
    sizes = {"bound": 2, "side": 2, **sizes}
    return {
        name: np.full([sizes.get(dim, 0) for dim in dims.split()], np.nan)
        for name, dims in variables.items()
    }


def _version_of(dataset: "xr.Dataset") -> int:
    return dataset.attrs.get("format_version", 1)


def unrecorded(verdicts: "xr.DataArray", passed: str = "reliable") -> Any:
    """Make the variable of failed checks for a file that has only their verdicts."""
    names = np.where(verdicts.values == passed, "", UNRECORDED).astype(object)
    return verdicts.dims, names


def with_failed_check(dataset: "xr.Dataset") -> "xr.Dataset":
    """Complete a result from before version 4."""
    return dataset.assign(failed_check=unrecorded(dataset["verdict"]))


def pair_names(pairs: list[tuple[str, str]]) -> dict[str, np.ndarray]:
    """Return the values of ``PAIR_NAMES``."""
    return dict(zip(PAIR_NAMES, np.array(pairs, dtype=object).T, strict=True))


def nest(dataset: "xr.Dataset", **inner: "xr.Dataset") -> "xr.Dataset":
    """Add whole results, with a prefix on every name but the dimension of pairs."""
    import xarray as xr

    variables, attrs = dict(dataset.variables), dict(dataset.attrs)
    coordinates = list(dataset.coords)
    for prefix, each in inner.items():
        for name, own in each.variables.items():
            dims = [dim if dim == "pair" else f"{prefix}_{dim}" for dim in own.dims]
            variables[f"{prefix}_{name}"] = xr.Variable(dims, own.data, own.attrs)
        attrs |= {f"{prefix}_{name}": value for name, value in each.attrs.items()}
        coordinates += [f"{prefix}_{name}" for name in each.coords]
    return xr.Dataset(variables, attrs=attrs).set_coords(coordinates)


def unnest(dataset: "xr.Dataset", prefix: str) -> "xr.Dataset":
    """Return a result that ``nest`` added."""

    def own(names: Any) -> dict[str, str]:
        start = f"{prefix}_"
        return {n: n.removeprefix(start) for n in names if n.startswith(start)}

    inner = dataset.drop_vars(set(dataset.variables) - set(own(dataset.variables)))
    inner = inner.rename(own([*inner.variables, *inner.dims]))
    inner.attrs = {new: dataset.attrs[old] for old, new in own(dataset.attrs).items()}
    return inner
