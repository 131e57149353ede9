"""Waves that have one speed, but are not plane, or not on a flat array."""

import numpy as np
import pytest
from signals import band, declined_or_covers, delayed, grid, pink, unit

import mne_tde

pytestmark = pytest.mark.filterwarnings("ignore:Some results could mislead")
CONTACTS = grid(6, 0.01)


def velocity(x, contacts=CONTACTS):
    options = {"sfreq": 250, "duration": 1, "fmax": 40, "n_permutations": 0, "rng": 0}
    return mne_tde.estimate_velocity(x, positions=contacts, **options)


def arriving(lags):
    rng = np.random.default_rng(0)
    x = delayed(band(rng, 10_000, 8, 30, 250), lags, 250)
    return x + pink(rng, x.shape, 250)


def through_tissue(speed, width=0.012):
    """Simulate a wave in a patch with that SD, which lies 6 mm under the grid."""
    rng, cortex = np.random.default_rng(0), grid(21, 0.0025)
    patch = np.exp(-((cortex - 0.025) ** 2).sum(1) / 2 / width**2)
    lead = (((CONTACTS[:, None] - cortex) ** 2).sum(-1) + 0.006**2) ** -1.5
    lags = cortex @ [np.cos(0.5), np.sin(0.5)] / speed
    x = unit((lead * patch) @ delayed(band(rng, 10_000, 8, 30, 250), lags, 250))
    return x + 0.5 * pink(rng, x.shape, 250)


@pytest.mark.parametrize("speed", [0.5, 0.8, 1.3])
def test_a_local_wave_seen_through_tissue(speed):
    wave = velocity(through_tissue(speed))
    declined_or_covers(wave.verdict, wave.ci, speed)
    assert wave.has_direction


def test_a_wave_as_wide_as_the_grid_is_too_fast_but_covered():
    wave = velocity(through_tissue(0.8, width=1))
    assert wave.reliable
    assert wave.ci[0] < 0.8 < wave.speed / 1.05


@pytest.mark.parametrize("focus", [(0, 0.025), (0.01, 0.025)])
def test_a_wave_from_a_focus_at_or_within_the_edge_is_not_plane(focus):
    wave = velocity(arriving(np.linalg.norm(CONTACTS - focus, axis=1) / 0.8))
    assert wave.failed_check == "not_plane"


def test_a_wave_from_a_far_focus_is_covered():
    wave = velocity(arriving(np.linalg.norm(CONTACTS - (-0.04, 0.025), axis=1) / 0.8))
    assert wave.reliable
    assert wave.ci[0] < 0.8 < wave.speed / 1.02


@pytest.mark.parametrize("rows", [1, 6])
def test_a_mildly_bent_array_is_too_slow_but_covered(rows):
    along, across = CONTACTS[CONTACTS[:, 1] < 0.01 * rows - 0.005].T
    angles = (along - 0.025) / 0.04
    bent = np.column_stack([0.04 * np.sin(angles), across, 0.04 * np.cos(angles)])
    wave = velocity(arriving(along / 0.8), bent)
    assert wave.reliable
    assert wave.speed * 1.03 < 0.8 < wave.ci[1]


def test_a_plane_wave_keeps_its_narrow_interval():
    wave = velocity(arriving(CONTACTS[:, 0] / 0.8))
    assert wave.reliable
    assert 0.97 * 0.8 < wave.ci[0] < 0.8 < wave.ci[1] < 1.03 * 0.8
