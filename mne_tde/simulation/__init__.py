"""Simulated recordings with known delays, and the paper's benchmark."""

from ._pair import simulate_delayed_pair

__all__ = ["simulate_delayed_pair"]
