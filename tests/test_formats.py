"""The command opens what is unambiguous, and names the flag or package for the rest."""

import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from recordings import estimate, lagged, raw_of, write_edf, write_fieldtrip

pytestmark = pytest.mark.usefixtures("command")

VALUES = lagged(8000, 4)
DELAY = pytest.approx(0.02)


@pytest.fixture
def refusal(run):
    def refusal(flags):
        status, out, err = run(f"estimate {flags} --duration 1")
        assert (status, out, len(err)) == (1, "", 1)
        return err[0]

    return refusal


def test_notes_in_a_code_page(command):
    notes = [(second, 0, "Öffnen".encode("latin-1")) for second in range(39)]
    write_edf("x.edf", dict(zip("AB", VALUES, strict=True)), 40, notes=notes)
    result, err = command("x.edf --events Öffnen --tmin 0")
    assert result.delay[0] == DELAY
    assert "read as Latin-1" in err
    result, err = command(
        "x.edf --read-option encoding=cp1251 --events Цffnen --tmin 0"
    )
    assert (result.n_epochs_used, err) == (39, "")


def test_a_fieldtrip_variable_of_any_name(command, refusal):
    trials = np.split(VALUES, 40, axis=1)
    write_fieldtrip("x.mat", 200, cleaned=trials)
    result, _ = command("x.mat --picks misc")
    assert (result.delay[0], result.n_epochs_used) == (DELAY, 40)
    write_fieldtrip("x.mat", 200, left=trials, right=[VALUES[::-1]])
    assert "--read-option data_name=left" in refusal("x.mat")
    result, _ = command("x.mat --read-option data_name=right --picks misc --duration 1")
    assert -result.delay[0] == DELAY


def test_active_shielding_is_opened_with_a_warning(command):
    raw_of(VALUES).save("x_raw.fif")
    content, fiff = Path("x_raw.fif").read_bytes(), mne.io.constants.FIFF
    for tag in (fiff.FIFF_BLOCK_START, fiff.FIFF_BLOCK_END):
        plain, shielded = (
            np.array([tag, fiff.FIFFT_INT, 4, 0, block], ">i4").tobytes()
            for block in (fiff.FIFFB_RAW_DATA, fiff.FIFFB_IAS_RAW_DATA)
        )
        content = content.replace(plain, shielded)
    Path("x_raw.fif").write_bytes(content)
    result, err = command("x_raw.fif --duration 1")
    assert result.delay[0] == DELAY
    assert "Internal Active Shielding" in err
    assert "allow_maxshield" not in err


def test_neuroscan_asks_for_its_sample_size(command, refusal, data_path):
    path = data_path("formats/test_CNT_events_mne_JWoess_clipped.cnt")
    assert "--read-option data_format=int16" in refusal(f"'{path}'")
    flags = "--seeds F8 --targets FCz --duration 1 --ignore-bad-spans"
    result, _ = command(f"'{path}' --read-option data_format=int16 {flags}")
    assert result.n_epochs_used == 90


@pytest.mark.parametrize(
    ("name", "flags", "n_segments"),
    [
        ("test_egi.raw", "--seeds E3 --targets E9 --duration 0.06", 5),
        ("test_eyelink_HREF.asc", "--picks eyegaze --duration 0.1", 10),
    ],
)
def test_files_of_real_devices(name, flags, n_segments, command, data_path):
    result, _ = command(f"'{data_path(f'formats/{name}')}' {flags}")
    assert result.n_epochs_used == n_segments


def test_a_real_edf_of_mixed_rates(command, data_path):
    path = data_path("formats/test_uneven_samp.edf")
    result, _ = command(f"'{path}' --duration 1.5 --tmin 0.3")
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    expected = estimate(raw, duration=1.5, tmin=0.3, verbose="error")
    assert result.fmax == 6.4
    assert np.array_equal(result.curves, expected.curves)


