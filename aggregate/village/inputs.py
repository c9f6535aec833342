"""A scenario laid out in arrays by year and age, as the compiled code takes it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hiv2sim.aggregate.village.strata import N_AGES as N_AGES
from hiv2sim.aggregate.village.strata import group_activity, group_shares, in_strata
from hiv2sim.data.arrays import FloatArray, IntArray
from hiv2sim.data.curves import AGES, FIRST_AGE, AgeBands, AgeShares, age_slice
from hiv2sim.data.village.imposed import Hiv1, Therapy
from hiv2sim.data.village.openings import Importation
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.data.village.population import Mortality
from hiv2sim.data.village.transmission import Transmission

# A person's infection is the sum of the viruses that they carry.
UNINFECTED, HIV1, HIV2, DUAL = 0, 1, 2, 3

_OLDEST_WITH_PARTNERS = 74
# The three age-dependent lines of Table S2 all cross its constant β between ages 32 and 35.
_AGE_OF_BETA = 35


class Inputs(NamedTuple):
    """Years count from `first_year`, and ages from 15. `strata.py` explains the strata."""

    first_year: int
    births: FloatArray  # year, and the one after the last
    group_shares: FloatArray  # risk group
    group_activity: FloatArray  # risk group
    assortativity: float
    beta: FloatArray  # age
    contacts: FloatArray  # year, stratum
    imports: FloatArray  # year
    import_years: int  # How many years there are to the last with any
    import_weights: FloatArray  # stratum
    age_mixing: float
    removal: FloatArray  # age, infection, on therapy
    hiv1_prevalence: FloatArray  # year
    dual_ratio: FloatArray  # year
    hiv1_bracket_starts: IntArray  # bracket, and one past the last
    hiv1_bracket_shares: FloatArray  # bracket
    hiv1_contact_ratio: float
    coverage: FloatArray  # year, infection
    effectiveness: float


def build_inputs(scenario: VillageScenario, first_year: int, last_year: int) -> Inputs:
    """The inputs for these years, both included."""
    years, transmission = np.arange(first_year, last_year + 1), scenario.transmission
    imposed = scenario.hiv1, scenario.therapy, scenario.mortality, scenario.importation
    activity = group_activity(scenario.risk)
    return Inputs(
        first_year=first_year,
        births=scenario.births_in(np.arange(first_year, last_year + 2.0)),
        group_shares=group_shares(scenario.risk),
        group_activity=activity,
        assortativity=scenario.risk.assortativity if len(activity) > 1 else 0.0,
        beta=transmission_by_age(transmission),
        contacts=in_strata(partner_change(transmission, years), activity),
        import_weights=in_strata(_import_weights(transmission), activity),
        age_mixing=transmission.age_mixing,
        **_imposed(*imposed, first_year, last_year),
    )


@lru_cache(maxsize=16)
def _imposed(
    hiv1: Hiv1,
    therapy: Therapy,
    mortality: Mortality,
    importation: Importation,
    first_year: int,
    last_year: int,
) -> dict[str, Any]:
    """The inputs that a fit's draws all share."""
    years = np.arange(first_year, last_year + 1)
    hiv1_prevalence, imports = hiv1.prevalence.at(years), importation.cases_per_year.at(years)
    coverage = np.zeros((len(years), 4))
    for infection, schedule in ((HIV1, therapy.hiv1), (HIV2, therapy.hiv2), (DUAL, therapy.dual)):
        coverage[:, infection] = therapy.coverage_scale * schedule.at(years)
    coverage[years < therapy.start_year] = 0
    starts = [first - FIRST_AGE for first, _, _ in hiv1.age_shares.bands]
    return {
        "imports": imports,
        "import_years": int(np.flatnonzero(imports)[-1]) + 1 if imports.any() else 0,
        "removal": removal_by_state(mortality),
        "hiv1_prevalence": hiv1_prevalence,
        "dual_ratio": dual_ratio(hiv1, hiv1_prevalence),
        "hiv1_bracket_starts": np.array([*starts, N_AGES], dtype=np.int64),
        "hiv1_bracket_shares": hiv1.age_shares.normalised(),
        "hiv1_contact_ratio": hiv1.contact_ratio,
        "coverage": coverage,
        "effectiveness": therapy.effectiveness,
    }


def transmission_by_age(transmission: Transmission) -> FloatArray:
    """Transmission per partnership by the age of the susceptible partner (β_a, Text S5)."""
    slope = (transmission.susceptibility_ratio - 1) / (_OLDEST_WITH_PARTNERS - FIRST_AGE)
    line = np.maximum(1 + slope * (AGES - FIRST_AGE), 0)
    beta: FloatArray = transmission.beta * line / line[_AGE_OF_BETA - FIRST_AGE]
    beta[-1] = 0  # Anyone infected at 84 would leave before being counted.
    return beta


def partner_change(transmission: Transmission, years: IntArray) -> FloatArray:
    """Partners a year, by year and age (c = c̄·c̃, and the variant of Figure S3)."""
    year = years[:, None]
    lowered = (year >= transmission.late_from) & (year - AGES >= transmission.late_born_from)
    ratio = np.where(lowered, transmission.late_contact_ratio, 1.0)
    return transmission.partner_change.by_age() * ratio * transmission.contact_trend.at(year)


def _import_weights(transmission: Transmission) -> FloatArray:
    """Partner change before any fall, so that imports go on even where that falls to nothing."""
    weights = transmission.partner_change.by_age().astype(float)
    weights[:-1] += not weights[:-1].any()
    weights[-1] = 0
    return weights


def removal_by_state(mortality: Mortality) -> FloatArray:
    """A person's yearly probability of dying or leaving, by age, infection and therapy."""
    excess = np.zeros((N_AGES, 4, 2))
    excess[:, HIV1] = excess[:, DUAL] = np.outer(
        mortality.hiv1.by_age(), [1, mortality.hiv1_treated_ratio]
    )
    excess[:, HIV2] = np.outer(mortality.hiv2.by_age(), [1, mortality.hiv2_treated_ratio])
    return mortality.background.by_age()[:, None, None] + mortality.hiv_scale * excess


def dual_ratio(hiv1: Hiv1, prevalence: FloatArray) -> FloatArray:
    """HIV-1 prevalence with HIV-2, relative to that without (u)."""
    curve = 10.0 ** (hiv1.dual_ratio_intercept + hiv1.dual_ratio_slope * prevalence)
    return np.maximum(curve, hiv1.dual_ratio_floor)


def starting_adults(scenario: VillageScenario) -> FloatArray:
    """Adults by single age in the start year: each group thins as background removal has it."""
    population, background = scenario.population, scenario.mortality.background
    return _thinned(population.adults, population.age_shares, background).copy()


@lru_cache(maxsize=4)
def _thinned(total: int, shares: AgeShares, removal: AgeBands) -> FloatArray:
    staying = 1 - removal.by_age()
    adults = np.zeros(N_AGES)
    for (first, last, _), share in zip(shares.bands, shares.normalised(), strict=True):
        ages = age_slice(first, last)
        survival = np.cumprod([1.0, *staying[ages][:-1]])
        adults[ages] = total * share * survival / survival.sum()
    return adults


def starting_state(scenario: VillageScenario) -> tuple[FloatArray, FloatArray]:
    """The susceptible and the infected by age in the start year (Text S2)."""
    adults = starting_adults(scenario)
    population = scenario.population
    infected = adults * population.hiv2_prevalence.by_age() * population.hiv2_scale
    return adults - infected, infected
