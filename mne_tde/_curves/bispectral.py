"""The bispectral holograms M1-M4, plain and antisymmetrized.

Every variant is I = f(A) · G. A is the cross-bispectrum; f normalises it (M1, M2) or
leaves it (M3, M4); G comes from the auto-bispectra alone:

    M1  conj unit(B_xxx)
    M2  exp(-i (angle B_xxx + angle B_yyy) / 2)
    M3  1 / B_xxx
    M4  that of M2, over √(|B_xxx| |B_yyy|)

The spectrum of the hologram is v(k2) = Σ I(k1, k2) over k1 in K and -K.
"""

from collections.abc import Iterator

import numpy as np

from .plane import Triads, triads_of
from .problem import Contributions, Problem

_NOTHING = np.empty((0, 0, 0), dtype=np.float32)


def hologram_spectrum(problem: Problem, *, antisymmetric: bool) -> Contributions:
    """Give one part's share of v, as a mean over the points of the plane."""
    grid, part = problem.grid, problem.part
    assert part is not None
    rows, sums = sum_over_triads(problem, triads_of(part, grid), antisymmetric)
    sums /= 2 * grid.n_bins**2
    for values in sums:
        yield rows - grid.first_bin, values


def sum_over_triads(
    problem: Problem, groups: list[Triads], antisymmetric: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Sum I over k1; return the bins k2, and (pairs, re/im, bins, weightings)."""
    in_band = [np.abs(group.bins[: 2 + group.complete]).ravel() for group in groups]
    rows = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *in_band]))
    shape = (len(problem.pairs), 2, len(rows), problem.weights.n_columns)
    sums = np.zeros(shape, dtype=np.float32)
    add = _add_antisymmetric if antisymmetric else _add_plain
    for tile in _tiles(groups, *problem.weights.matrix.shape):
        # A bin's row in the sums, counted from 1 and with the bin's sign.
        slots = np.sign(tile.bins) * (1 + np.searchsorted(rows, np.abs(tile.bins)))
        for pair, total, factor in zip(
            problem.pairs, sums, _factors(problem, tile), strict=True
        ):
            add(problem, pair, tile, slots, factor, total)
    return rows, sums


def _tiles(groups: list[Triads], n_segments: int, n_columns: int) -> Iterator[Triads]:
    """Cut triads into tiles that stay in cache, yet keep the matrix product busy."""
    size = int(np.clip(np.clip(n_segments, 128, 512) * 512 // n_columns, 16, 512))
    for group in groups:
        n_triads = len(group.share)
        for chosen in np.array_split(np.arange(n_triads), -(-n_triads // size)):
            bins = np.ascontiguousarray(group.bins[:, chosen])
            yield Triads(bins, group.share[chosen], group.complete)


def _bispectrum(
    problem: Problem,
    pair: np.ndarray | tuple[int, int],
    bins: np.ndarray,
    *,
    antisymmetric: bool = False,
) -> np.ndarray:
    """Return B_xyx, or B_xyx - B_yxx, at (k1, k2) = bins[:2] under all weightings."""
    from .kernels import triple_products

    x, y = problem.channels[pair[0]], problem.channels[pair[1]]
    terms = triple_products(x, y, bins, antisymmetric)
    return problem.weights.mean(terms, flip=antisymmetric)


def _factors(problem: Problem, tile: Triads) -> Iterator[np.ndarray]:
    """Yield G for each pair; pairs with the same seed share its B_xxx."""
    from .kernels import invert, invert_root

    uses_target, keeps_size = problem.variant in (2, 4), problem.variant in (3, 4)

    def inverse_of(channel: int, share: np.ndarray) -> np.ndarray:
        auto = _bispectrum(problem, (channel, channel), tile.bins)
        (invert_root if uses_target else invert)(auto, share, keeps_size)
        return auto

    of_seed = {seed: inverse_of(seed, tile.share) for seed in set(problem.pairs[:, 0])}
    for seed, target in problem.pairs:
        if uses_target:
            x, y = of_seed[seed], inverse_of(target, np.ones_like(tile.share))
            yield np.stack([x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]])
        else:
            yield of_seed[seed]


def _add_plain(
    problem: Problem,
    pair: np.ndarray,
    tile: Triads,
    slots: np.ndarray,
    factor: np.ndarray,
    total: np.ndarray,
) -> None:
    from .kernels import add_points

    # Y takes each slot in the band. In a complete triad, either other slot is k1.
    times, normalise = np.array([1 + tile.complete], np.float32), problem.variant <= 2
    for order in ([0, 1, 2], [1, 0, 2], [0, 2, 1])[: 2 + tile.complete]:
        values = _bispectrum(problem, pair, tile.bins[order])
        add_points(total, slots[order[1:2]], times, values, _NOTHING, factor, normalise)


def _add_antisymmetric(
    problem: Problem,
    pair: np.ndarray,
    tile: Triads,
    slots: np.ndarray,
    factor: np.ndarray,
    total: np.ndarray,
) -> None:
    from .kernels import add_points

    # I(k2, k1) = -I(k1, k2). On the diagonal the two cancel, rounding noise too.
    times, normalise = np.array([-1, 1], np.float32), problem.variant <= 2
    first = _bispectrum(problem, pair, tile.bins, antisymmetric=True)
    add_points(total, slots[[0, 1]], times, first, _NOTHING, factor, normalise)
    if tile.complete:
        second = _bispectrum(problem, pair, tile.bins[[2, 1, 0]], antisymmetric=True)
        add_points(total, slots[[2, 1]], times, second, _NOTHING, factor, normalise)
        # Around a triad the three A sum to zero, which saves a matrix product.
        add_points(total, slots[[0, 2]], times, first, second, factor, normalise)
