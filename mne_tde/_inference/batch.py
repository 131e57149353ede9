"""The readings of many pairs as arrays, to be examined all at once.

No operation on them mixes pairs, so no pair's result depends on another's.
"""

from dataclasses import dataclass

import numpy as np

from .._estimators.resampling import N_JUDGED
from .._estimators.task import Pair
from .reading import Reading


@dataclass(frozen=True)
class Lobes:
    """The lobes that the searches allow: by pair, by path, and then from the highest.

    Each lies on its own side of zero, with signed steps and the sign that it has there.
    """

    row: np.ndarray  # Of its pair
    path: np.ndarray  # Counting on through the pairs, in each from the highest
    step: np.ndarray
    first: np.ndarray
    last: np.ndarray
    sign: np.ndarray
    height: np.ndarray
    tops: np.ndarray  # (lobes, weightings): the step at which it peaks


class Batch:
    """Pairs of one survey, under the estimate and the resamples that are judged."""

    def __init__(self, readings: list[Reading], pairs: list[Pair]) -> None:
        self.readings, self.pairs = readings, pairs
        self.evidences = [pair.evidence for pair in pairs if pair.evidence is not None]
        self.n_blocks = self.evidences[0].n_blocks
        judged = [reading.maxima.steps[: 1 + N_JUDGED] for reading in readings]
        self.steps = np.array(judged, dtype=np.int32)
        self.low, self.high = np.array([p.search.limits(p.grid) for p in pairs]).T
        self.polarity = np.array([pair.search.polarity or 0 for pair in pairs])
        # Whether the search holds another cycle of a periodic signal
        room = np.maximum(self.steps[:, 0] - self.low, self.high - self.steps[:, 0])
        self.repeats = room >= [pair.period * pair.grid.oversample for pair in pairs]
        self.lobes = self._searched_lobes()

    def _searched_lobes(self) -> Lobes:
        listed = [
            (row, reading.mirrors_itself, *lobe)
            for row, reading in enumerate(self.readings)
            for lobe in reading.lobes or []
        ]
        *columns, height = np.reshape(listed, (-1, 8)).T
        row, mirrors, step, first, last, sign, summit = np.array(columns, dtype=int)
        followed = [steps for each in self.readings for steps in each.lobe_steps]
        tops = np.array(followed, dtype=np.int32).reshape(-1, self.steps.shape[1])
        places = row * (2 * self.pairs[0].grid.max_step + 1) + summit
        path, estimate = np.unique(places, return_inverse=True)[1], self.steps[row, 0]

        # The estimate's own path is on the estimate's side.
        holds = (first <= np.abs(estimate)) & (np.abs(estimate) <= last)
        is_own = np.bincount(path, holds)[path] > 0
        side = np.where(mirrors & (np.where(is_own, estimate, tops[:, 0]) < 0), -1, 1)
        step, sign = side * step, side * sign
        first, last = np.where(side < 0, [-last, -first], [first, last])

        allowed = (self.low[row] <= step) & (step <= self.high[row])
        allowed &= self.polarity[row] != -sign
        path_height = np.zeros(len(path))
        np.maximum.at(path_height, path, height * allowed)
        order = np.lexsort([-height, path, -path_height[path], row])
        kept = order[allowed[order]]
        rank = np.cumsum(np.diff(path[kept], prepend=-1) != 0)
        rest = step, first, last, sign, height, tops
        return Lobes(row[kept], rank, *(each[kept] for each in rest))
