"""What every comparison of two conditions does, whatever its method."""

from collections.abc import Sequence

import numpy as np

from .._checks.judge import Judgement, gravest
from .._estimators.options import Options
from .._input.fourier import Spectra
from .._input.trials import TrialData
from .._results.comparison import COMPARISON, DelayComparison
from .._results.delays import DelayConnectivity
from .._results.layout import nest, pair_names
from .._utils.checks import listing
from .._utils.messages import warn
from .prepare import Cut
from .study_options import SAME_RATE


def require_comparable(
    cuts: Sequence[Cut], data: Sequence[Spectra | TrialData]
) -> None:
    """Refuse two conditions that were cut differently, or that are the same data."""
    _require_alike(cuts[0], cuts[1], [each.sfreq for each in data])
    _require_distinct(*map(_fingerprints, data))


def _require_alike(a: Cut, b: Cut, rates: list[float]) -> None:
    if not np.isclose(rates[0], rates[1], rtol=SAME_RATE):
        raise ValueError(
            f"The conditions differ in sfreq: {rates[0]:g} and "
            f"{rates[1]:g} Hz. Resample one to the rate of the other."
        )
    if a.settings["n_times"] != b.settings["n_times"]:
        raise ValueError(
            f"The conditions' segments differ in length: {a.settings['n_times']} and "
            f"{b.settings['n_times']} samples. Cut both alike with tmin and tmax, or "
            "with duration."
        )
    first, second = a.named_pairs, b.named_pairs
    if first != second:
        odd = sorted(set(first) ^ set(second))
        cause = f"only one has {listing(odd, 3)}" if odd else "their order differs"
        raise ValueError(
            f"The conditions do not give the same pairs: {cause}. Name the channels "
            "in indices, or give both the same channels and bads."
        )


def _require_distinct(first: set[bytes], second: set[bytes]) -> None:
    """Refuse the same data twice, and warn of conditions that share some."""
    if first and first == second:
        raise ValueError(
            "Both conditions are the same segments of the same data. Every option, "
            "such as events or tmin, holds for both. Cut each condition first, as in "
            "compare_delays(epochs['rest'], epochs['task'])."
        )
    if shared := len(first & second):
        warn(
            f"{shared} segment(s) are in both conditions, which hides part of any "
            "difference. Give each segment to one condition only."
        )


def _fingerprints(data: Spectra | TrialData) -> set[bytes]:
    """Name each segment by all its channels, if more than a trigger is alive."""
    prints = data.fingerprints
    assert prints is not None
    return {each.tobytes() for each in prints.T if np.count_nonzero(each) > 1}


def resampled_variances(
    resampled: list[np.ndarray], counts: np.ndarray, spacing: float
) -> np.ndarray:
    """Give the variance of each condition's delays, as (2, n_pairs).

    It is that of the resampled delays, times B / (B - 1) for ``counts`` of B blocks. It
    rests on at least the resamples that are judged, however few the user asked for.
    """
    variances = np.array([each.var(axis=1) for each in resampled])
    # Rounding to a lag is an error that resamples on one lag do not show.
    return variances * counts / (counts - 1) + spacing**2 / 12


def comparison_result(
    results: list[DelayConnectivity],
    shifts: list[Judgement],
    delays: list[Judgement],
    test: dict[str, np.ndarray],
    options: Options,
) -> DelayComparison:
    """Join the conditions' results, the verdicts of shift and delay, and the test."""
    judgement = gravest(shifts)
    first, second = results
    values = {
        **pair_names(first.pairs),
        **judgement.variables(),
        **test,
        "condition_verdict": np.column_stack([each.verdict for each in shifts]),
        "delay_verdict": np.column_stack([each.verdict for each in delays]),
    }
    attrs = {
        "n_pairs_tested": int(np.sum(judgement.verdict != "damaged")),
        "n_resamples": options.n_resamples,
        "n_corrected": int(judgement.reliable.sum()),
    }
    dataset = COMPARISON.build(values, attrs)
    return DelayComparison(nest(dataset, a=first.xarray, b=second.xarray))
