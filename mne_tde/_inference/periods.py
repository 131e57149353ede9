"""Evidence that repeats: a periodic signal fixes a delay only up to its period.

The taper fades a curve with the lag, and so favours the cycle nearest zero in every
resample. With that undone, the curve of a periodic signal is periodic too.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from .._estimators.pairs import ChannelPair, Evidence
from .._estimators.smoothing import smooth
from .._estimators.task import Task
from .._input.fourier import components, lagged_terms, power_terms
from .._input.lines import FASTEST_RHYTHM

_STEPS = 4  # To a sample, as a period is no whole number of them
# In padded bins. Weights that followed the lines would make a period of their own.
_SMOOTH = (18.0,)
_AS_HIGH = 0.6  # Of the highest lobe. A copy that is lower is no rival.
# The spread of frequencies, over the rate. Three equal harmonics have 0.82; a rhythm,
# at the side lobes that the edges of its band make, has less.
_HARMONICS = 0.8
_CLEAR, _LEAD, _LIKELY = 4, 2.5, 2  # In standard errors
# In seconds. No path in the body is slower, so a cycle beyond it, and ten times further
# out than the delay, is no rival. A stimulus may repeat after seconds.
_LONGEST = 1.0
_PLAINLY = 0.25  # Of one channel, a periodic share that needs none in the other
_ROUNDING = 1e-6  # What smoothing in single precision leaves of the largest power
_LOCKED = 0.25  # Of a lobe, the part that the segments' average gives


def find_periods(
    task: Task, evidences: list[Evidence], known: np.ndarray
) -> np.ndarray:
    """Return, in samples, the period of each pair's lobes, or NaN if they do not tie.

    ``known`` has, for each pair, the period that one of its channels has over the whole
    recording, or NaN.
    """
    periods = np.full(len(evidences), np.nan)
    plain = np.isnan(known)
    plain &= _has_one_hump(evidences, task.overlap)
    for row in np.flatnonzero([each.has_lag for each in evidences] & ~plain):
        periods[row] = _period(task, task.pairs[row], evidences[row], float(known[row]))
    return periods


def _period(task: Task, pair: ChannelPair, evidence: Evidence, known: float) -> float:
    curve = _Curve(task, pair, evidence)
    period = next(_periods(curve, known, pair.grid.n_fft, task.sfreq), np.nan)
    lag = evidence.top / pair.grid.oversample
    if np.isnan(period) or period - lag > max(_LONGEST * task.sfreq, 10 * lag):
        return np.nan
    return np.nan if curve.nearest_wins(period) else period


def _periods(
    curve: "_Curve", known: float, n_fft: int, sfreq: float
) -> Iterator[float]:
    for period in filter(curve.repeats, curve.recurrences()):
        if sfreq / period >= FASTEST_RHYTHM:
            # One line will do, which shared noise may hide in each channel.
            is_periodic = curve.may_be_in_channels(period)
        else:  # The lobes of a rhythm, which has no harmonics, are the judge's matter.
            is_periodic = period * curve.spread >= _HARMONICS
            is_periodic = is_periodic and curve.is_in_channels(period)
        if is_periodic:
            yield period
    # A segment may be too short to show the period. Beyond two, no lags can tie.
    can_tie = known <= n_fft
    if can_tie and (curve.repeats(known) or curve.is_locked()):
        yield known


def _has_one_hump(evidences: list[Evidence], overlap: np.ndarray) -> np.ndarray:
    """Tell, quickly, which envelopes have nothing that could be a copy of their top.

    Scaling to z evens out the lines, which can halve the copies.
    """
    count = overlap.argmin()
    envelopes = np.array([each.envelope[:count] for each in evidences])
    top = envelopes.argmax(axis=1, keepdims=True)
    width = np.rint([[1.5 * each.hump_width] for each in evidences])
    noise = np.minimum(_CLEAR * np.sort(envelopes)[:, [count // 2]], _AS_HIGH)
    faded = overlap[:count] * (_AS_HIGH / 2 / overlap[top])
    gaps = np.arange(count) - top
    is_copy = (envelopes > np.maximum(faded, noise)) & (
        (gaps < -width) | (gaps >= width)
    )
    return (4 * width[:, 0] <= count) & ~is_copy.any(axis=1)


class _Curve:
    """The analytic curve of Im S under smooth weights; of groups, their strongest."""

    def __init__(self, task: Task, pair: ChannelPair, evidence: Evidence) -> None:
        from scipy.fft import ifft

        grid, weighting = pair.grid, evidence.weights
        self._overlap = task.overlap
        self._half_hump = max(evidence.half_period, evidence.hump_width / 2)
        self._omega = grid.bins * (2 * np.pi / grid.n_fft)
        filled = evidence.z != 0
        logs = np.log(weighting.to_z) * filled
        g, logs, share = smooth(np.column_stack([weighting.g, logs, filled]), _SMOOTH)[
            0
        ].T
        self._shares = g**2 / (g @ g)
        self._weights = g**2 * np.exp(logs / share.clip(1e-3))
        x, y = (task.channels[side][..., grid.band, :] for side in pair.channels)
        self._sides, self._mean = (x, y), evidence.z / weighting.to_z
        if x.ndim + y.ndim > 6:
            self._sides = max(
                product(components(x), components(y)),
                key=lambda both: np.linalg.norm(self._weights * _mean_terms(*both)),
            )
            self._mean = _mean_terms(*self._sides)
        spectrum = np.zeros(_STEPS * grid.n_fft, dtype=np.complex64)
        spectrum[grid.band] = self._weights * self._mean
        self._values = ifft(spectrum, norm="forward")
        # Further out, too little of two segments overlaps to undo the fading.
        self._reach = _STEPS * int(task.overlap.argmin())
        self._top = int(np.abs(self._values[: self._reach]).argmax())
        self._values *= self._fading(self._lag) / self._values[self._top]

    def _fading(self, samples: np.ndarray | float) -> np.ndarray:
        return np.interp(np.abs(samples), np.arange(len(self._overlap)), self._overlap)

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the curve's frequencies, per sample."""
        mass = (self._weights * self._mean).astype(np.float64) ** 2
        return float(np.sqrt(np.cov(self._omega, aweights=mass, ddof=0)) / (2 * np.pi))

    def recurrences(self) -> Iterator[float]:
        """Yield, from the shortest, the distances at which the highest lobe recurs."""
        steps = np.arange(self._top, -self._reach, -1)
        heights = self._values[steps].real / self._fading(steps / _STEPS)
        beside = np.maximum(heights[:-2], heights[2:])
        for peak in 1 + np.flatnonzero(heights[1:-1] > beside.clip(_AS_HIGH)):
            before, at, after = heights[peak - 1 : peak + 2]
            fraction = (after - before) / (2 * (2 * at - after - before))
            yield float(peak + fraction) / _STEPS

    def _copies(self, period: float) -> np.ndarray:
        """Return the steps at which a period would repeat the highest lobe."""
        top, reach, period = self._top, self._reach, _STEPS * period
        cycles = np.arange(-((reach + top) // period), (reach - top) // period + 1)
        copies = np.rint(top + period * cycles[cycles != 0]).astype(int)
        # Every lobe has a mirror image, which proves no period.
        return copies[np.abs(copies + top) > _STEPS * self._half_hump]

    def repeats(self, period: float) -> bool:
        """Tell whether the copies of the highest lobe, if any can show, are as high."""
        copies = self._copies(period)
        fading = self._fading(copies / _STEPS)
        return bool(fading @ np.abs(self._values[copies]) >= _AS_HIGH * fading @ fading)

    def may_be_in_channels(self, period: float) -> bool:
        """Tell whether enough of each channel could repeat to make the highest lobe."""
        shares, errors, coherency = self._periodic_shares(period)
        return bool(2 * np.prod((shares + _LIKELY * errors).clip(0)) > coherency**2)

    def is_in_channels(self, period: float) -> bool:
        """Tell whether enough of the channels repeats, which two paths do not do."""
        shares, errors, coherency = self._periodic_shares(period)
        largest = shares[shares > _CLEAR * errors].max(initial=0)
        # One channel's share is unseen if the taper hides its every second pulse.
        return bool(
            largest > _PLAINLY
            or (largest > coherency and self.may_be_in_channels(period))
        )

    def _periodic_shares(self, period: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the share of each channel that repeats, its error, and the coherency.

        A periodic signal's coherency cannot exceed the root of the shares' product.
        """
        wave = np.cos(self._omega * period)
        wave = (wave - self._shares @ wave) / self._fading(period)
        powers = [power_terms(side) for side in self._sides]
        weights = np.array([self._whitening(power.mean(axis=1)) for power in powers])
        ripples = np.array(
            [(w * wave) @ p for w, p in zip(weights, powers, strict=True)]
        )
        probe = np.sqrt(weights).prod(axis=0) * np.exp(1j * self._omega * self._lag)
        return ripples.mean(axis=1), _error(ripples), abs(probe @ self._mean)

    def _whitening(self, power: np.ndarray) -> np.ndarray:
        """Return smooth weights that even out a power, and bring its sum to 1."""
        level = smooth(power[:, np.newaxis], _SMOOTH)[0, :, 0].astype(np.float64)
        weights = self._shares / level.clip(_ROUNDING * level.max() + 1e-30)
        return weights / (weights @ power + 1e-30)

    @property
    def _lag(self) -> float:
        return self._top / _STEPS

    def is_locked(self) -> bool:
        """Tell whether the highest lobe is one that the segments' average has too."""
        probe = self._weights * np.exp(1j * self._omega * self._lag)
        of_average = lagged_terms(*(side.mean(axis=-1) for side in self._sides))
        return bool(abs(probe @ of_average) > _LOCKED * abs(probe @ self._mean))

    def nearest_wins(self, period: float) -> bool:
        """Tell whether the cycle nearest zero beats its neighbours on its merits.

        An irregular rate, such as the heart's, blurs all cycles but the true one, and
        most at high frequencies. Where the segments are locked to the signal, the
        fading is not that of the overlap, and nothing can be told.
        """
        nearest = abs(self._lag - period * round(self._lag / period))
        if _STEPS * (period - nearest) > self._reach or self.is_locked():
            return False
        lags = nearest + period * np.array([0, -1, 1])
        probes = self._weights * self._omega * np.exp(1j * np.outer(lags, self._omega))
        scores = probes @ lagged_terms(*self._sides) / self._fading(lags)[:, np.newaxis]
        phases = np.angle(scores.sum(axis=1, keepdims=True))
        heights = (scores * np.exp(-1j * phases)).real
        leads = heights[0] - heights[1:]
        # The cycle across zero is the likely rival; the one further out must not lead.
        return bool((leads.mean(axis=1) > [_LEAD, 0] * _error(leads)).all())


def _mean_terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return lagged_terms(x, y).mean(axis=1)


def _error(values: np.ndarray) -> np.ndarray:
    return values.std(axis=-1) / np.sqrt(values.shape[-1])
