"""Which sidecars apply to a file, by the inheritance principle of BIDS.

A sidecar applies if it lies in the file's folder or above, has the suffix that is
looked for, and has no entity that the file lacks. Of tables, the lowest counts. JSON
files are merged from the top down.
"""

import json
import os
import re
from pathlib import Path
from typing import Any

from ..._utils.checks import listing
from ..console import UserError
from ..formats import require_fetched
from ..tables import decoded

DATATYPES = ("eeg", "meg", "ieeg", "emg")


def entities_of(path: Path) -> dict[str, str]:
    """Give the key-value parts of a file's name, such as {"sub": "01"}."""
    parts = (part.partition("-") for part in path.name.partition(".")[0].split("_"))
    return {key: value for key, _, value in parts if value}


def recording_in_bids(path: Path) -> Path | None:
    """Give the recording's own name in a dataset, if it lies in one."""
    # Not resolved, since DataLad's files are links into a store.
    path = Path(os.path.abspath(path))
    for each in (path, path.parent):  # A BTi run is a file in the recording's folder.
        parts = each.name.partition(".")[0].split("_")
        folders = [folder.name for folder in each.parents][:3]
        named = parts[0].startswith("sub-") and parts[0] in folders[1:]
        if named and parts[-1] == folders[0] and parts[-1] in DATATYPES:
            return each
    return None


def applicable(recording: Path, ending: str, space: str | None = "") -> list[Path]:
    """List the sidecars with an ending such as events.tsv, from the top down.

    Positions may name a space that the recording does not. With ``space``, those in
    that one apply too, and with None those in any.
    """
    folders = list(recording.parents)
    top = [folder.name for folder in folders].index(
        recording.name.partition("_")[0]
    ) + 1
    parts = [*recording.name.split("_"), *[f"space-{space}"] * bool(space)]
    found = []
    for folder in folders[top::-1]:
        names = sorted(n for n in os.listdir(folder) if n.lower().endswith(ending))
        level = [folder / n for n in names if _applies(n, ending, parts, space is None)]
        found += sorted(level, key=lambda file: len(entities_of(file)))
    return found


def _applies(name: str, ending: str, own: list[str], any_space: bool) -> bool:
    *parts, last = name.split("_")
    wanted = {_unpadded(p) for p in parts if not (any_space and p.startswith("space-"))}
    return last.lower() == ending and wanted <= set(map(_unpadded, own))


def _unpadded(part: str) -> str:
    """Write run-01 as run-1: it is an index, and not a label."""
    return re.sub("^run-0+", "run-", part)


def orphans(recording: Path, ending: str) -> list[str]:
    """Name the sidecars in a recording's folder that apply to no recording there."""
    names = sorted(os.listdir(recording.parent))
    split = [name.partition(".")[0].split("_") for name in names]
    recordings = [parts for parts in split if parts[-1] == recording.parent.name]
    return [
        name
        for name in names
        if name.startswith("sub-")
        and name.lower().endswith(f"_{ending}")
        and not any(_applies(name, ending, parts, False) for parts in recordings)
    ]


def lowest(files: list[Path]) -> Path | None:
    """Choose the table that counts, among those that are ``applicable``."""
    if not files:
        return None
    # BIDS allows one a folder. Datasets have more, and mean the most specific.
    last, keys = files[-1], entities_of(files[-1]).keys()
    for other in files[:-1]:
        if other.parent == last.parent and not entities_of(other).keys() < keys:
            raise UserError(
                f"Both {listing([other.name, last.name])} apply to the recording. Keep "
                "one, or give each the full name of its recording."
            )
    require_fetched([last])
    return last


def merged(files: list[Path]) -> dict[str, Any]:
    """Read JSON files, of which the later override the earlier."""
    require_fetched(files)
    fields: dict[str, Any] = {}
    for file in files:
        try:
            own = json.loads(decoded(file).strip() or "{}")
        except ValueError as error:
            raise UserError(f"{file} is not valid JSON ({error}). Mend it.") from error
        if not isinstance(own, dict):
            raise UserError(f"{file} must hold keys and values, in braces. Mend it.")
        fields |= own
    return fields
