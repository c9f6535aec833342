import textwrap

import pytest

from hiv2sim.data.surveys import Choices, read_community


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def surveys(save):
    return lambda text, **choices: read_community(save(text), None, Choices(**choices))[0]


@pytest.fixture
def census(save):
    return lambda text, **choices: read_community(None, save(text), Choices(**choices))[1]
