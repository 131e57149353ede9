"""method="evoked", on simulated trials of several waves, in pink noise or real EEG.

A run has 10 to 500 trials (at most 175 in real EEG), whose sizes vary by a factor of
1.6 either way. The wave is 4 to 40 standard errors high. Each channel of a run is an
answer, with noise of its own. A latency is right if it lies within twice the wave's
width of the truth, or inside its interval. Where there is no wave, none is right, and
where the conditions have the same latency, whatever is significant is a false alarm.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.background import resting_eeg
from mne_tde import combine_delays, compare_delays, estimate_delays, trial_delays

from . import Answer

TRIALS = 4, 50
MEASURES = ("peak", "area", "onset")
N_CHANNELS, N_EMPTY_CHANNELS, N_SUBJECTS = 8, 40, 12


def bump(t: np.ndarray, at: float, width: float, power: int = 2) -> np.ndarray:
    """Return a Gaussian, or with a higher ``power`` a wave with a flatter top."""
    return np.exp(-0.5 * np.abs((t - at) / width) ** power)


def early(t: np.ndarray) -> np.ndarray:
    """Return a P1 and an N1."""
    return 0.5 * bump(t, 0.09, 0.015) - 0.7 * bump(t, 0.16, 0.02)


def erp(t: np.ndarray) -> np.ndarray:
    """Return those, and a P3 with a height of 1."""
    return early(t) + bump(t, 0.38, 0.05)


def _skewed(t: np.ndarray) -> np.ndarray:
    rise = np.maximum(t - 0.28, 0) / 0.05
    return early(t) + rise * np.exp(1 - rise)


class Scene(NamedTuple):
    """A response, the wave that is named in it, and its trials."""

    wave: Callable[[np.ndarray], np.ndarray] = erp
    lag_range: tuple[float, float] | None = (0.25, 0.55)
    polarity: int | None = 1
    width: float = 0.05
    noise: str = "pink"  # Or "filtered", "white", "brown" or "eeg"
    n_trials: tuple[int, int] = (10, 500)
    spread: float = 0.5  # The standard deviation of the trials' log sizes
    outlier: bool = False  # Whether one trial has an artefact 30 times the noise
    sfreq: int = 500

    @property
    def times(self) -> np.ndarray:
        """Those of an epoch."""
        return np.arange(-0.2 * self.sfreq, 0.8 * self.sfreq) / self.sfreq

    def options(self, rng: np.random.Generator) -> dict[str, Any]:
        """Give the options that name the wave."""
        named = {"lag_range": self.lag_range, "polarity": self.polarity}
        return {"method": "evoked", "rng": rng, **named}

    def draw_size(self, rng: np.random.Generator) -> tuple[int, float]:
        """Draw a number of trials, and the wave's height in units of the noise."""
        most = min(self.n_trials[1], 175 if self.noise == "eeg" else 500)
        count = round(np.exp(rng.uniform(*np.log([self.n_trials[0], most]))))
        return count, np.exp(rng.uniform(*np.log([4, 40]))) / np.sqrt(count)


