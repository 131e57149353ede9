"""The flags that commands share, and the options of Python that they stand for."""

import argparse
from collections.abc import Iterable
from typing import Any

from .._methods.table import METHODS
from .._results.table import MAX_ROWS
from .._utils.checks import listing
from .console import UserError
from .sidecars import KINDS

LIST: dict[str, Any] = {"nargs": "+", "action": "extend"}
_NAMES: dict[str, Any] = {"metavar": "NAME", **LIST}
_SECONDS: dict[str, Any] = {"type": float, "metavar": "SECONDS"}
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}
_SWITCH: dict[str, Any] = {"action": "store_true"}
_FILE: dict[str, Any] = {"metavar": "FILE"}


def _methods_by_kind() -> str:
    """List the methods under their headings, for the help of --method."""
    kinds: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        usual = "robust to mixing" if method.robust else "conventional"
        kinds.setdefault(method.wording.heading or usual, []).append(name)
    return "; ".join(f"{kind}: {', '.join(names)}" for kind, names in kinds.items())


def _edge(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number of Hz nor auto"
        ) from None


# Each section's flags, by the name that argparse gives them: (help, settings).
_SECTIONS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "reading": {
        "read_option": (
            "an option of MNE's reader for this format, such as data_format=int32; "
            "repeat the flag for several",
            {"action": "append", "metavar": "KEY=VALUE"},
        ),
        "ignore_sidecars": (
            f"do not read these BIDS sidecars (no KIND: all): {', '.join(KINDS)}",
            {"nargs": "*", "action": "extend", "choices": KINDS, "metavar": "KIND"},
        ),
    },
    "pairs": {
        "seeds": ("the channels that delays count from", _NAMES),
        "targets": (
            "paired with the seeds in order; a single seed or target goes with all on "
            "the other side (default: each seed with all other picks)",
            _NAMES,
        ),
        "picks": (
            "channel names or types to pair, in place of --targets (default: the good "
            "data channels)",
            _NAMES,
        ),
        "group": (
            "name a group and its channels or types, as in --group scalp eeg; it then "
            "serves as a seed or target; repeat the flag for several",
            {"nargs": "+", "action": "append", "metavar": ("GROUP", "NAME")},
        ),
    },
    "segments": {
        "events": (
            "annotations to cut around; with --stim-channel, its codes; in an epochs "
            "file, the conditions to keep",
            _NAMES,
        ),
        "spans": ("cut by --duration only within these annotations", _NAMES),
        "where": (
            "keep the events or spans whose row of events.tsv, or of the epochs' "
            "metadata, has these values; repeat a column to allow several",
            {"metavar": "COLUMN=VALUE", **LIST},
        ),
        "stim_channel": ("take the events from this channel", {"metavar": "NAME"}),
        "duration": (
            "cut consecutive segments of this length; continuous data needs this, "
            "--events or --stim-channel",
            _SECONDS,
        ),
        "tmin": (
            "start of the window around each event (default: -0.2), or of a crop",
            _SECONDS,
        ),
        "tmax": ("end of that window (default: 0.5), or of a crop", _SECONDS),
        "ignore_bad_spans": ("keep the segments that touch a BAD annotation", _SWITCH),
    },
    "method": {
        "method": (
            f"{_methods_by_kind()} (default: asb; start with adaptive)",
            _NAMES,
        ),
        "keep_lines": (
            "do not remove hum, stimulators or steady-state responses above 16 Hz",
            _SWITCH,
        ),
        "unmixed": (
            "state that no signal reaches both channels at once, as between cortex and "
            "muscle; adaptive and group_delay can then measure short delays",
            _SWITCH,
        ),
        "variant": ("variant 1 to 4 of asb or bispectrum (default: 1)", _COUNT),
        **{
            name: (
                f"{side} edge of each band, or auto (default: the channels' passband)",
                {"type": _edge, "metavar": "HZ", **LIST},
            )
            for name, side in (("fmin", "lower"), ("fmax", "upper"))
        },
        "window": (
            "the taper of each segment (default: tukey 0.25)",
            {"nargs": "+", "metavar": ("NAME", "PARAMETER")},
        ),
        "max_delay": ("largest lag (default: half a segment)", _SECONDS),
        "lag_range": (
            "search only between these signed lags, in seconds",
            {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")},
        ),
        "polarity": (
            "consider only upright lobes (1) or inverted ones (-1)",
            {"type": int, "metavar": "SIGN"},
        ),
        "measure": (
            "of an evoked wave: peak, area or onset (default: peak)",
            {"metavar": "NAME"},
        ),
        "fraction": (
            "of its area, or of its peak at the onset (default: 0.5)",
            {"type": float, "metavar": "SHARE"},
        ),
        "oversample": ("lags per sample (default: 1)", _COUNT),
    },
    "statistics": {
        "n_bootstrap": ("resamples for the interval (default: 500)", _COUNT),
        "confidence_level": (
            "of the interval (default: 0.95)",
            {"type": float, "metavar": "LEVEL"},
        ),
        "n_permutations": ("above 0, gives p-values (default: 0)", _COUNT),
        "block_size": (
            "segments resampled together (default: 1 for trials, else 2 s' worth)",
            _COUNT,
        ),
        "rng": ("random seed (default: a fresh one, which is printed)", _COUNT),
        "n_jobs": ("threads, or -1 for all cores (default: 1)", _COUNT),
    },
    "output": {
        "all_pairs": (
            f"print every pair (default: beyond {MAX_ROWS}, the reliable ones)",
            _SWITCH,
        ),
        "csv": ("write the table, in ms", _FILE),
        "save": (
            "write the result for mne_tde.read_delays; several methods or bands get a "
            "file each, as in FILE-asb.nc",
            _FILE,
        ),
        "montage": (
            "EEG positions for the report's head plots: a montage of MNE, such as "
            "colin27_1020, or a file",
            {"metavar": "NAME|FILE"},
        ),
        "report": ("write an HTML report with figures", _FILE),
        "overwrite": ("replace existing output files", _SWITCH),
        "traceback": ("show where an error happened", _SWITCH),
    },
}
# Left out unless given, so that the defaults are those of the Python functions.
_PASSED_ON = (
    *("duration", "tmin", "tmax", "variant", "fmin", "fmax", "max_delay"),
    *("lag_range", "polarity", "measure", "fraction", "oversample"),
    *_SECTIONS["statistics"],
)


