"""How much the trials' true delays vary, apart from what noise adds."""

import numpy as np

from .._estimators.resampling import Draws
from .._estimators.trials import TemplateFit, posterior_shifts

_N_COPIES = 2000  # Of all trials together, and at least two of each
# How far the noise's variance may be off. A bootstrap cannot see an error that all
# trials share, and without this a weak signal in real EEG would seem to jitter.
_NOISE_DOUBT = 1 / 3


def estimate_jitter(
    fit: TemplateFit,
    sizes: tuple[float, float],
    draws: Draws,
    n_resamples: int,
    level: float,
) -> np.ndarray:
    """Return the standard deviation of the true shifts, and the ends of its interval.

    Add random noise like the scores' own to one copy of them, and subtract it from
    another: the copies' noises are then independent (data fission; Leiner et al. 2023).
    So their means m covary only through the true shifts, however weak the trials, and
    jitter² = Σ m₁m₂ / Σ λ₁λ₂. The interval is a studentized bootstrap over trials.
    """
    noise = _noise_like(fit, np.random.default_rng(draws.seeds[1]))
    copies = fit.scores + np.array([noise, -noise])
    found = posterior_shifts(copies, fit.period, sizes, noise=2)
    first, second = found.mean - found.pull * (found.mean.sum() / found.pull.sum())
    products = (first * second).mean(axis=0)
    weights = (found.pull[0] * found.pull[1]).mean(axis=0)
    if weights.sum() <= 0:
        return np.array([np.nan, 0, np.inf])
    variance, margins = _ratio(products, weights, draws, n_resamples, level)
    of_noise = np.mean((first - second) ** 2) / (4 * weights.mean())
    down, up = np.hypot(margins, _NOISE_DOUBT * of_noise)
    return np.sqrt(np.maximum([variance, variance - down, variance + up], 0))


def _noise_like(fit: TemplateFit, rng: np.random.Generator) -> np.ndarray:
    """Draw (copies, trials, shifts) with the correlation of the scores' noise."""
    from scipy.linalg import toeplitz

    variances, axes = np.linalg.eigh(toeplitz(fit.correlation))
    kept = variances > 1e-4 * variances[-1]
    # Each axis has an arbitrary sign, which rounding could flip.
    root = axes[:, kept] * np.sqrt(variances[kept]) * np.where(axes[0, kept] < 0, -1, 1)
    n_trials = len(fit.scores)
    shape = max(2, _N_COPIES // n_trials), n_trials, int(kept.sum())
    return rng.standard_normal(shape, dtype=np.float32) @ root.T.astype(np.float32)


def _ratio(
    above: np.ndarray, below: np.ndarray, draws: Draws, n_resamples: int, level: float
) -> tuple[float, np.ndarray]:
    """Return Σ above / Σ below, and how far its interval reaches down and up."""
    starts = np.arange(0, len(above), draws.block_size)
    a, b = np.add.reduceat([above, below], starts, axis=1)
    terms = np.array([a, b, a * a, a * b, b * b])
    sums = np.hstack([terms @ each.matrix for each in draws.resamples(n_resamples)])
    a, b, aa, ab, bb = sums * draws.n_segments
    b = np.maximum(b, 1e-12)
    ratios = a / b
    errors = np.sqrt(np.maximum(aa - 2 * ratios * ab + ratios**2 * bb, 1e-30)) / b
    pivots = (ratios[1:] - ratios[0]) / errors[1:]
    tail = (1 - level) / 2
    return float(ratios[0]), errors[0] * np.quantile(pivots, [1 - tail, tail])
