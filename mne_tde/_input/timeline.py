"""Where a recording's annotations lie, and where its time is broken."""

import copy
import re
from contextlib import ExitStack
from dataclasses import dataclass, replace

import mne
import numpy as np

from .edf import Header
from .mne_warnings import listening, pass_on
from .pauses import Pauses, find_pauses, placed_notes

PAUSE = "a pause in the recording"
_LONG_AGO = 1e6  # Seconds
# As MNE, EEGLAB, ERPLAB, BrainVision and GDF mark a seam. MNE's export to BrainVision
# puts "Comment/" in front.
_SEAM = re.compile(
    r"(comment/)?(((bad|edge) )?boundary|-99|new segment(/.*)?|32766)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Timeline:
    """A Raw's annotations, with onsets that count as those of ``raw.annotations``."""

    raw: mne.io.BaseRaw
    onsets: np.ndarray
    durations: np.ndarray
    descriptions: list[str]
    paused: np.ndarray  # Whether each starts while nothing was recorded
    pauses: Pauses | None

    def without(self, names: list[str]) -> "Timeline":
        """Leave out the annotations of these names."""
        kept = np.array([name not in names for name in self.descriptions], dtype=bool)
        return replace(
            self,
            onsets=self.onsets[kept],
            durations=self.durations[kept],
            descriptions=[name for name in self.descriptions if name not in names],
            paused=self.paused[kept],
        )


def is_bad_span(description: str) -> bool:
    """Tell whether an annotation spoils the samples that it covers, as in MNE."""
    return description.lower().startswith(("bad", "edge boundary"))


def is_seam(description: str) -> bool:
    """Tell whether an annotation marks where two stretches of time were joined."""
    return bool(_SEAM.fullmatch(description))


def timeline_of(raw: mne.io.BaseRaw, headers: list[Header]) -> Timeline:
    """Place a Raw's annotations on its samples."""
    if (pauses := find_pauses(raw, headers)) is None:
        notes = raw.annotations
        names = [str(name) for name in notes.description]
        paused = np.zeros(len(notes), dtype=bool)
        return Timeline(raw, notes.onset, notes.duration, names, paused, None)
    placed = placed_notes(raw, pauses)
    onsets, durations = (np.array([note[i] for note, _ in placed]) for i in (0, 1))
    names = [note[2] for note, _ in placed]
    paused = np.array([inside for _, inside in placed], dtype=bool)
    return Timeline(raw, onsets, durations, names, paused, pauses)


def breaks_in_windows(
    timeline: Timeline, starts: np.ndarray, length: int, anchors: np.ndarray
) -> np.ndarray:
    """Name, for each window, a bad span or seam that it touches, or else ''.

    A seam also counts between a window and its anchor, the sample of its event.
    """
    raw = timeline.raw
    sfreq = raw.info["sfreq"]
    begins, ends = starts / sfreq, (starts + length) / sfreq
    firsts, lasts = (
        np.minimum(starts, anchors),
        np.maximum(starts + length - 1, anchors),
    )
    causes = np.full(len(starts), "", dtype=object)

    def mark_seam(time: float, cause: str) -> None:
        after = _sample_after(time, sfreq)
        causes[(firsts < after) & (after <= lasts) & (causes == "")] = cause

    for time in timeline.pauses.stored[1:-1] if timeline.pauses else ():
        mark_seam(time - raw.first_time, PAUSE)
    for onset, duration, description in zip(
        timeline.onsets - raw.first_time,
        timeline.durations,
        timeline.descriptions,
        strict=True,
    ):
        if is_bad_span(description):
            # The comparison of mne.Epochs, so that both keep the same segments.
            touched = (onset < ends) & (onset + duration > begins) & (causes == "")
            causes[touched] = f"annotation {description!r}"
        if is_seam(description):
            # Its duration is that of the data that was cut out, and covers no samples.
            mark_seam(onset, f"annotation {description!r}")
    return causes


def seam_samples(timeline: Timeline) -> np.ndarray:
    """Return the first sample after each seam and pause, in order."""
    raw, marked = timeline.raw, np.array([*map(is_seam, timeline.descriptions)], bool)
    pauses = timeline.pauses.stored[1:-1] if timeline.pauses else np.empty(0)
    times = np.r_[timeline.onsets[marked], pauses] - raw.first_time
    return np.unique(_sample_after(times, raw.info["sfreq"])).astype(int)


def seams_in_epochs(epochs: mne.BaseEpochs, start: int, length: int) -> np.ndarray:
    """Name, for each epoch, a seam in its window or between that and its event."""
    causes = np.full(len(epochs.events), "", dtype=object)
    notes = [] if epochs.annotations is None else epochs.annotations
    if seams := [note for note in notes if is_seam(note["description"])]:
        sfreq, events = epochs.info["sfreq"], event_times(epochs)[0]
        first = round(epochs.times[start] * sfreq)  # In samples from the event
        for seam in seams:
            after = _sample_after(seam["onset"] - events, sfreq)
            crossed = (min(first, 0) < after) & (after <= max(first + length - 1, 0))
            causes[crossed & (causes == "")] = (
                f"annotation {str(seam['description'])!r}"
            )
    return causes


def event_times(epochs: mne.BaseEpochs) -> tuple[np.ndarray, bool]:
    """Return the events in seconds, and whether MNE is sure of the rate they count at.

    That rate is the one from before any resampling.
    """
    # MNE keeps it private, but gives an annotation's onset relative to an event.
    # The copy shares the samples; indexing would empty the original for a moment.
    probe = copy.copy(epochs)
    with ExitStack() as stack:
        # Only a file can lack the rate, and listening would catch other threads too.
        heard = stack.enter_context(listening()) if epochs.filename else []
        probe.set_annotations(mne.Annotations(-_LONG_AGO, 1e12, "all"))
    # Any warning counts as doubt. The known one advises on annotations, which the user
    # has not set.
    for warning in heard:
        if "before 1.0" not in str(warning.message):
            pass_on(warning)
    onsets = np.array([found[0][0] for found in probe.get_annotations_per_epoch()])
    return -onsets - _LONG_AGO, not heard


def _sample_after(seam: float | np.ndarray, sfreq: float) -> np.ndarray:
    """Find the first sample after a seam, which EEGLAB puts half a sample before it."""
    return np.ceil(seam * sfreq - 0.25)
