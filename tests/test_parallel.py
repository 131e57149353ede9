"""Workers change nothing but the time, and starting up stays light."""

import subprocess
import sys
import threading

import joblib
import numpy as np
import pytest
import tqdm
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

from mne_tde import estimate_delays
from mne_tde._inference import parallel
from mne_tde._methods import base
from mne_tde._utils.workers import Workers

DATA = np.random.default_rng(0).exponential(size=(40, 16, 150))


_ALL_EIGHT = threading.Barrier(8, timeout=30)


def _meet(_):
    return _ALL_EIGHT.wait()


def estimate(**options):
    shared = {"sfreq": 100, "n_bootstrap": 60, "n_permutations": 30, "rng": 0}
    shared |= {"verbose": "error", **options}
    return [
        estimate_delays(DATA, (0, [1, 2]), **shared),
        *estimate_delays(DATA, method=["adaptive", "phase_periodicity"], **shared),
    ]


@pytest.fixture(scope="module")
def serial():
    return estimate(n_jobs=1)


def assert_identical(results, expected):
    for result, other in zip(results, expected, strict=True):
        assert result.xarray.identical(other.xarray)


@pytest.mark.parametrize("n_jobs", [2, 3, -1])
def test_threads(serial, n_jobs):
    assert_identical(estimate(n_jobs=n_jobs), serial)


@pytest.mark.parametrize(("n_jobs", "in_workers"), [(None, True), (1, False)])
def test_parallel_config_sets_the_default_n_jobs(monkeypatch, n_jobs, in_workers):
    task, threads = parallel._run, set()

    def note_thread(*args):
        threads.add(threading.current_thread())
        return task(*args)

    monkeypatch.setattr(parallel, "_run", note_thread)
    with joblib.parallel_config(n_jobs=2):
        estimate(n_jobs=n_jobs)
    assert (threading.main_thread() not in threads) == in_workers


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_processes(serial, backend):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_identical(estimate(), serial)


def test_dask_cluster(serial):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            assert_identical(estimate(), serial)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert all(count > 0 for count in done.values())


def test_tasks_wait_in_the_queue_for_workers_that_join_late():
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False}
    options["protocol"] = "tcp"
    with (
        LocalCluster(
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        results = Workers().run(map(joblib.delayed(_meet), range(8)), 8, "")
        joining = threading.Timer(1, cluster.scale, [4])
        joining.start()
        assert sorted(results) == list(range(8))
        joining.join()


def test_a_task_gets_only_its_channels_and_one_blas_thread(monkeypatch):
    task, find_maxima, seen, threads = parallel._run, base.find_maxima, [], set()

    def spy_on_task(work, matrix, *channels):
        used = {channel for pair in work.bare.pairs for channel in pair.channels}
        seen.append((used, len(channels)))
        return task(work, matrix, *channels)

    def spy_on_locate(*args):
        threads.update(blas_threads())
        return find_maxima(*args)

    def blas_threads():
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        return [pool["num_threads"] for pool in pools]

    monkeypatch.setattr(parallel, "_run", spy_on_task)
    monkeypatch.setattr(parallel, "_MAX_SIDE", 8)
    monkeypatch.setattr(base, "find_maxima", spy_on_locate)
    # Two threads whatever the environment says, or there would be nothing to limit.
    with threadpool_limits(2, user_api="blas"):
        estimate_delays(
            DATA, (0, range(1, 16)), sfreq=100, method="xcorr", n_bootstrap=0, n_jobs=2
        )
        assert set(blas_threads()) == {2}
    assert len(seen) > 1
    assert all(len(used) == given and given < 16 for used, given in seen)
    assert threads == {1}


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_cancels_the_remaining_tasks(monkeypatch, n_jobs):
    task, started = parallel._run, []

    def count(*args):
        started.append(threading.get_ident())
        if len(started) == 2:
            raise KeyboardInterrupt
        return task(*args)

    monkeypatch.setattr(parallel, "_run", count)
    with pytest.raises(KeyboardInterrupt):
        estimate_delays(DATA, sfreq=100, n_jobs=n_jobs)
    assert len(started) < 10


@pytest.mark.parametrize(("verbose", "shown"), [("info", True), ("warning", False)])
def test_progress_follows_verbose(monkeypatch, capsys, verbose, shown):
    bar = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**{**options, "delay": 0}))
    estimate_delays(DATA, (0, 1), sfreq=100, n_bootstrap=0, verbose=verbose)
    assert ("asb:" in capsys.readouterr().err) == shown


def run_python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.strip()


def test_python_exits_only_once_the_interrupted_tasks_have_ended():
    code = """
import _thread, signal, time, joblib
from mne_tde._utils.workers import Workers, single_blas_thread

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.

def task():
    with single_blas_thread:
        _thread.interrupt_main()
        time.sleep(1)
        print("ended", flush=True)

try:
    list(Workers(2).run([joblib.delayed(task)()], 1, ""))
except KeyboardInterrupt:
    print("interrupted", flush=True)
"""
    assert run_python(code).split() == ["interrupted", "ended"]


def test_import_loads_neither_numba_nor_pyplot():
    code = "import sys, mne_tde; print({'numba', 'matplotlib.pyplot'} & {*sys.modules})"
    assert run_python(code) == "set()"
