"""The deterministic model (equations 1-4)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.references import by_reference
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
from hiv2sim.aggregate.village.rates import Rates, age_of, new_rates, set_rates
from hiv2sim.aggregate.village.strata import by_age, shared_out
from hiv2sim.aggregate.village.surveyed import Surveyed
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.data.errors import InputError
from hiv2sim.data.village.parameters import VillageScenario


class Strata(NamedTuple):
    """Arrays by year and stratum. Counts are those at the start of the year."""

    susceptible: FloatArray
    infected: FloatArray
    at_risk: FloatArray
    infection: FloatArray  # λ, and the next
    imported: FloatArray  # The probability of infection elsewhere
    hiv1: FloatArray  # χ
    dual: FloatArray  # χ̃, in the first stratum alone


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The properties are by year and age."""

    inputs: Inputs
    strata: Strata
    surveyed: Surveyed | None = None
    """Where the path passes the scenario's last survey, and goes on from what that found."""

    @property
    def susceptible(self) -> FloatArray:
        return by_age(self.strata.susceptible)

    @property
    def infected(self) -> FloatArray:
        return by_age(self.strata.infected)

    @property
    def at_risk(self) -> FloatArray:
        return by_age(self.strata.at_risk)

    @property
    def new_infections(self) -> FloatArray:
        return by_age(self.strata.at_risk * self.strata.infection)

    @property
    def hiv1(self) -> FloatArray:
        return self.strata.hiv1[:, :N_AGES]

    @property
    def dual(self) -> FloatArray:
        """By year alone."""
        return self.strata.dual[:, 0]

    def counts(self) -> dict[str, FloatArray]:
        """Each of `COUNTS`, by year and age group."""
        coverage, infected = self.inputs.coverage, self.infected
        hiv1_alone = self.susceptible * self.hiv1
        dual = infected * self.dual[:, None]
        counts = (
            self.susceptible + infected,
            infected,
            self.new_infections,
            self.at_risk,
            hiv1_alone,
            dual,
            hiv1_alone * coverage[:, [HIV1]],
            dual * coverage[:, [DUAL]] + (infected - dual) * coverage[:, [HIV2]],
            infected * (np.arange(N_AGES) >= FIFTY),
            by_age(self.strata.at_risk * self.strata.imported),
        )
        return {name: by_group(count) for name, count in zip(COUNTS, counts, strict=True)}


@lean_kernel
def _iterate(inputs: Inputs, path: FloatArray, rates: Rates) -> None:
    inputs, rates = by_reference(inputs), by_reference(rates)
    years, groups = len(inputs.contacts), len(inputs.group_shares)
    s, i, at_risk, infection = path[0], path[1], path[2], path[3]
    imported, hiv1, dual = path[4], path[5], path[6]
    for year in range(years):
        dual[year, 0] = set_rates(inputs, year, s[year], i[year], rates)
        for group in range(groups):
            s[year + 1, group * N_AGES] = inputs.births[year + 1] * inputs.group_shares[group]
        for k in range(groups * N_AGES):
            hiv1[year, k], infection[year, k] = rates.hiv1[k], rates.infection[k]
            imported[year, k] = rates.imported[k]
            at_risk[year, k] = (1 - rates.removal[k]) * s[year, k]
            if age_of(k) + 1 < N_AGES:
                new = min(rates.infection[k], 1.0) * at_risk[year, k]
                s[year + 1, k + 1] = at_risk[year, k] - new
                i[year + 1, k + 1] = new + (1 - rates.carrier_removal[k]) * i[year, k]


def iterate(inputs: Inputs, susceptible: FloatArray, infected: FloatArray) -> Trajectory:
    """Run through the years of `inputs`, unchecked: a fit may wander where λ is above 1.

    The counts are by stratum, or else by age, to be shared out among the risk groups.
    """
    if len(infected) == N_AGES:
        groups = inputs.group_shares, inputs.group_activity
        susceptible, infected = shared_out(susceptible, infected, *groups)
    path = np.zeros((len(Strata._fields), len(inputs.contacts) + 1, len(infected)))
    path[:2, 0] = susceptible, infected
    _iterate(inputs, path, new_rates(len(inputs.group_shares)))
    return Trajectory(inputs, Strata(*path[:, :-1]))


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
    if path.strata.imported.max() > 1:
        raise InputError(
            "importation.cases_per_year is more than the uninfected adults can supply. Lower it."
        )
    refuse_certain_infection(path.strata.infection, inputs.first_year)
    return path


def _through_the_survey(scenario: VillageScenario, path: Trajectory, last_year: int) -> Trajectory:
    survey = scenario.last_survey
    index = survey.year - scenario.start_year
    surveyed = Surveyed.of(survey, path.strata.susceptible[index], path.strata.infected[index])
    later = iterate(build_inputs(scenario, survey.year, last_year), *surveyed.mean_state())
    for array, values in zip(path.strata, later.strata, strict=True):
        array[index:] = values
    return replace(path, surveyed=surveyed)


def refuse_certain_infection(
    probability: FloatArray, first_year: int, whom: str = "", or_else: str = ""
) -> None:
    """Raise `InputError` at the first year and age whose probability of infection is above 1."""
    if probability.max() > 1:
        year, stratum = np.argwhere(probability > 1)[0]
        core = " in the core group" if stratum >= N_AGES else ""
        raise InputError(
            f"transmission.beta: the yearly probability of HIV-2 infection{whom} comes to "
            f"{probability[year, stratum]:.3g} at age {FIRST_AGE + stratum % N_AGES}{core} in "
            f"{first_year + year}, above 1. Lower transmission.beta or the partner change{or_else}."
        )
