"""Resampling as weights on segments, so that every mean is a matrix product."""

from dataclasses import dataclass

import numpy as np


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

    def mean(self, terms: np.ndarray, *, flip: bool) -> np.ndarray:
        """Return ⟨terms⟩: the last axis goes from segments to weightings.

        Only antisymmetric terms ``flip``. In the columns of the sign flips, the others
        keep the value of the estimate.
        """
        rows = terms.reshape(-1, terms.shape[-1])
        means = np.empty((len(rows), self.n_columns), dtype=np.float32)
        stop = self.n_columns if flip else self.n_unflipped
        np.matmul(rows, self.matrix[:, :stop], out=means[:, :stop])
        means[:, stop:] = means[:, :1]
        return means.reshape(*terms.shape[:-1], -1)


def draw_weights(
    n_segments: int, n_bootstrap: int, n_permutations: int, rng: np.random.Generator
) -> Weights:
    """Draw multinomial counts and signs, each from a stream of its own."""
    for_counts, for_signs = map(np.random.default_rng, rng.integers(2**63, size=2))
    drawn = for_counts.integers(n_segments, size=(n_bootstrap, n_segments))
    drawn += n_segments * np.arange(n_bootstrap)[:, np.newaxis]
    counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
    # The observed data is the first permutation.
    shape = (max(n_permutations - 1, 0), n_segments)
    signs = 2 * for_signs.integers(2, size=shape, dtype=np.int8) - 1
    columns = np.vstack([np.ones((1, n_segments)), counts, signs], dtype=np.float32)
    columns /= n_segments
    return Weights(np.ascontiguousarray(columns.T), n_bootstrap)
