"""From the user's input to spectra: the step that every analysis starts with."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._bands import Band, resolve_bands
from ._options import Options, make_taper
from ._quality.overlap import repeated_share
from ._segments.load import load_segments
from ._segments.pairs import resolve_pairs
from ._segments.plan import plan_segments
from ._segments.recording import as_recording
from ._spectra.fourier import Spectra, Transform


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
    edges = selection.fmin, selection.fmax
    bands = resolve_bands(*edges, selection.max_delay, recording, plan.n_times, options)
    taper = make_taper(selection.window, plan.n_times)

    used = np.unique(pairs)
    segments = load_segments(recording, plan, used)
    n_segments = len(segments.channels[0])
    transforms = [Transform(taper, n_segments, plan.n_times + 1) for _ in used]
    for transform, channel in zip(transforms, segments.channels, strict=True):
        transform.add(np.arange(n_segments), channel)
    channels, evoked = zip(*(each.finish() for each in transforms), strict=True)
    spectra = Spectra(
        list(channels),
        [recording.names[channel] for channel in used],
        np.searchsorted(used, pairs),
        recording.sfreq,
        recording.bads,
        recording.line_freq,
        repeated_share(segments, plan),
        np.array(evoked),
        taper,
    )
    settings = {
        **{key: np.nan if t is None else float(t) for key, t in cutting.items()},
        "events": _describe_events(selection.events),
        "reject_by_annotation": int(reject),
        "n_times": plan.n_times,
        "window": str(selection.window),
    }
    trials, within = np.divmod(np.arange(n_segments), plan.length // plan.n_times)
    starts = plan.starts[trials if recording.continuous else 0] + within * plan.n_times
    times = recording.first_time + starts / recording.sfreq
    if recording.continuous and selection.events is None:
        trials = np.zeros_like(trials)
    return Prepared(spectra, bands, recording.names, pairs, settings, times, trials)


def _describe_events(events: Any) -> str:
    if events is None or isinstance(events, str):
        return events or ""
    descriptions = [event for event in events if isinstance(event, str)]
    return ", ".join(descriptions) or "array"
