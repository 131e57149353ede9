"""One word a pair: whether to believe its delay, and if not, what to do."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.cross_spectrum import Tracer
from .._estimators.curves import Trace
from .._estimators.methods import Method
from .._estimators.problem import Pair
from .._input.grid import Grid
from .._utils.messages import option
from .batch import Batch
from .findings import Findings, examine
from .flags import CHECKS, Flags
from .reading import Reading, read_curve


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


def judge_curve(
    trace: Trace,
    pair: Pair,
    method: Method,
    flags: Flags | None = None,
    further: Tracer | None = None,
) -> tuple[str, Reading, Findings]:
    """Judge a curve that was pooled from others, as a single pair's is judged.

    The trace has the estimate and the judged resamples, over the lags of the pair's
    grid or further. The pair has the user's search, and the pooled signal's evidence.
    ``further`` may give the estimate at lags that the trace does not reach.
    """
    n_lags, n_columns = trace.parts[0].shape

    def traces(columns: slice, grid: Grid) -> Trace:
        source = further if further and grid.max_step >= n_lags else trace.crop
        return source(columns, grid)

    reading = read_curve(method, traces, pair, n_columns)
    findings = Findings(*examine(Batch([reading], [pair]), method).table()[0])
    checked = {"edge": findings.at_edge, "direction": findings.mirrored}
    believed = findings.one_sided or not pair.search.is_free
    raised = dict(flags or {})
    for name, found in checked.items():
        raised[name] = np.logical_or(raised.get(name, False), believed and found)
    return str(judge(findings, raised).item()), reading, findings
