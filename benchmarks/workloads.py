"""One timed piece of work. speed.py runs each in a process of its own."""

import json
import os
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import mne
import numpy as np

import mne_tde
from mne_tde._curves.weights import Weights

N_RESAMPLES = 500
PEER_RESAMPLES = 5


@dataclass(frozen=True)
class Work:
    """Simulated noise of some size, and what to estimate from it."""

    n_segments: int
    n_times: int
    n_channels: int = 2
    method: str = "asb"
    all_pairs: bool = False  # Or else the first channel with each of the others
    fmin: float | None = None
    fmax: float | None = None
    sfreq: float = 1250

    def data(self) -> np.ndarray:
        """Return the same data in every process."""
        shape = self.n_segments, self.n_channels, self.n_times
        return np.random.default_rng(0).exponential(size=shape)

    def estimate(self, data: np.ndarray, cores: int) -> None:
        """Make the whole call, as a user would."""
        mne_tde.estimate_delays(
            data,
            None if self.all_pairs else (0, range(1, data.shape[1])),
            sfreq=self.sfreq,
            method=self.method,
            fmin=self.fmin,
            fmax=self.fmax,
            n_bootstrap=N_RESAMPLES,
            rng=0,
            n_jobs=cores,
        )


def timed(call: Callable[[], Any], budget: float = 15, at_least: int = 1) -> float:
    """Return the seconds of the quickest call, since a shared host only adds time."""
    times: list[float] = []
    while sum(times) < budget or len(times) < at_least:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def ours(work: Work, cores: int) -> float:
    """Time estimate_delays, after a small call that loads the compiled kernels."""
    data = work.data()
    work.estimate(data[:20, :2, :100], cores)
    return timed(lambda: work.estimate(data, cores))


def products(work: Work, cores: int) -> float:
    """Time the products of terms and weights alone, on arrays that already exist."""
    shapes, mean = [], Weights.mean

    def record(weights: Weights, terms: np.ndarray, **options: Any) -> np.ndarray:
        shapes.append(terms.size // work.n_segments)
        return mean(weights, terms, **options)

    with patch.object(Weights, "mean", record):
        work.estimate(work.data(), cores)
    rng = np.random.default_rng(0)
    terms = rng.random((max(shapes), work.n_segments), dtype=np.float32)
    weights = rng.random((work.n_segments, 1 + N_RESAMPLES), dtype=np.float32)
    means = terms @ weights

    def multiply() -> None:
        for n_rows in shapes:
            np.matmul(terms[:n_rows], weights, out=means[:n_rows])

    return timed(multiply)


def pybispectra(work: Work, cores: int) -> float:
    """Time a few resamples of PyBispectra, without its FFT, and scale them up."""
    from pybispectra import TDE, compute_fft

    coefficients, freqs = compute_fft(
        work.data(), work.sfreq, n_points=2 * work.n_times + 1, verbose=False
    )
    targets = tuple(range(1, work.n_channels))
    band = {"fmin": work.fmin, "fmax": work.fmax} if work.fmax else {}
    rng = np.random.default_rng(0)

    def resample() -> None:
        drawn = coefficients[rng.integers(work.n_segments, size=work.n_segments)]
        TDE(drawn, freqs, work.sfreq, verbose=False).compute(
            ((0,) * len(targets), targets), antisym=True, n_jobs=cores, **band
        )

    resample()  # Compiles, and starts the workers.
    return N_RESAMPLES * timed(resample, at_least=PEER_RESAMPLES)


def phase_slope_index(work: Work, cores: int) -> float:
    """Time one phase slope index of all pairs, with no bootstrap."""
    import mne_connectivity

    data = work.data()
    options = {"mode": "fourier", "sfreq": work.sfreq, "n_jobs": cores}
    mne_connectivity.phase_slope_index(data[:4], **options)
    return timed(lambda: mne_connectivity.phase_slope_index(data, **options))


def interrupt(work: Work, cores: int) -> float:
    """Time from Ctrl-C, three seconds into the work, until the call gives up."""
    data, pressed = work.data(), []

    def press() -> None:
        pressed.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(3, press).start()
    try:
        work.estimate(data, cores)
    except KeyboardInterrupt:
        return time.perf_counter() - pressed[0]
    raise RuntimeError("The work ended before the interrupt.")


if __name__ == "__main__":
    tool, cores, fields = json.loads(sys.argv[1])
    mne.set_log_level("error")
    seconds = globals()[tool](Work(**fields), cores)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(json.dumps([seconds, peak_mb]))
