"""What a fitted wave and its resamples say: the facts behind a velocity's verdict."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._estimators.options import Options
from .._estimators.resampling import N_JUDGED, Draws
from .._estimators.wave import ArraySpectra, Wave, WaveFit, refine
from .._estimators.wave_search import Scan, scan
from .._input.positions import SensorArray
from .._utils.workers import Workers
from .intervals import LEVEL, percentile_interval, permutation_pvalues, standard_errors

# The widest intervals of a reliable speed, as a share of it, and of a direction.
_SPEED_ERROR, _DIRECTION_ERROR = 0.15, 20.0
_SPEED_CHANGE = 0.4  # Over the band of the evidence, as a log ratio: 20% at either end
_FLATTEST = 0.7  # An exponent that is clearly lower is no wave's, in whatever band.
_MODEL_ERROR = 0.005  # Of a speed, and in radians: what the taper leaves uncertain
_BAND_SHARES = 0.05, 0.95
_TAIL = 1e-4  # The chance that noise passes for one band's evidence, or a second wave
_SECOND_SHARE = 0.25  # Of the first wave's score, as at 0.7 times its amplitude
_SAME_WAY = 45.0  # Degrees
_CONTENDING = 0.4  # Of the highest score; no resample makes a lower one the highest.
_SAME_PEAK = 1.5  # Radians over the array's rms width, where a beam has fallen to 10%
_MAX_LEFT_OUT = 0.25
_TIE = 1e-4


@dataclass(frozen=True)
class WaveFindings:
    """What a fitted wave and its resamples show, for the checks to look at."""

    has_lag: bool  # The wave scores higher than all judged sign flips.
    short: bool = False  # It crosses the array in under half a period.
    two_waves: bool = False  # A second wave explains much of what it leaves.
    dispersive: bool = False  # Its speed changes with frequency.
    still: bool = False  # Its phase gradient does not steepen with frequency.
    aliased: bool = False  # That gradient changes as an alias's does.
    curved: bool = False  # The channels lie far from any line or plane.
    imprecise: bool = False  # The resamples disagree on the speed or the direction.
    reference: bool = False  # Against the channels' average, it goes another way.

    @property
    def doubts(self) -> list[str]:
        """The names of the findings that count against the wave being a plane wave."""
        names = [name for name, is_found in vars(self).items() if is_found]
        return [name for name in names if name not in ("has_lag", "short")]


@dataclass(frozen=True)
class WaveEstimate:
    """A wave's estimate, and what is to be said of it."""

    findings: WaveFindings
    fit: WaveFit
    searched: np.ndarray  # (candidates, 1 or 2) of slowness
    scores: np.ndarray  # (candidates,)
    pvalue: float
    band: tuple[float, float] = (np.nan, np.nan)  # In Hz
    fastest: float = np.nan  # The speed that the array just resolves
    # Each (resamples,): speeds in m/s, and directions in degrees from the estimate's.
    speeds: np.ndarray = field(default_factory=lambda: np.empty(0))
    turns: np.ndarray = field(default_factory=lambda: np.empty(0))
    exponent: float = np.nan
    has_direction: bool = False
    notes: tuple[str, ...] = ()


def examine_wave(
    spectra: ArraySpectra, array: SensorArray, draws: Draws, options: Options
) -> WaveEstimate:
    """Find the best wave, test it, resample it, and look for what else could be.

    A speed that is reliable against the channels' average holds for any reference.
    Failing that, the data are read as they were recorded.
    """
    readings = spectra.readings()
    searches = [scan(reading, array.spacing) for reading in readings]
    lagged, pvalue = _test(searches, draws, options)
    earlier: WaveEstimate | None = None
    for index in np.flatnonzero(lagged).tolist() or [-1]:
        found = _estimate(readings[index], searches[index], lagged[index], pvalue)
        if lagged[index] and options.n_bootstrap:
            found = _resampled(
                found, searches[index], array, draws, options.n_resamples
            )
        if found.speeds.size and not (found.findings.doubts or found.findings.short):
            break
        found = earlier = _unless_contradicted(found, earlier)
    return found


