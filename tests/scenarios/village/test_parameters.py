import numpy as np
import pytest

import hiv2sim
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.data.curves import AGES
from hiv2sim.scenarios.files.toml_files import to_toml
from hiv2sim.scenarios.running.runner import make_job, run_job

# test_last_survey.py has the keys of last_survey, which only make sense together.
KEYS = [key for key, _, _ in hiv2sim.scenario().parameters() if "last_survey" not in key]
OTHER_VALUES = {
    "start_year": 1997,
    "transmission.late_born_from": 1952,
    "transmission.contact_trend": {2020: 1, 2030: 2},
    "population.age_shares": {"15-24": 10},
    "hiv1.age_shares": {"15-24": 0.5},
    "hiv1.dual_ratio_floor": 8,
    "population.births_growth": 0.01,
    "importation.cases_per_year": 0.5,
    "uncertainty.varied": ["transmission.age_mixing"],
    "uncertainty.draws": [[0.1], [0.5]],
}


def another(key, value):
    if key in OTHER_VALUES:
        return OTHER_VALUES[key]
    if isinstance(value, dict):
        return {place: 0.6 * number for place, number in value.items()}
    return value + 5 if isinstance(value, int) else 0.6 * value


def needed_for(key):
    """A core group's keys act only together."""
    core = {"high_share": 0.05, "high_activity": 6.0, "assortativity": 0.5}
    return {"risk": core, "transmission.beta": 0.018} if key.startswith("risk.") else {}


def tables(scenario, engine):
    results = run_job(make_job(scenario, engine), 12, jobs=1)
    return results.replicates.to_csv(), results.yearly.to_csv()


@pytest.mark.parametrize("key", KEYS)
def test_every_parameter_survives_a_file_and_changes_some_output(tmp_path, key):
    base = hiv2sim.scenario(settings={"horizon": 2060, "threshold": 0.01} | needed_for(key))
    if key.startswith("uncertainty"):
        base = base.changed(
            {"uncertainty": {"varied": ["therapy.effectiveness"], "draws": [[0.4]]}}
        )
    value = next(value for name, value, _ in base.parameters() if name == key)
    changed = base.changed({key: another(key, value)})
    (tmp_path / "changed.toml").write_text(to_toml(changed), encoding="utf-8")
    read = hiv2sim.scenario(tmp_path / "changed.toml")

    assert read == changed != base
    for engine in ("compiled", "cohort"):
        assert tables(read, engine) != tables(base, engine)


# What `another` value must do. It lowers a fraction or a table, and raises a whole number.
EFFECTS = {
    "start_year": "more carriers",
    "population.adults": "more carriers",
    "population.births": "fewer adults",
    "population.births_growth": "more adults",
    "population.age_shares": "fewer young adults",
    "population.hiv2_prevalence": "fewer carriers",
    "population.hiv2_scale": "fewer carriers",
    "transmission.beta": "fewer infections",
    "transmission.susceptibility_ratio": "more young infections",
    "transmission.partner_change": "fewer infections",
    "transmission.late_contact_ratio": "fewer infections",
    "transmission.late_from": "more carriers",
    "transmission.late_born_from": "more infections",
    "transmission.contact_trend": "more carriers",
    "transmission.age_mixing": "more young infections",  # The carriers are old.
    "mortality.background": "more adults",
    "mortality.hiv1": "more carriers",
    "mortality.hiv2": "more carriers",
    "mortality.hiv1_treated_ratio": "more carriers",
    "mortality.hiv2_treated_ratio": "more carriers",
    "mortality.hiv_scale": "more carriers",
    "hiv1.prevalence": "more adults",
    "hiv1.age_shares": "more young HIV-1",
    "hiv1.dual_ratio_floor": "more dual infection",
    "hiv1.dual_ratio_intercept": "less dual infection",
    "hiv1.dual_ratio_slope": "more dual infection",  # It is negative.
    "hiv1.contact_ratio": "more infections",  # Those whom HIV-1's therapy protects weigh less.
    "therapy.start_year": "more infections",
    "therapy.hiv2": "more infections",
    "therapy.hiv1": "more infections",
    "therapy.dual": "more infections",
    "therapy.coverage_scale": "more infections",
    "therapy.effectiveness": "more infections",
    "importation.cases_per_year": "more infections",
    "risk.high_share": "fewer infections",
    "risk.high_activity": "fewer infections",
    "risk.assortativity": "fewer infections",
}
# These leave the deterministic model alone, and have the last test here.
OF_THE_RUN = {"stochastic_from", "horizon", "threshold", "uncertainty.varied", "uncertainty.draws"}


def measures(scenario):
    """Infections are those of 2007, the first year of therapy."""
    path, now = solve(scenario, 2030), 2007 - scenario.start_year
    adults, new, young = path.susceptible + path.infected, path.new_infections[now], AGES < 25
    return {
        "carriers": path.infected[-1].sum(),
        "adults": adults[-1].sum(),
        "young adults": adults[0, young].sum(),
        "infections": new.sum(),
        "young infections": new[young].sum() / new.sum(),
        "young HIV-1": path.hiv1[now, young].mean(),
        "dual infection": path.dual[now],
    }


@pytest.mark.parametrize("key", [key for key in KEYS if key not in OF_THE_RUN])
def test_every_parameter_acts_in_the_direction_of_its_meaning(key):
    base = hiv2sim.scenario(settings=needed_for(key))
    value = next(value for name, value, _ in base.parameters() if name == key)
    direction, measure = EFFECTS[key].split(" ", 1)
    change = measures(base.changed({key: another(key, value)}))[measure] - measures(base)[measure]
    assert np.sign(change) == (1 if direction == "more" else -1)


@pytest.mark.parametrize(
    ("changes", "column", "sign"),
    [
        ({"stochastic_from": 1995}, "new_infections", 1),
        ({"horizon": 2040}, "censored", 1),
        ({"threshold": 0.01}, "below_threshold_year", -1),
        (
            {"uncertainty": {"varied": ["transmission.beta"], "draws": [[0.01]]}},
            "new_infections",
            -1,
        ),
    ],
)
def test_the_settings_of_a_run_act_in_the_direction_of_their_meaning(changes, column, sign):
    usual, changed = (
        run_job(make_job(hiv2sim.scenario(settings=each)), 12, jobs=1).replicates[column].mean()
        for each in ({}, changes)
    )
    assert np.sign(changed - usual) == sign
