"""What every method is given."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._input.fourier import components, side_lobes
from .._input.grid import Grid
from .curves import Search
from .resampling import Resamples
from .triads import Region

if TYPE_CHECKING:
    from .directed import VarModel

# For each pair in turn: the rows of the band that a part of the plane adds to, and its
# values there as (real/imaginary, rows, columns).
Contributions: TypeAlias = Iterator[tuple[np.ndarray, np.ndarray]]
# A component's conj X · Y as (real/imaginary, bins, blocks), and each bin's sum over
# the segments of its squared imaginary part.
Terms: TypeAlias = tuple[np.ndarray, np.ndarray]
# A channel's 1/√Σ|X|² in each bin, and (bins, blocks) of shares of that power
PowerShares: TypeAlias = tuple[np.ndarray, np.ndarray]
# A weight for each of the seed's components, and for each of the target's.
Filters: TypeAlias = tuple[np.ndarray, np.ndarray]

# Where little of two segments overlaps, scaling up any further would only show leakage.
_MIN_OVERLAP = 0.25


@dataclass(frozen=True)
class FrequencyWeights:
    """What ``adaptive`` multiplies each bin by, the same in every resample."""

    first_bin: int
    to_z: np.ndarray  # Takes Im S to z
    g: np.ndarray
    of_real: np.ndarray  # Weighs Re C, which gives the direction
    trend: np.ndarray  # The shape that white noise in both channels gives Re C
    shared: bool = False  # With other data; imcoh then takes this to_z, not its own

    def within(self, grid: Grid) -> "FrequencyWeights":
        """Keep the bins of a narrower band."""
        if len(self.g) == grid.n_bins:
            return self
        rows = grid.bins - self.first_bin
        arrays = self.to_z, self.g, self.of_real, self.trend
        to_z, g, of_real, trend = (array[rows] for array in arrays)
        return FrequencyWeights(grid.first_bin, to_z, g, of_real, trend, self.shared)


@dataclass(frozen=True)
class Evidence:
    """What the lagged part of one pair's cross-spectrum holds."""

    by_component: np.ndarray  # z as (components, bins)
    excess: np.ndarray  # e, by how much the smoothed z² clearly exceeds its null
    weights: FrequencyWeights
    trust: np.ndarray  # The factor in g that is below 1 where leakage exceeds the noise
    has_lag: bool  # Whether noise is ruled out, over all bands and lags
    bins: tuple[int, int]  # The first and last of those that hold it
    half_period: float  # In samples, of the mean frequency
    hump_width: float  # In samples: one over the bandwidth
    envelope: np.ndarray  # At whole lags from 0, and 1 at its highest
    n_blocks: int  # The units that are resampled
    faded_lag: bool  # Whether a far higher hump hides where segments hardly overlap
    top: int  # The distance, in lag steps, at which the curve of adaptive is highest
    drifts: bool  # Whether parts of the recording have different delays
    bins_alike: float  # How many neighbouring bins make one independent one

    @property
    def z(self) -> np.ndarray:
        """Each bin's z; for a group, the rms over its components."""
        z = self.by_component
        return z[0] if len(z) == 1 else np.sqrt((z * z).mean(axis=0))

    def support(self, samples: np.ndarray | float) -> np.ndarray:
        """Return the envelope at signed lags, given in samples."""
        return np.interp(np.abs(samples), np.arange(len(self.envelope)), self.envelope)


