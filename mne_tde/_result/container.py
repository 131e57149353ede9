"""The numbers of a result."""

import os
from typing import TYPE_CHECKING

import numpy as np

from .._checks import check_choice, listing
from .dataset import missing_parts
from .netcdf import write_dataset

if TYPE_CHECKING:
    import mne_connectivity
    import pandas as pd
    import xarray as xr


class Delays:
    """The members of a result, which tables and figures read."""

    def __init__(self, dataset: "xr.Dataset") -> None:
        if missing := missing_parts(dataset):
            raise ValueError(
                f"The dataset lacks {listing(missing)}. Pass the xarray of a result; "
                "select its pairs with a list, as in xarray.isel(pair=[0])."
            )
        self._dataset = dataset

    def _values(self, name: str) -> np.ndarray:
        return self._dataset.variables[name].values

    @property
    def xarray(self) -> "xr.Dataset":
        """The underlying dataset, whose attributes hold every setting."""
        return self._dataset

    @property
    def delay(self) -> np.ndarray:
        """The delay from all segments, of shape (pairs,)."""
        return self._values("delay")

    @property
    def polarity(self) -> np.ndarray:
        """+1, or -1 where the target is inverted, of shape (pairs,)."""
        return self._values("polarity")

    @property
    def bootstrap(self) -> np.ndarray:
        """The delay of each resample, of shape (pairs, resamples)."""
        return self._values("bootstrap")

    @property
    def median(self) -> np.ndarray:
        """The median of the bootstrap, of shape (pairs,)."""
        return self._values("median")

    @property
    def iqr(self) -> np.ndarray:
        """The interquartile range of the bootstrap, of shape (pairs,)."""
        return self._values("iqr")

    @property
    def ci(self) -> np.ndarray:
        """The percentile interval of the bootstrap, of shape (pairs, 2)."""
        return self._values("ci")

    @property
    def confident(self) -> np.ndarray:
        """Whether the interval excludes zero, of shape (pairs,)."""
        return self._values("confident")

    @property
    def pvalue(self) -> np.ndarray:
        """The p-value of a lagged interaction, NaN without permutations."""
        return self._values("pvalue")

    @property
    def pvalue_corrected(self) -> np.ndarray:
        """The p-value corrected family-wise over this result's pairs."""
        return self._values("pvalue_corrected")

    @property
    def flags(self) -> np.ndarray:
        """Each pair's :ref:`flags <flags>` as one text, empty if it has none."""
        return self._values("flags").astype(object)

    @property
    def lags(self) -> np.ndarray:
        """The searched lags, of shape (lags,)."""
        return self._values("lags")

    @property
    def curves(self) -> np.ndarray:
        """The curve that each delay was read from, of shape (pairs, lags)."""
        return self._values("curves")

    @property
    def names(self) -> list[str]:
        """The names of all channels of the data."""
        return [str(name) for name in self._values("names")]

    @property
    def n_nodes(self) -> int:
        """The number of channels of the data."""
        return self._dataset.sizes["channel"]

    @property
    def indices(self) -> tuple[np.ndarray, np.ndarray]:
        """The seeds and the targets, as indices into :attr:`names`."""
        return self._values("seed"), self._values("target")

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The name of each pair's seed and target."""
        names = self.names
        return [
            (names[seed], names[target])
            for seed, target in zip(*self.indices, strict=True)
        ]

    @property
    def method(self) -> str:
        """The name of the estimator."""
        return self._dataset.attrs["method"]

    @property
    def fmin(self) -> float:
        """The lower edge of the band, in Hz."""
        return self._dataset.attrs["fmin"]

    @property
    def fmax(self) -> float:
        """The upper edge of the band, in Hz."""
        return self._dataset.attrs["fmax"]

    @property
    def sfreq(self) -> float:
        """The sampling rate, in Hz."""
        return self._dataset.attrs["sfreq"]

    @property
    def n_epochs_used(self) -> int:
        """The number of segments."""
        return self._dataset.attrs["n_epochs_used"]

    def get_data(self, output: str = "raveled") -> np.ndarray:
        """Return a copy of the delays.

        Parameters
        ----------
        output : "raveled" | "dense"
            One value a pair, or a matrix indexed [seed, target]. The matrix has NaN
            where no pair was computed, since 0 is a delay.

        Returns
        -------
        delays : array of shape (pairs,) or (n_nodes, n_nodes)
            In seconds.
        """
        check_choice("output", output, ("raveled", "dense"))
        if output == "raveled":
            return self.delay.copy()
        dense = np.full((self.n_nodes, self.n_nodes), np.nan)
        dense[self.indices] = self.delay
        return dense

    def to_data_frame(self) -> "pd.DataFrame":
        """Return one row a pair, ready for :func:`pandas.concat`.

        Returns
        -------
        table : pandas.DataFrame
            The columns are ``seed``, ``target``, ``method``, ``variant``, ``fmin``,
            ``fmax``, ``delay``, ``polarity``, ``median``, ``iqr``, ``ci_low``,
            ``ci_high``, ``confident``, ``pvalue``, ``pvalue_corrected``,
            ``n_epochs_used`` and ``flags``. Times are in seconds.
        """
        import pandas as pd

        names, (seeds, targets) = np.array(self.names, dtype=object), self.indices
        return pd.DataFrame(
            {
                "seed": names[seeds],
                "target": names[targets],
                "method": self.method,
                "variant": self._dataset.attrs["variant"],
                "fmin": self.fmin,
                "fmax": self.fmax,
                "delay": self.delay,
                "polarity": self.polarity,
                "median": self.median,
                "iqr": self.iqr,
                "ci_low": self.ci[:, 0],
                "ci_high": self.ci[:, 1],
                "confident": self.confident,
                "pvalue": self.pvalue,
                "pvalue_corrected": self.pvalue_corrected,
                "n_epochs_used": self.n_epochs_used,
                "flags": self.flags,
            }
        )

    def to_connectivity(self) -> "mne_connectivity.Connectivity":
        """Return the delays in mne-connectivity's container.

        Returns
        -------
        connectivity : mne_connectivity.Connectivity
            Every pair's delay in seconds, confident or not, without the statistics.
            Its own ``save`` needs the ``h5netcdf`` package.
        """
        from mne_connectivity import Connectivity

        seeds, targets = self.indices
        return Connectivity(
            self.get_data(),
            n_nodes=self.n_nodes,
            names=self.names,
            indices=(seeds.tolist(), targets.tolist()),
            method=self.method,
            n_epochs_used=self.n_epochs_used,
        )

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the result as a netCDF4 file, for :func:`read_delays`.

        A save that fails leaves an existing file as it was.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_dataset(self._dataset, fname, overwrite)
