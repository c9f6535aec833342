"""The deterministic model (equations 1-4)."""

from typing import NamedTuple

import numpy as np

from hiv2sim.aggregate.kernels import kernel
from hiv2sim.aggregate.village.counts import COUNTS, FIFTY, by_group
from hiv2sim.aggregate.village.inputs import (
    DUAL,
    HIV1,
    HIV2,
    N_AGES,
    Inputs,
    build_inputs,
    starting_state,
)
from hiv2sim.aggregate.village.rates import new_rates, set_rates
from hiv2sim.aggregate.village.surveyed import Surveyed
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.data.errors import InputError
from hiv2sim.data.village.parameters import VillageScenario


class Trajectory(NamedTuple):
    """Arrays by year and age. Counts are those at the start of the year."""

    inputs: Inputs
    susceptible: FloatArray
    infected: FloatArray
    at_risk: FloatArray
    infection: FloatArray  # λ
    hiv1: FloatArray  # χ
    dual: FloatArray  # χ̃, by year alone
    surveyed: Surveyed | None = None
    """Where the path passes the scenario's last survey, and goes on from what that found."""

    @property
    def new_infections(self) -> FloatArray:
        return self.at_risk * self.infection

    def counts(self) -> dict[str, FloatArray]:
        """Each of `COUNTS`, by year and age group."""
        coverage = self.inputs.coverage
        hiv1_alone = self.susceptible * self.hiv1
        dual = self.infected * self.dual[:, None]
        by_age = (
            self.susceptible + self.infected,
            self.infected,
            self.new_infections,
            self.at_risk,
            hiv1_alone,
            dual,
            hiv1_alone * coverage[:, [HIV1]],
            dual * coverage[:, [DUAL]] + (self.infected - dual) * coverage[:, [HIV2]],
            self.infected * (np.arange(N_AGES) >= FIFTY),
        )
        return {name: by_group(count) for name, count in zip(COUNTS, by_age, strict=True)}


@kernel
def _iterate(inputs: Inputs, susceptible: FloatArray, infected: FloatArray) -> FloatArray:
    years = len(inputs.contacts)
    path = np.zeros((6, years + 1, N_AGES))
    s, i, at_risk, infection, hiv1, dual = path[0], path[1], path[2], path[3], path[4], path[5]
    for age in range(N_AGES):
        s[0, age], i[0, age] = susceptible[age], infected[age]
    rates = new_rates()
    for year in range(years):
        dual[year, 0] = set_rates(inputs, year, s[year], i[year], rates)
        s[year + 1, 0] = inputs.births
        for age in range(N_AGES):
            hiv1[year, age], infection[year, age] = rates.hiv1[age], rates.infection[age]
            at_risk[year, age] = (1 - rates.removal[age]) * s[year, age]
            if age + 1 < N_AGES:
                new = min(rates.infection[age], 1.0) * at_risk[year, age]
                s[year + 1, age + 1] = at_risk[year, age] - new
                i[year + 1, age + 1] = new + (1 - rates.carrier_removal[age]) * i[year, age]
    return path


def iterate(inputs: Inputs, susceptible: FloatArray, infected: FloatArray) -> Trajectory:
    """Run through the years of `inputs`, unchecked: a fit may wander where λ is above 1."""
    s, i, at_risk, infection, hiv1, dual = _iterate(inputs, susceptible, infected)[:, :-1]
    return Trajectory(inputs, s, i, at_risk, infection, hiv1, dual[:, 0])


def solve(scenario: VillageScenario, last_year: int) -> Trajectory:
    """The path from the start year through `last_year`. Probabilities above 1 are refused."""
    inputs = build_inputs(scenario, scenario.start_year, last_year)
    path = iterate(inputs, *starting_state(scenario))
    if 0 < scenario.last_survey.year <= last_year:
        path = _through_the_survey(scenario, path, last_year)
    if path.dual.max() > 1:
        year = int(np.argmax(path.dual > 1))
        raise InputError(
            f"hiv1.prevalence: the probability that someone with HIV-2 also has HIV-1 comes to "
            f"{path.dual[year]:.3g} in {inputs.first_year + year}, above 1. Lower hiv1.prevalence "
            "or the ratio that hiv1.dual_ratio_floor, _intercept and _slope define."
        )
    refuse_certain_infection(path.infection, inputs.first_year)
    return path


def _through_the_survey(scenario: VillageScenario, path: Trajectory, last_year: int) -> Trajectory:
    survey = scenario.last_survey
    index = survey.year - scenario.start_year
    surveyed = Surveyed.of(survey, path.susceptible[index], path.infected[index])
    later = iterate(build_inputs(scenario, survey.year, last_year), *surveyed.mean_state())
    for array, values in zip(path[1:-1], later[1:-1], strict=True):
        array[index:] = values
    return path._replace(surveyed=surveyed)


def refuse_certain_infection(
    probability: FloatArray, first_year: int, whom: str = "", or_else: str = ""
) -> None:
    """Raise `InputError` at the first year and age whose probability of infection is above 1."""
    if probability.max() > 1:
        year, age = np.argwhere(probability > 1)[0]
        raise InputError(
            f"transmission.beta: the yearly probability of HIV-2 infection{whom} comes to "
            f"{probability[year, age]:.3g} at age {FIRST_AGE + age} in {first_year + year}, "
            f"above 1. Lower transmission.beta or the partner change{or_else}."
        )