@dataclass(frozen=True)
class Pair:
    """Two channels or groups, and what is particular to them."""

    seed: int
    target: int
    grid: Grid
    search: Search = field(default_factory=Search)
    evidence: Evidence | None = None  # Once it has been weighed
    filters: Filters | None = None  # To read each side as one channel
    period: float = np.nan  # In samples, where all the evidence repeats at one rate
    model: "VarModel | None" = None  # For a directed method

    @property
    def channels(self) -> tuple[int, int]:
        """The seed and the target."""
        return self.seed, self.target

    @property
    def half_period(self) -> float:
        """That of the lagged signal, in lag steps."""
        assert self.evidence is not None
        return self.evidence.half_period * self.grid.oversample

    def probe(self, samples: float) -> np.ndarray:
        """Return what takes Im S to Σ g·z·exp(iωρ), at one lag."""
        assert self.evidence is not None
        weighting = self.evidence.weights.within(self.grid)
        angles = self.grid.bins * (2 * np.pi * samples / self.grid.n_fft)
        return weighting.g * weighting.to_z * np.exp(1j * angles)


@dataclass(frozen=True)
class Task:
    """Some pairs, under a batch of weightings."""

    # Each (real/imaginary, bins, interleaved segments), a group's after an axis of its
    # components. A task has only those of its own pairs.
    channels: dict[int, np.ndarray]
    pairs: list[Pair]
    resamples: Resamples
    n_segments: int
    block_size: int
    taper: np.ndarray
    sfreq: float
    variant: int = 1
    region: Region | None = None  # Bispectral methods work on one region at a time.

    @property
    def grid(self) -> Grid:
        """The grid of one task's pairs, which share it."""
        return self.pairs[0].grid

    @property
    def has_group(self) -> bool:
        """Whether any of the channels is a group."""
        return any(channel.ndim > 3 for channel in self.channels.values())

    @cached_property
    def overlap(self) -> np.ndarray:
        """The taper's autocorrelation at whole lags, by which curves fade."""
        from scipy.fft import irfft, rfft

        length = len(self.taper)
        overlap = irfft(np.abs(rfft(self.taper, 2 * length)) ** 2)[: length + 1]
        return np.maximum(overlap / overlap[0], _MIN_OVERLAP)

    @cached_property
    def bins_alike(self) -> float:
        """The bins to each independent one: two for the padding, more for a taper."""
        return float(2 * np.mean(self.taper**4) / np.mean(self.taper**2) ** 2)

    def leakage(self, sizes: np.ndarray) -> np.ndarray:
        """Return what the taper's side lobes carry into each of (pairs, bins)."""
        from scipy.fft import fftshift, irfft, next_fast_len, rfft

        middle, n_bins = len(self.taper), sizes.shape[1]
        kernel = fftshift(side_lobes(self.taper))[middle - n_bins + 1 : middle + n_bins]
        length = next_fast_len(len(kernel), real=True)
        product = rfft(sizes.astype(np.float64), length) * rfft(kernel, length)
        return irfft(product, length)[:, n_bins - 1 : len(kernel)].astype(np.float32)

    def filtered(self) -> "Task":
        """Apply the filters of a task's pair. One with a group is alone in its task."""
        pair, channels = self.pairs[0], dict(self.channels)
        if pair.filters is None:
            return self
        for side, weights in zip(pair.channels, pair.filters, strict=True):
            stack = components(channels[side])
            channels[side] = np.tensordot(weights.astype(np.float32), stack, 1)
        return replace(self, channels=channels)

    def powers(self) -> dict[int, PowerShares]:
        """Return the power of each channel in the band."""
        from .kernels import power_shares

        band = self.grid.first_bin, self.grid.n_bins
        return {
            at: power_shares(components(channel), *band, self.block_size)
            for at, channel in self.channels.items()
        }

    def components(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """List each pair's row, with every component of its seed and of its target."""
        stacks = {at: list(components(each)) for at, each in self.channels.items()}
        return [
            (row, x, y)
            for row, pair in enumerate(self.pairs)
            for x in stacks[pair.seed]
            for y in stacks[pair.target]
        ]

    def terms(self, x: np.ndarray, y: np.ndarray) -> Iterator[Terms]:
        """Yield the terms of S between each component of one side and of the other."""
        from .kernels import cross_products

        grid = self.grid
        for first in components(x):
            for second in components(y):
                yield cross_products(
                    first, second, grid.first_bin, grid.n_bins, self.block_size
                )
