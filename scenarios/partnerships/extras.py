"""The tables that only some scenarios have: those with ART, and those of a country."""

import warnings
from collections.abc import Mapping

import pandas as pd

from hiv2sim.abm.partnerships.engine import Course
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.errors import InputWarning
from hiv2sim.data.partnerships.countries.calibrated import fit_warning
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.partnerships.national import national_tables, national_totals
from hiv2sim.scenarios.partnerships.treatment import art_table, art_totals, art_warning


def extra_totals(scenario: PartnershipScenario, course: Course) -> dict[str, AnyArray]:
    totals = art_totals(course) if len(scenario.art_years()) else {}
    return totals | (national_totals(course) if scenario.demography.country else {})


def extra_tables(
    scenario: PartnershipScenario, totals: Mapping[str, AnyArray]
) -> dict[str, pd.DataFrame]:
    tables = {"art": art_table(scenario, totals)} if "art" in totals else {}
    for message in filter(None, (art_warning(scenario, tables), fit_warning(scenario))):
        warnings.warn(message, InputWarning, stacklevel=1)
    return tables | (national_tables(scenario, totals) if "by_age" in totals else {})
