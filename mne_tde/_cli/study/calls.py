"""From a participant's opened runs to the call of Python that the flags stand for."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._analyses.compare import compare_delays
from ..._analyses.estimate import estimate_delays
from ..._methods.table import METHODS
from ..._utils.checks import listing
from ..._utils.messages import warn
from ..choosing import (
    Note,
    Opened,
    check_cutting,
    choose_epochs,
    choose_in_one,
    choose_notes,
    in_both,
    warn_of_unused_status,
)
from ..conditions import Condition, conditions_of
from ..flags import options_of
from ..pairs import pair_options
from .pooling import (
    annotated,
    join_epochs,
    join_raws,
    needed_channels,
    shared_channels,
    window_of,
)


def plan_call(conditions: list[list[Opened]], args: Namespace) -> Callable[[], Any]:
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
    for run in runs:
        warn_of_unused_status(run, wanted, args)
    notes: list[list[list[Note]]] = [
        choose_notes(each, wanted, args) if wanted else [[] for _ in each]
        for each in conditions
    ]

    def of_raws() -> Any:
        joined = map(partial(join_raws, info=info, args=args), conditions, notes)
        if compared:
            raws, cutting = _two_conditions(*next(joined), wanted, args)
        else:
            raws = [annotated(*each) for each in joined]
            labels = [condition.label for condition in wanted]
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