def _unless_contradicted(
    found: WaveEstimate, averaged: WaveEstimate | None
) -> WaveEstimate:
    """Withdraw a direction that the reading against the average opposes.

    A reference within the array can make a fast wave seem to go backwards.
    """
    if averaged is None or not found.has_direction:
        return found
    if _angles(found.fit.wave.slowness, averaged.fit.wave.slowness) <= _SAME_WAY:
        return found
    return replace(
        found,
        findings=replace(found.findings, reference=True),
        has_direction=False,
        notes=found.notes or ("reference",),
    )


def _test(
    searches: list[Scan], draws: Draws, options: Options
) -> tuple[np.ndarray, float]:
    """Tell for each search whether no judged flip scores higher, and give a p-value."""
    from joblib import delayed

    count = max(N_JUDGED, options.n_permutations - 1)
    flips = [weights.matrix for weights in draws.flips(count)]
    calls = [delayed(search.highest)(signs) for search in searches for signs in flips]
    found = list(Workers(options.n_jobs).run(calls, len(calls), "test"))
    values = np.concatenate(found).reshape(len(searches), -1)
    # Flipping all blocks only reverses the wave, and few blocks make that likely.
    lagged = values[:, 0] * (1 + _TIE) > values[:, 1 : 1 + N_JUDGED].max()
    highest = values.max(axis=0, keepdims=True)[:, : max(options.n_permutations, 1)]
    return lagged, float(permutation_pvalues(highest)[0][0])


def _estimate(
    spectra: ArraySpectra, search: Scan, has_lag: bool, pvalue: float
) -> WaveEstimate:
    """Take the search's best wave, and refine it unless it is noise."""
    scores = search.scores(np.ones((search.terms.shape[-1], 1), dtype=np.float32))[:, 0]
    start = Wave(search.slowness[scores.argmax()], np.zeros(len(spectra.points)), 1.0)
    fit = _centred(WaveFit(spectra, search.variances, start, free=False))
    findings = WaveFindings(has_lag)
    if not has_lag:
        return WaveEstimate(findings, fit, search.slowness, scores, pvalue)
    fit = _centred(refine(_or_reversed(refine(fit)).reassigned()))
    fastest = 1 / fit.wave.resolved_slowness(spectra.points)
    return WaveEstimate(
        findings, fit, search.slowness, scores, pvalue, _band(fit), fastest
    )


def _or_reversed(fit: WaveFit) -> WaveFit:
    """Try a fast wave the other way too, with gains that are equal in the data's unit.

    A reference shrinks the channels that are in phase with it. Scaled up again, they
    can lead the search to the reverse of the wave.
    """
    spectra, wave = fit.spectra, fit.wave
    share = np.linalg.norm(wave.slowness) / wave.resolved_slowness(spectra.points)
    if share > 1 or not spectra.averaged:
        return fit
    gains = np.log(spectra.common) - np.log(spectra.common).mean()
    reverse = replace(wave, slowness=-wave.slowness / (2 * share), log_gains=gains)
    other = refine(WaveFit(spectra, fit.variances, reverse, free=False))
    return other if other.score > fit.score else fit


def clear_bands(fit: WaveFit) -> np.ndarray:
    """Tell in which bands, with their neighbours, the wave stands out from noise."""
    scaled = np.pad(fit.terms / np.sqrt(fit.variances)[:, np.newaxis], [(1, 1), (0, 0)])
    pooled, n_blocks = scaled[:-2] + scaled[1:-1] + scaled[2:], scaled.shape[1]
    z = pooled.mean(axis=1) * np.sqrt(n_blocks) / (pooled.std(axis=1) + 1e-30)
    return z >= min(standard_errors(_TAIL, n_blocks), z.max())


def _evidence(fit: WaveFit) -> np.ndarray:
    """Return each band's share in what the wave clearly explains."""
    shares = fit.explained * clear_bands(fit) + 1e-30
    return shares / shares.sum()


