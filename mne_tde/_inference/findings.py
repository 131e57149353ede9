"""The facts about a delay that its method reports, and that the checks look at."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Findings:
    """What the curves and their resamples show, as booleans of shape (n_pairs,).

    A method leaves out those that it does not look for, which are then false.
    """

    lag_anywhere: Any  # Noise is ruled out, over all lags.
    has_lag: Any  # It is also ruled out within the search.
    unresolved: Any  # The estimate is no longer than the resolution.
    short: Any  # Nor are its resamples, or the evidence as a whole.
    is_lobe: Any  # The estimate is a lobe that stands out from the noise.
    real_lobe: Any  # And in nearly all resamples it is a true top, and no mirror image.
    one_sided: Any  # The resamples agree on the direction.
    one_lobe: Any  # They stay within a quarter period of the estimate.
    repeats: Any  # The signal is periodic, and the search holds another cycle.
    at_edge: Any  # The estimate is no true top, or a higher one was not searched.
    faded: Any = False  # A higher lobe lies further out than the segments can show.
    mirrored: Any = False  # Most resamples put it on the other side of zero.
    leaves_range: Any = False  # Resamples lack a top more often than they are mirrored.
    # Errors that all resamples would share:
    near_tie: Any = False  # A neighbouring lobe is almost as high.
    other_top: Any = False  # With frequencies weighted by evidence, another is highest.
    shorter_fits: Any = False  # Half the delay, or less, fits the data as well.
    # Of a model that assumes unmixed channels:
    narrow_band: Any = False  # The band is too narrow to fit it.
    mixing: Any = False  # The channels share a signal at lag zero.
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
