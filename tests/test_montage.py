"""The command's --montage, by name and by file."""

from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tde._cli import main
from mne_tde._cli.montage import read_montage, with_montage

SPELLINGS = {
    "Fc5.": "FC5",
    "Cz..": "Cz",
    "EEG Fp1": "Fp1",
    "EEG FP2-REF": "Fp2",
    "C3-A2": "C3",
    "eeg_o1": "O1",
    "T3": "T7",
}
COMMAND = "estimate rec.fif --method imcoh --duration 0.5 --n-bootstrap 40 --rng 0"


def positions(info):
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def placed(names, montage):
    return with_montage(mne.create_info(names, 100, "eeg"), read_montage(montage))


@pytest.fixture(autouse=True)
def _recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    source = rng.normal(size=3000)
    data = [np.roll(source, shift) + rng.normal(size=3000) for shift in (0, 5)]
    info = mne.create_info(["EEG Fp1", "Fc5."], 100, "eeg")
    mne.io.RawArray(data, info, verbose="error").save("rec.fif", verbose="error")
    Path("cap.csv").write_text("name,x,y,z\nFp1,-30,90,0\nFC5,-80,30,40\n")
    Path("junk.locs").write_text("no positions")


@pytest.mark.parametrize("name", ["biosemi64", "BioSemi64"])
def test_spellings_get_the_position_and_keep_their_name(name):
    info = placed(list(SPELLINGS), name)
    plain = mne.create_info(list(SPELLINGS.values()), 100, "eeg")
    assert info.ch_names == list(SPELLINGS)
    assert_allclose(positions(info), positions(plain.set_montage("biosemi64")))


def test_a_bipolar_channel_is_not_guessed():
    with pytest.warns(RuntimeWarning, match="no position for 'Fp1-F7'"):
        info = placed(["Cz", "Fp1-F7"], "standard_1020")
    assert np.isnan(positions(info)).any(axis=1).tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:Fiducial point nasion not found")
def test_a_file_in_millimetres_fits_the_head():
    radii = np.linalg.norm(positions(placed(["Fp1", "FC5"], "cap.csv")), axis=1)
    assert_allclose(radii, 0.095, atol=0.002)


@pytest.mark.parametrize("flags", ["", "--montage standard_1020", "--montage cap.csv"])
def test_the_report_has_head_plots_or_says_why_not(flags):
    assert main(f"{COMMAND} --report out.html {flags}".split()) == 0
    html = Path("out.html").read_text("utf-8")
    assert ('alt="Sensors"' in html) == bool(flags)
    assert ("There are no head plots" in html) != bool(flags)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--montage standard1020 --report a.html", "Did you mean 'standard_1020'"),
        ("--montage junk.locs --report a.html", "cannot read junk.locs"),
        ("--montage biosemi128 --report a.html", "Choose the montage of this cap"),
        ("--montage biosemi64", "Add --report"),
        ("--montage cap.csv --report a.html --csv cap.csv --overwrite", "cap.csv"),
    ],
)
def test_mistakes_are_refused_before_the_estimate(flags, message, capsys):
    assert main(f"{COMMAND} {flags}".split()) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
