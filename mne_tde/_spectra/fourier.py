"""The windowed, zero-padded spectra that all methods share."""

from dataclasses import dataclass

import numpy as np

# What double precision leaves of a constant that went through a filter.
_ROUNDING_NOISE = 1e-14
_VALUES_IN_CACHE = 2**14


@dataclass(frozen=True)
class Spectra:
    """The paired channels' Fourier coefficients, and what is known about them."""

    channels: list[np.ndarray]  # Each (real/imaginary, bins, segments)
    names: list[str]
    pairs: np.ndarray  # (pairs, 2), counting in channels
    sfreq: float
    bads: list[str]
    line_freq: float | None
    repeated_share: float  # Of all samples, those that an earlier segment has too

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return self.channels[0].shape[-1]


def channel_spectra(segments: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Transform one channel's (segments, times) to (real/imaginary, bins, segments).

    Segments are padded to twice their length, so that lags do not wrap. The result has
    unit size, so that tesla and volts behave alike in single precision. A flat channel
    gives zeros, and one with a NaN or infinite value gives NaN.
    """
    from scipy.fft import rfft

    n_segments, n_times = segments.shape
    spectra = np.zeros((2, n_times + 1, n_segments), dtype=np.float32)
    largest = np.abs(np.array([segments.max(), segments.min()], np.float64)).max()
    if not np.isfinite(largest):
        return np.full_like(spectra, np.nan)
    step, energy = max(1, _VALUES_IN_CACHE // n_times), 0.0
    for first in range(0, n_segments, step):
        batch = slice(first, first + step)
        values = np.divide(segments[batch], largest or 1, dtype=np.float64, order="C")
        values -= values[:, :1].copy()  # Makes a constant segment exactly zero.
        values -= np.einsum("st,t->s", values, taper / taper.sum())[:, np.newaxis]
        values *= taper
        energy += np.einsum("st,st->", values, values)
        # Bin 0 stays exactly zero: the methods would normalise its rounding noise to 1.
        transform = rfft(values, 2 * n_times)[:, 1:].T
        spectra[0, 1:, batch], spectra[1, 1:, batch] = transform.real, transform.imag
    size = np.sqrt(energy / n_segments)
    spectra *= np.float32(1 / size if size > _ROUNDING_NOISE * np.sqrt(n_times) else 0)
    return spectra


def power_terms(x: np.ndarray) -> np.ndarray:
    """Return each segment's |X|²."""
    return x[0] * x[0] + x[1] * x[1]


def lagged_terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return each segment's Im(conj X · Y), the part that needs a lag."""
    return x[0] * y[1] - x[1] * y[0]


def inverse_root(values: np.ndarray) -> np.ndarray:
    """Return 1/√values, finite at 0 so that an empty bin stays 0 when scaled."""
    return 1 / np.sqrt(values + np.float32(1e-30))
