"""Simulated recordings with known delays, and the paper's benchmark."""

from ._benchmark import run_benchmark, summarize_benchmark
from ._pair import simulate_delayed_pair
from ._sep import simulate_sep

__all__ = [
    "run_benchmark",
    "simulate_delayed_pair",
    "simulate_sep",
    "summarize_benchmark",
]
