"""The options of an estimate, and the checks of those that suit any method."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.checks import (
    check_number,
    is_sequence,
)
from .._utils.messages import OptionError, OptionTypeError, either, option
from .resampling import N_JUDGED


@dataclass(frozen=True)
class Options:
    """The options that hold whatever the data is."""

    methods: list[str]
    variant: int
    oversample: int
    n_bootstrap: int
    confidence_level: float
    n_permutations: int
    block_size: int | None
    polarity: int | None
    lag_range: tuple[float, float] | None
    mixed: bool
    measure: str
    fraction: float
    remove_lines: bool
    n_jobs: int | None
    generator: np.random.Generator
    rng: str  # The seed, or else the generator's type

    @property
    def n_resamples(self) -> int:
        """The resamples to draw: those asked for, and at least those of the verdict."""
        return self.n_bootstrap and max(self.n_bootstrap, N_JUDGED)


def check_lag_range(lag_range: Any) -> tuple[float, float] | None:
    """Return the signed ends of a search, in seconds."""
    if lag_range is None:
        return None
    example = either("(0.009, 0.018)", "0.009 0.018")
    ends = list(lag_range) if is_sequence(lag_range) else []
    if len(ends) != 2:
        raise OptionError(
            f"{option('lag_range')} must be two lags in seconds, such as {example}; "
            f"got {lag_range!r}."
        )
    low, high = (check_number("lag_range", end) for end in ends)
    if low >= high:
        raise OptionError(
            f"{option('lag_range')} is empty or reversed: {low:g} s must be below "
            f"{high:g} s. Give the signed lags in rising order, such as {example}."
        )
    return low, high


def make_generator(rng: Any) -> np.random.Generator:
    """Turn a seed, a generator or a RandomState into a generator."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31, size=4)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise OptionError(
            f"{option('rng')} must be a whole number from 0 up"
            f"{either(', a NumPy Generator or None', '')}; got {rng!r}."
        ) from error


def make_taper(window: Any, n_times: int) -> np.ndarray:
    """Return the taper that the ``window`` option names, of shape (n_times,)."""
    if isinstance(window, tuple) and window == ("tukey", 0.25) and n_times > 1:
        # The default spares the half second that importing scipy.signal takes.
        eighths = 8 * np.arange(n_times) / n_times
        return (1 + np.cos(np.pi * (eighths - np.clip(eighths, 1, 7)))) / 2

    from scipy.signal import get_window

    named, example = option("window", window), either("('tukey', 0.25)", "tukey 0.25")
    remedy = f"Use a window of scipy.signal.get_window, such as {example}."
    if not isinstance(window, str | tuple):
        raise OptionTypeError(f"{named} is not valid. {remedy}")
    try:
        taper = get_window(window, n_times)
    except (TypeError, ValueError, IndexError) as error:
        raise OptionError(f"{named} is not valid ({error}). {remedy}") from error
    if not taper.sum() > 0:
        raise OptionError(f"{named} leaves nothing of a segment. {remedy}")
    return taper
