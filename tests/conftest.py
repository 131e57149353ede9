"""Fixtures that several test files share."""

import os
import shlex
from pathlib import Path
from pickle import dumps, loads

import mne
import pytest
import xarray as xr
from bids_layouts import PAIR

from mne_tde import DelayConnectivity
from mne_tde._cli import main
from mne_tde._results import netcdf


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


@pytest.fixture
def run(capsys, monkeypatch):
    """Give a function from a command line to its status, stdout and stderr lines."""
    # MNE repeats its warnings on stdout when it finds the handlers of pytest.
    handlers = [h for h in mne.utils.logger.handlers if "pytest" not in h.__module__]
    monkeypatch.setattr(mne.utils.logger, "handlers", handlers)

    def run(line):
        capsys.readouterr()
        words = shlex.shlex(line, posix=True)
        # Paths on Windows have backslashes.
        words.whitespace_split, words.commenters, words.escape = True, "", ""
        status = main(list(words))
        out, err = capsys.readouterr()
        return status, out, err.splitlines()

    return run


@pytest.fixture
def command(run, tmp_path, monkeypatch):
    """Work in an empty folder; give a function from flags to the result and stderr."""
    monkeypatch.chdir(tmp_path)
    saved = []
    # These tests are about input, and a file's round trip would be most of their time.
    monkeypatch.setattr(
        DelayConnectivity, "save", lambda own, *_, **__: saved.append(own)
    )

    def command(flags):
        quick = "--method imcoh --n-bootstrap 40 --rng 0 --save out.nc --overwrite"
        status, _, err = run(f"estimate {flags} {quick}")
        assert status == 0, err
        return saved.pop(), "\n".join(err[:-1])

    return command


@pytest.fixture
def call(run):
    """Give a function from a command's words to its status and all that it printed."""

    def call(*words):
        status, out, err = run(shlex.join(map(str, words)))
        return status, "\n".join([out, *err])

    return call


@pytest.fixture
def study(call, tmp_path, monkeypatch):
    """Give a function that runs a study from tmp_path/bids into tmp_path/out."""
    # The report and netCDF would be most of the time. Tests that use `call` keep both.
    monkeypatch.setattr("mne_tde._cli.study.group.write_report", lambda *_: None)
    start = netcdf._HDF5_SIGNATURE
    monkeypatch.setattr(xr.Dataset, "to_netcdf", lambda own, **_: start + dumps(own))
    monkeypatch.setattr(netcdf, "_load", lambda f: loads(f.read_bytes()[len(start) :]))

    def study(*flags, root="bids"):
        status, text = call("study", tmp_path / root, tmp_path / "out", *PAIR, *flags)
        return status, text.replace(str(tmp_path), "")

    return study
