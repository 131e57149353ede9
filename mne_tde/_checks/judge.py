"""From the checks that failed to the verdict. No verdict is set anywhere else.

An analysis calls ``run_checks`` on each kind of facts that it has, merges the failures
with ``|``, and passes them to ``judge``.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from .check import Answer, Check
from .table import CHECKS
from .verdicts import BY_GRAVITY

# For the name of each check that was run, where it failed
Failures: TypeAlias = dict[str, np.ndarray]

UNRECORDED = "unrecorded"  # The failed check in a file that has only the verdict


@dataclass(frozen=True)
class Judgement:
    """The first check that each answer failed, or "" if it passed them all."""

    failed_check: np.ndarray

    @property
    def reliable(self) -> np.ndarray:
        """Whether each answer passed every check."""
        return self.failed_check == ""

    @property
    def verdict(self) -> np.ndarray:
        """The verdict of each failed check, or "reliable"."""
        return np.vectorize(verdict_of, [object])(self.failed_check)

    def variables(self) -> dict[str, np.ndarray]:
        """Give the two variables that every result has."""
        return {"verdict": self.verdict, "failed_check": self.failed_check}


def verdict_of(failed_check: str) -> str:
    """Look up the verdict that a check gives. Only no check at all is "reliable"."""
    verdict = CHECKS[failed_check].verdict if failed_check else "reliable"
    assert verdict is not None
    return verdict


def run_checks(facts: Any) -> Failures:
    """Run every check that has a test for this class of facts."""
    kind = type(facts)
    return {
        check.name: np.asarray(check.tests[kind](facts), dtype=bool)
        for check in CHECKS.values()
        if kind in check.tests
    }


@cache
def checks_for(answer: Answer) -> list[Check]:
    """List the checks that apply to a kind of answer, in the order of the table."""
    return [check for check in CHECKS.values() if answer in check.applies_to]


def judge(failures: Failures, answer: Answer) -> Judgement:
    """Find the first check, in the order of the table, that each answer failed.

    Checks without a verdict only inform, and are passed over.

    Parameters
    ----------
    failures : dict
        For each check, an array that is true where it failed. They must broadcast to
        one shape, usually (n_pairs,).
    answer : Answer
        What is judged. Checks that do not apply to it are ignored.

    Returns
    -------
    judgement : Judgement
        Of that shape.

    Raises
    ------
    KeyError
        If a check that applies was not run, so that no analysis can skip one.
    """
    applied = {check: failures[check.name] for check in checks_for(answer)}
    decisive = {check.name: at for check, at in applied.items() if check.verdict}
    first = np.argmax(np.broadcast_arrays(*decisive.values(), True), axis=0)
    return Judgement(np.array([*decisive, ""], dtype=object)[first, ...])


def passes(failures: Failures, answer: Answer) -> np.ndarray:
    """Tell where none of some checks, which need not be all, declines an answer."""
    decisive = {check.name for check in checks_for(answer) if check.verdict}
    failed = [at for name, at in failures.items() if name in decisive]
    return ~np.any(np.broadcast_arrays(*failed), axis=0)


def gravest(judgements: list[Judgement]) -> Judgement:
    """Give each answer the gravest failure that it has in any of some judgements.

    Of two with the same verdict, that is the one which comes first in the table.
    """
    in_order = sorted(
        (check.name for check in CHECKS.values() if check.verdict in BY_GRAVITY),
        key=lambda name: BY_GRAVITY.index(verdict_of(name)),
    )
    rank = np.vectorize([*in_order, ""].index, [int])
    worst = rank([each.failed_check for each in judgements]).argmin(axis=0)
    names = np.array([each.failed_check for each in judgements])
    return Judgement(names[worst, np.arange(len(worst))])


def flags_of(failures: Failures, answer: Answer) -> np.ndarray:
    """Give each answer the names of its flags as one text, "" if it has none."""
    names = np.array([check.name for check in checks_for(answer) if check.is_flag])
    raised = np.stack(np.broadcast_arrays(*(failures[name] for name in names)), axis=-1)
    texts = [", ".join(names[row]) for row in raised.reshape(-1, len(names))]
    return np.array(texts, dtype=object).reshape(raised.shape[:-1])


def checks_in(flags: Iterable[str]) -> list[Check]:
    """List the checks that the flags of a result name."""
    names = {name for text in set(flags) for name in text.split(", ")}
    return [check for check in CHECKS.values() if check.name in names]
