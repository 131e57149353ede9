"""Which runs are at work in a folder, so that only those that agree share it."""

import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._utils.files import replacing, try_to_lock

_PREFIX, _LOCK, _PLAN = ".running-", "lock", "plan"


@contextmanager
def claiming(folder: Path, plan: dict[str, Any]) -> Iterator[None]:
    """Show other runs what this one does, until it ends or is killed.

    A run looks for others after it has claimed, so of any two, one sees the other.
    """
    (own := folder / f"{_PREFIX}{secrets.token_hex(6)}").mkdir()
    try:
        with open(own / _LOCK, "wb") as lock:
            try_to_lock(lock)
            with replacing(own / _PLAN) as draft:
                draft.write_text(json.dumps(plan), "utf-8")
            yield
    finally:
        shutil.rmtree(own, ignore_errors=True)


def running(folder: Path) -> dict[Path, dict[str, Any]]:
    """Give the claim and the plan of each run at work, and clear up after dead ones."""
    plans = {}
    for claim in folder.glob(f"{_PREFIX}*"):
        try:
            plans[claim] = json.loads((claim / _PLAN).read_bytes())
        except (OSError, ValueError):  # It is starting or ending.
            continue
        try:
            with open(claim / _LOCK, "rb+") as lock:
                ended = try_to_lock(lock)
        except OSError as error:  # Another user's lock may be closed to us.
            ended = isinstance(error, FileNotFoundError)
        if ended:
            del plans[claim]
            shutil.rmtree(claim, ignore_errors=True)
    return plans
