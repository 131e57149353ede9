"""Pauses in EDF+D and BDF+D files.

MNE joins the records end to end, but leaves the file's annotations on the clock, which
ran on during each pause. Here, *clock* times are those and *stored* times count the
samples in the file. Both are in seconds from the first record.
"""

import re
from collections import Counter
from dataclasses import dataclass

import mne
import numpy as np

from .._utils.checks import listing
from .._utils.messages import warn
from .edf import Header

_RECORD_ONSET = re.compile(rb"([+-]\d+\.?\d*)\x14\x14")
_NOTE = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")
_SAME_TIME = 2e-6  # MNE rounds annotations to microseconds.
# By chance, so many times keep their distance from the notes to within this share of
# the notes' spacing about once in 2,000.
_MIN_TIMES, _MAX_SPREAD = 5, 0.1

Note = tuple[float, float, str]  # Onset, duration and description


@dataclass(frozen=True)
class Pauses:
    """The unbroken runs of a file, and its annotations on the clock."""

    clock: np.ndarray  # The start of each run
    stored: np.ndarray  # The same, and then the end of the last
    notes: list[Note]

    def to_stored(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Convert times, and tell which are in a pause, which shrinks to a point."""
        run = np.maximum(np.searchsorted(self.clock, times + _SAME_TIME) - 1, 0)
        stored, end = self.stored[run] + times - self.clock[run], self.stored[run + 1]
        paused = (run + 1 < len(self.clock)) & (stored > end - _SAME_TIME)
        return np.where(paused, end, stored), paused


def find_pauses(raw: mne.io.BaseRaw, headers: list[Header]) -> Pauses | None:
    """Read the pauses of the file that a Raw came from, if it has any."""
    for header in headers:
        if header.discontinuous and (pauses := _read_pauses(header)):
            if len(raw.filenames) > 1:
                raise ValueError(
                    f"{header.path} has pauses, which cannot be located once it is "
                    "joined to other recordings. Pass each file on its own."
                )
            return pauses
    return None


def _read_pauses(header: Header) -> Pauses | None:
    texts, record_duration = header.notes(), header.record_duration
    stamps = [_RECORD_ONSET.match(text) for text in texts]
    onsets = np.array([float(stamp[1]) if stamp else np.nan for stamp in stamps])
    gaps = np.diff(onsets) - record_duration
    half_sample = 0.5 / max(signal.rate for _, signal in header.signals)
    if len(wrong := np.flatnonzero(~(gaps > -half_sample))):
        raise ValueError(
            f"{header.path} is marked as discontinuous, but the time of record "
            f"{wrong[0] + 2} is missing or out of order, so its pauses cannot be "
            "located. Export the recording again, as continuous files."
        )
    runs = np.r_[0, 1 + np.flatnonzero(gaps > half_sample)]
    if len(runs) == 1:
        return None
    notes = [
        (float(onset) - onsets[0], float(duration or 0), _decoded(description))
        for onset, duration, descriptions in _NOTE.findall(b"".join(texts))
        for description in descriptions.split(b"\x14")
        if description
    ]
    return Pauses(
        onsets[runs] - onsets[0], np.r_[runs, len(texts)] * record_duration, notes
    )


def _decoded(description: bytes) -> str:
    description = description.partition(b"@@")[0]  # The rest names a channel.
    try:
        return description.decode()
    except UnicodeDecodeError:
        return description.decode("latin-1")


def placed_notes(raw: mne.io.BaseRaw, pauses: Pauses) -> list[tuple[Note, bool]]:
    """List the annotations in stored time, each with whether it starts in a pause.

    The file's own are on the clock, and may have been renamed, shifted or copied since.
    Those that the user marked on the samples are in stored time already.
    """
    begin = raw.first_time
    end = begin + raw.n_times / raw.info["sfreq"]
    tracing = _Tracing(pauses, begin, end, 1 / raw.info["sfreq"])
    placed = [(note, False) for note in tracing.sort(raw.annotations)]
    notes = tracing.on_clock + tracing.omitted()
    onsets, durations = (np.array([note[at] for note in notes]) for at in (0, 1))
    firsts, inside = (each.tolist() for each in pauses.to_stored(onsets))
    lasts = pauses.to_stored(onsets + durations)[0].tolist()
    for (_, _, name), first, last, paused in zip(
        notes, firsts, lasts, inside, strict=True
    ):
        if first < end and last >= begin:
            placed.append(((first, last - first, name), paused))
    if tracing.unsure:
        warn(
            "The recording has pauses, and it is unclear whether the annotations "
            f"{listing(tracing.unsure)} allow for them, as they were edited. Those "
            "after a pause may be misplaced. Leave the file's annotations as they are, "
            "or shift them all alike."
        )
    return sorted(placed)


class _Tracing:
    """Traces a Raw's annotations back to the notes of its file."""

    def __init__(self, pauses: Pauses, begin: float, end: float, sample: float) -> None:
        self.pauses, self.sample = pauses, sample
        self.names = np.array([note[2] for note in pauses.notes], dtype=object)
        times = [(onset, onset + duration) for onset, duration, _ in pauses.notes]
        self.spans = np.reshape(times, (-1, 2))
        # What MNE shows of them: it clips them to the data, and omits the others.
        self.shown = np.clip(self.spans, begin, end)
        self.seen = (self.spans[:, 0] <= end) & (self.spans[:, 1] >= begin)
        # Those that it omits would all lie on one end, so they are not searched.
        seen = np.flatnonzero(self.seen)
        self.by_onset = seen[np.argsort(self.shown[seen, 0], kind="stable")]
        self.onsets = self.shown[self.by_onset, 0]
        self.sources: dict[str, list[int]] = {}  # By name, in the order of their onsets
        for index in np.argsort(self.spans[:, 0], kind="stable").tolist():
            self.sources.setdefault(self.names[index], []).append(index)
        self.traced = np.zeros(len(times), dtype=bool)
        self.on_clock: list[Note] = []
        self.unsure: list[str] = []
        # By a description of the file, each name that it has now, with its shifts.
        self.edits: dict[str, dict[str, list[float]]] = {}

    def sort(self, annotations: mne.Annotations) -> list[Note]:
        """Collect the annotations that are on the clock, and return the others."""
        columns = annotations.onset, annotations.duration, annotations.description
        notes = [(float(t), float(d), str(n)) for t, d, n in zip(*columns, strict=True)]
        groups: dict[str, list[Note]] = {}
        for note in notes:
            if not self._recognise(note, 0.0):
                groups.setdefault(note[2], []).append(note)
        left: list[Note] = []
        shifts: list[float] = []
        # A shift that many annotations show also explains the few of another name.
        for group in sorted(groups.values(), key=len, reverse=True):
            group = [n for n in group if not any(self._recognise(n, s) for s in shifts)]
            if group and self._follow_the_clock(group):
                shifts.append(float(np.median(self._adopt(group))))
            else:
                left += group
        return left

    def omitted(self) -> list[Note]:
        """Restore the notes that MNE omitted, edited as the others of their kind."""
        shifts = [s for new in self.edits.values() for own in new.values() for s in own]
        alike = shifts if shifts and np.ptp(shifts) < self.sample else [0.0]
        restored, lost = [], Counter[str]()
        omitted: dict[str, list[Note]] = {}
        for index in np.flatnonzero(~self.seen & ~self.traced):
            omitted.setdefault(self.names[index], []).append(self.pauses.notes[index])
        shown, common = set(self.names[self.seen]), [float(np.median(alike))]
        for old, notes in omitted.items():
            unedited = {} if old in shown else {old: common}
            for name, own in self.edits.get(old, unedited).items():
                if np.ptp(own) < self.sample or _is_bad(name):
                    shift = float(np.median(own))
                    restored += [
                        (t + shift, duration, name) for t, duration, _ in notes
                    ]
                else:
                    lost[name] += len(notes)
        if lost:
            warn(
                f"The recording has pauses, so MNE omitted {lost.total()} of the "
                f"annotations {listing(lost)}. They stay omitted, since the others "
                "were each shifted by a different amount."
            )
        return restored

    def _recognise(self, note: Note, shift: float) -> bool:
        """Take an annotation if it has a note's onset, and its name or duration."""
        onset, duration, name = note
        span = np.array([onset, onset + duration]) - shift
        low, high = self.onsets.searchsorted(span[0] + np.array([-2, 2]) * _SAME_TIME)
        near = np.sort(self.by_onset[low:high])
        same = np.abs(self.shown[near] - span) < _SAME_TIME
        starts = same[:, 0]
        found = [*np.flatnonzero(starts & (self.names[near] == name))]
        found += [*np.flatnonzero(starts & same[:, 1])]
        if found:
            # What MNE clipped off comes back.
            first, last = np.where(same[found[0]], self.spans[near[found[0]]], span)
            self._take((first + shift, last - first, name), near[found[0]], shift)
        return bool(found)

    def _follow_the_clock(self, group: list[Note]) -> bool:
        """Judge annotations of one name that lie on none of the file's notes."""
        name, onsets = group[0][2], np.array([note[0] for note in group])
        known = self.spans[self._sources(name), 0]
        if (answer := _on_clock(onsets, known, self.pauses, self.sample)) is not None:
            return answer
        # They may stand for notes that are gone, but a bad span for no event.
        gone = set(self.names[self.seen & ~self.traced])
        suspect = any(_is_bad(old) == _is_bad(name) for old in gone)
        if suspect and max(t + d for t, d, _ in group) >= self.pauses.stored[1]:
            self.unsure.append(name)
        return name in gone

    def _sources(self, name: str) -> np.ndarray:
        """List, by onset, the notes that annotations of a name may be made from."""
        if name in self.sources:
            return np.array(self.sources[name])
        return np.argsort(self.spans[:, 0], kind="stable")

    def _adopt(self, group: list[Note]) -> np.ndarray:
        """Take annotations of one name for the nearest notes; return their shifts."""
        sources, onsets = self._sources(group[0][2]), np.array([n[0] for n in group])
        known = self.spans[sources, 0]
        # Of notes at one time, the first counts.
        nearest = sources[known.searchsorted(known[_nearest(onsets, known)])]
        shifts = onsets - self.spans[nearest, 0]
        for note, index, shift in zip(group, nearest, shifts, strict=True):
            self._take(note, index, shift)
        return shifts

    def _take(self, note: Note, index: int, shift: float) -> None:
        self.on_clock.append(note)
        self.traced[index] = True
        edits = self.edits.setdefault(self.names[index], {})
        edits.setdefault(note[2], []).append(shift)


def _is_bad(description: str) -> bool:
    return description.lower().startswith("bad")


def _on_clock(
    times: np.ndarray, notes: np.ndarray, pauses: Pauses, sample: float
) -> bool | None:
    """Tell whether times follow some notes on the clock, or in stored time.

    They follow them if they all keep about the same distance from the nearest one.
    Without a clear answer, it is None.
    """
    if not len(notes):
        return None
    stored = pauses.to_stored(notes)[0]
    offsets = np.array([_offsets(times, known) for known in (notes, stored)])
    exact = np.abs(offsets).max(axis=1) < 1.5 * sample
    if exact[0] != exact[1]:
        return bool(exact[0])
    if len(times) < _MIN_TIMES or not len(spacings := np.diff(np.unique(notes))):
        return None
    near = np.ptp(offsets, axis=1) < _MAX_SPREAD * np.median(spacings)
    return None if near[0] == near[1] else bool(near[0])


def _offsets(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return how much later each time is than the nearest known one."""
    known = np.sort(known)
    return times - known[_nearest(times, known)]


def _nearest(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the place of the nearest of some sorted times."""
    return np.searchsorted((known[:-1] + known[1:]) / 2, times)


def placed_samples(
    raw: mne.io.BaseRaw, pauses: Pauses, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move events that were made from the file's annotations; tell which are paused."""
    sfreq, notes = raw.info["sfreq"], np.array([note[0] for note in pauses.notes])
    times = samples / sfreq
    if len(notes) and min(times.max(), notes.max()) >= pauses.stored[1]:
        if on_clock := _on_clock(times, notes, pauses, 1 / sfreq):
            stored, paused = pauses.to_stored(times)
            return np.rint(stored * sfreq).astype(np.int64), paused
        if on_clock is None and not _on_triggers(raw, samples):
            warn(
                "The recording has pauses, and it is unclear whether the events allow "
                "for them. They were taken to count the stored samples. If they come "
                "from the file's annotations, pass their descriptions instead."
            )
    return samples, np.zeros(len(samples), dtype=bool)


def _on_triggers(raw: mne.io.BaseRaw, samples: np.ndarray) -> bool:
    """Tell whether events keep one distance from the changes of a stimulus channel."""
    for channel in mne.pick_types(raw.info, stim=True):
        changes = (
            1 + raw.first_samp + np.flatnonzero(np.diff(raw.get_data([channel])[0]))
        )
        if len(changes) and np.ptp(_offsets(samples, changes)) <= 2:
            return True
    return False
