"""One participant's analysis, which runs wherever their files can be read."""

import hashlib
import io
import os
import re
import threading
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from traceback import format_exc
from typing import Any

import mne
import numpy as np

from ..._analyses.compare import compare_delays
from ..._analyses.estimate import estimate_delays
from ..._methods.table import METHODS
from ..._utils.checks import listing
from ..._utils.messages import warn
from ..._utils.version import VERSION
from ..choosing import (
    Note,
    Opened,
    check_cutting,
    choose_epochs,
    choose_in_one,
    choose_notes,
    in_both,
)
from ..conditions import Condition, conditions_of
from ..console import UserError, analysing, explain, gathering_warnings
from ..flags import options_of
from ..pairs import compared_channels, pair_options
from ..reading import data_files, open_recording, parse_read_options
from ..sidecars import apply_sidecars, kinds_to_read
from .dataset import Participant, Run
from .pooling import (
    annotated,
    join_epochs,
    join_raws,
    needed_channels,
    shared_channels,
    window_of,
)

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
    warned: list[str]  # Its warnings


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
    log = io.StringIO()
    with _ONE_AT_A_TIME, redirect_stdout(log), redirect_stderr(log):
        try:
            with mne.use_log_level("warning"):
                return _outcome(job)
        except Exception as error:
            problem = format_exc() if job.args.traceback else explain(error)
            return Outcome(job.participant.name, problem=_relative(problem, job.root))


def _relative(text: str, root: Path) -> str:
    """Keep the machine's folders out of a report that will be shared."""
    return text.replace(f"{root}{os.sep}", "")


def _outcome(job: Job) -> Outcome:
    if job.version != VERSION:
        raise UserError(
            f"The worker has mne-tde {VERSION}. Install {job.version} there."
        )
    name, root, args = job.participant.name, job.root, job.args
    files: list[Path] = []
    with gathering_warnings() as of_input, analysing():
        conditions = [
            [_open(run, args, files) for run in runs]
            for runs in job.participant.conditions
        ]
        analyse = _chosen(conditions, args)
    warnings = [_relative(message, root) for message in of_input]
    # By content, since copying changes a file's time and an edit need not.
    sources = {_name_in(root, file): checksum(file) for file in sorted(set(files))}
    # A new warning means that the same files are now read differently.
    if sources == job.finished and set(warnings) <= set(job.warned):
        return Outcome(name)
    with gathering_warnings() as of_analysis, analysing():
        result = analyse()
    warnings += [_relative(message, root) for message in of_analysis]
    return Outcome(name, result, "", sources, list(dict.fromkeys(warnings)))


def _open(run: Run, args: Namespace, files: list[Path]) -> Opened:
    """Open a run with its sidecars, and add all that it rests on to the files."""
    options = parse_read_options(args.read_option)
    data = open_recording(run.path, options, args.stim_channel)
    kinds = [k for k in kinds_to_read(args.ignore_sidecars) if k != "electrodes"]
    compared = partial(compared_channels, args=args)
    sidecars = apply_sidecars(data, run.path, kinds, compared, strict=True)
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


def _chosen(conditions: list[list[Opened]], args: Namespace) -> Callable[[], Any]:
    """Choose the trials, and give the analysis, which loads the samples when called."""
    options = options_of(args) | ({"method": args.method} if args.method else {})
    runs = [run for each in conditions for run in each]
    if len(runs) == 1 and not args.compare:
        data, cutting = choose_in_one(runs[0], args)
        return partial(
            estimate_delays, data, **cutting, **_pairs(data, args), **options
        )
    shared = shared_channels(runs)
    options |= _pairs(shared, args)
    info = needed_channels(shared, options)
    compared = args.compare if len(conditions) == 1 else None
    wanted = conditions_of(args, compared)
    analyse = compare_delays if args.compare else estimate_delays
    if isinstance(runs[0].data, mne.BaseEpochs):
        parts = [
            part
            for each in conditions
            for part in choose_epochs(each, wanted, args, pooled=not compared)
        ]
        return lambda: analyse(*(join_epochs(part, info) for part in parts), **options)
    check_cutting(runs[0], wanted, args)
    notes: list[list[list[Note]]] = [
        choose_notes(each, wanted, args) if wanted else [[] for _ in each]
        for each in conditions
    ]

    def of_raws() -> Any:
        joined = map(partial(join_raws, info=info, args=args), conditions, notes)
        if compared:
            raws, cutting = _two_conditions(*next(joined), wanted, args)
        else:
            raws, labels = (
                [annotated(*each) for each in joined],
                [c.label for c in wanted],
            )
            cutting = {"spans" if args.spans else "events": labels or None}
        if not cutting.get("events"):  # They were used in the cutting.
            cutting |= {"tmin": None, "tmax": None}
        return analyse(*raws, **options | cutting)

    return of_raws


def _two_conditions(
    raw: mne.io.RawArray, notes: list[Note], wanted: list[Condition], args: Namespace
) -> tuple[list[Any], dict[str, Any]]:
    """Give the data of two compared conditions, and the options that cut both."""
    both = [[note for note in notes if note[2] == each.label] for each in wanted]
    if {note[0] for note in both[0]} & {note[0] for note in both[1]}:
        raise in_both(wanted)
    if not args.spans:
        return [_trials(raw, own, args) for own in both], {}
    # An option holds for both conditions, so their spans need one name.
    name = " or ".join(each.label for each in wanted)
    renamed = ([(*note[:2], name) for note in own] for own in both)
    return [annotated(raw.copy(), own) for own in renamed], {"spans": name}


def _pairs(data: Any, args: Namespace) -> dict[str, Any]:
    """Choose the pairs, less those of a channel that this participant lacks."""
    options = pair_options(data, args)
    if options["indices"] is None:
        return options
    known = {*data.ch_names, *(options["groups"] or ())}
    pairs = np.column_stack(np.broadcast_arrays(*options["indices"])).tolist()
    kept = [pair for pair in pairs if known.issuperset(pair)]
    if kept and len(kept) < len(pairs):
        absent = sorted({name for pair in pairs for name in pair} - known)
        warn(f"There is no channel {listing(absent)}, so its pairs are left out.")
        options["indices"] = tuple(map(list, zip(*kept, strict=True)))
    return options


def _trials(raw: mne.io.BaseRaw, notes: list[Note], args: Namespace) -> mne.Epochs:
    samples = np.unique([round(note[0] * raw.info["sfreq"]) for note in notes])
    tmin, tmax = window_of(args)
    # As for trials that the method cuts itself; the others remove each segment's mean.
    has_baseline = METHODS[args.method or "adaptive"].from_stimulus and tmin < 0 <= tmax
    return mne.Epochs(
        raw,
        np.c_[samples, np.zeros_like(samples), np.ones_like(samples)],
        {notes[0][2]: 1},
        tmin,
        tmax,
        baseline=(None, 0) if has_baseline else None,
        proj=False,
        reject_by_annotation=not args.ignore_bad_spans,
    )
