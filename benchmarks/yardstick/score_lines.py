"""Periodic signals: stimulators, hum, and stimuli at a fixed rate. All is simulated.

Every recording has 60 s of pink noise, half of it shared. Where a scene has
interference on top of a delay, the same recording is also scored without it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy import signal

from mne_tde import compare_delays, estimate_delays

from . import Answer

SFREQ, SECONDS, TOLERANCE = 1000, 60, 0.004
N_TIMES = SFREQ * SECONDS
FREQS = np.fft.rfftfreq(N_TIMES, 1 / SFREQ)
PAIR = 0, 1
METHODS = ["adaptive", "group_delay", "imcoh", "phase_periodicity", "xcorr"]
TRIALS = 8, 150

Interference = Callable[[np.random.Generator], np.ndarray]


def _shaped(values: np.ndarray, gain: np.ndarray) -> np.ndarray:
    shaped = np.fft.irfft(np.fft.rfft(values) * gain)
    return shaped / shaped.std(axis=-1, keepdims=True)


def _noise(rng: np.random.Generator) -> np.ndarray:
    pink = _shaped(rng.standard_normal((3, N_TIMES)), FREQS.clip(1 / SECONDS) ** -0.5)
    return (pink[:2] + pink[2]) / np.sqrt(2)


def _with_copy(source: np.ndarray, gain: np.ndarray, delay: float) -> np.ndarray:
    return _shaped(source, gain * np.exp(-2j * np.pi * np.outer([0, delay], FREQS)))


def _beta(rng: np.random.Generator, delay: float, noise: float) -> np.ndarray:
    """Return activity of unit size at about 13-35 Hz and its copy, in noise."""
    gain = np.exp(-0.5 * ((FREQS - 24) / 9) ** 2)
    return _with_copy(rng.standard_normal(N_TIMES), gain, delay) + noise * _noise(rng)


def stimulator(rng: np.random.Generator) -> np.ndarray:
    """Return pulses at 60-185 Hz and of size 1-10, at two unlike electrodes.

    Half of the rates are round, and so repeat exactly in every segment.
    """
    fine, rate = 20, rng.uniform(60, 185)
    rate = 5 * round(rate / 5) if rng.random() < 0.5 else rate
    onsets = np.arange(rng.random() / rate, SECONDS - 0.001, 1 / rate)
    pulses = np.bincount((onsets * fine * SFREQ).astype(int), None, fine * N_TIMES)
    anti_alias = signal.butter(4, rng.uniform(250, 450), fs=fine * SFREQ, output="sos")
    pulses = signal.sosfilt(anti_alias, pulses - pulses.mean())
    poles = np.exp(-1 / (rng.uniform(1e-4, 1e-3, 2) * fine * SFREQ))
    rows = np.array([signal.lfilter([1], [1, -pole], pulses)[::fine] for pole in poles])
    sizes = rng.uniform(1, 10) * np.array([[1], [rng.uniform(0.3, 1)]])
    return rng.permutation(sizes) * rows / rows.std(axis=1, keepdims=True)


def switching(rng: np.random.Generator) -> np.ndarray:
    """Return a stimulator that is on for half the time, in spans of about a second."""
    return stimulator(rng) * (_shaped(rng.standard_normal(N_TIMES), FREQS < 1) > 0)


def hum(rng: np.random.Generator) -> np.ndarray:
    """Return four harmonics of mains that is up to 0.2 Hz off, and wanders."""
    wander = _shaped(rng.standard_normal(N_TIMES), np.exp(-FREQS / 0.05))
    rate = rng.choice([50, 60]) + rng.uniform(-0.2, 0.2) + rng.uniform(0, 0.05) * wander
    angles = np.outer([1, 2, 3, 4], np.cumsum(rate) * (2 * np.pi / SFREQ))
    waves = np.cos(angles + rng.uniform(0, 2 * np.pi, (2, 4, 1)))
    return 10 ** rng.uniform(-1.3, 1) * np.array([1, 0.25, 0.5, 0.15]) @ waves


def _cut(values: np.ndarray, cutting: str) -> tuple[np.ndarray, dict[str, Any]]:
    """Return data and options; "trials" have gaps, and are out of order."""
    if cutting != "trials":
        return values, {"duration": 0.25 if cutting == "short" else 1}
    trials = values.reshape(2, SECONDS, SFREQ).swapaxes(0, 1)
    return trials[np.random.default_rng(0).permutation(SECONDS), :, :900], {}


def _answer(claim: str, result: Any, delay: float) -> Answer:
    low, high = result.ci[0]
    right = abs(result.delay[0] - delay) <= TOLERANCE
    details = {"verdict": result.verdict[0], "true": delay, "delay": result.delay[0]}
    covered = float(low <= delay <= high)
    return Answer(claim, result.reliable[0], right, covered, details=details)


def _on_a_delay(
    interference: Interference, cutting: str, rng: np.random.Generator
) -> list[Answer]:
    delay, noise = rng.choice([-1, 1]) * rng.uniform(0.025, 0.06), rng.uniform(1.5, 5)
    clean = _beta(rng, delay, noise)
    (off, _), (on, _), (other, options) = (
        _cut(values, cutting)
        for values in (clean, clean + interference(rng), _beta(rng, delay, noise))
    )
    options |= {"sfreq": SFREQ, "method": "adaptive", "rng": rng.integers(2**31)}
    answers = [
        _answer(claim, estimate_delays(data, PAIR, **options), delay)
        for claim, data in (("without", off), ("with", on))
    ]
    change = compare_delays(other, on, PAIR, **options)
    is_small = abs(change.difference[0]) <= TOLERANCE
    reliable, pvalue = change.reliable[0], change.pvalue[0]
    return [*answers, Answer("difference", reliable, is_small, pvalue=pvalue)]


def _alone(interference: Interference, rng: np.random.Generator) -> list[Answer]:
    """Score five methods, of which no reliable answer is right."""
    cutting = rng.choice(["whole", "short", "trials"])
    data, options = _cut(interference(rng) + _noise(rng), cutting)
    options["max_delay"] = rng.choice([0.004, 0.008, 0.02, 0.1])
    options |= {"sfreq": SFREQ, "method": METHODS, "rng": rng.integers(2**31)}
    return [
        Answer("any method", each.reliable[0], False, details={"method": each.method})
        for each in estimate_delays(data, PAIR, **options)
    ]


def _responses(
    rng: np.random.Generator, intervals: np.ndarray, delay: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return brief responses and their copies in noise, and the stimuli's samples."""
    onsets = np.cumsum(intervals) + rng.random()
    samples = (SFREQ * onsets[onsets < SECONDS - 1]).round().astype(int)
    wave = FREQS**2 * np.exp(-((FREQS / rng.uniform(40, 90)) ** 2))
    pair = _with_copy(np.bincount(samples, None, N_TIMES), wave, delay)
    return pair + rng.uniform(1, 4) * _noise(rng), samples


