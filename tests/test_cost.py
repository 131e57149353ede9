"""Large requests are refused or announced before any work is done."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from signals import delayed, estimate, grid

import mne_tde
from mne_tde import estimate_delays
from mne_tde._analyses import cost as _cost
from mne_tde._analyses import prepare as _prepare
from mne_tde._estimators import lags, wave_search
from mne_tde._estimators.triads import count_triads, split_plane, triads_of
from mne_tde._inference import data as inference_data
from mne_tde._inference import parallel
from mne_tde._input.grid import Grid
from mne_tde._utils import memory


class Started(Exception):
    pass


@pytest.fixture
def start(monkeypatch):
    """Give a function that makes a request, and stops it before it reads the data."""

    def stop(*_):
        raise Started

    def call(shape, **options):
        estimate_delays(np.broadcast_to(0.0, shape), sfreq=1000, **options)

    monkeypatch.setattr(_prepare, "_transform", stop)
    return call


@pytest.mark.parametrize(
    "option", [{"oversample": 1000}, {"n_bootstrap": 10**7}, {"n_permutations": 10**7}]
)
def test_a_result_that_cannot_fit_names_the_option(start, monkeypatch, option):
    monkeypatch.setattr(_cost, "memory_limit", lambda: 8 * 10**9)
    with pytest.raises(ValueError, match=rf"8\.0 GB\. Lower {next(iter(option))}"):
        start((50, 64, 1000), method="imcoh", **option)


@pytest.mark.skipif(sys.platform != "linux", reason="Needs the caps of Linux")
def test_the_limit_follows_a_cap_on_the_process():
    code = """
