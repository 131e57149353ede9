"""Titles that lead with the verdicts of the pairs that a figure draws."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from .._results.chance import chance_note
from .._results.wording import (
    counted,
    method_and_band,
    search_of,
    upper_bound,
    wording_of,
)
from .masks import WORDS, Masked

NOT_ROBUST = "Not robust to volume conduction"


def tally(words: Iterable[str], among: Iterable[str] = ()) -> str:
    """Count each verdict, and say of how many where ``among`` has more."""
    counts, totals = Counter(words), Counter(among)
    return ", ".join(
        f"{counts[word]:,}{f' of {totals[word]:,}' * (totals[word] > counts[word])} "
        + word
        for word in WORDS
        if counts[word]
    )


def verdict_line(
    masked: Masked, rows: np.ndarray, among: np.ndarray | None = None
) -> str:
    """Count the verdicts of the drawn rows, out of some rows or else of all."""
    words = masked.words if among is None else masked.words[among]
    pairs = counted(len(words), "channel" if masked.from_stimulus else "pair")
    if not len(rows):
        return f"Nothing to draw of {pairs}"
    share = f"{len(rows):,} of " * (len(rows) < len(words))
    return f"{tally(masked.words[rows], words)} ({share}{pairs})"


def settings_line(masked: Masked) -> str:
    """Name the method, its band and the number of segments."""
    attrs = masked.delays.xarray.attrs
    segments = counted(masked.delays.n_epochs_used, wording_of(attrs).unit)
    return ", ".join([method_and_band(attrs), *search_of(attrs), segments])


def cautions(masked: Masked) -> list[str]:
    """List what no figure may leave unsaid."""
    chance = chance_note(masked.delays.xarray, brief=True)
    return list(
        filter(None, [masked.caution, chance, NOT_ROBUST * (not masked.robust)])
    )


def title(masked: Masked, rows: np.ndarray, among: np.ndarray | None = None) -> str:
    """Give the verdicts, the settings and any caution, a line each."""
    first = verdict_line(masked, rows, among)
    if not len(rows) and masked.findings_only:
        words = masked.words if among is None else masked.words[among]
        if not masked.accepted[slice(None) if among is None else among].any():
            first = f"{no_finding(masked)} among {len(words):,}"
    return "\n".join([first, settings_line(masked), *cautions(masked)])


def no_finding(masked: Masked) -> str:
    """Say that nothing passes the mask."""
    if masked.accepted_label in ("Reliable", "Confident"):
        return f"No {masked.accepted_label.lower()} pair"
    return f"No pair passes ({masked.accepted_label})"


def left_out(masked: Masked, rows: np.ndarray, among: np.ndarray | None = None) -> str:
    """Count the verdicts of the rows that are not drawn."""
    rest = np.setdiff1d(np.arange(len(masked.words)) if among is None else among, rows)
    return f"Not drawn: {tally(masked.words[rest])}." * bool(len(rest))


def short_label(masked: Masked, rows: np.ndarray) -> str:
    """Word the legend's key for too short delays, with a bound that holds for all."""
    bounds = masked.delays.resolution[rows[masked.short[rows]]]
    return f"Too short ({upper_bound(bounds.max())})" if len(bounds) else ""
