"""A delay for each trial."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._estimators.options import Options
from .._estimators.resampling import N_JUDGED, Draws
from .._estimators.trials import (
    N_SHIFTS,
    TemplateFit,
    fit_template,
    posterior_shifts,
    size_prior,
    unshrunk,
)
from .._inference.detection import survey_band
from .._inference.findings import LEVEL
from .._inference.flags import (
    MIN_BLOCKS,
    as_text,
    screen,
    warn_of_channels,
    warn_of_doubts,
)
from .._inference.jitter import estimate_jitter
from .._input.fourier import Spectra, inverse_root, lagged_terms, power_terms
from .._input.grid import Grid
from .._results.delays import DelayConnectivity
from .._results.layout import pair_names
from .._results.metadata import attach_metadata
from .._results.trials import TRIALS, DelayTrials
from .._utils.checks import listing
from .._utils.messages import OptionError, option, warn
from .._utils.workers import Workers, single_blas_thread
from .estimate import conclude, draw_for
from .parts import settle
from .prepare import Prepared, Selection, prepare

# These find the lobe in the imaginary cross-spectrum, which the trials are fitted on.
_METHODS = ("adaptive", "group_delay", "imcoh")
_MIN_TRIALS = 4
_LARGEST = 2  # Times the median size, beyond which a segment has no more say
# In periods: a normal jitter of this spread halves the pooled curve.
_BLUR = np.sqrt(2 * np.log(2)) / (2 * np.pi)
_MIN_PULL_ERRORS = 5  # So that the shifts' scale is known to a fifth
# Within so many widths of its hump from zero, a curve runs into its mirror image, and
# the shifts' scale can be off by this factor.
_MIRROR_REACH, _MIRROR_ERROR = 1.25, 1.25
_NO_TRIALS = (
    "An array of (signals, times) has no trials. Pass one of (epochs, signals, times)."
)


def trial_delays(data: Any, indices: Any = None, **options: Any) -> DelayTrials:
    """Measure how much earlier or later than usual the signal arrives in each trial.

    The delay of all trials together is estimated and judged first. Each trial is then
    fitted with the response of the others, moved in time and at any size. See
    :ref:`trials`.

    Parameters
    ----------
    data : mne.Epochs | mne.io.Raw | array | list | generator
        As for :func:`estimate_delays`, but it must have trials: ``Epochs``, a ``Raw``
        with ``events``, or an array of (epochs, signals, times).
    indices : tuple | None
        ``(seeds, targets)``, as for :func:`estimate_delays`, without groups.
    **options
        Those of :func:`estimate_delays` but ``groups`` and ``n_permutations``, with one
        band. ``duration`` cuts each trial into segments, which stay together.
        ``polarity`` and ``lag_range`` name the pooled lobe, and do not bound the
        shifts. ``method`` finds that lobe: ``"adaptive"`` (the default),
        ``"group_delay"`` or ``"imcoh"``. ``oversample`` defaults to 4, and matters to
        the pooled delay alone.

    Returns
    -------
    trials : DelayTrials
        A value for every epoch or event that was given, in their order, with NaN for
        those that were dropped.

    Warns
    -----
    RuntimeWarning
        As :func:`estimate_delays` does, and if a pair has a lag but its trials get no
        shifts, or no delays.

    Examples
    --------
    >>> import mne
    >>> from mne_tde import trial_delays
    >>> from mne_tde.simulation import simulate_delayed_pair
    >>> raw = simulate_delayed_pair(delay=0.1, alpha=0.8, duration=120, rng=0)
    >>> epochs = mne.make_fixed_length_epochs(raw, 2, verbose=False)
    >>> trials = trial_delays(epochs, ("X", "Y"), rng=0, verbose=False)
    >>> trials.delay.shape, trials.delay.mean(axis=1).round(3)
    ((1, 60), array([0.1]))
    """
    with mne.use_log_level(options.get("verbose")), single_blas_thread:
        selection, settled = _settle(data, indices, options)
        prepared = _prepare(data, selection, settled)
        n_segments = np.unique(prepared.trials, return_counts=True)[1]
        if settled.block_size is None and len(n_segments) >= MIN_BLOCKS:
            settled = replace(settled, block_size=int(n_segments.max()))
        pooled = _estimate_pooled(prepared, settled)
        trials = _gather(data, prepared, pooled, _fit_pairs(prepared, pooled, settled))
        _warn(trials)
    return trials


def _settle(
    data: Any, indices: Any, given: dict[str, Any]
) -> tuple[Selection, Options]:
    if isinstance(method := given.get("method"), str) and method not in _METHODS:
        raise OptionError(
            "trial_delays fits trials on the imaginary cross-spectrum, so it takes the "
            f"methods {listing(_METHODS)}, not {method!r}. Leave {option('method')} "
            "out."
        )
    selection, options = settle("trial_delays", indices, {"oversample": 4} | given)
    if options.n_permutations:
        raise OptionError(
            f"trial_delays has no test, so leave {option('n_permutations')} out. To "
            "test an effect, pass its to_data_frame() to a regression."
        )
    if isinstance(data, mne.io.BaseRaw) and selection.events is None:
        raise ValueError(
            "A Raw has no trials: pass events= with tmin= and tmax=, or cut it with "
            "mne.make_fixed_length_epochs."
        )
    if isinstance(data, np.ndarray) and data.ndim == 2:
        raise ValueError(_NO_TRIALS)
    return selection, replace(options, n_bootstrap=options.n_resamples)


def _prepare(data: Any, selection: Selection, options: Options) -> Prepared:
    prepared = prepare(data, selection, options)
    if prepared.roster is None:
        raise ValueError(_NO_TRIALS)
    if prepared.spectra.groups:
        raise OptionError(
            "trial_delays takes single channels, not groups: a filter that is fitted "
            "to the trials would draw them to one delay. Pass one signal a side, such "
            "as a label's time course or an ICA component."
        )
    if (count := len(np.unique(prepared.trials))) < _MIN_TRIALS:
        raise ValueError(
            f"Only {count} trial(s) are left. Each is fitted with the mean of the "
            f"others, which takes at least {_MIN_TRIALS}. Use dozens."
        )
    return replace(prepared, spectra=_capped(prepared.spectra, prepared.bands[0].grid))


def _capped(spectra: Spectra, grid: Grid) -> Spectra:
    """Scale large segments down, so that a few trials do not make the template."""
    channels = []
    for channel in spectra.channels:
        power = power_terms(channel[:, grid.band])
        sizes = np.sqrt(inverse_root(power.mean(axis=1)) ** 2 @ power)
        limit = _LARGEST * np.median(sizes[sizes > 0]) if (sizes > 0).any() else np.inf
        large = (sizes > limit).any()
        channels.append(channel / np.maximum(sizes / limit, 1) if large else channel)
    return replace(spectra, channels=channels)


def _estimate_pooled(prepared: Prepared, options: Options) -> DelayConnectivity:
    """Estimate and judge the delay of all trials together."""
    spectra, [band], [method] = prepared.spectra, prepared.bands, options.methods
    screening, draws = screen(spectra), draw_for(prepared, options)
    warn_of_channels(spectra, screening)
    survey = survey_band(spectra, band, screening.sound, draws, options)
    pooled, flags = conclude(prepared, survey, method, screening, options)
    # A delay that changes along the session is what the shifts are there to show.
    flags["drift"] = np.zeros_like(screening.sound)
    pooled.xarray["flags"].values = np.array(as_text(flags), dtype=object)
    warn_of_doubts(spectra, [flags])
    return pooled


@dataclass(frozen=True)
class _Pooled:
    """What all trials of one pair say together. Times are in samples."""

    verdict: str
    delay: float
    resamples: np.ndarray
    half_period: float
    searched: np.ndarray  # The first and the last lag
    named: bool  # Whether the user's range holds a lobe, whatever else is in doubt


def _fit_pairs(
    prepared: Prepared, pooled: DelayConnectivity, options: Options
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the row and the values of each pair that has a lag."""
    from joblib import delayed

    spectra, n_segments = prepared.spectra, np.bincount(prepared.trials)
    block_size = max(1, (options.block_size or 1) // int(n_segments.max()))
    draws = Draws.of(len(np.unique(prepared.trials)), block_size, options.generator)
    rows = np.flatnonzero(~np.isin(pooled.verdict, ["no_lag", "damaged"])).tolist()
    calls = (
        delayed(_fit_pair)(
            _trial_terms(prepared, row, grid),
            grid,
            _pooled(pooled, row, options),
            draws,
            (options.n_resamples, options.confidence_level, spectra.sfreq),
        )
        for row in rows
        for grid in [_grid(prepared, pooled, row)]
    )
    with closing(Workers(options.n_jobs).run(calls, len(rows), "trials")) as results:
        yield from zip(rows, results, strict=True)


def _grid(prepared: Prepared, pooled: DelayConnectivity, row: int) -> Grid:
    grid = prepared.bands[0].grid
    if not any(prepared.bands[0].auto):
        return grid
    first, last = pooled.band[row] * grid.n_fft / pooled.sfreq
    return replace(grid, first_bin=round(first), last_bin=round(last))


def _trial_terms(prepared: Prepared, row: int, grid: Grid) -> np.ndarray:
    """Return (trials, bins): the mean of Im(conj X · Y) over each trial's segments."""
    spectra = prepared.spectra
    x, y = (spectra.channels[side][:, grid.band] for side in spectra.pairs[row])
    _, starts, counts = np.unique(prepared.trials, True, return_counts=True)
    terms = lagged_terms(x, y)
    if counts.max() > 1:
        terms = np.add.reduceat(terms, starts, axis=1) / counts.astype(np.float32)
    return np.ascontiguousarray(terms.T)


def _pooled(pooled: DelayConnectivity, row: int, options: Options) -> _Pooled:
    misplaced = {"edge", "direction", "unresolved"} & {*pooled.flags[row].split(", ")}
    return _Pooled(
        pooled.verdict[row],
        pooled.delay[row] * pooled.sfreq,
        pooled.bootstrap[row, :N_JUDGED] * pooled.sfreq,
        pooled.resolution[row] * pooled.sfreq,
        np.array(options.lag_range or (-np.inf, np.inf)) * pooled.sfreq,
        options.lag_range is not None and not misplaced,
    )


def _fit_pair(
    terms: np.ndarray,
    grid: Grid,
    pooled: _Pooled,
    draws: Draws,
    settings: tuple[int, float, float],
) -> dict[str, Any]:
    """Fit one pair's trials, and keep the numbers that can be believed, in seconds."""
    n_resamples, level, sfreq = settings
    # A trial in which a channel is flat has no delay.
    sign, alive = -1 if pooled.delay < 0 else 1, terms.any(axis=1)
    if alive.sum() < _MIN_TRIALS:
        return {}

    def spread(values: np.ndarray) -> np.ndarray:
        table = np.full((len(terms), *values.shape[1:]), np.nan, dtype=values.dtype)
        table[alive] = values
        return table

    distance = abs(pooled.delay)
    fit = fit_template(sign * terms[alive], grid, distance, pooled.half_period)
    values: dict[str, Any] = {
        "lags": (pooled.delay + fit.shifts) / sfreq,
        "curves": spread(fit.curves[:, ::sign]),
    }
    near_mirror = distance < _MIRROR_REACH * fit.width
    if not _has_one_path(pooled, fit, near_mirror):
        return values
    low, high = sorted(sign * end for end in pooled.searched)
    if ((low <= fit.rivals) & (fit.rivals <= high)).any():
        return values | {"verdict": "blurred"}
    sizes = size_prior(fit.scores)
    found = posterior_shifts(fit.scores, fit.period, sizes)
    draws = replace(draws, n_segments=int(alive.sum()))
    jitter = estimate_jitter(fit, sizes, draws, n_resamples, level)
    if jitter[0] > _BLUR * fit.period:
        return values | {"verdict": "blurred"}
    pull_error = found.pull.std(ddof=1) / np.sqrt(len(found.pull))
    if np.isnan(jitter[0]) or found.pull.mean() <= _MIN_PULL_ERRORS * pull_error:
        return values | {"verdict": "too_weak"}
    shift, error = unshrunk(found, fit.period, sizes)
    doubt = _MIRROR_ERROR ** (near_mirror * np.array([-1, 1]))
    return values | {
        "shift": spread(sign * shift / sfreq),
        "error": spread(error / sfreq),
        "jitter": jitter[0] / sfreq,
        "jitter_ci": jitter[1:] * doubt / sfreq,
        "near_mirror": near_mirror,
    }


def _has_one_path(pooled: _Pooled, fit: TemplateFit, near_mirror: bool) -> bool:
    """Tell whether there is one response to follow, and which way it travels.

    All lobes of a response move together, so shifts do not need to know which of them
    is the delay, as long as all that have a claim are in the template.
    """
    if pooled.verdict == "reliable":
        return True
    if not (pooled.named or (pooled.verdict == "ambiguous" and not near_mirror)):
        return False
    distances, (first, last) = np.sign(pooled.delay) * pooled.resamples, fit.span
    return bool(np.mean((first < distances) & (distances <= last)) >= LEVEL)


def _gather(
    data: Any,
    prepared: Prepared,
    pooled: DelayConnectivity,
    fits: Iterator[tuple[int, dict[str, Any]]],
) -> DelayTrials:
    """Put the values at their trials' places among all that were given."""
    roster = prepared.roster
    assert roster is not None
    n_pairs, n_trials = len(pooled.pairs), len(roster.conditions)
    places = roster.kept[np.unique(prepared.trials)]
    values = {
        "verdict": pooled.verdict.copy(),
        "shift": np.full((n_pairs, n_trials), np.nan),
        "error": np.full((n_pairs, n_trials), np.nan),
        "jitter": np.full(n_pairs, np.nan),
        "jitter_ci": np.full((n_pairs, 2), np.nan),
        "near_mirror": np.zeros(n_pairs, dtype=bool),
        "lags": np.full((n_pairs, N_SHIFTS), np.nan),
        "curves": np.full((n_pairs, n_trials, N_SHIFTS), np.nan, dtype=np.float32),
    }
    for row, fit in fits:
        for name, value in fit.items():
            by_trial = name in ("shift", "error", "curves")
            values[name][(row, places) if by_trial else row] = value
    is_epochs = isinstance(data, mne.BaseEpochs)
    values |= {
        **pair_names(pooled.pairs),
        "flags": pooled.flags,
        "pooled_delay": pooled.delay,
        "pooled_ci": pooled.ci,
        "polarity": pooled.polarity,
        "condition": roster.conditions,
        "epoch": np.array(data.selection) if is_epochs else np.arange(n_trials),
        "used": np.isin(np.arange(n_trials), places),
    }
    dataset = TRIALS.build(values, pooled.xarray.attrs)
    return DelayTrials(attach_metadata(dataset, data.metadata if is_epochs else None))


def _warn(trials: DelayTrials) -> None:
    """Warn of pairs with a lag, whose NaNs a regression would drop without a word."""
    names = np.array([" -> ".join(pair) for pair in trials.pairs], dtype=object)
    lagged = ~np.isin(trials.verdict, ["reliable", "no_lag", "damaged"])
    cases = {
        "no shifts and no delays": lagged & np.isnan(trials.jitter),
        "shifts, but no delays": lagged & ~np.isnan(trials.jitter),
    }
    notes = [
        f"The trials of {listing(names[found], 3)} have {what}, as the verdict is "
        f"{' or '.join(dict.fromkeys(trials.verdict[found]))}."
        for what, found in cases.items()
        if found.any()
    ]
    if notes:
        warn(f"{' '.join(notes)} Print the result to see what to do.")
