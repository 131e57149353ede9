"""Every pair's test statistic under the data and its sign flips."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._curves.bispectral import lagged_shares
from .._curves.problem import Problem
from .._curves.statistics import column_batches, flipped, height
from .._curves.weights import Draws
from .tasks import map_pairs, sum_planes
from .workers import Workers


def flip_pairs(
    statistic: str, problem: Problem, draws: Draws, count: int, workers: Workers
) -> np.ndarray:
    """Return (pairs, 1 + count) of the "asb", "adaptive" or "plain" statistic."""
    values = np.empty((len(problem.pairs), 1 + count), dtype=np.float32)
    done = 0
    for weights in draws.flips(count):
        batch = values[:, done : done + weights.n_columns]
        done += weights.n_columns
        problem = replace(problem, weights=weights)
        if statistic != "asb":
            work = partial(flipped, adaptive=statistic == "adaptive")
            batch[:] = map_pairs(work, problem, workers, "test")
            continue
        sums = sum_planes(lagged_shares, problem, draws.n_blocks, workers, "test")
        for position, (_, odd_shares) in sums:
            pair = problem.pairs[position]
            for columns in column_batches(weights.n_columns, pair):
                means = odd_shares @ weights.matrix[:, columns]
                batch[position, columns] = height([means], pair)
    return values
