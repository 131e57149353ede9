"""OUTPUT: a BIDS derivative in which every result states what it was made from.

A result counts as finished only if its record, which is written last, has its checksum
and today's flags. So no kill at any moment can pass off a half-written or old one.
"""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._utils.files import replacing
from .analysis import Outcome, checksum
from .settings import changes

DESCRIPTION = "dataset_description.json"
_GROUP_FILES = ("report.html", "group.tsv", "group.nc", "delays.tsv")
_ENDINGS = ("_delays.nc", "_delays.json", "_delays.nc.outdated")


@dataclass
class Derivative:
    """The folder, and the settings and the dataset of this run."""

    folder: Path
    settings: dict[str, Any]
    dataset: str  # A fingerprint
    # With --overwrite, another study's files, until this one has a result
    superseded: dict[Path, tuple[int, int] | None] = field(default_factory=dict)

    def result(self, name: str) -> Path:
        """Give the file of a participant's result."""
        return self.folder / name / f"{name}_delays.nc"

    def record(self, name: str) -> dict[str, Any]:
        """Give a participant's record if their result is finished, or else nothing."""
        result = self.result(name)
        record = read_json(result.with_suffix(".json"))
        file = result if result.exists() else _outdated(result)
        whole = file.is_file() and record.get("Checksum") == checksum(file)
        is_ours = not changes(record.get("Settings", {}), self.settings)
        return record if whole and is_ours and not self.superseded else {}

    def other_version(self, record: dict[str, Any]) -> str:
        """Give the version of mne-tde that made a result, or '' if it is this one."""
        version = record["Settings"]["version"] if record else ""
        return "" if version == self.settings["version"] else version

    def has_group_result(self) -> bool:
        """Tell whether a group was combined since any participant's result changed."""
        return (self.folder / "group.nc").exists()

    def store(self, outcome: Outcome) -> None:
        """Save a new result."""
        result = self.result(outcome.name)
        result.parent.mkdir(exist_ok=True)
        outcome.result.save(result, overwrite=True)
        self.remove_group_files()
        record = {
            "Settings": self.settings,
            "SourceChecksums": outcome.sources,
            "Checksum": checksum(result),
            "Warnings": outcome.warnings,
        }
        _write_json(result.with_suffix(".json"), record)
        _outdated(result).unlink(missing_ok=True)
        if self.superseded:
            self._replace_study()

    def set_aside(self, name: str) -> None:
        """Keep an earlier result, whose input may be lost, from passing for current."""
        if (result := self.result(name)).exists() and not self.superseded:
            self.remove_group_files()
            os.replace(result, _outdated(result))

    def restore(self, name: str) -> None:
        """Bring back a result that was set aside, now that its input is back."""
        result = self.result(name)
        if _outdated(result).exists() and not result.exists():
            self.remove_group_files()
            os.replace(_outdated(result), result)

    def remove_group_files(self) -> None:
        """Remove what no longer sums up the participants' results."""
        for name in _GROUP_FILES:
            (self.folder / name).unlink(missing_ok=True)

    def describe(self) -> None:
        """Record the settings, and tell the BIDS validator to pass over our files."""
        made_by = {
            "Name": "mne-tde",
            "Version": self.settings["version"],
            "Settings": self.settings,
            "SourceFingerprint": self.dataset,
        }
        file = self.folder / DESCRIPTION
        # The user may have added authors, or a name.
        description = {"Name": "Time delays", "BIDSVersion": "1.10.0"} | read_json(file)
        _write_json(
            file, description | {"DatasetType": "derivative", "GeneratedBy": [made_by]}
        )
        file = self.folder / ".bidsignore"
        lines = file.read_bytes().splitlines() if file.exists() else []
        ours = [*(f"/{name}" for name in _GROUP_FILES), *(f"*{e}" for e in _ENDINGS)]
        with replacing(file) as draft:
            lines += [line for line in map(str.encode, ours) if line not in lines]
            draft.write_bytes(b"\n".join([*lines, b""]))

    def _replace_study(self) -> None:
        """Remove the other study's results, unless a job beside this one has."""
        files, self.superseded = self.superseded, {}
        description = self.folder / DESCRIPTION
        if files.pop(description) == _stamp(description):
            for file, stamp in files.items():
                if _stamp(file) == stamp:  # Or else it is a new result.
                    file.unlink(missing_ok=True)
            self.describe()


def study_files(folder: Path) -> dict[Path, tuple[int, int] | None]:
    """List the description and the participants' files that are ours, with stamps."""
    files = (sub / f"{sub.name}{e}" for sub in folder.glob("sub-*") for e in _ENDINGS)
    description = {folder / DESCRIPTION: _stamp(folder / DESCRIPTION)}
    return description | {file: stamp for file in files if (stamp := _stamp(file))}


def _stamp(file: Path) -> tuple[int, int] | None:
    """Give numbers that change whenever a file is replaced."""
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _outdated(result: Path) -> Path:
    return result.with_name(f"{result.name}.outdated")


def read_json(file: Path) -> dict[str, Any]:
    """Give a file's fields, or none if it cannot be read."""
    try:
        fields = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}
    return fields if isinstance(fields, dict) else {}


def _write_json(file: Path, fields: dict[str, Any]) -> None:
    with replacing(file) as draft:
        draft.write_bytes(json.dumps(fields, indent=2).encode() + b"\n")
