"""What a curve and its resamples say of a delay: the facts behind its verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.methods import Method
from .._estimators.task import Pair
from . import pathways
from .batch import Batch
from .intervals import expanded_tail, percentile_interval, standard_errors
from .reading import Reading

# Of the intervals and shares in a verdict, whatever level the user's interval has.
LEVEL = 0.95
# So that rounding does not fail a value that is exactly on its limit.
_ABOVE = 1 + 1e-6
# A few percent of height are lost in every resample by a lobe that falls between two
# lags, lies further out, or has the band's edges leak against it.
_TIED_HEIGHT = 0.93


@dataclass(frozen=True)
class Findings:
    """Booleans of one estimate, or arrays of them. The first three make the verdict."""

    has_lag: Any  # Noise is ruled out: anywhere, or in the range that was asked for
    short: Any  # The estimate and its resamples are too short to resolve
    settled: Any  # It is resolved, and no other lobe or direction has a claim
    one_sided: Any = False  # The resamples agree on the sign
    one_lobe: Any = False  # They stay within a quarter period of the estimate
    real_lobe: Any = False  # It is a lobe of the signal, and no mirror image
    unresolved: Any = False  # It is no longer than the resolution
    at_edge: Any = False  # It is no true peak, or a higher one was not searched
    faded: Any = False  # A higher one lies further out than the segments can show
    mirrored: Any = False  # The data put it on the other side than the search did

    def table(self) -> np.ndarray:
        """Return (estimates, fields), of which each row makes one's findings again."""
        return np.column_stack(np.broadcast_arrays(*vars(self).values()))


def resolution_of(pair: Pair, method: Method) -> float:
    """Return, in lag steps, the shortest delay whose peak is clear of its mirror's."""
    if method.directed:
        return pathways.resolution(pair)
    assert pair.evidence is not None
    samples = max(pair.evidence.half_period, method.envelope * pair.evidence.hump_width)
    return samples * pair.grid.oversample


def examine(batch: Batch, method: Method) -> Findings:
    """Examine each pair's estimate, and its resamples that are judged."""
    readings, pairs, evidences = batch.readings, batch.pairs, batch.evidences
    if method.directed:
        found = list(map(pathways.examine, readings, pairs))
        return Findings(**{k: np.array([each[k] for each in found]) for k in found[0]})
    grid, steps, count = pairs[0].grid, batch.steps, batch.steps.shape[1]
    estimate, distance = steps[:, 0], np.abs(steps[:, 0])
    low, high = percentile_interval(steps[:, 1:], LEVEL, batch.n_blocks).T
    _, farthest = percentile_interval(np.abs(steps[:, 1:]), LEVEL, batch.n_blocks).T
    resolution = np.array([resolution_of(pair, method) for pair in pairs]) * _ABOVE
    # Further away than this, the next lobe is the nearer one.
    reach = np.maximum(resolution / 2, 1)
    one_lobe = (estimate - reach <= low) & (high <= estimate + reach)

    is_peak = np.array([each.maxima.is_peak[:count] for each in readings])
    is_real = np.array([each.maxima.is_real[:count] for each in readings])
    is_lobe = np.array(list(map(_is_lobe, readings, pairs)))
    sound = is_peak & is_real
    allowed = 2 * expanded_tail((1 - LEVEL) / 2, batch.n_blocks)
    real_lobe = is_lobe & sound[:, 0] & ((~sound).sum(axis=1) <= allowed * count)

    free = np.array([pair.search.is_free for pair in pairs])
    hump = np.argmax([each.envelope for each in evidences], axis=1) * grid.oversample
    unresolved = distance <= resolution
    settled = real_lobe & one_lobe & ~unresolved
    return Findings(
        has_lag=[each.has_lag for each in evidences]
        & (free | [each.stands_out for each in readings]),
        short=unresolved
        & (farthest <= np.maximum(resolution, distance + reach))
        & np.where(free, hump <= resolution, is_lobe),
        settled=settled & ~_has_rival(batch, method, settled),
        one_sided=(low > 0) | (high < 0),
        one_lobe=one_lobe,
        real_lobe=real_lobe,
        unresolved=unresolved,
        at_edge=[each.beyond for each in readings]
        | ~is_peak[:, 0]
        | (grid.max_step - distance < grid.oversample),
        faded=[each.faded_lag for each in evidences]
        & (distance <= grid.steps_per_cycle / 4)
        & np.isnan([pair.period for pair in pairs]),
        mirrored=2 * is_real.sum(axis=1) < count,
    )


def _is_lobe(reading: Reading, pair: Pair) -> bool:
    assert pair.evidence is not None
    estimate = int(reading.maxima.steps[0])
    if reading.lobes is None:
        return bool(pair.evidence.support(estimate / pair.grid.oversample) >= 0.5)
    on_curve = abs(estimate) if reading.mirrors_itself else estimate
    return on_curve in [lobe.step for lobe in reading.lobes]


def _has_rival(batch: Batch, method: Method, asked: np.ndarray) -> np.ndarray:
    """Tell, of some pairs, whether a lobe has a claim that no resampling would show."""
    estimate, pairs = batch.steps[:, 0], batch.pairs
    half_period = np.array([pair.half_period for pair in pairs])
    rival = batch.repeats | _is_near_tie(batch, half_period)
    if not method.adaptive:
        # The others give a bin of leakage as much say as one of signal. A polarity can
        # pick the lobe next to the highest.
        allowed = np.maximum(half_period * (0.5 + (batch.polarity != 0)), 1)
        top = [each.top for each in batch.evidences]
        rival |= np.abs(np.abs(estimate) - top) > allowed
    if not method.envelope:
        for row in np.flatnonzero(asked & ~rival).tolist():
            rival[row] = _could_be_shorter(batch.readings[row], pairs[row])
    return rival


def _could_be_shorter(reading: Reading, pair: Pair) -> bool:
    """Tell whether the signs of Im S fit half the delay, or less, as well.

    Im S changes sign where a whole number of half periods fits into the delay. One such
    change leaves that number open, and the shape of the spectrum, which all resamples
    share, then picks a lobe. So only the bins in which the signs differ may decide.
    """
    from .lobe_kernels import evidence_against_shorter

    evidence, reach = pair.evidence, pair.half_period / 2
    assert evidence is not None
    distance = abs(int(reading.maxima.steps[0]))
    against = evidence_against_shorter(
        reading.maxima.curve.astype(np.float32, copy=False),
        evidence.by_component,
        evidence.weights.g,
        evidence.weights.first_bin,
        pair.grid.steps_per_cycle,
        distance,
        pair.search.distances(pair.grid).start,
        min((distance + reach) / 2, distance - reach),
    )
    return against < standard_errors((1 - LEVEL) / 2, np.inf) * evidence.bins_alike**0.5


def _is_near_tie(batch: Batch, half_period: np.ndarray) -> np.ndarray:
    """Tell whether a lobe beside the estimate's is all but as high."""
    lobes, middle = batch.lobes, batch.pairs[0].grid.max_step
    estimate, ties = batch.steps[lobes.row, 0], np.zeros(len(half_period), dtype=bool)
    gaps = np.abs(lobes.step - estimate)
    for at in np.flatnonzero((gaps > 0) & (gaps < 3 * half_period[lobes.row])):
        curve = batch.readings[lobes.row[at]].maxima.curve
        own, other = (
            abs(curve[middle + estimate[at]]),
            abs(curve[middle + lobes.step[at]]),
        )
        ties[lobes.row[at]] |= other > _TIED_HEIGHT * own
    return ties
