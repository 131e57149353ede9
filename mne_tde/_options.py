"""The estimation options, checked before any data is read."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ._checks import (
    check_choice,
    check_integer,
    check_number,
    is_sequence,
    listing,
    seconds_hint,
)
from ._curves.methods import METHODS
from ._segments.recording import Recording
from ._spectra.grid import Grid

# 10 s segments at 2.5 kHz, whole band. The cost grows with the square of this.
MAX_BISPECTRAL_BINS = 25_000
_MAX_OVERSAMPLE = 1000
# FIF files keep frequencies in single precision.
_SLACK = 1e-6


@dataclass(frozen=True)
class Options:
    """The options that hold whatever the data is."""

    methods: list[str]
    variant: int
    oversample: int
    n_bootstrap: int
    confidence_level: float
    n_permutations: int
    n_jobs: int | None


@dataclass(frozen=True)
class Band:
    """A band in Hz, with its bins and lags."""

    fmin: float
    fmax: float
    width: float  # Of the part that the recording's filters let through
    filtered_out: bool  # If they let none through; the width is then the whole band's
    grid: Grid


def check_options(
    *,
    method: Any,
    variant: Any,
    oversample: Any,
    n_bootstrap: Any,
    confidence_level: Any,
    n_permutations: Any,
    n_jobs: Any,
) -> Options:
    """Check each option, and that it applies to one of the methods."""
    methods = list(method) if is_sequence(method) else [method]
    for name in methods or [method]:
        check_choice("method", name, METHODS)
    check_choice("variant", check_integer("variant", variant, 1), (1, 2, 3, 4))
    if variant != 1:
        _require_method(f"{variant=}", methods, "bispectral")
    if check_integer("n_permutations", n_permutations, 0):
        _require_method(f"{n_permutations=}", methods, "robust")
    if n_permutations == 1:
        raise ValueError(
            "n_permutations=1 is the observed data alone. Use 0 for no test, or about "
            "1000."
        )
    if not 0 < check_number("confidence_level", confidence_level) < 1:
        raise ValueError(
            "confidence_level must lie between 0 and 1, such as 0.95; got "
            f"{confidence_level}."
        )
    if check_integer("oversample", oversample, 1) > _MAX_OVERSAMPLE:
        raise ValueError(
            f"oversample must be at most {_MAX_OVERSAMPLE}, got {oversample}. It "
            "counts lags per sample, and 10 is usually enough."
        )
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            "n_jobs must be a number of workers, -1 for all cores, or None; got "
            f"{n_jobs!r}."
        )
    return Options(
        methods=[str(name) for name in methods],
        variant=int(variant),
        oversample=int(oversample),
        n_bootstrap=check_integer("n_bootstrap", n_bootstrap, 0),
        confidence_level=float(confidence_level),
        n_permutations=int(n_permutations),
        n_jobs=None if n_jobs is None else int(n_jobs),
    )


def _require_method(option: str, methods: list[str], kind: str) -> None:
    suitable = [name for name, method in METHODS.items() if getattr(method, kind)]
    if not set(methods) & set(suitable):
        raise ValueError(
            f"{option} applies to the {kind} methods only ({listing(suitable)}), not "
            f"to {listing(methods)}. Leave it out, or change the method."
        )


def make_generator(rng: Any) -> np.random.Generator:
    """Turn a seed, a generator or a RandomState into a generator."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31, size=4)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "rng must be None, a whole number from 0 up, or a NumPy Generator; got "
            f"{rng!r}."
        ) from error


def make_taper(window: Any, n_times: int) -> np.ndarray:
    """Return the window's values."""
    from scipy.signal import get_window

    remedy = "Use a name or tuple for scipy.signal.get_window, such as ('tukey', 0.25)."
    if not isinstance(window, str | tuple):
        raise TypeError(f"window={window!r} is not valid. {remedy}")
    try:
        taper = get_window(window, n_times)
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"window={window!r} is not valid ({error}). {remedy}"
        ) from error
    if not taper.sum() > 0:
        raise ValueError(f"window={window!r} leaves nothing of a segment. {remedy}")
    return taper


