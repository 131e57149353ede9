"""estimate_delays: delayed copies in real EEG, rhythms, and evoked responses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import butter, lfilter, sosfiltfilt

from benchmarks.background import resting_eeg, shifted_eeg
from benchmarks.common import percentages
from mne_tde import DelayConnectivity, estimate_delays

from . import Answer, scenes

OTHERS = ["asb", "phase_periodicity", "imcoh"]
CONTINUOUS = {"sfreq": scenes.SFREQ, "duration": 1, "oversample": 2}
EVOKED_RATE = 1000


def _answer(result: DelayConnectivity, truth: float, tolerance: float) -> Answer:
    delay, (low, high) = result.delay[0], result.ci[0]
    if result.method == "group_delay":  # It has no lobes, and a far wider interval.
        tolerance = max(tolerance, high - low)
    return Answer(
        result.method,
        result.reliable[0],
        abs(delay - truth) <= tolerance and delay * truth > 0,
        low <= truth <= high,
        result.pvalue[0],
        {
            "truth": truth,
            "delay": delay,
            "verdict": result.verdict[0],
            "flags": result.flags[0],
            "confident": result.confident[0],
            "resolution": result.resolution[0],
            "paths": result.peaks.path.nunique(),
        },
    )


def _score(
    data: Any,
    truth: float,
    rng: Generator,
    methods: list[str],
    tolerance: float = scenes.TOLERANCE,
    **options: Any,
) -> list[Answer]:
    results = estimate_delays(data, (0, 1), method=methods, rng=rng, **options)
    return [_answer(result, truth, tolerance) for result in results]


def planted(
    name: str, methods: list[str], rng: Generator, **options: Any
) -> list[Answer]:
    """Score a scene of scenes.py; "any" is one of the ordinary ones."""
    name = rng.choice(list(scenes.ORDINARY)) if name == "any" else name
    data, truth = scenes.draw((scenes.ORDINARY | scenes.SPECIAL)[name], rng)
    return _score(data, truth, rng, methods, **CONTINUOUS, **options)


def unfiltered(rng: Generator) -> list[Answer]:
    """Score an ordinary scene in EEG as it was recorded, with no band and "auto"."""
    eeg = resting_eeg(scenes.SFREQ)
    scene = scenes.ORDINARY[rng.choice(list(scenes.ORDINARY))]
    data, truth = scenes.draw(scene, rng, eeg / eeg.std(axis=1, keepdims=True))
    auto = _score(data, truth, rng, OTHERS[:2], fmin="auto", fmax="auto", **CONTINUOUS)
    return [
        *_score(data, truth, rng, ["adaptive", *OTHERS], **CONTINUOUS),
        *(replace(answer, claim=f"{answer.claim}, auto band") for answer in auto),
    ]


def _pink(rng: Generator, shape: tuple[int, int], sfreq: float) -> np.ndarray:
    freqs = np.fft.rfftfreq(shape[1], 1 / sfreq)
    spectrum = np.fft.rfft(rng.standard_normal(shape)) / np.sqrt(np.maximum(freqs, 1))
    noise = np.fft.irfft(spectrum, shape[1])
    return noise / noise.std(axis=1, keepdims=True)


def _bump(times: np.ndarray, peak: Any, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((times - peak) / width) ** 2)


def median_nerve(rng: Generator) -> list[Answer]:
    """Score a nerve's volley and an N20 beside a P30, in 300 trials at 10 kHz."""
    times, truth = np.arange(-500, 1501) / 10_000, rng.uniform(0.012, 0.014)
    shape, peak = (300, len(times)), 0.007 + truth
    nerve = 10 * (1 - ((times - 0.007) / 0.001) ** 2) * _bump(times, 0.007, 0.001)
    waves = _bump(times, peak + 0.01, 0.003) - _bump(times, peak, 0.002)
    cortex = rng.uniform(4, 10) * waves + 5 * _pink(rng, shape, 10_000)
    data = np.stack([nerve + rng.standard_normal(shape), cortex], axis=1)
    data += rng.standard_normal(data.shape)
    search = {"sfreq": 10_000, "polarity": -1, "lag_range": (0.009, 0.018)}
    return _score(data, truth, rng, ["adaptive", *OTHERS], 0.0016, **search)


