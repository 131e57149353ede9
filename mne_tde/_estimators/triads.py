"""The bispectral plane, reduced by its symmetries and cut into regions.

L is the length of the FFT. With X(-k) = conj X(k), a bispectrum is ⟨X(k1) Y(k2) X(k3)⟩
on a *triad*: three bins that sum to 0 modulo L. Reordering a triad only gives Y another
of its bins, and negating it conjugates the value. So the triads 0 < a ≤ b ≤ c with a +
b + c = L stand for the whole plane, up to twelve points each. A triad is needed if two
of its bins are in the band, and then b is one of them.
"""

from dataclasses import dataclass

import numpy as np

from .._input.grid import Grid

# Multiply-adds of one region and one term: tens of milliseconds.
_REGION_WORK = 2 * 10**8
# The work after the matrix product costs as much as this many more segments.
_SEGMENT_OVERHEAD = 60


@dataclass(frozen=True)
class Region:
    """A rectangle of the (a, b) plane."""

    a: range
    b: range


@dataclass(frozen=True)
class Triads:
    """Triads whose first two bins are in the band, and the third if ``complete``."""

    bins: np.ndarray  # (3, n_triads), signed
    share: np.ndarray  # Under 1 where equal bins would count a point repeatedly
    complete: bool


def split_plane(grid: Grid, n_segments: int, n_columns: int) -> list[Region]:
    """Cut the plane into regions of bounded work.

    The cut fixes the order of summation. It must not depend on the pairs or on the
    number of workers, or the last bits of a result would.
    """
    per_triad = (n_segments + _SEGMENT_OVERHEAD) * (n_columns + 20)
    side = int(np.clip(np.sqrt(_REGION_WORK / per_triad), 16, 96))
    regions = []
    for b in _ranges(grid.first_bin, grid.last_bin, side):
        last_a = min(b[-1], grid.n_fft - 2 * b[0])
        # Below the band, a matters only where c = ±(a + b) is in it.
        c_falls_back = grid.n_fft - grid.last_bin - b[-1]
        regions += [
            Region(a, b)
            for a in _ranges(1, last_a, side)
            if a[-1] >= min(grid.first_bin, c_falls_back)
            or a[0] + b[0] <= grid.last_bin
        ]
    return regions


def count_triads(grid: Grid) -> int:
    """Count the triads that are needed, to within those on the diagonals."""
    b = grid.bins
    last_a = np.minimum(b, grid.n_fft - 2 * b).clip(0)
    below = np.minimum(grid.first_bin - 1, last_a)
    return int((last_a - below + np.minimum(below, grid.last_bin - b)).sum())


def _ranges(first: int, last: int, longest: int) -> list[range]:
    """Cut the integers from first to last into ranges of nearly equal length."""
    count = last + 1 - first
    n_ranges = -(-count // longest)
    edges = [first + count * index // n_ranges for index in range(n_ranges + 1)]
    return list(map(range, edges[:-1], edges[1:]))


def triads_of(region: Region, grid: Grid) -> list[Triads]:
    """List a region's triads: those with three bins in the band, and those with two."""
    b, a = (axis.ravel() for axis in np.meshgrid(region.b, region.a, indexing="ij"))
    c = grid.n_fft - a - b
    ordered = (a <= b) & (b <= c)
    share = np.array([1, 1 / 2, 1 / 6], dtype=np.float32)[
        (a == b).astype(int) + (b == c)
    ]
    c = np.where(2 * c > grid.n_fft, c - grid.n_fft, c)
    has_a, has_c = a >= grid.first_bin, np.abs(c) <= grid.last_bin
    bins = np.where(has_a, [a, b, c], [c, b, a])
    groups = ((ordered & has_a & has_c, True), (ordered & (has_a != has_c), False))
    return [
        Triads(bins[:, chosen], share[chosen], complete)
        for chosen, complete in groups
        if chosen.any()
    ]
