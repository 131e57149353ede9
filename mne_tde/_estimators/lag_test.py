"""The test for a lag, over all bands and lags, which needs no permutations."""

import numpy as np

from .._input.grid import Grid
from .lags import waves
from .smoothing import smooth
from .task import Task


def lag_pvalues(task: Task, z: np.ndarray, to_z: np.ndarray) -> np.ndarray:
    """Test each pair in its best window of each width, at that window's best lag."""
    from .kernels import probed_terms

    grid = task.grid
    windows = _windows((z * z).mean(axis=1))
    lags = envelopes_of(z, windows, grid).argmax(axis=2)
    ticks = lags[..., np.newaxis] * grid.bins % grid.n_fft
    windows *= to_z[:, np.newaxis]
    probes = np.stack([windows * wave[ticks] for wave in waves(grid.n_fft)], axis=2)
    probes = probes.reshape(len(z), -1, grid.n_bins)
    scores = [
        probed_terms(x, y, grid.first_bin, task.block_size, probes[row])
        for row, x, y in task.components()
    ]
    n_pairs, n_widths, n_blocks = len(z), lags.shape[1], len(task.resamples.matrix)
    by_window = np.reshape(scores, (n_pairs, -1, n_widths, 2, n_blocks)).swapaxes(1, 2)
    pvalues = _mean_is_zero(by_window.reshape(n_pairs, n_widths, -1, n_blocks))
    # Each width of window gives about this many tries, over its places and lags.
    return pvalues.min(axis=1) * n_widths * 2 * grid.n_bins


def envelopes_of(z: np.ndarray, windows: np.ndarray, grid: Grid) -> np.ndarray:
    """Return (pairs, windows, whole lags): |Σ window · z · exp(iωρ)|.

    It is pooled over the components, which are the second axis of z.
    """
    from scipy.fft import rfft

    total = np.zeros((*windows.shape[:2], grid.n_fft // 2 + 1), dtype=np.float32)
    for component in z.swapaxes(0, 1):
        transform = rfft(windows * component[:, np.newaxis], grid.n_fft)
        total += transform.real**2 + transform.imag**2
    return np.sqrt(total)


def _windows(z_squared: np.ndarray) -> np.ndarray:
    """Return Gaussians from narrow to as wide as the band, each where z² is largest."""
    n_bins = z_squared.shape[1]
    n_widths = max(1, round(np.log(n_bins) / np.log(3)))
    widths = tuple(3.0**power for power in range(1, n_widths + 1))
    centres = smooth(z_squared[..., np.newaxis], widths).argmax(axis=2)
    gaps = (np.arange(n_bins) - centres).astype(np.float32)
    squares = ((gaps / np.float32(np.reshape(widths, (-1, 1, 1)))) ** 2).swapaxes(0, 1)
    return np.exp(-0.5 * np.minimum(squares, 36)) * (squares < 36)


def _mean_is_zero(scores: np.ndarray) -> np.ndarray:
    """Return the p-value of (..., dimensions, blocks) for a mean of zero.

    The squared mean over its variance is about F, with the degrees of freedom of
    Satterthwaite. Blocks give that variance, so bins may depend on each other.
    """
    from scipy.special import fdtrc

    n_dimensions, n_blocks = scores.shape[-2:]
    means = scores.mean(axis=-1, dtype=np.float64)
    centred = scores - means[..., np.newaxis]
    if n_dimensions > n_blocks:
        centred = centred.swapaxes(-1, -2)
    scatter = centred @ centred.swapaxes(-1, -2)
    total = np.trace(scatter, axis1=-2, axis2=-1) + 1e-30
    evenness = (scatter * scatter).sum(axis=(-2, -1)) / total**2 - 1 / n_blocks
    freedom = 1 / np.clip(evenness, 1 / n_dimensions, 1)
    ratio = n_blocks * (n_blocks - 1) * (means**2).sum(axis=-1) / total
    return fdtrc(freedom, freedom * max(n_blocks - 1, 1), ratio)
