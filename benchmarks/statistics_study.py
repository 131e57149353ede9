"""Measure false alarms, power and coverage.

The real background needs rest_eeg/Subject00_1.edf (PhysioNet's eegmat) under the
folder that MNE_TDE_DATA names.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from background import shifted_eeg
from common import NOISES, ROBUST, keep_trials, percentages, publish, study_parser
from joblib import Parallel, delayed

from mne_tde import estimate_delays
from mne_tde.simulation import run_benchmark, simulate_delayed_pair

N_PERMUTATIONS = 200


def null(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count what passes the test and the filter in mixed noise alone."""
    noises = {**dict(zip(NOISES, NOISES, strict=True)), "real EEG": shifted_eeg}
    shared = {"alpha": 0, "theta": 0.7, "n_trials": n_trials, "n_jobs": n_jobs}
    shared |= {"n_permutations": N_PERMUTATIONS, "rng": 1}
    wide = {"real EEG to 125 Hz": partial(shifted_eeg, sfreq=250)}
    trials = pd.concat(
        [
            run_benchmark(ROBUST, noise=noises, **shared),
            run_benchmark(ROBUST, noise=wide, sfreq=250, duration=0.5, **shared),
        ],
        ignore_index=True,
    )
    keep_trials(trials, "null")
    return percentages(
        trials,
        ["noise", "method"],
        significant=trials.pvalue <= 0.05,
        confident=trials.confident,
        mains_flag=trials["flags"].str.contains("mains"),
    )


def _family_trial(noise: str, trial: int) -> list[dict[str, object]]:
    rng = np.random.default_rng([2, trial])
    if noise == "real EEG":
        sources = shifted_eeg(rng, count=6)[:, :6500]
    else:
        simulate = partial(simulate_delayed_pair, alpha=0, theta=0, duration=65)
        sources = np.vstack(
            [simulate(noise=noise, rng=rng).get_data() for _ in range(3)]
        )
    mixed = (np.eye(6) + rng.uniform(-0.7, 0.7, (6, 6)) * (1 - np.eye(6))) @ sources
    results = estimate_delays(
        mixed,
        sfreq=100,
        duration=1,
        method=ROBUST,
        n_bootstrap=0,
        n_permutations=N_PERMUTATIONS,
        rng=rng,
        verbose="error",
    )
    return [
        {
            "noise": noise,
            "method": result.method,
            "corrected": result.pvalue_corrected.min(),
            "plain": result.pvalue.min(),
        }
        for result in results
    ]


