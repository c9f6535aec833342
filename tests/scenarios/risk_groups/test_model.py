from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hiv2sim.data.errors import InputError
from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, posterior_table
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.risk_groups.model import MODEL, draws_for
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.comparison import paired_table

QUICK = {"counting.periods": []}
STORED = Path(__file__).parents[2] / "stored" / "risk_groups-1"


def run(replicates, settings=QUICK, name="cote-divoire", seed=1, **options):
    return run_job(make_job(load_scenario(name, settings), seed=seed), replicates, **options)


def test_every_draw_is_used_once_before_any_is_used_again_in_an_order_set_by_the_seed():
    draws = draws_for(1, range(100), 50)
    assert sorted(draws[:50]) == sorted(draws[50:]) == list(range(50))
    assert draws[45:55] == draws_for(1, range(45, 55), 50)
    assert draws[:50] != draws_for(2, range(50), 50)


def test_a_replicate_is_the_same_in_any_batch_and_on_any_number_of_workers():
    one, two = run(30, jobs=1), run(30, jobs=2)
    pd.testing.assert_frame_equal(one.yearly, two.yearly, check_exact=True)
    alone = MODEL.simulate(one.job, range(7, 8)).columns
    assert {name: value[0] for name, value in alone.items()} == two.replicates.iloc[7, 1:].to_dict()


def test_the_yearly_table_adds_up():
    results = run(1)

    def series(measure, **labels):
        return results.rows(**labels)[f"{measure}_mean"].to_numpy()

    np.testing.assert_allclose(
        series("adults"), 2_711_050 * np.exp(0.032 * np.arange(46)), rtol=1e-6
    )
    np.testing.assert_allclose(
        series("adults", population="men"), 0.515 * series("adults"), rtol=1e-6
    )
    by_sex = sum(series("infected", population=each) for each in ("women", "sex_workers", "men"))
    by_age = sum(series("infected", age_group=each) for each in ("15-24", "25-49", "50-59"))
    np.testing.assert_allclose([by_sex, by_age], [series("infected")] * 2)
    assert series("new_infections")[6:].sum() == pytest.approx(results.replicates["infections"][0])
    assert series("infant_infections", population="men").sum() == 0
    uninfected = series("adults") - series("infected")
    at_risk = (uninfected[:-1] + uninfected[1:]) / 2
    np.testing.assert_allclose(
        series("incidence")[:-1] * at_risk, series("new_infections")[:-1], rtol=1e-5
    )
    assert results.yearly.notna().all(axis=None)


def test_compare_finds_the_infections_that_a_run_itself_reports_as_averted():
    whole = {"counting.periods": ["1976-2015"]}
    actual, without = run(1, whole), run(1, name="cote-divoire-no-art")
    table = paired_table({"no-art": without, "actual": actual}).set_index("outcome")
    share = table.loc["infections_averted", "mean"] / without.replicates["infections"][0]
    assert share == pytest.approx(actual.replicates["averted_art_1976_2015"][0])
    assert without.replicates["art_coverage"][0] == 0 < share


def test_a_change_from_2020_leaves_every_earlier_year_as_it_was():
    usual = run(2, QUICK | {"horizon": 2025}).yearly
    changed = run(2, QUICK | {"horizon": 2025, "care.testing_scale": {"2020": 3}}).yearly
    earlier = usual["year"] < 2020
    pd.testing.assert_frame_equal(usual[earlier], changed[earlier], check_exact=True)
    assert changed["diagnosed_mean"].iloc[-1] > usual["diagnosed_mean"].iloc[-1]


def test_every_scenario_key_changes_some_output(tmp_path):
    scenario = load_scenario("cote-divoire", QUICK)
    posterior_table(SHIPPED_POSTERIOR).iloc[:1].to_csv(tmp_path / "one.csv")
    others = {
        "horizon": 2010,
        "posterior": str(tmp_path / "one.csv"),
        "counting.first_year": 1990,
        "counting.periods": ["1976-1985"],
    }

    def outputs(each):
        columns = MODEL.simulate(make_job(each), range(1)).columns
        return {name: values[0] for name, values in columns.items() if name != "draw"}

    usual = outputs(scenario)
    for key, value, _ in scenario.parameters():
        other = others.get(key) or (value[::-1] if isinstance(value, list) else 0.9 * value)
        assert outputs(scenario.changed({key: other})) != pytest.approx(usual, rel=1e-7), key


def test_a_run_on_ones_own_posterior_can_be_repeated_once_the_file_is_gone(tmp_path):
    mine = tmp_path / "mine.csv"
    posterior_table(SHIPPED_POSTERIOR).iloc[:3].assign(acute_ratio=5.0).to_csv(mine)
    first = run(3, QUICK | {"posterior": str(mine)}, out=tmp_path / "out")
    mine.unlink()
    again = run_job(Results.read(tmp_path / "out").job, 3)
    pd.testing.assert_frame_equal(first.replicates, again.replicates, check_exact=True)
    assert again.tables["posterior"]["acute_ratio"].tolist() == [5, 5, 5]


def test_a_folder_can_be_run_again_once_its_posterior_is_no_longer_shipped(tmp_path):
    first = run(2, out=tmp_path)
    path = tmp_path / "scenario.toml"
    path.write_text(
        path.read_text("utf-8").replace(SHIPPED_POSTERIOR, "cote-divoire-gone"), "utf-8"
    )
    with pytest.raises(InputError, match=r"keeps its draws in posterior\.csv"):
        run(2, name=path)
    again = run(2, {"posterior": str(tmp_path / "posterior.csv")}, name=path)
    pd.testing.assert_frame_equal(first.replicates, again.replicates, check_exact=True)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"high_risk_men": 0.99}, "outnumber the adults"),
        ({"years_acute": 6.0}, "years_acute is not below years_to_cd4_350"),
        ({"condom_efficacy": 80.0}, "row 2: condom_efficacy is 80, but must be 0 to 1"),
    ],
)
def test_an_impossible_draw_is_refused_before_the_run(tmp_path, values, cause):
    posterior_table(SHIPPED_POSTERIOR).iloc[:1].assign(**values).to_csv(tmp_path / "bad.csv")
    with pytest.raises(InputError, match=cause):
        run(1, {"posterior": str(tmp_path / "bad.csv")})


def test_a_scenario_stored_by_the_first_release_still_gives_its_replicates():
    stored = pd.read_csv(STORED / "replicates.csv")
    again = run(len(stored), {}, name=STORED / "scenario.toml").replicates
    pd.testing.assert_frame_equal(again.astype(float), stored.astype(float), rtol=1e-5)
