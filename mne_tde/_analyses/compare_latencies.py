"""The difference between two conditions in the latency of an evoked wave."""

from typing import Any

import numpy as np

from .._checks.check import Answer
from .._checks.judge import gravest, judge, run_checks
from .._checks.latencies import ConditionFacts
from .._estimators.options import Options
from .._estimators.resampling import N_JUDGED
from .._inference.named_wave import are_one_wave
from .._inference.student import holm, less_certain, welch
from .._methods.table import OF_TRIALS
from .._results.comparison import DelayComparison
from .._utils.messages import warn
from .._utils.workers import Threads
from .conditions import comparison_result, require_comparable, resampled_variances
from .latencies import Timed, draw_trials, time_responses, warn_of_latencies
from .prepare import Selection
from .prepare_trials import prepare_trials


def compare_latencies(
    a: Any, b: Any, selection: Selection, options: Options
) -> DelayComparison:
    """Time the wave in each condition, and test the second against the first."""
    both = [prepare_trials(data, selection, options)[0] for data in (a, b)]
    require_comparable(both, [each.data for each in both])
    if not np.allclose(both[0].band, both[1].band):
        spans = " and ".join("{:g}-{:g}".format(*each.band) for each in both)
        warn(
            f"The conditions' passbands differ: {spans} Hz. A filter moves latencies, "
            "so filter both alike."
        )
    timed = [time_responses(each, options, draw_trials(each, options)) for each in both]
    warn_of_latencies(timed)

    first, second = (each.fits for each in timed)
    is_named, same = options.lag_range is not None, np.ones(len(both[0].pairs), bool)
    for row in first.keys() & second.keys():
        same[row] = are_one_wave(first[row].wave, second[row].wave, is_named)
    of_both = run_checks(ConditionFacts(same))
    shifts = [judge(each.failures | of_both, Answer.LATENCY_SHIFT) for each in timed]
    test = _test_difference(timed, gravest(shifts).reliable, options)
    results = [each.as_result() for each in timed]
    return comparison_result(results, shifts, shifts, test, options)


def _test_difference(
    timed: list[Timed], tested: np.ndarray, options: Options
) -> dict[str, np.ndarray]:
    """Test by Welch's t, with and without the part that unequal noise explains."""
    method, sfreq = OF_TRIALS[options.methods[0]], timed[0].prepared.data.sfreq

    def bias_of(row: int) -> float:
        both = [(t.prepared.data.channels[row], t.draws, t.fits[row]) for t in timed]
        return method.noise_bias(both, N_JUDGED) / sfreq

    bias = np.full(len(tested), np.nan)
    with Threads(options.n_jobs) as pool:
        bias[tested] = pool.map(bias_of, np.flatnonzero(tested).tolist())
    delays = np.where(tested, [each.values["delay"] for each in timed], np.nan)
    counts = np.array([[each.draws.n_blocks] for each in timed])
    resampled = [each.values["resampled"] for each in timed]
    variances = resampled_variances(resampled, counts, 1 / sfreq)
    plain, corrected = (
        welch(means, variances, counts, options.confidence_level)
        for means in (delays, delays - np.outer([0, 1], bias))
    )
    ci, pvalue = less_certain(*((t["ci"], t["pvalue"]) for t in (plain, corrected)))
    tests = {"ci": ci, "pvalue": pvalue, "pvalue_corrected": holm(pvalue)}
    return plain | tests | {"noise_bias": bias}
