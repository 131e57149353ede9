"""The bispectral holograms M1-M4 of Jurhar et al. (2025), plain and antisymmetrized.

Every variant is I = f(A) · G at each point (k1, k2) of the plane. A is the
cross-bispectrum. f(A) is unit(A) = A / |A| for M1 and M2, and A itself for M3 and M4. G
comes from the auto-bispectra alone:

    M1  conj unit(B_xxx)
    M2  exp(-i (angle B_xxx + angle B_yyy) / 2)
    M3  1 / B_xxx
    M4  that of M2, over √(|B_xxx| |B_yyy|)

The spectrum of the hologram is v(k2) = Σ I(k1, k2), with k1 over the band K and over
-K. ``triads.py`` explains the triads and regions in which the plane is summed.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from .._input.fourier import inverse_root
from .task import Task
from .triads import Region, Triads, triads_of

# For each pair in turn: the rows of the band that a region of the plane adds to, and
# its values there as (real/imaginary, rows, columns).
Contributions: TypeAlias = Iterator[tuple[np.ndarray, np.ndarray]]

_NOTHING = np.empty((0, 0, 0), dtype=np.float32)


def hologram_spectrum(
    task: Task, region: Region, *, antisymmetric: bool
) -> Contributions:
    """Yield what one region of the plane adds to each pair's hologram spectrum.

    With B_xyx = ⟨X(k1) Y(k2) conj X(k1 + k2)⟩, the cross-bispectrum A is B_xyx. For ASB
    it is B_xyx - B_yxx, in which mixed noise cancels (Jurhar et al., 2025). Then

        v(k2) = Σ_k1 I(k1, k2) / (2 n_bins²),

    so that the curve Re Σ v exp(iωρ) is a mean over the plane.

    Yields
    ------
    rows : array of shape (n_rows,)
        The bins k2 that the region adds to, counted from the band's first.
    values : array of shape (2, n_rows, n_columns)
        The real and the imaginary part of what it adds.
    """
    grid = task.grid
    rows, sums = sum_over_triads(task, triads_of(region, grid), antisymmetric)
    sums /= 2 * grid.n_bins**2
    for values in sums:
        yield rows - grid.first_bin, values


def sum_over_triads(
    task: Task, groups: list[Triads], antisymmetric: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Sum I(k1, k2) over k1, for all points that some triads stand for.

    Returns
    -------
    rows : array of shape (n_rows,)
        The bins k2.
    sums : array of shape (n_pairs, 2, n_rows, n_columns)
        The real and the imaginary part of the sums.
    """
    rows = _bins_in_band(groups)
    shape = (len(task.pairs), 2, len(rows), task.resamples.n_columns)
    sums = np.zeros(shape, dtype=np.float32)
    add = _add_antisymmetric if antisymmetric else _add_plain
    for tile in _tiles(groups, *task.resamples.matrix.shape):
        slots = _slots(tile, rows)
        for pair, total, factor in zip(
            task.pairs, sums, _factors(task, tile), strict=True
        ):
            add(task, pair.channels, tile, slots, factor, total)
    return rows, sums


def asb_test_terms(task: Task, region: Region) -> Contributions:
    """Yield what one region adds to the spectrum that ASB's sign-flip test uses.

    For block b, whose term of the antisymmetrized bispectrum is A_b,

        v_b(k2) = Σ_k1 A_b · conj unit(B_xxx) / √(Σ_b |A_b|²).

    This is M1 with another normalisation. Unlike unit(A), it is linear in the blocks
    and keeps the size of A, which a flip shrinks. The values have the shape
    (real/imaginary, n_rows, n_blocks); the rows are as for ``hologram_spectrum``.
    """
    from .bispectrum_kernels import add_points, invert

    groups, n_blocks = (
        triads_of(region, task.grid),
        len(task.resamples.matrix),
    )
    rows, times = _bins_in_band(groups), np.array([-1, 1], np.float32)
    for pair in task.pairs:
        total = np.zeros((2, len(rows), n_blocks), dtype=np.float32)
        for tile in _tiles(groups, n_blocks, n_blocks):
            auto = _terms(task, (pair.seed, pair.seed), tile.bins)
            factor, slots = auto.sum(axis=2, keepdims=True), _slots(tile, rows)
            invert(factor, tile.share, False)
            for order in ([0, 1, 2], [2, 1, 0], [0, 2, 1])[: 1 + 2 * tile.complete]:
                terms = _terms(task, pair.channels, tile.bins[order], True)
                energy = np.einsum("ptb,ptb->t", terms, terms)[:, np.newaxis]
                auto[:] = factor * inverse_root(energy)
                add_points(total, slots[order[:2]], times, terms, _NOTHING, auto, False)
        yield rows - task.grid.first_bin, total


