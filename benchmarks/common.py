"""What the studies share: their options, their output folder and their tables."""

import argparse
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
TRIALS = ROOT / "benchmarks" / "output"
PUBLISHED = ROOT / "doc" / "measured"
NOISES = ("exponential", "gaussian", "pink_alpha")
ROBUST = ("asb", "phase_periodicity", "imcoh")


def study_parser(description: str | None, n_trials: int) -> argparse.ArgumentParser:
    """Return a parser with the options of every study."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=n_trials, help="trials a cell")
    parser.add_argument("--jobs", type=int, default=-1, help="processes")
    return parser


def keep_trials(trials: pd.DataFrame, name: str) -> None:
    """Write every trial where git ignores it."""
    TRIALS.mkdir(exist_ok=True)
    trials.to_csv(TRIALS / f"{name}.csv", index=False)


def publish(table: pd.DataFrame, name: str) -> None:
    """Print a table, and write it where the documentation reads it."""
    PUBLISHED.mkdir(parents=True, exist_ok=True)
    table.to_csv(PUBLISHED / f"{name}.csv", index=False, float_format="%.4g")
    print(f"\n{name}\n{table.to_string(index=False)}", flush=True)


def percentages(
    trials: pd.DataFrame, by: list[str], **shares: pd.Series
) -> pd.DataFrame:
    """Return the percentage of true values of each share, in each group."""
    groups = trials[by].assign(**shares).groupby(by, sort=False)
    return (100 * groups.mean()).assign(trials=groups.size()).reset_index()
