"""A recording of median-nerve stimulation, like that of the paper's EEG experiment."""

from functools import cache
from typing import Any

import mne
import numpy as np

from .._checks import check_choice, check_integer, check_number, seconds_hint
from .._messages import OptionError
from .._options import make_generator

_SFREQ = 1250.0
_INTERVALS = (0.663, 0.763)
_MARGIN = 1.0  # Seconds before the first stimulus and after the last
_SCALP_ROWS = (
    "Fp1 Fp2",
    "F7 F3 Fz F4 F8",
    "FC3 FC4",
    "T7 C3 Cz C4 T8",
    "CP3 CP4",
    "P7 P3 Pz P4 P8",
    "O1 Oz O2",
)
_SCALP = [name for row in _SCALP_ROWS for name in row.split()]
_CP4 = _SCALP.index("CP4")

# Each wave is a Gaussian: (time after the main peak in s, σ in s, relative height).
_NERVE_WAVES = ((-0.002, 0.0009, -0.35), (0, 0.0009, 1), (0.002, 0.0009, -0.45))
_CORTEX_WAVES = ((0, 0.0015, -1), (0.010, 0.003, 0.6))
_CNAP_TIME = 0.007
_MAX_LATENCY = 0.5  # A response ends before the next stimulus.

# In volts. The noise is a standard deviation within the paper's band for that channel.
_CNAP_PEAK, _CNAP_NOISE, _CNAP_BAND = 10.5e-6, 1.5e-6, (70, _SFREQ / 2)
_N20_PEAK, _EEG_NOISE, _EEG_BAND = 3.75e-6, 2e-6, (30, 200)
_BLINK_PEAK, _ARTIFACT_PEAK = 150e-6, 200e-6


