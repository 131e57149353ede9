"""The flags that decide a participant's result, as a folder records them."""

import json
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ..._utils.version import VERSION
from ..sidecars import KINDS

# All other flags can change a participant's result.
_HARMLESS = (
    *("command", "run", "root", "output", "level", "participant_label"),
    *("group_column", "n_jobs", "scheduler", "overwrite", "traceback"),
)


def settings_of(args: Namespace, default_of: Callable[[str], Any]) -> dict[str, Any]:
    """Give this version, and the flags that differ from their defaults.

    A folder from before a flag existed thus has the same settings as a run without it.
    """
    settings = {"version": VERSION} | {
        name: value
        for name, value in vars(args).items()
        if name not in _HARMLESS and value != default_of(name)
    }
    if (ignored := args.ignore_sidecars) is not None:
        settings["ignore_sidecars"] = [k for k in KINDS if k in (ignored or KINDS)]
    return json.loads(json.dumps(settings))


def spelled(value: Any) -> str:
    """Write a setting's value as it follows its flag."""
    if isinstance(value, list):
        return " ".join(map(spelled, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def changes(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Say which flags differ. A study may outlast a version, so that may differ."""
    return "; ".join(
        f"--{name.replace('_', '-')} was {spelled(old.get(name, 'not given'))} and is "
        f"{spelled(new.get(name, 'not given'))}"
        for name in old | new
        if name != "version" and old.get(name) != new.get(name)
    )
