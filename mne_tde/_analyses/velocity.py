"""The speed and direction of one wave over an array of channels."""

from dataclasses import fields
from typing import Any

import mne
import numpy as np

from .._estimators.options import Options, check_options
from .._estimators.resampling import Draws
from .._estimators.wave import gather
from .._inference.flags import CHECKS, Flags, screen
from .._inference.verdict import judge
from .._inference.wave import Velocity, examine_wave, interval_of, wave_flags
from .._input.fourier import Spectra
from .._input.positions import SensorArray, find_positions, leave_out, nearest
from .._input.recording import Recording, as_recording
from .._results.velocity import VELOCITY, WaveVelocity
from .._utils.checks import is_sequence
from .._utils.messages import OptionError, option, warn
from .._utils.workers import single_blas_thread
from .estimate import draw_for
from .prepare import Prepared, Selection, prepare

# The options of estimate_delays that are about pairs and their lags.
_OF_PAIRS = {
    "method": "adaptive",
    "variant": 1,
    "oversample": 1,
    **dict.fromkeys(("groups", "max_delay", "lag_range", "polarity")),
}


def estimate_velocity(
    data: Any,
    *,
    positions: Any = None,
    picks: Any = None,
    sfreq: float | None = None,
    names: Any = None,
    events: Any = None,
    duration: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    reject_by_annotation: bool = True,
    fmin: float | None = None,
    fmax: float | None = None,
    window: str | tuple[Any, ...] = ("tukey", 0.25),
    n_bootstrap: int = 500,
    confidence_level: float = 0.95,
    n_permutations: int = 1000,
    block_size: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> WaveVelocity:
    """Estimate how fast, and which way, a wave travels over an array of channels.

    One plane wave is fitted to the imaginary cross-spectra of all channels, to which
    volume conduction adds nothing. The channels may differ in gain, have an average
    reference, and lie irregularly on a line or a plane. See :ref:`waves`.

    Parameters
    ----------
    data : mne.Epochs | mne.io.Raw | array | list | generator
        The recording, as for :func:`estimate_delays`; it is never modified.
    positions : array-like | dict | None
        In metres: (channels,) along a line, (channels, 2) or (channels, 3), in the
        order of ``picks``, or a dict by name. By default, those of ``info``. They are
        projected on the line or plane that fits them.
    picks : str | array-like | slice | None
        The array's channels, at least three, as in MNE. By default the data channels,
        or the EMG channels if there are none, or those of the types that a dict of
        ``positions`` names.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    names : sequence of str | None
        The names of an array's signals.
    events : array of shape (events, 3) | str | sequence of str | None
        For ``Raw``: events or annotation descriptions to cut segments around.
    duration : float | None
        Cut continuous data, or each epoch, into segments of so many seconds. Choose
        several times what the wave takes to cross the array.
    tmin, tmax : float | None
        With ``events``, the window around each. Otherwise a crop.
    reject_by_annotation : bool
        Drop the segments of a ``Raw`` that touch a ``BAD`` annotation.
    fmin, fmax : float | None
        One band in Hz, by default the channels' passband. Within it, frequencies count
        by their evidence, so it is needed only to tell waves apart.
    window : str | tuple
        The taper of each segment, as for :func:`scipy.signal.get_window`.
    n_bootstrap : int
        Resamples of the segments. With 0 there is no interval and no verdict.
    confidence_level : float
        The level of the intervals. The verdict does not depend on it.
    n_permutations : int
        Sign flips for the p-value, counting the observed data as one; 0 gives none.
        The verdict does not depend on it.
    block_size : int | None
        The number of consecutive segments that are resampled and flipped together.
    rng : int | numpy.random.Generator | None
        The seed. With ``None``, a fresh one is drawn and kept in the attributes.
    n_jobs : int | None
        The number of threads for the test by flips; the result does not depend on it.
    verbose : bool | str | int | None
        As in MNE.

    Returns
    -------
    wave : WaveVelocity
        The speed and the direction, each with its interval and judged on its own.

    Warns
    -----
    RuntimeWarning
        If channels are left out, being bad, damaged or without a position, or if the
        result could mislead.

    Examples
    --------
    Noise that moves on by 1 cm with every second sample, at 200 Hz:

    >>> import numpy as np
    >>> from mne_tde import estimate_velocity
    >>> rng = np.random.default_rng(0)
    >>> source = rng.standard_normal(12000)
    >>> data = [np.roll(source, 2 * step) for step in range(6)]
    >>> data += rng.standard_normal((6, 12000))
    >>> wave = estimate_velocity(
    ...     data, positions=0.01 * np.arange(6), sfreq=200, duration=1, verbose=False
    ... )
    >>> round(wave.speed, 1), wave.direction, wave.verdict
    (1.0, array([1.]), 'reliable')
    """
    given = locals() | _OF_PAIRS
    for name in ("fmin", "fmax"):
        if is_sequence(given[name]):
            raise OptionError(
                f"A velocity has one {option(name)}, got {given[name]!r}. Estimate it "
                "once for each band."
            )
    with mne.use_log_level(verbose), single_blas_thread:
        options = check_options(given)
        recording = as_recording(data, sfreq, names)
        channels, places = find_positions(recording, positions, picks)
        # With its nearest neighbour, each channel is read, and checked for a bridge.
        given |= {"indices": (channels, channels[nearest(places)[1]]), "picks": None}
        selection = Selection(**{f.name: given[f.name] for f in fields(Selection)})
        prepared = prepare(_rereadable(recording), selection, options)
        return _analyse(prepared, places[np.argsort(channels)], options)


def _rereadable(recording: Recording) -> Any:
    """Return the user's data, with a generator as the array that it gave."""
    is_matrix = recording.info is None and recording.continuous
    return recording.data[0] if is_matrix else recording.data


def _sound_channels(spectra: Spectra) -> np.ndarray:
    """Return the places of the channels that stay, and warn of the others."""
    found = screen(spectra).found
    broken = found["flat"] | found["non_finite"]
    copies = spectra.pairs[found["bridged"] & ~broken[spectra.pairs].any(axis=1)]
    bridged = np.isin(np.arange(len(broken)), copies)
    faults = {
        "flat": found["flat"],
        "not finite": found["non_finite"],
        # A simulated wave without noise is the same all along its front.
        "bridged": bridged & (bridged.mean() <= 0.5),
    }
    return np.flatnonzero(leave_out(np.array(spectra.names, dtype=object), faults))


def _analyse(prepared: Prepared, places: np.ndarray, options: Options) -> WaveVelocity:
    spectra, band = prepared.spectra, prepared.bands[0]
    kept = _sound_channels(spectra)
    mne.utils.logger.info(
        f"Estimating a velocity over {len(kept)} channels from {spectra.n_segments} "
        f"segments of {prepared.settings['n_times']} samples"
    )
    array, draws = SensorArray.fit(places[kept]), draw_for(prepared, options)
    gathered = gather(spectra, kept, array.points, band.grid, draws.block_size)
    found = examine_wave(gathered, array, draws, options)
    flags = wave_flags(found, spectra, band, draws)
    if raised := [name for name, on in flags.items() if on]:
        notes = " ".join(f"[{name}] {CHECKS[name].advice}." for name in raised)
        warn(f"The velocity could mislead; see its flags. {notes}")
    values = _estimates(found, flags, array, draws, options)
    values["names"] = np.array(spectra.names, dtype=object)[kept]
    last_sample = (prepared.settings["n_times"] - 1) / spectra.sfreq
    settings = {
        "fmin": band.fmin,
        "fmax": band.fmax,
        "sfreq": spectra.sfreq,
        "n_epochs_used": spectra.n_segments,
        "n_bootstrap": options.n_bootstrap,
        "confidence_level": options.confidence_level,
        "n_permutations": options.n_permutations,
        **{key: value for key, value in prepared.settings.items() if key != "groups"},
        "rng": options.rng,
        "block_size": draws.block_size,
        "average_reference": int(found.fit.spectra.averaged),
        "window_start": float(prepared.times.min()),
        "window_stop": float(prepared.times.max() + last_sample),
    }
    return WaveVelocity(VELOCITY.build(values, settings))


def _estimates(
    found: Velocity, flags: Flags, array: SensorArray, draws: Draws, options: Options
) -> dict[str, Any]:
    """Judge the wave, and give the variables of its result."""
    verdict = judge(found.findings, flags, assessed=options.n_bootstrap > 0).item()
    wave, count = found.fit.wave, options.n_bootstrap
    slowness = wave.slowness * (1 if found.findings.has_lag else np.nan)
    speed, speeds, turns = 1 / np.linalg.norm(slowness), found.speeds, found.turns
    direction = speed * slowness @ array.axes
    ci, turned = (
        interval_of(values[:count], options.confidence_level, draws.n_blocks)
        for values in (speeds, turns)
    )
    if verdict == "too_short":
        speed = min(found.fastest, ci[0])
        ci = np.array([speed, np.inf])
    return {
        "verdict": np.array(verdict, dtype=object),
        "flags": np.array(", ".join(n for n, on in flags.items() if on), dtype=object),
        "notes": np.array(", ".join(found.notes), dtype=object),
        "speed": speed,
        "ci": ci,
        "fastest": found.fastest,
        "direction": direction,
        "direction_error": min(np.ptp(turned) / 2, 180),
        "has_direction": found.has_direction and verdict != "doubtful",
        "band": np.array(found.band),
        "pvalue": found.pvalue,
        "exponent": found.exponent,
        "left_out": array.left_out,
        "positions": array.positions,
        "axes": array.axes,
        "slowness": slowness,
        "searched": found.searched.astype(np.float32),
        "scores": found.scores,
    }
