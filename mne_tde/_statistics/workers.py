"""Running tasks through joblib, in order, with one BLAS thread each."""

import logging
import threading
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import mne


class _SingleBlasThread:
    """Hold BLAS at one thread while any thread of this process is inside.

    This avoids oversubscription, and keeps sums the same to the last bit for any
    n_jobs. The limit is process-wide, so overlapping users must be counted.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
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


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


single_blas_thread = _SingleBlasThread()


@dataclass(frozen=True)
class Workers:
    """The user's choice of threads, processes or cluster."""

    n_jobs: int | None = None

    def run(
        self, calls: Iterable[Any], total: int, label: str
    ) -> Generator[Any, None, None]:
        """Yield the results of delayed calls in order; long work shows a bar."""
        from joblib import Parallel, effective_n_jobs
        from tqdm import tqdm

        # When it prefers threads, joblib forgets the n_jobs of a parallel_config.
        n_jobs = self.n_jobs or effective_n_jobs(None)
        # The kernels and BLAS release the GIL. The user's backend still wins.
        parallel = Parallel(
            n_jobs, prefer="threads", return_as="generator", batch_size=1
        )
        quiet = not mne.utils.logger.isEnabledFor(logging.INFO)
        with tqdm(total=total, desc=label, disable=quiet, delay=2, leave=False) as bar:
            results = parallel(calls)
            try:
                for result in results:
                    bar.update()
                    yield result
            except GeneratorExit:
                # Thrown in, it cancels the rest without a warning about unused work.
                with suppress(KeyboardInterrupt):
                    results.throw(KeyboardInterrupt())
                raise
