"""Tables as people save them: from any spreadsheet, in any country.

Every cell stays text until a caller asks for numbers, so the label 01 is not 1.
"""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from .._utils.checks import listing, suggest
from .._utils.messages import warn
from .console import UserError

_SEPARATORS = "\t;,| "  # In order of preference
_NO_LABEL = ("", "n/a", "#n/a", "nan")
_MISSING = (*_NO_LABEL, "na", "null", "-")
_TOTALS = ("total", "totals", "sum", "mean", "average")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # How .xlsx, .ods and .xls begin
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_QUOTED = re.compile("=?[\"'\u2018\u201c\u201e](.*)[\"'\u2019\u201c\u201d]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

Row = tuple[int, list[str]]  # The number that a spreadsheet shows, and the cells


class NoHeaderError(UserError):
    """No row of a file is the header that was looked for."""


@dataclass(frozen=True)
class Table:
    """A header, and the rows below it that hold anything."""

    path: Path
    separator: str
    header: list[str]
    rows: list[Row]
    # By row, why its cells may have slipped
    misfits: dict[int, str] = field(default_factory=dict)

    def find(self, *names: str) -> int | None:
        """Give the column with the first of these headings that there is."""
        for name in names:
            same = [i for i, h in enumerate(self.header) if plain(h) == plain(name)]
            if len(same) > 1:
                raise UserError(
                    f"{self.path}: columns {same[0] + 1} and {same[1] + 1} are both "
                    f"called {name!r}. Rename one."
                )
            if same:
                return same[0]
        return None

    def column(self, name: str) -> int:
        """Give a column that must be there."""
        if (found := self.find(name)) is None:
            raise UserError(
                f"{self.path} has no column {name!r}.{suggest(name, self.header)} Its "
                f"columns are {listing(filter(None, self.header), 30)}."
            )
        return found

    def error(self, row: int, column: int, problem: str) -> UserError:
        """Word a problem with one cell."""
        heading = self.header[column] or column + 1
        return UserError(f"{self.path}, row {row}, column {heading!r}: {problem}")

    def numbers(self, columns: list[int]) -> list[list[float]]:
        """Read columns with a decimal point or a decimal comma; missing is NaN."""
        texts = {
            (row, column): _in_ascii(value_of(cells[column]))
            for row, cells in self.rows
            for column in columns
        }
        for place, text in texts.items():
            if text and not is_number(text):
                raise self.error(
                    *place,
                    f"{text!r} is not a plain number. Write one such as -12.5, without "
                    "a unit or a thousands separator, or n/a.",
                )
        self._check_commas(texts)
        return [
            [as_number(texts[row, c] or "nan") for c in columns] for row, _ in self.rows
        ]

    def _check_commas(self, texts: dict[tuple[int, int], str]) -> None:
        commas = {place: text for place, text in texts.items() if "," in text}
        if not commas:
            return
        place, text = next(iter(commas.items()))
        if point := next((other for other in texts.values() if "." in other), None):
            raise self.error(
                *place,
                f"{text!r} has a comma but {point!r} a point, so one may separate "
                "thousands. Use one decimal mark, and no thousands separator.",
            )
        # A spreadsheet writes semicolons where the comma is the decimal mark.
        if self.separator != ";" and all(map(_THOUSANDS.fullmatch, commas.values())):
            raise self.error(
                *place,
                f"{text!r} can be {text.replace(',', '.')} or {text.replace(',', '')}. "
                "Write the one that you mean.",
            )


def plain(heading: str) -> str:
    """Reduce a heading to its letters and digits: Participant ID is participant_id."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def value_of(cell: str) -> str:
    """Give '' for n/a and its like. Names are not values: NA can be the nasion."""
    return "" if cell.casefold() in _MISSING else cell


def label_of(cell: str) -> str:
    """Give '' only for what is never a label: null can be a trial, and - a group."""
    return "" if cell.casefold() in _NO_LABEL else cell


def as_number(text: str) -> float:
    """Read a cell that ``is_number``."""
    return float(_in_ascii(text).replace(",", "."))


def is_number(text: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(_in_ascii(text)))


def _in_ascii(number: str) -> str:
    """Undo a typeset minus, and the full-width digits of East Asian keyboards."""
    narrow = re.sub("[\uff01-\uff5e]", lambda m: chr(ord(m[0]) - 0xFEE0), number)
    return narrow.replace("−", "-")


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    *,
    implied: Iterable[str] = (),
    every_row: bool = False,
) -> Table:
    """Read the table below the first row that ``is_header``, by any separator.

    ``wanted`` describes that row, for the error. With ``implied`` headings, the row
    that is found is already the first of the data. With ``every_row``, none is taken
    for a total, and one with too many cells is listed in ``misfits``, not refused.
    """
    text, found = decoded(path), []
    for separator in _SEPARATORS:
        rows = _split(text, separator)
        starts = (i for i, (_, cells) in enumerate(rows) if is_header(cells))
        if (start := next(starts, None)) is not None:
            found.append((separator, rows[start:]))
    if not text.strip():
        raise NoHeaderError(f"{path} is empty. Fill it in, or delete it.")
    if not found:
        raise NoHeaderError(f"{path} has no row with {wanted}. Add it above the data.")
    # Spaces also stand within cells, and in a title.
    separator, rows = max(
        found, key=lambda f: (f[0] != " " or len(found) == 1, len(f[1][0][1]))
    )
    header = rows[0][1]
    if implied := list(implied):
        header = implied + [""] * (len(header) - len(implied))
    else:
        rows = [row for row in rows if row[1] != header]  # Pasted tables repeat it.
    if not every_row and _ends_in_total(rows):
        rows = rows[:-1]
    misfits = {
        row: f"{path}, row {row}, {problem}"
        for row, cells in rows
        if (problem := _misfit(cells, header, separator))
    }
    if misfits and not every_row:
        raise UserError(next(iter(misfits.values())))
    body = [(row, (cells + [""] * len(header))[: len(header)]) for row, cells in rows]
    return Table(path, separator, header, body, misfits)


def _ends_in_total(rows: list[Row]) -> bool:
    """Know a row of totals by its first word, unless other rows have that word too."""
    words = [plain(next(filter(None, cells))) for _, cells in rows]
    return bool(words) and words[-1] in _TOTALS and words[-1] not in words[:-1]


def decoded(path: Path) -> str:
    """Read text in whatever encoding it was saved."""
    content = path.read_bytes()
    if content.startswith(_WORKBOOKS):
        raise UserError(f"{path} is a workbook. Save its sheet as CSV or as text.")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        warn(
            f"{path} is not UTF-8, and was read as Windows-1252. If its names look "
            "wrong, save it as UTF-8."
        )
        # Latin-1 fills the five gaps, so that different labels stay different.
        text = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in content)
    # Invisible: a byte-order mark, a zero-width space, and the end of a DOS file.
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a\0]", "", text))


def _split(text: str, separator: str) -> list[Row]:
    """List the rows that are not empty, a ruler or a comment."""
    if separator == " ":
        text = "\n".join(" ".join(line.split()) for line in text.splitlines())
    lines = io.StringIO(text, newline=None).readlines()
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        if text.count('"') % 2 or any(_swallows(cells, separator) for cells in rows):
            rows = [_split_line(line, separator) for line in lines]
    except csv.Error:
        # A cell that is too long for the reader has swallowed rows too.
        rows = [_split_line(line, separator) for line in lines]
    cleaned = [[_cleaned(cell) for cell in cells] for cells in rows]
    return [
        (number, cells)
        for number, cells in enumerate(cleaned, 1)
        if any(map(plain, cells)) and not re.match(r"#(\s|$)", cells[0])
    ]


def _swallows(cells: list[str], separator: str) -> bool:
    """Tell whether a stray quote, which to BIDS is a letter, has joined rows."""
    return any("\n" in c and c.count(separator) >= len(cells) - 1 for c in cells)


def _split_line(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 or len(line) > csv.field_size_limit():
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _cleaned(cell: str) -> str:
    """Drop padding, further kinds of quotes, and the ="01" that keeps a zero."""
    text = " ".join(cell.split())
    quoted = _QUOTED.fullmatch(text)
    return quoted[1].strip() if quoted else text


def _misfit(cells: list[str], header: list[str], separator: str) -> str:
    """Say why a row's cells may have slipped, or give ''."""
    short = len(cells) < len(header) and separator == " "
    problem = (
        f"column {min(len(cells), len(header)) + 1}: the row has {len(cells)} cells, "
        f"but the header {len(header)}. Give each column one cell, and put quotes "
        f"around any that holds {separator!r}."
    )
    return problem * (short or any(cells[len(header) :]))
