"""Which lobe of one curve is which lobe of another.

The lobes of a response are near ties, so the highest may differ between two curves of
the same delay. The shift s that lays a whole template T over a curve c is far more
certain. It is a peak of their cross-correlation,

    fit(s) = Σ_ρ c(ρ) T(ρ - s).

Conditions, windows and subjects are all matched so. A curve here is one half of a
method's, over the distances from lag zero, and shifts are in its steps.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

# In real responses, lobes or fits this close swap between sessions.
SIMILAR_HEIGHT = 0.8
# Of the best fit. Below this lie the ripples that any sharp band edge makes.
_MIN_FIT = 0.25
# Of the best fit. As high a lobe could be a path of its own.
_STAYED = 0.4
_MAX_DIRECT = 500  # Steps. Up to here, a plain sum is quicker than the FFT.


@dataclass(frozen=True)
class Match:
    """How a curve lies against a template."""

    shift: int
    rivals: list[tuple[int, int]]  # The shift and the sign of other plausible fits

    def laid(self, template: np.ndarray) -> np.ndarray:
        """Return (fits, steps): the template as the match and each rival lay it."""
        fits = [(self.shift, 1), *self.rivals]
        return np.array([sign * shifted(template, shift) for shift, sign in fits])


@dataclass(frozen=True)
class Alignment:
    """The curves that match, with the typical one first."""

    shifts: dict[int, int]
    curves: dict[int, np.ndarray]  # Each moved back by its shift

    def template(self, without: Container[int]) -> np.ndarray:
        """Sum the others' curves, if there are any: its own noise always fits one."""
        others = [curve for key, curve in self.curves.items() if key not in without]
        return reduce(np.add, others or self.curves.values())


def as_pattern(curve: np.ndarray, counted: np.ndarray, signed: bool) -> np.ndarray:
    """Scale the steps that count to a peak of 1. Sizes lose their noise's level."""
    pattern = counted * (curve if signed else np.maximum(curve - np.median(curve), 0))
    return pattern / (np.abs(pattern).max() or 1)


def match(
    curve: np.ndarray, template: np.ndarray, likeness: float = SIMILAR_HEIGHT
) -> Match | None:
    """Find the shift of a template that fits a curve, if there is a clear one.

    The fit must be upright, and reach ``likeness`` of the best inverted one.
    """
    shifts, fits = _fits(curve, template)
    if fits.max(initial=0) < likeness:
        return None
    # Of the fits that nearly tie, the least move is the likeliest.
    own = int(np.argmax(fits >= SIMILAR_HEIGHT * fits.max()))
    # Two paths that trade heights look like one that moved, and so does a rhythm whose
    # next lobe has grown. Both leave a lobe near the old place.
    if ((fits >= _STAYED) & (2 * np.abs(shifts) < abs(shifts[own]))).any():
        return None
    # An inversion that also needs a larger move is two changes in place of one.
    inverted = (fits < 0) & (np.arange(len(fits)) < own)
    if (-fits[inverted] > fits[own]).any():
        return None
    rivals = [k for k in np.flatnonzero(inverted | (fits > 0)) if k != own]
    return Match(
        int(shifts[own]), [(int(shifts[k]), int(np.sign(fits[k]))) for k in rivals]
    )


def align(curves: dict[int, np.ndarray], likeness: float = SIMILAR_HEIGHT) -> Alignment:
    """Lay curves over a typical one. Each has a say by its size.

    The first choice may be one of a minority, so those that it leaves get a second try.
    """
    sizes = {key: float(np.abs(curve).max()) for key, curve in curves.items()}

    def say(keys: Iterable[int]) -> float:
        return sum(sizes[key] for key in keys)

    left, tries = list(curves), list[dict[int, int]]()
    while len(tries) < 2 and say(left) > say(curves) / 2:
        total = reduce(np.add, [curves[key] for key in left])
        typical = left[int(np.argmax([curves[key] @ total for key in left]))]
        shifts = {typical: 0}
        for key, curve in curves.items():
            if key != typical and (found := match(curve, curves[typical], likeness)):
                shifts[key] = found.shift
        tries.append(shifts)
        left = [key for key in left if key not in shifts]
    best = max(tries, key=say, default={})
    return Alignment(best, {key: shifted(curves[key], -best[key]) for key in best})


def shifted(values: np.ndarray, shift: int) -> np.ndarray:
    """Move values to later rows, and fill up with zeros."""
    moved, count = np.zeros_like(values), max(len(values) - abs(shift), 0)
    moved[max(shift, 0) :][:count] = values[max(-shift, 0) :][:count]
    return moved


def _fits(curve: np.ndarray, template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the peaks and troughs of fit(s) by rising |s|; the largest is ±1."""
    if len(curve) <= _MAX_DIRECT:
        fits = np.correlate(curve, template, "full")
    else:
        from scipy.signal import fftconvolve

        fits = fftconvolve(curve, template[::-1])
    sizes, last = np.abs(fits), len(curve) - 1
    highest = sizes.max() or 1
    tops = 1 + np.flatnonzero(sizes[1:-1] >= _MIN_FIT * highest)
    tops = tops[(sizes[tops] > sizes[tops - 1]) & (sizes[tops] >= sizes[tops + 1])]
    tops = tops[np.argsort(np.abs(tops - last), kind="stable")]
    return tops - last, fits[tops] / highest
