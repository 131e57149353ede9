"""One participant's analysis, which runs wherever their files can be read."""

import hashlib
import io
import os
import re
import threading
from argparse import Namespace
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from traceback import format_exc
from typing import Any

import mne

from ..._utils.version import VERSION
from ..choosing import Opened
from ..console import UserError, analysing, explain, gathering_warnings
from ..pairs import compared_channels
from ..reading import data_files, open_recording, parse_read_options
from ..sidecars import apply_sidecars, kinds_to_read
from .calls import plan_call
from .dataset import Participant, Run

# Warnings and MNE's log belong to a whole process, and a Dask worker has threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """What a worker needs: names and flags, but no data."""

    participant: Participant
    root: Path
    args: Namespace
    version: str
    finished: dict[str, str] | None  # The sources of a result that exists already


@dataclass(frozen=True)
class Outcome:
    """A new result, or a problem; with neither, the existing result still holds."""

    name: str
    result: Any = None
    problem: str = ""
    sources: dict[str, str] = field(default_factory=dict)  # Each file's SHA-256
    warnings: list[str] = field(default_factory=list)


def work(job: Job) -> Outcome:
    """Analyse a participant. Whatever goes wrong is their outcome, and theirs alone."""
    name, log = job.participant.name, io.StringIO()
    of_input: list[str] = []  # These warnings may explain a failure too.
    with _ONE_AT_A_TIME, redirect_stdout(log), redirect_stderr(log):
        try:
            with mne.use_log_level("warning"):
                return _outcome(job, of_input)
        except Exception as error:
            problem = format_exc() if job.args.traceback else explain(error)
            problem, *warnings = (_relative(t, job.root) for t in [problem, *of_input])
            return Outcome(name, problem=problem, warnings=warnings)


def _relative(text: str, root: Path) -> str:
    """Keep the machine's folders out of a report that will be shared."""
    return text.replace(f"{root}{os.sep}", "")


def _outcome(job: Job, of_input: list[str]) -> Outcome:
    if job.version != VERSION:
        raise UserError(
            f"The worker has mne-tde {VERSION}. Install {job.version} there."
        )
    name, root, args = job.participant.name, job.root, job.args
    files: list[Path] = []
    with gathering_warnings(of_input), analysing():
        conditions = [
            [_open(run, args, files) for run in runs]
            for runs in job.participant.conditions
        ]
        analyse = plan_call(conditions, args)
    warnings = [_relative(message, root) for message in of_input]
    # By content, since copying changes a file's time and an edit need not.
    sources = {_name_in(root, file): checksum(file) for file in sorted(set(files))}
    if sources == job.finished:
        return Outcome(name, warnings=warnings)
    of_analysis: list[str] = []
    with gathering_warnings(of_analysis), analysing():
        result = analyse()
    warnings += [_relative(message, root) for message in of_analysis]
    return Outcome(name, result, "", sources, list(dict.fromkeys(warnings)))


def _open(run: Run, args: Namespace, files: list[Path]) -> Opened:
    """Open a run with its sidecars, and add all that it rests on to the files."""
    options = parse_read_options(args.read_option)
    data = open_recording(run.path, options, args.stim_channel)
    kinds = [k for k in kinds_to_read(args.ignore_sidecars) if k != "electrodes"]
    compared = partial(compared_channels, args=args)
    sidecars = apply_sidecars(data, run.path, kinds, compared, required=kinds)
    files += sidecars.files
    for part in run.path.parent.iterdir():
        if _stem(part) == _stem(run.path) and part.suffix != ".json":
            files += filter(Path.is_file, [part, *part.rglob("*")])
    own = {file.resolve() for file in files}
    files += [f for f in data_files(data) if f.is_file() and f.resolve() not in own]
    return Opened(run.path.name, data, sidecars.events)


def _stem(path: Path) -> str:
    """Give what the files of one recording have in common."""
    return re.sub(r"_split-\d+|(-\d+)?\..*", "", path.name)


def _name_in(root: Path, file: Path) -> str:
    return file.relative_to(root).as_posix() if file.is_relative_to(root) else file.name


def checksum(file: Path) -> str:
    """Give a file's SHA-256."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
