"""The countries' scenarios, calibration and reproduction."""

import json

import numpy as np
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.calibration.partnerships.countries import claims, fit, inputs, reproduction
from hiv2sim.calibration.partnerships.countries.emulator import Emulator
from hiv2sim.calibration.partnerships.search import Round
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.partnerships.countries.calibrated import (
    country_scenario,
    fit_warning,
    shipped_calibration,
)
from hiv2sim.data.partnerships.countries.published import countries

QUICK = {"start_year": 1968, "demography.population": 1500}


def test_a_country_is_found_by_code_or_name_and_can_be_a_base(tmp_path):
    kenya = hiv2sim.scenario("ageing-ken")
    assert hiv2sim.scenario("ageing-Kenya") == kenya
    (tmp_path / "mine.toml").write_text('base = "ageing-kenya"\nhorizon = 2030\n')
    assert hiv2sim.scenario(tmp_path / "mine.toml").sex_work == kenya.sex_work
    with pytest.raises(InputError, match=r"Did you mean Zimbabwe \(ZWE\)"):
        hiv2sim.scenario("ageing-zimbabwi")
    assert sum(name.startswith("ageing") for name in hiv2sim.list_scenarios()) == 1


def test_just_the_countries_whose_fit_missed_warn_until_they_are_refitted():
    fits = shipped_calibration()["countries"]
    warned = {code for code in countries() if fit_warning(country_scenario(code))}
    assert warned == {code for code, found in fits.items() if found["missed"]}
    missed = country_scenario(min(warned))
    assert not fit_warning(missed.changed({"partnerships.contact_scale": 0.111}))
    with pytest.warns(InputWarning, match="Do not quote"):
        hiv2sim.run(missed, settings=QUICK | {"horizon": 2012}, replicates=1, jobs=1)


def test_the_emulator_learns_a_mean_and_lends_its_slope_to_a_group_with_no_spread():
    generator = np.random.default_rng(1)
    features = np.r_[generator.normal(size=300), np.zeros(20)][:, np.newaxis]
    groups = np.array(["many"] * 300 + ["few"] * 20)
    counts = generator.poisson(4 * np.exp(0.5 * features)) + 0.2
    emulator = Emulator(features, groups, counts, np.ones_like(counts))
    for group in ("many", "few"):
        expected = np.exp(emulator.logs(np.array([1.0]), group))
        assert expected == pytest.approx(4 * np.exp(0.5) + 0.2, rel=0.15)


def test_the_fit_finds_inputs_that_give_the_targets(monkeypatch):
    def figures(point):
        prevalence = 5 * np.exp(0.6 * point[0] - 0.1 * point[4] * np.arange(5)[::-1])
        return np.r_[prevalence, np.array([5, 10, 20]) * np.exp(0.5 * point[3])]

    def run(scenario, point, number):
        noisy = figures(point) * np.random.default_rng(number).gamma(50, 1 / 50, 8)
        return {"code": "KEN", "point": point.tolist(), "figures": noisy, "grain": [0.1] * 8}

    monkeypatch.setattr(fit, "_run", run)
    wanted = figures(np.array([1.5, 0, 0, -1, 1]))
    estimates = {}
    for (measure, year), value in zip(inputs.FIGURES, wanted, strict=True):
        estimates.setdefault((measure, "KEN"), {})[year] = value
    found = fit.fit_countries({"KEN": country_scenario("KEN")}, estimates, [], lambda: None, 1)
    assert found["KEN"]["values"]["partnerships.contact_scale"] == pytest.approx(0.607, rel=0.1)
    assert found["KEN"]["values"]["art.roll_out.factor"] == pytest.approx(0.015 / 4, rel=0.3)
    assert found["KEN"]["expected"] == pytest.approx(wanted, rel=0.1)


def test_a_stopped_calibration_goes_on_and_ignores_later_years(tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "ROUNDS", [Round(2, 0.3, 0.5)] * 2)
    monkeypatch.setattr(fit, "_FEWEST_COUNTRIES", 1)
    path, out = tmp_path / "prevalence.csv", tmp_path / "fit"

    def calibrate(text):
        path.write_text(f"country,2000,2010,2015\nKenya,{text}\n")
        return hiv2sim.calibrate("ageing-ken", settings=QUICK, observed=path, out=out, jobs=1)

    with pytest.warns(hiv2sim.InputWarning, match="no prevalence in 1990, 1995, 2005, and no cov"):
        whole = calibrate("9,6,5")
    assert hiv2sim.scenario(out / "scenario.toml").sex_work == whole.scenario.sex_work
    assert "No ART coverage was given for: KEN" in str(whole)
    saved = json.loads((out / "checkpoint.json").read_text())
    (out / "checkpoint.json").write_text(json.dumps(saved | {"KEN": saved["KEN"][:1]}))
    runs, run = [], fit._run
    monkeypatch.setattr(fit, "_run", lambda *task: runs.append(task) or run(*task))
    assert calibrate("9,6,50").summary == whole.summary
    assert len(runs) == 2
    with pytest.raises(InputError, match="not from this scenario and these estimates"):
        calibrate("9,7,5")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("calibrate ageing-ken", "no prevalence at 15-49 for KEN"),
        ("calibrate caio-war --all-countries", "are for a country"),
        ("calibrate ageing-ken --all-countries --set horizon=2030", "Leave out your changes"),
        ("reproduce schmidt2008 --observed a.csv", "Only hontelez2012"),
    ],
)
def test_options_that_do_not_go_together_are_refused(cli, command, message):
    outcome = cli(*command.split())
    assert (outcome.status, message in outcome.err) == (2, True)


