"""Other lobes that could be the delay, although the resamples agree on the estimate.

The bootstrap shows only the noise. These tests look for errors that every resample
shares, and that can make the wrong lobe of a rhythm the highest.
"""

from typing import Any

import numpy as np

from .._estimators.pairs import Pair
from .._inference.intervals import LEVEL, standard_errors
from .._inference.matching import TIED_HEIGHT
from .._inference.reading import Reading
from .._inference.stacked import StackedReadings


def is_near_tie(stacked: StackedReadings, weighted: bool) -> np.ndarray:
    """Tell whether a lobe beside the estimate's is almost as high.

    Returns bool, of shape (n_pairs,). The next two lobes on each side count. Unless a
    method is ``weighted`` by the evidence, leakage counts in full and favours the lobe
    nearer to zero, so a lobe further out may have lost twice as much.
    """
    lobes, lag_zero = stacked.lobes, stacked.pairs[0].grid.max_step
    half_period = np.array([pair.half_period for pair in stacked.pairs])
    estimate = stacked.steps[lobes.row, 0]
    ties = np.zeros(len(stacked.pairs), dtype=bool)
    gaps = np.abs(lobes.step - estimate)
    for at in np.flatnonzero((gaps > 0) & (gaps < 3 * half_period[lobes.row])):
        curve = stacked.readings[lobes.row[at]].maxima.curve
        own = abs(curve[lag_zero + estimate[at]])
        other = abs(curve[lag_zero + lobes.step[at]])
        is_further = not weighted and abs(lobes.step[at]) > abs(estimate[at])
        ties[lobes.row[at]] |= other > TIED_HEIGHT ** (1 + is_further) * own
    return ties


def has_other_top(stacked: StackedReadings) -> np.ndarray:
    """Tell whether the curve of ``adaptive`` is highest on another lobe.

    Returns bool, of shape (n_pairs,). A method that does not weigh frequencies by
    their evidence counts a bin of leakage as much as one of signal.
    """
    half_period = np.array([pair.half_period for pair in stacked.pairs])
    # A polarity can rightly pick the lobe next to the highest.
    allowed = np.maximum(half_period * (0.5 + (stacked.polarity != 0)), 1)
    top = [pair.evidence.top for pair in stacked.pairs]
    distance = np.abs(stacked.steps[:, 0])
    periods = [pair.search.period_steps or np.nan for pair in stacked.pairs]
    gaps = np.fmin(np.abs(distance - top), from_mirror(top, distance, periods))
    return gaps > allowed


def from_mirror(steps: Any, distance: Any, period: Any) -> np.ndarray:
    """Return how far steps lie from a lobe's mirror images, which recur each period.

    Those are as high as the lobe, and the real part has already told them from it.
    """
    half = np.divide(period, 2)
    return np.abs((np.add(steps, distance) + half) % period - half)


def could_be_shorter(reading: Reading, pair: Pair) -> bool:
    """Tell whether the signs of Im S fit half the delay, or less, as well.

    A delay τ gives Im S ∝ -sin(ωτ), which changes sign where a whole number of half
    periods fits into τ. One such change leaves that number open, and the shape of the
    spectrum then picks a lobe. So τ has to beat each shorter lag in those bins alone
    where the two predict opposite signs:

        Σ w z / √Σ w²,    with w = g sin(ωτ),

    must be significant over these bins.
    """
    from .._inference.lobe_kernels import evidence_against_shorter

    evidence, reach = pair.evidence, pair.half_period / 2
    distance = abs(reading.estimate)
    curve = reading.maxima.curve.astype(np.float32, copy=False)
    if period := pair.search.period_steps:
        gaps = from_mirror(np.abs(pair.grid.steps), distance, period)
        curve = curve * (gaps > 3 * reach)  # With the lobes beside each
    against = evidence_against_shorter(
        curve,
        evidence.by_component,
        evidence.weights.g,
        evidence.weights.first_bin,
        pair.grid.steps_per_cycle,
        distance,
        pair.search.distances(pair.grid).start,
        min((distance + reach) / 2, distance - reach),
    )
    return against < standard_errors((1 - LEVEL) / 2, np.inf) * evidence.bins_alike**0.5