def resolve_bands(
    fmin: Any,
    fmax: Any,
    max_delay: Any,
    recording: Recording,
    n_times: int,
    options: Options,
) -> list[Band]:
    """Pair the lower and upper edges, and find each band's bins."""
    lows, highs = (list(edge) if is_sequence(edge) else [edge] for edge in (fmin, fmax))
    n_bands = max(len(lows), len(highs))
    if not n_bands or {len(lows), len(highs)} - {1, n_bands}:
        raise ValueError(
            f"fmin has {len(lows)} values and fmax has {len(highs)}. Give one of each "
            "for every band, or a single value for all bands."
        )
    max_step = _max_step(max_delay, recording.sfreq, n_times, options.oversample)
    bands = []
    for index in range(n_bands):
        low, high = _edges(
            lows[index % len(lows)], highs[index % len(highs)], recording
        )
        grid = Grid(
            2 * n_times,
            *_bins(low, high, recording.sfreq, n_times),
            max_step,
            options.oversample,
        )
        if any(METHODS[name].bispectral for name in options.methods):
            _limit_plane(grid, recording.sfreq)
        passed = min(high, recording.passband[1]) - max(low, recording.passband[0])
        width = passed if passed > 0 else high - low
        bands.append(Band(low, high, width, passed <= 0, grid))
    return bands


def _edges(fmin: Any, fmax: Any, recording: Recording) -> tuple[float, float]:
    nyquist = recording.sfreq / 2
    low, high = recording.passband
    if fmin is not None:
        low = check_number("fmin", fmin)
    if fmax is not None:
        high = nyquist if np.array_equal(fmax, np.inf) else check_number("fmax", fmax)
    if low < 0:
        raise ValueError(f"fmin={low:g} Hz is negative. Use 0 or more.")
    for name, edge in (("fmin", low), ("fmax", high)):
        if edge > nyquist * (1 + _SLACK):
            raise ValueError(
                f"{name}={edge:g} Hz is above the Nyquist frequency, {nyquist:g} Hz. "
                f"Lower {name}, or check the sampling rate."
            )
    if low >= high:
        origin = " An edge that is left out comes from the recording's passband."
        raise ValueError(
            f"The band is empty or reversed: fmin={low:g} Hz must be below "
            f"fmax={high:g} Hz.{origin if fmin is None or fmax is None else ''}"
        )
    return low, min(high, nyquist)


def _bins(low: float, high: float, sfreq: float, n_times: int) -> tuple[int, int]:
    spacing = sfreq / (2 * n_times)
    first = max(1, math.ceil(low / spacing * (1 - _SLACK)))
    last = min(n_times - 1, math.floor(high / spacing * (1 + _SLACK)))
    if last <= first:
        raise ValueError(
            f"The band from fmin={low:g} to fmax={high:g} Hz is empty or nearly so: it "
            f"holds {max(last - first + 1, 0)} of the bins, which are {spacing:g} Hz "
            "apart, and needs two. Widen the band, or use longer segments."
        )
    return first, last


def _max_step(max_delay: Any, sfreq: float, n_times: int, oversample: int) -> int:
    if max_delay is None:
        return n_times * oversample // 2
    max_delay = check_number("max_delay", max_delay, positive=True)
    if max_delay * sfreq > n_times * (1 + _SLACK):
        raise ValueError(
            f"max_delay={max_delay:g} is longer than a segment, {n_times / sfreq:g} s. "
            f"{seconds_hint('max_delay', max_delay)} Longer delays need longer "
            "segments."
        )
    max_step = math.floor(max_delay * sfreq * oversample * (1 + _SLACK))
    if max_step < 1:
        raise ValueError(
            f"max_delay={max_delay:g} s is shorter than the first lag, "
            f"{1 / (sfreq * oversample):g} s. Raise max_delay or oversample."
        )
    return min(max_step, n_times * oversample)


def _limit_plane(grid: Grid, sfreq: float) -> None:
    if grid.n_bins > MAX_BISPECTRAL_BINS:
        raise ValueError(
            "The bispectral plane is too large: segments of "
            f"{grid.n_fft / 2 / sfreq:g} s put {grid.n_bins} bins in the band, the "
            f"limit is {MAX_BISPECTRAL_BINS}, and the cost grows with their square. "
            "Lower fmax, cut shorter segments with duration (in seconds), or resample "
            "the data."
        )
