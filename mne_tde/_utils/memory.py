"""How much memory this process may use."""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PurePosixPath

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, the folder of its hierarchy and the file with a group's limit.
# Version 2 has a single hierarchy, which is listed without a controller.
_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
# An analysis loads these, and they reserve hundreds of megabytes under a cap.
_LOADED_LATER = "numba", "scipy.signal", "xarray"


def memory_limit() -> int:
    """Return the bytes that this process can have: the machine's, or its lowest cap."""
    import psutil

    limits = [psutil.virtual_memory().total, *_cgroup_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        caps = psutil.RLIMIT_AS, psutil.RLIMIT_DATA
        limits += [psutil.Process().rlimit(cap)[0] for cap in caps]
    return min(limit for limit in limits if limit > 0)


def memory_in_use(limit: int) -> int:
    """Return the bytes that count against a limit already.

    A cap on the process also counts what is reserved, and has not been written to.
    """
    import psutil

    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS"):
        for cap, name in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if process.rlimit(cap)[0] == limit:
                for library in _LOADED_LATER:
                    import_module(library)
                usage = process.memory_info()
                return getattr(usage, name, usage.rss)
    return process.memory_info().rss


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of the process's control group and of all that contain it.

    SLURM limits the job's group, and runs each task in an unlimited one inside it. A
    container may list its group by the host's path, but has it mounted at the top.
    """
    own = _own_groups()
    for controller, (hierarchy, name) in _LIMIT_FILES.items():
        group = PurePosixPath(own.get(controller, "").lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # There is none, or it is "max".
                yield int((_CGROUPS / hierarchy / folder / name).read_bytes())


def _own_groups() -> dict[str, str]:
    """Map each controller to the process's group, from lines of id:controllers:path."""
    try:
        rows = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
        return {name: path for _, names, path in rows for name in names.split(",")}
    except (OSError, ValueError):  # Only Linux has them.
        return {}
