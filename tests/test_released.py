"""What is released stays: later releases may only add to it."""

import json

import pytest
import released

RELEASED = json.loads(released.RECORD.read_text())


@pytest.fixture(scope="module")
def names():
    return released.names()


@pytest.mark.parametrize("name", RELEASED["names"])
def test_name_keeps_its_parameters_and_defaults(name, names):
    before, now = RELEASED["names"][name], names[name]
    assert set(before) <= set(now)
    positional = [text for text in before if "positional" in text]
    assert now[: len(positional)] == positional
    assert all(" = " in text for text in set(now) - set(before))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_command_keeps_its_flags(command):
    assert set(RELEASED["flags"][command]) <= set(released.flags()[command])


def test_tables_gain_columns_only_at_the_end():
    now = released.columns()
    for table, before in RELEASED["columns"].items():
        assert now[table][: len(before)] == before
