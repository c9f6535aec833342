"""A run's counts, scaled up to its country: `national.csv` and `national_by_age.csv`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiv2sim.abm.partnerships.engine import Course
from hiv2sim.abm.partnerships.state import FIVE_YEAR_STARTS, SEXES
from hiv2sim.data.arrays import AnyArray, share
from hiv2sim.data.partnerships.countries.rates import population
from hiv2sim.data.partnerships.scenario import PartnershipScenario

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
