import pytest

import hiv2sim
from hiv2sim.scenarios.files.toml_files import to_toml

FILE = """\
# Caió, with more therapy
base = "guinea-bissau"

[therapy]
hiv2 = { 2030 = 0.9 }

[mortality.background]
"15–24" = 0.02
"""


def written(folder, content, name="mine.toml"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_reads_alike_in_any_encoding_and_line_end(tmp_path, encoding, line_end):
    scenario = hiv2sim.scenario(written(tmp_path, FILE.replace("\n", line_end).encode(encoding)))
    assert (scenario.name, scenario.population.adults) == ("mine", 1_000_000)
    assert list(scenario.therapy.hiv2.at([2029, 2030])) == [0.14, 0.9]
    assert list(scenario.mortality.background.by_age()[9:11]) == [0.02, 0.05]


def test_settings_override_the_file_and_the_file_its_base(tmp_path):
    written(tmp_path, "horizon = 2150\nthreshold = 0.01", "parent.toml")
    path = written(tmp_path, 'base = "parent.toml"\nthreshold = 0.02\nstochastic_from = 2000')
    scenario = hiv2sim.scenario(path, settings={"stochastic_from": 1995}, population=2000)
    assert (scenario.horizon, scenario.threshold, scenario.stochastic_from) == (2150, 0.02, 1995)
    assert (scenario.population.adults, scenario.population.births) == (2000, 76)


@pytest.mark.parametrize("name", hiv2sim.list_scenarios())
def test_a_printed_scenario_reads_back_the_same(tmp_path, name):
    scenario = hiv2sim.scenario(name).changed({"description": 'a "quote", a \\ and\na new line'})
    assert hiv2sim.scenario(written(tmp_path, to_toml(scenario))) == scenario


@pytest.mark.parametrize("opening", ['base = "caio"', 'model = "village"'])
def test_a_schedule_means_the_same_in_a_printed_scenario_as_on_a_base(tmp_path, opening):
    content = (
        f"{opening}\n[therapy]\nhiv2 = {{ 2030 = 0.9 }}\ndual = {{ before = 0.2, 2030 = 0.9 }}"
    )
    therapy = hiv2sim.scenario(written(tmp_path, content)).therapy
    assert [*therapy.hiv2.at([2029, 2030]), *therapy.dual.at([2029, 2030])] == [0.14, 0.9, 0.2, 0.9]


def test_a_changed_value_is_not_credited_to_the_paper(caio):
    lines = to_toml(caio.changed({"therapy.effectiveness": 0.5})).splitlines()
    assert lines[lines.index("effectiveness = 0.5") - 1].startswith("# Set by this scenario")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[transmission]\nbetta = 0.1", "unknown key 'transmission.betta'. Did you mean"),
        ('bsae = "caio"', "Did you mean 'base'"),
        ('base = "cayo"', "Did you mean 'caio'"),
        ("", "sets nothing"),
        ("base = 3", "3 is not a scenario"),
        ('base = "mine.toml"', "builds on itself"),
        ('model = "vilage"', "Did you mean 'village'"),
        ("format_version = 99", "Upgrade hiv2sim"),
        ("[transmission]\nbeta = 0,03", "line 2"),
        ("[transmission]\nbeta = 0,03", "Write decimals with a point"),
        ("base = “caio”", "straight quotes"),
        ("base = caio", "Put text in quotes"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_cause(tmp_path, content, message):
    with pytest.raises(hiv2sim.InputError, match=r"mine\.toml") as refusal:
        hiv2sim.scenario(written(tmp_path, content))
    assert message in str(refusal.value)
