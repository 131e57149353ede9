"""``mne-tde demo``: a delay from nerve to cortex, and one that shared noise hides."""

import textwrap
from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._analyses.estimate import estimate_delays
from .._results.delays import DelayConnectivity
from .._results.table import align
from .._results.wording import milliseconds
from .console import plain_warnings, print_result
from .destinations import check_outputs
from .flags import add_flags
from .writing import reporting

_SEED = 0
_LATENCY, _MIXED_DELAY = 0.013, 0.04
_METHODS = ("asb", "phase_periodicity", "adaptive")
_CLOSING = """\
Cross-correlation (xcorr) follows the shared noise. The others resist it:
asb and phase_periodicity of Jurhar et al. (2025), and adaptive.
Report only reliable delays.

For the figures:     mne-tde demo --report demo.html
For your own data:   mne-tde estimate --help"""


@dataclass(frozen=True)
class _Example:
    """A simulated pair of channels, and what several methods find in it."""

    title: str
    story: str
    results: list[DelayConnectivity]
    info: mne.Info


def register(commands: Any) -> None:
    """Add the command and its flags."""
    parser = commands.add_parser(
        "demo",
        help="find known delays in simulated data",
        description="Find the 13 ms from nerve to cortex in a simulated recording, and "
        "a delay that shared noise hides from cross-correlation.",
    )
    parser.set_defaults(run=run)
    add_flags(parser, "output", ("report", "overwrite", "traceback"))


def run(args: Namespace) -> None:
    """Simulate each example, estimate its delay, and print a table."""
    report = None if args.report is None else Path(args.report).expanduser()
    check_outputs([("--report", report)] if report else [], [], args.overwrite)
    print_result("Simulated data, with known delays.\n")
    examples = []
    with plain_warnings():
        for make in (_nerve, _mixed_pair):
            examples.append(example := make())
            print_result(f"{example.story}\n\n{_table(example.results)}\n")
    print_result(_CLOSING)
    if report:
        _write_report(report, examples)


def _nerve() -> _Example:
    """Analyse median-nerve stimulation, in the band and window of the paper."""
    from ..simulation import simulate_sep

    raw = simulate_sep(_LATENCY, rng=_SEED)
    results = estimate_delays(
        raw,
        ("CNAP", "CP4"),
        method=_METHODS,
        events="stim",
        tmin=-0.015,
        tmax=0.185,
        fmin=30,
        fmax=200,
        rng=_SEED,
    )
    story = (
        f"1. A volley takes {1e3 * _LATENCY:g} ms from a nerve in the arm (CNAP) to "
        "the cortex (CP4)."
    )
    return _Example("Nerve to cortex", story, results, raw.info)


def _mixed_pair() -> _Example:
    from ..simulation import simulate_delayed_pair

    raw = simulate_delayed_pair(_MIXED_DELAY, alpha=0.4, sfreq=250, rng=_SEED)
    results = estimate_delays(raw, method=("xcorr", *_METHODS), duration=0.5, rng=_SEED)
    story = (
        f"2. A signal takes {1e3 * _MIXED_DELAY:g} ms between two channels that also "
        "share noise,\n   as through volume conduction or a common reference."
    )
    return _Example("Shared noise", story, results, raw.info)


def _table(results: list[DelayConnectivity]) -> str:
    """Give each method a row, with its number even where the verdict rejects it."""
    width = max(len(delays.method) for delays in results)
    rows = []
    for delays in results:
        lag_spacing = delays.lags[1] - delays.lags[0]
        delay, low, high = (
            milliseconds(time, lag_spacing) for time in (delays.delay[0], *delays.ci[0])
        )
        method = delays.method.ljust(width)
        rows.append((method, delay, f"[{low}, {high}]", delays.verdict[0]))
    headings = "method".ljust(width), "delay (ms)", "95% CI (ms)", "verdict"
    columns = dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))
    return textwrap.indent(align(columns), "   ")


def _write_report(path: Path, examples: list[_Example]) -> None:
    with reporting(path, "Time delays in simulated data") as report:
        from .._figures.report import add_figure  # Loads Matplotlib
        from ..viz import plot_comparison

        for example in examples:
            placing = {"section": example.title, "tags": ("delays",)}
            report.add_html(f"<p>{example.story}</p>", "What was planted", **placing)
            compare = partial(plot_comparison, example.results)
            add_figure(report, compare, "The methods side by side", placing)
            for delays in example.results:
                title = f"{example.title}: {delays.method}"
                delays.add_to_report(report, title, info=example.info)
