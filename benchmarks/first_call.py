"""Time the first call in a new process with an empty cache, which has to compile."""

import argparse
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import pandas as pd

from benchmarks.common import ROOT, publish

METHODS = ("adaptive", "asb", "phase_periodicity")
# How to simulate a recording with a delay, and the arguments that go with it
DATA = {
    "One pair": ("simulate_delayed_pair(delay=0.1, rng=0)", "duration=2"),
    "README": (
        "simulate_sep(n_stimuli=500, rng=0)",
        "('CNAP', ['CP4', 'F4', 'T7']), duration=0.2",
    ),
}
# The data comes from a file, since simulating it would load some of what the call does.
_SIMULATE = "import mne_tde; mne_tde.simulation.{}.save('raw.fif', verbose='error')"
_CALL = """
import time, mne, mne_tde
raw = mne.io.read_raw("raw.fif", preload=True, verbose="error")
start = time.process_time()
mne_tde.estimate_delays(raw, {}, method={!r}, rng=0, verbose="error")
print(time.process_time() - start)
"""
_TURNS = 3


def run(code: str, folder: str, package: Path) -> str:
    """Return what some code prints in a new process, on one core and with no cache."""
    with tempfile.TemporaryDirectory() as cache:
        return subprocess.run(
            [sys.executable, "-c", code],
            preexec_fn=lambda: os.sched_setaffinity(0, [max(os.sched_getaffinity(0))]),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": cache},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        ).stdout


def first_calls(other: Path | None = None, turns: int = _TURNS) -> pd.DataFrame:
    """Return the least CPU time of each first call, and compare another checkout's.

    The runs take turns, so that a slow spell of the host does not fall on one of them.
    """
    rows, packages = [], [ROOT, other.resolve()] if other else [ROOT]
    for (name, (simulation, arguments)), method in product(DATA.items(), METHODS):
        with tempfile.TemporaryDirectory() as folder:
            run(_SIMULATE.format(simulation), folder, ROOT)
            call = _CALL.format(arguments, method)
            times = [
                [float(run(call, folder, package)) for package in packages]
                for _ in range(turns)
            ]
        seconds, *before = map(min, zip(*times, strict=True))
        rows.append([f"``{method}``", name, seconds])
        if other:
            share = f"{seconds / before[0]:.0%} of {before[0]:.2f} s"
            print(f"{method}, {name}: {seconds:.2f} s, {share}", flush=True)
    return pd.DataFrame(rows, columns=["Method", "Data", "First call (s)"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout to time beside this")
    parser.add_argument("--turns", type=int, default=_TURNS, help="runs of each call")
    options = parser.parse_args()
    publish(first_calls(options.against, options.turns), "speed_first_call", digits=2)
