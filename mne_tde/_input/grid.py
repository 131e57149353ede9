"""The frequency bins that are used and the lags that are searched."""

from dataclasses import dataclass

import numpy as np

# Above a band, so that the lines that would leak into it are found and removed.
_MARGIN_BINS = 40


@dataclass(frozen=True)
class Grid:
    """The band K of an FFT of length L, and lags in steps of 1/oversample sample."""

    n_fft: int
    first_bin: int
    last_bin: int
    max_step: int
    oversample: int = 1

    @property
    def band(self) -> slice:
        """The bins of K, for indexing."""
        return slice(self.first_bin, self.last_bin + 1)

    @property
    def bins(self) -> np.ndarray:
        """The bins of K."""
        return np.arange(self.first_bin, self.last_bin + 1)

    @property
    def n_bins(self) -> int:
        """The size of K."""
        return self.last_bin - self.first_bin + 1

    @property
    def n_watched(self) -> int:
        """The bins, from 0, up to a margin above the band."""
        return min(self.last_bin + _MARGIN_BINS, self.n_fft // 2) + 1

    @property
    def steps_per_cycle(self) -> int:
        """The lag steps in one cycle of bin 1: ωρ = 2π · bin · step / this."""
        return self.n_fft * self.oversample

    @property
    def steps(self) -> np.ndarray:
        """The searched lags, from the most negative."""
        return np.arange(-self.max_step, self.max_step + 1)