def simulate_sep(
    latency: float = 0.013,
    *,
    amplitude: float = 1.0,
    n_stimuli: int = 1000,
    stim_artifact: bool = False,
    blinks: bool = False,
    rng: Any = None,
) -> mne.io.RawArray:
    """Simulate somatosensory evoked potentials to stimuli at the left median nerve.

    Each stimulus evokes a triphasic compound nerve action potential (CNAP) at the upper
    arm, with its positive peak at 7 ms. A tangential dipole in the right hemisphere of
    a spherical head follows with the N20, and 10 ms later the P30. The N20 is negative
    at CP4 and P4, and positive at F4.

    Parameters
    ----------
    latency : float
        The time from the CNAP's peak to the N20, in seconds, from 0 to 0.5.
    amplitude : float
        Scales both responses and leaves the noise as it is. At 1, the CNAP peaks near
        10 µV and the N20 at CP4 near -3.7 µV, which is stronger than in any of the
        paper's subjects. At 0 there is no response.
    n_stimuli : int
        The number of stimuli, which are 663 to 763 ms apart.
    stim_artifact : bool
        Add the stimulator's pulse to all channels: up to 200 µV, and over within 3 ms.
    blinks : bool
        Add a blink about every 4 s, near 150 µV at Fp1 and Fp2.
    rng : int | numpy.random.Generator | None
        The seed. The other parameters aside from ``n_stimuli`` leave the stimuli and
        the noise of a seed unchanged.

    Returns
    -------
    raw : mne.io.RawArray
        Unfiltered, at 1250 Hz: the ``bio`` channel ``"CNAP"``, and 24 EEG channels with
        positions, against their average. The stimuli are annotations named ``"stim"``.

    Notes
    -----
    From trial to trial, the sizes of the CNAP and of the N20 vary by 10% and 30%, and
    the latency by 0.3 ms (standard deviations). The background is 1/f noise from
    dipoles throughout the brain, with a little sensor noise: 2 µV at CP4 from 30 to
    200 Hz. The CNAP has 1.5 µV of white noise above 70 Hz.

    Examples
    --------
    >>> raw = simulate_sep(n_stimuli=20, rng=0)
    >>> raw.ch_names[:3], len(raw.annotations)
    (['CNAP', 'Fp1', 'Fp2'], 20)
    """
    if not 0 <= check_number("latency", latency) <= _MAX_LATENCY:
        raise OptionError(
            f"latency must be from 0 to {_MAX_LATENCY}, got {latency}. "
            f"{seconds_hint('latency', latency)}"
        )
    if check_number("amplitude", amplitude) < 0:
        raise ValueError(
            f"amplitude must be 0 or more, got {amplitude}. It is a factor: 1 gives a "
            "clear response."
        )
    n_stimuli = check_integer("n_stimuli", n_stimuli, 1)
    check_choice("stim_artifact", stim_artifact, (False, True))
    check_choice("blinks", blinks, (False, True))
    generator = make_generator(rng)

    shortest, longest = np.multiply(_INTERVALS, _SFREQ)
    gaps = generator.integers(np.ceil(shortest), np.ceil(longest), n_stimuli - 1)
    stimuli = round(_MARGIN * _SFREQ) + np.r_[0, np.cumsum(gaps)]
    n_times = stimuli[-1] + round(_MARGIN * _SFREQ)
    cnap_times = stimuli / _SFREQ + _CNAP_TIME
    n20_times = cnap_times + generator.normal(latency, 0.0003, n_stimuli)
    cnap_sizes = amplitude * _CNAP_PEAK * generator.normal(1, 0.1, n_stimuli)
    n20_sizes = amplitude * _N20_PEAK * generator.normal(1, 0.3, n_stimuli)

    n20_pattern, background_mixing = _head_model()
    data = np.empty((1 + len(_SCALP), n_times))
    cnap, eeg = data[0], data[1:]
    cnap[:] = _CNAP_NOISE * _noise(1, n_times, 0, _CNAP_BAND, generator)
    cnap += _train(_NERVE_WAVES, cnap_times, cnap_sizes, n_times)
    eeg[:] = background_mixing @ _noise(len(_SCALP), n_times, 1, _EEG_BAND, generator)
    eeg *= _EEG_NOISE
    _project(eeg, n20_pattern, _train(_CORTEX_WAVES, n20_times, n20_sizes, n_times))
    if stim_artifact:
        _add_stim_artifact(data, stimuli)
    if blinks:
        _add_blinks(eeg, generator)

    raw = mne.io.RawArray(data, _make_info(), verbose="error")
    raw.set_annotations(mne.Annotations(stimuli / _SFREQ, 0, "stim"))
    return raw


def _make_info() -> mne.Info:
    info = mne.create_info(["CNAP", *_SCALP], _SFREQ, ["bio"] + ["eeg"] * len(_SCALP))
    info.set_montage("spherical_1005", verbose="error")
    info["description"] = "Simulated by mne_tde.simulation.simulate_sep"
    return info


@cache
def _electrodes() -> np.ndarray:
    return np.array([channel["loc"][:3] for channel in _make_info()["chs"][1:]])


def _sphere_gain(dipoles: np.ndarray) -> np.ndarray:
    """Return the (electrodes, dipoles, xyz) potentials of a uniform unit sphere.

    The closed form spares the seconds that a first forward solution can take in MNE.
    """
    surface = _electrodes() / np.linalg.norm(_electrodes(), axis=1, keepdims=True)
    surface = surface[:, np.newaxis]
    offset = surface - dipoles
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    height = np.sum(surface * offset, axis=-1, keepdims=True)
    gain = 2 * offset / distance**3 + (surface + offset / distance) / (
        distance + height
    )
    return gain - gain.mean(axis=0)


