"""`spans`: segments only where some annotations lie."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tde import (
    compare_delays,
    estimate_delays,
    estimate_velocity,
    read_delays,
    track_delays,
)

SFREQ = 100
OPTIONS = {"method": "adaptive", "duration": 1, "rng": 0, "verbose": "error"}
BLOCKS = [(12.5, "closed"), (9.3, "open"), (21.2, "closed"), (7, "open")]


def blocks(seed=0, first_samp=0):
    """Y follows X by 40 ms with the eyes closed, and by 80 ms with them open."""
    rng, parts = np.random.default_rng(seed), []
    for seconds, name in BLOCKS:
        source, lag = (
            2 * rng.normal(size=round(seconds * SFREQ)),
            4 + 4 * (name == "open"),
        )
        parts.append([np.roll(source, lag * step) for step in range(3)])
    values = np.hstack(parts)
    info = mne.create_info(["X", "Y", "Z"], SFREQ, "eeg")
    values += rng.normal(size=values.shape)
    raw = mne.io.RawArray(values, info, first_samp, verbose="error")
    durations, names = zip(*BLOCKS, strict=True)
    onsets = np.cumsum([0, *durations[:-1]])
    return raw.set_annotations(mne.Annotations(onsets, durations, names))


def estimate(raw, **options):
    return estimate_delays(raw, ("X", "Y"), **OPTIONS | options)


@pytest.mark.parametrize("first_samp", [0, 777])
def test_the_segments_are_those_of_each_block_cut_from_its_start(first_samp):
    raw = blocks(first_samp=first_samp)
    starts = [*range(0, 1200, 100), *range(2180, 4280, 100)]
    by_hand = np.hstack([raw.get_data()[:, at : at + 100] for at in starts])
    theirs = estimate(by_hand, sfreq=SFREQ, names=raw.ch_names)
    ours = estimate(raw, spans="closed")
    assert ours.n_epochs_used == 33
    assert_allclose(ours.curves, theirs.curves, atol=1e-5)
    assert ours.delay[0] == pytest.approx(0.04)
    assert estimate(raw, spans=["open"]).delay[0] == pytest.approx(0.08)


@pytest.mark.parametrize(
    ("note", "options", "count"),
    [
        ((5, 3, "closed"), {}, 33),  # No sample counts twice.
        ((12.5, 0.5, "closed"), {}, 34),
        ((2.5, 1, "BAD_move"), {}, 31),
        ((2.7, 0, "boundary"), {"reject_by_annotation": False}, 2 + 9 + 21),
        ((0, 0, "other"), {"tmin": 2, "tmax": 30}, 10 + 8),
        ((0, 0, "other"), {"spans": ["closed", "open"]}, 50),
        ((1, 10, "bad_mood"), {"spans": "bad_mood"}, 10),
    ],
)
def test_overlaps_bad_spans_seams_and_crops(note, options, count):
    raw = blocks()
    raw.annotations.append(*note)
    assert estimate(raw, **{"spans": "closed"} | options).n_epochs_used == count


def test_they_reach_the_other_analyses_and_the_file(tmp_path):
    options = OPTIONS | {"spans": "closed"}
    both = compare_delays(blocks(), blocks(1), ("X", "Y"), **options)
    assert [each.n_epochs_used for each in both.delays] == [33, 33]
    track = track_delays(blocks(), ("X", "Y"), width=25, step=25, **options)
    assert_allclose(track.delay, [[0.04, 0.04]], atol=0.002)
    del options["method"]
    wave = estimate_velocity(blocks(), positions=[0, 0.04, 0.08], **options)
    assert wave.speed == pytest.approx(1, rel=0.05)
    estimate(blocks(), spans="closed").save(tmp_path / "closed.nc")
    for result in (both, track, wave, read_delays(tmp_path / "closed.nc")):
        assert "within the annotations closed" in result.describe()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spans": "Closed"}, "Did you mean 'closed'"),
        ({"spans": [(0, 10)]}, "takes the descriptions"),
        ({"spans": []}, "takes the descriptions"),
        ({"spans": "open", "duration": 10}, "lasts 9.3 s"),
        ({"spans": "open", "duration": None}, "spans needs"),
        ({"spans": "open", "events": "closed"}, "spans needs"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimate(blocks(), **options)


def test_an_array_has_no_spans():
    with pytest.raises(ValueError, match="spans needs a continuous recording"):
        estimate(np.ones((2, 500)), sfreq=SFREQ, names=["X", "Y"], spans="open")


def test_events_that_are_asked_for_are_no_bad_spans_of_their_own_windows():
    raw = blocks().set_annotations(mne.Annotations(np.arange(1, 21), 0.1, "bad_news"))
    cut = {"events": "bad_news", "duration": None}
    assert estimate(raw, **cut, tmin=-0.2, tmax=0.5).n_epochs_used == 20
    # Windows that start after a pulse are still spoilt by the next.
    raw.annotations.append(5.4, 0.1, "bad_news")
    assert estimate(raw, **cut, tmin=0.15, tmax=0.5).n_epochs_used == 20
