"""From trials to judged latencies: the stages of a method that counts from a stimulus.

They take the place of those in ``stages.py``, and end in the same checks and results.
"""

from dataclasses import dataclass, fields
from typing import Any

import mne
import numpy as np

from .._checks.check import Answer, Arguments
from .._checks.judge import Failures, run_checks
from .._checks.latencies import LatencyFacts
from .._checks.warn import warn_of_channels, warn_of_pairs
from .._estimators.options import Options
from .._estimators.resampling import Draws, choose_block_size
from .._inference.intervals import excludes_zero, median_and_iqr
from .._inference.latency import Latency, LatencyFindings, latency_interval
from .._inference.named_wave import Request
from .._methods.table import OF_TRIALS
from .._results.delays import DELAYS, DelayConnectivity
from .._utils.workers import Threads
from .prepare import Selection
from .prepare_trials import PreparedTrials, prepare_trials
from .stages import delays_result


@dataclass(frozen=True)
class Timed:
    """The latencies of one condition in one band, and the checks that they failed."""

    prepared: PreparedTrials
    draws: Draws
    fits: dict[int, Latency]  # Of the undamaged channels, by their row
    values: dict[str, Any]  # The variables of a DelayConnectivity, in seconds
    failures: Failures
    attrs: dict[str, Any]

    def as_result(self) -> DelayConnectivity:
        """Judge the latencies, and label their arrays."""
        return delays_result(
            self.prepared, self.values, self.failures, self.attrs, Answer.LATENCY
        )


def estimate_latencies(
    data: Any, selection: Selection, options: Options
) -> list[DelayConnectivity]:
    """Give the result of ``estimate_delays`` in each band, from the same resamples."""
    bands = prepare_trials(data, selection, options)
    draws = draw_trials(bands[0], options)
    timed = [time_responses(prepared, options, draws) for prepared in bands]
    warn_of_latencies(timed)
    return [each.as_result() for each in timed]


def time_responses(prepared: PreparedTrials, options: Options, draws: Draws) -> Timed:
    """Estimate and check the latency of each channel."""
    data, method = prepared.data, OF_TRIALS[options.methods[0]]
    mne.utils.logger.info(
        f"Estimating latencies for {len(data.channels)} channel(s) from "
        f"{data.n_segments} trials of {len(data.times)} samples"
    )
    n_before = int(np.sum(data.times < 0))
    measure = options.polarity, options.measure, options.fraction
    request = Request(prepared.searched, *measure, n_before, prepared.has_baseline)
    rows = np.flatnonzero(data.damage.sound).tolist()

    def fit(row: int) -> Latency:
        return method.fit(data.channels[row], request, draws, options.n_resamples)

    with Threads(options.n_jobs) as pool:
        fits = dict(zip(rows, pool.map(fit, rows), strict=True))
    found = np.zeros((len(data.channels), len(fields(LatencyFindings))), dtype=bool)
    for row, each in fits.items():
        found[row] = list(vars(each.findings).values())
    findings = LatencyFindings(*found.T)

    failures = run_checks(data.damage)
    of_data = LatencyFacts(data, prepared.searched, draws, options, findings)
    for facts in (findings, of_data):
        # Of a damaged channel, only the damage is reported.
        failures |= {k: at & data.damage.sound for k, at in run_checks(facts).items()}
    values = _values(prepared, fits, options, draws)
    values["confident"] = excludes_zero(values["ci"]) & findings.has_wave
    attrs = _attributes(prepared, options, draws)
    return Timed(prepared, draws, fits, values, failures, attrs)


def draw_trials(prepared: PreparedTrials, options: Options) -> Draws:
    """Draw the seeds of the resamples and of the sign flips."""
    count = prepared.data.n_segments
    block_size = choose_block_size(options.block_size, count, np.nan)
    return Draws.of(count, block_size, options.generator)


