"""What every method is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._spectra.grid import Grid
from .plane import Part
from .weights import Weights

# For each pair in turn: the rows of the band that a piece of work adds to, and its
# values there as (components, rows, weightings).
Contributions: TypeAlias = Iterator[tuple[np.ndarray | slice, np.ndarray]]


@dataclass(frozen=True)
class Problem:
    """Some pairs of channels, under all weightings."""

    channels: list[np.ndarray]  # Each (real/imaginary, bins, segments)
    pairs: np.ndarray  # (pairs, 2), counting in channels
    weights: Weights
    grid: Grid
    variant: int = 1
    part: Part | None = None  # Bispectral methods work on one part at a time.
