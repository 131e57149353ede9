"""One channel's evoked response: the wave that is meant, its latency, and the doubts.

Times are in samples from the epoch's start. See doc/evoked.rst, section "Method".
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.latency import (
    area_latency,
    highest_peaks,
    local_maxima,
    onset_latency,
    peak_latency,
    smoothed,
)
from .._estimators.trials import CLEAR_ERRORS
from .deflections import Stretches
from .intervals import LEVEL, percentile_interval

# The bias of an area or an onset, in units of the resamples' own. They have √2 times
# the noise, so a bias that grows in proportion to it is 2.4 times theirs. That of an
# onset levels off in strong noise, and 4 is what its intervals need to cover.
_BIAS_FACTOR = 4


@dataclass(frozen=True)
class Request:
    """Which wave the user names, and how it is to be timed."""

    searched: slice
    polarity: int | None
    measure: str
    fraction: float
    n_before: int  # The samples before time zero

    @property
    def signs(self) -> tuple[int, ...]:
        """The signs that the wave may have."""
        return (self.polarity,) if self.polarity else (1, -1)

    def holds(self, samples: Any) -> Any:
        """Tell whether samples lie in the search."""
        return (self.searched.start <= samples) & (samples <= self.searched.stop - 1)


@dataclass(frozen=True)
class LatencyFindings:
    """What an average and its resamples show. In brackets are the checks."""

    has_wave: Any  # A wave stands out from the noise. [no_response]
    peaks_outside: Any  # But its top lies beyond the search. [peak_outside]
    # The measure counts from zero, and the wave does not rise from there. [off_zero]
    off_zero: Any
    starts_outside: Any  # The onset lies before the search. [onset_outside]
    one_wave: Any  # No other wave competes with it. [rival_wave]

    @property
    def is_clear(self) -> bool:
        """Whether one channel's search holds one wave, whatever its measure."""
        return bool(self.has_wave and self.one_wave and not self.peaks_outside)


@dataclass(frozen=True)
class Wave:
    """The wave of an average that is timed."""

    sign: int
    top: int
    extent: slice  # Where it has over half its height above its surroundings
    is_high: np.ndarray  # (n_times,): where the average is that high, in any wave
    allowed: dict[int, np.ndarray]  # By sign: where a resample may have its peak
    height: float  # Of the smoothed top, above its surroundings
    reach: int  # The samples on either side that smooth the noise, but not the wave
    stands_out: bool = True


@dataclass(frozen=True)
class Latency:
    """One channel's average, and the latency of its wave."""

    average: np.ndarray  # (n_times,)
    error: np.ndarray  # (n_times,): its standard deviation over the resamples
    wave: Wave
    request: Request
    samples: np.ndarray  # The latency in the average, and then in each resample
    findings: LatencyFindings


def find_wave(
    blocks: np.ndarray, average: np.ndarray, request: Request, flips: np.ndarray
) -> Wave:
    """Choose the highest wave that stands out from the noise and peaks in the search.

    Parameters
    ----------
    blocks : array of shape (n_times, n_blocks)
        The sum of each block's trials, scaled to at most about 1.
    average : array of shape (n_times,)
        Of all trials.
    request : Request
        The search.
    flips : array of shape (n_blocks, n_flips)
        From ``sign_flips``.

    Returns
    -------
    wave : Wave
        If there is none, one that peaks beyond the search, or else the highest peak.
    """
    signs, stretches = request.signs, Stretches.of(blocks, request.searched)
    inside = request.holds(np.arange(len(average)))
    tops, heights = highest_peaks(np.outer(signs, average), inside)
    highest = signs[heights.argmax()], int(tops[heights.argmax()])

    passed = stretches.pass_t_test(signs)
    found = _candidates(blocks, average, stretches, passed, request)
    if highest not in found:
        passed |= stretches.pass_flip_test(signs, flips)
        found = _candidates(blocks, average, stretches, passed, request)
    if not found:
        extent = request.searched
        return Wave(*highest, extent, inside, dict.fromkeys(signs, inside), 0, 0, False)
    sign, top = max(found, key=lambda key: (inside[key[1]], key[0] * average[key[1]]))
    _, width, base = found[sign, top]
    return _outline(average, sign, top, width, base, request)


