"""From the user's input to spectra, which every analysis starts with."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, TypeAlias

import mne
import numpy as np

from .._estimators.bands import Band, is_open, resolve_bands
from .._estimators.options import Options, make_taper
from .._estimators.resampling import choose_block_size
from .._input.copies import fingerprints
from .._input.damage import fit_members
from .._input.events import Roster
from .._input.fourier import Group, Lines, Spectra, Transform, Transformed
from .._input.groups import Nodes, resolve_nodes
from .._input.lines import FASTEST_RESPONSE, LineRemover
from .._input.overlap import clock_of, repeated_share
from .._input.passband import common_passband
from .._input.plan import SegmentPlan, describe_dropped, plan_segments
from .._input.pulses import reach_of, without_trains
from .._input.recording import Recording, as_recording
from .._input.segments import Batch, Segments
from .._input.spans import span_names
from .._input.triggers import Trigger, find_triggers
from .._input.whitening import whiten_groups
from .._input.windows import Windows
from .._methods.table import OF_SPECTRA
from .._utils.checks import is_sequence
from .._utils.workers import Threads
from .cost import check_cost
from .footprint import Footprint, Size, of_estimate
from .options import check_groups

# Places the windows of a track, given the plan and the sampling rate.
WindowPlacer: TypeAlias = Callable[[SegmentPlan, float], Windows]

# The samples that each thread transforms before more are read, as a bound on memory
_VALUES_A_THREAD = 2**19
_CUTTING = ("duration", "tmin", "tmax")


@dataclass(frozen=True)
class Selection:
    """Which channels, times and frequencies the user asks for, as they gave them."""

    indices: Any
    picks: Any
    groups: Any
    sfreq: Any
    names: Any
    events: Any
    duration: Any
    spans: Any
    tmin: Any
    tmax: Any
    reject_by_annotation: Any
    fmin: Any
    fmax: Any
    window: Any
    max_delay: Any

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Selection":
        """Take these from all the arguments of a call."""
        return cls(**{field.name: given[field.name] for field in fields(cls)})


@dataclass(frozen=True)
class Cut:
    """Which channels and segments were taken from the data."""

    names: list[str]  # Of all channels of the data, and then of the groups
    pairs: np.ndarray  # (n_pairs, 2): each seed and target, as an index of ``names``
    settings: dict[str, Any]  # How it was cut, for the attributes of a result
    times: np.ndarray  # Of each segment's first sample, on the data's own `times`
    trials: np.ndarray  # Each segment's epoch or event window, counting the kept ones
    roster: Roster | None  # Where those stand among the trials that were given
    plan: SegmentPlan

    @property
    def named_pairs(self) -> list[tuple[str, str]]:
        """The name of each pair's seed and target."""
        return [(self.names[seed], self.names[target]) for seed, target in self.pairs]


@dataclass(frozen=True)
class Prepared(Cut):
    """Data that was loaded and transformed, for any number of estimates."""

    spectra: Spectra
    bands: list[Band]


def prepare(
    data: Any,
    selection: Selection,
    options: Options,
    footprint: Footprint = of_estimate,
) -> Prepared:
    """Check the selection, and only then load and transform the paired channels."""
    return prepare_windows(data, selection, options, footprint, None)[0][0]


