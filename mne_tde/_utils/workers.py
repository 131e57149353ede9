"""Running tasks through joblib, in order, with one BLAS thread each."""

import atexit
import logging
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any

import mne

# Tasks beyond those of the present workers, for any that join a cluster later.
_QUEUED = 256
_ROUND = 8  # Tasks a worker
_LONGEST_TASK = 10  # In seconds


class _SingleBlasThread:
    """Hold BLAS at one thread while any thread of this process is inside.

    This avoids oversubscription, and keeps sums the same to the last bit for any
    n_jobs. The limit is process-wide, so overlapping users must be counted.
    """

    def __init__(self) -> None:
        self._lock = threading.Condition()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()
                self._lock.notify_all()

    def wait(self) -> None:
        """Let the tasks end that joblib's threads still run after an interrupt.

        A thread that Python's exit catches inside SciPy's FFT aborts the process.
        """
        with self._lock:
            self._lock.wait_for(lambda: not self._users, _LONGEST_TASK)


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  Loads the BLAS that the kernels call.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


single_blas_thread = _SingleBlasThread()
atexit.register(single_blas_thread.wait)


@dataclass(frozen=True)
class Workers:
    """The user's choice of threads, processes or cluster."""

    n_jobs: int | None = None

    @property
    def count(self) -> int:
        """The number of tasks that can run at once."""
        from joblib import effective_n_jobs

        # When it prefers threads, joblib forgets the n_jobs of a parallel_config.
        return effective_n_jobs(self.n_jobs)

    def run(
        self, calls: Iterable[Any], total: int, label: str
    ) -> Generator[Any, None, None]:
        """Yield the results of delayed calls in order; long work shows a bar."""
        from tqdm import tqdm

        quiet = not mne.utils.logger.isEnabledFor(logging.INFO)
        with tqdm(total=total, desc=label, disable=quiet, delay=2, leave=False) as bar:
            results = _results(calls, self.n_jobs or self.count)
            try:
                for result in results:
                    bar.update()
                    yield result
            except GeneratorExit:
                # Thrown in, it cancels the rest without a warning about unused work.
                with suppress(KeyboardInterrupt):
                    results.throw(KeyboardInterrupt())
                raise


def n_threads(n_jobs: int | None) -> int:
    """Count the threads that this process would work on."""
    return min(Workers(n_jobs).count, os.cpu_count() or 1)


class Threads:
    """Threads of this process, for work on arrays that stay where they are."""

    def __init__(self, n_jobs: int | None) -> None:
        self.count = n_threads(n_jobs)
        self._pool = ThreadPoolExecutor(self.count)

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Return the results in order."""
        return list(self._pool.map(work, items) if self.count > 1 else map(work, items))


def _results(calls: Iterable[Any], n_jobs: int) -> Generator[Any, None, None]:
    from joblib import Parallel

    # The kernels and BLAS release the GIL. The user's backend still wins.
    start = partial(Parallel, n_jobs, prefer="threads", batch_size=1)
    try:
        streaming = start(return_as="generator", pre_dispatch=f"2*n_jobs+{_QUEUED}")
    except ValueError:  # The backend returns only whole lists, so keep those short.
        return _in_rounds(start(), iter(calls), n_jobs)
    return streaming(calls)


def _in_rounds(
    parallel: Any, calls: Iterator[Any], n_jobs: int
) -> Generator[Any, None, None]:
    with parallel:
        while batch := list(islice(calls, _ROUND * Workers(n_jobs).count)):
            yield from parallel(batch)
