"""Which channels of a group are fit to stay in it."""

import numpy as np

from .._messages import warn
from .._spectra.fourier import Transformed
from .damage import is_flat, is_non_finite


def fit_members(
    group: str, names: list[str], channels: list[Transformed], bads: list[str]
) -> np.ndarray:
    """Return the places of the channels that stay, and warn of the others.

    If none is fit, one stays, and gives the group's pairs its flag.
    """
    faults = {}
    for name, channel in zip(names, channels, strict=True):
        if is_non_finite(channel.spectra):
            faults[name] = "not finite"
        elif is_flat(channel.spectra):
            faults[name] = "flat"
        elif name in bads:
            faults[name] = "marked bad"
    kept = np.flatnonzero([name not in faults for name in names])
    if faults and len(kept):
        listed = ", ".join(f"{name!r} ({fault})" for name, fault in faults.items())
        warn(f"The group {group!r} goes without {listed}, and keeps {len(kept)}.")
    return kept if len(kept) else np.array([0])
