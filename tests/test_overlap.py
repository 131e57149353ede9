"""Overlap is found from the events, whatever was done to the values since."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest
from recordings import estimate, lagged, raw_of
from scipy.stats import zscore


def epochs_of(overlap, **options):
    raw = raw_of(lagged(8000, 8), first_samp=1234)
    raw.set_meas_date(1.6e9)
    return mne.make_fixed_length_epochs(
        raw, 1, overlap=overlap, preload=True, **options
    )


def saved(epochs):
    epochs.resample(100).save("x-epo.fif")
    return mne.read_epochs("x-epo.fif", preload=False)


def rebuilt(epochs):
    return mne.EpochsArray(epochs.get_data(), epochs.info, epochs.events)


CHANGES = {
    "filter": lambda epochs: epochs.filter(2, 40, method="iir"),
    "scale": lambda epochs: epochs.apply_function(zscore),
    "reorder": lambda epochs: epochs[np.argsort(np.arange(len(epochs)) % 7)],
    "join": lambda epochs: mne.concatenate_epochs([epochs, epochs.copy()]),
    "rebuild": rebuilt,
    "save": saved,
}


@pytest.mark.filterwarnings("ignore:Concatenation of Annotations")
@pytest.mark.filterwarnings("ignore:The events passed to the Epochs .* chronolog")
@pytest.mark.parametrize("change", CHANGES)
def test_overlap_survives_a_change_that_makes_none(change, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert estimate(CHANGES[change](epochs_of(0))).flags == ""
    (tmp_path / "x-epo.fif").unlink(missing_ok=True)
    changed = CHANGES[change](epochs_of(0.8))
    with pytest.warns(RuntimeWarning, match="overlap"):
        assert estimate(changed).flags == "overlap"


def test_only_the_analysed_window_counts():
    assert estimate(epochs_of(0.5), tmax=0.495).flags == ""


def test_epochs_without_times_are_said_to_be_unchecked(caplog, tmp_path):
    epochs = epochs_of(0)
    epochs.export(tmp_path / "x.set")
    numbered = mne.EpochsArray(epochs.get_data(), epochs.info)
    for each in (numbered, numbered[::3], mne.read_epochs_eeglab(tmp_path / "x.set")):
        caplog.clear()
        assert "overlap" not in estimate(each, n_bootstrap=0, verbose="info").flags[0]
        assert "overlap cannot be checked" in caplog.text


@pytest.mark.parametrize("preload", [True, False])
def test_threads_can_share_epochs_which_stay_as_they_are(preload, tmp_path):
    epochs_of(0).save(tmp_path / "x-epo.fif")
    epochs = mne.read_epochs(tmp_path / "x-epo.fif", preload=preload)
    notes, expected = epochs.annotations, estimate(epochs, n_bootstrap=0).curves
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            results = list(
                pool.map(lambda _: estimate(epochs, n_bootstrap=0), range(40))
            )
    finally:
        sys.setswitchinterval(interval)
    assert all(np.array_equal(result.curves, expected) for result in results)
    assert epochs.annotations is notes
    assert (len(epochs), epochs.preload) == (40, preload)


def test_a_file_without_the_rate_of_its_events_is_said_to_be_unsure(tmp_path, caplog):
    """MNE saves that rate from version 1.0 on."""
    path, fiff = tmp_path / "x-epo.fif", mne.io.constants.FIFF
    epochs_of(0).save(path)
    rate, nothing = (
        np.array([tag, fiff.FIFFT_FLOAT], ">i4").tobytes()
        for tag in (fiff.FIFF_MNE_EPOCHS_RAW_SFREQ, fiff.FIFF_NOP)
    )
    path.write_bytes(path.read_bytes().replace(rate, nothing))
    assert estimate(mne.read_epochs(path), verbose="info").flags == ""
    assert "overlap can be missed" in caplog.text
