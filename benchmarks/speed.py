"""Time mne_tde beside its peers, and see how it scales. Needs an idle Linux machine."""

import argparse
import json
import os
import platform
import subprocess
import sys
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import workloads
from common import publish
from threadpoolctl import threadpool_info
from workloads import Work

LARGE = Work(1000, 250)
HEAD = Work(200, 250, 64, "phase_periodicity", all_pairs=True)
COMPARED = {
    "ASB, 65 × 200": (Work(65, 200, sfreq=100), "pybispectra"),
    "ASB, 1000 × 250": (LARGE, "pybispectra"),
    "ASB, 3 targets, 1000 × 250, 30-200 Hz": (
        replace(LARGE, n_channels=4, fmin=30, fmax=200),
        "pybispectra",
    ),
    "Phase periodicity, 2,016 pairs, 200 × 250": (HEAD, "phase_slope_index"),
}
SCALED = {
    "ASB, 1000 × 250": LARGE,
    "ASB, 10,000 × 250": replace(LARGE, n_segments=10_000),
    "ASB, 1000 × 250, half the band": replace(LARGE, fmax=312.5),
    "ASB, 1000 × 250, a quarter of the band": replace(LARGE, fmax=156.25),
    "ASB, 40 × 2000": Work(40, 2000),
    "ASB, 10 targets, 65 × 200": Work(65, 200, 11),
    "ASB, 100 targets, 65 × 200": Work(65, 200, 101),
    "imcoh, 2,016 pairs, 200 × 250": replace(HEAD, method="imcoh"),
    "imcoh, 2,016 pairs, 2000 × 250": replace(HEAD, method="imcoh", n_segments=2000),
    "imcoh, 20,100 pairs, 200 × 250": replace(HEAD, method="imcoh", n_channels=201),
    "imcoh, 46,665 pairs, 200 × 250": replace(HEAD, method="imcoh", n_channels=306),
}
INTERRUPTED = {
    "ASB, 10,000 × 250": SCALED["ASB, 10,000 × 250"],
    "ASB, 30 × 10,000": Work(30, 10_000),
    "imcoh, 46,665 pairs, 200 × 250": SCALED["imcoh, 46,665 pairs, 200 × 250"],
}


def measure(tool: str, work: Work, cores: int) -> list[float]:
    """Return the seconds and peak megabytes of a new process on that many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    finished = subprocess.run(
        [sys.executable, workloads.__file__, json.dumps([tool, cores, asdict(work)])],
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(finished.stdout.splitlines()[-1])


def machine() -> pd.DataFrame:
    """Describe what the figures depend on."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = dict(tuple(map(str.strip, line.split(":", 1))) for line in lines if line)
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    facts = {
        "Processor": f"{cpu.get('model name', platform.machine())}, family "
        f"{cpu.get('cpu family', '?')}, {len(os.sched_getaffinity(0))} cores",
        "BLAS": f"{blas['internal_api']} {blas['version']}, "
        f"{blas.get('architecture', '?')} kernel",
        "Software": ", ".join(
            f"{name} {version(name)}"
            for name in ("numpy", "numba", "pybispectra", "mne-connectivity")
        )
        + f", Python {platform.python_version()}",
    }
    return pd.DataFrame(facts.items(), columns=["Item", "Value"])


def peers() -> pd.DataFrame:
    """Time each work with us and with its peer, on one core and on two."""
    rows = []
    for name, (work, peer) in COMPARED.items():
        for cores in (1, 2):
            seconds, peak = measure("ours", work, cores)
            peer_seconds, peer_peak = measure(peer, work, cores)
            bare = measure("products", work, 1)[0] if cores == 1 else None
            rows.append(
                {
                    "Work": name,
                    "Cores": cores,
                    "Ours (s)": seconds,
                    "Peer (s)": peer_seconds,
                    "Peer / ours": peer_seconds / seconds,
                    "Ours / products": bare and seconds / bare,
                    "Ours (MB)": round(peak),
                    "Peer (MB)": round(peer_peak),
                }
            )
    return pd.DataFrame(rows)


def scaling() -> pd.DataFrame:
    """Time larger work on one core and on two."""
    rows = []
    for name, work in SCALED.items():
        (one, peak), (two, other_peak) = (measure("ours", work, n) for n in (1, 2))
        rows.append([name, one, two, one / two, round(max(peak, other_peak))])
    columns = ["Work", "One core (s)", "Two cores (s)", "Gain", "Peak (MB)"]
    return pd.DataFrame(rows, columns=columns)


def interrupts() -> pd.DataFrame:
    """Time how long Ctrl-C takes."""
    rows = [
        [name, *(measure("interrupt", work, cores)[0] for cores in (1, 2))]
        for name, work in INTERRUPTED.items()
    ]
    return pd.DataFrame(rows, columns=["Work", "One core (s)", "Two cores (s)"])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (machine, peers, scaling, interrupts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().only:
        publish(parts[name](), f"speed_{name}")
