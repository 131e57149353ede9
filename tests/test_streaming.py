"""Reading in batches and keeping few bins saves memory, and changes no result."""

import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recordings import estimate, lagged, raw_of

from mne_tde._input import segments as load
from mne_tde._methods.table import OF_SPECTRA


@pytest.mark.parametrize("fmax", [20, 49, 70])
@pytest.mark.parametrize("method", OF_SPECTRA)
def test_the_bins_left_out_do_not_matter(method, fmax, monkeypatch):
    hum = np.sin(np.arange(8000) * np.pi / 2 + np.array([[0], [1]]))
    raw = raw_of(lagged(8000, 12) + hum)
    options = {"method": method, "duration": 1, "fmax": fmax, "verbose": "error"}
    found = estimate(raw, **options)
    monkeypatch.setattr(type(OF_SPECTRA[method]), "bins_needed", lambda *_: 201)
    of_all = estimate(raw, **options)
    # Hum far beyond the band is then removed too, with the trace that it leaks.
    assert_allclose(found.curves, of_all.curves, atol=1e-3 * np.abs(found.curves).max())
    assert_array_equal(found.bootstrap, of_all.bootstrap)


@pytest.mark.parametrize("kind", ["raw", "events", "epochs", "array"])
def test_the_size_of_a_batch_does_not_matter(kind, monkeypatch):
    # The scale grows, so that no batch knows that of the whole.
    raw = raw_of(lagged(8000, 4) * np.linspace(1, 5, 8000))
    events = np.random.default_rng(0).permutation(mne.make_fixed_length_events(raw))
    data, options = {
        "raw": (raw, {"duration": 1}),
        "events": (raw, {"events": events, "tmin": 0, "tmax": 0.9}),
        "epochs": (mne.make_fixed_length_epochs(raw, 2), {"duration": 1}),
        "array": (raw.get_data(), {"duration": 1, "sfreq": 200}),
    }[kind]
    whole = estimate(data, **options)
    monkeypatch.setattr(load, "_VALUES_PER_LOAD", 1300)
    in_batches = estimate(data, **options)
    assert_allclose(in_batches.curves, whole.curves, atol=1e-6)
    assert_array_equal(in_batches.ci, whole.ci)


def test_a_file_is_never_held_whole(tmp_path, monkeypatch):
    values = np.vstack([lagged(200_000, 40, rng) for rng in range(4)])
    raw_of(values, 1000).save(tmp_path / "x_raw.fif")
    raw, pairs = (
        mne.io.read_raw(tmp_path / "x_raw.fif"),
        (range(0, 8, 2), range(1, 8, 2)),
    )
    options = {"duration": 0.5, "fmax": 45, "n_bootstrap": 0}
    monkeypatch.setattr(load, "_VALUES_PER_LOAD", 2**15)
    estimate(raw, pairs, tmax=20, **options)  # Imports and compiles
    tracemalloc.start()
    try:
        result = estimate(raw, pairs, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(result.delay, 0.04, atol=0.002)
    assert peak < values.nbytes / 2