def _candidates(
    blocks: np.ndarray,
    average: np.ndarray,
    stretches: Stretches,
    passed: np.ndarray,
    request: Request,
) -> dict[tuple[int, int], tuple[float, int, float]]:
    """Give each stretch that passed to its highest sample, if that is a peak.

    Returns, by the sign and the sample of each peak, the stretch that is highest above
    its higher neighbour: that height, its width, and the neighbour's mean.

    The quiet time between two waves also lies above its neighbours. So unless the
    search holds those too, a stretch must lie above the time before the event, or the
    whole epoch if there is none: with a neighbour, or else clearly.
    """
    found: dict[tuple[int, int], tuple[float, int, float]] = {}
    rest = slice(request.n_before or None)
    at_rest, n_blocks = blocks[rest].mean(axis=0), blocks.shape[1]
    for sign, own in zip(request.signs, passed, strict=True):
        curve = sign * average
        is_peak, resting = local_maxima(curve), curve[rest].mean()
        starts, stops = stretches.starts[own].tolist(), stretches.stops[own].tolist()
        for start, stop in zip(starts, stops, strict=True):
            top, width = start + int(curve[start:stop].argmax()), stop - start
            if not is_peak[top]:
                continue
            before, after = curve[max(start - width, 0) : start], curve[stop:][:width]
            mean, base = curve[start:stop].mean(), max(before.mean(), after.mean())
            has_flanks = request.holds(
                np.array([start, stop]) + np.array([-1, 1]) * width // 2
            )
            if not has_flanks.all() and base < resting:
                levels = sign * (blocks[start:stop].mean(axis=0) - at_rest)
                if levels.mean() * np.sqrt(n_blocks - 1) <= CLEAR_ERRORS * levels.std():
                    continue
            stretch = mean - base, width, base
            found[sign, top] = max(stretch, found.get((sign, top), stretch))
    return found


def _outline(
    average: np.ndarray, sign: int, top: int, width: int, base: float, request: Request
) -> Wave:
    """Find how far a wave reaches, and where other waves could take its place."""
    from scipy.ndimage import find_objects, label

    # Smoothed, so that a dip of the noise does not end the wave
    reach = width // 8
    smooth = smoothed(average, reach)
    height = float(sign * smooth[top] - base)
    level = base + height / 2
    extent, allowed = slice(top, top + 1), {}
    for each in request.signs:
        allowed[each] = request.holds(np.arange(len(average)))
        for (run,) in find_objects(label(each * smooth >= level)[0]):
            summit = run.start + (each * smooth[run]).argmax()
            if each == sign and run.start <= top < run.stop:
                # An end of the search must not cut the interval short.
                extent, allowed[each][run] = run, True
            elif not request.holds(summit) or summit in (0, len(average) - 1):
                # Noise makes peaks on the flank of a wave that was not named.
                allowed[each][run] = False
    allowed[sign][top] = True
    return Wave(sign, top, extent, sign * smooth >= level, allowed, height, reach)


def latencies(curves: np.ndarray, wave: Wave, request: Request) -> np.ndarray:
    """Take the measure in each of some averages, of shape (n_curves, n_times)."""
    upright = wave.sign * curves
    tops, _ = highest_peaks(upright, wave.allowed[wave.sign])
    return _from_tops(upright, tops, wave, request)


def _from_tops(
    upright: np.ndarray, tops: np.ndarray, wave: Wave, request: Request
) -> np.ndarray:
    if request.measure == "area":
        return area_latency(upright, request.searched, request.fraction)
    if request.measure == "onset":
        return onset_latency(upright, tops, request.fraction, wave.reach)
    return peak_latency(upright, tops)


