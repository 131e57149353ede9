"""Which pairs a figure presents as findings, and which it has room for."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._methods.table import METHODS, method_of
from .._results.delays import DelayConnectivity
from .._results.wording import from_stimulus
from .._utils.checks import (
    check_choice,
    check_integer,
    check_number,
    is_sequence,
    listing,
)

_MASKS = ("confident", "reliable", "pvalue", "pvalue_corrected", None)
_TINY = np.finfo(np.float32).tiny
# The verdicts as figures spell them, and what stands in for one, from best to worst.
WORDS = (
    "reliable",
    "confident",
    "ambiguous",
    "too short",
    "doubtful",
    "not confident",
    "unassessed",
    "no lag",
    "damaged",
)


@dataclass(frozen=True)
class Masked:
    """A result's pairs under one mask, with the words that a figure uses for them."""

    delays: DelayConnectivity
    words: np.ndarray  # Each pair's verdict, from WORDS
    accepted: np.ndarray  # Drawn as findings, which a too short delay never is
    accepted_label: str
    rejected_label: str  # Empty if nothing is masked
    findings_only: bool  # Whether the other pairs are left out, or else played down
    caution: str
    pvalues: np.ndarray | None  # Those of the mask

    @property
    def short(self) -> np.ndarray:
        """The pairs whose delay has neither size nor sign, only a bound."""
        return self.words == "too short"

    @property
    def damaged(self) -> np.ndarray:
        """The pairs without an estimate."""
        return np.isnan(self.delays.delay)

    @property
    def rejected(self) -> np.ndarray:
        """The pairs with a signed estimate that fails the mask."""
        return ~self.accepted & ~self.damaged & ~self.short

    @property
    def flagged(self) -> np.ndarray:
        """The pairs whose flags are marked, as their verdict does not say it all."""
        marked = self.accepted if self.findings_only else self.accepted | self.rejected
        return (self.delays.flags != "") & marked

    @property
    def on_show(self) -> np.ndarray:
        """The pairs that a head or a circle may draw."""
        return self.accepted if self.findings_only else ~self.damaged

    @property
    def robust(self) -> bool:
        """Whether mixing leaves the method alone, as far as this release knows."""
        if self.delays.method not in METHODS:
            return True
        method = method_of(self.delays.xarray.attrs)
        return method.robust or method.from_stimulus

    @property
    def from_stimulus(self) -> bool:
        """Whether the delays are latencies of an average, and have no seed channel."""
        return from_stimulus(self.delays.xarray.attrs)

    def require_seeds(self, figure: str) -> None:
        """Refuse latencies from the stimulus, for a figure of pairs of channels."""
        if self.from_stimulus:
            raise ValueError(
                f"{figure} is for delays between channels, and these count from the "
                "stimulus. Use plot or plot_topomap."
            )

    @property
    def assumes_unmixed(self) -> bool:
        """Whether the user ruled out mixing, so that no lag is too short to resolve."""
        return not self.delays.xarray.attrs.get("mixed", 1)

    @cached_property
    def strength(self) -> np.ndarray:
        """The evidence of a lag, or for an older file the sharpness of the peak."""
        evidence = self.delays.xarray["evidence"].values
        if evidence.shape[1]:
            return np.nan_to_num((evidence**2).mean(axis=1))
        sizes = np.abs(self.delays.curves)
        return np.nan_to_num(sizes.max(axis=1) / np.maximum(sizes.mean(axis=1), _TINY))

    def best(self, rows: np.ndarray, limit: Any) -> tuple[np.ndarray, str]:
        """Keep at most ``limit`` rows, findings first, and say how they were chosen."""
        if limit is None or len(rows) <= check_integer("max_pairs", limit, 1):
            return rows, ""
        # The last word goes to a measure without ties: neither chance nor the order of
        # the channels may choose what looks like a network.
        keys = [
            ~self.accepted,
            np.array([WORDS.index(word) for word in self.words]),
            self.flagged & self.accepted,
            *([] if self.pvalues is None else [self.pvalues]),
            -self.strength,
        ]
        kept = np.sort(np.lexsort([key[rows] for key in keys[::-1]])[:limit])
        kept = kept[np.argsort(~self.accepted[rows[kept]], kind="stable")]
        has_evidence = self.delays.xarray.sizes["frequency"]
        order = "lowest p, then " * (self.pvalues is not None) + (
            "strongest evidence" if has_evidence else "sharpest peak"
        )
        return rows[kept], f"Chosen by verdict, then {order}; max_pairs sets how many."

    def flag_note(self, rows: np.ndarray) -> str:
        """Name the flags among some rows."""
        texts = self.delays.flags[rows[self.flagged[rows]]]
        counts = Counter(flag for text in texts for flag in text.split(", "))
        counted = ", ".join(f"{flag} ({count})" for flag, count in counts.items())
        return f"Flags: {counted}." if counts else ""


