"""Writing the CSV table and the HTML report."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne

from .._results.delays import DelayConnectivity
from .._utils.files import replacing
from .console import UserError, plain_warnings, tell

if TYPE_CHECKING:
    import pandas as pd

_TIME = re.compile(
    r"(shared_)?delay(_[ab])?|median|iqr|resolution|difference|(\w+_)?ci_(low|high)|change(_[ab])?"
)
_OTHER_UNITS = {
    **dict.fromkeys(("fmin", "fmax", "band_low", "band_high"), "hz"),
    **dict.fromkeys(("tmin", "tmax", "duration"), "s"),
}
_FORMULA_STARTS = ("=", "+", "-", "@")


@contextmanager
def announcing(path: Path) -> Iterator[None]:
    """Say that a file was written, or why not."""
    try:
        with plain_warnings():
            yield
    except OSError as error:
        raise UserError(
            f"Could not write {path} ({error.strerror or error}). Check the folder and "
            "its free space."
        ) from error
    tell(f"wrote {path}")


def write_csv(path: Path, results: list[DelayConnectivity]) -> None:
    """Write a row for each pair of each result, with units in the column names."""
    import pandas as pd

    write_table(path, in_ms(pd.concat([each.to_data_frame() for each in results])))


def in_ms(table: "pd.DataFrame") -> "pd.DataFrame":
    """Give a table of delays in ms, with units in the column names."""
    times = [name for name in table if _TIME.fullmatch(name)]
    table = table.assign(**{name: (1e3 * table[name]).round(9) for name in times})
    if "polarity" in table:
        table["polarity"] = table["polarity"].astype("Int64")
    units = dict.fromkeys(times, "ms") | _OTHER_UNITS
    return table.rename(columns={name: f"{name}_{units[name]}" for name in units})


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """Write a CSV file in which no text can be taken for a formula."""
    # CRLF is the standard's, and makes the writer quote a name with either character.
    text = _without_formulas(table).to_csv(index=False, lineterminator="\r\n")
    with announcing(path), replacing(path) as draft:
        # Excel needs the byte-order mark to read accents; other tools dislike it.
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_tsv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table as BIDS wants it: UTF-8, with tabs, and n/a in empty cells."""
    filled = _without_formulas(table).astype(object).where(table.ne("").fillna(False))
    text = filled.to_csv(sep="\t", na_rep="n/a", index=False, lineterminator="\n")
    with announcing(path), replacing(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))


def _without_formulas(table: "pd.DataFrame") -> "pd.DataFrame":
    """Stop a spreadsheet from running a name as a formula."""

    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
        return f"'{cell}" if risky else cell

    texts = [name for name in table if table[name].dtype.kind == "O"]
    return table.assign(**{name: table[name].map(as_text) for name in texts})


def shown_name(file: str) -> str:
    """Give a file's name for HTML, even if its encoding is not the system's."""
    return Path(file).name.encode(errors="replace").decode()


@contextmanager
def reporting(path: Path, title: str) -> Iterator["mne.Report"]:
    """Give a report to fill, and write it once it is complete."""
    with announcing(path):
        import matplotlib.pyplot as plt

        plt.switch_backend("agg")  # There may be no display, and no window is wanted.
        report = mne.Report(title=title)
        yield report
        with replacing(path) as draft:
            # A link may lead to a name by which MNE would choose another format.
            html = draft.with_suffix(".html")
            report.save(html, open_browser=False)
            html.replace(draft)


def write_report(
    path: Path, title: str, results: dict[str, DelayConnectivity], info: mne.Info
) -> None:
    """Write a section for each labelled result, after a comparison of them all."""
    with reporting(path, title) as report:
        import matplotlib.pyplot as plt

        from ..viz import plot_comparison

        if len(results) > 1:
            figure = plot_comparison(list(results.values()), list(results), show=False)
            report.add_figure(figure, "Comparison", tags=("delays",))
            plt.close(figure)
        for label, delays in results.items():
            delays.add_to_report(report, label, info=info)
