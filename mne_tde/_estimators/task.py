"""A task: the spectra of some pairs and the resamples, as a worker gets them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from .._input.fourier import components, side_lobes
from .._input.grid import Grid
from .pairs import ChannelPair
from .resampling import Resamples

# Each block's sum of conj X · Y, as (real/imaginary, n_bins, n_blocks); and the sum
# over all segments of its squared imaginary part, as (n_bins,).
CrossTerms: TypeAlias = tuple[np.ndarray, np.ndarray]
# A channel's 1/√Σ|X|², as (n_bins,); and each block's share of that sum, as (n_bins,
# n_blocks).
PowerShares: TypeAlias = tuple[np.ndarray, np.ndarray]
# Spatial filters: a weight for each component of the seed, and for each of the target.
Filters: TypeAlias = tuple[np.ndarray, np.ndarray]
_Pair = TypeVar("_Pair", bound=ChannelPair, covariant=True)

# Curves are corrected for the overlap of two segments, but for no less than this.
# Scaling up any further would only show leakage.
MIN_OVERLAP = 0.25


@dataclass(frozen=True)
class Task(Generic[_Pair]):
    """Some pairs, their channels' spectra, and the resamples to estimate under.

    One task of all pairs is split into smaller ones for the workers.
    """

    # Each (real/imaginary, bins, interleaved segments). A group has a further first
    # axis, of its components.
    channels: dict[int, np.ndarray]
    pairs: list[_Pair]
    resamples: Resamples
    n_segments: int
    block_size: int
    taper: np.ndarray
    sfreq: float
    variant: int = 1  # Of the bispectral methods, M1 to M4

    @property
    def grid(self) -> Grid:
        """The grid of the pairs, which is the same for all in a worker's task."""
        return self.pairs[0].grid

    @property
    def has_group(self) -> bool:
        """Whether any of the channels is a group."""
        return any(channel.ndim > 3 for channel in self.channels.values())

    @cached_property
    def overlap(self) -> np.ndarray:
        """The taper's autocorrelation at the lags of 0 to n_times samples.

        It is 1 at lag 0, and at least ``MIN_OVERLAP``. Curves fade with the lag by this
        factor.
        """
        from scipy.fft import irfft, rfft

        length = len(self.taper)
        overlap = irfft(np.abs(rfft(self.taper, 2 * length)) ** 2)[: length + 1]
        return np.maximum(overlap / overlap[0], MIN_OVERLAP)

    @cached_property
    def bins_alike(self) -> float:
        """How many neighbouring bins are worth one independent bin.

        For the taper w that is 2 mean(w⁴) / mean(w²)². The 2 is for the zero padding.
        """
        return float(2 * np.mean(self.taper**4) / np.mean(self.taper**2) ** 2)

    def leakage(self, sizes: np.ndarray) -> np.ndarray:
        """Return how much of some spectra the taper's side lobes carry into each bin.

        ``sizes`` and the result have the shape (n_pairs, n_bins).
        """
        from scipy.fft import fftshift, irfft, next_fast_len, rfft

        middle, n_bins = len(self.taper), sizes.shape[1]
        kernel = fftshift(side_lobes(self.taper))[middle - n_bins + 1 : middle + n_bins]
        length = next_fast_len(len(kernel), real=True)
        product = rfft(sizes.astype(np.float64), length) * rfft(kernel, length)
        return irfft(product, length)[:, n_bins - 1 : len(kernel)].astype(np.float32)

    def filtered(self, filters: Filters) -> "Task[_Pair]":
        """Reduce each side of the task's only pair to one channel."""
        [pair], channels = self.pairs, dict(self.channels)
        for side, weights in zip(pair.channels, filters, strict=True):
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
        """List (row of the pair, seed component, target component) for all of them."""
        stacks = {at: list(components(each)) for at, each in self.channels.items()}
        return [
            (row, x, y)
            for row, pair in enumerate(self.pairs)
            for x in stacks[pair.seed]
            for y in stacks[pair.target]
        ]

    def terms(self, x: np.ndarray, y: np.ndarray) -> Iterator[CrossTerms]:
        """Yield the terms of S between each component of one side and of the other."""
        from .kernels import cross_products

        grid = self.grid
        for first in components(x):
            for second in components(y):
                yield cross_products(
                    first, second, grid.first_bin, grid.n_bins, self.block_size
                )
