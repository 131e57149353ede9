"""The warnings of one call, each given once for all pairs, methods and bands."""

import numpy as np

from .._checks import listing
from .._messages import warn
from .._spectra.fourier import Spectra
from .flags import DOUBTS, SCREENS, Check, Flags, Screening


def warn_of_channels(spectra: Spectra, screening: Screening) -> None:
    """Warn of bad channels that the user named, and of damaged ones."""
    notes: dict[bool, list[str]] = {False: [], True: []}
    for check in SCREENS:
        if (found := screening.found[check.name]).any():
            concerned = _listing(check, spectra, found, 30)
            notes[check.damaging].append(f"{check.name}: {concerned} ({check.advice}).")
    if notes[False]:
        warn(f"Some channels are used only as you named them. {' '.join(notes[False])}")
    if notes[True]:
        warn(f"Some channels are damaged; their pairs are NaN. {' '.join(notes[True])}")


def warn_of_doubts(spectra: Spectra, flags_by_result: list[Flags]) -> None:
    """Warn of results that could mislead."""
    notes = []
    for check in DOUBTS:
        found = np.any([flags[check.name] for flags in flags_by_result], axis=0)
        if check.warns and found.any():
            concerned = _listing(check, spectra, found, 3)
            notes.append(f"[{check.name}] For {concerned}, {check.advice}.")
    if notes:
        warn(f"Some results could mislead; see their flags. {' '.join(notes)}")


def _listing(check: Check, spectra: Spectra, found: np.ndarray, limit: int) -> str:
    names = np.array(spectra.names, dtype=object)
    if check.of_channels:
        return listing(names[found], limit)
    return listing((" -> ".join(pair) for pair in names[spectra.pairs[found]]), limit)
