"""The cache of compiled kernels saves time, and its failures cost nothing else."""

import ast
import gc
import runpy
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.event import install_recorder
from numpy.testing import assert_array_equal
from scipy.signal import get_window

import mne_tde
from mne_tde._estimators.options import make_taper

PACKAGE = Path(mne_tde.__file__).parent
TINY = """
from mne_tde._utils.compiling import kernel

@kernel
def double(value):
    return 2 * value
"""
# Counts the kernels that some code compiles, and not those that the cache supplies.
COUNTED = """
from numba.core.event import install_recorder
with install_recorder("numba:compile") as recorder:
    exec({!r}, {{}})
print(sum(event.is_start for _, event in recorder.buffer))
"""


def run_python(code, folder=None):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, cwd=folder).split()


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A module with a tiny kernel, whose cache lies beside it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "tiny_kernels.py").write_text(TINY)
    return tmp_path / "tiny_kernels.py"


def load(source):
    """Return the kernel as a new process gets it, with nothing compiled."""
    return runpy.run_path(source, run_name=__name__)["double"]


def compiles(double, value=21):
    """Check the kernel's result, and count how often it had to be compiled."""
    with install_recorder("numba:compile") as recorder:
        result = double(value)
    assert (result, type(result)) == (2 * value, type(value))
    return sum(event.is_start for _, event in recorder.buffer)


def cached(source, suffix="nb[ci]"):
    return sorted(source.parent.rglob(f"*.{suffix}"))


DAMAGES = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(0).bytes(len(content)),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"], ids=["index", "code"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_is_replaced(source, damage, suffix):
    assert compiles(load(source)) == 1
    [path] = cached(source, suffix)
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert compiles(load(source)) == 1
    assert compiles(load(source)) == 0


def test_a_cache_may_be_damaged_between_two_types_of_argument(source):
    double = load(source)
    assert compiles(double, 21) == 1
    cached(source, "nbi")[0].write_bytes(b"")
    assert compiles(double, 0.25) == 1


def test_a_damaged_cache_that_cannot_be_deleted_is_left_aside(source):
    assert compiles(load(source)) == 1
    [index] = cached(source, "nbi")
    index.unlink()
    index.mkdir()
    double = load(source)
    assert [compiles(double), compiles(double)] == [1, 0]


@pytest.mark.skipif(sys.platform == "win32", reason="Needs a limit on files' size")
@pytest.mark.parametrize("n_bytes", [0, 4000], ids=["index", "code"])
def test_a_full_quota_costs_one_compilation(source, n_bytes):
    code = f"""
import resource, runpy
double = runpy.run_path({str(source)!r}, run_name="__main__")["double"]
resource.setrlimit(resource.RLIMIT_FSIZE, ({n_bytes}, {n_bytes}))
print(double(21), double(21))
"""
    assert run_python(COUNTED.format(code)) == ["42", "42", "1"]
    assert not cached(source)


def test_a_cache_folder_may_become_unusable_while_running(source):
    double, folder = load(source), source.parent / "__pycache__"
    shutil.rmtree(folder)
    folder.touch()
    assert compiles(double) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="Knows the user's cache on Linux")
def test_kernels_compile_where_no_cache_can_be_written(source, monkeypatch):
    (source.parent / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(source))  # A file, not a folder
    assert [compiles(load(source)), compiles(load(source))] == [1, 1]


def test_a_kernels_own_error_is_raised_and_the_collector_runs_again(source):
    with pytest.raises(TypingError):
        load(source)(None)
    assert gc.isenabled()


def test_threads_fill_one_cache_at_once(source):
    values, barrier = [21, 0.25, 21, 0.25], threading.Barrier(4, timeout=30)
    double = load(source)

    def call(value):
        barrier.wait()
        return double(value)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(call, values)) == [42, 0.5, 42, 0.5]
    assert not any(compiles(load(source), value) for value in values)
    assert gc.isenabled()


def test_a_kernel_follows_a_change_in_one_that_it_calls(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    copy = tmp_path / "mne_tde"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "__init__.py").write_text("")  # The kernels need none of its imports.
    code = """
import numpy as np
from mne_tde._inference.lobe_kernels import is_clear
curves = np.ones((1, 2), np.float32)
print(is_clear(curves, curves[:0], 0, 0.5, 4.0))
"""
    assert run_python(code, tmp_path) == ["True"]
    assert run_python(COUNTED.format(code), tmp_path) == ["True", "0"]
    [callee] = copy.rglob("curve_kernels.py")
    with callee.open("a") as file:
        file.write("@kernel\ndef curve_at(even, odd, step, column): return 0.0\n")
    assert run_python(code, tmp_path) == ["False"]


def test_the_package_works_from_a_zip_file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    archive = shutil.make_archive(tmp_path / "zipped", "zip", PACKAGE.parent, "mne_tde")
    code = f"""
import sys, numpy as np
sys.path.insert(0, {archive!r})
from mne_tde._inference import lobe_kernels
curves = np.ones((1, 2), np.float32)
print(".zip" in lobe_kernels.__file__)
print(lobe_kernels.is_clear(curves, curves[:0], 0, 0.5, 4.0))
"""
    assert run_python(code) == ["True", "True"]


def test_kernels_depend_only_on_files_that_renew_the_cache():
    paths = sorted(PACKAGE.rglob("*.py"))
    imported = {
        path: {
            node.module.rpartition(".")[2]
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.level and node.module
        }
        for path in paths
    }
    compiled = [path for path in paths if "compiling" in imported[path]]
    assert compiled == [path for path in paths if path.stem.endswith("kernels")]
    for path in compiled:
        assert imported[path] <= {"compiling", *(other.stem for other in compiled)}


def test_a_second_process_does_not_compile():
    estimate = """
import numpy as np, mne_tde
data = np.random.default_rng(0).normal(size=(30, 2, 20))
data[:, 1] += 3 * np.roll(data[:, 0], 4, axis=1)
methods = ["adaptive", "asb", "phase_periodicity"]
mne_tde.estimate_delays(data, sfreq=100, method=methods, rng=0, verbose="error")
"""
    exec(estimate, {})
    assert run_python(COUNTED.format(estimate)) == ["0"]


def test_the_default_taper_is_that_of_scipy():
    for n_times in range(1, 300):
        expected = get_window(("tukey", 0.25), n_times)
        assert_array_equal(make_taper(("tukey", 0.25), n_times), expected)
