import json
from pathlib import Path

import numpy as np
import pytest

from hiv2sim.calibration.partnerships import __main__ as command
from hiv2sim.calibration.partnerships import fit
from hiv2sim.calibration.partnerships.search import Round, Unknown, search
from hiv2sim.calibration.partnerships.targets import Target, measured
from hiv2sim.data.partnerships.fitted import shipped_calibration
from hiv2sim.data.partnerships.published import TABLE_2
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.files import catalogue
from hiv2sim.scenarios.running.runner import make_job, run_job


def test_the_search_finds_the_inputs_of_a_noisy_simulator_with_a_known_answer():
    noise = np.random.default_rng(1)

    def simulate(inputs, first):
        return [
            {"product": noise.poisson(10 * v["a"] * v["b"]), "sum": noise.normal(v["a"] + 1, 0.2)}
            for v in inputs
        ]

    unknowns = [Unknown("a", 1, 3), Unknown("b", 0.5, 3, share=True)]
    targets = [Target("product", 6, 0.05), Target("sum", 4, 0.02)]
    rounds = [Round(100, 0.2, 0.5)] * 4 + [Round(1000, 0.1, 0.2)]
    *_, last = search(simulate, unknowns, targets, rounds, seed=1)
    assert last.values == pytest.approx({"a": 3, "b": 0.2}, rel=0.05)


def test_settling_mends_the_miss_that_noisy_slopes_hide():
    """One input matters and thirty do not, and a short search credits them with its noise."""
    unknowns = [Unknown(str(number), 1, 2) for number in range(31)]
    targets = [Target("figure", 2, 0.01)]
    exploring = [Round(100, 0.1, 0.5)] * 2

    def typical_miss(rounds):
        misses = []
        for seed in range(10):
            noise = np.random.default_rng([seed, 1])

            def simulate(inputs, first, noise=noise):
                return [{"figure": v["0"] ** 6 * noise.gamma(4, 1 / 4)} for v in inputs]

            *_, last = search(simulate, unknowns, targets, rounds, seed)
            assert last.expected["figure"] == pytest.approx(2, rel=0.01)
            misses.append(abs(last.values["0"] ** 6 / 2 - 1))
        return np.mean(misses)

    # The mean of 400 runs that vary by half is right to 2.5%.
    assert typical_miss([*exploring, *[Round(400, 0, 0.5)] * 3]) < 0.04 < typical_miss(exploring)


def test_calibration_owes_nothing_to_the_shipped_values_or_the_number_of_workers():
    small = PartnershipScenario().changed({"demography.population": 1500, "start_year": 1945})
    other = small.changed({"partnerships.contact_scale": 0.1})
    rounds = [Round(runs=10, scatter=0.25, reach=0.5)]
    rough, fine = fit.calibrate(small, 1, rounds, rounds)
    assert [rough, fine] == list(fit.calibrate(other, 2, rounds, rounds))
    assert {k for k in rough.values if rough.values[k] != fine.values[k]} == set(fit.ARRIVALS)


TINY = {"demography.population": 500, "start_year": 1948}


@pytest.fixture
def short_rounds(monkeypatch):
    for function in (fit.calibrate, fit.refit):
        short = ([Round(2, 0.1, 0.1)],) * len(function.__defaults__)
        monkeypatch.setattr(function, "__defaults__", short)


@pytest.fixture
def calibrate(short_rounds, monkeypatch):
    """The `python -m` form, on a tiny village."""
    monkeypatch.setattr(catalogue, "load_scenario", lambda _: PartnershipScenario().changed(TINY))
    return lambda path, *flags: command.main(["--out", str(path), "--jobs", "1", *flags])


def test_an_interrupted_calibration_goes_on_to_a_file_of_the_shipped_form(
    calibrate, tmp_path, monkeypatch
):
    whole, broken = tmp_path / "whole.json", tmp_path / "broken.json"
    assert calibrate(whole) == 0
    new, shipped = json.loads(whole.read_text()), shipped_calibration()
    assert new["values"].keys() == shipped["values"].keys()
    assert list(new["refits"]) == list(shipped["refits"]) == list(TABLE_2)[1:]

    refit, begun = fit.refit, []

    def stopped_in_the_third_row(*arguments):
        begun.append(arguments)
        if len(begun) == 3:
            raise KeyboardInterrupt
        return refit(*arguments)

    monkeypatch.setattr(fit, "refit", stopped_in_the_third_row)
    assert [calibrate(broken), calibrate(broken)] == [130, 0]
    assert len(begun) == 6 + 1
    assert broken.read_text() == whole.read_text()


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (json.dumps(shipped_calibration()), (), "add --overwrite"),
        ("my notes", ("--overwrite",), "is not a calibration"),
        ("[1]", (), "is not a calibration"),
        ('{"values": {"a": 1}}', (), "it fits other inputs"),
    ],
)
def test_the_command_leaves_an_existing_file_alone(
    calibrate, tmp_path, capsys, content, flags, message
):
    (path := tmp_path / "calibration.json").write_text(content)
    assert calibrate(path, *flags) == 2
    assert message in capsys.readouterr().err
    assert path.read_text() == content


def test_the_command_writes_a_scenario_that_runs_and_never_mixes_two(cli, short_rounds):
    tiny = [f"--set={key}={value}" for key, value in TINY.items()]
    asked = ("calibrate", "caio-war", "--only", "default", "--jobs", 1, *tiny)
    assert "hiv2sim run results/calibrate-caio-war/scenario.toml" in cli(*asked).out
    folder = Path("results/calibrate-caio-war")
    record = json.loads((folder / "calibration.json").read_text())
    fitted = catalogue.load_scenario(folder / "scenario.toml")
    assert {key: fitted.value_of(key) for key in record["values"] | TINY} == record["values"] | TINY
    assert record["values"] != shipped_calibration()["values"]
    assert "young_hiv2_1997" in (folder / "report.html").read_text("utf-8")
    for flags, message in {
        ("--set", "demography.population=600"): "a calibration of another scenario",
        ("--moves", 200): "has no --moves",
        ("--only", "rows", "--overwrite"): "starts from the shipped fit",
    }.items():
        refused = cli(*asked, "--out", folder, *flags)
        assert (refused.status, message in refused.err) == (2, True)
    assert json.loads((folder / "calibration.json").read_text()) == record


def test_the_shipped_inputs_still_give_the_papers_behaviour():
    scenario = PartnershipScenario().changed({"horizon": 1997})
    ours = measured(run_job(make_job(scenario), 3, jobs=1).tables)
    paper = {
        "steady_women": 53,
        "steady_men": 52,
        "polygamous_men": 8,
        "several_partners_women": 18,
        "several_partners_men": 27,
        "war_several_partners_women": 21,
        "war_several_partners_men": 31,
    }
    assert {name: ours[name] for name in paper} == pytest.approx(paper, abs=2)
