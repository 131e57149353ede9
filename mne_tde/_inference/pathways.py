"""Whether a tap of the autoregressive model is a pathway, and how exact its delay is.

The resamples show only the noise in the fit. What they all share, a model that does not
hold and a band that ends too soon, is dealt with here.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._estimators.autoregression import MIN_TAP_LAG
from .._estimators.curves import Curves, Search
from .._estimators.directed import Pathway, VarModel
from .._estimators.methods import METHODS
from .._estimators.resampling import N_JUDGED
from .._estimators.task import Pair
from .intervals import percentile_interval, standard_errors
from .lobes import Lobe

if TYPE_CHECKING:
    from .diagnostics import Case
    from .reading import Reading

_LEVEL = 0.95
_AGREED = 0.99  # Of the resamples, on the lobe: a verdict allows 1% of wrong delays
_TAIL = 3e-7  # Five standard errors with many blocks, as some hundred lags are tried
# Of a tap's lead over the next lobe, and not of its height: in a narrow band, any lobe
# explains nearly everything.
_MAX_UNEXPLAINED = 0.25
_CLEARLY = 4  # A χ² of two standard errors
_MAX_CORRELATION = 0.05
# Of half a period of the highest frequency at which a pathway shows: how late the noise
# above that makes it.
_NOISE_LATENESS = 0.4
_MIN_SPAN = 4  # The band's highest frequency over its lowest
_COARSE = 1 / 3


def _model(pair: Pair) -> VarModel:
    assert pair.model is not None
    return pair.model


def _towards(pair: Pair, step: float) -> Pathway:
    return _model(pair).pathways[int(step < 0)]


def chosen_side(pair: Pair) -> int:
    """Return 1 or -1, for the stronger direction that the search allows."""
    (low, high), wanted = pair.search.limits(pair.grid), pair.search.polarity

    def rank(side: int) -> tuple[bool, bool, float]:
        pathway = _towards(pair, side)
        inside = low <= pathway.lag * pair.grid.oversample <= high
        fits = (inside or pair.search.steps is None) and (
            wanted in (None, np.sign(pathway.height))
        )
        return max(side * low, side * high) > 0, fits, abs(pathway.height)

    return max((1, -1), key=rank)


def one_way(pair: Pair) -> Search:
    """Keep the search in that direction, as the other one is no rival of it."""
    low, high = pair.search.limits(pair.grid)
    steps = (max(low, 0), high) if chosen_side(pair) > 0 else (low, min(high, 0))
    return replace(pair.search, steps=steps)


def _lateness(pair: Pair, pathway: Pathway) -> float:
    """Return, in samples, by how much the tap can follow the conduction delay.

    A filter's delay shows in how its gain falls. What it falls beyond the band, or
    under the noise, is not seen, and passes for conduction.
    """
    half_period = pair.grid.n_fft / 2 / pathway.top_bin
    return max(_model(pair).tap_spacing, _NOISE_LATENESS * half_period)


def resolution(pair: Pair, side: float | None = None) -> float:
    """Return, in lag steps, the shortest delay that is told from zero."""
    lateness = _lateness(pair, _towards(pair, side or chosen_side(pair)))
    return max(MIN_TAP_LAG * _model(pair).tap_spacing, lateness) * pair.grid.oversample


def widened(interval: np.ndarray, pair: Pair, step: float, rate: float) -> np.ndarray:
    """Add to the interval of a delay, in seconds, what no resample shows."""
    side = -1 if step < 0 else 1
    pathway = _towards(pair, side)
    # A gain that is off by a factor of e below the band's edge f turns the phase by
    # 2f/(πF) at a frequency F.
    first_bin = _model(pair).passed.argmax()
    unseen = pair.grid.n_fft * first_bin / (np.pi * pathway.rms_bin) ** 2
    shorter = _lateness(pair, pathway) + unseen + max(-pathway.tilt, 0)
    longer = unseen + max(pathway.tilt, 0)
    margins = np.array([-shorter, longer]) * pair.grid.oversample / rate
    # A conduction delay is not negative: that would be the other direction's.
    return np.sort(side * np.maximum(np.sort(side * interval) + margins, 0)) + 0.0


def _is_mixed(pair: Pair, side: float) -> bool:
    """Tell whether the innovations correlate, or the best tap lies at lag zero."""
    model = _model(pair)
    allowed = max(_MAX_CORRELATION, 3 / np.sqrt(model.n_samples))
    at_once = abs(_towards(pair, side).lag) < model.tap_spacing / 2
    return at_once or abs(model.correlation) > allowed


def _misfits(pair: Pair, side: float) -> bool:
    """Tell whether other taps, or a plain copy at another lag, have a claim."""
    pathway = _towards(pair, side)
    return pathway.unexplained > _MAX_UNEXPLAINED * pathway.lead or (
        pathway.over_copy < _CLEARLY
        and abs(pathway.as_copy) > _lateness(pair, pathway) / 2
    )


def _is_echo(pair: Pair, side: float) -> bool:
    """Tell whether the misfit of the stronger direction could have made this one.

    Where the seed is noisy, the target tells of its past, and so seems to drive it.
    """
    own, other = _towards(pair, side), _towards(pair, -side)
    return own.height**2 < min(other.height**2, other.unexplained)


def _is_narrow(pair: Pair, side: float) -> bool:
    """Tell whether so little of the target's gain is seen that a lobe could slip."""
    first, last = np.flatnonzero(_model(pair).passed)[[0, -1]]
    return bool(last < _MIN_SPAN * first)


