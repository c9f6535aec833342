"""All that changes with the calendar: the war, births, deaths, and what a programme might do."""

import numpy as np

from hiv2sim.abm.partnerships.life_table import cohort_mortality, fertility
from hiv2sim.abm.partnerships.state import FIRST_COFACTOR, HIV1, HIV2, OLDEST, Record, layout
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import uniform
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.partnerships.scenario import PartnershipScenario

CONDITIONS = layout(
    year="f8",
    partner_change="f8",
    frequent_clients="f8",
    occasional_clients="f8",
    frequent_visits="f8",
    occasional_visits="f8",
    married_frequent_ratio="f8",
    married_occasional_ratio="f8",
    served="f8",
    coverage="f8",
    eligible_cd4="f8",
    condom_use=("f8", (3,)),  # By setting.
    arriving=("f8", (FIRST_COFACTOR,)),  # The share of sex workers who bring each virus.
    fertility=("f8", (OLDEST + 1,)),
    newborn_mortality=("f8", (2, OLDEST + 1)),  # A running total, by sex and exact age.
)


def yearly_conditions(scenario: PartnershipScenario) -> AnyArray:
    """One record for each year from the start through the horizon."""
    years = np.arange(scenario.start_year, scenario.horizon + 1)
    war, sex_work, programme = scenario.war, scenario.sex_work, scenario.interventions
    at_war = (war.first_year <= years) & (years <= war.last_year)
    conditions = np.zeros(len(years), CONDITIONS)
    conditions["year"] = years
    conditions["fertility"][:, :OLDEST] = fertility(scenario.demography, years)
    conditions["newborn_mortality"] = cohort_mortality(scenario.demography, years)
    conditions["served"] = scenario.art.roll_out.served(years)
    conditions["coverage"] = scenario.art.coverage.at(years)
    conditions["eligible_cd4"] = scenario.art.eligible_cd4.at(years)
    for name in ("married_frequent_ratio", "married_occasional_ratio"):
        conditions[name] = getattr(sex_work, name)
    for name, peacetime, ratio in (
        ("partner_change", scenario.partnerships.partner_change, war.partner_change),
        ("frequent_clients", sex_work.frequent_clients, war.frequent_client_ratio),
        ("occasional_clients", sex_work.occasional_clients, war.occasional_client_ratio),
        ("frequent_visits", sex_work.frequent_visits, war.visit_ratio),
        ("occasional_visits", sex_work.occasional_visits, war.visit_ratio),
    ):
        conditions[name] = peacetime * np.where(at_war, ratio, 1.0)
    conditions["partner_change"] *= programme.partner_change.at(years)
    condoms = (programme.condoms_steady, programme.condoms_casual, programme.condoms_commercial)
    conditions["condom_use"] = np.column_stack([use.at(years) for use in condoms])
    for index, virus in ((HIV2, scenario.hiv2), (HIV1, scenario.hiv1)):
        conditions["arriving"][years == virus.arrival_year, index] = virus.introduced_share
    return conditions


@lean_kernel
def risk_left(rules: Record, conditions: Record, setting: int, key: int) -> float:
    """The share of one contact's risk that prevention leaves. It must never exceed 1."""
    use = conditions.condom_use[setting]
    return 1 - rules.condom_efficacy if use > 0 and uniform(key, 0) < use else 1.0
