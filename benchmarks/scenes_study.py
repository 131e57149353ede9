"""Score the verdict on delays planted in real, mixed EEG.

The scenes come from a Python file with ORDINARY, SPECIAL, draw, SFREQ, TOLERANCE and
RETURN_EXTRA. Every run draws fresh seeds, and prints how to repeat it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from background import load_scenes
from common import keep_trials, parse, percentages, publish, study_parser
from joblib import Parallel, delayed

from mne_tde import DelayConnectivity, estimate_delays

AUTO = {"fmin": "auto", "fmax": "auto"}
PAPERS = ["asb", "phase_periodicity"]


@dataclass(frozen=True)
class Trial:
    """One drawn recording."""

    path: str
    scene: str
    seed: tuple[int, ...]

    def score(self, calls: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
        """Estimate with each labelled set of options."""
        scenes, rng = load_scenes(self.path), np.random.default_rng(self.seed)
        scene = (scenes["ORDINARY"] | scenes["SPECIAL"])[self.scene]
        data, truth = scenes["draw"](scene, rng)
        shared = {"sfreq": scenes["SFREQ"], "duration": 1, "oversample": 2}
        rows = []
        for label, options in calls.items():
            options = options(rng) if callable(options) else options
            results = estimate_delays(
                data, **shared, **options, rng=rng, verbose="error"
            )
            rows += [self._row(label, result, truth) for result in results]
        return rows

    def _row(self, label: str, result: DelayConnectivity, truth: float) -> Any:
        scenes, peaks = load_scenes(self.path), result.peaks
        tops = peaks.groupby("path").delay.first().to_numpy()
        back = -truth - np.sign(truth) * scenes["RETURN_EXTRA"]
        misses = np.abs(tops[:, np.newaxis] - [truth, back])
        return result.to_data_frame().iloc[0].to_dict() | {
            "scene": self.scene,
            "trial": self.seed[-1],
            "call": label,
            "truth": truth,
            "right": abs(result.delay[0] - truth) <= scenes["TOLERANCE"]
            and result.delay[0] * truth > 0,
            "covered": result.ci[0, 0] <= truth <= result.ci[0, 1],
            "n_paths": len(tops),
            "both_paths": (misses <= scenes["TOLERANCE"]).any(axis=0).all(),
        }


@dataclass(frozen=True)
class Run:
    """The settings of one run."""

    path: str
    seed: int
    n_trials: int
    n_jobs: int

    def trials(self, scenes: list[str], calls: Any, factor: int = 1) -> pd.DataFrame:
        """Score ``factor`` times the number of trials in each scene."""
        rows = Parallel(self.n_jobs)(
            delayed(Trial(self.path, name, (self.seed, *name.encode(), trial)).score)(
                calls
            )
            for name in scenes
            for trial in range(factor * self.n_trials)
        )
        return pd.DataFrame([row for group in rows for row in group])


def _accuracy(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    reliable = trials.reliable
    return percentages(
        trials,
        by,
        reliable_and_right=reliable & trials.right,
        wrong_if_reliable=(~trials.right).astype(float).where(reliable),
        covered_if_reliable=trials.covered.astype(float).where(reliable),
        wrong_if_confident=(~trials.right).astype(float).where(trials.confident),
    )


def scenes(run: Run) -> pd.DataFrame:
    """Score the recommended method in each scene."""
    ordinary = list(load_scenes(run.path)["ORDINARY"])
    trials = run.trials([*ordinary, "hum"], {"no band": {"method": ["adaptive"]}})
    keep_trials(trials, "scenes")
    together = trials[trials.scene != "hum"].assign(scene="all but hum")
    return _accuracy(pd.concat([trials, together], ignore_index=True), ["scene"])


def methods(run: Run) -> pd.DataFrame:
    """Score the other robust methods over the ordinary scenes, by band."""
    calls = {
        "auto band": {"method": [*PAPERS, "imcoh"], **AUTO},
        "1-45 Hz": {"method": [*PAPERS, "imcoh"], "fmin": 1, "fmax": 45},
        "no band": {"method": [*PAPERS, "imcoh"]},
    }
    trials = run.trials(list(load_scenes(run.path)["ORDINARY"]), calls)
    keep_trials(trials, "methods")
    return _accuracy(trials, ["call", "method"])


def paths(run: Run) -> pd.DataFrame:
    """Count second paths, true and false, and the coverage of the group delay."""
    calls = {"no band": {"method": ["adaptive", "group_delay"]}}
    trials = run.trials(["two_paths", "broadband", "eeg", "turned"], calls, 2)
    keep_trials(trials, "paths")
    return percentages(
        trials,
        ["scene", "method"],
        second_path=trials.n_paths > 1,
        both_paths=trials.both_paths,
        reliable=trials.reliable,
        covered=trials.covered,
        covered_if_reliable=trials.covered.astype(float).where(trials.reliable),
    )


def _narrowed(rng: np.random.Generator) -> dict[str, Any]:
    low, width = rng.uniform(-0.2, 0.2), 0.01 * 20 ** rng.random()
    return {
        "method": ["adaptive", *PAPERS, "imcoh"],
        "fmax": 45,
        "polarity": [None, 1, -1][rng.integers(3)],
        "lag_range": (low, low + width) if rng.random() < 0.8 else None,
    }


def no_delay(run: Run) -> pd.DataFrame:
    """Count what passes when the source reaches both channels at once."""
    tested = {"n_permutations": 200}
    calls = {
        "no band": {"method": ["adaptive", "group_delay"], **tested},
        "1-45 Hz": {"method": [*PAPERS, "imcoh"], "fmin": 1, "fmax": 45, **tested},
        "auto band": {"method": ["imcoh"], **AUTO, **tested},
        "random polarity and range": _narrowed,
    }
    trials = run.trials(["null"], calls, 5)
    keep_trials(trials, "no_delay")
    return percentages(
        trials,
        ["call", "method"],
        reliable=trials.reliable,
        confident=trials.confident,
        significant=(trials.pvalue <= 0.05).astype(float).where(trials.pvalue > 0),
    )


STUDIES: dict[str, Callable[[Run], pd.DataFrame]] = {
    study.__name__: study for study in (scenes, paths, no_delay, methods)
}

if __name__ == "__main__":
    parser = study_parser(__doc__, 200)
    parser.add_argument("scenes", help="the Python file with the scenes")
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    arguments = parse(parser)
    settings = Run(arguments.scenes, arguments.seed, arguments.trials, arguments.jobs)
    for name in arguments.only:
        publish(STUDIES[name](settings), f"verdict_{name}")
