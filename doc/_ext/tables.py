"""Write the tables of verdicts and checks, in the words that the package prints."""

import re
from collections.abc import Sequence
from pathlib import Path

from sphinx.application import Sphinx

from mne_tde._checks.check import Answer, Arguments, Check
from mne_tde._checks.table import CHECKS, LATENCIES, PAIRS
from mne_tde._checks.verdicts import OF_ANY_DELAY
from mne_tde._methods.table import METHODS
from mne_tde._utils.messages import Message

_ANSWERS = {
    "pairs": PAIRS,
    "latencies": LATENCIES,
    "subjects": Answer.SUBJECT | Answer.GROUP,
    "waves": Answer.WAVE,
}
_ANALYSES = {
    "estimates": Answer.ESTIMATE,
    "comparisons": Answer.COMMON_DELAY,
    "tracks": Answer.WINDOW,
    "single trials": Answer.TRIALS,
}


def setup(app: Sphinx) -> None:
    """Write a file for each table, for the pages to include."""
    folder = app.srcdir / "generated"
    folder.mkdir(exist_ok=True)
    rows = [("Verdict", "Meaning", "What to do")]
    for word, verdict in OF_ANY_DELAY.items():
        rows.append((f"``{word}``", *map(_sentence, (verdict.meaning, verdict.remedy))))
    _write(folder / "verdicts.inc", rows, "20 40 40")
    for name, answers in _ANSWERS.items():
        rows = [("Check", "Verdict", "Meaning", "What to do")]
        rows += [
            _row(each, answers) for each in CHECKS.values() if each.applies_to & answers
        ]
        _write(folder / f"checks_of_{name}.inc", rows, "15 12 40 33")


def _row(check: Check, answers: Answer) -> tuple[str, ...]:
    meaning = _sentence(check.meaning)
    where = [name for name, answer in _ANALYSES.items() if answer in check.applies_to]
    if answers == PAIRS and len(where) < len(_ANALYSES):
        meaning += f" *For {', '.join(where)}.*"
    method = METHODS["evoked" if answers == LATENCIES else "asb"]
    return (
        f"``{check.name}``" + " (*flag*)" * check.is_flag,
        f"``{check.verdict}``" if check.verdict else "None",
        meaning,
        _sentence(check.remedy_for(Arguments(method))),
    )


def _sentence(text: str) -> str:
    message = Message(text)
    plain = str(message)
    for name in message.options:
        plain = re.sub(rf"\b{name}(=[^ ,]+)?\b'?", r"``\g<0>``", plain)
    return f"{plain[0].upper()}{plain[1:]}."


def _write(path: Path, rows: Sequence[tuple[str, ...]], widths: str) -> None:
    lines = [".. list-table::", "   :header-rows: 1", f"   :widths: {widths}", ""]
    lines += ["   * - " + "\n     - ".join(row) for row in rows]
    path.write_text("\n".join(lines) + "\n", "utf-8")
