"""The readings of many pairs as arrays, so that they can be examined all at once.

Array operations on many pairs leave the GIL to the other threads. None of them mixes
rows, so no pair's result depends on another's.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .._estimators.pairs import Pair
from .._estimators.resampling import N_JUDGED
from .reading import Reading

_Pair = TypeVar("_Pair", bound=Pair, covariant=True)


@dataclass(frozen=True)
class SearchedLobes:
    """The lobes that the searches allow: by pair, by path, and then from the highest.

    Each array has a row a lobe. Steps are signed, and a lobe of a curve that is its
    own mirror image is listed once, on the side that the data favour.
    """

    row: np.ndarray  # Of its pair
    path: np.ndarray  # Counts on through the pairs, in each from the highest path
    step: np.ndarray  # Of its top
    first: np.ndarray  # The steps at which it begins and ends
    last: np.ndarray
    sign: np.ndarray
    height: np.ndarray
    tops: np.ndarray  # (n_lobes, 1 + n_resamples): the step of its top in each


class StackedReadings(Generic[_Pair]):
    """Some pairs' delays and lobes, under the estimate and the judged resamples.

    Parameters
    ----------
    readings : list of Reading
        One for each pair.
    pairs : list of Pair
        They have the same lags and the same number of blocks.

    Attributes
    ----------
    steps : array of shape (n_pairs, 1 + n_resamples)
        The delays in steps. The first column is the estimate.
    low, high : array of shape (n_pairs,)
        The first and the last step of each search.
    polarity : array of shape (n_pairs,)
        The sign that each search asks for, or 0.
    periodic : array of shape (n_pairs,)
        Whether the search also holds the estimate's lag one period earlier or later.
    lobes : SearchedLobes
        The lobes of all pairs.
    """

    def __init__(self, readings: list[Reading], pairs: list[_Pair]) -> None:
        self.readings, self.pairs = readings, pairs
        self.n_blocks = pairs[0].evidence.n_blocks
        judged = [reading.maxima.steps[: 1 + N_JUDGED] for reading in readings]
        self.steps = np.array(judged, dtype=np.int32)
        self.low, self.high = np.array([p.search.limits(p.grid) for p in pairs]).T
        self.polarity = np.array([pair.search.polarity or 0 for pair in pairs])
        room = np.maximum(self.steps[:, 0] - self.low, self.high - self.steps[:, 0])
        self.periodic = room >= [pair.period * pair.grid.oversample for pair in pairs]
        self.lobes = self._searched_lobes()

    def _searched_lobes(self) -> SearchedLobes:
        """Put each lobe on its side of zero, drop those not searched, and sort."""
        listed = [
            (row, reading.mirrors_itself, *lobe)
            for row, reading in enumerate(self.readings)
            for lobe in reading.lobes or []
        ]
        *columns, height = np.reshape(listed, (-1, 8)).T
        row, mirrors, step, first, last, sign, summit = np.array(columns, dtype=int)
        followed = [steps for each in self.readings for steps in each.lobe_steps]
        tops = np.array(followed, dtype=np.int32).reshape(-1, self.steps.shape[1])
        # The lobes of one pair that have the same summit form a path.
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
        return SearchedLobes(row[kept], rank, *(each[kept] for each in rest))