def apply_mask(delays: Any, mask: Any, alpha: Any, reliable_only: Any) -> Masked:
    """Apply a mask to a result."""
    if not isinstance(delays, DelayConnectivity):
        raise TypeError(
            f"Expected a DelayConnectivity, got {type(delays).__name__}. Pass one "
            "result of estimate_delays; plot_comparison takes a list of them."
        )
    delays._require_pairs()
    check_choice("mask", mask, _MASKS)
    if not 0 < check_number("alpha", alpha) < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05; got {alpha}.")
    check_choice("reliable_only", reliable_only, (True, False))
    words, caution = _words(delays)
    assessed, pvalues = not caution, None
    accepted = ~np.isnan(delays.delay) & (words != "too short")
    if mask is None:
        caution = "Not masked: estimates are drawn alike, whatever their verdict"
        return Masked(delays, words, accepted, "Estimate", "", False, caution, None)
    by_verdict = assessed and (reliable_only or mask == "reliable")
    if by_verdict:
        accepted &= delays.reliable
    passing, failing = "Reliable", "Not reliable"
    if mask in ("pvalue", "pvalue_corrected"):
        pvalues = _pvalues(delays, mask)
        accepted &= pvalues <= alpha
        name = "p" if mask == "pvalue" else "corrected p"
        passing = f"{passing}, " * by_verdict + f"{name} ≤ {alpha:g}"
        failing = f"{failing}, or " * by_verdict + f"{name} > {alpha:g}"
        caution = "" if assessed else "No verdicts: judged by the p-value alone"
    elif not by_verdict:
        accepted &= delays.confident
        passing = "Confident"
        failing = "Not confident" if delays.bootstrap.shape[1] else "Not tested"
    return Masked(
        delays, words, accepted, passing, failing, bool(reliable_only), caution, pvalues
    )


def _words(delays: DelayConnectivity) -> tuple[np.ndarray, str]:
    """Return each pair's verdict or what stands in for it, and why that is needed."""
    words = np.array([word.replace("_", " ") for word in delays.verdict], dtype=object)
    unassessed = words == "unassessed"
    if not unassessed.any():
        return words, ""
    if not delays.bootstrap.shape[1]:
        return words, "No verdicts without a bootstrap; mask=None lifts the mask"
    stand_ins = np.where(delays.confident, "confident", "not confident")
    words[unassessed] = stand_ins[unassessed]
    return words, "No verdicts in this older file: judged by confidence alone"


def _pvalues(delays: DelayConnectivity, mask: str) -> np.ndarray:
    pvalues = getattr(delays, mask)
    if np.isnan(pvalues).all() and not delays.xarray.attrs.get("n_permutations"):
        raise ValueError(
            f"mask={mask!r} needs p-values, but this {delays.method!r} result has "
            "none. Estimate with a robust method and n_permutations=1000, or use "
            "mask='confident'."
        )
    return pvalues


def named_pairs(pairs: Any, known: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Check the pairs that the user asks for against those that were computed."""
    items = list(pairs) if is_sequence(pairs) else []
    if len(items) == 2 and all(isinstance(item, str) for item in items):
        items = [items]
    if not items or not all(is_sequence(item) and len(item) == 2 for item in items):
        raise ValueError(
            "pairs must be a list of (seed, target) names, such as "
            f"[{known[0]!r}]; got {pairs!r}."
        )
    wanted = [(str(seed), str(target)) for seed, target in items]
    computed = set(known)
    if missing := [pair for pair in wanted if pair not in computed]:
        raise ValueError(
            f"{listing(missing, 3)} was not computed. Choose from {listing(known, 6)}."
        )
    return wanted


def choose_rows(masked: Masked, pairs: Any, max_pairs: Any) -> tuple[np.ndarray, str]:
    """Return the rows of the user's pairs, or else the best, and a note on them."""
    known = masked.delays.pairs
    if pairs is None:
        return masked.best(np.arange(len(known)), max_pairs)
    row_of = {pair: row for row, pair in enumerate(known)}
    return np.array([row_of[pair] for pair in named_pairs(pairs, known)]), ""
