"""What is read from one pair's curves: the delay in each resample, and the lobes."""

from dataclasses import dataclass, field

import numpy as np

from .._estimators.curves import Maxima
from .lobes import Lobe


@dataclass(frozen=True)
class Reading:
    """One pair's delay and lobes, under the estimate and its resamples."""

    maxima: Maxima
    beyond: bool = False  # Whether a lag past the last searched one would be higher
    stands_out: bool = False  # Whether the curve at the estimate is clear of the noise
    lobes: list[Lobe] | None = None  # None if they were not looked for
    # Whether the curve is its own mirror image, so that a lobe's steps have no sign
    mirrors_itself: bool = False
    # For each lobe, the signed step of its top in each resample
    lobe_steps: list[np.ndarray] = field(default_factory=list)

    @property
    def estimate(self) -> int:
        """The delay from all segments, in steps."""
        return int(self.maxima.steps[0])
