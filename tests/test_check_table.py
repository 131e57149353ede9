"""Every analysis makes every check that applies to it, and names the failed one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from erps import P3, erp, noisy, timed
from recordings import paths

import mne_tde
from mne_tde._analyses import shared_lobe
from mne_tde._checks.check import Answer
from mne_tde._checks.judge import Judgement, checks_for, gravest, judge
from mne_tde._checks.table import CHECKS
from mne_tde._checks.verdicts import VERDICTS

pytestmark = pytest.mark.filterwarnings("ignore:.*(could mislead|no delays)")
FIXTURES = Path(__file__).parent / "fixtures"
OPTIONS = {"sfreq": 100, "method": "adaptive", "oversample": 1, "rng": 0}
OPTIONS |= {"verbose": "error"}


def trials(seed, delay=0.1, noise=0.3):
    return paths(seed, (delay, 1), n_trials=24, n_times=50, noise=noise)


def wave(noise=1):
    rng = np.random.default_rng(0)
    source = rng.normal(size=1200)
    x = [np.roll(source, 2 * k) for k in range(4)] + noise * rng.normal(size=(4, 1200))
    options = {"sfreq": 100, "duration": 0.5, "n_permutations": 0, "verbose": "error"}
    return mne_tde.estimate_velocity(x, positions=0.01 * np.arange(4), rng=0, **options)


def estimate(seed=0, **simulation):
    return mne_tde.estimate_delays(trials(seed, **simulation), **OPTIONS)


def compare(**simulation):
    return mne_tde.compare_delays(trials(0), trials(1, **simulation), **OPTIONS)


def track(**simulation):
    x = np.hstack([*trials(0), *trials(1, **simulation)])
    return mne_tde.track_delays(x, duration=0.5, width=12, step=12, **OPTIONS)


def single_trials(**simulation):
    return mne_tde.trial_delays(trials(0, **simulation), **OPTIONS)


def group(**simulation):
    return mne_tde.combine_delays([estimate(k, **simulation) for k in range(3)])


def latency(function=mne_tde.estimate_delays, n_conditions=1):
    data = tuple(noisy(erp(), 20, 0.2, seed) for seed in range(n_conditions))
    return timed(data, function, **P3)


def failing(check):
    """Make a check that runs its own tests, and then fails whatever they found."""

    def always(test):
        return lambda facts: np.ones_like(test(facts), dtype=bool)

    return replace(check, tests={k: always(test) for k, test in check.tests.items()})


def flags_of(result):
    data = result.xarray
    texts = [data[name].to_numpy().flat for name in data if name.endswith("flags")]
    return {flag for each in texts for text in each for flag in text.split(", ")}


# For each answer: a call that gives a reliable one, and where its failed check shows
ANALYSES = {
    Answer.ESTIMATE: (estimate, lambda result: result.failed_check),
    Answer.CONDITION: (compare, lambda result: result.delays[1].failed_check),
    Answer.SHIFT: (compare, lambda result: result.failed_check),
    Answer.WINDOW: (track, lambda result: result.failed_check),
    Answer.TRIALS: (single_trials, lambda result: result.failed_check),
    Answer.SUBJECT: (group, lambda result: result.xarray["subject_failed_check"]),
    Answer.GROUP: (group, lambda result: result.failed_check),
    Answer.LATENCY: (latency, lambda result: result.failed_check),
    Answer.LATENCY_SHIFT: (
        lambda: latency(mne_tde.compare_delays, 2),
        lambda result: result.failed_check,
    ),
    Answer.LATENCY_TRIALS: (
        lambda: latency(mne_tde.trial_delays),
        lambda result: result.failed_check,
    ),
    Answer.WAVE: (wave, lambda result: result.failed_check),
}


@pytest.fixture
def fail(monkeypatch):
    """Give a function that makes one check fail from then on, and no other."""

    def fail(name):
        monkeypatch.undo()
        monkeypatch.setitem(CHECKS, name, failing(CHECKS[name]))
        shared_lobe.judged.cache_clear()

    yield fail
    shared_lobe.judged.cache_clear()


@pytest.mark.parametrize("answer", ANALYSES, ids=lambda answer: answer.name)
def test_an_analysis_heeds_each_check_that_applies_to_it(answer, fail):
    analyse, failed_check = ANALYSES[answer]
    assert set(np.ravel(failed_check(analyse()))) == {""}
    for check in checks_for(answer):
        fail(check.name)
        result = analyse()
        expected = check.name if check.verdict else ""
        assert set(np.ravel(failed_check(result))) == {expected}, check.name
        if check.is_flag:
            assert check.name in flags_of(result)
        if check.verdict:
            assert f"{check.name}:" in repr(result) or answer is Answer.WAVE


def test_a_conditions_delay_heeds_the_checks_of_its_shift_and_of_its_lobe(fail):
    for name in ("unmatched", "pooled_rival_lobe", "edge"):
        assert Answer.COMMON_DELAY in CHECKS[name].applies_to
        fail(name)
        row = compare().to_data_frame().iloc[0]
        assert row.verdict_a == row.verdict_b == CHECKS[name].verdict
        assert np.isnan([row.delay_a, row.delay_b]).all()


def names_for(answer):
    return {check.name for check in checks_for(answer)}


def test_studies_and_trials_have_every_check_of_a_single_estimate():
    of_estimate = names_for(Answer.ESTIMATE)
    for answer in (Answer.CONDITION, Answer.SHIFT, Answer.COMMON_DELAY):
        assert of_estimate < names_for(answer)
    assert of_estimate - names_for(Answer.WINDOW) == {"tapered"}  # It has "cut".
    assert of_estimate - names_for(Answer.TRIALS) == {"drift"}
    assert of_estimate & names_for(Answer.WAVE) == {
        *("no_bootstrap", "few_segments", "few_resamples", "overlap"),
        *("outliers", "stopband", "mains"),
    }


def test_an_analysis_cannot_skip_a_check():
    failures = {name: np.array([False]) for name in names_for(Answer.ESTIMATE)}
    assert judge(failures, Answer.ESTIMATE).verdict.tolist() == ["reliable"]
    del failures["overlap"]
    with pytest.raises(KeyError, match="overlap"):
        judge(failures, Answer.ESTIMATE)


def test_a_comparison_names_the_same_check_in_either_order():
    a = Judgement(np.array(["few_segments", "", "periodic", ""], dtype=object))
    b = Judgement(np.array(["bad_channel", "edge", "no_lag", ""], dtype=object))
    for both in ([a, b], [b, a]):
        assert list(gravest(both).failed_check) == ["bad_channel", "edge", "no_lag", ""]


def test_an_unknown_word_never_becomes_reliable():
    with pytest.raises(KeyError):
        Judgement(np.array(["novel"], dtype=object)).verdict  # noqa: B018
    with pytest.raises(ValueError, match="not in list"):
        gravest([Judgement(np.array([name], dtype=object)) for name in ("", "cut")])


def test_every_verdict_is_explained_and_has_a_check():
    given = {check.verdict for check in CHECKS.values()} - {None}
    assert given == VERDICTS.keys() - {"reliable"}


@pytest.mark.parametrize("analyse", [estimate, compare, track, single_trials, group])
def test_each_declined_answer_names_the_check_of_its_verdict(analyse, tmp_path):
    seen = set()
    for simulation in [{}, {"noise": 30}, {"delay": 0.01}, {"delay": 0.25}]:
        result = analyse(**simulation)
        table = result.to_data_frame()
        assert table.columns[-1] == "failed_check"
        for verdict, name in zip(table.verdict, table.failed_check, strict=True):
            assert verdict == (CHECKS[name].verdict if name else "reliable")
        seen |= set(table.failed_check)
    assert len(seen) > 1
    result.save(tmp_path / "result.nc")
    assert repr(mne_tde.read_delays(tmp_path / "result.nc")) == repr(result)


def test_a_declined_velocity_names_its_check():
    assert wave(noise=100).failed_check == "no_wave"
    assert wave().to_data_frame().columns[-1] == "failed_check"


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*.nc")), ids=lambda f: f.stem)
def test_older_files_have_unrecorded_checks_where_they_are_not_reliable(file):
    result = mne_tde.read_delays(file)
    names, reliable = np.array(result.failed_check), np.array(result.reliable)
    assert ((names == "") == reliable).all()
    expected = set(CHECKS) if file.stem.startswith("format_4") else {"unrecorded"}
    assert set(names[~reliable]) <= expected
    assert all(
        f"{word}: " in repr(result) for word in np.array(result.verdict)[~reliable]
    )
    assert "mne-tde" in result.describe()
