"""What the studies share: their options, their output folder and their tables."""

import argparse
import secrets
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
TRIALS = ROOT / "benchmarks" / "output"
PUBLISHED = ROOT / "doc" / "measured"
NOISES = ("exponential", "gaussian", "pink_alpha")
ROBUST = ("adaptive", "asb", "phase_periodicity", "imcoh")


def study_parser(description: str | None, n_trials: int) -> argparse.ArgumentParser:
    """Return a parser with the options of every study."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=n_trials, help="trials a cell")
    parser.add_argument("--jobs", type=int, default=-1, help="processes")
    parser.add_argument("--seed", type=int, default=secrets.randbits(32))
    return parser


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Read the options, and say how to repeat a run, as each draws fresh seeds."""
    arguments = parser.parse_args()
    print(f"To repeat this run, add --seed {arguments.seed}", flush=True)
    return arguments


def keep_trials(trials: pd.DataFrame, name: str) -> None:
    """Write every trial where git ignores it."""
    TRIALS.mkdir(exist_ok=True)
    trials.to_csv(TRIALS / f"{name}.csv", index=False)


def publish(table: pd.DataFrame, name: str, digits: int = 3) -> None:
    """Print a table, and write it, rounded, where the documentation reads it."""
    print(f"\n{name}\n{table.to_string(index=False)}", flush=True)
    PUBLISHED.mkdir(parents=True, exist_ok=True)
    table = table.rename(columns=_heading)
    table.to_csv(
        PUBLISHED / f"{name}.csv",
        index=False,
        float_format=lambda value: f"{float(f'{value:.{digits}g}'):g}",
    )


def _heading(column: str) -> str:
    """Turn a name such as "reliable_and_right" into words."""
    is_name = column.islower() and not column.startswith("``")
    return column.replace("_", " ").capitalize() if is_name else column


def percentages(
    trials: pd.DataFrame, by: list[str], **shares: pd.Series
) -> pd.DataFrame:
    """Return the percentage of true values of each share, in each group."""
    groups = trials[by].assign(**shares).groupby(by, sort=False)
    return (100 * groups.mean()).round(1).assign(trials=groups.size()).reset_index()
