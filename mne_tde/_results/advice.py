"""The lines under a table that say why an answer is not reliable, and what to do."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._checks.check import Arguments
from .._checks.judge import checks_in
from .._checks.table import CHECKS
from .._checks.verdicts import VERDICTS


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
    arguments = Arguments.of(attrs)
    for verdict, name in dict.fromkeys(outcomes):
        general = VERDICTS[verdict if name else "reliable"]
        if name in CHECKS:
            own = lines.setdefault(verdict, {verdict: general.meaning})
            own[name] = CHECKS[name].advice(arguments)
        elif name or with_reliable:
            own = lines.setdefault(verdict, {})
            own[verdict] = f"{general.meaning}; {general.remedy}"
    return [f"{word}: {text}." for own in lines.values() for word, text in own.items()]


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