def _centred(fit: WaveFit) -> WaveFit:
    """Refer the wave to the mean frequency of its evidence."""
    wave = replace(fit.wave, omega=float(_evidence(fit) @ fit.spectra.centres))
    return WaveFit(fit.spectra, fit.variances, wave, fit.free)


def _band(fit: WaveFit) -> tuple[float, float]:
    spectra = fit.spectra
    shares = np.repeat(_evidence(fit) / spectra.counts, spectra.counts)
    low, high = np.sort(spectra.omega[np.searchsorted(shares.cumsum(), _BAND_SHARES)])
    return low / (2 * np.pi), high / (2 * np.pi)


def _changes(fit: WaveFit, draws: Draws, count: int) -> np.ndarray:
    """Return (3, resamples): one step of the fit for each, with its assumptions drawn.

    Resampling alone would take as known whatever the data say nothing about.
    """
    spectra, (of_blocks, of_assumptions) = fit.spectra, fit.influences()
    counts = np.hstack([weights.matrix for weights in draws.resamples(count)])
    extra = draws.n_segments * counts[:, 1:] - 1
    # The fewer cycles a segment has, the less a bin stands for one frequency.
    mean_bin = _evidence(fit) @ (spectra.by_band(spectra.bins) / spectra.counts)
    model = np.diag([2 * np.hypot(_MODEL_ERROR, mean_bin**-2), _MODEL_ERROR, 0]) ** 2
    values, vectors = np.linalg.eigh(of_assumptions @ of_assumptions.T + model)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    normal = np.random.default_rng(draws.seeds).standard_normal((count, 3))
    return of_blocks @ extra + root @ normal.T


def interval_of(values: np.ndarray, level: float, n_blocks: int) -> np.ndarray:
    """Return the two ends of the interval of (resamples,)."""
    return percentile_interval(values[np.newaxis], level, n_blocks)[0]


def _resampled(
    found: WaveEstimate, search: Scan, array: SensorArray, draws: Draws, count: int
) -> WaveEstimate:
    """Add the resamples, and what they and the rival explanations leave of the wave."""
    fit, wave = found.fit, found.fit.wave
    changes, size = _changes(fit, draws, count), np.linalg.norm(wave.slowness)
    with np.errstate(divide="ignore"):
        speeds = 1 / fit.slowness_after(changes[0])
    turns = np.degrees(changes[1]) * (len(wave.slowness) == 2)
    strayed, turned_away = _other_peaks(found, search, draws)
    second = _second_wave(search, fit, found.scores.max())
    across = _across_band(found, array, draws)

    short = size * found.fastest <= 1
    aliased = wave.omega * size * array.spacing > np.pi
    precise = np.abs(_judged(speeds, draws) * size - 1).max() <= _SPEED_ERROR
    # What a dispersive wave leaves is a second one that goes the same way.
    opposed = second is not None and not (
        across.varies and _angles(second, wave.slowness) <= _SAME_WAY
    )
    unsure_alias = across.is_alias or (aliased and (strayed or not across.steepens))
    has_direction = np.ptp(_judged(turns, draws)) / 2 <= _DIRECTION_ERROR and not (
        turned_away or opposed or unsure_alias
    )
    findings = WaveFindings(
        has_lag=True,
        short=short,
        two_waves=second is not None,
        # A lower bound stands if it holds at all frequencies.
        dispersive=across.varies and not (short and across.slowest >= found.fastest),
        still=not (short or across.steepens or across.varies or across.is_alias),
        aliased=across.is_alias,
        curved=array.left_out > _MAX_LEFT_OUT,
        imprecise=not short and (strayed or not precise),
    )
    if not (has_direction or findings.doubts):
        findings = replace(findings, imprecise=True)
    # Wide spacing is worth a note, even where the width of the band rules out an alias.
    noted = replace(findings, aliased=findings.aliased or aliased)
    return replace(
        found,
        findings=findings,
        speeds=speeds,
        turns=turns,
        exponent=across.exponent,
        has_direction=bool(has_direction),
        notes=tuple(noted.doubts),
    )


