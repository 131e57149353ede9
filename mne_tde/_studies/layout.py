"""The layout of each study's dataset, which is also that of its file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._result.dataset import (
    FORMAT_VERSION,
    REQUIRED_ATTRS,
    lacking,
    missing_parts,
    package_version,
)

if TYPE_CHECKING:
    import xarray as xr

_IN_SECONDS = ("delay", "difference", "ci", "resolution", "times", "lags")


@dataclass(frozen=True)
class Layout:
    """One kind of result: its variables with their dimensions, and its attributes."""

    format: str
    dimensions: dict[str, str]
    attrs: tuple[str, ...] = ()
    nested: tuple[str, ...] = ()  # The prefixes of whole results of estimate_delays

    @property
    def _all(self) -> dict[str, tuple[str, ...]]:
        named = {"seed_name": "pair", "target_name": "pair"} | self.dimensions
        return {name: tuple(dims.split()) for name, dims in named.items()}

    def build(
        self,
        pairs: list[tuple[str, str]],
        values: dict[str, np.ndarray],
        attrs: dict[str, Any],
    ) -> "xr.Dataset":
        """Label the arrays, and record the settings."""
        import xarray as xr

        seeds, targets = np.array(pairs, dtype=object).T
        values = values | {"seed_name": seeds, "target_name": targets}
        variables = {
            name: (dims, values[name], {"units": "s"} if timed else {})
            for name, dims in self._all.items()
            for timed in [name.endswith(_IN_SECONDS)]
        }
        header = {"format": self.format, "format_version": FORMAT_VERSION}
        made_by = {"mne_tde_version": package_version()}
        return xr.Dataset(variables, attrs=made_by | attrs | header)

    def missing(self, dataset: "xr.Dataset") -> list[str]:
        """Name what a dataset lacks to be of this kind."""
        absent = lacking(dataset, self._all, self.attrs)
        for prefix in self.nested:
            inner = missing_parts(unnest(dataset, prefix))
            absent += [f"{prefix}_{name}" for name in inner]
        return absent


def nest(dataset: "xr.Dataset", **inner: "xr.Dataset") -> "xr.Dataset":
    """Add whole results, with a prefix on every name but the dimension of pairs."""
    for prefix, each in inner.items():
        names = {*each.variables, *each.dims} - {"pair"}
        renamed = each.rename({name: f"{prefix}_{name}" for name in names})
        attrs = {f"{prefix}_{name}": value for name, value in each.attrs.items()}
        dataset = dataset.assign(renamed.variables).set_coords(list(renamed.coords))
        dataset = dataset.assign_attrs(attrs)
    return dataset


def unnest(dataset: "xr.Dataset", prefix: str) -> "xr.Dataset":
    """Return a result that ``nest`` added."""

    def own(names: Any) -> dict[str, str]:
        start = f"{prefix}_"
        return {n: n.removeprefix(start) for n in names if n.startswith(start)}

    inner = dataset.drop_vars(set(dataset.variables) - set(own(dataset.variables)))
    inner = inner.rename(own([*inner.variables, *inner.dims]))
    inner.attrs = {new: dataset.attrs[old] for old, new in own(dataset.attrs).items()}
    return inner


_TEST = dict.fromkeys(("difference", "pvalue", "pvalue_corrected"), "pair")
_SHARED = ("polarity", "lag_min", "lag_max", "fmin", "fmax")
COMPARISON = Layout(
    "mne_tde.DelayComparison",
    {"verdict": "pair", "condition_verdict": "pair condition", "ci": "pair bound"}
    | _TEST,
    nested=("a", "b"),
)
TRACK = Layout(
    "mne_tde.DelayTrack",
    {
        **dict.fromkeys(
            ("verdict", "flags", "delay", "polarity", "resolution"), "pair time"
        ),
        **dict.fromkeys(("times", "n_segments", "block_size"), "time"),
        "ci": "pair time bound",
        "curves": "pair time lag",
        "lags": "lag",
    },
    (*REQUIRED_ATTRS, "width", "step"),
)
COMBINATION = Layout(
    "mne_tde.DelayCombination",
    {
        **dict.fromkeys(("verdict", "delay", "polarity"), "pair"),
        **dict.fromkeys(("ci", "difference_ci"), "pair bound"),
        **_TEST,
        "group_delay": "pair group",
        "group_ci": "pair group bound",
        **dict.fromkeys(("subject_names", "subject_groups", "n_segments"), "subject"),
        **{
            f"subject_{name}": "pair subject"
            for name in ("delay", "polarity", "resolution", "reason")
        },
        "subject_ci": "pair subject bound",
        "curves": "pair subject lag",
        "lags": "lag",
    },
    (*REQUIRED_ATTRS, *(f"shared_{name}" for name in _SHARED)),
)
