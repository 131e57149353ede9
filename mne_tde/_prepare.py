"""From the user's input to spectra: the step that every analysis starts with."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ._bands import Band, bins_needed, is_open, resolve_bands
from ._checks import is_sequence
from ._options import Options, make_taper
from ._quality.overlap import repeated_share
from ._segments.load import Segments
from ._segments.pairs import resolve_pairs
from ._segments.plan import describe_dropped, plan_segments
from ._segments.recording import as_recording
from ._spectra.fourier import Spectra, Transform
from ._spectra.passband import common_passband


@dataclass(frozen=True)
class Selection:
    """Which channels, times and frequencies the user asks for, as they gave them."""

    indices: Any
    picks: Any
    sfreq: Any
    names: Any
    events: Any
    duration: Any
    tmin: Any
    tmax: Any
    reject_by_annotation: Any
    fmin: Any
    fmax: Any
    window: Any
    max_delay: Any


@dataclass(frozen=True)
class Prepared:
    """Data that was loaded and transformed, for any number of estimates."""

    spectra: Spectra
    bands: list[Band]
    names: list[str]  # Of all channels of the data
    pairs: np.ndarray  # (pairs, 2), counting in those
    settings: dict[str, Any]  # How it was cut, for the attributes of a result
    times: np.ndarray  # Of each segment's first sample, on the data's own `times`
    trials: np.ndarray  # Each segment's epoch or event window, counting the kept ones


def prepare(data: Any, selection: Selection, options: Options) -> Prepared:
    """Check the selection, and only then load and transform the paired channels."""
    recording = as_recording(data, selection.sfreq, selection.names)
    pairs = resolve_pairs(recording, selection.indices, selection.picks)
    cutting = {key: getattr(selection, key) for key in ("duration", "tmin", "tmax")}
    reject = bool(selection.reject_by_annotation)
    plan = plan_segments(
        recording, events=selection.events, reject_by_annotation=reject, **cutting
    )
    taper = make_taper(selection.window, plan.n_times)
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
        edges[0], edges[1], selection.max_delay, recording, plan.n_times, options
    )

    if dropped := describe_dropped(segments.dropped):
        total = len(segments) + segments.dropped.total()
        mne.utils.logger.info(
            f"Using {len(segments)} of {total} segments. Dropped: {dropped}"
        )
    channels, evoked = _transform(segments, taper, bins_needed(bands, options))
    spectra = Spectra(
        channels,
        [recording.names[channel] for channel in used],
        paired,
        recording.sfreq,
        recording.bads,
        recording.line_freq,
        repeated_share(segments),
        evoked,
        taper,
    )
    settings = {
        **{key: np.nan if t is None else float(t) for key, t in cutting.items()},
        "events": _describe_events(selection.events),
        "reject_by_annotation": int(reject),
        "dropped": dropped,
        "n_times": plan.n_times,
        "window": str(selection.window),
    }
    trials, times = segments.positions()
    if recording.continuous and selection.events is None:
        trials = np.zeros_like(trials)
    return Prepared(spectra, bands, recording.names, pairs, settings, times, trials)


def _transform(
    segments: Segments, taper: np.ndarray, n_bins: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """Transform each batch as it is read, so that the samples are never all held."""
    transforms = [Transform(taper, len(segments), n_bins) for _ in segments.channels]
    for place, rows, values in segments.batches():
        transforms[place].add(rows, values)
    channels, evoked = zip(*(each.finish() for each in transforms), strict=True)
    return list(channels), np.array(evoked)


def _describe_events(events: Any) -> str:
    if events is None or isinstance(events, str):
        return events or ""
    descriptions = [event for event in events if isinstance(event, str)]
    return ", ".join(descriptions) or "array"
