"""The remedies whose wording depends on what the user has already asked for.

``tests/test_remedies.py`` follows them on simulated cases. Add one for any new advice.
"""

from .._utils.messages import either, option
from .check import Arguments
from .segments import MIN_BLOCKS

_RANGE, _POLARITY = option("lag_range"), option("polarity")
_FMIN, _FMAX, _MAX_DELAY = option("fmin"), option("fmax"), option("max_delay")
_ADAPTIVE, _ENVELOPE = option("method", "adaptive"), option("method", "group_delay")
FOR_LATENCY = (
    f"try {_ADAPTIVE} for the latency, though it may find that too short to resolve"
)
_LONGER = "use longer segments if the delay could exceed half of one"
_MORE_DATA = "more data can settle it for a weak signal, but seldom for a narrow rhythm"


def _in_turn(*actions: str) -> str:
    return "; ".join(filter(None, actions))


def _one_lobe(arguments: Arguments) -> str:
    """Say how to restrict the search to one lobe, from where the user stands."""
    is_envelope = arguments.method.envelope
    size = "no wider than that lobe" if is_envelope else "about half a period wide"
    also = f", and give its {_POLARITY}" * arguments.may_add_polarity
    if arguments.has_range:
        action = f"narrow {_RANGE} to the lobe that you expect, until it is {size}"
    else:
        action = (
            f"if you know beforehand which lobe you expect, name it with a {_RANGE} "
            f"{size}"
        )
    return f"{action}{also} (a wrong choice can come out as reliable)"


def _wider_band(arguments: Arguments, band: str = "the band") -> str:
    action = f"widen {band} if {_FMIN}, {_FMAX} or a filter cuts into the signal"
    return action * (arguments.cuts_low or arguments.cuts_high)


def _by_envelope(arguments: Arguments, case: str, verb: str = "use") -> str:
    """Offer the group delay, unless it is in use or measures something else."""
    is_apt = arguments.method.gives_latency and not arguments.method.envelope
    return f"if {case}, {verb} {_ENVELOPE}, but not for a narrow rhythm" * is_apt


def choose_lobe(arguments: Arguments) -> str:
    """Remedy lobes that compete, where more data could also decide."""
    return _in_turn(_wider_band(arguments), _one_lobe(arguments), _MORE_DATA)


def choose_tied_lobe(arguments: Arguments) -> str:
    """Remedy lobes that compete however much data there is."""
    more = "more data will not settle it"
    return _in_turn(_wider_band(arguments), _one_lobe(arguments), more)


def choose_far_lobe(arguments: Arguments) -> str:
    """Remedy a highest lobe that is too near to zero."""
    sign = f"check the {_POLARITY} that you gave" * arguments.has_polarity
    more = "more data seldom gives a delay, but may give an upper bound"
    return _in_turn(sign, _one_lobe(arguments), more)


def choose_shared_lobe(arguments: Arguments) -> str:
    """Remedy subjects whose curves match, but have several high lobes."""
    band = _wider_band(arguments, "every subject's band")
    more = "more data or subjects will not settle it for a narrow rhythm"
    return _in_turn(band, _one_lobe(arguments), more)


def align_curves(arguments: Arguments) -> str:
    """Remedy curves that cannot be aligned."""
    return _in_turn(
        "look at the curves, and if they are noisy, use more data",
        f"if {_RANGE} cuts off a lobe, widen it" * arguments.has_range,
        _by_envelope(arguments, "one is inverted"),
    )


def align_subjects(arguments: Arguments) -> str:
    """Remedy subjects who do not share a lobe."""
    if arguments.method.from_stimulus:
        return f"look at the averages, and name one wave with {_RANGE} and {_POLARITY}"
    if arguments.is_paired:
        return align_curves(arguments)
    inverted = _by_envelope(arguments, "some are inverted", "estimate them all with")
    return _in_turn("look at the curves", inverted, _one_lobe(arguments))


def choose_cycle(arguments: Arguments) -> str:
    """Remedy a search that holds two cycles of a periodic signal."""
    verb = "narrow" if arguments.has_range else "if you know the cycle, set"
    return (
        f"{verb} {_RANGE} to less than one period (a wrong cycle can come out as "
        "reliable, and the direction may stay unknown)"
    )


def choose_direction(arguments: Arguments) -> str:
    """Remedy resamples that disagree on the direction."""
    if arguments.has_one_side:
        return f"a {_RANGE} on one side of zero does not decide this; {_MORE_DATA}"
    return _in_turn(
        _one_lobe(arguments), _LONGER * (not arguments.has_range), _MORE_DATA
    )


def expect_direction(arguments: Arguments) -> str:
    """Remedy subjects whose delays have both signs."""
    action = f"keep {_RANGE} on that side of zero"
    action = action if arguments.has_range else f"name it with {_RANGE}"
    return (
        f"if you expect one direction, {action}, and report that the mean is only of "
        "the subjects with a lobe on that side"
    )


def find_lobe(arguments: Arguments) -> str:
    """Remedy a search in which nothing stands out, though there is a lag elsewhere."""
    actions = [f"move or widen {_RANGE}"] * arguments.has_range
    actions += [f"leave {_POLARITY} out"] * arguments.has_polarity
    if not actions:
        return "look at the curve, or use more data"
    return (
        f"look at the curve, and {' or '.join(actions)}; more data helps only if you "
        "searched in the right place"
    )