def _bins_in_band(groups: list[Triads]) -> np.ndarray:
    """Return the bins of some triads that lie in the band, sorted and without signs."""
    in_band = [np.abs(group.bins[: 2 + group.complete]).ravel() for group in groups]
    return np.unique(np.concatenate([np.empty(0, dtype=np.int64), *in_band]))


def _slots(tile: Triads, rows: np.ndarray) -> np.ndarray:
    """Return each bin's row in the sums, counted from 1 and with the bin's sign."""
    return np.sign(tile.bins) * (1 + np.searchsorted(rows, np.abs(tile.bins)))


def _tiles(groups: list[Triads], n_segments: int, n_columns: int) -> Iterator[Triads]:
    """Cut triads into tiles that stay in cache, yet keep the matrix product busy."""
    size = int(np.clip(np.clip(n_segments, 128, 512) * 512 // n_columns, 16, 512))
    for group in groups:
        n_triads = len(group.share)
        for chosen in np.array_split(np.arange(n_triads), -(-n_triads // size)):
            bins = np.ascontiguousarray(group.bins[:, chosen])
            yield Triads(bins, group.share[chosen], group.complete)


def _terms(
    task: Task,
    pair: tuple[int, int],
    bins: np.ndarray,
    antisymmetric: bool = False,
) -> np.ndarray:
    """Return each block's sum for B_xyx, or for B_xyx - B_yxx.

    ``bins`` is (3, n_triads), with k1 and k2 in its first two rows. The result is
    (real/imaginary, n_triads, n_blocks).
    """
    from .bispectrum_kernels import triple_products

    x, y = task.channels[pair[0]], task.channels[pair[1]]
    return triple_products(x, y, bins, antisymmetric, task.block_size)


def _bispectrum(
    task: Task,
    pair: tuple[int, int],
    bins: np.ndarray,
    *,
    antisymmetric: bool = False,
) -> np.ndarray:
    """Return the means of ``_terms``, as (real/imaginary, n_triads, n_columns)."""
    return task.resamples.mean(_terms(task, pair, bins, antisymmetric))


def _factors(task: Task, tile: Triads) -> Iterator[np.ndarray]:
    """Yield each pair's G times ``tile.share``. A seed's B_xxx is computed once."""
    from .bispectrum_kernels import invert, invert_root

    uses_target, keeps_size = task.variant in (2, 4), task.variant in (3, 4)

    def inverse_of(channel: int, share: np.ndarray) -> np.ndarray:
        auto = _bispectrum(task, (channel, channel), tile.bins)
        (invert_root if uses_target else invert)(auto, share, keeps_size)
        return auto

    seeds = {pair.seed for pair in task.pairs}
    of_seed = {seed: inverse_of(seed, tile.share) for seed in seeds}
    for seed, target in (pair.channels for pair in task.pairs):
        if uses_target:
            x, y = of_seed[seed], inverse_of(target, np.ones_like(tile.share))
            yield np.stack([x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]])
        else:
            yield of_seed[seed]


def _add_plain(
    task: Task,
    pair: tuple[int, int],
    tile: Triads,
    slots: np.ndarray,
    factor: np.ndarray,
    total: np.ndarray,
) -> None:
    """Add a tile's I for A = B_xyx to ``total``. ``factor`` is G."""
    from .bispectrum_kernels import add_points

    # Each bin that is in the band takes a turn as k2. In a complete triad, either of
    # the other two can then be k1, so the point counts twice.
    times, normalise = np.array([1 + tile.complete], np.float32), task.variant <= 2
    for order in ([0, 1, 2], [1, 0, 2], [0, 2, 1])[: 2 + tile.complete]:
        values = _bispectrum(task, pair, tile.bins[order])
        add_points(total, slots[order[1:2]], times, values, _NOTHING, factor, normalise)


def _add_antisymmetric(
    task: Task,
    pair: tuple[int, int],
    tile: Triads,
    slots: np.ndarray,
    factor: np.ndarray,
    total: np.ndarray,
) -> None:
    """Add a tile's I for A = B_xyx - B_yxx to ``total``. ``factor`` is G."""
    from .bispectrum_kernels import add_points

    # I(k2, k1) = -I(k1, k2). On the diagonal the two cancel, rounding noise too.
    times, normalise = np.array([-1, 1], np.float32), task.variant <= 2
    first = _bispectrum(task, pair, tile.bins, antisymmetric=True)
    add_points(total, slots[[0, 1]], times, first, _NOTHING, factor, normalise)
    if tile.complete:
        second = _bispectrum(task, pair, tile.bins[[2, 1, 0]], antisymmetric=True)
        add_points(total, slots[[2, 1]], times, second, _NOTHING, factor, normalise)
        # Around a triad the three A sum to zero, which saves a matrix product.
        add_points(total, slots[[0, 2]], times, first, second, factor, normalise)
