"""The fit of a sawtooth to the phase spectrum."""

import numpy as np

from .._input.grid import Grid
from .curves import Maxima, Search

_TEMPLATE_SIZE = 2**19  # Values in an array for one batch of lags, to bound memory


def fit_phase_slope(phase: np.ndarray, grid: Grid, search: Search) -> Maxima:
    """Find the lag and the polarity whose phase fits best, by least squares.

    With the polarity β = ±1, they minimise

        R(ρ, β) = Σ_k [P(k) - angle(β exp(-iωρ))]².

    This is the conventional fit that Jurhar et al. (2025) compare with.

    Parameters
    ----------
    phase : array of shape (n_bins, n_columns)
        The phase P of the cross-spectrum, in radians.
    grid : Grid
        The bins and the lags.
    search : Search
        The lags and the polarity that are allowed.

    Returns
    -------
    maxima : Maxima
        Its curve is 1 - R / (n_bins · 2π²/3), for the better β at each lag. That is 1
        for a perfect fit, and about 0 for unrelated phases.
    """
    low, high = search.limits(grid)
    shifts = {1: 0, -1: grid.steps_per_cycle // 2}
    signs = [search.polarity] if search.polarity else [1, -1]
    columns, sizes = np.arange(phase.shape[1]), np.abs(phase)
    energy = (phase * phase).sum(axis=0)
    least, steps = np.full(len(columns), np.inf), np.zeros(len(columns), dtype=int)
    of_first = []
    n_batches = 1 + grid.max_step * max(phase.shape) // _TEMPLATE_SIZE
    for batch in np.array_split(np.arange(grid.max_step + 1), n_batches):
        residuals = energy + np.array(
            [_misfit(phase, sizes, batch, grid, shifts[sign]) for sign in signs]
        )
        of_first.append(residuals[..., 0].copy())
        lags = np.stack([batch, -batch], axis=1).ravel()
        best = residuals.min(axis=0).reshape(len(lags), -1)
        best[(lags < low) | (lags > high)] = np.inf
        rows = best.argmin(axis=0)
        steps = np.where(best[rows, columns] < least, lags[rows], steps)
        least = np.minimum(least, best[rows, columns])
    halves = np.concatenate(of_first, axis=1)
    residual = np.hstack([halves[:, :0:-1, 1], halves[..., 0]]) / grid.n_bins
    return Maxima(
        steps=steps,
        is_peak=~np.isin(steps, search.steps or ()),
        on_true_side=np.ones(len(steps), dtype=bool),
        curve=1 - residual.min(axis=0) / (2 * np.pi**2 / 3),
        polarity=float(signs[residual[:, grid.max_step + steps[0]].argmin()]),
    )


def _misfit(
    phase: np.ndarray, sizes: np.ndarray, steps: np.ndarray, grid: Grid, shift: int
) -> np.ndarray:
    """Return R - Σ P² at +ρ and at -ρ, as (n_steps, 2, n_columns).

    ``sizes`` is |P|. ``shift`` is 0 for β = 1, and half of ``steps_per_cycle`` for
    β = -1.
    """
    half = grid.steps_per_cycle // 2
    ticks = (half + shift - np.outer(steps, grid.bins)) % grid.steps_per_cycle - half
    sawtooth = (ticks * (np.pi / half)).astype(np.float32)
    # Exactly on a jump, π and -π are the same phase. Insisting on one would penalise
    # round delays, up to a quarter of whose bins lie there.
    on_jump = ticks == -half
    match = np.where(on_jump, 0, sawtooth) @ phase
    common = (sawtooth * sawtooth).sum(axis=1, keepdims=True) - 2 * np.pi * (
        on_jump.astype(np.float32) @ sizes
    )
    return np.stack([common - 2 * match, common + 2 * match], axis=1)
