"""What a row of the table of checks consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, Self

import numpy as np

from .._methods.table import METHODS


class Answer(Flag):
    """The kinds of answer that get a verdict."""

    ESTIMATE = auto()  # A delay of estimate_delays
    CONDITION = auto()  # A delay in one condition of a comparison, on whichever lobe
    SHIFT = auto()  # How far one condition's or window's lobe moved against the others
    COMMON_DELAY = auto()  # A condition's delay, on the lobe that both share
    WINDOW = auto()  # A delay in one window of a track
    TRIALS = auto()  # The delays of single trials
    SUBJECT = auto()  # Whether one subject counts in a group
    GROUP = auto()  # The mean over subjects
    WAVE = auto()  # A speed of estimate_velocity


@dataclass(frozen=True)
class Arguments:
    """What advice has to know of the user's call. The defaults are for the manual."""

    method: str = ""
    has_range: bool = False  # Whether lag_range was given
    may_add_polarity: bool = True  # Whether it was left out, and would have an effect
    has_duration: bool = True  # Whether the segments were cut by duration
    is_track: bool = False

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> Self:
        """Read them from a result's attributes, so that saved files get advice too."""
        method = attrs.get("method", "")  # A velocity has none, and no search.
        has_sign = bool(method) and not (METHODS[method].envelope or attrs["groups"])
        # A combination has a search of its own, besides that of the subjects.
        starts = attrs.get("lag_min", np.nan), attrs.get("shared_lag_min", np.nan)
        has_polarity = attrs.get("polarity") or attrs.get("shared_polarity")
        return cls(
            method,
            has_range=not np.isnan(starts).all(),
            may_add_polarity=has_sign and not has_polarity,
            has_duration=not np.isnan(attrs.get("duration", np.nan)),
            is_track="width" in attrs,
        )


@dataclass(frozen=True, eq=False)
class Check:
    """One reason to distrust an answer.

    Parameters
    ----------
    name : str
        As ``failed_check`` and ``flags`` show it.
    verdict : str | None
        What an answer gets that fails it. With None, it only informs.
    applies_to : Answer
        The answers that must pass it.
    tests : dict
        Maps a class of facts to a function of those facts, which is true where the
        check fails. There are several only if analyses have different facts to go by.
    meaning : str
        What it means to fail it.
    remedy : str | callable
        What to do then, or a function that words it for the user's ``Arguments``.
    is_flag : bool
        Whether ``flags`` names it, even where an earlier check gave the verdict.
    warns : Answer
        The answers for which it also gives a warning.
    """

    name: str
    verdict: str | None
    applies_to: Answer
    tests: Mapping[type, Callable[[Any], Any]]
    meaning: str
    remedy: str | Callable[[Arguments], str]
    is_flag: bool = False
    warns: Answer = Answer(0)  # noqa: RUF009  It cannot be changed.

    def remedy_for(self, arguments: Arguments) -> str:
        """Word the remedy for a call, with its options marked."""
        return self.remedy if isinstance(self.remedy, str) else self.remedy(arguments)

    def advice(self, arguments: Arguments) -> str:
        """Give the meaning and the remedy, with their options marked."""
        return f"{self.meaning}; {self.remedy_for(arguments)}"