def family(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count the trials in which any of 15 pairs of mixed noise is significant."""
    rows = Parallel(n_jobs)(
        delayed(_family_trial)(noise, trial)
        for noise in (*NOISES, "real EEG")
        for trial in range(n_trials)
    )
    trials = pd.DataFrame([row for group in rows for row in group])
    return percentages(
        trials,
        ["noise", "method"],
        corrected=trials.corrected <= 0.05,
        uncorrected=trials.plain <= 0.05,
    )


def power(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count the right answers in strong noise, and when the signals mix as well."""
    shared = {
        "theta": 0.7,
        "n_permutations": N_PERMUTATIONS,
        "rng": 3,
        "n_jobs": n_jobs,
    }
    weak = run_benchmark(ROBUST, alpha=0.2, n_trials=n_trials, **shared)
    leaky = run_benchmark(
        ROBUST, alpha=0.5, leakage=0.5, n_trials=n_trials // 5, **shared
    )
    trials = pd.concat(
        [weak.assign(case="α = 0.2"), leaky.assign(case="α = 0.5, leakage 0.5")],
        ignore_index=True,
    )
    keep_trials(trials, "power")
    significant = trials.pvalue <= 0.05
    return percentages(
        trials,
        ["case", "method"],
        exact=trials.exact,
        exact_significant=trials.exact & significant,
        exact_confident=trials.exact & trials.confident,
        wrong_significant=~trials.exact & significant,
        wrong_confident=~trials.exact & trials.confident,
    )


def coverage(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count the intervals that cover a delay between samples."""
    rng = np.random.default_rng(4)
    count = n_trials // 5
    trials = run_benchmark(
        ROBUST,
        alpha=(0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9),
        theta=0.7,
        delay=rng.choice([-1, 1], count) * rng.uniform(0.05, 0.95, count),
        n_trials=1,
        oversample=10,
        rng=rng,
        n_jobs=n_jobs,
    )
    keep_trials(trials, "coverage")
    outside = np.maximum(
        trials.ci_low - trials.true_delay, trials.true_delay - trials.ci_high
    )
    return percentages(
        trials,
        ["alpha", "method"],
        close=(trials.delay - trials.true_delay).abs() <= 0.15 / 100,
        confident=trials.confident,
        covered=outside <= 0,
        covered_to_half_a_lag=outside <= 0.05 / 100,
    )


def few_segments(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count what passes the filter in mixed noise alone, by the number of segments."""
    shared = {"alpha": 0, "theta": 0.7, "duration": 0.5, "rng": 5, "n_jobs": n_jobs}
    trials = pd.concat(
        [
            run_benchmark(ROBUST, n_segments=count, n_trials=n_trials, **shared).assign(
                segments=count
            )
            for count in (2, 3, 5, 10, 20, 40)
        ],
        ignore_index=True,
    )
    return percentages(trials, ["segments", "method"], confident=trials.confident)


def evoked_seed(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count what passes when the seed has a response and the target is noise alone."""
    rng, tables = np.random.default_rng(6), []
    window = np.arange(250) / 1250
    for peak, _ in product((0.022, 0.1), range(max(1, n_trials // 50))):
        data = rng.normal(size=(200, 51, 250))
        data[:, 0] += 10 * np.exp(-(((window - peak) / 0.0009) ** 2) / 2)
        results = estimate_delays(
            data,
            (0, range(1, 51)),
            sfreq=1250,
            fmin=30,
            fmax=200,
            method=ROBUST,
            n_permutations=N_PERMUTATIONS,
            rng=rng,
            n_jobs=n_jobs,
            verbose="error",
        )
        tables += [one.to_data_frame().assign(peak_ms=1e3 * peak) for one in results]
    trials = pd.concat(tables, ignore_index=True)
    return percentages(
        trials,
        ["peak_ms", "method"],
        significant=trials.pvalue <= 0.05,
        confident=trials.confident,
        confident_unflagged=trials.confident & (trials["flags"] == ""),
    )


def _reversal_trial(trial: int) -> pd.DataFrame:
    rng = np.random.default_rng([7, trial])
    shift, leader = rng.integers(3, 40), rng.exponential(size=13000)
    gain = rng.choice([-1, 1]) * 4 ** rng.uniform(-1, 1)
    leakage = np.eye(2) + rng.uniform(-0.7, 0.7, (2, 2)) * (1 - np.eye(2))
    eeg = shifted_eeg(rng)[:, : len(leader)]
    noise = [[1, 0.7], [0.7, 1]] @ (eeg / eeg.std(axis=1, keepdims=True))
    data = leakage @ [leader, gain * np.roll(leader, shift)] + noise
    results = estimate_delays(
        data, sfreq=100, duration=1, method=ROBUST, rng=rng, verbose="error"
    )
    return pd.concat(one.to_data_frame().assign(truth=shift / 100) for one in results)


def reversal(n_trials: int, n_jobs: int) -> pd.DataFrame:
    """Count the reversed delays when two sources of unequal size reach both sensors."""
    tables = Parallel(n_jobs)(map(delayed(_reversal_trial), range(n_trials)))
    trials = pd.concat(tables, ignore_index=True)
    right = trials.confident & np.isclose(trials.delay, trials.truth)
    backward = trials.confident & (trials.delay < 0)
    flagged = trials["flags"] != ""
    return percentages(
        trials,
        ["method"],
        right=right,
        right_flagged=right & flagged,
        reversed=backward,
        reversed_unflagged=backward & ~flagged,
    )


STUDIES: dict[str, Callable[[int, int], pd.DataFrame]] = {
    study.__name__: study
    for study in (few_segments, null, power, coverage, family, evoked_seed, reversal)
}

if __name__ == "__main__":
    parser = study_parser(__doc__, 1000)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    arguments = parser.parse_args()
    for name in arguments.only:
        publish(STUDIES[name](arguments.trials, arguments.jobs), name)
