import json
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hiv2sim.data.errors import InputError
from hiv2sim.data.published import published_table
from hiv2sim.data.risk_groups.posterior import (
    SHIPPED_POSTERIOR,
    fingerprint,
    posterior_table,
)
from hiv2sim.data.risk_groups.priors import published_priors, read_priors
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.strata import SOURCES
from hiv2sim.data.risk_groups.targets import published_targets, read_targets

FOLDER = files("hiv2sim.data.risk_groups")
TARGET_HEADER = "measure,population,age_group,year,value,low,high,lower_limit,upper_limit\n"


@pytest.fixture
def file_with(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "mine.csv").write_text(text, encoding=encoding)
        return tmp_path / "mine.csv"

    return write


@pytest.mark.parametrize(
    "name", ["priors", "trends", "targets", "assays", "early_surveys", "results"]
)
def test_every_shipped_row_has_a_status_and_a_source(name):
    table = published_table("risk_groups", name)
    assert set(table["status"]) <= {"published", "reconstructed"}
    assert table["source"].notna().all()


def test_everyone_is_in_exactly_one_group_of_attribution():
    assert (sum(members.astype(int) for members in SOURCES.values()) == 1).all()


def test_prior_quantiles_match_scipys_distributions():
    priors, levels = published_priors(), np.linspace(0, 1, 21)
    draws = priors.named(priors.quantiles(np.tile(levels[:, None], len(priors.names))))
    triangle = stats.triang((9.17 - 4.47) / 14.34, 4.47, 14.34)
    np.testing.assert_allclose(draws["acute_ratio"], triangle.ppf(levels), atol=1e-3)
    np.testing.assert_allclose(draws["female_to_male"], 0.00013 + 0.00128 * levels, atol=1e-7)


def test_effective_sizes_follow_the_interval_the_design_effect_or_the_stated_size():
    sizes = published_targets().set_index(["population", "age_group", "year"])["effective_size"]
    sizes = sizes.sort_index()
    assert sizes["women", "25-49", 2005].item() == pytest.approx(
        0.099 * 0.901 * (1.96 / 0.018) ** 2, rel=1e-4
    )
    assert sizes["sex_workers", "all", 1994].item() == pytest.approx(
        0.67 * 0.33 * (1.96 / 0.038) ** 2 / 5, rel=1e-4
    )
    assert sizes["clients", "all", 1999].item() == 84
    assert sizes["all", "all", 2014].item() == 0


def test_each_shipped_posterior_is_named_after_its_contents_and_lies_within_the_priors():
    names = [file.name[:-4] for file in FOLDER.iterdir() if file.name.endswith(".csv")]
    names = [name for name in names if name.startswith("cote-divoire-")]
    assert SHIPPED_POSTERIOR in names
    priors = published_priors().table
    for name in names:
        text = (FOLDER / f"{name}.csv").read_text(encoding="utf-8")
        record = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
        assert name[-8:] == fingerprint(text) == record["fingerprint"]
        draws = posterior_table(name)
        assert (draws.min() >= priors["low"]).all()
        assert (draws.max() <= priors["high"]).all()


def test_the_shipped_tables_read_back_as_a_users_own(file_with):
    priors = read_priors(file_with((FOLDER / "priors.csv").read_text(encoding="utf-8")))
    pd.testing.assert_frame_equal(priors.table, published_priors().table)
    targets = read_targets(file_with((FOLDER / "targets.csv").read_text(encoding="utf-8")))
    pd.testing.assert_frame_equal(targets, published_targets()[targets.columns], check_dtype=False)


def test_a_target_with_no_value_counts_through_its_limits_alone(file_with):
    header = "measure,population,age_group,year,value,sample_size,lower_limit,upper_limit\n"
    rows = [f"prevalence,women,15-24,2005,{value},84,0.01,0.2" for value in ("", 0, 0.1)]
    targets = read_targets(file_with(header + "\n".join(rows)))
    assert list(targets["effective_size"]) == [0, 84, 84]


