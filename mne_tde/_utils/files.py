"""Writing files so that a failure loses nothing."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX, _LOCK = ".mne_tde-", ".mne_tde-lock"


def check_destination(
    fname: str | os.PathLike[str], overwrite: bool, remedy: str
) -> Path:
    """Return the path if it may be written; ``remedy`` says how to overwrite."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or use {remedy}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write {path}: there is no folder {path.parent}. Create it first."
        )
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path that takes the place of ``path`` once it is complete."""
    path = path.resolve()  # Writes through a link, rather than replacing the link.
    _remove_abandoned_drafts(path)
    with _draft_folder(path.parent) as folder, open(folder / _LOCK, "wb") as lock:
        try_to_lock(lock)
        draft = folder / path.name
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            _copy_permissions(path, draft)
        os.replace(draft, path)


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    """Make a temporary folder whose files get the access of any other in ``parent``."""
    folder = parent / f"{_PREFIX}{secrets.token_hex(6)}"
    # On Windows, a file inherits an owner-only folder's access list, as from tempfile,
    # and keeps it when it is moved out.
    folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned_drafts(path: Path) -> None:
    """Clear up after a killed process; a live one still holds its draft's lock."""
    for folder in path.parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if (folder / path.name).exists():
                with open(folder / _LOCK, "ab") as lock:
                    abandoned = try_to_lock(lock)
                if abandoned:
                    shutil.rmtree(folder)


def try_to_lock(file: IO[bytes]) -> bool:
    """Lock a file until it is closed or its process ends, unless it is locked."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:  # Also where the file system has no locks
        return False
    return True


def _copy_permissions(old: Path, new: Path) -> None:
    """Keep the group, owner, mode and access list, as far as the system lets us."""
    status = old.stat()
    if sys.platform != "win32":
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        shutil.copystat(old, new)
    with suppress(OSError):
        os.utime(new)  # The old time came along.
