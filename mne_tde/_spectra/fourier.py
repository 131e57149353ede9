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
    evoked: np.ndarray  # (channels, times): the mean tapered segment, at their scale
    taper: np.ndarray

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return self.channels[0].shape[-1]


class Transform:
    """One channel's spectra, filled in as batches of its segments are read.

    Segments are padded to twice their length, so that lags do not wrap. The result has
    unit size, so that tesla and volts behave alike in single precision. A flat channel
    gives zeros, and one with a NaN or infinite value gives NaN.
    """

    def __init__(self, taper: np.ndarray, n_segments: int, n_bins: int) -> None:
        self._taper = taper
        self._spectra = np.zeros((2, n_bins, n_segments), dtype=np.float32)
        # The channel's scale is known only at the end, so each segment has its own.
        self._peaks = np.zeros(n_segments)
        self._energies = np.zeros(n_segments)
        self._sum = np.zeros(len(taper))

    def add(self, rows: np.ndarray, segments: np.ndarray) -> None:
        """Transform (segments, times), which take the given places among all."""
        from scipy.fft import rfft

        taper, spectra = self._taper, self._spectra
        step = max(1, _VALUES_IN_CACHE // len(taper))
        for first in range(0, len(rows), step):
            batch = rows[first : first + step]
            values = np.array(segments[first : first + step], np.float64, order="C")
            self._peaks[batch] = peaks = np.abs(values).max(axis=1)
            if not np.isfinite(peaks).all():
                return
            values /= np.where(peaks, peaks, 1)[:, np.newaxis]
            values -= values[:, :1].copy()  # Makes a constant segment exactly zero.
            values -= np.einsum("st,t->s", values, taper / taper.sum())[:, np.newaxis]
            values *= taper
            self._energies[batch] = np.einsum("st,st->s", values, values)
            self._sum += np.einsum("st,s->t", values, peaks / len(self._peaks))
            # Bin 0 stays zero: the methods would normalise its rounding noise to 1.
            transform = rfft(values, 2 * len(taper))[:, 1 : spectra.shape[1]].T
            spectra[0][1:, batch], spectra[1][1:, batch] = (
                transform.real,
                transform.imag,
            )

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """Return (real/imaginary, bins, segments), and the mean time course."""
        spectra, largest = self._spectra, self._peaks.max() or 1
        if not np.isfinite(largest):
            spectra.fill(np.nan)
            return spectra, np.full_like(self._sum, np.nan)
        peaks = self._peaks / largest
        size = np.sqrt(np.mean(self._energies * peaks**2))
        scale = 1 / size if size > _ROUNDING_NOISE * np.sqrt(len(self._taper)) else 0
        spectra *= (peaks * scale).astype(np.float32)
        return spectra, self._sum / largest * scale


def channel_spectra(segments: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Transform one channel's (segments, times) at once, keeping all bins."""
    transform = Transform(taper, len(segments), len(taper) + 1)
    transform.add(np.arange(len(segments)), segments)
    return transform.finish()[0]


def power_terms(x: np.ndarray) -> np.ndarray:
    """Return each segment's |X|²."""
    return x[0] * x[0] + x[1] * x[1]


def components(channel: np.ndarray) -> np.ndarray:
    """Return the components of a group, or a channel as a group of one."""
    return channel if channel.ndim > 3 else channel[np.newaxis]


def pooled_power(channel: np.ndarray) -> np.ndarray:
    """Return each segment's |X|², as a mean over the components of a group."""
    if channel.ndim == 3:
        return power_terms(channel)
    return np.einsum("cpks,cpks->ks", channel, channel) / np.float32(len(channel))


def lagged_terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return each segment's Im(conj X · Y), the part that needs a lag."""
    return x[0] * y[1] - x[1] * y[0]


def inverse_root(values: np.ndarray) -> np.ndarray:
    """Return 1/√values, finite at 0 so that an empty bin stays 0 when scaled."""
    return 1 / np.sqrt(values + np.float32(1e-30))
