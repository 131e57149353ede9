"""The verdicts: one word for whether to believe a number.

Several checks can give the same verdict, and each has advice of its own. The advice
here is for when the check is not known, as in a file of an earlier release.
"""

from dataclasses import dataclass

from .._utils.messages import option


@dataclass(frozen=True)
class Verdict:
    """What an answer is worth. The texts may mark options."""

    meaning: str
    remedy: str


# fmt: off
OF_ANY_DELAY = {
    "reliable": Verdict(
        "there is a lag, the resamples agree on its lobe and its direction, and it is "
        "long enough to resolve", "report the delay with its interval"),
    "ambiguous": Verdict(
        "there is a lag, but the data do not single out one of its lobes and "
        "directions, so report no delay", "more data or a wider band may settle it"),
    "too_short": Verdict(
        "there is a lag, but it is shorter than this signal can resolve, so its size "
        "and its direction are unknown", "report the resolution as an upper bound"),
    "doubtful": Verdict(
        "there is a lag, but a flag undermines the delay", "follow the flag's advice"),
    "no_lag": Verdict(
        "no lagged signal stands out from the noise",
        "report no delay: a weak one would need more data, and one of exactly zero "
        "cannot be told from mixing"),
    "damaged": Verdict(
        "a channel is flat, not finite or a copy of the other",
        "follow the flag's advice"),
    "unassessed": Verdict(
        "the result has no bootstrap, or comes from a file without verdicts",
        f"estimate it again, with {option('n_bootstrap')} above 0"),
}
VERDICTS = OF_ANY_DELAY | {
    "unmatched": Verdict(
        "the curves of the conditions, windows or subjects cannot be aligned",
        "look at the curves"),
    "cut": Verdict(
        "the response lies at an end of the window",
        "use the windows that hold it whole"),
    "no_data": Verdict("fewer than two segments are left in the window", "widen it"),
    "blurred": Verdict(
        "the delay varies too much between trials to follow one lobe",
        "split the trials into conditions, and use compare_delays"),
    "too_weak": Verdict(
        "single trials have too little signal", "use more or longer trials"),
    "missing": Verdict(
        "the subject's result does not have this pair", "estimate it for them"),
    "no_lobe": Verdict(
        "none of the subject's lobes stands out where you searched",
        "look at the curves"),
    "too_few": Verdict("fewer than two subjects count", "see the reasons in subjects"),
    "opposed": Verdict("the subjects disagree on the direction", "look at the curves"),
}
# Where a latency from the stimulus needs other words
OF_LATENCIES = VERDICTS | {
    "reliable": Verdict(
        "a wave stands out from the noise, and the resamples stay on it",
        "report the latency with its interval"),
    "ambiguous": Verdict(
        "the data do not single out one wave, so report no latency", "name the wave"),
    "doubtful": Verdict(
        "there is a wave, but its latency may mislead", "follow the check's advice"),
    "no_lag": Verdict("no wave stands out from the noise", "report no latency"),
    "damaged": Verdict("a channel is flat or not finite", "follow the flag's advice"),
    "unmatched": Verdict(
        "the conditions or subjects do not have the same wave", "name the wave"),
}
# fmt: on
# A comparison gets the first of these that either condition has.
BY_GRAVITY = (
    *("damaged", "unassessed", "no_lag", "doubtful", "too_short", "unmatched"),
    *("ambiguous", "reliable"),
)
