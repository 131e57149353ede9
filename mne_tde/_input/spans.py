"""Consecutive segments within the stretches that some annotations cover."""

from typing import Any

import numpy as np

from .._utils.checks import is_sequence, listing, suggest
from .._utils.messages import OptionError, OptionTypeError, option
from .timeline import Timeline, seam_samples

_SPANS = option("spans")


def span_names(spans: Any) -> list[str]:
    """Return the annotations' names as a list, which is empty for None."""
    if spans is None:
        return []
    names = list(spans) if is_sequence(spans) else [spans]
    if not names or not all(isinstance(name, str) for name in names):
        raise OptionTypeError(
            f"{_SPANS} takes the descriptions of annotations, got {spans!r}. To use a "
            f"stretch by its times, give {option('tmin')} and {option('tmax')}."
        )
    return [str(name) for name in names]


def starts_in_spans(
    timeline: Timeline, names: list[str], first: int, stop: int, n_times: int
) -> np.ndarray:
    """Return the first samples of the segments, from ``first`` to before ``stop``.

    Annotations that overlap or adjoin make one stretch, and a seam starts a new one.
    Each stretch is cut from its own start, and its remainder is dropped.
    """
    present = sorted(set(timeline.descriptions))
    for name in names:
        if name not in present:
            raise OptionError(
                f"{_SPANS}: the recording has no annotation {name!r}."
                f"{suggest(name, present)} It has {listing(present, 30) or 'none'}."
            )
    raw, chosen = timeline.raw, np.isin(timeline.descriptions, names)
    onsets, sfreq = timeline.onsets[chosen] - raw.first_time, raw.info["sfreq"]
    ends = np.rint(sfreq * np.c_[onsets, onsets + timeline.durations[chosen]])
    seams = seam_samples(timeline)
    stretches: list[tuple[int, int]] = []
    for begin, end in _merged(ends.clip(first, stop).astype(int).tolist()):
        inside = seams[
            seams.searchsorted(begin, "right") : seams.searchsorted(end)
        ].tolist()
        stretches += zip([begin, *inside], [*inside, end], strict=True)
    starts = [np.arange(begin, end - n_times + 1, n_times) for begin, end in stretches]
    if not any(map(len, starts)):
        longest = max(end - begin for begin, end in stretches) / sfreq
        raise OptionError(
            f"{_SPANS}: the longest stretch of {listing(names)} in the data lasts "
            f"{longest:g} s, which is less than a segment. Give the annotations a "
            f"duration, lower {option('duration')}, or cut around their onsets with "
            f"{option('events')}."
        )
    return np.concatenate(starts)


def _merged(stretches: list[list[int]]) -> list[list[int]]:
    merged: list[list[int]] = []
    for begin, end in sorted(stretches):
        if merged and begin <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([begin, end])
    return merged
