"""eeg.json and its like: whether the recording is whole, and made of trials."""

from typing import Any

import mne
import numpy as np

from ..._analyses.study_options import SAME_RATE
from ..._utils.messages import warn
from ..console import UserError
from ..events import ROUNDING_SECONDS
from ..tables import as_number, is_number, plain


def apply_description(data: Any, fields: dict[str, Any], name: str) -> None:
    """Mark the seams between trials, and warn where the recording is not as stated."""
    sfreq, stated = data.info["sfreq"], _number(fields, "SamplingFrequency")
    if stated and not np.isclose(stated, sfreq, rtol=SAME_RATE):
        warn(
            f"{name} has {sfreq:g} Hz, which is used, but its SamplingFrequency is "
            f"{stated:g} Hz. If that is the true rate, every delay is out of scale."
        )
    if not isinstance(data, mne.io.BaseRaw):
        return
    seconds, stated = data.n_times / sfreq, _number(fields, "RecordingDuration")
    if seconds < stated - ROUNDING_SECONDS:
        warn(
            f"{name} lasts {seconds:g} s, but its RecordingDuration is {stated:g} s. "
            "Check that the file is complete."
        )
    if plain(str(fields.get("RecordingType"))) == "epoched":  # Trials, end to end
        if (stride := round(_number(fields, "EpochLength") * sfreq)) < 1:
            raise UserError(
                f"The JSON sidecar of {name} calls it epoched, but gives no "
                "EpochLength in seconds. Add it."
            )
        if stride > data.n_times + ROUNDING_SECONDS * sfreq:
            raise UserError(
                f"The JSON sidecar of {name} gives an EpochLength of "
                f"{fields['EpochLength']}, but the whole recording lasts {seconds:g} "
                "s. Give it in seconds."
            )
        if data.n_times % stride and not data.n_times % (stride + 1):
            stride += 1  # It was counted from the first sample to the last.
        seams = data.first_time + np.arange(stride, data.n_times, stride) / sfreq
        data.annotations.append(seams, np.zeros(len(seams)), ["boundary"] * len(seams))


def _number(fields: dict[str, Any], key: str) -> float:
    """Give a field's number, or 0 if it has none."""
    text = str(fields.get(key))  # People also put it in quotes.
    return as_number(text) if is_number(text) else 0