def _wide_search(jitter: float, rng: np.random.Generator) -> list[Answer]:
    """Search half a second each way, for a delay that may exceed half an interval."""
    interval = rng.choice([0.1, 0.2, 0.25, 0.5, rng.uniform(0.1, 0.9)])
    delay = rng.uniform(0.015, min(interval, 0.48))
    values, _ = _responses(rng, rng.normal(interval, jitter, 600), delay)
    options = {"sfreq": SFREQ, "duration": 1, "fmax": 200, "rng": rng.integers(2**31)}
    result = estimate_delays(values, PAIR, method="adaptive", **options)
    return [_answer("delay", result, delay)]


def _flicker(rng: np.random.Generator) -> list[Answer]:
    """Name a smooth response to 4-15 flashes a second, within one of its cycles."""
    interval, delay = rng.integers(66, 250) / SFREQ, rng.uniform(0.06, 0.2)
    flashes = np.bincount(np.arange(0, N_TIMES, round(SFREQ * interval)), None, N_TIMES)
    wave = FREQS**2 * np.exp(-((FREQS / rng.uniform(20, 40)) ** 2))
    target = _with_copy(flashes, wave, delay)[1] + rng.uniform(1, 3) * _noise(rng)[0]
    first = delay - interval * rng.uniform(0.2, 0.5)
    search = {"lag_range": (first, first + 0.7 * interval), "rng": rng.integers(2**31)}
    options = {"sfreq": SFREQ, "duration": 1, "method": "adaptive"}
    result = estimate_delays(np.array([flashes, target]), PAIR, **options, **search)
    return [_answer("delay", result, delay)]


def _clinical(rng: np.random.Generator) -> list[Answer]:
    """Search 50 ms each way, at 2-5 stimuli a second and with hum."""
    interval, delay = 1 / rng.choice([2, 3, 4.7, 5]), rng.uniform(0.012, 0.03)
    values, samples = _responses(rng, np.full(300, interval), delay)
    raw = mne.io.RawArray(values + hum(rng), mne.create_info(2, SFREQ, "eeg"))
    events = np.outer(samples, [1, 0, 0]) + np.array([0, 0, 1])
    options = {"method": "adaptive", "max_delay": 0.05, "rng": rng.integers(2**31)}
    cuttings = {
        "by events": {"events": events, "tmin": -0.05, "tmax": 0.149},
        "by duration": {"duration": 1},
    }
    return [
        _answer(claim, estimate_delays(raw, PAIR, **options, **cutting), delay)
        for claim, cutting in cuttings.items()
    ]


SCENES = {
    "stimulator": partial(_on_a_delay, stimulator, "whole"),
    "stimulator, short segments": partial(_on_a_delay, stimulator, "short"),
    "stimulator, no clock": partial(_on_a_delay, stimulator, "trials"),
    "wandering hum": partial(_on_a_delay, hum, "whole"),
    "stimulator alone": partial(_alone, stimulator),
    "switching stimulator": partial(_on_a_delay, switching, "whole"),
    "switching stimulator alone": partial(_alone, switching),
    "hum alone": partial(_alone, hum),
    "fixed rate": partial(_wide_search, 0),
    "rate with jitter": partial(_wide_search, 0.002),
    "flicker": _flicker,
    "clinical": _clinical,
}
POOLS = {"all three stimulators": list(SCENES)[:3]}
