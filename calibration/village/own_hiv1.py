"""A place's own HIV-1 schedule, from the HIV-1 rows of its surveys."""

from collections.abc import Sequence

import numpy as np

from hiv2sim.aggregate.village.deterministic import iterate
from hiv2sim.aggregate.village.inputs import build_inputs, starting_state
from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.curves import AGES, Schedule, age_slice
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.parameters import VillageScenario

_AGES_OF_THE_SCHEDULE = age_slice(15, 74)


def with_own_hiv1(scenario: VillageScenario, rows: Sequence[Observation]) -> VillageScenario:
    """Each survey's prevalence, carried to ages 15-74 by `hiv1.age_shares`, sets its year.

    Before the first, the scenario's own curve is scaled to meet it.
    """
    rows = [row for row in rows if row.measure == "prevalence"]
    if not rows:
        return scenario
    years = sorted({row.year for row in rows})
    inputs = build_inputs(scenario, scenario.start_year, max(years[-1], scenario.start_year))
    path = iterate(inputs, *starting_state(scenario))
    values = {}
    for year in years:
        index = max(year - scenario.start_year, 0)
        survey = [row for row in rows if row.year == year]
        values[year] = _standardised(
            scenario, survey, path.susceptible[index] + path.infected[index]
        )
    usual = scenario.hiv1.prevalence
    ratio = float(share(values[years[0]], usual.at(years[0])))
    earlier = {year: value * ratio for year, value in usual.points if 0 < year < years[0]}
    points = {year: float(f"{value:.4g}") for year, value in (earlier | values).items()}
    try:
        return scenario.changed({"hiv1.prevalence": Schedule.parse(points)})
    except InputError as error:
        raise InputError(f"{rows[0].where}: the HIV-1 rows cannot be used. {error}") from None


def _standardised(
    scenario: VillageScenario, survey: Sequence[Observation], adults: FloatArray
) -> float:
    shares, cases = scenario.hiv1.age_shares, np.zeros(len(AGES))
    for (first, last, _), part in zip(shares.bands, shares.normalised(), strict=True):
        ages = age_slice(first, last)
        cases[ages] = part * share(adults[ages], adults[ages].sum())
    cases *= adults[_AGES_OF_THE_SCHEDULE].sum()  # At a prevalence of 1
    expected = 0.0
    for row in survey:
        held = np.isin(AGES, list(row.ages))
        expected += row.size * float(share(cases[held].sum(), adults[held].sum()))
    if expected == 0:
        raise InputError(
            f"{survey[0].where}: hiv1.age_shares puts no HIV-1 at these ages, so the row cannot "
            "set the HIV-1 schedule. Leave it out with --where."
        )
    return sum(row.positive for row in survey) / expected
