"""One word a pair: whether to believe its delay, and if not, what to do."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._estimators.methods import Method
from .._utils.messages import option
from .batch import Batch
from .findings import Findings, examine
from .flags import CHECKS, Flags


@dataclass(frozen=True)
class Verdict:
    """What a pair's delay is worth."""

    name: str
    meaning: str
    remedy: str

    @property
    def advice(self) -> str:
        """The meaning and the remedy, with their options marked."""
        return f"{self.meaning}; {self.remedy}"


# fmt: off
_VERDICTS = (
    Verdict("reliable",
            "there is a lag, the resamples agree on its lobe and its direction, and it "
            "is long enough to resolve", "report the delay with its interval"),
    Verdict("ambiguous",
            "there is a lag, but the data do not single out one of its lobes and "
            "directions, as is usual for a rhythm such as alpha",
            "report no delay, unless more data or a wider band settles it, or you know "
            f"the lobe beforehand and name it with {option('polarity')} and "
            f"{option('lag_range')}"),
    Verdict("too_short",
            "there is a lag, but it is shorter than this signal can resolve, so its "
            "size and its direction are unknown",
            "report the resolution as an upper bound"),
    Verdict("doubtful", "there is a lag, but a flag undermines the delay",
            "follow the flag's advice"),
    Verdict("no_lag", "no lagged signal stands out from the noise",
            "report no delay: a weak one would need more data, and one of exactly zero "
            "cannot be told from mixing"),
    Verdict("damaged", "a channel is flat, not finite or a copy of the other",
            "follow the flag's advice"),
    Verdict("unassessed",
            "the result has no bootstrap, or comes from a file without verdicts",
            f"estimate it again, with {option('n_bootstrap')} above 0"),
)
# fmt: on
VERDICTS = {verdict.name: verdict for verdict in _VERDICTS}


def judge(
    findings: Findings,
    flags: Flags | None = None,
    *,
    sound: Any = True,
    assessed: Any = True,
) -> np.ndarray:
    """Give each estimate the first verdict that applies to it.

    This is the one place where a number becomes reliable, whatever the analysis.
    """
    raised = [on for name, on in (flags or {}).items() if CHECKS[name].undermines]
    rules = {
        "damaged": np.logical_not(sound),
        "unassessed": np.logical_not(assessed),
        "no_lag": np.logical_not(findings.has_lag),
        "doubtful": np.any(np.broadcast_arrays(False, *raised), axis=0),
        "too_short": np.asarray(findings.short, dtype=bool),
        "ambiguous": np.logical_not(findings.settled),
    }
    first = np.argmax(np.broadcast_arrays(*rules.values(), True), axis=0)
    return np.array([*rules, "reliable"], dtype=object)[first, ...]


def judge_pooled(batch: Batch, method: Method) -> tuple[np.ndarray, Findings]:
    """Judge curves that were pooled from others, as a single pair's is judged.

    The pairs have the user's search, and the pooled signal's evidence.
    """
    findings = Findings(*examine(batch, method).table().T)
    believed = findings.one_sided | [not pair.search.is_free for pair in batch.pairs]
    flags = {"edge": findings.at_edge, "direction": findings.mirrored}
    raised = {name: believed & found for name, found in flags.items()}
    return judge(findings, raised), replace(findings, at_edge=raised["edge"])
