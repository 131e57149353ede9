"""How the sources of the simulated median-nerve recording reach the scalp.

Patterns are taken against the average of the standard cap, whichever electrodes they
are asked for. Against its own average, a single electrode would record nothing.
"""

from functools import cache

import mne
import numpy as np

_CAP_ROWS = (
    "Fp1 Fp2",
    "F7 F3 Fz F4 F8",
    "FC3 FC4",
    "T7 C3 Cz C4 T8",
    "CP3 CP4",
    "P7 P3 Pz P4 P8",
    "O1 Oz O2",
)
CAP = [name for row in _CAP_ROWS for name in row.split()]
CAP_MONTAGE = "spherical_1005"
_CP4 = CAP.index("CP4")


@cache
def cap_electrodes() -> np.ndarray:
    """Return the (electrodes, xyz) positions of the standard cap, in metres."""
    info = mne.create_info(CAP, 1.0, "eeg")
    info.set_montage(CAP_MONTAGE, verbose="error")
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def onto_sphere(positions: np.ndarray) -> np.ndarray:
    """Move positions in head coordinates onto the sphere of the standard cap."""
    return np.linalg.norm(cap_electrodes()[_CP4]) * _directions(positions)


def n20_pattern() -> np.ndarray:
    """Return the N20's pattern on the standard cap, 1 at CP4."""
    # All dipoles lie deeper than the cortex, which blurs them as a skull would.
    c4 = cap_electrodes()[CAP.index("C4")]
    hand_area = 0.55 * c4 / np.linalg.norm(c4)
    gain = _referenced_gain(cap_electrodes(), hand_area[np.newaxis])
    forward = gain[:, 0, 1]  # Across the central sulcus
    return forward / forward[_CP4]


def cap_mixing() -> np.ndarray:
    """Return the background's mixing on the standard cap, of unit variance at CP4."""
    brain = _brain_covariance(cap_electrodes())
    sensors = np.eye(len(CAP)) - 1 / len(CAP)
    variances, axes = np.linalg.eigh(0.95 * brain / brain[_CP4, _CP4] + 0.05 * sensors)
    # Gaussian sources matter only through their covariance, so one a channel will do.
    # The symmetric root does not depend on the signs that LAPACK gives the axes.
    mixing = (axes[:, 1:] * np.sqrt(variances[1:])) @ axes[:, 1:].T
    return mixing.astype(np.float32)


def even_mixing(electrodes: np.ndarray) -> np.ndarray:
    """Return the background's mixing on any electrodes, of unit variance at each."""
    brain = _brain_covariance(electrodes)
    sizes = np.sqrt(np.diag(brain))
    correlation = brain / np.outer(sizes, sizes)
    return np.linalg.cholesky(0.95 * correlation + 0.05 * np.eye(len(electrodes)))


def artifact_pattern(electrodes: np.ndarray) -> np.ndarray:
    """Return a gradient towards the stimulated arm, at most 1 on the standard cap."""
    slope, on_cap = (at @ [-1, 0, -0.5] for at in (electrodes, cap_electrodes()))
    return (slope - on_cap.mean()) / np.abs(on_cap - on_cap.mean()).max()


def blink_pattern(electrodes: np.ndarray) -> np.ndarray:
    """Return the field of the eyes, 1 at Fp1, Fp2 and anywhere closer to them."""
    # The eyes lie outside the sphere model, so their field just falls with distance.
    field, on_cap = (
        np.linalg.norm(at - [0, 0.1, -0.02], axis=1) ** -2
        for at in (electrodes, cap_electrodes())
    )
    return np.minimum((field - on_cap.mean()) / (on_cap.max() - on_cap.mean()), 1)


def _brain_covariance(electrodes: np.ndarray) -> np.ndarray:
    coordinates = np.linspace(-0.6, 0.6, 9)
    grid = np.stack(
        np.meshgrid(coordinates, coordinates, coordinates[3:]), axis=-1
    ).reshape(-1, 3)
    gain = _referenced_gain(electrodes, grid[np.linalg.norm(grid, axis=1) < 0.62])
    gain = gain.reshape(len(electrodes), -1)
    return gain @ gain.T


def _referenced_gain(electrodes: np.ndarray, dipoles: np.ndarray) -> np.ndarray:
    reference = _sphere_gain(cap_electrodes(), dipoles).mean(axis=0)
    return _sphere_gain(electrodes, dipoles) - reference


def _sphere_gain(electrodes: np.ndarray, dipoles: np.ndarray) -> np.ndarray:
    """Return the (electrodes, dipoles, xyz) potentials of a uniform unit sphere.

    The closed form spares the seconds that a first forward solution can take in MNE.
    """
    surface = _directions(electrodes)[:, np.newaxis]
    offset = surface - dipoles
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    height = np.sum(surface * offset, axis=-1, keepdims=True)
    return 2 * offset / distance**3 + (surface + offset / distance) / (
        distance + height
    )


def _directions(positions: np.ndarray) -> np.ndarray:
    return positions / np.linalg.norm(positions, axis=1, keepdims=True)
