"""The estimators that weigh each bin by its evidence, and those between groups."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product, starmap

import numpy as np

from .._input.fourier import components
from .._input.grid import Grid
from .curves import CurveFunction, Curves
from .lags import odd_noise, resampled_part, sinusoids
from .pairs import FrequencyWeights, Pair
from .resampling import Resamples
from .task import PowerShares, Task

_Noise = Callable[[Grid], np.ndarray]  # A curve's standard deviation at each lag


def weighted(
    task: Task[Pair], *, envelope: bool, alike: bool
) -> Iterator[CurveFunction]:
    """Yield each pair's curves for ``adaptive``, or their envelope for ``group_delay``.

    With z = √N ⟨t⟩ / rms(t) for t = Im(conj X · Y), and the frequency weights g,

        c(ρ) = -Σ g z sin(ωρ) / σ(ρ),    or    |Σ g z exp(iωρ)| / σ(ρ),

    where σ is the curve's standard deviation in noise. This is a weighted
    cross-correlation (Knapp and Carter, 1976) of the imaginary part alone (Nolte et
    al., 2004). For groups, the curve is the root mean square over their components.

    The delay is on the side of zero where the weighted Σ Z cos(ωρ) has the sign of c. Z
    is the real part of the coherency, less what mixing alone would give. Resamples keep
    the estimate's weights, so both sums are linear in the blocks.

    Parameters
    ----------
    task : Task
        The pairs and the resamples.
    envelope : bool
        Whether to give the envelope.
    alike : bool
        Whether all bins count alike. Then g is 1, and σ is √n_bins at every lag.
    """
    grid, is_single, powers = task.grid, not task.has_group, task.powers()
    all_weights = [_frequency_weights(pair, alike) for pair in task.pairs]
    noise_of = partial(odd_noise, overlap=task.overlap, envelope=envelope)
    noises = noise_of(np.array([each.g for each in all_weights]), grid)

    def noise(row: int, lags: Grid) -> np.ndarray:
        if alike:
            return np.full(lags.max_step + 1, lags.n_bins**0.5, dtype=np.float32)
        is_usual = lags.max_step == grid.max_step
        return noises[row] if is_usual else noise_of(all_weights[row].g, lags)

    for row, (pair, weights) in enumerate(zip(task.pairs, all_weights, strict=True)):
        terms = partial(_weighted_terms, task, pair, weights, powers)
        x, y = task.channels[pair.seed], task.channels[pair.target]
        if is_single and not envelope:
            yield partial(
                _signed_curves, terms(x, y), task.resamples, partial(noise, row), {}
            )
        else:  # The terms of a group need not fit in memory, so they come one by one.
            each = partial(_terms_by_component, terms, components(x), components(y))
            yield partial(
                _magnitude_curves, each, task.resamples, partial(noise, row), envelope
            )


def _frequency_weights(pair: Pair, alike: bool) -> FrequencyWeights:
    weights = pair.evidence.weights.within(pair.grid)
    if alike:
        flat = np.ones_like(weights.g)
        return replace(weights, g=flat, of_real=flat, trend=flat)
    return weights


def _weighted_terms(
    task: Task[Pair],
    pair: Pair,
    weights: FrequencyWeights,
    powers: dict[int, PowerShares],
    x: np.ndarray,
    y: np.ndarray,
) -> np.ndarray:
    """Return each block's terms of the weighted Z and of g·z: (2, n_bins, n_blocks)."""
    from .kernels import weighted_terms

    return weighted_terms(
        x,
        y,
        powers[pair.seed],
        powers[pair.target],
        weights.first_bin,
        task.block_size,
        task.n_segments,
        weights.of_real,
        weights.trend,
        weights.g * weights.to_z,
    )


def _terms_by_component(
    terms: Callable[..., np.ndarray], xs: np.ndarray, ys: np.ndarray
) -> Iterator[np.ndarray]:
    return starmap(terms, product(xs, ys))


def _signed_curves(
    terms: np.ndarray,
    resamples: Resamples,
    noise: _Noise,
    kept: dict[Grid, np.ndarray],
    columns: slice,
    grid: Grid,
) -> Curves:
    """Make the curves of two single channels from their ``_weighted_terms``."""
    from .kernels import resampled_at

    real, lagged, matrix = terms[0], terms[1], resamples.matrix[:, columns]
    rows, cosine = resamples.rows[columns], sinusoids(grid.steps_per_cycle)[0]
    # Dividing by the noise makes the peak a least-squares fit, which short delays need:
    # there the sine is small over much of the band.
    scale, has_more = 1 / noise(grid), columns.stop < resamples.n_columns
    odd = resampled_part(lagged, matrix, grid, odd=True, scale=scale, kept=kept)
    if not has_more:
        kept.clear()

    def side(distances: np.ndarray | None) -> np.ndarray:
        if distances is None:
            return odd * resampled_part(real, matrix, grid, odd=False)
        return resampled_at(real, rows, grid.first_bin, cosine, distances, odd)

    return Curves(None, odd, side)


def _magnitude_curves(
    terms: Callable[[], Iterable[np.ndarray]],
    resamples: Resamples,
    noise: _Noise,
    envelope: bool,
    columns: slice,
    grid: Grid,
) -> Curves:
    """Make curves without a sign: an envelope, or the rms over groups' components.

    The evidence for the side of zero is summed over the components too.
    """
    matrix = resamples.matrix[:, columns]
    part = partial(resampled_part, matrix=matrix, grid=grid)
    shape = grid.max_step + 1, matrix.shape[1]
    (squares, support), count = np.zeros((2, *shape), dtype=np.float32), 0
    for real, lagged in terms():
        odd, count = part(lagged, odd=True), count + 1
        squares += odd * odd
        support += odd * part(real, odd=False)
        if envelope:
            quadrature = part(lagged, odd=False)
            squares += quadrature * quadrature
            support -= quadrature * part(real, odd=True)
    size = np.sqrt(squares / count) / noise(grid)[:, np.newaxis]
    return Curves(size, None, partial(_at, support))


def _at(values: np.ndarray, distances: np.ndarray | None) -> np.ndarray:
    """Take one row of (n_lags, n_columns) for each column, or all rows for None."""
    if distances is None:
        return values
    return values[distances, np.arange(len(distances))]
