"""What a check may look at."""

from dataclasses import dataclass

import numpy as np

from .._bands import Band
from .._options import Options
from .._spectra.fourier import Spectra
from .._statistics.summary import Estimates


@dataclass(frozen=True)
class Case:
    """One method's estimates in one band, and what they were made from."""

    spectra: Spectra
    band: Band
    options: Options
    method: str
    estimates: Estimates

    @property
    def believed(self) -> np.ndarray:
        """The pairs that a user might report, which alone get a second look."""
        return self.estimates.confident | (self.estimates.pvalue_corrected <= 0.05)