import resource
from mne_tde._utils.memory import memory_limit
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
print(memory_limit())
"""
    assert int(subprocess.check_output([sys.executable, "-c", code])) == 10**9


JOB_1 = "slurm/uid_1000/job_7"
JOB_2 = "system.slice/slurmstepd.scope/job_7"
UNLIMITED_1 = 9223372036854771712


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        pytest.param(
            f"5:cpu,cpuacct:/\n4:memory:/{JOB_1}/step_batch/task_0\n0::/\n",
            {
                "memory/memory.limit_in_bytes": UNLIMITED_1,
                f"memory/{JOB_1}/memory.limit_in_bytes": 10**8,
                f"memory/{JOB_1}/step_batch/task_0/memory.limit_in_bytes": UNLIMITED_1,
                "memory/slurm/uid_1000/job_8/memory.limit_in_bytes": 10**6,
            },
            id="SLURM, version 1",
        ),
        pytest.param(
            f"0::/{JOB_2}/step_0/user/task_0\n",
            {
                f"{JOB_2}/memory.max": 2 * 10**8,
                f"{JOB_2}/step_0/user/memory.max": 10**8,
                f"{JOB_2}/step_0/user/task_0/memory.max": "max",
            },
            id="SLURM, version 2",
        ),
        pytest.param(
            "4:memory:/docker/0a1b\n",
            {"memory/memory.limit_in_bytes": 10**8},
            id="container, version 1",
        ),
        pytest.param("0::/\n", {"memory.max": 10**8}, id="container, version 2"),
        pytest.param("unreadable", {"memory.max": 10**8}, id="no list of groups"),
    ],
)
def test_the_limit_is_the_lowest_of_the_enclosing_groups(
    memberships, files, tmp_path, monkeypatch
):
    for name, text in (files | {"cgroup": memberships.strip()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.memory_limit() == 10**8


def test_long_work_is_announced_with_the_cheaper_choice(start):
    with (
        pytest.warns(RuntimeWarning, match="roughly .* hours.*method='adaptive'"),
        pytest.raises(Started),
    ):
        start((180, 64, 1000))
    with pytest.raises(Started):
        start((180, 64, 1000), method="adaptive")


@pytest.mark.parametrize("band", [(1, 249), (1, 60), (30, 80), (100, 200)])
def test_the_count_of_triads_is_close(band):
    grid = Grid(500, *band, 125)
    listed = sum(
        len(group.share)
        for part in split_plane(grid, 100, 100)
        for group in triads_of(part, grid)
    )
    assert count_triads(grid) == pytest.approx(listed, rel=0.3)


def zeros(*shape):
    return np.broadcast_to(0.0, shape)


GRID = 1e-3 * np.indices((64, 64)).reshape(2, -1).T
ONE_PAIR = {"indices": (0, 1), "oversample": 1000}


@pytest.mark.parametrize(
    ("function", "data", "options", "advice"),
    [
        ("estimate_delays", [zeros(10**5, 64, 1000)], {}, "Lower fmax"),
        ("estimate_delays", [zeros(10**5, 64, 999)], {"method": "evoked"}, "trials"),
        ("compare_delays", [zeros(30, 2, 4000)] * 2, ONE_PAIR, "Lower oversample"),
        ("trial_delays", [zeros(3000, 128, 16)], {}, "fewer or shorter trials"),
        ("trial_delays", [zeros(10**5, 300, 16)], {"method": "evoked"}, "trials"),
        (
            "track_delays",
            [zeros(600, 4, 1500)],
            {"width": 0.5, "step": 0.001},
            "raise step",
        ),
        ("estimate_velocity", [zeros(900, 4096, 100)], {"positions": GRID}, "block"),
    ],
)
def test_every_analysis_is_refused_before_it_reads_the_data(
    start, monkeypatch, function, data, options, advice
):
    monkeypatch.setattr(_cost, "memory_limit", lambda: 6 * 10**9)
    with pytest.raises(ValueError, match=rf"needs [\d.,]+ GB.*6\.0 GB\..*{advice}"):
        getattr(mne_tde, function)(*data, sfreq=1000, **options)


def test_what_is_in_use_counts_against_the_limit(monkeypatch):
    results = [estimate(wave_over(2)[[0, at]], duration=0.2) for at in (2, 3)]
    monkeypatch.setattr(_cost, "memory_limit", lambda: 10**10)
    mne_tde.combine_delays(results)
    monkeypatch.setattr(_cost, "memory_in_use", lambda limit: limit - 10**6)
    with pytest.raises(ValueError, match=r"beside the 10\.0 GB in use"):
        mne_tde.combine_delays(results)


@pytest.mark.skipif(sys.platform != "linux", reason="Needs the caps of Linux")
def test_under_a_cap_of_3_gb_many_trials_and_fine_steps_are_refused():
    code = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
import numpy as np, pytest, mne_tde
noise = np.random.default_rng(0).standard_normal
with pytest.raises(ValueError, match="memory"):
    mne_tde.trial_delays(noise((1500, 128, 16)), sfreq=100)
with pytest.raises(ValueError, match="memory"):
    data = noise((300, 4, 1500))
    mne_tde.track_delays(data, (0, [1, 2, 3]), sfreq=1000, width=0.5, step=0.001)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def wave_over(side):
    rng = np.random.default_rng(0)
    x = delayed(rng.standard_normal(4000), grid(side, 0.004)[:, 0])
    return x + rng.standard_normal(x.shape)


@pytest.mark.filterwarnings("ignore:Some results could mislead")
@pytest.mark.parametrize("method", ["adaptive", "group_delay", "xcorr"])
def test_fine_lags_in_pieces_give_the_same_bits(monkeypatch, method):
    options = {"sfreq": 500, "duration": 0.6, "oversample": 4, "rng": 0}
    call = partial(estimate_delays, wave_over(2), method=method, **options)
    whole = call()
    monkeypatch.setattr(lags, "_PADDED_VALUES", 7000)
    monkeypatch.setattr(parallel, "_TASK_STEPS", 1)
    monkeypatch.setattr(inference_data, "_VALUES_AT_ONCE", 1)
    assert call().xarray.identical(whole.xarray)


def test_an_array_in_pieces_gives_the_same_wave(monkeypatch):
    options = {"positions": grid(4, 0.01), "sfreq": 500, "duration": 0.2, "rng": 0}
    whole = mne_tde.estimate_velocity(wave_over(4), **options)
    monkeypatch.setattr(wave_search, "_VALUES", 500)
    pieces = mne_tde.estimate_velocity(wave_over(4), **options)
    assert whole.speed == pytest.approx(2.5, rel=0.05)
    assert pieces.verdict == whole.verdict
    assert np.allclose(pieces.xarray["scores"], whole.xarray["scores"], rtol=1e-4)
    assert np.allclose(pieces.ci, whole.ci)