def warn_of_latencies(timed: list[Timed]) -> None:
    """Warn once of the flags of some bands or conditions with the same channels."""
    data = timed[0].prepared.data
    warn_of_channels(data, [each.prepared.data.damage for each in timed])
    failures = [each.failures for each in timed]
    warn_of_pairs(data, failures, Answer.LATENCY, Arguments.of(timed[0].attrs))


def _values(
    prepared: PreparedTrials, fits: dict[int, Latency], options: Options, draws: Draws
) -> dict[str, Any]:
    """Put the channels' numbers together, in seconds and in their own units."""
    data, n_pairs = prepared.data, len(prepared.pairs)

    def gather(values: list[Any], *shape: int) -> np.ndarray:
        table = np.full((n_pairs, *shape), np.nan)
        table[list(fits)] = np.reshape(values, (len(fits), *shape))
        return table

    def seconds(values: list[Any], *shape: int) -> np.ndarray:
        return data.times[0] + gather(values, *shape) / data.sfreq

    def in_units(curves: list[np.ndarray]) -> np.ndarray:
        scaled = gather(curves, len(data.times)) * data.sizes[:, np.newaxis]
        return scaled.astype(np.float32)

    each = list(fits.values())
    samples = seconds([fit.samples for fit in each], 1 + options.n_resamples)
    bootstrap = samples[:, 1 : 1 + options.n_bootstrap].copy()
    statistics = options.n_bootstrap, options.confidence_level, draws.n_blocks
    ci = seconds([latency_interval(fit, *statistics) for fit in each], 2)
    polarity = gather([fit.wave.sign for fit in each])
    # The table of peaks has the one wave that was timed.
    is_listed = gather([fit.findings.has_wave for fit in each]) == 1
    listed = np.where(is_listed & bool(options.n_bootstrap), 1, np.nan)
    peak = {"path": 0, "delay": samples[:, 0], "polarity": polarity, "height": 1}
    peak |= {"ci_low": ci[:, 0], "ci_high": ci[:, 1], "one_sided": excludes_zero(ci)}
    extents = [(fit.wave.extent.start, fit.wave.extent.stop - 1) for fit in each]
    return {
        **DELAYS.blanks({"pair": n_pairs, "peak": 1}),
        **{f"peak_{k}": (listed * value)[:, np.newaxis] for k, value in peak.items()},
        **dict(zip(("median", "iqr"), median_and_iqr(bootstrap), strict=True)),
        "lags": data.times,
        "curves": in_units([fit.average for fit in each]),
        "curve_error": in_units([fit.error for fit in each]),
        "delay": samples[:, 0].copy(),
        "resampled": samples[:, 1:],
        "bootstrap": bootstrap,
        "ci": ci,
        "polarity": polarity,
        "extent": seconds(extents, 2) * np.where(is_listed, 1, np.nan)[:, np.newaxis],
        "band": np.tile(prepared.band, (n_pairs, 1)),
        "members": np.empty(0, dtype=int),
    }


def _attributes(
    prepared: PreparedTrials, options: Options, draws: Draws
) -> dict[str, Any]:
    """Record the settings. Those of spectra and of lags get their neutral values."""
    data = prepared.data
    lag_min, lag_max = options.lag_range or (np.nan, np.nan)
    return {
        "method": options.methods[0],
        "measure": options.measure,
        "fraction": options.fraction,
        "fmin": prepared.band[0],
        "fmax": prepared.band[1],
        "sfreq": data.sfreq,
        "n_epochs_used": data.n_segments,
        "n_bootstrap": options.n_bootstrap,
        "confidence_level": options.confidence_level,
        **prepared.settings,
        "rng": options.rng,
        "block_size": draws.block_size,
        "window_start": float(data.times[0]),
        "window_stop": float(data.times[-1]),
        "max_delay": float(data.times[-1]),
        "polarity": options.polarity or 0,
        "lag_min": lag_min,
        "lag_max": lag_max,
        "n_pairs_tested": int(data.damage.sound.sum()),
        **dict.fromkeys(("variant", "oversample"), 1),
        **dict.fromkeys(("n_permutations", "fmin_auto", "fmax_auto", "bias_in_ci"), 0),
    }
