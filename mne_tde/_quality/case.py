"""What a check may look at."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._bands import Band
from .._options import Options
from .._spectra.fourier import Spectra
from .._spectra.grid import Grid
from .._statistics.summary import Estimates
from .._statistics.survey import Survey


@dataclass(frozen=True)
class Case:
    """One method's estimates in one band, and what they were made from."""

    survey: Survey
    options: Options
    method: str
    estimates: Estimates
    locked: bool  # Whether the segments are whole trials, and not cut by duration

    @property
    def spectra(self) -> Spectra:
        """The spectra that were surveyed."""
        return self.survey.spectra

    @property
    def band(self) -> Band:
        """The band that was asked for."""
        return self.survey.band

    @cached_property
    def believed(self) -> np.ndarray:
        """The pairs that a user might report, which alone get a second look."""
        estimates = self.estimates
        # What a range has not earned is not confident, and a flag may tell why.
        searched = estimates.findings.has_lag & (not self.band.search.is_free)
        return estimates.confident | (estimates.pvalue_corrected <= 0.05) | searched

    def grid(self, row: int | np.integer) -> Grid:
        """Return the grid that a pair was estimated on."""
        grid = self.band.grid
        if not any(self.band.auto):
            return grid
        first, last = self.estimates.band[row] * grid.n_fft / self.spectra.sfreq
        return replace(grid, first_bin=round(first), last_bin=round(last))

    def step(self, row: int | np.integer) -> int:
        """Return a pair's delay in lag steps."""
        rate = self.spectra.sfreq * self.band.grid.oversample
        return round(self.estimates.delay[row] * rate)
