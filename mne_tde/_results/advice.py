"""The lines under a table that say why an answer is not reliable, and what to do."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._checks.check import Answer, Arguments, Check
from .._checks.judge import checks_in
from .._checks.table import CHECKS
from .._utils.messages import Message, option
from .wording import verdicts_of

_USE_EVOKED = (
    f"To time a response from its trigger, use {option('method', 'evoked')} with "
    f"{option('picks')}. It reads the average itself, and has no shortest delay."
)


def explain_checks(
    outcomes: Iterable[tuple[str, str]],
    attrs: Mapping[str, Any],
    *,
    with_reliable: bool = False,
) -> list[str]:
    """Explain each distinct verdict, and give the advice of the checks behind it.

    Parameters
    ----------
    outcomes : iterable of tuple
        The verdict and the failed check of each answer.
    attrs : dict
        The result's attributes, so that the advice fits the user's arguments.
    with_reliable : bool
        Whether to explain "reliable" too.

    Returns
    -------
    lines : list of str
        With their options marked.
    """
    lines: dict[str, dict[str, str]] = {}  # By verdict, and then by the word explained
    for verdict, name in dict.fromkeys(outcomes):
        general = verdicts_of(attrs)[verdict if name else "reliable"]
        if name in CHECKS:
            own = lines.setdefault(verdict, {verdict: general.meaning})
            own[name] = _advice(CHECKS[name], attrs)
        elif name or with_reliable:
            own = lines.setdefault(verdict, {})
            own[verdict] = f"{general.meaning}; {general.remedy}"
    texts = [f"{word}: {text}." for own in lines.values() for word, text in own.items()]
    is_declined = lines.keys() - {"reliable", "damaged", "unassessed"}
    is_locked = attrs.get("triggers") and np.isnan(attrs["duration"])
    return texts + [_USE_EVOKED] * bool(
        is_declined and is_locked and "width" not in attrs
    )


def _advice(check: Check, attrs: Mapping[str, Any]) -> str:
    """Give a check's advice, and in a combination say which call takes its options."""
    of_group = bool(check.applies_to & (Answer.SUBJECT | Answer.GROUP))
    arguments = Arguments.of(attrs, of_group=of_group)
    text = check.advice(arguments)
    is_of_subjects = arguments.is_paired or ("paired" in attrs and not of_group)
    if is_of_subjects and Message(check.remedy_for(arguments)).options:
        call = "comparison" if arguments.is_paired else "estimate"
        return f"{text}. Set these options in every subject's {call}, and combine again"
    return text


def explain_others(
    names: Iterable[str], failed_checks: Iterable[str], attrs: Mapping[str, Any]
) -> list[str]:
    """Advise on the checks that flags or notes name, but for ``failed_checks``."""
    explained, arguments = set(failed_checks), Arguments.of(attrs)
    return [
        f"{check.name}: {check.advice(arguments)}."
        for check in checks_in(names)
        if check.name not in explained
    ]


def check_column(verdicts: Iterable[str], failed_checks: Iterable[str]) -> list[str]:
    """Name each failed check for a table, unless its verdict or its flag names it."""
    return [
        name * (name != verdict and name in CHECKS and not CHECKS[name].is_flag)
        for verdict, name in zip(verdicts, failed_checks, strict=True)
    ]