def add_flags(
    parser: argparse.ArgumentParser,
    section: str,
    only: Iterable[str] | None = None,
    **changes: dict[str, Any],
) -> Any:
    """Add a section's flags, or only some, and return the group for any more.

    ``changes`` replaces a flag's settings, as in ``montage={"help": "..."}``.
    """
    group = parser.add_argument_group(section)
    for name in only or _SECTIONS[section]:
        text, settings = _SECTIONS[section][name]
        settings = {"help": text} | settings | changes.get(name, {})
        group.add_argument("--" + name.replace("_", "-"), **settings)
    return group


def add_file(parser: argparse.ArgumentParser) -> None:
    """Add the recording, and the options of its reader."""
    parser.add_argument(
        "file", metavar="FILE", help="a recording that MNE reads as Raw or Epochs"
    )
    add_flags(parser, "reading")


def options_of(args: argparse.Namespace) -> dict[str, Any]:
    """Give the flags for segments, method and statistics as options of Python.

    The channels, the events and the method's name are left to the command.
    """
    given = vars(args)
    options = {name: given[name] for name in _PASSED_ON if given.get(name) is not None}
    if given.get("unmixed"):
        options["mixed"] = False
    if given.get("window"):
        options["window"] = _window(*args.window)
    if given.get("keep_lines"):
        options["remove_lines"] = False
    return options | {"reject_by_annotation": not args.ignore_bad_spans}


def _window(name: str, *parameters: str) -> str | tuple[Any, ...]:
    try:
        return (name, *map(float, parameters)) if parameters else name
    except ValueError:
        raise UserError(
            "--window takes a name and then numbers, such as --window tukey 0.25; got "
            f"{listing([name, *parameters])}."
        ) from None