def slow_wave(rng: Generator) -> list[Answer]:
    """Score a trigger and a low-passed P3, in epochs that may end soon after it."""
    times, truth = np.arange(-250, 375) / 250, rng.uniform(0.3, 0.45)
    size, end = 10 ** rng.random(), truth + rng.uniform(0.04, 0.4)
    waves = size * _bump(times, truth, 0.06) + _pink(rng, (100, len(times)), 250)
    waves = sosfiltfilt(butter(4, rng.uniform(8, 30), fs=250, output="sos"), waves)
    data = np.stack([np.tile(times == 0, (100, 1)), waves], axis=1)
    data = data[..., (times >= -0.2) & (times <= end)]
    search = {"sfreq": 250, "polarity": 1, "lag_range": (0.25, end - 0.01)}
    return _score(data, truth, rng, ["adaptive", *OTHERS], 0.03, **search)


def null_in_a_range(rng: Generator) -> list[Answer]:
    """Search a recording without a delay, with a random polarity and range."""
    low, width = rng.uniform(-0.2, 0.2), 0.01 * 20 ** rng.random()
    search = {
        "polarity": [None, 1, -1][rng.integers(3)],
        "lag_range": (low, low + width),
    }
    return planted("null", ["adaptive", *OTHERS], rng, fmax=45, **search)


def rhythm(rng: Generator, *, cut: bool) -> list[Answer]:
    """Score a sharply filtered rhythm in white noise, or in a band cut around it."""
    centre, n = rng.uniform(8, 40), 120 * int(scenes.SFREQ)
    low, high = centre * (1 + np.array([-1, 1]) * rng.uniform(0.08, 0.4))
    truth = rng.uniform(0.01, 0.2) * rng.choice([-1, 1])
    freqs = np.fft.rfftfreq(n, 1 / scenes.SFREQ)
    source = np.fft.rfft(rng.standard_normal(n)) * ((low < freqs) & (freqs < high))
    pair = np.fft.irfft([source, source * np.exp(-2j * np.pi * freqs * truth)])
    noise = np.array([[1, 0.5], [0.5, 1]]) @ rng.standard_normal((2, n))
    data = 0.2 * 25 ** rng.random() * pair / pair.std() + noise
    band = {"fmin": low - 1, "fmax": high + 1} if cut else {"fmax": 60}
    return _score(data, truth, rng, [*BOTH, *OTHERS[1:]], **CONTINUOUS, **band)


def strong_rhythm(rng: Generator) -> list[Answer]:
    """Score band-passed alpha or beta, at up to 16 times the size of real EEG."""
    eeg = shifted_eeg(rng, sfreq=scenes.SFREQ)
    noise = [[1, 0.5], [0.5, 1]] @ (eeg / eeg.std(axis=1, keepdims=True))
    noise += 0.03 * rng.standard_normal(noise.shape)
    n, band = noise.shape[1], [(8, 13), (13, 30)][rng.integers(2)]
    source = mne.filter.filter_data(rng.standard_normal(n), scenes.SFREQ, *band)
    freqs, truth = np.fft.rfftfreq(n, 1 / scenes.SFREQ), rng.uniform(0.02, 0.2)
    pair = np.fft.irfft(
        np.fft.rfft(source) * np.exp(-2j * np.pi * np.outer([0, truth], freqs))
    )
    data = noise + 2 ** rng.uniform(-2, 4) * pair / pair.std()
    edges = dict(zip(("fmin", "fmax"), band, strict=True)) if rng.random() < 0.5 else {}
    return _score(data, truth, rng, [*BOTH, *OTHERS[1:]], **CONTINUOUS, **edges)


def groups(rng: Generator) -> list[Answer]:
    """Score a source of 5 to 40 Hz between two groups of three channels of real EEG."""
    eeg = shifted_eeg(rng, 6, scenes.SFREQ)
    eeg /= eeg.std(axis=1, keepdims=True)
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / scenes.SFREQ)
    source = np.fft.rfft(rng.standard_normal(eeg.shape[1])) * (freqs > 5) * (freqs < 40)
    truth = rng.uniform(0.025, 0.1) * rng.choice([-1, 1])
    pair = np.fft.irfft(source * np.exp(-2j * np.pi * np.outer([0, truth], freqs)))
    patterns = np.kron(np.eye(2), np.ones((3, 1))) * rng.standard_normal((6, 1))
    data = (np.eye(6) + 0.4 * rng.standard_normal((6, 6))) @ eeg
    data += 0.03 * 10 ** rng.random() * patterns @ pair / pair.std()
    sides = {"a": range(3), "b": range(3, 6)}
    result = estimate_delays(
        data, groups=sides, method="adaptive", fmax=60, rng=rng, **CONTINUOUS
    )
    return [_answer(result, truth, scenes.TOLERANCE)]


