"""What the figures draw, where, and with which text."""

import inspect
import subprocess
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.text import Text
from numpy.testing import assert_allclose

from mne_tde import DelayConnectivity, _plots, estimate_delays, viz

NAMES = ["CNAP", "$a_1$ é", "<b>", "=F4", "_left arm", "Oz"]
PLACES = ["C3", "C4", "F4", "Fz", "Oz"]
PLOTS = ["delays", "curves", "matrix", "circle", "topomap", "sensors", "comparison"]
OPTIONS = {"duration": 0.4, "method": "imcoh", "n_bootstrap": 40, "rng": 0}
BLUE, RED = to_rgba("#0072B2"), to_rgba("#D55E00")


def estimate(raw, indices, **options):
    return estimate_delays(raw, indices, verbose="error", **OPTIONS | options)


@pytest.fixture(scope="module")
def raw():
    """CNAP, then channels at +20 ms, -32 ms, +40 ms but bad, noise, and flat."""
    rng = np.random.default_rng(0)
    source, data = rng.exponential(size=5000), 0.3 * rng.normal(size=(6, 5000))
    data[:4] += [np.roll(source, shift) for shift in (0, 5, -8, 10)]
    data[5] = 0
    info = mne.create_info(["CNAP", *PLACES], 250, ["bio"] + ["eeg"] * 5)
    info.set_montage("biosemi64")
    mne.rename_channels(info, dict(zip(PLACES, NAMES[1:], strict=True)))
    info["bads"] = ["=F4"]
    return mne.io.RawArray(data, info, verbose="error")


@pytest.fixture(scope="module")
def delays(raw):
    result = estimate(raw, ("CNAP", NAMES[1:]), n_permutations=100)
    assert result.confident.tolist() == [True, True, True, False, False]
    return result


@pytest.fixture(scope="module")
def cap():
    """All 2,016 pairs of a cap, of which those of the last three have a delay."""
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    rng = np.random.default_rng(0)
    data, source = rng.normal(size=(64, 2400)), rng.normal(size=2400)
    data[-3:] += [3 * np.roll(source, shift) for shift in (0, 3, 7)]
    return estimate(mne.io.RawArray(data, info, verbose="error"), None), info


def select(delays, rows):
    return DelayConnectivity(delays.xarray.isel(pair=rows))


def plot(kind, delays, info, **options):
    data = [delays, delays] if kind == "comparison" else delays
    extra = [info] if kind in ("topomap", "sensors") else []
    return getattr(viz, f"plot_{kind}")(data, *extra, **options)


def drawn(figure, gid):
    return [part for part in figure.axes[0].get_children() if part.get_gid() == gid]


def texts(figure):
    axes = figure.axes[0]
    found = [axes.title, *axes.texts]
    if axes.get_legend():
        found += axes.get_legend().get_texts()
    if axes.axison:
        found += [axes.xaxis.label, axes.yaxis.label, *axes.get_yticklabels()]
        if axes.get_xlabel() == "Target":
            found += axes.get_xticklabels()
    found += [bar.yaxis.label for bar in figure.axes[1:]]
    return [text for text in found if text.get_text()]


def words(figure):
    return " | ".join(" ".join(text.get_text().split()) for text in texts(figure))


def centres(figure, gid):
    return np.array(
        [
            path.vertices[:-1].mean(axis=0)
            for shapes in drawn(figure, gid)
            for path in shapes.get_paths()
        ]
    )


def named_at(figure):
    return {t.get_text(): np.array(t.xy) for t in figure.axes[0].texts}


def assert_legible(figure, *, apart=True):
    figure.draw_without_rendering()
    boxes = [(Text.get_window_extent(t), t) for t in texts(figure)]
    for box, text in boxes:
        assert (box.min >= 0).all(), text
        assert (box.max <= figure.bbox.max).all(), text
    # The box of a slanted text is far larger than its letters.
    square = [(box, text) for box, text in boxes if text.get_rotation() % 90 == 0]
    for (one, first), (other, second) in combinations(square * apart, 2):
        assert not one.padded(-1).overlaps(other.padded(-1)), (first, second)


