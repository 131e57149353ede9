"""From spectra to judged delays: the stages that every analysis of pairs goes through.

``analyse`` runs them in turn. Comparisons and tracks call the same stages, and pool
their conditions or windows between the weighing and ``fit_and_check``.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import mne
import numpy as np

from .._checks.check import Answer, Arguments
from .._checks.facts import PairFacts
from .._checks.judge import Failures, flags_of, judge, run_checks
from .._checks.warn import warn_of_channels, warn_of_pairs
from .._estimators.options import Options
from .._estimators.pairs import Pair
from .._estimators.resampling import Draws, choose_block_size
from .._inference.data import BandData, weigh_pairs
from .._inference.estimates import Estimates
from .._inference.reading import Reading
from .._input.damage import find_damage
from .._input.whitening import whiten_groups
from .._methods.base import Method
from .._methods.table import of_spectra
from .._results.delays import DELAYS, DelayConnectivity
from .fitting import fit_pairs
from .prepare import Cut, Prepared


@dataclass(frozen=True)
class Checked:
    """One method's estimates in one band, the checks they failed, and the settings."""

    estimates: Estimates
    failures: Failures
    attrs: dict[str, Any]


def analyse(
    prepared: Prepared, options: Options, answer: Answer, min_trials: float = np.inf
) -> list[Checked]:
    """Estimate and check every pair, with each method and in each band.

    Parameters
    ----------
    prepared : Prepared
        The spectra.
    options : Options
        The methods and the statistics.
    answer : Answer
        What the estimates are for, which decides the warnings.
    min_trials : float
        As for ``choose_block_size``.

    Returns
    -------
    checked : list of Checked
        By method, and then by band.
    """
    spectra = prepared.spectra
    mne.utils.logger.info(
        f"Estimating delays for {len(spectra.pairs)} pair(s) from {spectra.n_segments} "
        f"segments of {prepared.settings['n_times']} samples"
    )
    bands = split_into_bands(prepared, options, min_trials)
    warn_of_channels(spectra, [bands[0].damage])

    weighed = [weigh_pairs(data) for data in bands]
    checked = []
    for name, (data, pairs) in product(
        options.methods, zip(bands, weighed, strict=True)
    ):
        method = of_spectra(name, options.mixed)
        checked.append(fit_and_check(prepared, method, data, method.model(pairs, data)))

    failures = [each.failures for each in checked]
    warn_of_pairs(spectra, failures, answer, Arguments.of(checked[0].attrs))
    return checked


def split_into_bands(
    prepared: Prepared, options: Options, min_trials: float = np.inf
) -> list[BandData]:
    """Look for damaged channels, and draw the resamples, which all bands share."""
    spectra, duration = prepared.spectra, prepared.settings["duration"]
    block_size = choose_block_size(
        options.block_size, spectra.n_segments, duration, prepared.trials, min_trials
    )
    draws = Draws.of(spectra.n_segments, block_size, options.generator)
    damage = find_damage(spectra)
    return [
        BandData(
            # Groups come whitened for the first band.
            whiten_groups(spectra, band.grid) if index else spectra,
            damage,
            band,
            draws,
            options,
            locked=math.isnan(duration),
        )
        for index, band in enumerate(prepared.bands)
    ]


def fit_and_check(
    prepared: Prepared,
    method: Method,
    data: BandData,
    pairs: list[Pair],
    readings: list[Reading] | None = None,
) -> Checked:
    """Estimate the weighed pairs, and run every check that a pair has facts for.

    ``pairs`` and ``readings`` are as for ``fit_pairs``.
    """
    estimates = fit_pairs(method, data, pairs, readings)
    failures = run_checks(data.damage)
    for facts in (data, estimates.findings, PairFacts(method, data, pairs, estimates)):
        # Of a damaged pair, only the damage is reported.
        found = run_checks(facts)
        failures |= {name: failed & data.damage.sound for name, failed in found.items()}
    return Checked(estimates, failures, _attributes(prepared, method, data))


def as_result(
    prepared: Prepared, checked: Checked, answer: Answer
) -> DelayConnectivity:
    """Judge the estimates, and label their arrays."""
    estimates = checked.estimates
    values = {
        **vars(estimates),
        **{f"peak_{name}": value for name, value in vars(estimates.peaks).items()},
    }
    return delays_result(prepared, values, checked.failures, checked.attrs, answer)


def delays_result(
    cut: Cut,
    values: dict[str, Any],
    failures: Failures,
    attrs: dict[str, Any],
    answer: Answer,
) -> DelayConnectivity:
    """Add the verdicts and the channels' names to the numbers of any method."""
    values = {
        **values,
        **judge(failures, answer).variables(),
        "flags": flags_of(failures, answer),
        "names": np.array(cut.names, dtype=object),
        "seed": cut.pairs[:, 0].copy(),
        "target": cut.pairs[:, 1].copy(),
    }
    return DelayConnectivity(DELAYS.build(values, attrs))


def shared_attributes(prepared: Prepared, data: BandData) -> dict[str, Any]:
    """Record the settings that estimates of pairs and of waves both have."""
    spectra, options = data.spectra, data.options
    last_sample = (prepared.settings["n_times"] - 1) / spectra.sfreq
    return {
        "fmin": data.band.fmin,
        "fmax": data.band.fmax,
        "sfreq": spectra.sfreq,
        "n_epochs_used": spectra.n_segments,
        "n_bootstrap": options.n_bootstrap,
        "confidence_level": options.confidence_level,
        "n_permutations": options.n_permutations,
        **prepared.settings,
        "mixed": int(options.mixed),
        "rng": options.rng,
        "block_size": data.draws.block_size,
        "window_start": float(prepared.times.min()),
        "window_stop": float(prepared.times.max() + last_sample),
    }


def _attributes(prepared: Prepared, method: Method, data: BandData) -> dict[str, Any]:
    """Record the settings of an estimate, as they applied to its method."""
    options, band = data.options, data.band
    lag_min, lag_max = options.lag_range or (np.nan, np.nan)
    return {
        "method": method.name,
        "variant": options.variant if method.has_variants else 1,
        **shared_attributes(prepared, data),
        "n_permutations": options.n_permutations if method.has_test else 0,
        "max_delay": band.grid.max_step / data.steps_per_second,
        "oversample": options.oversample,
        "default_band": int(band.is_default),
        "fmin_auto": int(band.auto[0]),
        "fmax_auto": int(band.auto[1]),
        "polarity": 0 if method.envelope else options.polarity or 0,
        "lag_min": lag_min,
        "lag_max": lag_max,
        "n_pairs_tested": len(data.rows),
        "bias_in_ci": 1,
    }
