"""``estimate_velocity`` on simulated waves, planted in mixed real EEG.

Every trial draws a line or a grid of 4 to 64 channels, a source, a direction and a
speed. A speed is right within 20%, a direction within 20°, and a lower bound if the
wave is no slower.
"""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.fft import irfft, rfft

from mne_tde import estimate_velocity

from . import Answer, scenes

SFREQ, SECONDS, SPACING = 125.0, 90, 0.01
TRIALS = 2, 70
LAYOUTS = (4, 1), (6, 1), (8, 1), (16, 1), (3, 3), (4, 4), (6, 4), (8, 8)
SPEED_TOLERANCE, ANGLE_TOLERANCE = 0.2, 20
_N = round(SFREQ * SECONDS)
_FREQS = np.fft.rfftfreq(_N, 1 / SFREQ)
_PASSBAND = (_FREQS > 1) / (1 + (_FREQS / 45) ** 16)
# About the middle of each source's band, in Hz.
_MIDDLES = {"broad": 22, "eeg": 20, "beta": 22, "alpha": 10}
_N_SOURCES = 10  # Of the background


@dataclass(frozen=True)
class Scene:
    """A kind of wave, and the ranges that are drawn from, on a log scale."""

    sources: tuple[str, ...] = ("broad", "eeg", "beta")
    size: tuple[float, float] = (1 / 3, 1 / 3)  # Against the background
    cycles: tuple[float, float] = (0.7, 2.0)  # Across the array, in mid-band
    extra: str = ""


# Slow enough to resolve, at a third of the noise's size.
RESOLVED = {
    "plain": Scene(),
    "gains": Scene(extra="gains"),
    "average_reference": Scene(extra="average"),
    "irregular": Scene(extra="irregular"),
    "common_signal": Scene(extra="common"),
}
HARD = {
    "weak": Scene(size=(0.06, 0.25)),
    "strong": Scene(size=(1, 10)),
    "alpha": Scene(("alpha",)),
    "fast": Scene(size=(0.2, 1), cycles=(0.1, 0.7)),
    "fast_average_reference": Scene(size=(0.2, 1), cycles=(0.1, 0.7), extra="average"),
    "one_reference": Scene(size=(0.2, 1), cycles=(0.3, 2), extra="electrode"),
    "aliased": Scene(("broad", "beta", "alpha"), extra="aliased"),
    "twelve_seconds": Scene(size=(0.3, 1), extra="brief"),
    "with_hum": Scene(extra="hum"),
}
# The speed is one, but a plane wave on a flat array does not describe it.
NOT_PLANE = {
    "local": Scene(size=(0.3, 2), extra="local"),
    "focus": Scene(size=(0.3, 2), extra="focus"),
    "bent_array": Scene(size=(0.3, 2), extra="bent"),
}
# No one speed is true, so every reliable one is wrong.
NO_SPEED = {
    "no_wave": Scene(size=(1e-9, 1e-9)),
    "no_wave_twelve_seconds": Scene(size=(1e-9, 1e-9), extra="brief"),
    "hum_alone": Scene(size=(1e-9, 1e-9), extra="hum"),
    "still_sources": Scene(("broad", "eeg", "beta", "alpha"), (0.3, 2), extra="still"),
    "two_waves": Scene(size=(0.3, 1), extra="second"),
    "dispersive": Scene(("broad", "eeg"), (0.3, 1), extra="dispersive"),
}


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(ends))))


def _positions(rng: np.random.Generator, irregular: bool) -> np.ndarray:
    shape = LAYOUTS[rng.integers(len(LAYOUTS))]
    points = np.indices(shape).reshape(2, -1).T[:, : 1 + (shape[1] > 1)]
    return SPACING * (points + irregular * rng.uniform(-0.35, 0.35, points.shape))


