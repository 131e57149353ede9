"""Hum and stimulators that pass for a lagged interaction."""

import numpy as np

from .._input.fourier import Lines, inverse_root, lagged_terms
from .._input.grid import Grid
from .._input.lines import FASTEST_RESPONSE
from .diagnostics import Case

_CLEAR_Z = 3.5


def mains(case: Case) -> np.ndarray:
    """Find pairs whose only lag is that of fast lines, be they removed or not."""
    spectra, rows = case.spectra, case.survey.rows
    raised = case.estimates.period < 1 / FASTEST_RESPONSE
    had_lines = np.array([bool(lines.removed) for lines in spectra.lines])
    asked = had_lines[spectra.pairs].all(axis=1) & ~case.estimates.findings.has_lag
    for row in rows[asked[rows]]:
        first, second = (spectra.lines[side] for side in spectra.pairs[row])
        raised[row] |= _were_lagged(first, second, case.band.grid)
    return raised


def _were_lagged(first: Lines, second: Lines, grid: Grid) -> bool:
    for row in first.removed.keys() & second.removed.keys():
        if grid.first_bin <= row <= grid.last_bin:
            terms = lagged_terms(first.removed[row], second.removed[row])
            if abs(terms.sum()) * inverse_root(terms @ terms) > _CLEAR_Z:
                return True
    return False
