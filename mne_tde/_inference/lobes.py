"""The lobes of a curve that stand out from the noise, and the paths that they form."""

from typing import Any, NamedTuple

import numpy as np

from .._estimators.curves import Curves
from .._estimators.pairs import Pair
from .intervals import standard_errors

# Hundreds of lags are tried. With few blocks, Student's t asks for more at this tail.
_MIN_ERRORS, _TAIL = 4.0, 5e-4


class Lobe(NamedTuple):
    """A peak or trough. On a curve that mirrors itself, its steps are distances."""

    step: int
    first: int  # The steps down to the valleys on either side
    last: int
    sign: int
    summit: int  # The step of the highest lobe of its path
    height: float

    def holds(self, steps: Any) -> Any:
        """Tell which steps are on the lobe."""
        return (self.first <= steps) & (steps <= self.last)


def stands_out(trace: Curves, pair: Pair, step: int) -> bool:
    """Tell whether the first weighting's curve is large against the others' spread."""
    from .lobe_kernels import is_clear

    return is_clear(*trace.arrays, step, _floor(trace), _errors(pair))


def _errors(pair: Pair) -> float:
    return max(_MIN_ERRORS, standard_errors(_TAIL, pair.evidence.n_blocks))


def _floor(trace: Curves) -> float:
    """Return the level that noise gives a curve of sizes; a signed one has none."""
    return float(np.median(trace.parts[0][:, 0])) if trace.odd is None else 0.0


def find_lobes(trace: Curves, pair: Pair) -> list[Lobe]:
    """List the lobes of the first weighting, in the order of their steps."""
    from .lobe_kernels import lobes_of

    places, heights = lobes_of(
        *trace.arrays,
        0 if trace.side else -pair.grid.max_step,
        _floor(trace),
        _errors(pair),
        pair.half_period,
        pair.evidence.envelope,
        pair.grid.oversample,
    )
    return list(map(Lobe, *places.tolist(), heights.tolist()))


def follow_lobes(lobes: list[Lobe], trace: Curves, estimate: int) -> list[np.ndarray]:
    """Return, for each lobe, the signed step at which it peaks in each weighting."""
    from .lobe_kernels import top_between

    even, odd = trace.arrays
    own, sides = {lobe.summit for lobe in lobes if lobe.holds(abs(estimate))}, {}
    for summit in {lobe.summit for lobe in lobes}:
        if trace.side is None:
            sides[summit] = np.ones(even.shape[1], dtype=np.float32)
        else:
            rule = trace.side if summit in own else trace.local_side or trace.side
            sides[summit] = rule(np.full(even.shape[1], summit))
    return [
        top_between(even, odd, lobe.first, lobe.last, lobe.sign, sides[lobe.summit])
        for lobe in lobes
    ]


def side_agrees(
    lobes: list[Lobe], trace: Curves, estimate: int, pair: Pair
) -> np.ndarray | bool:
    """Tell in which weightings the top of the estimate's path is on the same side.

    A rhythm's lobes can each point another way, so to pick one by a range must not
    settle the direction; those that are too short have none. And a rule that gives one
    side for all lags may give that of another path.
    """
    local = trace.local_side
    if local is not None and not _has_other_hump(pair, estimate):
        local = None
    if trace.side is None or (local is None and pair.search.is_free):
        return True
    if not (own := [lobe for lobe in lobes if lobe.holds(abs(estimate))]):
        return True
    path = [lobe for lobe in lobes if lobe.summit == own[0].summit]
    steps = np.concatenate(
        [
            np.arange(lobe.first, lobe.last + 1)
            for lobe in path
            if lobe is own[0] or lobe.step > pair.half_period
        ]
    )
    tops = steps[np.abs(trace.at(steps)).argmax(axis=0)]
    return (local or trace.side)(tops) * estimate >= 0


def _has_other_hump(pair: Pair, estimate: int) -> bool:
    from .lobe_kernels import PATH_HEIGHT

    high = np.flatnonzero(pair.evidence.envelope >= PATH_HEIGHT)
    distances = np.abs(high - abs(estimate) / pair.grid.oversample)
    return bool((distances > pair.evidence.hump_width).any())
