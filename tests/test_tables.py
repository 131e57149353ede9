"""Tables of participants and of positions, as people save them."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tde._cli.console import UserError
from mne_tde._cli.montage import read_montage
from mne_tde._cli.positions import read_positions
from mne_tde._cli.study.participants import read_groups

CAP = "name,x,y,z\n01,-30.5,90,0\nNA,0,80.25,40\n"
POSITIONS = {"01": [-0.0305, 0.09, 0], "NA": [0, 0.08025, 0.04]}
PEOPLE = (
    "participant_id\tage\tgroup\nsub-01\t30\t01\nsub-02\tn/a\tÄ b\nsub-03\t4\tn/a\n"
)
GROUPS = {"sub-01": "01", "sub-02": "Ä b", "sub-03": ""}
FORMS = {
    "plain": lambda text: text,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "title": lambda text: "Our study, 2024; x\n\n" + text,
    "total": lambda text: text + ("Total\t34" if "\t" in text else "Total,1,2,3"),
    "ruler": lambda text: text.replace("\n", "\n-----\n", 1),
    "comment": lambda text: text + "# checked, twice\n",
    "semicolons": lambda text: text.replace(",", ";").replace("\t", ";"),
    "padding": lambda text: text.replace(",", " , ").replace("\t", "\xa0\t "),
    "header twice": lambda text: text + text.partition("\n")[0],
    "capitals": lambda text: text.replace("x,y", "X,Y").replace("group", "Group"),
}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def assert_positions(found):
    assert list(found) == list(POSITIONS)
    assert_allclose(list(found.values()), list(POSITIONS.values()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(form, encoding, saved):
    assert_positions(read_positions(saved(FORMS[form](CAP), encoding=encoding), "mm"))
    people = saved(FORMS[form](PEOPLE), encoding=encoding)
    assert read_groups(people, list(GROUPS), "group") == GROUPS


@pytest.mark.parametrize(
    "text",
    [
        "name;x;y;z\n01;-30,5;90;0\nNA;0;80,25;40\n;;;\n",
        'name,x,y,z\n="01","−30,5",90,0\nNA,0,"80,25",4e1\n',
        "Z (mm)\tNo.\tElectrode\tY (mm)\tX (mm)\n"
        "0\t1\t01\t90\t-30.5\n40\t2\tNA\t80.25\t0",
        "Kanal  x  y  z\n01  -30.5  90  0\nNA  0  80.25  40\n",
        "01,-30.5,90,0\nNA,0,80.25,40\n",
        "Elektrode,rechts,vorn,oben\n01,-30.5,90,0\nNA,0,80.25,40\n",
        CAP + "EMG,n/a,n/a,n/a\n",
    ],
)
def test_layouts_of_positions(text, saved):
    assert_positions(read_positions(saved(text), "mm"))


def test_the_unit_of_positions_is_never_guessed(saved):
    line = saved("name,x_cm\na,0\nb,0.8\n")
    assert read_positions(line)["b"] == pytest.approx([0.008])
    with pytest.raises(UserError, match="say cm, not mm"):
        read_positions(line, "mm")
    with pytest.raises(UserError, match="does not give its unit"):
        read_positions(saved(CAP))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y,z\na,1,5,2,5,3,5\n", "row 2, column 5: the row has 7 cells"),
        ("name\tx\n\na\t800\nb\t1,200\n", "row 4, column 'x': .* 1.200 or 1200"),
        ("name;x\na;1.200\nb;1,5\n", "row 3, column 'x': '1,5' has a comma"),
        ("name,x,y\na,1,2 mm\n", "row 2, column 'y': '2 mm' is not a plain number"),
        ("name,x,y\na,1,\n", "row 2, column 'y': it has no value"),
        ("name,x\na,1\na,2\n", "row 3, column 'name': 'a' has another position"),
        ("name x y\nEEG 1 1 2\n", "row 2, column 4"),
        ("name,x,X\na,1,2\n", "one each"),
        ("a,b,x\nF3,left,1\nF4,right,2\n", "which column"),
        ("name,x\n", "no positions"),
        ("PK\x03\x04", "is a workbook"),
    ],
)
def test_ambiguous_positions_are_refused(text, message, saved):
    with pytest.raises(UserError, match=message):
        read_positions(saved(text), "mm")


def test_a_code_page_is_read_with_a_warning(saved):
    with pytest.warns(RuntimeWarning, match="Windows-1252"):
        groups = read_groups(saved(PEOPLE, encoding="cp1252"), list(GROUPS), "group")
    assert groups == GROUPS


def test_participants_and_groups_match_whatever_their_case(saved):
    text = "Participant ID,group\n01,Control\nSUB-AB,control \nsub-09,5'10\"\n"
    groups = read_groups(saved(text), ["sub-01", "sub-ab"], "GROUP")
    assert groups == {"sub-01": "Control", "sub-ab": "Control", "sub-09": "5'10\""}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("participant_id,group\n1,a\n", "row 2, .*'1' has no folder. If it is sub-01"),
        ("participant_id,group\n01,a\n01,b\n", "row 3, .* another group above"),
        ("participant_id,group\n,a\n", "row 2, column 'participant_id'"),
        ("participant_id,group,Group\n01,a,b\n", "columns 2 and 3"),
        ("participant_id,grp\n01,a\n", "no column 'group'. Did you mean 'grp'"),
        ("id,group\n01,a\n", "no row with participant_id"),
    ],
)
def test_ambiguous_participants_are_refused(text, message, saved):
    with pytest.raises(UserError, match=message):
        read_groups(saved(text), ["sub-01"], "group")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cap.csv", CAP),
        ("cap.sfp", "Fp1 -3 9 0\nCz 0 0 9\n"),
        ("cap.txt", "Site Theta Phi\nFp1 -92 -72\nCz 0 0\n"),
    ],
)
def test_a_montage_is_that_of_mne_whatever_the_case_of_its_suffix(name, text, saved):
    size = None if name == "cap.sfp" else 0.095  # Measured positions keep theirs.
    theirs = mne.channels.read_custom_montage(saved(text, name), head_size=size)
    ours = read_montage(str(saved(text, f"other_{name.upper()}")))
    assert ours.ch_names == theirs.ch_names
    found = [list(m.get_positions()["ch_pos"].values()) for m in (ours, theirs)]
    assert_allclose(*np.array(found))
