import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))


@pytest.mark.parametrize(
    ("system", "machine", "newest"),
    [("darwin", "x86_64", "0.62.1"), ("darwin", "arm64", "0.68.1"), ("linux", "x86_64", "0.68.1")],
)
def test_only_an_intel_mac_is_held_to_the_last_numba_with_its_wheels(system, machine, newest):
    allowed = ["0.62.1", "0.63.0", "0.68.1"]
    place = {"sys_platform": system, "platform_machine": machine}
    for each in map(Requirement, PROJECT["project"]["dependencies"]):
        if each.name == "numba" and (each.marker is None or each.marker.evaluate(place)):
            allowed = list(each.specifier.filter(allowed))
    assert allowed[-1] == newest
