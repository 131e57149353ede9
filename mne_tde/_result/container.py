"""The numbers of a result."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._checks import check_choice, listing
from .dataset import PEAK_COLUMNS, missing_parts, upgrade
from .netcdf import write_dataset
from .selection import select_rows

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
        self._dataset = upgrade(dataset)

    def _values(self, name: str) -> np.ndarray:
        return self._dataset.variables[name].values

    def __len__(self) -> int:
        return self._dataset.sizes["pair"]

    def __getitem__(self, key: Any) -> Self:
        """Select pairs by a mask, by positions, or as ``(seed, target)``."""
        return type(self)(self._dataset.isel(pair=select_rows(self.pairs, key)))

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    @property
    def xarray(self) -> "xr.Dataset":
        """The underlying dataset, whose attributes hold every setting."""
        return self._dataset

    @property
    def delay(self) -> np.ndarray:
        """The delay from all segments, of shape (pairs,)."""
        return self._values("delay")

    @property
    def verdict(self) -> np.ndarray:
        """One word a pair on whether to believe its delay; see :ref:`verdicts`."""
        return self._values("verdict").astype(object)

    @property
    def reliable(self) -> np.ndarray:
        """Whether the verdict is ``"reliable"``, of shape (pairs,)."""
        return self.verdict == "reliable"

    @property
    def resolution(self) -> np.ndarray:
        """The shortest delay that each pair's signal can resolve, of shape (pairs,)."""
        return self._values("resolution")

    @property
    def band(self) -> np.ndarray:
        """Where each pair's evidence of a lag lies, in Hz, of shape (pairs, 2).

        It is the whole band for a pair without any, and with ``"auto"`` edges the band
        that was used.
        """
        return self._values("band")

    @property
    def peaks(self) -> "pd.DataFrame":
        """A row for each lobe in the search that stands out from the noise.

        The columns are ``seed``, ``target``, ``path``, ``delay``, ``ci_low``,
        ``ci_high``, ``polarity``, ``height`` (1 for the pair's highest) and ``share``
        (of the resamples in which the lobe wins). Lobes under one hump have the same
        ``path``, counted from 0 for the highest. An interval that spans zero means that
        the direction is unsure. There are no rows for ``phase_slope``, nor without a
        bootstrap.
        """
        import pandas as pd

        rows, lobes = np.nonzero(~np.isnan(self._values("peak_delay")))
        columns = {
            key: self._values(f"peak_{key}")[rows, lobes] for key in PEAK_COLUMNS
        }
        return pd.DataFrame(self._named(rows) | columns).astype({"path": int})

    @property
    def patterns(self) -> "pd.DataFrame":
        """A row for each channel of each group: how much of the delayed signal it has.

        The columns are ``seed``, ``target``, ``side`` (``"seed"`` or ``"target"``),
        ``channel`` and ``weight``. Weights are in proportion to the signal in each
        channel's own unit, and the largest in a group is 1 or -1. Channels whose
        weights have the same sign see it the same way up, and a single channel on the
        other side counts as positive.
        """
        import pandas as pd

        weights = self._values("patterns")
        rows, sides, places = np.nonzero(~np.isnan(weights))
        names = np.array(self.names, dtype=object)
        columns = {
            "side": np.array(["seed", "target"], dtype=object)[sides],
            "channel": names[self._values("members")[places]],
            "weight": weights[rows, sides, places],
        }
        return pd.DataFrame(self._named(rows) | columns)

    def _named(self, rows: np.ndarray | slice) -> dict[str, np.ndarray]:
        names, (seeds, targets) = np.array(self.names, dtype=object), self.indices
        return {"seed": names[seeds[rows]], "target": names[targets[rows]]}

    @property
    def polarity(self) -> np.ndarray:
        """+1, or -1 where the target is inverted; NaN for envelopes and groups."""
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
        """The bootstrap's interval, plus half a lag at each end, as (pairs, 2)."""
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
        """The names of all channels of the data, and then those of any groups."""
        return [str(name) for name in self._values("names")]

    @property
    def n_nodes(self) -> int:
        """The number of :attr:`names`."""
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
            ``n_epochs_used``, ``flags``, ``verdict``, ``reliable``, ``resolution``,
            ``band_low``, ``band_high``, and the segments' window: its ``tmin`` and
            ``tmax`` on the data's times, and each segment's ``duration``. Times are in
            seconds.
        """
        import pandas as pd

        return pd.DataFrame(
            {
                **self._named(slice(None)),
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
                "verdict": self.verdict,
                "reliable": self.reliable,
                "resolution": self.resolution,
                "band_low": self.band[:, 0],
                "band_high": self.band[:, 1],
                "tmin": self._dataset.attrs["window_start"],
                "tmax": self._dataset.attrs["window_stop"],
                "duration": self._dataset.attrs["n_times"] / self.sfreq,
            }
        )

    def to_connectivity(
        self, *, both_directions: bool = False
    ) -> "mne_connectivity.Connectivity":
        """Return the delays in mne-connectivity's container.

        Parameters
        ----------
        both_directions : bool
            Whether to give a whole matrix, indexed [seed, target], in which a pair also
            stands for its reverse with the sign reversed. Other cells are NaN. This is
            for :func:`mne_connectivity.viz.plot_connectivity_circle`, which reads only
            the lower triangle. Its ``n_lines`` fails on NaN, so select pairs here.

        Returns
        -------
        connectivity : mne_connectivity.Connectivity
            Every pair's delay in seconds, whatever its verdict. For only those that can
            be believed, call this on ``delays[delays.reliable]``.
        """
        from mne_connectivity import Connectivity

        seeds, targets = self.indices
        data = self.get_data()
        indices: Any = (seeds.tolist(), targets.tolist())
        if both_directions:
            dense = self.get_data("dense")
            data, indices = np.where(np.isnan(dense), -dense.T, dense).ravel(), "all"
        return Connectivity(
            data,
            n_nodes=self.n_nodes,
            names=self.names,
            indices=indices,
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
