"""The sentences that the studies add to a methods paragraph."""

from typing import Any

import numpy as np

from .parts import WITH_COMMON_WEIGHTS


def matching_sentences(attrs: dict[str, Any], parts: str) -> str:
    """Say how one lobe was followed through conditions or windows."""
    common = attrs["method"] in WITH_COMMON_WEIGHTS
    weights = f", under frequency weights common to the {parts}" * common
    return (
        f"The curves of the {parts} were aligned by cross-correlation, and the highest "
        "lobe of their sum was followed in each"
        f"{weights}. A delay was reported only if "
        f"{100 * attrs['confidence_level']:g}% of the resamples agreed on the "
        "alignment and the direction, the lobe stood out from the noise and exceeded "
        "half a period of the lagged signal, and no quality check undermined it."
    )


def correction_sentence(tested: np.ndarray) -> str:
    """Name the family of tests, if there is more than one."""
    count = int(tested.sum())
    text = f"P-values were corrected by Holm's method over the {count} pairs tested."
    return text * (count > 1)
