"""A run's counts, scaled up to its country: `national.csv` and `national_by_age.csv`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiv2sim.abm.partnerships.engine import Course
from hiv2sim.abm.partnerships.state import AIDS, FIVE_YEAR_STARTS, HIV1, SEXES
from hiv2sim.data.arrays import AnyArray, share
from hiv2sim.data.partnerships.countries.rates import population
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.model import Outcome

SCALING_YEAR = 2010
COUNTS = ("people", "people_with_hiv", "on_art")
FIVE_YEAR_GROUPS = (
    *(f"{first}-{first + 4}" for first in FIVE_YEAR_STARTS[:-1]),
    f"{FIVE_YEAR_STARTS[-1]}+",
)
UNDER_50 = FIVE_YEAR_STARTS.index(50)
"""How many of the five-year groups make up 15-49."""


def national_totals(course: Course) -> dict[str, AnyArray]:
    """What one replicate adds to the tables, by (year, sex, five years of age, count)."""
    return {"by_age": np.stack([course.by_age[name] for name in COUNTS], axis=-1)}


def scaling_year(scenario: PartnershipScenario) -> int:
    """The year in which the people of all ages are made to match the UN's count."""
    return min(max(SCALING_YEAR, scenario.start_year), scenario.horizon)


def national_tables(
    scenario: PartnershipScenario, totals: Mapping[str, AnyArray]
) -> dict[str, pd.DataFrame]:
    """One factor scales every year, so the other years' sizes are the model's own."""
    years, year = range(scenario.start_year, scenario.horizon + 1), scaling_year(scenario)
    simulated = totals["adults"][years.index(year)].sum() + totals["children"][years.index(year)]
    by_age = totals["by_age"] * share(
        population(scenario.demography.country, year).sum(), simulated
    )
    wide = np.add.reduceat(by_age.sum(axis=1), [0, UNDER_50], axis=1)
    return {
        "national": _table(wide, year=years, age_group=("15-49", "50+")),
        "national_by_age": _table(by_age, year=years, sex=SEXES, age_group=FIVE_YEAR_GROUPS),
    }


def _table(counts: AnyArray, **labels: range | tuple[str, ...]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([list(each) for each in labels.values()], names=list(labels))
    return pd.DataFrame(counts.reshape(-1, len(COUNTS)), index, list(COUNTS)).reset_index()


def is_national(scenario: PartnershipScenario) -> bool:
    """Whether a scenario is about a country's HIV-1, so that its headlines are not of HIV-2."""
    return bool(scenario.demography.country) and scenario.hiv2.introduced_share == 0


def counted_from(scenario: PartnershipScenario) -> int:
    """The year from which the headlines count: the first that was not fitted."""
    return min(scaling_year(scenario) + 1, scenario.horizon)


def national_outcomes(scenario: PartnershipScenario) -> tuple[Outcome, ...]:
    end, first = scenario.horizon, counted_from(scenario)
    return (
        Outcome("older_with_hiv", f"Aged 50+ with HIV in {end}", "number"),
        Outcome("older_share", f"Their share of adults with HIV in {end}", "share"),
        Outcome("adults_with_hiv", f"Adults with HIV in {end}", "number"),
        Outcome("adults_on_art", f"Adults on ART in {end}", "number"),
        Outcome("national_infections", f"HIV infections from {first}", "infections"),
        Outcome("national_aids_deaths", f"AIDS deaths from {first}", "number"),
    )


def national_columns(scenario: PartnershipScenario, course: Course) -> dict[str, float]:
    """One replicate's headlines, scaled to the country by its own size."""
    if not is_national(scenario):
        return {}
    year = scaling_year(scenario)
    row, first = year - scenario.start_year, counted_from(scenario) - scenario.start_year
    simulated = course.by_age["people"][row].sum() + course.children[row]
    scale = float(share(population(scenario.demography.country, year).sum(), simulated))
    with_hiv, since = course.by_age["people_with_hiv"], course.tally[first:]
    older, everyone = with_hiv[-1, :, UNDER_50:].sum(), with_hiv[-1].sum()
    return {
        "older_with_hiv": scale * older,
        "older_share": older / everyone if everyone else np.nan,
        "adults_with_hiv": scale * everyone,
        "adults_on_art": scale * course.by_age["on_art"][-1].sum(),
        "national_infections": scale * since["new_infections"][:, HIV1].sum(),
        "national_aids_deaths": scale * since["exits"][:, AIDS].sum(),
        "older_with_hiv_before": scale * with_hiv[first, :, UNDER_50:].sum(),
    }
