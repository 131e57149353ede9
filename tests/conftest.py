"""Fixtures that several test files share."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_path():
    """Give a function from a name under MNE_TDE_DATA to that real recording's path.

    Without the file the test is skipped, but in CI it fails, so that a broken setup
    cannot pass for a tested one.
    """

    def find(name):
        folder = os.environ.get("MNE_TDE_DATA")
        if folder and (path := Path(folder).expanduser() / name).is_file():
            return path
        cause = f"is not in {folder}" if folder else "needs MNE_TDE_DATA to be set"
        in_ci = os.environ.get("CI", "").lower() in ("true", "1")
        (pytest.fail if in_ci else pytest.skip)(f"The recording {name} {cause}.")

    return find
