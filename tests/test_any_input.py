"""Whatever comes in, a valid result or one of the package's own errors comes out."""

import traceback
import warnings
from pathlib import Path

import mne
import numpy as np
from hypothesis import event, given, settings
from hypothesis import strategies as st

import mne_tde
from mne_tde._methods.table import OF_SPECTRA

PACKAGE = Path(mne_tde.__file__).parent
ODD = [-1, 0, 1e-9, 1e9, 1e300, np.nan, np.inf, "1", [], [1, 2], True]


def mostly(usual, odd=ODD):
    return st.integers(0, 24).flatmap(
        lambda draw: st.sampled_from(odd) if draw == 7 else usual
    )


@st.composite
def recordings(draw):
    shape = [
        draw(mostly(st.integers(low, high), [0, 1, 2, 3]))
        for low, high in ((2, 30), (2, 4), (4, 70))
    ]
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    data = 20 * rng.exponential(size=shape)
    if draw(st.booleans()):
        data[:, 1:] += np.roll(data[:, :1], 2, axis=-1)
    dtype = draw(mostly(st.sampled_from("dfehBq?"), "DOU"))
    data = data.astype(dtype)
    if dtype == "d" and data.size:
        data *= draw(st.sampled_from([1, 1e-300, 1e-13, 1e300]))
        spoiled = draw(st.sampled_from([np.s_[:, 0], np.s_[1:, 0], np.s_[0, 0, 0]]))
        data[spoiled] *= draw(st.sampled_from([1, 1, 1, 0, 1e-12, np.nan]))
    sfreq = draw(st.sampled_from([0.5, 100, 600.614990234375, 1e5]) | st.floats(1, 5e3))
    kind = draw(st.sampled_from(["array", "list", "continuous", "epochs", "raw"]))
    options, span = {}, max(shape[2], 1) / sfreq
    if kind in ("continuous", "raw") and data.size:
        data, options["duration"] = np.hstack(data), draw(mostly(st.just(span)))
    if kind in ("epochs", "raw") and dtype == "d" and data.size:
        info = mne.create_info(shape[1], sfreq, "eeg")
        if kind == "epochs":
            return mne.EpochsArray(data, info, verbose="error"), options, sfreq, span
        if draw(st.booleans()):
            samples = draw(st.lists(st.integers(0, data.shape[1] + 50), max_size=30))
            options = {"events": [[at, 0, 1] for at in samples], "tmax": span}
        return mne.io.RawArray(data, info, 9, verbose="error"), options, sfreq, span
    options["sfreq"] = draw(mostly(st.just(sfreq)))
    return list(data) if kind == "list" else data, options, sfreq, span


@st.composite
def calls(draw):
    data, options, sfreq, span = draw(recordings())
    methods = draw(st.lists(st.sampled_from(list(OF_SPECTRA)), min_size=1, max_size=3))
    small = [-1, 0, 1, 2.5, "1", None]
    optional = {
        "indices": st.sampled_from([(0, 1), ([1, 0], [0, 1]), ("1", ["0"])]),
        "fmin": st.floats(0, 0.2 * sfreq),
        "fmax": st.floats(0.25 * sfreq, 0.5 * sfreq),
        "tmin": st.floats(0, 0.2 * span),
        "max_delay": st.floats(0.05 * span, span),
        "window": st.sampled_from(["boxcar", "hann", "flattop", ("kaiser", 9)]),
        "confidence_level": st.floats(0.01, 0.999),
    }
    optional = {name: mostly(values) for name, values in optional.items()}
    optional["oversample"] = mostly(st.integers(1, 5), small)
    if any(OF_SPECTRA[method].has_variants for method in methods):
        optional["variant"] = mostly(st.integers(1, 4), small)
    if any(OF_SPECTRA[method].robust for method in methods):
        optional["n_permutations"] = mostly(st.integers(2, 20), small)
    required = {"n_bootstrap": mostly(st.integers(0, 25), small)}
    options |= draw(st.fixed_dictionaries(required, optional=optional))
    return data, {"method": methods, "rng": 0, **options}


def assert_valid(result):
    damaged = np.array(
        [
            bool({"flat", "non_finite", "bridged"} & set(flags.split(", ")))
            for flags in result.flags
        ]
    )
    assert np.array_equal(np.isnan(result.delay), damaged)
    assert not result.confident[damaged].any()
    assert np.isin(result.delay[~damaged], result.lags).all()
    assert np.isin(result.bootstrap[~damaged], result.lags).all()
    assert np.isfinite(result.curves[~damaged]).all()
    if result.method != "directed":  # Which searches one side of zero
        assert np.array_equal(result.confident, np.prod(np.sign(result.ci), axis=1) > 0)
    tested = ~np.isnan(result.pvalue)
    assert (result.pvalue[tested] > 0).all()
    assert (result.pvalue[tested] <= result.pvalue_corrected[tested]).all()
    assert (result.pvalue_corrected[tested] <= 1).all()
    assert len(result.to_data_frame()) == len(result)
    assert result.verdict[0] in repr(result)
    assert not (result.reliable & ~result.confident).any()


def is_ours(error):
    """Tell an error that the package raises on purpose from one that it runs into."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return Path(last.filename).is_relative_to(PACKAGE) and last.line.startswith("raise")


@settings(max_examples=500, derandomize=True, database=None, deadline=None)
@given(calls())
def test_valid_result_or_explained_error(call):
    data, options = call
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some (results could|channels are)")
        warnings.filterwarnings("ignore", ".* events lie outside the data")
        try:
            results = mne_tde.estimate_delays(data, **options, verbose="warning")
        except (ValueError, TypeError) as error:
            if not is_ours(error) or not str(error).isprintable():
                raise
            event("refused")
            return
    for result in results:
        assert_valid(result)


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(
    shape=st.tuples(st.integers(2, 30), st.integers(2, 4), st.integers(16, 70)),
    sfreq=st.floats(1, 5e3),
    method=st.sampled_from(list(OF_SPECTRA)),
    low=st.floats(0, 0.2),
    high=st.floats(0.3, 0.5),
    reach=st.floats(0.1, 1),
    oversample=st.integers(1, 5),
    n_bootstrap=st.integers(0, 25),
)
def test_valid_input_is_never_refused(shape, sfreq, low, high, reach, **options):
    data = np.random.default_rng(shape).exponential(size=shape)
    options |= {"fmin": low * sfreq, "fmax": high * sfreq, "rng": 0, "verbose": "error"}
    result = mne_tde.estimate_delays(
        data, sfreq=sfreq, max_delay=reach * shape[2] / sfreq, **options
    )
    assert np.isfinite(result.delay).all()
    assert_valid(result)
