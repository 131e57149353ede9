"""What the studies' verdicts mean, and how their numbers are written."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from .._messages import Message
from .._quality.flags import checks_in
from .._quality.verdicts import VERDICTS
from .._result.wording import milliseconds

_NAME_IT = "name the lobe with polarity and lag_range"
OF_PARTS = {name: Message(verdict.advice) for name, verdict in VERDICTS.items()} | {
    "unmatched": "the curves have a lag, but no one shift clearly lays them over each "
    "other, as when a response changes its shape or sign, or moves as far as its next "
    f"lobe; use more data, or {_NAME_IT}",
    "no_data": "fewer than two segments are left in the window; widen it",
}
OF_SUBJECTS = OF_PARTS | {
    "missing": "the subject's result does not have this pair",
    "no_lobe": "none of the subject's lobes stands out where you searched",
    "unmatched": "the subject has no lobe like the shared one, or a higher one with as "
    f"good a claim; look at the curves, and {_NAME_IT}",
    "ambiguous": "the resamples disagree on the direction of the subject's lobe; use "
    "more data",
}
OF_GROUPS = {
    "unmatched": "half or more of the subjects with a lobe, or of one group's, do not "
    f"share it; {_NAME_IT}, or use method='group_delay' if signs are arbitrary",
    "too_few": "fewer than two subjects count, in all or in one group; see the reasons "
    "in subjects",
    "opposed": "the subjects disagree on the direction, so a mean would be nobody's "
    "delay; if you expect one direction, name it with lag_range",
}


def tally(verdicts: np.ndarray) -> str:
    """Count each verdict, the reliable ones first."""
    if verdicts.size == 1:
        return str(verdicts.flat[0])
    counts = Counter(verdicts.flat)
    others = [(n, count) for n, count in counts.most_common() if n != "reliable"]
    listed = [("reliable", counts["reliable"]), *others]
    return ", ".join(f"{count:,} {name}" for name, count in listed)


def explain(words: Iterable[str], meanings: Mapping[str, str]) -> list[str]:
    """Give a line for each word that stands in the way of a delay."""
    shown = [word for word in dict.fromkeys(words) if word not in ("", "reliable")]
    return [f"{word}: {meanings[word]}." for word in shown]


def explain_flags(flags: np.ndarray) -> list[str]:
    """Give a line for each flag that undermines a delay."""
    checks = [check for check in checks_in(flags) if check.undermines]
    return [f"{check.name}: {Message(check.advice)}." for check in checks]


def times(values: np.ndarray, step: float) -> list[str]:
    """Format seconds as milliseconds, and NaN as nothing."""
    # A hundredth of the step keeps a rounding error from printing as -0.0.
    return [
        "" if np.isnan(value) else milliseconds(value * (abs(value) > step / 100), step)
        for value in values
    ]


def spans(intervals: np.ndarray, step: float) -> list[str]:
    """Format (rows, 2) intervals."""
    ends = (times(end, step) for end in intervals.T)
    return [low and f"[{low}, {high}]" for low, high in zip(*ends, strict=True)]


def pvalues(values: np.ndarray) -> list[str]:
    """Format p-values; far in the tail, an approximation has no digits to give."""
    return [
        "" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3g}" for p in values
    ]
