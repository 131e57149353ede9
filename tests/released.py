"""Describe the public interface, in the form of ``fixtures/released.json``.

At a release, ``python tests/released.py`` writes that file anew.
"""

import argparse
import inspect
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mne_tde
from mne_tde._cli.parser import make_parser
from mne_tde._cli.writing import write_csv

RECORD = Path(__file__).parent / "fixtures" / "released.json"
MODULES = (mne_tde, mne_tde.datasets, mne_tde.simulation, mne_tde.viz)


def parameters(function):
    return [
        f"{p.name} {p.kind.name.lower()}"
        + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    found = {}
    for module in MODULES:
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(item) if callable(item) else []
            for member in dir(item) if inspect.isclass(item) else ():
                if not member.startswith("_"):
                    value = getattr(item, member)
                    found[f"{path}.{member}"] = (
                        parameters(value) if callable(value) else []
                    )
    return found


def flags():
    (commands,) = (
        action
        for action in make_parser()._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    return {
        name: [
            f"{flag} takes {1 if action.nargs is None else action.nargs}"
            for action in parser._actions
            for flag in action.option_strings
        ]
        for name, parser in commands.choices.items()
    }


def columns():
    data = np.random.default_rng(0).normal(size=(20, 2, 20))
    delays = mne_tde.estimate_delays(data, sfreq=100, rng=0, verbose="error")
    trials = mne_tde.simulation.run_benchmark(
        "imcoh", alpha=0.5, n_trials=1, n_bootstrap=0, rng=0, verbose="error"
    )
    with tempfile.TemporaryDirectory() as folder:
        write_csv(Path(folder) / "a.csv", [delays])
        csv = pd.read_csv(Path(folder) / "a.csv")
    return {
        "to_data_frame": list(delays.to_data_frame()),
        "csv": list(csv),
        "run_benchmark": list(trials),
        "summarize_benchmark": list(mne_tde.simulation.summarize_benchmark(trials)),
    }


if __name__ == "__main__":
    interface = {"names": names(), "flags": flags(), "columns": columns()}
    RECORD.write_text(json.dumps(interface, indent=1) + "\n")