@pytest.mark.parametrize(
    ("reader", "files", "given", "opened"),
    [
        ("read_raw_bti", ["c,rfDC", "config"], "run", "run/c,rfDC"),
        ("read_raw_bti", ["sub-01_meg.pdf", "config"], "run", "run/sub-01_meg.pdf"),
        ("read_raw_bti", ["c,rfDC", "config"], "run/c,rfDC", "run/c,rfDC"),
        ("read_raw_nirx", ["a.hdr", "a.wl1", "a.wl2"], "run", "run"),
    ],
)
def test_folders_reach_their_reader(reader, files, given, opened, command, monkeypatch):
    Path("run").mkdir()
    for name in files:
        Path("run", name).touch()
    calls = []

    def read(path, **options):
        calls.append((path, options.get("config_fname")))
        return raw_of(VALUES)

    monkeypatch.setattr(mne.io, reader, read)
    command(f"{given} --duration 1")
    config = Path("run/config").absolute() if "config" in files else None
    assert calls == [(Path(opened), config)]


def test_a_missing_package_is_named(refusal, monkeypatch):
    write_fieldtrip("x.mat", 200, data=[VALUES])
    Path("run").mkdir()
    Path("run/a.ncs").touch()
    Path("x.cnt").write_bytes(b"RIFF")
    for name, package in [("x.mat", "pymatreader"), ("run", "neo"), ("x.cnt", "antio")]:
        monkeypatch.setitem(sys.modules, package, None)
        assert refusal(name).endswith(f"pip install {package}")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("x_raw.fif --read-option preload", "takes KEY=VALUE"),
        ("x_raw.fif --read-option prelaod=1", "Did you mean 'preload'"),
        ("x.edf --read-option colour=red", "--read-option colour does not apply"),
        (".", "is a folder"),
    ],
)
def test_mistakes_in_opening(flags, message, refusal):
    raw_of(VALUES).save("x_raw.fif")
    write_edf("x.edf", {"A": VALUES[0]}, 40)
    assert message in refusal(flags)


def test_a_readers_advice_is_spelled_as_a_flag(refusal, monkeypatch):
    def read(path, exclude_fname_patterns=None):
        raise ValueError("Exclude some with the `exclude_fname_patterns` argument.")

    Path("run").mkdir()
    Path("run/a.ncs").touch()
    monkeypatch.setattr(mne.io, "read_raw_neuralynx", read)
    assert "with the --read-option exclude_fname_patterns=" in refusal("run")


@pytest.mark.parametrize("flags", ["--picks emg", "--picks B"])
def test_a_seed_with_a_single_partner(flags, command):
    raw_of(VALUES, types=["eeg", "emg"]).save("x_raw.fif")
    result, _ = command(f"x_raw.fif --seeds A {flags} --duration 1")
    assert list(result.delay) == [DELAY]


@pytest.mark.parametrize(
    ("picks", "expected"),
    [
        ("planar1", [0, 2]),
        ("planar2", [1, 3]),
        (None, [0, 1, 2, 3, 4]),
        ("meg", [0, 1, 2, 3, 4]),
        ("ref_meg", [5, 6]),
    ],
)
def test_meg_picks(picks, expected):
    names = ["MEG 0112", "MEG 0113", "MEG 0122", "MEG 0123", "MEG 0111", "R1", "R2"]
    values = np.random.default_rng(0).normal(size=(7, 8000))
    raw = raw_of(values, types=["grad"] * 4 + ["mag"] + ["ref_meg"] * 2, names=names)
    result = estimate(raw, picks=picks, duration=1, n_bootstrap=0, verbose="error")
    assert np.unique(result.indices).tolist() == expected


def test_two_by_two_indices_get_both_readings():
    raw = raw_of([*VALUES, *VALUES])
    with pytest.raises(ValueError, match="only a tuple") as caught:
        estimate(raw, [["A", "B"], ["C", "D"]], duration=1)
    assert "indices=(['A', 'C'], ['B', 'D'])" in str(caught.value)
    assert "indices=(['A', 'B'], ['C', 'D'])" in str(caught.value)