def prepare_windows(
    data: Any,
    selection: Selection,
    options: Options,
    footprint: Footprint,
    place_windows: WindowPlacer | None,
) -> tuple[list[Prepared], Windows | None]:
    """Check the selection, and load and transform the data, for a track too.

    Parameters
    ----------
    data : object
        The recording, as the user gave it.
    selection : Selection
        The channels, times and frequencies.
    options : Options
        The settings of the estimate.
    footprint : callable
        Foresees the memory of the whole analysis, which is refused if it cannot fit.
    place_windows : callable | None
        Places the windows of a track. None for any other analysis.

    Returns
    -------
    prepared : list of Prepared
        One for each window, if a window is one segment cropped from every trial. All
        are then transformed in one pass over the data. Otherwise there is only one.
    windows : Windows | None
        What ``place_windows`` gave.
    """
    recording = as_recording(data, selection.sfreq, selection.names)
    nodes = resolve_nodes(
        recording, selection.indices, selection.picks, selection.groups
    )
    if nodes.groups:
        check_groups(options)
    plan = plan_of(recording, selection)
    windows = place_windows and place_windows(plan, recording.sfreq)
    crops = windows if windows and windows.crops else None
    offsets, n_times = (crops.starts, crops.length) if crops else ([0], plan.n_times)
    taper = make_taper(selection.window, n_times)
    pairs = _channel_pairs(nodes)
    used = np.unique(pairs)
    segments, paired = Segments(recording, plan, used), np.searchsorted(used, pairs)
    edges = [
        list(e) if is_sequence(e) else [e] for e in (selection.fmin, selection.fmax)
    ]
    passband = common_passband(
        segments, paired, [any(map(is_open, side)) for side in edges]
    )
    recording = replace(recording, passband=passband)
    bands = resolve_bands(
        edges[0], edges[1], selection.max_delay, recording, n_times, options
    )
    n_bins = 0
    for name, band in product(options.methods, bands):
        OF_SPECTRA[name].check_grid(band.grid, recording.sfreq)
        n_bins = max(n_bins, OF_SPECTRA[name].bins_needed(band.grid))
    size = _size(nodes, segments, n_bins, selection.duration or np.nan, options)
    check_cost(
        _in_windows(size, windows, plan) if windows else size, bands, options, footprint
    )

    triggers = find_triggers(segments, is_locked=selection.duration is None)
    marking = tuple(recording.names[used[place]] for place in triggers)
    settings = settings_of(selection, segments, n_times)
    settings["triggers"] = ", ".join(marking)

    def finish(cut: Segments, channels: dict[int, Transformed]) -> Prepared:
        """Remove spectral lines, whiten the groups, and record how the data was cut."""
        fingerprinted = _fingerprints(
            nodes, channels
        )  # Before cleaning makes copies differ
        remover = LineRemover(taper, recording.sfreq, clock_of(cut), n_bins)
        work = remover.clean if options.remove_lines else remover.inspect
        found = pool.map(work, channels.values())
        lines = dict(zip(channels, found, strict=True))
        spectra = _gather(recording, nodes, channels, lines, repeated_share(cut), taper)
        spectra = whiten_groups(
            replace(spectra, fingerprints=fingerprinted, triggers=marking),
            bands[0].grid,
        )
        groups = ", ".join(
            f"{spectra.names[index]}, of {len(group.members)}"
            for index, group in spectra.groups.items()
        )
        trials, starts = cut.positions()
        if recording.continuous and selection.events is None:
            trials = np.zeros_like(trials)
        roster = cut.roster()
        facts = {
            "groups": groups,
            "line_frequencies": _describe_lines(spectra),
            "remove_lines": int(options.remove_lines),
        }
        named = nodes.names, nodes.pairs, settings | facts | count_trials(roster)
        return Prepared(*named, starts, trials, roster, plan, spectra, bands)

    cuts = [segments.cropped(at, n_times) for at in offsets] if crops else [segments]
    # Threads whatever the backend, as the channels are filled and cleaned in place.
    with Threads(options.n_jobs) as pool:
        transformed = _transform(segments, triggers, taper, n_bins, offsets, pool)
        return list(map(finish, cuts, transformed)), windows


def plan_of(recording: Recording, selection: Selection) -> SegmentPlan:
    """Settle where the segments lie."""
    return plan_segments(
        recording,
        events=selection.events,
        spans=selection.spans,
        reject_by_annotation=bool(selection.reject_by_annotation),
        **{key: getattr(selection, key) for key in _CUTTING},
    )


def settings_of(
    selection: Selection, segments: Segments, n_times: int
) -> dict[str, Any]:
    """Record how the data was cut, and log what was dropped."""
    cutting = {key: getattr(selection, key) for key in _CUTTING}
    times = {key: np.nan if t is None else float(t) for key, t in cutting.items()}
    if dropped := describe_dropped(segments.dropped):
        total = len(segments) + segments.dropped.total()
        mne.utils.logger.info(
            f"Using {len(segments)} of {total} segments. Dropped: {dropped}"
        )
    return {
        **times,
        "events": _describe_events(selection.events),
        "spans": ", ".join(span_names(selection.spans)),
        "reject_by_annotation": int(segments.plan.reject),
        "dropped": dropped,
        "dropped_earlier": ", ".join(
            f"{count} for {cause}" for cause, count in segments.dropped_earlier.items()
        ),
        "lines_removed": 1,
        "n_times": n_times,
        "window": str(selection.window),
    }


def _in_windows(size: Size, windows: Windows, plan: SegmentPlan) -> Size:
    """Count each pair once for every window, which has its share of the segments."""
    count = len(windows.starts)
    share = 1 if windows.crops else windows.length / plan.span[1]
    n_segments, n_blocks = (
        math.ceil(share * n) for n in (size.n_segments, size.n_blocks)
    )
    return replace(
        size,
        n_segments=n_segments,
        n_blocks=n_blocks,
        n_spectra=size.n_spectra * (count if windows.crops else 1),
        n_windows=count,
        n_disjoint=math.ceil(count / windows.separation),
    )


