"""From a group's channels to components that no mixing of those channels changes."""

from dataclasses import replace

import numpy as np

from .fourier import Spectra
from .grid import Grid

# Of the largest variance. Single precision leaves about 1e-14 in a null space, and
# more where a recording is much larger outside the band than inside.
_NULL_VARIANCE = 1e-10
_VALUES_AT_ONCE = 2**19


def whiten_groups(spectra: Spectra, grid: Grid) -> Spectra:
    """Give each group components that are uncorrelated, and of one size, in a band."""
    channels, groups = list(spectra.channels), dict(spectra.groups)
    for place, group in groups.items():
        channel = channels[place]
        if channel.ndim > 3:
            filters, patterns = _whitener(np.nan_to_num(channel[:, :, grid.band]))
            channels[place] = _filtered(filters, channel)
            groups[place] = replace(group, mixing=group.mixing @ patterns)
    return replace(spectra, channels=channels, groups=groups)


def _whitener(band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return filters (components, members), and their inverse.

    Bins count alike, or the lowest would decide. Their sizes are measured after a first
    whitening, so that they too are the same under any mixing.
    """
    first, back = _inverse_root(_covariance(band, np.ones(band.shape[2])))
    power = np.array(
        [np.square(first @ _columns(band, row)).sum() for row in range(band.shape[2])]
    )
    level = 1 / (power + _NULL_VARIANCE * power.max() + 1e-300)
    second, further = _inverse_root(first @ _covariance(band, level) @ first.T)
    filters = second @ first
    size = np.sqrt(np.sum((filters @ back) ** 2) / (len(filters) * band.shape[-1]))
    return filters / size, back @ further * size


def _columns(band: np.ndarray, row: int) -> np.ndarray:
    return band[:, :, row].astype(np.float64).reshape(len(band), -1)


def _covariance(band: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the real part of the cross-spectrum, as a weighted sum over the bins."""
    total = np.zeros((len(band), len(band)))
    for row, weight in enumerate(weights):
        values = _columns(band, row)
        total += weight * (values @ values.T)
    return total


def _inverse_root(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a whitening without the null space, and its inverse."""
    sizes = np.sqrt(np.diag(covariance)) + 1e-150
    variances, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    kept = variances >= _NULL_VARIANCE * variances[-1]
    roots, axes = np.sqrt(variances[kept]) + 1e-150, axes[:, kept]
    return (axes / roots).T / sizes, axes * roots * sizes[:, np.newaxis]


def _filtered(filters: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """Apply filters in double precision, which small differences of channels need."""
    values = channel.reshape(len(channel), -1)
    result = np.empty((len(filters), values.shape[1]), dtype=np.float32)
    at_once = _VALUES_AT_ONCE // len(channel)
    for first in range(0, values.shape[1], at_once):
        result[:, first : first + at_once] = (
            filters @ values[:, first : first + at_once]
        )
    return result.reshape(len(filters), *channel.shape[1:])