def _real_channels(rng: np.random.Generator) -> np.ndarray:
    """Return channels that are rolled so far apart that no lag is left among them."""
    eeg = scenes.background()[:, :: round(scenes.SFREQ / SFREQ)]
    count, length = _N_SOURCES + 2, eeg.shape[1]
    shifts = rng.integers(length) + np.arange(count) * (length // count)
    return np.array([np.roll(rng.choice(eeg), shift)[:_N] for shift in shifts])


def _source(kind: str, rng: np.random.Generator, real: np.ndarray) -> np.ndarray:
    """Return the spectrum of a signal of unit size."""
    spectrum = rfft(real if kind == "eeg" else rng.standard_normal(_N)) * _PASSBAND
    if width := {"beta": 6, "alpha": 1.5}.get(kind):
        spectrum *= np.exp(-0.5 * ((_FREQS - _MIDDLES[kind]) / width) ** 2)
    return spectrum / irfft(spectrum, _N).std()


def _blobs(rng: np.random.Generator, points: np.ndarray, count: int) -> np.ndarray:
    """Return (channels, count): the smooth fields of still sources under the array."""
    width = np.ptp(points, axis=0).max()
    centres = rng.uniform(points.min(0), points.max(0), (count, points.shape[1]))
    distances = np.linalg.norm(points[:, np.newaxis] - centres, axis=2)
    return (1 + (distances / (width * rng.uniform(0.15, 0.6, count))) ** 2) ** -1.5


def _arrivals(
    scene: Scene, kind: str, rng: np.random.Generator, points: np.ndarray, angle: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a slowness in s/m, and when it reaches each channel."""
    heading = np.array([np.cos(angle), np.sin(angle)])[: points.shape[1]]
    heading /= np.linalg.norm(heading)
    cycles_a_metre = _log_uniform(rng, scene.cycles) / np.ptp(points @ heading)
    cycles_a_metre = min(cycles_a_metre, 0.4 / SPACING)
    if scene.extra == "aliased":
        cycles_a_metre = rng.uniform(0.5, 1.3) / SPACING
    slowness = heading * cycles_a_metre / _MIDDLES[kind]
    return slowness, points @ slowness


def _through_tissue(
    rng: np.random.Generator, points: np.ndarray, slowness: np.ndarray
) -> np.ndarray:
    """Return (channels, frequencies), for a wave in a patch under the array."""
    width = np.ptp(points, axis=0).max()
    count, depth = (60, 24)[points.shape[1] - 1], rng.uniform(0.05, 0.15) * width
    steps = np.indices([count] * points.shape[1]).reshape(points.shape[1], -1).T
    offsets = (steps / (count - 1) - 0.5) * 1.5 * width
    patch = np.exp(-0.5 * (offsets**2).sum(1) / (rng.uniform(0.2, 0.5) * width) ** 2)
    places = points.mean(axis=0) + offsets
    lead = (((points[:, np.newaxis] - places) ** 2).sum(-1) + depth**2) ** -1.5
    return lead * patch @ np.exp(-2j * np.pi * np.outer(places @ slowness, _FREQS))


def _bent(rng: np.random.Generator, points: np.ndarray) -> np.ndarray:
    """Bend the first axis into an arc, too mildly to be called curved."""
    along = points[:, 0] - points[:, 0].mean()
    radius = along.max() / rng.uniform(0.3, 0.7)
    arc = radius * np.array([np.sin(along / radius), np.cos(along / radius)])
    return np.column_stack([arc[0], points[:, 1:], arc[1]])


def draw(scene: Scene, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return (channels, times), the positions, and the slowness."""
    points, real = _positions(rng, scene.extra == "irregular"), _real_channels(rng)
    kind, angle, count = (
        rng.choice(scene.sources),
        rng.uniform(0, 2 * np.pi),
        len(points),
    )
    slowness, arrivals = _arrivals(scene, kind, rng, points, angle)
    if scene.extra == "focus":  # From the array's edge to one width before it
        size, centre = np.linalg.norm(slowness), points.mean(axis=0)
        focus = centre - slowness / size * np.ptp(arrivals) / size * rng.uniform(
            0.5, 1.5
        )
        arrivals = np.linalg.norm(points - focus, axis=1) * size
    freqs = _FREQS
    if scene.extra == "dispersive":  # Twice as fast at four times the frequency
        freqs = np.sqrt(_FREQS * _MIDDLES[kind])
    paths = np.exp(-2j * np.pi * np.outer(arrivals, freqs))
    if scene.extra == "local":
        paths = _through_tissue(rng, points, slowness)
    if scene.extra == "still":
        lags = np.exp(-2j * np.pi * np.outer([0, rng.uniform(0.005, 0.05)], _FREQS))
        paths = _blobs(rng, points, 2) * [1, rng.choice([-1, 1])] @ lags
    spectra = paths * _source(kind, rng, real[-1])
    if scene.extra == "second":
        angle += np.pi if points.shape[1] == 1 else rng.uniform(0.5, 1.5) * np.pi
        later = np.outer(_arrivals(scene, kind, rng, points, angle)[1], _FREQS)
        spectra += np.exp(-2j * np.pi * later) * _source(kind, rng, real[-2])
    signal = irfft(spectra.astype(np.complex64), _N)
    if scene.extra in ("gains", "average"):  # Of the contact with the wave's tissue
        signal *= rng.uniform(0.6, 1.4, (count, 1))

    noise = _blobs(rng, points, _N_SOURCES) @ real[:_N_SOURCES]
    noise += 0.1 * noise.std() * rng.standard_normal(noise.shape, dtype=np.float32)
    data = noise / noise.std() + _log_uniform(rng, scene.size) * signal / signal.std()
    if scene.extra == "gains":  # Of the amplifiers
        data *= np.exp(rng.uniform(-1, 1, (count, 1)))
    if scene.extra == "average":
        data -= data.mean(axis=0)
    if scene.extra == "electrode":  # One more, at the array's edge or among the others
        place = rng.uniform(points.min(0) - SPACING, points.max(0) + SPACING)
        shift = np.exp(-2j * np.pi * (place - points[0]) @ slowness * _FREQS)
        wave = (data[0] - noise[0] / noise.std()).astype(float)
        data -= irfft(rfft(wave) * shift, _N) + real[-2]
    if scene.extra == "common":
        data += 1.5 * real[-2]
    if scene.extra == "hum":  # With a phase gradient, as if it travelled
        delays = points @ rng.uniform(-0.5, 0.5, points.shape[1])
        times = np.arange(_N) / SFREQ - delays[:, np.newaxis]
        data += _log_uniform(rng, (0.003, 3)) * np.sin(2 * np.pi * 50.02 * times)
    return (
        data[:, : round(12 * SFREQ) if scene.extra == "brief" else _N],
        points,
        slowness,
    )


def score(scene: Scene, has_speed: bool, rng: np.random.Generator) -> list[Answer]:
    """Play one trial, and return its speed, its direction and any lower bound."""
    data, points, slowness = draw(scene, rng)
    positions = _bent(rng, points) if scene.extra == "bent" else points
    wave = estimate_velocity(
        data, positions=positions, sfreq=SFREQ, duration=1, n_permutations=500, rng=rng
    )
    speed = 1 / np.linalg.norm(slowness)
    heading = wave.direction[: len(slowness)]  # Without the axis of a bend
    heading = heading / np.linalg.norm(heading)
    off = np.degrees(np.arccos(np.clip(speed * slowness @ heading, -1, 1)))
    details = {
        "channels": len(points),
        "dimensions": points.shape[1],
        "verdict": wave.verdict,
        "notes": wave.xarray.notes.item(),
        "error": wave.speed / speed - 1,
        "angle": off,
    }
    close = has_speed and abs(details["error"]) <= SPEED_TOLERANCE
    covered = wave.ci[0] <= speed <= wave.ci[1] if has_speed else np.nan
    answers = [Answer("speed", wave.reliable, close, covered, wave.pvalue, details)]
    if has_speed or scene.size[1] < 1e-3:
        on_plane = has_speed and points.shape[1] == 2
        covered = off <= wave.direction_error if on_plane else np.nan
        right = has_speed and off <= ANGLE_TOLERANCE
        answers += [Answer("direction", wave.has_direction, right, covered)]
    if has_speed and wave.verdict == "too_short":
        answers += [Answer("lower bound", True, wave.speed <= speed)]
    return answers


def _repeated(play: partial, count: int, rng: np.random.Generator) -> list[Answer]:
    return [answer for _ in range(count) for answer in play(rng)]


SCENES = {
    name: partial(score, scene, name not in NO_SPEED)
    for name, scene in (RESOLVED | HARD | NOT_PLANE | NO_SPEED).items()
}
# A false-alarm rate needs more recordings than the other scenes have.
SCENES["no_wave"] = partial(_repeated, SCENES["no_wave"], 12)
POOLS = {"resolved": list(RESOLVED), "all waves": [*RESOLVED, *HARD]}


def tables(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return what each scene's speeds were called, as counts."""
    rows = []
    for scene, speeds in trials[trials.claim == "speed"].groupby("scene", sort=False):
        notes = Counter(", ".join(speeds.notes).split(", "))
        said = ", ".join(f"{note} {n}" for note, n in notes.most_common() if note)
        rows.append({"scene": scene, **Counter(speeds.verdict), "notes": said})
    table = pd.DataFrame(rows).set_index(["scene", "notes"]).fillna(0).astype(int)
    return {"velocity_verdicts": table.reset_index()[["scene", *table, "notes"]]}
