"""Resampling as weights on blocks of segments, so that every mean is a matrix product.

A block is a run of consecutive segments, which are resampled together. If a bootstrap
resample draws block b exactly n_b times, its mean of some term is

    ⟨term⟩ = Σ_b n_b · (the sum of the term over block b) / n_segments.

The estimate itself has n_b = 1, and a sign flip has n_b = ±1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._utils.messages import OptionError, option

_DRAWS_IN_CACHE = 2**14  # Blocks are drawn and counted so many at a time.
# This bounds the memory, however many resamples or flips are asked for.
_COLUMNS_AT_ONCE = 1024
# The resamples that every verdict rests on, however many the user asks for.
N_JUDGED = 500
# Spontaneous activity is hardly correlated over longer times.
_BLOCK_SECONDS = 2
# From this many blocks on, plain percentile intervals cover at about their level.
MANY_BLOCKS = 20


@dataclass(frozen=True)
class Resamples:
    """The weights n_b / n_segments, in a matrix of shape (n_blocks, n_columns).

    Each column is the estimate, a bootstrap resample or a sign flip.
    """

    matrix: np.ndarray

    @property
    def n_columns(self) -> int:
        """The number of resamples or flips, with the estimate if it is among them."""
        return self.matrix.shape[1]

    @cached_property
    def rows(self) -> np.ndarray:
        """The transposed matrix, (n_columns, n_blocks), contiguous in memory."""
        return np.ascontiguousarray(self.matrix.T)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        """Turn block sums (..., n_blocks) into means (..., n_columns)."""
        means = terms.reshape(-1, terms.shape[-1]) @ self.matrix
        return means.reshape(*terms.shape[:-1], -1)


@dataclass(frozen=True)
class Draws:
    """The seeds of the resamples and of the flips, which are drawn when needed."""

    n_segments: int
    block_size: int
    seeds: tuple[int, int]

    @classmethod
    def of(cls, n_segments: int, block_size: int, rng: np.random.Generator) -> "Draws":
        """Draw one seed for the resamples, and another for the flips."""
        for_counts, for_signs = rng.integers(2**63, size=2).tolist()
        return cls(n_segments, block_size, (for_counts, for_signs))

    @property
    def n_blocks(self) -> int:
        """The number of blocks, of which the last may be short."""
        return -(-self.n_segments // self.block_size)

    def resamples(self, count: int) -> Iterator[Resamples]:
        """Yield the estimate and ``count`` bootstrap resamples, in batches.

        The first batch has the estimate in column 0, and then up to ``N_JUDGED``
        resamples.
        """
        rng, n_blocks = np.random.default_rng(self.seeds[0]), self.n_blocks
        rows_at_once = max(1, _DRAWS_IN_CACHE // n_blocks)
        for rows, drawn_rows in self._batches(count, N_JUDGED):
            for first in range(0, len(drawn_rows), rows_at_once):
                counts = drawn_rows[first : first + rows_at_once]
                drawn = rng.integers(n_blocks, size=counts.shape)
                drawn += n_blocks * np.arange(len(counts))[:, np.newaxis]
                counts.flat[:] = np.bincount(drawn.ravel(), minlength=drawn.size)
            yield self._as_resamples(rows)

    def flips(self, count: int) -> Iterator[Resamples]:
        """Yield the observed data and then ``count`` random sign flips, in batches."""
        rng = np.random.default_rng(self.seeds[1])
        for rows, signs in self._batches(count, _COLUMNS_AT_ONCE):
            signs[:] = 2 * rng.integers(2, size=signs.shape, dtype=np.int8) - 1
            yield self._as_resamples(rows)

    def _batches(
        self, count: int, n_first: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each batch as ones, (n_columns, n_blocks), and the rows to be drawn.

        Those are a view of all rows but the estimate's, for the caller to fill.
        """
        for first, stop in pairwise(
            [0, *range(n_first, count, _COLUMNS_AT_ONCE), count]
        ):
            n_kept = int(first == 0)
            rows = np.ones((n_kept + stop - first, self.n_blocks), dtype=np.float32)
            yield rows, rows[n_kept:]

    def _as_resamples(self, rows: np.ndarray) -> Resamples:
        rows /= self.n_segments
        return Resamples(np.ascontiguousarray(rows.T))


def choose_block_size(
    requested: int | None,
    n_segments: int,
    duration: float,
    trials: np.ndarray | None = None,
    min_trials: float = np.inf,
) -> int:
    """Choose how many consecutive segments are resampled together.

    Parameters
    ----------
    requested : int | None
        The user's ``block_size``, which is used if it is given.
    n_segments : int
        The number of segments.
    duration : float
        Of a segment, in seconds. NaN if each is a whole trial, and so independent.
    trials : array of shape (n_segments,) | None
        The trial that each segment was cut from.
    min_trials : float
        From this many trials on, a block is a whole trial. That is for analyses in
        which the delay is expected to vary between trials.

    Returns
    -------
    block_size : int
        Otherwise about two seconds' worth, as long as that leaves many blocks.
    """
    if requested is not None:
        if requested >= n_segments:
            raise OptionError(
                f"{option('block_size', requested)} puts all {n_segments} segments in "
                f"one block, which leaves nothing to resample. Lower it, so that "
                f"{MANY_BLOCKS} or more blocks remain."
            )
        return requested
    if trials is not None:
        counts = np.unique(trials, return_counts=True)[1]
        if len(counts) >= min_trials:
            return int(counts.max())
    wanted = 1 if np.isnan(duration) else round(_BLOCK_SECONDS / duration)
    return max(1, min(wanted, n_segments // MANY_BLOCKS))


def interleave(channel: np.ndarray, block_size: int) -> np.ndarray:
    """Reorder the last axis: each block's first segment, then each block's second, etc.

    Blocks can then be summed along contiguous memory. Zeros fill up the last block, so
    the axis grows to ``block_size * n_blocks``.
    """
    if block_size == 1:
        return channel
    n_blocks = -(-channel.shape[-1] // block_size)
    arranged = np.zeros((*channel.shape[:-1], block_size, n_blocks), dtype=np.float32)
    for place in range(block_size):
        members = channel[..., place::block_size]
        arranged[..., place, : members.shape[-1]] = members
    return arranged.reshape(*channel.shape[:-1], -1)


def block_sums(terms: np.ndarray, block_size: int) -> np.ndarray:
    """Sum the last axis, of interleaved segments, within each block."""
    if block_size == 1:
        return terms
    return terms.reshape(*terms.shape[:-1], block_size, -1).sum(axis=-2)
