"""Run the simulation study of Jurhar et al. (2025), with imcoh and the test added."""

from functools import partial

import numpy as np
import pandas as pd
from common import NOISES, PUBLISHED, ROBUST, TRIALS, keep_trials, publish, study_parser

import mne_tde
from mne_tde.simulation import run_benchmark, summarize_benchmark

METHODS = [*ROBUST, "bispectrum", "phase_slope", "xcorr"]


def run(n_trials: int, n_jobs: int) -> None:
    """Simulate, and keep every trial."""
    shared = {"noise": NOISES, "rng": 0, "n_jobs": n_jobs}
    accuracy = run_benchmark(METHODS, n_trials=n_trials, n_permutations=200, **shared)
    keep_trials(accuracy, "accuracy")
    # The paper has ten trials a delay to its 500 a cell.
    bias = run_benchmark(
        METHODS,
        alpha=(0, 0.2),
        delay=np.arange(-200, 201) / 100,
        n_trials=max(1, n_trials // 50),
        max_delay=2,
        n_bootstrap=0,
        **shared,
    )
    keep_trials(bias, "bias")
    windows = [
        run_benchmark(
            ROBUST,
            alpha=0.2,
            theta=0.7,
            n_trials=10 * n_trials,
            window=window,
            n_bootstrap=0,
            **shared,
        ).assign(window=name)
        for name, window in (("Tukey 0.25", ("tukey", 0.25)), ("boxcar", "boxcar"))
    ]
    keep_trials(pd.concat(windows), "windows")


def report() -> None:
    """Write the tables and figures from the kept trials."""
    accuracy, bias, windows = (
        pd.read_csv(TRIALS / f"{name}.csv") for name in ("accuracy", "bias", "windows")
    )
    summary = summarize_benchmark(accuracy)
    publish(summary, "paper_summary")
    by_method = partial(
        summary.rename(columns={"theta1": "θ", "alpha": "α"}).pivot_table,
        index=["noise", "θ", "α"],
        columns="method",
        sort=False,
    )
    weak = "α in (0, 0.2, 0.3)"
    shares = {
        "hits": by_method("hit_rate").query("α in (0.2, 0.3, 0.5)"),
        "accepted": 1 - by_method("rejection_rate").query(weak),
        "significant": by_method("significant_rate").query(weak),
    }
    for name, share in shares.items():
        publish((100 * share).reset_index(), f"paper_{name}")
    hits = 100 * windows.pivot_table("exact", ["noise", "window"], "method", sort=False)
    publish(hits.reset_index(), "paper_windows")
    for noise in NOISES:
        figures = {
            "error": mne_tde.viz.plot_benchmark(
                accuracy[accuracy.noise == noise], show=False
            ),
            "bias": mne_tde.viz.plot_true_vs_estimated(
                bias[bias.noise == noise], within=1, show=False
            ),
        }
        for name, figure in figures.items():
            figure.savefig(PUBLISHED / f"paper_{name}_{noise}.png", dpi=90)


if __name__ == "__main__":
    parser = study_parser(__doc__, 100)
    parser.add_argument("--report-only", action="store_true", help="reuse the trials")
    arguments = parser.parse_args()
    if not arguments.report_only:
        run(arguments.trials, arguments.jobs)
    report()
