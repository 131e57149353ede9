"""Whether the quarters of a recording agree on the delay."""

import numpy as np

from .._input.grid import Grid
from .lags import transform_rows

N_QUARTERS = 4
_MIN_ERRORS = 3  # By which each of two parts must prefer its own peak


def find_drift(
    parts: np.ndarray, scale: np.ndarray, half_period: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each pair's curve is highest, and whether its parts disagree.

    ``parts`` are their shares of g·z, as (parts, pairs, components, bins), and
    ``scale`` is one over the noise of the whole curve at the lags that count.
    """
    squares = np.zeros((*parts.shape[:2], scale.shape[1]), dtype=np.float32)
    whole = np.zeros_like(squares[0])
    for component in np.moveaxis(parts, 2, 0):
        curves = transform_rows(component, grid).imag * scale
        whole += curves.sum(axis=0) ** 2
        squares += curves**2
    # In errors of a difference of two lags; a part has its share of the variance.
    sizes = np.sqrt(squares * N_QUARTERS / 2).swapaxes(0, 1)
    tops = sizes.argmax(axis=2)
    at_tops = np.take_along_axis(sizes, tops[:, np.newaxis], axis=2)
    prefers_own = sizes.max(axis=2, keepdims=True) - at_tops > _MIN_ERRORS
    # However clear, an eighth of a period or one sample changes nothing.
    least = np.maximum(half_period / 4, 1)[:, np.newaxis, np.newaxis] * grid.oversample
    apart = np.abs(tops[:, np.newaxis] - tops[..., np.newaxis]) > least
    differ = apart & prefers_own & prefers_own.swapaxes(1, 2)
    return whole.argmax(axis=1), differ.any(axis=(1, 2))