def _size(
    nodes: Nodes, segments: Segments, n_bins: int, duration: float, options: Options
) -> Size:
    """Count the pairs, curves, segments and blocks of a request."""
    counts = np.array([len(nodes.members(node)) for node in range(len(nodes.names))])
    n_curves = int(counts[nodes.pairs].prod(axis=1).sum())
    n_segments, roster = len(segments), segments.roster()
    block_size = choose_block_size(options.block_size, n_segments, duration)
    n_blocks = -(-n_segments // block_size)
    return Size(
        len(nodes.pairs),
        n_curves,
        n_segments,
        n_blocks,
        n_channels=len(segments.channels),
        n_bins=n_bins,
        n_trials=len(roster.conditions) if roster else 0,
        n_spectra=n_segments,
    )


def _channel_pairs(nodes: Nodes) -> np.ndarray:
    """Return pairs of single channels, (n, 2), that cover the pairs of groups.

    Every channel of either side has at least one partner on the other.
    """
    if not nodes.groups:
        return nodes.pairs
    sides = [[nodes.members(node) for node in pair] for pair in nodes.pairs]
    return np.vstack(
        [
            np.column_stack([np.resize(side, max(map(len, both))) for side in both])
            for both in sides
        ]
    )


def _transform(
    segments: Segments,
    triggers: dict[int, Trigger],
    taper: np.ndarray,
    n_bins: int,
    offsets: Iterable[int],
    pool: Threads,
) -> Iterator[dict[int, Transformed]]:
    """Transform each batch as it is read, so that the samples are never all held.

    Each offset gets the spectra of the samples from there, as many as the taper has.
    """
    reach = reach_of(segments.recording.sfreq)
    transforms = {
        at: [Transform(taper, len(segments), n_bins, reach) for _ in segments.channels]
        for at in offsets
    }

    def add(batch: Batch) -> None:
        index, rows, values = batch
        if index in triggers:
            values = triggers[index].as_pulses(values)
        for at, each in transforms.items():
            each[index].add(rows, values[:, at : at + len(taper)])

    # A channel's batches keep their order, so that its sums are the same to the bit.
    waiting: dict[int, Batch] = {}
    for batch in segments.batches():
        if batch[0] in waiting:
            pool.map(add, waiting.values())
            waiting.clear()
        waiting[batch[0]] = batch
        if len(waiting) >= pool.count * max(_VALUES_A_THREAD // batch[2].size, 1):
            pool.map(add, waiting.values())
            waiting.clear()
    pool.map(add, waiting.values())
    for at in list(transforms):
        finished = pool.map(Transform.finish, transforms.pop(at))
        yield dict(zip(segments.channels.tolist(), finished, strict=True))


def _fingerprints(nodes: Nodes, channels: dict[int, Transformed]) -> np.ndarray:
    """Return the fingerprints that reveal copied segments. A group's are summed."""
    own = {at: fingerprints(channel.spectra) for at, channel in channels.items()}
    members = map(nodes.members, np.unique(nodes.pairs).tolist())
    return np.array([sum(own[member] for member in each) for each in members])


def _gather(
    recording: Recording,
    nodes: Nodes,
    channels: dict[int, Transformed],
    lines: dict[int, Lines],
    repeated: float,
    taper: np.ndarray,
) -> Spectra:
    """Collect the paired channels' spectra, and stack the usable ones of each group."""
    used, bads = np.unique(nodes.pairs), list(recording.bads)
    gap = recording.sfreq / FASTEST_RESPONSE
    stacks, pulses, periodic, averages, groups = [], [], [], [], {}
    for index, node in enumerate(used.tolist()):
        members = nodes.members(node)
        if node in nodes.groups:
            names = [recording.names[member] for member in members]
            found = [channels[member] for member in members]
            kept = fit_members(nodes.names[node], names, found, bads)
            members = members[kept]
            bads += [nodes.names[node]] * (names[kept[0]] in bads)
            groups[index] = Group(members, np.diag([found[k].size for k in kept]))
        spectra = [channels[member].spectra for member in members]
        stacks.append(np.array(spectra) if len(spectra) > 1 else spectra[0])
        pulses.append(
            np.hstack(
                [
                    without_trains(channels[member].pulses, len(taper), gap)
                    for member in members
                ]
            )
        )
        averages.append(np.array([channels[member].average for member in members]))
        periodic.append(Lines.of_group([lines[member] for member in members]))
    return Spectra(
        stacks,
        [nodes.names[node] for node in used],
        np.searchsorted(used, nodes.pairs),
        recording.sfreq,
        bads,
        periodic,
        repeated,
        pulses,
        taper,
        groups,
        np.array([channels[n].size if n in channels else np.nan for n in used]),
        averages=averages,
    )


def _describe_lines(spectra: Spectra) -> str:
    """List the lines that any channel lost, in Hz, each by its nearest bin."""
    bins = sorted({row for lines in spectra.lines for row in lines.removed})
    spacing = spectra.sfreq / (2 * len(spectra.taper))
    return ", ".join(f"{row * spacing:.4g}" for row in bins)


def count_trials(roster: Roster | None) -> dict[str, Any]:
    """Count the trials in use, in all and by condition. Continuous data has none."""
    counts = Counter(roster.conditions[roster.kept] if roster else ())
    listed = ", ".join(f"{count} of {str(name)!r}" for name, count in counts.items())
    return {"n_trials": counts.total(), "conditions": listed * any(counts)}


def _describe_events(events: Any) -> str:
    """Name the events for a result's attributes."""
    if events is None or isinstance(events, str):
        return events or ""
    descriptions = [event for event in events if isinstance(event, str)]
    return ", ".join(descriptions) or "array"