def _judged(values: np.ndarray, draws: Draws) -> np.ndarray:
    return interval_of(values[:N_JUDGED], LEVEL, draws.n_blocks)


@dataclass(frozen=True)
class _AcrossBand:
    """How the wavenumber follows the frequency, once it is free to."""

    exponent: float
    steepens: bool  # Clearly more than that of still sources
    varies: bool  # The speed does, clearly and by much
    is_alias: bool
    slowest: float  # The lower of the speeds at the ends of the evidence


def _across_band(found: WaveEstimate, array: SensorArray, draws: Draws) -> _AcrossBand:
    # Far from a narrow rhythm, a band of noise would have all the leverage.
    variances = np.where(clear_bands(found.fit), found.fit.variances, np.inf)
    fit = refine(WaveFit(found.fit.spectra, variances, found.fit.wave, free=True))
    wave, size = fit.wave, np.linalg.norm(fit.wave.slowness)
    low, high = _judged(wave.exponent + _changes(fit, draws, N_JUDGED)[2], draws)
    ends = (wave.exponent - 1) * np.log(2 * np.pi * np.array(found.band) / wave.omega)
    # An alias lacks whole cycles from channel to channel, but keeps the wave's change
    # with frequency. So its gradient flattens, or steepens at least thrice as fast.
    folded = abs(wave.exponent - 1) * wave.omega * size * array.spacing > np.pi
    is_alias = folded and (high < 0 or low > 2)
    varies = np.ptp(ends) > _SPEED_CHANGE and not (low <= 1 <= high or is_alias)
    steepens, slowest = low > 0 and high >= _FLATTEST, np.exp(-ends.max()) / size
    return _AcrossBand(wave.exponent, steepens, varies, is_alias, slowest)


def _angles(slowness: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the degrees between (..., 1 or 2) and one more slowness."""
    sizes = np.linalg.norm(slowness, axis=-1) * np.linalg.norm(other)
    return np.degrees(np.arccos(np.clip(slowness @ other / sizes, -1, 1)))


def _other_peaks(found: WaveEstimate, search: Scan, draws: Draws) -> tuple[bool, bool]:
    """Tell whether resamples have their highest peak elsewhere, and in another way."""
    wave, points = found.fit.wave, found.fit.spectra.points
    among = np.flatnonzero(found.scores >= _CONTENDING * found.scores.max())
    scores = search.scores(next(draws.resamples(N_JUDGED)).matrix, among)
    best = search.slowness[among[scores.argmax(axis=0)]]
    distances = wave.omega * ((best - wave.slowness) @ points.T).std(axis=1)
    turned = _angles(best, wave.slowness) > _SAME_WAY
    return np.mean(distances > _SAME_PEAK) > 1 - LEVEL, turned.mean() > 1 - LEVEL


def _second_wave(search: Scan, fit: WaveFit, first_score: float) -> np.ndarray | None:
    """Return the slowness of the best wave in what the first leaves, if it counts."""
    rest, n_blocks = search.without(fit), fit.terms.shape[1]
    scores = rest.scores(np.ones((n_blocks, 1), dtype=np.float32))[:, 0]
    best = scores.argmax()
    terms = rest.terms[np.arange(len(rest.terms)), rest.entries[:, best]]
    terms = terms * rest.factors[:, best, np.newaxis]
    # Each block is weighed by the amplitudes of the others, so noise sums to zero.
    shares = (np.maximum(terms.sum(axis=1, keepdims=True) - terms, 0) * terms).sum(
        axis=0
    )
    error = np.sqrt(2 * n_blocks) * shares.std()
    clear = shares.sum() > standard_errors(_TAIL, n_blocks) * error
    counts = clear and scores[best] > _SECOND_SHARE * first_score
    return search.slowness[best] if counts else None