def _head_model() -> tuple[np.ndarray, np.ndarray]:
    """Return the N20's scalp pattern and the background's mixing, both 1 at CP4."""
    # All dipoles lie deeper than the cortex, which blurs them as a skull would.
    c4 = _electrodes()[_SCALP.index("C4")]
    hand_area = 0.55 * c4 / np.linalg.norm(c4)
    forward = _sphere_gain(hand_area[np.newaxis])[:, 0, 1]  # Across the central sulcus

    steps = np.linspace(-0.6, 0.6, 9)
    grid = np.stack(np.meshgrid(steps, steps, steps[3:]), axis=-1).reshape(-1, 3)
    gain = _sphere_gain(grid[np.linalg.norm(grid, axis=1) < 0.62])
    gain = gain.reshape(len(_SCALP), -1)
    brain = gain @ gain.T
    sensors = np.eye(len(_SCALP)) - 1 / len(_SCALP)
    variances, axes = np.linalg.eigh(0.95 * brain / brain[_CP4, _CP4] + 0.05 * sensors)
    # Gaussian sources matter only through their covariance, so one a channel will do.
    # The symmetric root does not depend on the signs that LAPACK gives the axes.
    mixing = (axes[:, 1:] * np.sqrt(variances[1:])) @ axes[:, 1:].T
    return forward / forward[_CP4], mixing.astype(np.float32)


def _noise(
    n_rows: int,
    n_times: int,
    exponent: float,
    band: tuple[float, float],
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw Gaussian 1/f^exponent noise that has unit variance within the band."""
    from scipy.fft import irfft, next_fast_len, rfftfreq

    length = next_fast_len(n_times, real=True)
    freqs = rfftfreq(length, 1 / _SFREQ)
    power = np.maximum(freqs, 1) ** -float(exponent)
    power /= power[(freqs >= band[0]) & (freqs <= band[1])].sum()
    spectrum = rng.standard_normal((n_rows, 2 * len(freqs)), np.float32)
    spectrum = spectrum.view(np.complex64)
    spectrum *= (np.sqrt(power) / 2).astype(np.float32)
    return irfft(spectrum, length, norm="forward")[:, :n_times]


def _train(
    waves: tuple[tuple[float, float, float], ...],
    times: np.ndarray,
    sizes: np.ndarray,
    n_times: int,
) -> np.ndarray:
    """Place a sum of Gaussian waves at each time, which may lie between samples."""
    train = np.zeros(n_times)
    for offset, sigma, height in waves:
        centres = (times[:, np.newaxis] + offset) * _SFREQ
        reach = int(5 * sigma * _SFREQ) + 1
        samples = np.rint(centres).astype(int) + np.arange(-reach, reach + 1)
        shapes = np.exp(-0.5 * ((samples - centres) / (sigma * _SFREQ)) ** 2)
        np.add.at(train, samples, height * sizes[:, np.newaxis] * shapes)
    return train


def _project(channels: np.ndarray, pattern: np.ndarray, source: np.ndarray) -> None:
    for channel, weight in zip(channels, pattern, strict=True):
        channel += weight * source  # A row at a time, to save a copy of the recording.


def _add_stim_artifact(data: np.ndarray, stimuli: np.ndarray) -> None:
    # On the scalp, a gradient towards the stimulated arm.
    slope = _electrodes() @ [-1, 0, -0.5]
    slope -= slope.mean()
    pattern = np.r_[1, 0.5 * slope / np.abs(slope).max()]
    for lag, height in enumerate((1, -0.4, -0.1, -0.02)):
        data[:, stimuli + lag] += _ARTIFACT_PEAK * height * pattern[:, np.newaxis]


def _add_blinks(eeg: np.ndarray, rng: np.random.Generator) -> None:
    duration = eeg.shape[1] / _SFREQ
    n_blinks = max(1, round(duration / 4))
    times = rng.uniform(0.5, duration - 0.5, n_blinks)
    sizes = _BLINK_PEAK * rng.normal(1, 0.2, n_blinks)
    # The eyes lie outside the sphere model, so their field just falls with distance.
    pattern = np.linalg.norm(_electrodes() - [0, 0.1, -0.02], axis=1) ** -2
    pattern -= pattern.mean()
    blinks = _train(((0, 0.06, 1),), times, sizes, eeg.shape[1])
    _project(eeg, pattern / pattern.max(), blinks)