def _holds(pair: Pair, side: float) -> bool:
    return not any(test(pair, side) for test in (_is_narrow, _is_mixed, _misfits))


def stands_out(trace: Curves, pair: Pair, step: int) -> bool:
    """Tell whether the curve at a lag is clear of the noise, and of the other way."""
    assert pair.evidence is not None
    [values] = trace.at(np.array([step]))
    errors = standard_errors(_TAIL, pair.evidence.n_blocks)
    return abs(values[0]) > errors * values.std() and not _is_echo(pair, step)


def find_pathways(trace: Curves, pair: Pair) -> list[Lobe]:
    """List the highest lobe of each direction, if it passes every check."""
    return [lobe for side in (-1, 1) if (lobe := _pathway(trace, pair, side))]


def _pathway(trace: Curves, pair: Pair, side: int) -> Lobe | None:
    grid = pair.grid
    curves = trace.at(side * np.arange(grid.max_step + 1))
    tops = np.abs(curves).argmax(axis=0)
    top, signs = int(tops[0]), np.sign(curves[:, 0])
    others = np.r_[-1, np.flatnonzero(signs != signs[top]), len(signs)]
    first, last = others[others < top].max() + 1, others[others > top].min() - 1
    if not (
        resolution(pair, side) < top < grid.max_step
        and not lies_beyond(pair, side)
        and _holds(pair, side)
        and stands_out(trace, pair, side * top)
        and np.mean((first <= tops) & (tops <= last)) >= _AGREED
    ):
        return None
    low, high = sorted([side * int(first), side * int(last)])
    height = float(abs(curves[top, 0]))
    return Lobe(side * top, low, high, int(signs[top]), side * top, height)


def lies_beyond(pair: Pair, side: float) -> bool:
    """Tell whether a direction's best tap is further out than the lags reach."""
    return abs(_towards(pair, side).lag) * pair.grid.oversample > pair.grid.max_step


def examine(reading: "Reading", pair: Pair) -> dict[str, Any]:
    """Return the findings of the estimate and the resamples that are judged."""
    location, evidence, grid = reading.maxima, pair.evidence, pair.grid
    assert evidence is not None
    steps, side = location.steps[: 1 + N_JUDGED], chosen_side(pair)
    estimate, shortest = steps[0], resolution(pair)
    [interval] = percentile_interval(steps[np.newaxis, 1:], _LEVEL, evidence.n_blocks)
    reach = max(pair.half_period / 2, shortest / 2, 1)
    one_lobe = bool(np.all(np.abs(interval - estimate) <= reach))
    listed = any(lobe.step == estimate for lobe in reading.lobes or [])
    unresolved, holds = abs(estimate) <= shortest, _holds(pair, side)
    period, (low, high) = pair.period * grid.oversample, pair.search.limits(grid)
    repeats = estimate - period >= low or estimate + period <= high
    tap_is_short = abs(_towards(pair, side).lag) * grid.oversample <= shortest + 1
    return {
        "has_lag": evidence.has_lag and (pair.search.is_free or reading.stands_out),
        "short": unresolved
        and tap_is_short
        and holds
        and one_lobe
        and reading.stands_out,
        "settled": listed and holds and one_lobe and not (unresolved or repeats),
        "one_sided": reading.stands_out,
        "one_lobe": one_lobe,
        "real_lobe": listed and holds,
        "unresolved": unresolved and holds,
        "at_edge": reading.beyond or not (location.is_peak[0] or unresolved),
    }


def _where(case: "Case", test: Callable[[Pair, float], bool]) -> np.ndarray:
    """Apply a test to the direction of each estimate that a user might report."""
    raised = np.zeros_like(case.believed)
    if METHODS[case.method].directed:
        for row, pair in zip(case.survey.rows, case.survey.task.pairs, strict=True):
            side = case.step(row) or chosen_side(pair)
            raised[row] = case.believed[row] and test(pair, side)
    return raised


def narrow_band(case: "Case") -> np.ndarray:
    """Find pairs of which the band, or their filters, leave under two octaves."""
    return _where(case, _is_narrow)


def mixing(case: "Case") -> np.ndarray:
    """Find pairs that share something at lag zero."""
    return _where(case, _is_mixed) & ~narrow_band(case)


def misfit(case: "Case") -> np.ndarray:
    """Find directions that one tap does not describe, unless another flag tells why."""
    return _where(case, _misfits) & ~(narrow_band(case) | mixing(case))


def coarse(case: "Case") -> np.ndarray:
    """Find delays of which a good part may be the target's own."""

    def is_coarse(pair: Pair, step: float) -> bool:
        lateness = _lateness(pair, _towards(pair, step)) * pair.grid.oversample
        return lateness > _COARSE * abs(step)

    return case.estimates.findings.settled & _where(case, is_coarse)
