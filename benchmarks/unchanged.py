"""Check that this checkout gives the results of another, to the last bit.

Both play the same trials of every simulation of the yardstick, each in a process of its
own. Every variable of every result is compared; those that only this one has are not.
"""

import argparse
import functools
import hashlib
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.common import ROOT, parse, study_parser

ANALYSES = (
    *("estimate_delays", "compare_delays", "track_delays", "trial_delays"),
    *("combine_delays", "estimate_velocity"),
)


def _checksums(result: Any) -> dict[str, str]:
    """Give a checksum of each variable of a result."""
    checksums = {}
    for name, variable in result.xarray.variables.items():
        values = variable.values
        is_text = values.dtype.kind in "OU"
        content = repr(values.tolist()).encode() if is_text else values.tobytes()
        checksums[name] = hashlib.sha256(content).hexdigest()
    return checksums


def record(checkout: Path, seed: int, n_trials: int, n_jobs: int) -> list[Any]:
    """Play the simulations with the package of a checkout, and note each result."""
    sys.path.insert(0, str(checkout))
    package = import_module("mne_tde")
    sys.path.pop(0)
    records, playing = [], [""]

    def recording(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            if function.__name__ != "combine_delays":
                options = {"rng": seed} | options | {"n_jobs": n_jobs}
            results = function(*args, **options)
            for each in results if isinstance(results, list) else [results]:
                size = each.xarray["verdict"].size
                records.append([function.__name__, playing[0], size, _checksums(each)])
            return results

        return call

    # Before the simulations import them
    for name in ANALYSES:
        setattr(package, name, recording(getattr(package, name)))
    play = import_module("benchmarks.yardstick.scoring").play
    for path in sorted((ROOT / "benchmarks" / "yardstick").glob("score_*.py")):
        module = f"benchmarks.yardstick.{path.stem}"
        for scene in import_module(module).SCENES:
            playing[0] = f"{path.stem.removeprefix('score_')}: {scene}"
            for trial in range(n_trials):
                play(module, scene, seed, trial)
    return records


def _record_apart(checkout: Path, arguments: argparse.Namespace, n_jobs: int) -> Any:
    """Call ``record`` in a new process, which has not imported the package yet."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "records.json"
        flags = {"against": checkout.resolve(), "record": file, "jobs": n_jobs}
        flags |= {"seed": arguments.seed, "trials": arguments.trials}
        words = [f"--{flag}={value}" for flag, value in flags.items()]
        command = [sys.executable, "-m", "benchmarks.unchanged", *words]
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        return json.loads(file.read_text())


def compare(arguments: argparse.Namespace) -> bool:
    """Print what differs, and tell whether nothing does."""
    theirs = _record_apart(arguments.against, arguments, n_jobs=1)
    ours = _record_apart(ROOT, arguments, arguments.jobs)
    answers, differences = Counter[str](), Counter[str]()
    for (function, scene, size, old), (*_, new) in zip(theirs, ours, strict=True):
        answers[function] += size
        if changed := [name for name in old if old[name] != new.get(name)]:
            differences[f"{function} in {scene}: {', '.join(changed)}"] += 1
    for function, count in answers.items():
        print(f"{function}: {count:,} answers")
    for where, count in differences.items():
        print(f"{count} result(s) differ, of {where}")
    print(f"{len(theirs) - differences.total():,} of {len(theirs):,} results are equal")
    return not differences


if __name__ == "__main__":
    parser = study_parser(__doc__, n_trials=2)
    parser.add_argument("--against", type=Path, required=True, help="a checkout")
    parser.add_argument("--record", type=Path, help=argparse.SUPPRESS)
    arguments = parse(parser)
    if arguments.record is None:
        sys.exit(not compare(arguments))
    settings = arguments.seed, arguments.trials, arguments.jobs
    arguments.record.write_text(json.dumps(record(arguments.against, *settings)))
