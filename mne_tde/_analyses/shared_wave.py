"""What each subject adds to a group's latency from the stimulus.

Each subject's wave has been timed already, so no curves are aligned.
"""

import numpy as np

from .._checks.facts import SubjectFacts
from .shared_lobe import Contribution, judged, ruled_out
from .subjects import Record


def latencies_of(records: list[Record], is_named: bool) -> list[Contribution]:
    """Take each subject's latency in one channel, if it is of the others' wave.

    That wave has the sign of most subjects. Unless a range ``is_named``, it must also
    lie within the waves' usual width of the middle subject's.
    """
    reliable = [each for each in records if each.verdict == "reliable"]
    if not reliable:
        return list(map(ruled_out, records))
    signs = [each.peaks[0]["polarity"] for each in reliable]
    sign = np.sign(sum(signs)) or signs[0]
    alike = [each for each, own in zip(reliable, signs, strict=True) if own == sign]
    middle = np.sort([each.delay for each in alike])[len(alike) // 2]
    width = np.median([each.width for each in alike])

    def contribution(record: Record) -> Contribution:
        if record.verdict != "reliable":
            return ruled_out(record)
        own = record.peaks[0]
        is_near = is_named or abs(record.delay - middle) <= width
        if own["polarity"] != sign or not is_near:
            return judged(SubjectFacts(unmatched=True))
        ends = own["ci_low"], own["ci_high"]
        return Contribution("", "", record.delay, *ends, sign, float(width))

    return list(map(contribution, records))