@pytest.mark.parametrize("kind", PLOTS)
def test_names_stay_literal_and_legible(kind, delays, raw):
    figure = plot(kind, delays, raw.info)
    assert_legible(figure)
    for name in NAMES[:5]:
        holders = [text for text in texts(figure) if name in text.get_text()]
        assert holders, name
        assert not any(text.get_parse_math() for text in holders)
    for expected in ("(ms)", "Not confident", "bad_channel"):
        assert expected in words(figure)


@pytest.mark.parametrize("kind", PLOTS)
def test_thousands_of_pairs_keep_the_findings_and_say_what_is_shown(kind, cap):
    figure = plot(kind, *cap)
    assert_legible(figure)
    said = {"matrix": "Blank: not computed", "topomap": "Of 63 seeds"}
    assert said.get(kind, "of 2016 pairs") in words(figure)
    for name in cap[1].ch_names[-3:]:
        assert name in words(figure)


@pytest.mark.parametrize("kind", PLOTS)
@pytest.mark.parametrize("case", ["noise", "damaged", "untested"])
def test_nothing_looks_like_a_finding_without_one(kind, case, delays, raw):
    if case == "untested":
        result, said = estimate(raw, ("CNAP", "<b>"), n_bootstrap=0), "Not tested"
    elif case == "noise":
        result, said = select(delays, [3]), "Not confident"
    else:
        result, said = select(delays, [4]), "no estimate"
    figure = plot(kind, result, raw.info)
    assert said.lower() in words(figure).lower()
    assert len(figure.axes) == 1  # No colour bar
    assert not drawn(figure, "accepted")
    assert all(dot.get_mfc() == "white" for dot in drawn(figure, "centre"))


def test_distributions_show_median_interval_and_verdict(delays):
    figure = delays.plot()
    dots = drawn(figure, "centre")
    expected = np.column_stack([1e3 * delays.median[:4], range(4)])
    assert_allclose([dot.get_xydata()[0] for dot in dots], expected)
    assert [to_rgba(dot.get_color()) for dot in dots] == [BLUE] * 3 + [RED]
    intervals = [line.get_xdata() for line in drawn(figure, "interval")]
    assert_allclose(intervals, 1e3 * delays.ci[:4])
    assert_allclose(figure.axes[0].patches[1].get_data().edges, [-34, -30])
    assert "| 40.0 [40.0, 40.0] † |" in words(figure)
    assert "| −32.0 [−32.0, −32.0] |" in words(figure)
    assert "No estimate (flat)" in words(figure)


def test_curves_peak_upward_at_the_delay_in_ms(delays):
    figure = delays.plot_curves(pairs=[("CNAP", "<b>")])
    (curve,) = drawn(figure, "curve")
    assert figure.axes[0].yaxis_inverted()
    assert curve.get_xdata()[curve.get_ydata().argmin()] == pytest.approx(-32)
    assert "1 chosen of 5 pairs" in words(figure)


def test_matrix_is_seed_by_target_and_not_mirrored(raw):
    result = estimate(raw, picks=NAMES, indices=None)
    figure = result.plot_matrix()
    cells = np.column_stack([result.indices[1] - 1, result.indices[0]])
    damaged = np.isnan(result.delay)
    assert_allclose(centres(figure, "accepted"), cells[result.confident])
    assert_allclose(centres(figure, "rejected"), cells[~result.confident & ~damaged])
    assert_allclose(drawn(figure, "damaged")[0].get_xydata(), cells[damaged])
    assert len(centres(figure, "flagged")) == 4
    assert figure.axes[1].get_ylim() == pytest.approx((-72, 72))
    later, earlier = drawn(figure, "accepted")[0].get_facecolor()[:2]
    assert later[0] > later[2]
    assert earlier[0] < earlier[2]
    assert not np.ptp(drawn(figure, "rejected")[0].get_facecolor()[:, :3])


