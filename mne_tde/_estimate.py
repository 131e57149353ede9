"""The main function, which runs the stages in turn."""

import logging
import secrets
from collections.abc import Sequence
from itertools import product
from numbers import Integral
from typing import Any

import mne
import numpy as np

from ._checks import is_sequence
from ._curves.methods import METHODS
from ._curves.problem import Problem
from ._curves.weights import draw_weights
from ._options import (
    Band,
    Options,
    check_options,
    make_generator,
    make_taper,
    resolve_bands,
)
from ._result.container import DelayConnectivity
from ._result.dataset import build_dataset
from ._segments.pairs import resolve_pairs
from ._segments.plan import plan_segments
from ._segments.read import read_segments
from ._segments.recording import Recording, as_recording
from ._spectra.damage import are_scaled_copies, channel_damage
from ._spectra.fourier import channel_spectra
from ._spectra.mains import mains_dominates
from ._statistics.flags import delay_flags, join_flags, resampling_flags
from ._statistics.summary import summarise
from ._statistics.workers import single_blas_thread
from ._warnings import warn_of_bads, warn_of_cautions, warn_of_damage


def estimate_delays(
    data: Any,
    indices: Any = None,
    *,
    method: str | Sequence[str] = "asb",
    variant: int = 1,
    picks: Any = None,
    sfreq: float | None = None,
    names: Sequence[Any] | None = None,
    events: Any = None,
    duration: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    reject_by_annotation: bool = True,
    fmin: float | Sequence[float] | None = None,
    fmax: float | Sequence[float] | None = None,
    window: str | tuple[Any, ...] = ("tukey", 0.25),
    max_delay: float | None = None,
    oversample: int = 1,
    n_bootstrap: int = 500,
    confidence_level: float = 0.95,
    n_permutations: int = 0,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Any:
    """Estimate how long a signal takes from one channel to another.

    A positive delay means that the target follows the seed. All times are in seconds.

    Parameters
    ----------
    data : mne.Epochs | mne.io.Raw | array | list | generator
        The recording, loaded or not; it is never modified. An array is (epochs,
        signals, times) or (signals, times). A list or generator holds one (signals,
        times) array an epoch, as :func:`mne.extract_label_time_course` gives. A ``Raw``
        is read as it stands: to use a pending projector, such as an average reference,
        call ``apply_proj`` first.
    indices : tuple | None
        ``(seeds, targets)``, each a channel name or index, or a sequence of them; a
        single one is paired with all on the other side. Indices count all channels of
        ``data``. ``None`` pairs each of ``picks`` with every later one.
    method : str | sequence of str
        Robust to mixing: ``"asb"`` (antisymmetrized bispectrum),
        ``"phase_periodicity"`` and ``"imcoh"``. Conventional: ``"xcorr"``,
        ``"phase_slope"`` and ``"bispectrum"``. See :ref:`methods`.
    variant : int
        The hologram M1 to M4 of ``"asb"`` and ``"bispectrum"``.
    picks : str | array-like | slice | None
        The channels to pair when ``indices`` is ``None``, as in MNE. By default, the
        good data channels.
    sfreq : float | None
        The sampling rate of an array, in Hz.
    names : sequence of str | sequence of mne.Label | None
        The names of an array's signals. By default ``"0"``, ``"1"`` and so on.
    events : array of shape (events, 3) | str | sequence of str | None
        For ``Raw``: events or annotation descriptions. The segments are those of
        ``mne.Epochs(raw, events, tmin=tmin, tmax=tmax, baseline=None, proj=False)``.
        Events on the same sample count once.
    duration : float | None
        Cut continuous data, or each epoch, into consecutive segments of this length,
        and drop the remainder. Continuous data needs this or ``events``.
    tmin, tmax : float | None
        With ``events``, the window around each (by default -0.2 to 0.5 s, as in MNE).
        Otherwise a crop on the data's times. Both ends are included.
    reject_by_annotation : bool
        Drop the segments of a ``Raw`` that touch a ``BAD`` annotation or the seam of
        concatenated recordings. ``Epochs`` keep their own rejection.
    fmin, fmax : float | sequence of float | None
        The band in Hz, or several bands. By default, the recording's passband. A
        bispectral method accepts up to 25,000 bins (2 × bandwidth × segment length).
    window : str | tuple
        The taper of each segment, as for :func:`scipy.signal.get_window`.
    max_delay : float | None
        The largest lag searched: by default half a segment, at most a whole one.
    oversample : int
        Lags per sample, for delays between samples.
    n_bootstrap : int
        Resamples of the segments. With 0 there is no interval, and nothing is
        confident.
    confidence_level : float
        The level of the bootstrap's percentile interval.
    n_permutations : int
        Sign flips for the test of a lagged interaction, counting the observed data as
        one; 0 skips the test. Only the robust methods have it: in a sequence of
        methods, the others get NaN.
    rng : int | numpy.random.Generator | None
        One seed gives one result, whatever ``n_jobs``, the backend or the other pairs.
        With ``None``, a fresh seed is drawn and kept in the result's attributes.
    n_jobs : int | None
        The number of threads; -1 uses all cores. ``None`` means one, unless a
        :class:`joblib.parallel_config` says otherwise.
    verbose : bool | str | int | None
        As in MNE. Above ``"info"``, there is no progress bar.

    Returns
    -------
    delays : DelayConnectivity | list of DelayConnectivity
        A list, by method and then band, if ``method``, ``fmin`` or ``fmax`` is a
        sequence. Its members share their segments and resamples.

    Warns
    -----
    RuntimeWarning
        If channels are damaged or marked bad, or results could mislead. The pairs
        concerned have :attr:`~DelayConnectivity.flags`.

    References
    ----------
    Jurhar, Pellegrini, Nuñes del Toro, Stephani, Nolte and Haufe (2025). Estimating
    time delays between signals under mixed noise influence with novel cross- and
    bispectral methods. https://doi.org/10.48550/arXiv.2502.17474

    Examples
    --------
    >>> from mne_tde import estimate_delays
    >>> from mne_tde.simulation import simulate_delayed_pair
    >>> raw = simulate_delayed_pair(delay=0.12, alpha=0.5, rng=0)
    >>> delays = estimate_delays(raw, ("X", "Y"), duration=2, rng=0, verbose=False)
    >>> delays.delay, delays.confident
    (array([0.12]), array([ True]))
    """
    options = check_options(
        method=method,
        variant=variant,
        oversample=oversample,
        n_bootstrap=n_bootstrap,
        confidence_level=confidence_level,
        n_permutations=n_permutations,
        n_jobs=n_jobs,
    )
    rng = secrets.randbits(63) if rng is None else rng
    generator = make_generator(rng)
    cutting = {"duration": duration, "tmin": tmin, "tmax": tmax}
    with mne.use_log_level(verbose), single_blas_thread:
        recording = as_recording(data, sfreq, names)
        pairs = resolve_pairs(recording, indices, picks)
        plan = plan_segments(
            recording,
            events=events,
            reject_by_annotation=reject_by_annotation,
            **cutting,
        )
        bands = resolve_bands(fmin, fmax, max_delay, recording, plan.n_times, options)
        taper = make_taper(window, plan.n_times)

        segments = read_segments(recording, plan, np.unique(pairs))
        spectra = [channel_spectra(channel, taper) for channel in segments.channels]
        repeated_share = segments.repeated_share
        del segments  # As large as the spectra.
        settings = {
            **{
                key: np.nan if time is None else float(time)
                for key, time in cutting.items()
            },
            "events": _describe_events(events),
            "reject_by_annotation": int(bool(reject_by_annotation)),
            "n_times": plan.n_times,
            "window": str(window),
            "rng": str(rng) if isinstance(rng, Integral) else type(rng).__name__,
        }
        results = _estimate_all(
            recording,
            pairs,
            spectra,
            repeated_share,
            bands,
            options,
            generator,
            settings,
        )
    return results if any(map(is_sequence, (method, fmin, fmax))) else results[0]


def _describe_events(events: Any) -> str:
    if events is None or isinstance(events, str):
        return events or ""
    descriptions = [event for event in events if isinstance(event, str)]
    return ", ".join(descriptions) or "array"


def _estimate_all(
    recording: Recording,
    pairs: np.ndarray,
    spectra: list[np.ndarray],
    repeated_share: float,
    bands: list[Band],
    options: Options,
    generator: np.random.Generator,
    settings: dict[str, Any],
) -> list[DelayConnectivity]:
    """Go from the spectra of the paired channels to a result a method and band."""
    sfreq, n_segments = recording.sfreq, spectra[0].shape[-1]
    used = np.unique(pairs)
    local_pairs, names = (
        np.searchsorted(used, pairs),
        [recording.names[i] for i in used],
    )
    mne.utils.logger.info(
        f"Estimating delays for {len(pairs)} pair(s) from {n_segments} segments of "
        f"{settings['n_times']} samples"
    )
    shared_flags, sound = _screen_channels(spectra, local_pairs, names, recording.bads)
    counts = options.n_bootstrap, options.n_permutations
    for flag, raised in resampling_flags(n_segments, repeated_share, *counts).items():
        shared_flags[flag] = sound & raised
    weights = draw_weights(n_segments, *counts, generator)
    line_freqs = [recording.line_freq] if recording.line_freq else [50, 60]
    line_bins = [freq * bands[0].grid.n_fft / sfreq for freq in line_freqs]
    hum = {
        band: mains_dominates(spectra, local_pairs, band.grid, line_bins)
        for band in bands
    }

    results, all_flags = [], []
    for name, band in product(options.methods, bands):
        method = METHODS[name]
        problem = Problem(spectra, local_pairs, weights, band.grid, options.variant)
        arrays = summarise(
            name,
            problem,
            sound=sound,
            sfreq=sfreq,
            confidence_level=options.confidence_level,
            n_jobs=options.n_jobs,
            show_progress=mne.utils.logger.isEnabledFor(logging.INFO),
        )
        flags = {
            **shared_flags,
            **delay_flags(name, problem, arrays, band.width, sfreq),
            "stopband": sound & band.filtered_out,
            "mains": sound & hum[band],
        }
        attrs = {
            "method": name,
            "variant": options.variant if method.bispectral else 1,
            "fmin": band.fmin,
            "fmax": band.fmax,
            "sfreq": sfreq,
            "n_epochs_used": n_segments,
            "max_delay": float(arrays["lags"][-1]),
            "oversample": options.oversample,
            "n_bootstrap": options.n_bootstrap,
            "confidence_level": options.confidence_level,
            "n_permutations": options.n_permutations if method.robust else 0,
            **settings,
        }
        dataset = build_dataset(
            arrays, join_flags(flags), recording.names, pairs, attrs
        )
        results.append(DelayConnectivity(dataset))
        all_flags.append(flags)
    warn_of_cautions(names, local_pairs, all_flags)
    return results


def _screen_channels(
    spectra: list[np.ndarray], pairs: np.ndarray, names: list[str], bads: list[str]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Warn of bad and damaged channels; return their flags, and the sound pairs."""
    damage = np.array([channel_damage(channel) for channel in spectra])
    flags = {
        flag: (damage == flag)[pairs].any(axis=1) for flag in ("flat", "non_finite")
    }
    flags["bridged"] = are_scaled_copies(spectra, pairs)
    sound = ~np.any(list(flags.values()), axis=0)
    flags["bad_channel"] = np.array([name in bads for name in names])[pairs].any(axis=1)
    warn_of_bads([name for name in names if name in bads])
    warn_of_damage(names, damage, pairs[flags["bridged"]])
    return flags, sound