def evoked(
    rng: Generator, n_trials: int, *, responds: bool = True, bridged: bool = False
) -> list[Answer]:
    """Score a trigger and one smooth wave in smooth noise, as cortical stimuli give."""
    times = np.arange(-200, 300) / EVOKED_RATE
    width = rng.uniform(0.003, 0.008)
    truth, pole = width * rng.uniform(3, 8), rng.uniform(0.8, 0.95)
    white = rng.standard_normal((n_trials, 2 * len(times)))
    noise = lfilter([1], [1, -2 * pole, pole**2], white)[:, len(times) :]
    noise = noise / noise.std() + 0.003 * rng.standard_normal(noise.shape)
    sizes = responds * 2 * 5 ** rng.random() * rng.lognormal(0, 0.2, (n_trials, 1))
    wave = rng.choice([-1, 1]) * np.exp(-0.5 * ((times - truth) / width) ** 2)
    values = np.stack([np.tile(times == 0, (n_trials, 1)), noise + sizes * wave], 1)
    info = mne.create_info(2, EVOKED_RATE, ["stim", "seeg"])
    epochs = mne.EpochsArray(1e-5 * values, info, tmin=times[0])
    if bridged:
        end = rng.uniform(0.002, truth - width)
        mode = rng.choice(["linear", "window", "constant"], p=[0.6, 0.2, 0.2])
        mne.preprocessing.fix_stim_artifact(
            epochs, tmin=-0.004, tmax=end, mode=mode, baseline=(-0.1, -0.01)
        )
    return _score(
        epochs, truth * responds, rng, ["adaptive"], tolerance=width / 2 + 1e-3
    )


ADAPTIVE, BOTH = ["adaptive"], ["adaptive", "group_delay"]
SCENES: dict[str, Callable[[Generator], list[Answer]]] = {
    **{name: partial(planted, name, ADAPTIVE) for name in [*scenes.ORDINARY, "hum"]},
    "any, unfiltered": unfiltered,
    "any, 1-45 Hz": partial(planted, "any", OTHERS, fmin=1, fmax=45),
    "any, no band": partial(planted, "any", ["group_delay"]),
    # Only the envelope's delay is true.
    "turned": partial(planted, "turned", ["group_delay"]),
    "rhythm": partial(rhythm, cut=False),
    "rhythm in its band": partial(rhythm, cut=True),
    "strong rhythm": strong_rhythm,
    "groups": groups,
    "evoked, 40 trials": partial(evoked, n_trials=40),
    "evoked, 10 trials": partial(evoked, n_trials=10),
    "evoked, 8 trials": partial(evoked, n_trials=8),
    "evoked, bridged": partial(evoked, n_trials=40, bridged=True),
    "slow wave": slow_wave,
    "10 kHz": median_nerve,
    "no response, 10 trials": partial(evoked, n_trials=10, responds=False),
    "null": partial(planted, "null", [*BOTH, *OTHERS], fmax=45, n_permutations=200),
    "null in a range": null_in_a_range,
}
POOLS = {"ordinary": list(scenes.ORDINARY), "all": list(SCENES)}
TRIALS = 20, 400


def tables(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Count what the confidence filter passes, second paths, and the flag for drift."""
    planted = trials[trials.scene.isin(scenes.ORDINARY) | trials.scene.str.match("any")]
    planted = planted.assign(
        scene=planted.scene.replace(list(scenes.ORDINARY), "ordinary")
    )
    wrong = 1 - planted.right.astype(float)
    beyond = (planted.truth.abs() > planted.resolution + scenes.TOLERANCE).astype(float)
    table = percentages(
        planted,
        ["scene", "claim"],
        wrong_if_confident=wrong.where(planted.confident),
        wrong_if_reliable=wrong.where(planted.reliable),
        wrong_if_too_short=beyond.where(planted.verdict == "too_short"),
        second_path=planted.paths > 1,
        drift=planted["flags"].str.contains("drift"),
    )
    return {"estimate_filter": table}
