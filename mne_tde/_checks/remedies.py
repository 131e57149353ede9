"""The remedies whose wording depends on what the user has already asked for."""

from .._utils.messages import option
from .check import Arguments

_RANGE, _POLARITY = option("lag_range"), option("polarity")
_ADAPTIVE = option("method", "adaptive")


def _one_lobe(arguments: Arguments) -> str:
    """Say how to restrict the search to one lobe, from where the user stands."""
    if arguments.has_range:
        also = f", and give its {_POLARITY}" * arguments.may_add_polarity
        return f"narrow {_RANGE} to the lobe that you expect{also}"
    also = f" and {_POLARITY}" * arguments.may_add_polarity
    return f"if you know beforehand which lobe you expect, name it with {_RANGE}{also}"


def choose_lobe(arguments: Arguments) -> str:
    """Remedy lobes that compete, where more data could also decide."""
    return f"use more data, or {_one_lobe(arguments)}"


def choose_tied_lobe(arguments: Arguments) -> str:
    """Remedy lobes that compete however much data there is."""
    return f"more data will not settle it, but a wider band can; {_one_lobe(arguments)}"


def align_curves(arguments: Arguments) -> str:
    """Remedy curves that cannot be aligned."""
    return f"look at the curves, and {_one_lobe(arguments)}"


def align_subjects(arguments: Arguments) -> str:
    """Remedy subjects who do not share a lobe."""
    if arguments.method == "group_delay":
        return align_curves(arguments)
    envelope = option("method", "group_delay")
    return f"{align_curves(arguments)}, or use {envelope} if signs are arbitrary"


def choose_cycle(arguments: Arguments) -> str:
    """Remedy a search that holds two cycles of a periodic signal."""
    verb = "narrow" if arguments.has_range else "if you know the cycle, set"
    return f"{verb} {_RANGE} to less than one period"


def choose_direction(arguments: Arguments) -> str:
    """Remedy resamples that disagree on the direction."""
    if arguments.has_range:
        return f"use more data, as {_RANGE} cannot settle the direction for them"
    return "use more data"


def expect_direction(arguments: Arguments) -> str:
    """Remedy subjects whose delays have both signs."""
    if arguments.has_range:
        return f"if you expect one direction, keep {_RANGE} on that side of zero"
    return f"if you expect one direction, name it with {_RANGE}"


def find_lobe(arguments: Arguments) -> str:
    """Remedy a search in which nothing stands out, though there is a lag elsewhere."""
    if arguments.has_range:
        return f"look at the curve, and move or widen {_RANGE}, or use more data"
    return "look at the curve, or use more data"


def widen_search(arguments: Arguments) -> str:
    """Remedy a delay at or beyond an end of the search."""
    if arguments.has_range:
        return f"widen {_RANGE}, so that it holds the whole lobe"
    return f"widen {option('max_delay')}, or use longer segments"


def search_both_sides(arguments: Arguments) -> str:
    """Remedy a direction that the cross-spectrum contradicts."""
    if arguments.has_range:
        return f"let {_RANGE} cover both sides of zero, or leave it out"
    return f"take the sign from {_ADAPTIVE}"


def weigh_frequencies(arguments: Arguments) -> str:
    """Remedy a method that counts empty frequencies too."""
    return f"use {_ADAPTIVE}, or set the band to where the signal is"


def more_segments(arguments: Arguments) -> str:
    """Remedy too few blocks."""
    if arguments.is_track and arguments.has_duration:
        return f"raise {option('width')}, or lower {option('duration')}"
    if arguments.has_duration:
        return f"use more data, or a shorter {option('duration')}"
    return "use more trials"


def follow_drift(arguments: Arguments) -> str:
    """Remedy a delay that changes along the recording."""
    if arguments.is_track:
        return f"along a recording, lower {option('width')}"
    return "follow it with track_delays, or analyse the stretches apart"
