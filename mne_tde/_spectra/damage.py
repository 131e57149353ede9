"""Pairs whose spectra cannot hold a delay."""

import numpy as np

# 1 - r² of a scaled copy; storing it in single precision leaves about 1e-14.
_COPY_RESIDUAL = 1e-9
_SKETCH_RESIDUAL = 1e-3


def channel_damage(spectra: np.ndarray) -> str:
    """Return the flag for a broken channel, or '' for a sound one."""
    if np.isnan(spectra[0, 0, 0]):
        return "non_finite"
    return "" if spectra.any() else "flat"


def are_scaled_copies(channels: list[np.ndarray], pairs: np.ndarray) -> np.ndarray:
    """Tell for each pair whether one channel is a multiple of the other."""
    # Copies stay copies under a weighted sum of the segments, which screens all pairs
    # cheaply. The weights are irregular so that nothing periodic cancels.
    mix = np.sin(np.arange(1, channels[0].shape[-1] + 1) ** 2, dtype=np.float32)
    sketches = [np.einsum("pks,s->pk", channel, mix) for channel in channels]
    return np.array(
        [
            _residual(sketches[seed], sketches[target]) < _SKETCH_RESIDUAL
            and _residual(channels[seed], channels[target]) < _COPY_RESIDUAL
            for seed, target in pairs
        ],
        dtype=bool,
    )


def _residual(first: np.ndarray, second: np.ndarray) -> float:
    x, y = first.ravel().astype(np.float64), second.ravel().astype(np.float64)
    return float(1 - (x @ y) ** 2 / ((x @ x) * (y @ y) or 1))
