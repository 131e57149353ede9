"""The pairs that --seeds, --targets, --picks and --group ask for."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._input.pairs import picked_channels
from .._input.recording import as_recording
from .._utils.checks import listing
from .console import UserError


def check_pair_flags(args: Namespace) -> None:
    """Refuse flags that contradict each other, before any file is read."""
    _groups(args.group)
    if not args.targets:
        return
    if not args.seeds:
        raise UserError("--targets needs --seeds, the channels that delays count from.")
    if args.picks:
        raise UserError("--picks and --targets both choose channels. Leave out one.")
    counts = len(args.seeds), len(args.targets)
    if counts[0] != counts[1] and 1 not in counts:
        raise UserError(
            f"--seeds has {counts[0]} names but --targets has {counts[1]}. Give as "
            "many of each, or a single one; for every combination, use --picks in "
            "place of --targets."
        )


def pair_options(data: Any, args: Namespace) -> dict[str, Any]:
    """Give the options of estimate_delays that choose the pairs."""
    return {
        "indices": _indices(data, args),
        "picks": None if args.seeds else _picks(data, args),
        "groups": _groups(args.group),
    }


def compared_channels(data: Any, args: Namespace) -> list[list[str]]:
    """List the channels of each pair, or else one set whose members are all paired."""
    recording, options = as_recording(data, None, None), pair_options(data, args)

    def named(picks: Any) -> list[str]:
        return [data.ch_names[at] for at in picked_channels(recording, picks)]

    groups = {name: named(picks) for name, picks in (options["groups"] or {}).items()}
    if options["indices"] is None:
        members = [name for names in groups.values() for name in names]
        return [members or named(options["picks"])]
    pairs = np.column_stack(np.broadcast_arrays(*options["indices"])).tolist()
    return [[n for side in pair for n in groups.get(side, [side])] for pair in pairs]


def _picks(data: Any, args: Namespace) -> list[str] | None:
    """Take the muscles of an EMG recording by default; MNE does not call them data."""
    if args.picks or args.group or "emg" not in data:
        return args.picks
    has_others = len(picked_channels(as_recording(data, None, None), None))
    return None if has_others else ["emg"]


def _groups(flags: list[list[str]] | None) -> dict[str, list[str]] | None:
    groups = {name: picks for name, *picks in flags or []}
    if len(groups) < len(flags or []) or not all(groups.values()):
        raise UserError(
            "Each --group takes a name of its own and then its channels or types, as "
            "in --group scalp eeg."
        )
    return groups or None


def _partners(data: Any, args: Namespace) -> list[str]:
    """List what the seeds are paired with when no targets are named."""
    groups, recording = _groups(args.group) or {}, as_recording(data, None, None)
    if not args.picks and (others := [n for n in groups if n not in args.seeds]):
        return others
    within = [c for picks in groups.values() for c in picked_channels(recording, picks)]
    picked = picked_channels(recording, _picks(data, args))
    return [data.ch_names[channel] for channel in picked if channel not in within]


def _indices(data: Any, args: Namespace) -> tuple[list[str], list[str]] | None:
    if not args.seeds:
        return None
    if args.targets:
        return args.seeds, args.targets
    partners = _partners(data, args)
    pairs = [
        (seed, other) for seed in args.seeds for other in partners if other != seed
    ]
    if not pairs:
        chosen = "--picks holds" if args.picks else "The good data channels are"
        raise UserError(
            f"{chosen} only the seed, or none. Name a channel to pair it with, from "
            f"{listing(data.ch_names)}, with --targets or --picks."
        )
    return [seed for seed, _ in pairs], [other for _, other in pairs]
