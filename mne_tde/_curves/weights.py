"""Resampling as weights on segments, so that every mean is a matrix product."""

from dataclasses import dataclass

import numpy as np

_DRAWS_IN_CACHE = 2**14


@dataclass(frozen=True)
class Weights:
    """Segments × weightings: the estimate, the bootstrap resamples, the sign flips."""

    matrix: np.ndarray
    n_bootstrap: int

    @property
    def n_unflipped(self) -> int:
        """The number of columns before the sign flips."""
        return 1 + self.n_bootstrap

    @property
    def n_columns(self) -> int:
        """The number of weightings."""
        return self.matrix.shape[1]

    def without_flips(self) -> "Weights":
        """Keep the estimate and the bootstrap."""
        unflipped = np.ascontiguousarray(self.matrix[:, : self.n_unflipped])
        return Weights(unflipped, self.n_bootstrap)

    def mean(
        self, terms: np.ndarray, *, flip: bool, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Return ⟨terms⟩: the last axis goes from segments to weightings.

        Only antisymmetric terms ``flip``. In the columns of the sign flips, the others
        keep the value of the estimate.
        """
        rows = terms.reshape(-1, terms.shape[-1])
        shape = len(rows), self.n_columns
        means = np.empty(shape, dtype=np.float32) if out is None else out
        stop = self.n_columns if flip else self.n_unflipped
        np.matmul(rows, self.matrix[:, :stop], out=means[:, :stop])
        means[:, stop:] = means[:, :1]
        return means.reshape(*terms.shape[:-1], -1)


def draw_weights(
    n_segments: int, n_bootstrap: int, n_permutations: int, rng: np.random.Generator
) -> Weights:
    """Draw multinomial counts and signs, each from a stream of its own."""
    for_counts, for_signs = map(np.random.default_rng, rng.integers(2**63, size=2))
    # The observed data is the first permutation.
    n_flips = max(n_permutations - 1, 0)
    rows = np.ones((1 + n_bootstrap + n_flips, n_segments), dtype=np.float32)
    step = max(1, _DRAWS_IN_CACHE // n_segments)
    for first in range(1, 1 + n_bootstrap, step):
        counts = rows[first : min(first + step, 1 + n_bootstrap)]
        drawn = for_counts.integers(n_segments, size=counts.shape)
        drawn += n_segments * np.arange(len(counts))[:, np.newaxis]
        counts[:] = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(
            drawn.shape
        )
    flips = for_signs.integers(2, size=(n_flips, n_segments), dtype=np.int8)
    rows[1 + n_bootstrap :] = 2 * flips - 1
    rows /= n_segments
    return Weights(np.ascontiguousarray(rows.T), n_bootstrap)
