"""Hold each analysis's peak memory against what its guard foresaw. Needs Linux.

Every request runs in a process of its own, at a usual size and with one of its
dimensions ten times as large. The data is simulated, and every pair has a delay.
"""

import argparse
import ctypes
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

import mne_tde
from benchmarks.common import publish
from mne_tde._analyses import cost

_CAP_BYTES = 6 * 10**9
Call = Callable[[], Any]


def _trials(trials: int, channels: int, samples: int, seed: int = 0) -> np.ndarray:
    """Return noise with a source that reaches each channel two samples later."""
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((trials, channels, samples), dtype=np.float32)
    source = rng.standard_normal((trials, samples), dtype=np.float32)
    for channel in range(channels):
        data[:, channel] += np.roll(source, 2 * channel % (samples // 4), axis=1)
    return data


def _responses(trials: int, channels: int, samples: int, seed: int = 0) -> np.ndarray:
    """Return noise with one wave in the middle of every trial."""
    shape = trials, channels, samples
    data = np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)
    data += 2 * np.exp(-(np.linspace(-10, 10, samples) ** 2))
    return data


def _call(function: Any, *shape: int, n_conditions: int = 1, **options: Any) -> Call:
    options = {"sfreq": 500, "method": "adaptive", "rng": 0} | options
    make = _responses if options["method"] == "evoked" else _trials
    data = [make(*shape, seed) for seed in range(n_conditions)]
    return partial(function, *data, **options)


def _seed(n_targets: int) -> dict[str, Any]:
    return {"indices": (0, list(range(1, n_targets + 1)))}


def _along_recording(times: int) -> Call:
    data = _trials(1, 4, 300_000 * times)[0]
    windows = {"width": 20, "step": 20, "duration": 1}
    return partial(mne_tde.track_delays, data, sfreq=500, rng=0, **windows)


def _combination(times: int) -> Call:
    options = {"oversample": 10, "n_bootstrap": 100, **_seed(10)}
    one = _estimate(20, 11, 250, **options)().xarray
    # Copies with noise in their curves stand in for many subjects.
    noise = np.random.default_rng(0).standard_normal
    results = [
        mne_tde.DelayConnectivity(
            one.assign(curves=one.curves + np.float32(noise(one.curves.shape) / 100))
        )
        for _ in range(20 * times)
    ]
    return partial(mne_tde.combine_delays, results)


def _velocity(side: int, seconds: int) -> Call:
    positions = 0.004 * np.indices((side, side)).reshape(2, -1).T
    rng = np.random.default_rng(0)
    data = rng.standard_normal((side**2, 250 * seconds), dtype=np.float32)
    source = rng.standard_normal(250 * seconds, dtype=np.float32)
    for channel, values in enumerate(data):
        values += np.roll(source, channel // side)
    options = {"sfreq": 250, "duration": 1, "n_permutations": 0, "rng": 0}
    return partial(mne_tde.estimate_velocity, data, positions=positions, **options)


_estimate = partial(_call, mne_tde.estimate_delays)
_compare = partial(_call, mne_tde.compare_delays, n_conditions=2)
_track = partial(_call, mne_tde.track_delays)
_by_trial = partial(_call, mne_tde.trial_delays)
_HALVES = {"front": list(range(16)), "back": list(range(16, 32))}
# By the analysis and what grows in it: a function of 1 or 10 that gives the call
REQUESTS: dict[str, Callable[[int], Call]] = {
    "Estimate: pairs": lambda n: _estimate(50, {1: 46, 10: 144}[n], 250),
    "Estimate: segments": lambda n: _estimate(600 * n, 16, 500, block_size=10),
    "Estimate: samples": lambda n: _estimate(60, 8, 1000 * n),
    "Estimate: lags": lambda n: _estimate(30, 4, 1000, oversample=20 * n),
    "Estimate: flips": lambda n: _estimate(50, 8, 250, n_permutations=2000 * n),
    "Groups: segments": lambda n: _estimate(100 * n, 32, 250, groups=_HALVES),
    "asb: segments": lambda n: _estimate(200 * n, 3, 250, method="asb"),
    "xcorr: lags": lambda n: _estimate(30, 3, 500, method="xcorr", oversample=20 * n),
    "directed: segments": lambda n: _estimate(200 * n, 6, 500, method="directed"),
    "evoked: trials": lambda n: _estimate(200 * n, 64, 500, method="evoked"),
    "Unmixed: lags": lambda n: _estimate(30, 2, 1000, mixed=False, oversample=20 * n),
    "Comparison: pairs": lambda n: _compare(50, 1 + 30 * n, 250, **_seed(30 * n)),
    "Comparison: lags": lambda n: _compare(30, 2, 1000, oversample=10 * n),
    "Comparison, evoked: trials": lambda n: _compare(200 * n, 32, 500, method="evoked"),
    "Track in epochs: windows": lambda n: _track(100, 3, 1000, width=0.5, step=0.1 / n),
    "Track in a recording: windows": _along_recording,
    "Single trials: trials": lambda n: _by_trial(200 * n, 8, 250),
    "Single trials, evoked: trials": lambda n: _by_trial(
        200 * n, 16, 500, method="evoked"
    ),
    "Combination: subjects": _combination,
    "Velocity: channels": lambda n: _velocity({1: 6, 10: 19}[n], 20),
    "Velocity: segments": lambda n: _velocity(8, 60 * n),
}
# Each has a result of about 360 MB.
FINE_LAGS: dict[str, Callable[[], Call]] = {
    f"45 pairs, {count} resamples": partial(
        _estimate, 30, 10, 2000, oversample=1000, n_bootstrap=count
    )
    for count in (0, 500)
}


def _status(name: str) -> int:
    """Read a size of this process, in bytes."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(row for row in lines if row.startswith(name)).split()[1])


def measure(call: Call) -> list[float]:
    """Return the megabytes that were foreseen, that were taken, and of the result.

    A guard that runs after some work foresees what that took, and its own estimate.
    """
    foreseen, guard = [], cost.require_memory

    def recording(needs: Any, *words: str) -> None:
        foreseen.append(_status("VmRSS") - before + needs.total())
        guard(needs, *words)

    for module in list(sys.modules.values()):
        if getattr(module, "__dict__", {}).get("require_memory") is guard:
            module.require_memory = recording
    ctypes.CDLL(None).malloc_trim(0)  # Or the call could use memory that was freed.
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before = _status("VmRSS")
    result = call()
    peak = _status("VmHWM") - before
    return [size / 1e6 for size in (max(foreseen), peak, result.xarray.nbytes)]


def _in_this_process(name: str, times: int) -> list[float]:
    resource.setrlimit(resource.RLIMIT_AS, (_CAP_BYTES, _CAP_BYTES))
    call = FINE_LAGS[name]() if name in FINE_LAGS else REQUESTS[name](times)
    return [*measure(call), time.process_time()]


def _in_new_process(name: str, times: int) -> list[float]:
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        *sizes, seconds = pool.submit(_in_this_process, name, times).result()
    foreseen, peak, _ = sizes
    print(
        f"{name} × {times}: {peak:.0f} of {foreseen:.0f} MB, {seconds:.0f} s of CPU",
        flush=True,
    )
    return sizes


def guard_table(names: list[str]) -> pd.DataFrame:
    """Measure some of ``REQUESTS`` at both sizes."""
    rows = []
    for name in names:
        rows.append([name])
        for times in (1, 10):
            foreseen, peak, _ = _in_new_process(name, times)
            rows[-1] += [peak, peak / foreseen]
    usual, large = "Peak (MB)", "Ten times: peak (MB)"
    columns = [usual, "Over foreseen", large, "Ten times: over foreseen"]
    return pd.DataFrame(rows, columns=["Analysis: what grows", *columns])


def fine_lags_table() -> pd.DataFrame:
    """Measure ``FINE_LAGS``."""
    rows = []
    for name in FINE_LAGS:
        _, peak, result = _in_new_process(name, 1)
        rows.append([name, result, peak, peak / result])
    return pd.DataFrame(
        rows, columns=["Work", "Result (MB)", "Peak (MB)", "Over the result"]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["guard", "fine_lags"])
    parser.add_argument(
        "--like", help="print the requests that have this in their name"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    # Loads the libraries and the compiled loops, which are no part of an analysis.
    _estimate(30, 2, 100, method=["adaptive", "asb"])()
    if arguments.like:
        guard_table([name for name in REQUESTS if arguments.like in name])
    else:
        if arguments.only != "fine_lags":
            publish(guard_table(list(REQUESTS)), "memory_guard", digits=2)
        if arguments.only != "guard":
            publish(fine_lags_table(), "memory_fine_lags", digits=2)
