"""Mains hum that passes for a lagged interaction."""

import numpy as np

from .._spectra.fourier import inverse_root, lagged_terms, power_terms
from .case import Case

# In padded bins: a sinusoid's main lobe, and the background on either side of it.
# Flanks further out would take a broad hump, such as that of EMG, for a line.
_LOBE = np.arange(-2, 3)
_FLANK = np.arange(3, 5)
_PEAK_OVER_BACKGROUND = 2
_SIGNIFICANT_Z_SQUARED = 12


def mains(case: Case) -> np.ndarray:
    """Tell for each pair whether lines at harmonics hold most of Im S in the band."""
    spectra, grid = case.spectra, case.band.grid
    channels, pairs = spectra.channels, spectra.pairs
    line_freqs = [spectra.line_freq] if spectra.line_freq else [50, 60]
    fundamentals = [freq * grid.n_fft / spectra.sfreq for freq in line_freqs]
    nyquist = grid.n_fft // 2
    lines = np.array(
        [
            round(harmonic)
            for fundamental in fundamentals
            if fundamental > _FLANK[0]  # Closer lines are not resolved.
            for harmonic in np.arange(fundamental, nyquist, fundamental)
            if grid.first_bin + _LOBE[0] <= harmonic <= grid.last_bin + _LOBE[-1]
        ],
        dtype=int,
    )
    dominates = np.zeros(len(pairs), dtype=bool)
    if not len(lines):
        return dominates
    prominence = np.array([_prominence(channel, lines) for channel in channels])
    shared = np.sqrt(prominence[pairs].prod(axis=1)) > _PEAK_OVER_BACKGROUND
    for index in np.flatnonzero(shared.any(axis=1)):
        on_line = np.isin(grid.bins, lines[shared[index], np.newaxis] + _LOBE)
        x, y = (channels[channel][:, grid.band] for channel in pairs[index])
        dominates[index] = _holds_most(lagged_terms(x, y), on_line)
    return dominates


def _prominence(channel: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return each line's power over that of the higher of its two flanks."""
    power = power_terms(channel).mean(axis=1, dtype=np.float64)
    below, above = (
        power.take(lines[:, np.newaxis] + side * _FLANK, mode="clip").min(axis=1)
        for side in (-1, 1)
    )
    return power[lines] / (np.maximum(below, above) + 1e-30)


def _holds_most(terms: np.ndarray, on_line: np.ndarray) -> bool:
    n_segments = terms.shape[1]
    mean = terms.mean(axis=1)
    z_squared = n_segments * (mean * inverse_root((terms**2).mean(axis=1))) ** 2
    # z² cannot exceed the number of segments.
    if z_squared[on_line].max(initial=0) < min(_SIGNIFICANT_Z_SQUARED, n_segments / 2):
        return False
    # By size, as cross-correlation weighs bins, or by consistency, as the others do.
    return any(
        weight[on_line].sum() > weight[~on_line].sum()
        for weight in (mean**2, z_squared - 1)
    )
