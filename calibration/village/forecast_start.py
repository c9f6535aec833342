"""Making a fitted scenario start from its last survey, at the place's own size."""

from collections.abc import Sequence
from math import ceil, isclose
from typing import TypedDict

import numpy as np

from hiv2sim.aggregate.village.surveyed import Surveyed
from hiv2sim.calibration.estimation import rounded
from hiv2sim.calibration.village.fitting import Fitted
from hiv2sim.calibration.village.starting_state import as_survey, in_five_years, state_in
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.parameters import VillageScenario

_CONTRADICTS = 0.05  # The P below which the last survey overrules the fitted course


class Size(TypedDict):
    """The adults of a forecast. `source` is given, census, scenario, caio or survey."""

    adults: int
    year: int
    source: str


def sized(
    fitted: Fitted, population: int | None, observations: Sequence[Observation] = ()
) -> tuple[VillageScenario, Size]:
    """The scenario with `population` adults at the last survey.

    Chance starts from the last prevalence survey among `observations`, if they hold one.
    """
    scenario, demography = fitted.scenario, fitted.demography
    prevalences = [row for row in observations if row.measure == "prevalence"]
    year = max(row.end_year for row in prevalences or fitted.rows)
    survey = [row for row in prevalences if row.year == year]
    by_age = demography.adults_in(year) if demography else np.asarray(sum(state_in(scenario, year)))
    own, tested = max(round(by_age.sum()), 1), round(sum(row.size for row in survey))
    caio = VillageScenario()
    if population is not None:
        if population < tested:
            raise InputError(
                f"The population is {population:,}, but {tested:,} adults were tested in {year}. "
                "Give the number of adults in the whole place, tested or not."
            )
        adults, source = population, "given"
    elif tested > own and not demography:
        adults, source = _least_that_holds(survey, by_age), "survey"
    elif demography:
        adults, source = max(own, tested), "census"
    else:
        same_births = isclose(scenario.births_in(caio.start_year), caio.population.births)
        as_caio = same_births and 0.5 < scenario.population.adults / caio.population.adults < 2
        adults, source = own, "caio" if as_caio else "scenario"
    scenario = scenario.scaled(adults, own) if adults != own else scenario
    if survey:
        start = as_survey(survey, adults)
        if demography:
            start = start.model_copy(update={"age_shares": in_five_years(by_age)})
        level, ages = Surveyed.of(start, *state_in(scenario, year)).variances(_CONTRADICTS)
        keys = dict(start) | {"level_variance": rounded(level), "age_variance": rounded(ages)}
        scenario = scenario.changed({"stochastic_from": year, "last_survey": keys})
    return scenario, Size(adults=adults, year=year, source=source)


def _least_that_holds(survey: Sequence[Observation], by_age: FloatArray) -> int:
    surveyed_ages = as_survey(survey, 0).ages_by_row().any(axis=0)
    share = float(by_age[surveyed_ages].sum() / by_age.sum())
    return ceil(sum(row.size for row in survey) / share - 1e-6)
