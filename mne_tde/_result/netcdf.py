"""Saving and reading a result's dataset as netCDF4."""

import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._checks import listing
from .._files import check_destination, replacing
from .dataset import FORMAT, FORMAT_VERSION, missing_parts

if TYPE_CHECKING:
    import xarray as xr

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_dataset(
    dataset: "xr.Dataset", fname: str | os.PathLike[str], overwrite: bool
) -> None:
    """Write a dataset, with checksums so that damage shows when it is read."""
    path = check_destination(fname, overwrite, "overwrite=True")
    encoding = {
        name: {"zlib": True, "complevel": 1, "fletcher32": True}
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "bif" and variable.size
    }
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="netcdf4", encoding=encoding)


def read_dataset(fname: str | os.PathLike[str]) -> "xr.Dataset":
    """Read a whole dataset into memory, or say why the file is not one."""
    import xarray as xr

    path = Path(fname).expanduser()
    foreign = (
        f"{path} is not a file of mne_tde delays. Pass one that "
        "DelayConnectivity.save wrote."
    )
    with path.open("rb") as file:
        if not _HDF5_SIGNATURE.startswith(file.read(len(_HDF5_SIGNATURE))):
            raise ValueError(foreign)
    try:
        # Some versions of xarray take values in seconds for time spans.
        dataset = xr.load_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        )
    except (OSError, RuntimeError, ValueError, AttributeError, KeyError) as error:
        raise _damaged(path, getattr(error, "strerror", None) or error) from error
    found = dataset.attrs.get("format_version")
    if str(dataset.attrs.get("format")) != FORMAT or not isinstance(found, Integral):
        raise ValueError(foreign)
    if int(found) > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {found}, which is newer than this mne_tde "
            f"reads (up to {FORMAT_VERSION}). Upgrade mne_tde."
        )
    if missing := missing_parts(dataset):
        raise _damaged(path, f"it lacks {listing(missing)}")
    dataset.attrs = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in dataset.attrs.items()
    }
    return dataset.drop_encoding()


def _damaged(path: Path, cause: object) -> ValueError:
    return ValueError(
        f"{path} is truncated or damaged ({cause}). Copy or compute it again."
    )
