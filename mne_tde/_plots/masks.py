"""Which pairs a figure presents as findings, and which it has room for."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_choice, check_integer, check_number, is_sequence, listing
from .._curves.methods import METHODS
from .._result.container import Delays
from .._result.wording import headline

NOT_ROBUST = "Not robust to volume conduction"
_MASKS = ("confident", "pvalue", "pvalue_corrected", None)
_TINY = np.finfo(np.float32).tiny


@dataclass(frozen=True)
class Masked:
    """A result's pairs under one mask, with the words that a figure uses for them."""

    delays: Delays
    accepted: np.ndarray
    doubt: np.ndarray  # Among equals under the mask, the lowest is shown first.
    accepted_label: str
    rejected_label: str
    order_label: str
    note: str

    @property
    def damaged(self) -> np.ndarray:
        """The pairs without an estimate."""
        return np.isnan(self.delays.delay)

    @property
    def rejected(self) -> np.ndarray:
        """The pairs with an estimate that fails the mask."""
        return ~self.accepted & ~self.damaged

    @property
    def flagged(self) -> np.ndarray:
        """The pairs with an estimate and a flag."""
        return (self.delays.flags != "") & ~self.damaged

    @property
    def title(self) -> str:
        """The result's settings, and a caution if its method needs one."""
        return headline(self.delays) + f"\n{NOT_ROBUST}" * (not self.robust)

    @property
    def robust(self) -> bool:
        """Whether the method resists mixing, as far as this release knows."""
        return self.delays.method not in METHODS or METHODS[self.delays.method].robust

    def best(self, rows: np.ndarray, limit: Any) -> tuple[np.ndarray, str]:
        """Keep at most ``limit`` rows, in their order, and say how they were chosen."""
        if limit is None or len(rows) <= check_integer("max_pairs", limit, 1):
            return rows, ""
        # Ties are common, and the channels' order would make the first look like hubs.
        lots = np.random.default_rng(0).permutation(len(self.doubt))
        keys = (
            lots,
            self.doubt,
            self.flagged & self.accepted,
            self.damaged,
            ~self.accepted,
        )
        kept = np.sort(np.lexsort([key[rows] for key in keys])[:limit])
        return rows[kept], (
            f"Showing {limit} of {len(rows)} pairs, ranked by {self.order_label}; ties "
            "by lot."
        )

    def flag_note(self, rows: np.ndarray) -> str:
        """Name the flags among some rows."""
        return flag_note(self.delays.flags[rows[self.flagged[rows]]])


def flag_note(flags: Any) -> str:
    """Count each flag in the flag texts of some pairs."""
    counts = Counter(flag for text in flags for flag in text.split(", "))
    counted = ", ".join(f"{flag} ({count})" for flag, count in counts.items())
    return f"Flags: {counted}." if counts else ""


def apply_mask(delays: Any, mask: Any, alpha: Any) -> Masked:
    """Apply a mask to a result."""
    if not isinstance(delays, Delays):
        raise TypeError(
            f"Expected a DelayConnectivity, got {type(delays).__name__}. Pass one "
            "result of estimate_delays; plot_comparison takes a list of them."
        )
    if not len(delays.delay):
        raise ValueError("The result has no pairs to plot. Select at least one.")
    check_choice("mask", mask, _MASKS)
    if not 0 < check_number("alpha", alpha) < 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05; got {alpha}.")
    if mask in ("pvalue", "pvalue_corrected"):
        return _by_pvalue(delays, mask, alpha)
    tested = bool(delays.bootstrap.shape[1])
    if tested:
        doubt, order = np.ptp(delays.ci, axis=1).round(12), "narrow interval"
    else:
        sizes = np.abs(delays.curves)
        doubt = sizes.mean(axis=1) / np.maximum(sizes.max(axis=1), _TINY)
        order = "sharp peak"
    if mask is None:
        note = "Not masked: every estimate is drawn alike, confident or not."
        sound = ~np.isnan(delays.delay)
        return Masked(delays, sound, doubt, "Estimate", "", f"no flags, {order}", note)
    if not tested:
        note = (
            "Without a bootstrap, no estimate is confident; mask=None lifts the mask."
        )
        return Masked(delays, delays.confident, doubt, "", "Not tested", order, note)
    order = f"confidence, no flags, {order}"
    note = "" if delays.confident.any() else "No estimate is confident."
    return Masked(
        delays, delays.confident, doubt, "Confident", "Not confident", order, note
    )


def _by_pvalue(delays: Delays, mask: str, alpha: float) -> Masked:
    pvalues = getattr(delays, mask)
    if np.isnan(pvalues).all() and not delays.xarray.attrs.get("n_permutations"):
        raise ValueError(
            f"mask={mask!r} needs p-values, but this {delays.method!r} result has "
            "none. Estimate with a robust method and n_permutations=1000, or use "
            "mask='confident'."
        )
    name = "p" if mask == "pvalue" else "Corrected p"
    accepted = pvalues <= alpha
    passing = f"{name} ≤ {alpha:g}"
    return Masked(
        delays,
        accepted,
        pvalues,
        passing,
        f"{name} > {alpha:g}",
        "significance, no flags, low p",
        f"{passing} in {accepted.sum()} of {len(accepted)} pairs.",
    )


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
    rows = np.array([row_of[pair] for pair in named_pairs(pairs, known)])
    partial = len(rows) < len(known)
    return rows, f"Showing {len(rows)} chosen of {len(known)} pairs." * partial
