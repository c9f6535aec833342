import pytest

import hiv2sim
from hiv2sim.scenarios.files.toml_files import to_toml
from hiv2sim.scenarios.running.runner import make_job, run_job

# test_last_survey.py has the keys of last_survey, which only make sense together.
KEYS = [key for key, _, _ in hiv2sim.scenario().parameters() if "last_survey" not in key]
OTHER_VALUES = {
    "start_year": 1991,
    "transmission.late_born_from": 1952,
    "transmission.contact_trend": {2020: 1, 2030: 2},
    "population.age_shares": {"15-24": 10},
    "hiv1.age_shares": {"15-24": 0.5},
    "hiv1.dual_ratio_floor": 8,
    "uncertainty.varied": ["transmission.age_mixing"],
    "uncertainty.draws": [[0.1], [0.5]],
}


def another(key, value):
    if key in OTHER_VALUES:
        return OTHER_VALUES[key]
    if isinstance(value, dict):
        return {place: 0.6 * number for place, number in value.items()}
    return value + 5 if isinstance(value, int) else 0.6 * value


def tables(scenario, engine):
    results = run_job(make_job(scenario, engine), 12, jobs=1)
    return results.replicates.to_csv(), results.yearly.to_csv()


@pytest.mark.parametrize("key", KEYS)
def test_every_parameter_survives_a_file_and_changes_some_output(tmp_path, key):
    base = hiv2sim.scenario(settings={"horizon": 2060, "threshold": 0.01})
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