def raise_lobe(arguments: Arguments) -> str:
    """Remedy a highest point that is no clear lobe."""
    if arguments.has_range:
        return find_lobe(arguments)
    return _in_turn(_LONGER, f"much {_MORE_DATA}")


def widen_search(arguments: Arguments) -> str:
    """Remedy a delay at or beyond an end of the search."""
    if arguments.has_range:
        also = f", and leave {_MAX_DELAY} out" * arguments.has_max_delay
        return f"widen {_RANGE}, so that it holds the whole lobe{also}"
    longer = "use segments more than twice as long as the delay"
    if arguments.has_max_delay:
        return f"raise {_MAX_DELAY}, and {longer}"
    return f"{longer}, or else raise {_MAX_DELAY} above half a segment"


def search_both_sides(arguments: Arguments) -> str:
    """Remedy a direction that the cross-spectrum contradicts."""
    actions = [f"let {_RANGE} cover both sides of zero"] * arguments.has_one_side
    if arguments.method.direction_is_checked:
        actions.append(f"take the sign from {_ADAPTIVE}")
    if not actions:
        return "report no delay, as these data do not show which channel leads"
    return f"{', or '.join(actions)}; a narrow rhythm may show no direction either way"


def allow_for_mixing(arguments: Arguments) -> str:
    """Remedy a shared signal at lag zero, where the method assumes none."""
    if not arguments.method.assumes_unmixed:
        return f"use bipolar channels that lie far apart, or {FOR_LATENCY}"
    return (
        f"leave {either('mixed=False', '--unmixed')} out; only if the true delay may "
        f"be under a sample, raise {option('oversample')}"
    )


def weigh_frequencies(arguments: Arguments) -> str:
    """Remedy a method that counts empty frequencies too."""
    return f"use {_ADAPTIVE}; its lobes may then tie, so {_one_lobe(arguments)}"


def sharpen_mean(arguments: Arguments) -> str:
    """Remedy trials whose delays scatter over much of a period."""
    if arguments.method.from_stimulus:
        return f"widen {_RANGE}, or split the trials and use compare_delays"
    lower = f"a lower {_FMAX}, which helps only if the response also has slower waves"
    if arguments.cuts_high:
        return (
            f"if {_FMAX} or a filter cuts into the response, raise it; else try {lower}"
        )
    return f"try {lower}"


def split_trials(arguments: Arguments) -> str:
    """Remedy trials that seem to fall into groups, as they also do in a low band."""
    band = f"if {_FMAX} or a filter cuts into the response, raise it, as that can "
    band += "make one group look like two"
    split = "if you know the groups, make them conditions and use compare_delays"
    return _in_turn(band * arguments.cuts_high, split)


def strengthen_trials(arguments: Arguments) -> str:
    """Remedy trials that each say too little."""
    if arguments.method.from_stimulus:
        return f"let {_RANGE} hold the whole wave, or use more trials or compare_delays"
    return "use more or longer trials, or compare_delays"


def more_segments(arguments: Arguments) -> str:
    """Remedy too few blocks."""
    if arguments.is_track and arguments.has_duration:
        more = f"raise {option('width')}, or lower {option('duration')}"
    elif arguments.has_duration:
        more = f"use more data, or a shorter {option('duration')}"
    else:
        more = "use more trials"
    # A size that the user leaves out is never the cause.
    if MIN_BLOCKS <= arguments.n_segments <= (MIN_BLOCKS - 1) * arguments.block_size:
        return f"lower {option('block_size')} or leave it out; or {more}"
    return more


def separate_segments(arguments: Arguments) -> str:
    """Remedy segments that overlap or repeat."""
    narrow = f"narrow {option('tmin')} and {option('tmax')} to the time between events"
    if arguments.method.from_stimulus:
        return (
            f"use each epoch once, and keep {_RANGE} shorter than the time between them"
        )
    if arguments.has_events:
        return f"{narrow}, or cut by {option('duration')} in place of events"
    if arguments.has_trials:
        return f"use each epoch once, or {narrow}"
    return "use each stretch of the recording once"


def centre_response(arguments: Arguments) -> str:
    """Remedy noise that passes for a delay beside a response that is off centre."""
    action = f"do not use the delay, centre the response with {option('tmin')} and "
    action += option("tmax")
    if arguments.has_permutations:
        return f"{action}, and go by the p-value"
    # Only the robust methods have a permutation test, and single trials have none.
    method = f"{_ADAPTIVE} and " * (not arguments.method.has_test)
    test = f"{method}{option('n_permutations')} in estimate_delays"
    return f"{action}, and test for a lag with {test}"


def follow_drift(arguments: Arguments) -> str:
    """Remedy a delay that changes along the recording."""
    if arguments.has_trials:  # A track of epochs runs along the epoch.
        function, is_able = "trial_delays", arguments.method.fits_trials
    elif arguments.is_track:
        return f"lower {option('width')}"
    else:
        function, is_able = "track_delays", arguments.method.has_lobes
    method = f" and {_ADAPTIVE}" * (not is_able)
    return f"follow it with {function}{method}, or analyse the stretches apart"
