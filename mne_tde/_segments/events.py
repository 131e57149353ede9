"""Events and bad spans of a Raw, in samples from its first."""

from typing import Any

import mne
import numpy as np

from .._checks import is_sequence, listing, suggest
from .._messages import OptionError, either

_OTHER_CUTS = either("an events array or duration=", "--stim-channel or --duration")


def event_samples(raw: mne.io.BaseRaw, events: Any) -> np.ndarray:
    """Return each event's sample; events on the same sample count once."""
    items = list(events) if is_sequence(events) else [events]
    if not items:
        raise ValueError("events is empty. Pass at least two events.")
    if all(isinstance(item, str) for item in items):
        items = list(_from_annotations(raw, items))
    if any(np.shape(item) != (3,) for item in items) or (
        np.asarray(items).dtype.kind not in "iu"
    ):
        raise ValueError(
            "events must be annotation descriptions, or an integer array of shape "
            f"(events, 3) as from mne.find_events; its first entry is {items[0]!r}."
        )
    samples = np.asarray(items, dtype=np.int64)[:, 0] - raw.first_samp
    _, first_seen = np.unique(samples, return_index=True)
    return samples[np.sort(first_seen)]


def _from_annotations(raw: mne.io.BaseRaw, descriptions: list[str]) -> np.ndarray:
    present = sorted(set(raw.annotations.description))
    for description in descriptions:
        if description not in present:
            others = (
                f"The annotations are {listing(present, limit=30)}."
                if present
                else f"It has no annotations: use {_OTHER_CUTS}."
            )
            raise OptionError(
                f"The recording has no annotation {str(description)!r}."
                f"{suggest(description, present)} {others}"
            )
    event_id = dict.fromkeys(descriptions, 1)
    return mne.events_from_annotations(raw, event_id, regexp=None, verbose="error")[0]


def bad_span_of(raw: mne.io.BaseRaw, starts: np.ndarray, length: int) -> np.ndarray:
    """Name, for each window, a bad span or seam that it touches, or else ''."""
    sfreq, annotations = raw.info["sfreq"], raw.annotations
    begins, ends = starts / sfreq, (starts + length) / sfreq
    causes = np.full(len(starts), "", dtype=object)
    for onset, duration, description in zip(
        annotations.onset - raw.first_time,
        annotations.duration,
        annotations.description,
        strict=True,
    ):
        if description.lower().startswith(("bad", "edge boundary")):
            # The comparison of mne.Epochs, so that both keep the same segments.
            touched = (onset < ends) & (onset + duration > begins) & (causes == "")
            causes[touched] = f"annotation {str(description)!r}"
    return causes