@pytest.mark.parametrize("size", ['"4,535"', "4.535", "4 535", "4535.0"])
def test_a_sample_size_with_a_thousands_mark_is_thousands_of_people(file_with, size):
    header = "Table 2\nMeasure,Population,Age group,Year,Value,Sample size\n"
    targets = read_targets(file_with(f"{header}Prevalence,Women,15–24,2005,2.4%,{size}"))
    assert targets.loc[0, ["value", "effective_size"]].tolist() == [0.024, 4535]


def test_a_prior_is_read_from_a_workbook_and_with_three_decimals(file_with, tmp_path):
    pd.DataFrame({"parameter": ["acute_ratio"], "low": [2.125], "high": [7]}).to_excel(
        tmp_path / "mine.xlsx"
    )
    for path in (tmp_path / "mine.xlsx", file_with("parameter;low;high\nacute_ratio;2,125;7")):
        assert read_priors(path).table.loc["acute_ratio", "low"] == 2.125


def test_a_prior_saved_by_french_excel_replaces_that_row_alone(file_with):
    table = read_priors(file_with("Parameter;Low;High\n\nacute_ratio;2,5;7\n", "utf-16")).table
    assert table.loc["acute_ratio", ["low", "high", "status"]].tolist() == [2.5, 7, "assumed"]
    assert np.isnan(table.loc["acute_ratio", "mode"])
    assert table.drop("acute_ratio").equals(published_priors().table.drop("acute_ratio"))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("acute_rato,1,2", "row 2: unknown parameter 'acute_rato'. Did you mean 'acute_ratio'"),
        ("balance,0,50", "balance is 50, but must be 0 to 1"),
        ("balance,0.8,0.2", "rising order"),
        ("balance,0,1\nbalance,0,1", "more than one row"),
        ("balance,nil,1", "low is 'nil', which is not a number"),
        ("balance,0,1,0,5", "5 cells stand under a header of 3"),
        ("", "no rows under the header"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(file_with, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_priors(file_with(f"parameter,low,high\n{rows}\n"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("prevalence,woman,15-24,2005,0.02,0.01,0.03", "Did you mean 'women'"),
        ("prevalence,women,15-24,2005,2.4,1.6,3", "Write a share as a fraction"),
        ("prevalence,women,15-24,1950,0.02,0.01,0.03", "year must be a whole number from 1970"),
        ("prevalence,women,15-24,2005,0.02", "give a sample_size"),
        ("art_coverage,all,all,2010,0.2,0.1,0.3", "this row needs limits"),
        ("art_coverage,all,all,2010,,,,0.3,0.1", "lower_limit must be below"),
    ],
)
def test_a_bad_target_is_refused_with_its_row_and_cause(file_with, row, cause):
    with pytest.raises(InputError, match=f"row 2: .*{cause}"):
        read_targets(file_with(TARGET_HEADER + row))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mixing.men_by_age": [[0.125, 0.125, 0.808, 0.167]] * 4}, "shares that sum to 1"),
        ({"mixing.women_by_age": [[0.25] * 4]}, "it has 1 rows"),
        ({"population.age_shares": [0.5, 0.5]}, "must be 4 shares"),
        ({"counting.periods": ["1985-1976"]}, "is not a period"),
        ({"counting.periods": ["1976-1985"] * 2}, "listed twice"),
        ({"counting.first_year": 2020}, "after the horizon"),
        ({"care.art_scale": {"2010": -1}}, "at least 0"),
        ({"posterior": "missing.csv"}, "missing.csv: cannot be read"),
    ],
)
def test_a_bad_key_is_refused_with_its_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        RiskGroupScenario().changed(settings)


def test_periods_are_cut_at_the_horizon():
    assert RiskGroupScenario().changed({"horizon": 1990}).periods == [
        range(1976, 1986),
        range(1986, 1991),
    ]
