"""Where the windows of a track lie, settled before any sample is loaded."""

import math
from dataclasses import dataclass

import numpy as np

from .._utils.checks import seconds_hint
from .._utils.messages import OptionError, option
from .plan import MIN_SAMPLES, SegmentPlan

_WIDTH, _STEP, _DURATION = option("width"), option("step"), option("duration")


@dataclass(frozen=True)
class Windows:
    """Windows of one length, in samples from the start of the trial or of the crop."""

    starts: np.ndarray
    length: int
    stride: int
    crops: bool  # Whether each is one segment of every trial, or else holds several

    @property
    def separation(self) -> int:
        """The number of strides from a window to the first that does not overlap it."""
        return math.ceil(self.length / self.stride)


def place_windows(
    plan: SegmentPlan, sfreq: float, width: float, step: float, duration: float | None
) -> Windows:
    """Lay windows over all that was asked for, whatever is dropped from it later."""
    if duration is None:
        length, stride = round(width * sfreq), round(step * sfreq)
        if length < MIN_SAMPLES or stride < 1:
            raise OptionError(
                f"{_WIDTH} must be at least {MIN_SAMPLES} samples and {_STEP} at least "
                f"one, of {1 / sfreq:g} s each; got {width:g} and {step:g} s."
            )
    else:
        length = plan.n_times * _count_segments("width", width, duration)
        stride = plan.n_times * _count_segments("step", step, duration)
    if length + stride > (total := plan.span[1]):
        name, count = ("width", length) if length >= stride else ("step", stride)
        raise OptionError(
            f"Two windows do not fit in the data's {total / sfreq:g} s, with a "
            f"{_WIDTH} of {length / sfreq:g} s and a {_STEP} of {stride / sfreq:g} s. "
            f"Lower them. {seconds_hint(name, count / sfreq)}"
        )
    starts = np.arange(0, total - length + 1, stride)
    return Windows(starts, length, stride, duration is None)


def _count_segments(name: str, value: float, duration: float) -> int:
    count = max(1, round(value / duration))
    if not np.isclose(value, count * duration, rtol=1e-3):
        raise OptionError(
            f"{option(name, value)} is not a multiple of "
            f"{option('duration', duration)}, and a window holds whole segments. "
            f"Use {option(name, count * duration)}, or change {_DURATION}."
        )
    return count
