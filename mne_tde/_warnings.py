"""The warnings of one call, each given once for all pairs, methods and bands."""

import mne
import numpy as np

from ._checks import listing
from ._statistics.flags import CAUTIONS

_DAMAGE = {"flat": "flat", "non_finite": "NaN or infinite values"}


def _warn(message: str) -> None:
    mne.utils.warn(message, module="mne_tde", ignore_namespaces=("mne", "mne_tde"))


def _pair_listing(names: list[str], pairs: np.ndarray, limit: int) -> str:
    return listing(
        (f"{names[seed]} -> {names[target]}" for seed, target in pairs), limit
    )


def warn_of_bads(bads: list[str]) -> None:
    """Warn of bad channels that the user named."""
    if bads:
        _warn(
            f"Using {listing(bads)} as asked, although marked in info['bads']. If the "
            "data is good, remove the mark; otherwise leave out those pairs."
        )


def warn_of_damage(names: list[str], damage: np.ndarray, copies: np.ndarray) -> None:
    """Warn of broken channels, and of pairs that are scaled copies."""
    causes = [
        f"{wording}: {listing((names[i] for i in np.flatnonzero(damage == flag)), 30)}"
        for flag, wording in _DAMAGE.items()
        if flag in damage
    ]
    if len(copies):
        causes.append(
            f"scaled copies, as if bridged: {_pair_listing(names, copies, 30)}"
        )
    if causes:
        _warn(
            f"Some channels are damaged ({'; '.join(causes)}). Their pairs are NaN and "
            "not confident. Repair the channels, annotate the broken spans as BAD, or "
            "leave the channels out."
        )


def warn_of_cautions(
    names: list[str], pairs: np.ndarray, flags_by_result: list[dict[str, np.ndarray]]
) -> None:
    """Warn of results that could mislead."""
    notes = []
    for flag, advice in CAUTIONS.items():
        raised = np.any([flags[flag] for flags in flags_by_result], axis=0)
        if raised.any():
            notes.append(
                f"[{flag}] For {_pair_listing(names, pairs[raised], 3)}, {advice}."
            )
    if notes:
        _warn(f"Some results could mislead; see their flags. {' '.join(notes)}")