def examine(
    curves: np.ndarray, wave: Wave, request: Request, n_blocks: int
) -> tuple[np.ndarray, LatencyFindings]:
    """Take the measure in the average and in its resamples, and gather the doubts.

    Parameters
    ----------
    curves : array of shape (1 + n_resamples, n_times)
        The average, and then the resamples that are judged.
    wave : Wave
        From ``find_wave``.
    request : Request
        The search and the measure.
    n_blocks : int
        The number of blocks that were resampled.

    Returns
    -------
    latencies : array of shape (1 + n_resamples,)
        In samples.
    findings : LatencyFindings
        Of this channel.
    """

    def interval(values: np.ndarray) -> np.ndarray:
        return percentile_interval(values[np.newaxis, 1:], LEVEL, n_blocks)[0]

    upright, extent = wave.sign * curves, wave.extent
    tops, heights = highest_peaks(upright, wave.allowed[wave.sign])
    is_highest = extent.start <= tops[0] < extent.stop
    # The wave's top is that of the average, and also that of most resamples.
    on_wave = tops[(extent.start <= tops) & (tops < extent.stop)]
    summits = [wave.top, *on_wave[:1], np.median([wave.top, *on_wave])]
    beyond = not request.holds(np.array(summits)).all()
    tops[0] = wave.top
    found = _from_tops(upright, tops, wave, request)

    places, margin = tops, 0.0
    if request.measure == "area":
        # Which hump is the highest matters little, and a tail draws the area out.
        places = area_latency(upright, request.searched, 0.5)
        margin = (extent.stop - extent.start) / 2
    if -wave.sign in wave.allowed:
        opposed = highest_peaks(-upright, wave.allowed[-wave.sign])[1] > heights
        places = np.where(opposed, -np.inf, places)
    first, last = interval(places)
    one_wave = extent.start - margin <= first and last < extent.stop + margin
    one_wave &= is_highest or request.measure == "area"

    at_top = upright[:, wave.top]
    rises_from_zero = interval(at_top)[0] > 0 and (
        upright[0, : wave.top].min(initial=np.inf) < at_top[0] / 2
    )
    return found, LatencyFindings(
        has_wave=wave.stands_out,
        peaks_outside=beyond,
        off_zero=request.measure != "peak" and not rises_from_zero,
        starts_outside=request.measure == "onset"
        and not (request.holds(found[0]) and interval(found)[0] > 0),
        one_wave=one_wave,
    )


def latency_interval(
    latency: Latency, n_bootstrap: int, level: float, n_blocks: int
) -> np.ndarray:
    """Give the interval of a latency from its first resamples, in samples.

    It is their percentile interval, with half a sample more at each end. Noise draws an
    area towards the middle of the search, and makes an onset late. With b the mean of
    the resamples less the estimate, their intervals also hold those moved by -4b. That
    of an onset reaches at least as far before the estimate as after it.
    """
    estimate, resampled = latency.samples[0], latency.samples[1 : 1 + n_bootstrap]
    low, high = percentile_interval(resampled[np.newaxis], level, n_blocks)[0]
    if n_bootstrap and latency.request.measure != "peak":
        bias = _BIAS_FACTOR * (resampled.mean() - estimate)
        mirrored = 2 * estimate - high if latency.request.measure == "onset" else low
        low, high = min(low, low - bias, mirrored), max(high, high - bias)
    return np.clip([low - 0.5, high + 0.5], 0, len(latency.average) - 1)


def noise_bias(curves: list[np.ndarray], both: list[Latency]) -> float:
    """Estimate how much of the second latency less the first comes from unequal noise.

    Noise biases a latency, so a condition with fewer trials or a smaller wave differs
    from one with the same shape. Here each average gets the other's noise as well,

        c₁ + (c₂* - c₂) h₁ / h₂    and    c₂ + (c₁* - c₁) h₂ / h₁,

    where a star marks a resample, and h is the height of the wave. Both then have the
    same noise for their size, and so the same bias. The result is the plain difference
    less the difference of their mean latencies, in samples.

    ``curves`` has each condition's average and resamples, as (n_curves, n_times).
    """
    moves = []
    for own, other, theirs in zip(both, both[::-1], curves[::-1], strict=True):
        noise = (theirs[1:] - theirs[0]) * (own.wave.height / other.wave.height)
        noisier = latencies(own.average + noise, own.wave, own.request)
        moves.append(noisier.mean() - own.samples[0])
    return float(moves[0] - moves[1])


def are_one_wave(first: Wave, second: Wave, is_named: bool) -> bool:
    """Tell whether two conditions' waves are the same one, perhaps moved.

    Waves that do not overlap are so only within a range that the user named, and if
    neither condition is also high where the other has its wave.
    """
    a, b = first.extent, second.extent
    overlap = max(a.start, b.start) < min(a.stop, b.stop)
    has_both = first.is_high[second.top] or second.is_high[first.top]
    return first.sign == second.sign and (overlap or (is_named and not has_both))