@pytest.mark.parametrize("kind", ["circle", "sensors"])
def test_arrows_run_from_leader_to_follower(kind, delays, raw):
    figure = plot(kind, delays, raw.info)
    figure.draw_without_rendering()
    places = {name: xy for name, xy in named_at(figure).items() if name in NAMES}

    def nearest(point):
        return min(places, key=lambda name: np.linalg.norm(places[name] - point))

    arrows = drawn(figure, "accepted")
    shafts = [arrow.get_path().vertices[[0, 2]] for arrow in arrows]
    assert [tuple(map(nearest, shaft)) for shaft in shafts] == [
        ("CNAP", "$a_1$ é"),
        ("<b>", "CNAP"),
        ("CNAP", "=F4"),
    ]
    assert [arrow.get_linestyle() == "-" for arrow in arrows] == [True, True, False]
    (rejected,) = drawn(figure, "rejected")
    assert len(rejected.get_path().vertices) == 3  # A curve without a head
    assert "1 damaged pair" in words(figure)


def test_topomap_colours_only_confident_sensors_at_mnes_places(delays, raw):
    reference = mne.viz.plot_sensors(raw.info, show=False)
    places = reference.axes[0].collections[0].get_offsets()
    figure = delays.plot_topomap(raw.info)
    assert not figure.axes[0].images
    assert_allclose(centres(figure, "accepted"), places[:3], atol=1e-9)
    assert_allclose(centres(figure, "rejected"), places[3:4], atol=1e-9)
    assert_allclose(centres(figure, "flagged"), places[2:3], atol=1e-9)
    assert figure.axes[1].get_ylim() == pytest.approx((-40, 40))


def test_topomap_reverses_the_sign_where_the_seed_was_the_target(delays, raw):
    forward = select(delays, [0, 1]).plot_topomap(raw.info)
    backward = estimate(raw, (NAMES[1:3], "CNAP")).plot_topomap(raw.info)
    colours = [drawn(f, "accepted")[0].get_facecolor() for f in (forward, backward)]
    assert_allclose(*colours)
    assert "2 pair(s) had the seed as target" in words(backward)


def test_meg_sensors_that_share_a_place_stay_apart():
    info = mne.channels.read_meg_canonical_info("neuromag")
    rng = np.random.default_rng(0)
    source = rng.normal(size=2400)
    data = [np.roll(source, 3 * k) + rng.normal(size=2400) for k in range(6)]
    result = estimate(np.array(data), None, sfreq=100, names=info.ch_names[:6])
    figure = result.plot_topomap(info, seed=info.ch_names[0])
    discs = centres(figure, "accepted")
    diameter = np.ptp(drawn(figure, "accepted")[0].get_paths()[0].vertices[:, 0])
    assert len(discs) == 5
    assert all(
        np.linalg.norm(a - b) > 0.99 * diameter for a, b in combinations(discs, 2)
    )
    figure = result.plot_topomap(info, seed=info.ch_names[0], ch_type="mag")
    assert len(centres(figure, "accepted")) == 2
    assert "Not on this head" in words(figure)
    assert len(drawn(result.plot_sensors(info), "accepted")) == 15


@pytest.mark.parametrize(
    ("options", "n_accepted", "said"),
    [
        ({"mask": "pvalue"}, 3, "p ≤ 0.05 in 3 of 5"),
        ({"mask": "pvalue_corrected", "alpha": 0.001}, 0, "Corrected p > 0.001"),
        ({"mask": None}, 4, "Not masked"),
    ],
)
def test_masks(delays, options, n_accepted, said):
    figure = delays.plot_matrix(**options)
    assert len(centres(figure, "accepted")) == n_accepted
    assert said in words(figure)


def test_comparison_matches_pairs_by_name_and_labels_what_differs(delays, raw):
    other = estimate(raw, ("CNAP", ["<b>", "$a_1$ é"]), method="xcorr", fmax=100)
    figure = viz.plot_comparison([select(delays, [0, 1]), other])
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == ["imcoh, 0-125 Hz", "xcorr, 0-100 Hz"] * 2
    dots = [dot.get_xdata()[0] for dot in drawn(figure, "centre")]
    assert_allclose(dots, [20, 20, -32, -32])
    assert "Not robust to volume conduction: xcorr" in words(figure)
    assert "Not robust to volume conduction" in words(other.plot())


