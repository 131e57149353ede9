"""From a command's flags to its recording, events and sensor positions."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import mne

from .choosing import Opened, choose_in_one
from .conditions import check_trial_flags
from .console import plain_warnings, tell
from .destinations import check_outputs, protect_inputs
from .montage import placed_by
from .reading import data_files, open_recording, parse_read_options
from .sidecars import Compared, apply_sidecars, kinds_to_read


def load(
    args: Namespace, wanted: list[tuple[str, Path | None]], compared: Compared
) -> tuple[Any, dict[str, Any], mne.Info]:
    """Check each (flag, path) to be written, and open FILE.

    Returns the data, the options that choose its events or spans, and the info with
    --montage's positions.
    """
    check_trial_flags(args)
    read_options = parse_read_options(args.read_option)
    outputs = [(flag, path) for flag, path in wanted if path]
    inputs = [Path(name).expanduser() for name in (args.file, args.montage) if name]
    check_outputs(outputs, inputs, args.overwrite)
    # MNE logs to stdout, which is kept for the table.
    with redirect_stdout(sys.stderr):
        data = open_recording(inputs[0], read_options, args.stim_channel)
        kinds = kinds_to_read(args.ignore_sidecars)
        # The file's own markers must not stand in for a table that cannot be read.
        chooses = args.events or args.spans or args.where
        required = ["events"] if chooses and not args.stim_channel else []
        with plain_warnings(despite_errors=True):
            found = apply_sidecars(data, inputs[0], kinds, compared, required)
        protect_inputs(outputs, [*data_files(data), *found.files])
        if found.files:
            tell(f"read the sidecars {', '.join(file.name for file in found.files)}")
        with plain_warnings(despite_errors=True):
            data, cutting = choose_in_one(
                Opened(inputs[0].name, data, found.events), args
            )
        info = data.info if args.montage is None else placed_by(data.info, args.montage)
    return data, cutting, info