def test_growth_is_judged_as_by_hand():
    estimates = {
        ("older", "KEN"): {2006: 50_000, 2011: 100_000, 2020: 300_000},
        ("older", "MDG"): {2006: 100, 2011: 19_999, 2020: 90_000},
    }
    national = pd.DataFrame({"year": [2011, 2012, 2020, 2021], "people_with_hiv": [9, 11, 22, 24]})
    national = national.assign(country="KEN", age_group="50+")
    table = claims.growth_table({"ours": national}, estimates)
    assert table.to_numpy().tolist() == [["KEN", 3, pytest.approx(1.9), pytest.approx(2.3)]]
    claim = claims.growth_claim(table, "ours", "")
    assert (claim.within, claim.baseline_within) == (True, False)


def test_the_reproduction_sums_its_countries_and_draws_its_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduction, "countries", lambda: ["ZAF"])
    monkeypatch.setattr(reproduction, "_LARGEST", ("ZAF",))
    monkeypatch.setattr(reproduction, "_OTHER_SLOWINGS", ())
    monkeypatch.setattr(reproduction, "_BEHAVIOUR_RUNS", 1)
    monkeypatch.setattr(
        reproduction, "country_scenario", lambda c: country_scenario(c).changed(QUICK)
    )
    (tmp_path / "50plus.csv").write_text("country,2006,2011,2020\nZAF,30 000,40 000,90 000\n")
    (tmp_path / "coverage.csv").write_text("country,2011,2020\nZAF,30,60\n")
    done = hiv2sim.reproduce("hontelez2012", replicates=2, jobs=1, observed=tmp_path.glob("*.csv"))
    assert [text[:10] for text in done.unchecked] == ["Prevalence"]
    assert done.table["claim"].str.contains("near the growth").sum() == 2
    region = done._reproduction.tables["region"].query("year == 2010")
    # The UN has about 36 million adults in South Africa in 2010.
    assert region[["people", "un_people"]].sum().tolist() == pytest.approx([36e6] * 2, rel=0.15)
    for plot in done._page.plots.values():
        assert plot.draw().axes[0].has_data()


def test_stopping_the_roll_out_costs_lives_in_a_comparison_of_national_figures():
    usual = hiv2sim.scenario("ageing-zaf", settings=QUICK | {"horizon": 2025})
    none = usual.changed({"name": "halted", "art.roll_out.last_year": 2003})
    comparison = hiv2sim.compare(usual, none, replicates=2, jobs=1)
    differences = comparison.table.set_index("outcome")["mean"]
    assert differences["national_aids_deaths"] > 100_000
    assert differences["adults_on_art"] < -100_000
    assert comparison._page.plots["courses"].draw().axes[0].lines[0].get_ydata().max() > 5


def test_a_country_prints_its_mean_and_tells_the_lives_of_its_oldest_with_hiv1():
    results = hiv2sim.run("ageing-zaf", settings=QUICK, replicates=1, jobs=1)
    assert "the mean of 1 replicate" in " ".join(str(results).split())
    lives = hiv2sim.last(results)
    persons = lives.persons.set_index("person")
    alive = persons[persons["exit_year"].isna()]
    assert persons["hiv1_year"].notna().all()
    assert persons.loc[lives.last_carriers[0], "birth_year"] == alive["birth_year"].min()
    assert persons.loc[lives.last_infected[0], "hiv1_time"] == persons["hiv1_time"].max()
    passed = persons.dropna(subset="infector")
    assert (persons.loc[passed["infector"], "hiv1_time"].to_numpy() <= passed["hiv1_time"]).all()
    assert "caught HIV-1 from person" in str(lives)
    assert "HIV-2" not in str(lives)
    assert lives._page.plots["last-chain"].draw().axes[0].has_data()


def test_one_countrys_fit_with_anothers_people_is_warned_of():
    moved = country_scenario("ken").changed({"demography.country": "ZAF"})
    assert "fitted to Kenya" in fit_warning(moved)
    assert "run ageing-zaf" in fit_warning(moved)
    assert fit_warning(country_scenario("ken")) == ""
