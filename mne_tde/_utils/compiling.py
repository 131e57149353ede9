"""Compiling the kernels with Numba, and keeping their machine code between processes.

Importing this module loads Numba, so only the modules named ``*kernels.py`` import it.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import overload

from .version import VERSION

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: Any = {"nogil": True, "fastmath": True, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, to run without the GIL.

    A kernel should not create arrays. Its caller allocates them, which takes far less
    time to compile. The caller uses ``np.empty`` and the kernel sets them to zero,
    because ``np.zeros`` gives up the GIL, and the thread must then wait for it.

    A kernel takes constants and other kernels only from modules named ``*kernels.py``,
    since those are the files whose changes renew the cache.
    """
    # Numba renews its cache only if the kernel's own file changes, but it names the
    # cache's files after the function. So the name tells what all the sources were.
    function.__qualname__ = f"{function.__name__}_{_hash_of_sources()}"
    try:
        cached = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable, so each process compiles anew.
        cached = None
    uncached = njit(**_OPTIONS)(function)
    working: Any = None  # Whichever of the two has run

    @wraps(function)
    def run(*args: Any) -> Any:
        nonlocal working
        if working is not None:
            try:
                return working(*args)
            except Exception:
                pass  # Arguments of a new type need the cache again.
        with _without_garbage_collection():
            working, result = _first_call(cached, uncached, args)
        return result

    # Lets other kernels call it.
    overload(run, jit_options=_OPTIONS, strict=False)(lambda *args: function)
    return cast(_Function, run)


def _first_call(cached: Any, uncached: Any, args: tuple[Any, ...]) -> tuple[Any, Any]:
    """Call a kernel whatever the state of its cache; return what ran, and the result.

    Numba raises, before the kernel starts, if a file of its cache is empty, is cut
    short or cannot be written. Once the files are deleted, a second call compiles and
    saves anew, or uses what the first compiled. A third raises the kernel's own error.
    """
    for _ in range(2 if cached else 0):
        try:
            return cached, cached(*args)
        except Exception:
            _delete(Path(cached.stats.cache_path), f"*.{cached.__qualname__}-*")
    return uncached, uncached(*args)


def _delete(folder: Path, pattern: str) -> None:
    with suppress(OSError):
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which Numba's many small objects would start repeatedly."""
    if was_enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _hash_of_sources() -> str:
    """Identify this file, which has the options, and every module of kernels."""
    own = Path(__file__)
    paths = [own, *sorted(own.parents[1].rglob("*kernels.py"))]
    try:
        sources = b"".join(path.read_bytes() for path in paths)
    except OSError:  # The package is zipped or frozen, and changes only by an upgrade.
        sources = VERSION.encode()
    return hashlib.sha256(sources).hexdigest()[:8]