@pytest.mark.parametrize("kind", PLOTS)
def test_draws_in_given_axes_with_room_for_the_notes(kind, delays, raw):
    figure, axes = plt.subplots()
    assert plot(kind, select(delays, [1, 2, 3]), raw.info, axes=axes) is figure
    assert plt.get_fignums() == [figure.number]
    assert_legible(figure, apart=False)


def test_circle_takes_polar_axes_as_mnes_does(delays):
    figure, axes = plt.subplots(subplot_kw={"polar": True})
    assert delays.plot_circle(axes=axes) is figure
    assert len(figure.findobj(lambda part: part.get_gid() == "accepted")) == 3


def test_show_reaches_an_interactive_backend(delays, monkeypatch):
    calls = []
    monkeypatch.setattr(plt, "show", lambda: calls.append("shown"))
    monkeypatch.setattr(plt, "get_backend", lambda: "module://inline")
    one = select(delays, [0])
    one.plot(show=False)
    assert not calls
    one.plot()
    assert calls == ["shown"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, i: d.plot(mask="p_value"), "Did you mean 'pvalue'"),
        (lambda d, i: d.plot(alpha=5), "between 0 and 1.*got 5"),
        (lambda d, i: d.plot(max_pairs=0), "max_pairs must be at least 1"),
        (lambda d, i: d.plot(pairs=[("<b>", "CNAP")]), "was not computed"),
        (lambda d, i: d.plot(pairs=[0, 1]), r"list of \(seed, target\) names"),
        (lambda d, i: d.plot(axes="left"), "one ordinary Matplotlib Axes"),
        (lambda d, i: d.plot_matrix(vmax_ms=-1), "vmax_ms must be above 0"),
        (lambda d, i: d.plot_topomap(i, seed="cnap"), "Did you mean 'CNAP'"),
        (lambda d, i: d.plot_topomap(i, ch_type="mag"), "MAG sensor"),
        (lambda d, i: d.plot_sensors("raw.fif"), "must be an mne.Info"),
        (lambda d, i: d.plot_sensors(i.copy().set_montage(None)), "set_montage"),
        (lambda d, i: viz.plot_delays([d]), "plot_comparison takes a list"),
        (lambda d, i: viz.plot_comparison(d), "use plot_delays"),
        (lambda d, i: viz.plot_comparison([]), "results is empty"),
        (lambda d, i: viz.plot_comparison([d, d], ["one"]), "list of 2 names"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_figure(call, message, delays, raw):
    with pytest.raises((TypeError, ValueError), match=message):
        call(delays, raw.info)
    assert not plt.get_fignums()


@pytest.mark.parametrize("kind", PLOTS)
def test_missing_pvalues_are_an_error(kind, cap):
    with pytest.raises(ValueError, match=r"needs p-values.*n_permutations"):
        plot(kind, *cap, mask="pvalue_corrected")


@pytest.mark.parametrize("name", [*(f"plot_{k}" for k in PLOTS[:-1]), "add_to_report"])
def test_methods_pass_every_parameter_to_their_function(name, delays, monkeypatch):
    method = getattr(delays, "plot" if name == "plot_delays" else name)
    signature = inspect.signature(getattr(viz, name))
    own = inspect.signature(method).parameters.values()
    assert [(p.name, p.kind, p.default) for p in own] == [
        (p.name, p.kind, p.default) for p in signature.parameters.values()
    ][1:]
    given, received = {p.name: object() for p in own}, {}
    monkeypatch.setattr(
        _plots, name, lambda *a, **k: received.update(signature.bind(*a, **k).arguments)
    )
    method(**given)
    assert received == {"delays": delays, **given}


def test_importing_loads_neither_pyplot_nor_numba():
    code = (
        "import sys, mne_tde, mne_tde._cli; "
        "print({'matplotlib.pyplot', 'numba', 'mne_tde._plots'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"