def _noise(
    scene: Scene, shape: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """Return (trials, channels, times), with a standard deviation of 1."""
    sfreq = scene.sfreq
    if scene.noise == "eeg":
        eeg = resting_eeg(sfreq)
        starts = rng.permutation(178)[: shape[0], np.newaxis] * sfreq
        starts = starts + rng.integers(2 * sfreq, size=shape[1])
        channels = rng.integers(len(eeg), size=(shape[1], 1))
        x = eeg[channels, starts[..., np.newaxis] + np.arange(sfreq)]
        return x / x.std(axis=(0, 2), keepdims=True)
    freqs = np.fft.rfftfreq(2 * sfreq, 1 / sfreq).clip(0.5)
    gain = freqs ** -{"white": 0, "brown": 1}.get(scene.noise, 0.5)
    if scene.noise == "filtered":
        gain *= np.abs(signal.freqs(*signal.butter(4, 30, analog=True), freqs)[1]) ** 2
    parts = rng.standard_normal((*shape, 2 * len(freqs)), dtype=np.float32)
    x = np.fft.irfft(parts.view(np.complex64) * gain.astype(np.float32))[..., :sfreq]
    return x / x.std()


def draw(
    scene: Scene,
    count: int,
    height: float,
    rng: np.random.Generator,
    shift: Any = 0.0,
    n_channels: int = N_CHANNELS,
) -> mne.EpochsArray:
    """Simulate epochs, and correct their baseline. ``shift`` moves the response."""
    sizes = rng.lognormal(-(scene.spread**2) / 2, scene.spread, (count, n_channels, 1))
    x = _noise(scene, (count, n_channels), rng)
    x = x + height * sizes * scene.wave(scene.times - shift)
    if scene.outlier:
        x[0] += 30 * bump(scene.times, rng.uniform(0.25, 0.55, (n_channels, 1)), 0.03)
    info = mne.create_info(n_channels, scene.sfreq, "eeg")
    return mne.EpochsArray(1e-5 * x, info, tmin=-0.2, baseline=(None, 0))


def truths(scene: Scene, shift: float) -> dict[str, float]:
    """Take each measure from the response without noise, in steps of 0.01 ms."""
    t = np.arange(*scene.lag_range or (0, 0.8), 1e-5)
    wave = (scene.polarity or 1) * scene.wave(t - shift)
    top, area = wave.argmax(), wave.clip(0).cumsum()
    return {
        "peak": t[wave >= wave[top] - 1e-9].mean(),
        "area": t[area.searchsorted(area[-1] / 2)],
        "onset": t[np.flatnonzero(wave[:top] < wave[top] / 2)[-1]],
    }


def _latencies(scene: Scene, rng: np.random.Generator) -> list[Answer]:
    (count, height), shift = scene.draw_size(rng), rng.uniform(-0.01, 0.01)
    epochs, answers = draw(scene, count, height, rng, shift), []
    for measure, truth in truths(scene, shift).items():
        result = estimate_delays(epochs, measure=measure, **scene.options(rng))
        for one, (low, high), name in zip(
            result.delay, result.ci, result.failed_check, strict=True
        ):
            covered = low <= truth <= high
            right = covered or abs(one - truth) < 2 * scene.width
            details = {"trials": count, "errors": height * count**0.5, "check": name}
            answers.append(Answer(measure, not name, right, covered, details=details))
    return answers


def _empty(scene: Scene, rng: np.random.Generator) -> list[Answer]:
    count, height = scene.draw_size(rng)
    epochs = draw(scene, count, height, rng, n_channels=N_EMPTY_CHANNELS)
    measure = MEASURES[rng.integers(3)]
    result = estimate_delays(epochs, measure=measure, **scene.options(rng))
    details = {"trials": count, "measure": measure}
    return [Answer("no wave", ok, False, details=details) for ok in result.reliable]


def _conditions(
    scene: Scene, differ: str, change: float, rng: np.random.Generator
) -> list[mne.EpochsArray]:
    """Give the second condition five times the trials, or three times the size."""
    count, height = scene._replace(n_trials=(10, 100)).draw_size(rng)
    height, shift = max(height, 6 / np.sqrt(count)), rng.uniform(-0.02, 0.02)
    more = count * (5 if "trials" in differ else 1)
    more = min(more, 175) if scene.noise == "eeg" else more
    return [
        draw(scene, count, height, rng, shift),
        draw(scene, more, height * (3 if "size" in differ else 1), rng, shift + change),
    ]


def _tests(
    measure: str, ci: np.ndarray, pvalue: np.ndarray, truth: float
) -> list[Answer]:
    covered = (ci[:, 0] <= truth) & (truth <= ci[:, 1])
    return [
        Answer(measure, not np.isnan(p), bool(ok), ok, p)
        for ok, p in zip(covered, pvalue, strict=True)
    ]


def _compared(
    scene: Scene, differ: str, change: float, rng: np.random.Generator
) -> list[Answer]:
    both, answers = _conditions(scene, differ, change, rng), []
    for measure in MEASURES:
        result = compare_delays(*both, measure=measure, **scene.options(rng))
        answers += _tests(measure, result.ci, result.pvalue, change)
    return answers


def _paired(scene: Scene, differ: str, rng: np.random.Generator) -> list[Answer]:
    subjects = [_conditions(scene, differ, 0, rng) for _ in range(N_SUBJECTS)]
    answers = []
    for measure in MEASURES:
        options = {"measure": measure, **scene.options(rng)}
        group = combine_delays([compare_delays(*both, **options) for both in subjects])
        answers += _tests(measure, group.change_ci, group.change_pvalue, 0)
    return answers


def _single(scene: Scene, jitter: float, rng: np.random.Generator) -> list[Answer]:
    """Move the P3 from trial to trial, and leave the early waves where they are."""
    shifts = rng.normal(0, jitter, (100, N_CHANNELS, 1))
    moved = scene._replace(wave=lambda t: early(t) + bump(t - shifts, 0.38, 0.05))
    epochs = draw(moved, 100, np.exp(rng.uniform(0, 2)), rng)
    result, answers = trial_delays(epochs, **scene.options(rng)), []
    for found, (low, high), truth in zip(
        result.shift, result.jitter_ci, shifts[..., 0].T, strict=True
    ):
        given, covered = not np.isnan(low), low <= jitter <= high
        details = {"slope": np.polyfit(truth, found, 1)[0]} if given and jitter else {}
        answers.append(Answer("jitter", given, covered, covered, details=details))
    return answers


_N1 = Scene(lag_range=(0.1, 0.23), polarity=-1, width=0.02)
_WAVES = {
    "P3": Scene(),
    "N1": _N1,
    "10 to 15 trials": Scene(n_trials=(10, 15)),
    "low-passed": Scene(noise="filtered"),
    "white noise": Scene(noise="white"),
    "P3 in EEG": Scene(noise="eeg", sfreq=250),
    "N1 in EEG": _N1._replace(noise="eeg", sfreq=250),
    "skewed": Scene(_skewed, (0.24, 0.7)),
    "flat top": Scene(lambda t: early(t) + bump(t, 0.42, 0.09, 6), (0.25, 0.6)),
    "sharp": Scene(lambda t: bump(t, 0.04, 0.004), (0.015, 0.07), width=0.004),
    "sizes vary widely": Scene(spread=1.2),
    "not named": Scene(lag_range=None, polarity=None),
    "two like peaks": Scene(
        lambda t: bump(t, 0.32, 0.02) + 0.9 * bump(t, 0.47, 0.02), width=0.02
    ),
    "one outlier": Scene(outlier=True),
}
_NOTHING = Scene(np.zeros_like)
_EMPTY = {
    "noise": _NOTHING,
    "noise, not named": _NOTHING._replace(lag_range=None, polarity=None),
    "noise, 8 to 15 trials": _NOTHING._replace(n_trials=(8, 15), noise="filtered"),
    "brown noise": _NOTHING._replace(noise="brown"),
    "EEG alone": _NOTHING._replace(noise="eeg", sfreq=250),
    "after the waves": Scene(lag_range=(0.58, 0.76), polarity=-1, noise="filtered"),
    "between two waves": Scene(
        lambda t: bump(t, 0.1, 0.03) + bump(t, 0.6, 0.06), (0.22, 0.4), None
    ),
    "ramp": Scene(lambda t: 2 * t.clip(0)),
    "step": Scene(lambda t: np.tanh(t.clip(0) / 0.1)),
    "flank": Scene(lag_range=(0.25, 0.34)),
    "an outlier alone": _NOTHING._replace(outlier=True),
}
# The range reaches further after the wave than before it, which biases an area.
_LOPSIDED = Scene(lag_range=(0.22, 0.7), sfreq=250)
_DIFFERENCES = ("nothing", "size", "trials", "size and trials")

SCENES = {name: partial(_latencies, scene) for name, scene in _WAVES.items()}
SCENES |= {name: partial(_empty, scene) for name, scene in _EMPTY.items()}
SCENES |= {
    f"compared, {differ} differing": partial(_compared, _LOPSIDED, differ, 0)
    for differ in _DIFFERENCES
}
_IN_EEG = _LOPSIDED._replace(noise="eeg")
SCENES["compared in EEG"] = partial(_compared, _IN_EEG, _DIFFERENCES[-1], 0)
SCENES["paired group"] = partial(_paired, _LOPSIDED, _DIFFERENCES[-1])
SCENES["20 ms later"] = partial(_compared, _LOPSIDED, "trials", 0.02)
for _name, _scene in {"": Scene(sfreq=250), " in EEG": _WAVES["P3 in EEG"]}.items():
    SCENES[f"single trials{_name}"] = partial(_single, _scene, 0.025)
    SCENES[f"single trials{_name}, no jitter"] = partial(_single, _scene, 0)
POOLS = {
    "all waves": list(_WAVES),
    "all without a wave": list(_EMPTY),
    "all compared": [name for name in SCENES if name.startswith("compared")],
}


def tables(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Tabulate the coverage, the reliable answers without a wave, and the tests."""

    def by_measure(rows: pd.DataFrame, values: pd.Series, what: str) -> pd.DataFrame:
        shares = (
            100
            * values.astype(float).groupby([rows.scene, rows.claim], sort=False).mean()
        )
        table = shares.unstack().reindex(rows.scene.unique(), columns=MEASURES)
        return table.round(1).rename(columns=lambda name: f"{name.title()}, {what} (%)")

    waves, empty = (trials[trials.scene.isin(names)] for names in (_WAVES, _EMPTY))
    tests = trials[trials.claim.isin(MEASURES) & ~trials.scene.isin(_WAVES)]
    found = {}
    if len(waves):
        covered = waves.covered.where(waves.reliable)
        found["evoked_coverage"] = by_measure(waves, waves.reliable, "reliable").join(
            by_measure(waves, covered, "covered")
        )
    if len(empty):
        counts = empty.groupby("scene", sort=False).reliable
        shares = {"Reliable (%)": 100 * counts.mean(), "Channels": counts.size()}
        found["evoked_empty"] = pd.DataFrame(shares).round(2)
    if len(tests):
        significant = (tests.pvalue <= 0.05).where(tests.reliable)
        found["evoked_tests"] = by_measure(tests, significant, "p ≤ 0.05")
    if "slope" in trials:
        single = trials[trials.claim == "jitter"].astype({"reliable": float})
        single["covered"] = single.covered.where(single.reliable == 1).astype(float)
        means = single.groupby("scene", sort=False)[
            ["reliable", "covered", "slope"]
        ].mean()
        means.columns = ["Given (%)", "Jitter covered (%)", "Slope"]
        found["evoked_trials"] = (means * [100, 100, 1]).round(2)
    return {name: table.reset_index() for name, table in found.items()}
