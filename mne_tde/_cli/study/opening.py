"""Whether a run may write into OUTPUT, and what it replaces there."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..console import UserError
from .claims import claiming, running
from .dataset import Participant
from .derivative import DESCRIPTION, Derivative, read_json, study_files
from .identity import fingerprint, other_dataset
from .settings import changes


@contextmanager
def opening_derivative(
    root: Path,
    folder: Path,
    settings: dict[str, Any],
    participants: list[Participant],
    overwrite: bool,
) -> Iterator[Derivative]:
    """Check and prepare OUTPUT, and keep runs that disagree with this one out of it."""
    _check_place(root, folder)
    earlier = _earlier_study(folder)
    seeds = [*running(folder).values(), earlier]
    seed = next(
        (s["Settings"].get("rng") for s in seeds if s), secrets.randbelow(2**31)
    )
    settings = settings | {"rng": settings.get("rng", seed)}
    derivative = Derivative(folder, settings, fingerprint(root))
    plan = {
        "Settings": settings,
        "SourceFingerprint": derivative.dataset,
        "Participants": [each.name for each in participants],
    }
    folder.mkdir(parents=True, exist_ok=True)
    with claiming(folder, plan):
        _require_agreement(folder, plan)
        files, earlier = study_files(folder), _earlier_study(folder)
        conflict = ""
        if files.keys() - {folder / DESCRIPTION}:
            conflict = _conflict(derivative, earlier, root, participants)
        if conflict and not overwrite:
            raise UserError(
                f"{folder} holds results {conflict}. Choose another folder, or replace "
                "them all with --overwrite."
            )
        if conflict:
            derivative.superseded = files
        else:
            derivative.describe()
        yield derivative


def _conflict(
    derivative: Derivative,
    earlier: dict[str, Any],
    root: Path,
    participants: list[Participant],
) -> str:
    """Say why the folder's results are not this study's, or give ''."""
    if changed := changes(earlier.get("Settings", {}), derivative.settings):
        return f"with other settings: {changed}"
    chosen = [each.name for each in participants if not each.problem]
    return other_dataset(derivative, earlier.get("SourceFingerprint"), root, chosen)


def _check_place(root: Path, folder: Path) -> None:
    top, place = root.resolve(), folder.resolve()
    if place.is_relative_to(top) and top / "derivatives" not in place.parents:
        raise UserError(
            f"{folder} is part of the dataset, which is never written to. Choose a "
            f"folder outside it, or {root / 'derivatives' / 'mne-tde'}."
        )
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file. OUTPUT must be a folder.")


def _earlier_study(folder: Path) -> dict[str, Any]:
    """Give what the folder records of its study, or nothing if it is empty."""
    # Listed first, since another job may be about to write the description.
    is_empty = all(path.name.startswith(".") for path in folder.glob("*"))
    match read_json(folder / DESCRIPTION).get("GeneratedBy"):
        case [{"Name": "mne-tde", "Settings": dict()} as study]:
            return study
    if not is_empty:
        raise UserError(
            f"{folder} holds files that are not from mne-tde study. Choose a new or "
            "empty folder."
        )
    return {}


def _require_agreement(folder: Path, plan: dict[str, Any]) -> None:
    for claim, other in running(folder).items():
        cause = changes(other["Settings"], plan["Settings"])
        # Jobs with their own participants may each have a copy of the dataset.
        shared = set(other["Participants"]) & set(plan["Participants"])
        if shared and other["SourceFingerprint"] != plan["SourceFingerprint"]:
            cause = cause or "the same participants, from another dataset"
        if cause:
            raise UserError(
                f"Another run is writing into {folder}, with other settings: {cause}. "
                f"Wait for it, or choose another folder. If none is, delete {claim}."
            )
