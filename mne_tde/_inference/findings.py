"""The facts about a delay that its method reports, and that the checks look at."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Findings:
    """What the curves and their resamples show, as booleans of shape (n_pairs,).

    A method leaves out those that it does not look for, which are then false. In
    brackets are the checks that read each one.
    """

    has_lag: Any  # Noise is ruled out, over all lags. [no_lag]
    lag_in_search: Any  # It is also ruled out within the search. [no_lag_in_search]
    # The estimate is no longer than the resolution. [unresolved, near_resolution]
    unresolved: Any
    short: Any  # Nor are its resamples, or the evidence as a whole. [too_short]
    is_lobe: Any  # The estimate is a lobe that stands out from the noise. [weak_lobe]
    # And in nearly all resamples, it is neither an end of the search nor a mirror
    # image. [unsure_direction, leaves_range]
    true_top: Any
    one_sided: Any  # The resamples agree on the direction. [unsure_direction]
    one_lobe: Any  # They stay within a quarter period of the estimate. [rival_lobe]
    periodic: Any  # The search holds another cycle of a periodic signal. [periodic]
    at_edge: Any  # The estimate is no top, or a higher one was not searched. [edge]
    faded: Any = False  # A higher lobe lies further out than the segments show. [edge]
    # Most resamples put the estimate on the other side of zero. [direction]
    mirrored: Any = False
    # Resamples lie at an end of the search more often than they are mirrored. Without a
    # true top, this decides between [unsure_direction] and [leaves_range].
    lacks_top: Any = False

    # Errors that all resamples would share
    near_tie: Any = False  # A neighbouring lobe is almost as high. [near_tie]
    other_top: Any = False  # Weighted by evidence, another is highest. [unweighted]
    shorter_fits: Any = False  # Half the delay, or less, fits as well. [shorter_delay]

    # Of a model that assumes unmixed channels. Each has a check of its own name.
    narrow_band: Any = False  # The band is too narrow to fit it.
    mixing: Any = False  # The channels share a signal at lag zero.
    smoothed: Any = False  # It takes a smoothing for the target's own delay.
    misfit: Any = False  # It does not describe the pair.
    coarse: Any = False  # Much of the delay may be the target's own.

    def table(self) -> np.ndarray:
        """Return (n_pairs, n_fields); ``Findings(*table.T)`` reverses this."""
        return np.column_stack(np.broadcast_arrays(*vars(self).values()))

    def is_candidate(self, named: Any) -> np.ndarray:
        """Tell which delays of pairs with a lag a user might report.

        Those are the ones with a clear direction. If the user ``named`` a lobe with
        ``polarity`` or ``lag_range``, it is all of them.
        """
        return self.one_sided | named
