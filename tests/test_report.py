"""A result as a section of an mne.Report."""

from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from mne_tde import estimate_delays, read_delays

NAMES = ["<i>Nerv</i> é", "$C3$ & co", "=C4"]
TITLE = '<script>alert("x")</script> $1 & é'


class Page(HTMLParser):
    """The texts, table cells and image names that a browser would find."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.cells, self.images, self._tag = [], [], [], None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self._tag = tag
        if tag == "img":
            self.images.append(dict(attrs)["alt"])

    def handle_data(self, data):
        self.texts.append(data.strip())
        if self._tag == "td":
            self.cells.append(data)


@pytest.fixture(scope="module")
def raw():
    rng = np.random.default_rng(0)
    source = rng.normal(size=3000)
    data = [np.roll(source, shift) + rng.normal(size=3000) for shift in (0, 3, -5)]
    info = mne.create_info(["CNAP", "C3", "C4"], 100, ["bio", "eeg", "eeg"])
    info.set_montage("biosemi64")
    mne.rename_channels(info, dict(zip(info.ch_names, NAMES, strict=True)))
    return mne.io.RawArray(data, info, verbose="error")


def estimate(raw, indices=None, **options):
    return estimate_delays(
        raw, indices, duration=0.5, method="imcoh", rng=0, verbose="error", **options
    )


def test_section_has_table_and_figures_with_text_kept_literal(raw):
    report = mne.Report(verbose="error")
    estimate(raw, (0, [1, 2])).add_to_report(report, TITLE, info=raw.info)
    page = Page("".join(report.html))
    assert TITLE in page.texts
    assert page.cells == [
        *(NAMES[0], NAMES[1], "reliable", "30.0", "+", "[23.9, 36.1]", "yes"),
        *(NAMES[0], NAMES[2], "reliable", "-50.0", "+", "[-55.6, -44.4]", "yes"),
    ]
    assert page.images == ["Delays", "Curves", "Evidence", "Scalp", "Sensors"]
    assert not plt.get_fignums()


def test_all_pairs_get_a_matrix_and_flags_are_explained(raw):
    report = mne.Report(verbose="error")
    unplaced = raw.info.copy().set_montage(None)
    estimate(raw, picks=NAMES, n_bootstrap=5).add_to_report(report, info=unplaced)
    page = Page("".join(report.html))
    assert page.images == ["Delays", "Curves", "Evidence", "Matrix", "Circle"]
    assert any("no head plots" in text and "--montage" in text for text in page.texts)
    assert any("raise n_bootstrap" in text for text in page.texts)


def page_of(delays, **options):
    report = mne.Report(verbose="error")
    delays.add_to_report(report, **options)
    return Page("".join(report.html))


def test_many_pairs_open_with_the_verdicts_and_list_only_the_reliable():
    montage = mne.channels.make_standard_montage("biosemi16")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    rng = np.random.default_rng(0)
    data, source = rng.normal(size=(16, 3000)), rng.normal(size=3000)
    data[-2:] += [source, np.roll(source, 5)]
    delays = estimate(mne.io.RawArray(data, info, verbose="error"), n_bootstrap=40)
    page = page_of(delays, info=info)
    assert page.cells[:2] + page.cells[3:5] == ["reliable", "1", "no_lag", "119"]
    assert page.cells[6:] == [
        *info.ch_names[-2:],
        "reliable",
        "50.0",
        "+",
        "[44.4, 55.6]",
        "yes",
    ]
    assert any(text.startswith("The commonest is no_lag") for text in page.texts)
    assert page.images[:3] == ["Leaders", "Sensors", "Matrix"]
    page = page_of(delays[~delays.reliable], info=info)
    assert "No reliable pair." in page.texts
    assert page.images == ["Matrix", "Curves", "Evidence"]


def test_a_name_without_a_sensor_as_a_group_has(raw):
    renamed = raw.copy().rename_channels({NAMES[2]: "scalp"})
    page = page_of(estimate(renamed, (0, 2)), info=raw.info)
    assert any("A group of channels has no position" in text for text in page.texts)
    page = page_of(estimate(renamed, (1, 2)), info=raw.info)
    assert page.images == ["Delays", "Curves", "Evidence", "Sensors"]


def test_an_older_file_says_that_it_has_no_verdicts():
    page = page_of(read_delays(Path(__file__).parent / "fixtures" / "format_1.nc"))
    assert page.images == ["Delays", "Curves"]
    assert any("No verdicts in this older file" in text for text in page.texts)
    assert any("pass the recording's info" in text for text in page.texts)


def test_a_head_with_one_sensor(raw):
    report, two = mne.Report(verbose="error"), raw.copy().pick([0, 1])
    estimate(two, (0, 1)).add_to_report(report, info=two.info)
    assert Page("".join(report.html)).images[-2:] == ["Scalp", "Sensors"]


def test_bad_input_leaves_the_report_untouched(raw):
    delays, report = estimate(raw, (0, 1)), mne.Report(verbose="error")
    with pytest.raises(TypeError, match=r"must be an mne\.Report"):
        delays.add_to_report("report.html")
    with pytest.raises(TypeError, match=r"must be an mne\.Info"):
        delays.add_to_report(report, info=raw)
    with pytest.raises(ValueError, match="needs p-values"):
        delays.add_to_report(report, mask="pvalue")
    assert not len(report)
