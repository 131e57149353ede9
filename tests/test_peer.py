"""The holograms against PyBispectra's, on the same coefficients and quadrant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pybispectra import TDE

from mne_tde._estimators.bispectrum import sum_over_triads
from mne_tde._estimators.curves import Search
from mne_tde._estimators.pairs import ChannelPair
from mne_tde._estimators.resampling import Draws
from mne_tde._estimators.task import Task
from mne_tde._estimators.triads import Triads
from mne_tde._input.grid import Grid

N_SEGMENTS, N_TIMES = 30, 24
N_FFT = 2 * N_TIMES + 1  # PyBispectra takes an odd length.


@pytest.fixture(scope="module")
def coefficients():
    rng = np.random.default_rng(0)
    source = rng.exponential(size=(N_SEGMENTS, N_TIMES + 4))
    noise = rng.exponential(size=(N_SEGMENTS, 2, N_TIMES))
    data = np.stack([source[:, 4:], source[:, :-4]], axis=1)
    data += noise + 0.5 * noise[:, ::-1]
    # Whole numbers multiply exactly, which leaves no rounding noise on the diagonal.
    return np.round(np.fft.rfft(data - data.mean(), N_FFT))


def our_spectrum(coefficients, variant, antisymmetric):
    """Return v over k2 > 0, summed over k1 > 0 alone."""
    k1, k2 = 1 + np.array(np.triu_indices(N_TIMES))
    third = np.where(k1 + k2 > N_TIMES, N_FFT - k1 - k2, -(k1 + k2))
    share = np.where(k1 == k2, 0.5, 1).astype(np.float32)
    quadrant = Triads(np.array([k1, k2, third]), share, complete=False)
    channels = [
        np.ascontiguousarray([channel.real, channel.imag], dtype=np.float32)
        for channel in coefficients.transpose(1, 2, 0)
    ]
    weights = next(Draws(N_SEGMENTS, 1, (0, 0)).resamples(0))
    grid = Grid(N_FFT, 1, N_TIMES, N_TIMES)
    task = Task(
        dict(enumerate(channels)),
        [ChannelPair(0, 1, grid, Search())],
        weights,
        N_SEGMENTS,
        1,
        np.ones(1),
        1,
        variant,
    )
    _, sums = sum_over_triads(task, [quadrant], antisymmetric)
    return sums[0, 0, :, 0] + 1j * sums[0, 1, :, 0]


def envelope(spectrum):
    return np.abs(np.fft.fftshift(np.fft.ifft(np.r_[0, spectrum], N_FFT)))


def their_diagonal(coefficients, variant):
    """Return I(k, k): PyBispectra takes unit(0) for 1, where we take it for 0."""
    whole = np.fft.fft(np.fft.irfft(coefficients, N_FFT))
    k = np.arange(1, N_TIMES + 1)
    phases = np.angle((whole[..., k] ** 2 * whole[..., 2 * k].conj()).mean(axis=0))
    return np.exp(-1j * (phases[0] if variant == 1 else phases.mean(axis=0)))


@pytest.mark.parametrize("antisymmetric", [False, True])
@pytest.mark.parametrize("variant", [1, 2, 3, 4])
def test_envelope_equals_pybispectra(coefficients, variant, antisymmetric):
    frequencies = np.fft.rfftfreq(N_FFT, 1 / 100)
    peer = TDE(coefficients, frequencies, 100, verbose=False)
    peer.compute(((0,), (1,)), fmin=1, antisym=antisymmetric, method=variant)
    expected = peer.results.get_results()[0, 0]
    spectrum = our_spectrum(coefficients, variant, antisymmetric)
    if antisymmetric and variant <= 2:
        spectrum += their_diagonal(coefficients, variant)
    assert_allclose(envelope(spectrum), expected, atol=1e-4 * expected.max())
