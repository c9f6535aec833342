"""The paper's stochastic model: binomial counts by age (equations 17-23)."""

import numpy as np

from hiv2sim.aggregate.kernels import kernel
from hiv2sim.aggregate.village.counts import (
    ADULTS,
    AT_RISK,
    FIFTY,
    INFECTED,
    INFECTED_50_PLUS,
    NEW_INFECTIONS,
    group_of,
)
from hiv2sim.aggregate.village.inputs import N_AGES, Inputs
from hiv2sim.aggregate.village.rates import new_rates, set_rates
from hiv2sim.data.arrays import AnyArray, FloatArray


@kernel
def _binomial(random: np.random.Generator, trials: float, probability: float) -> int:
    if trials == 0 or probability <= 0:
        return 0
    return int(trials) if probability >= 1 else int(random.binomial(int(trials), probability))


@kernel
def simulate_counts(
    inputs: Inputs,
    expected_susceptible: FloatArray,
    expected_infected: FloatArray,
    random: np.random.Generator,
    counts: AnyArray,
) -> int:
    """Fill `counts` (year, count, group) until extinction, and return the number of years."""
    susceptible, infected = np.zeros(N_AGES + 1), np.zeros(N_AGES + 1)
    for age in range(N_AGES):
        susceptible[age] = np.floor(expected_susceptible[age] + random.random())
        infected[age] = np.floor(expected_infected[age] + random.random())
    rates = new_rates()
    for year in range(len(inputs.contacts)):
        carriers = 0.0
        for age in range(N_AGES):
            counts[year, ADULTS, group_of(age)] += susceptible[age] + infected[age]
            counts[year, INFECTED, group_of(age)] += infected[age]
            counts[year, INFECTED_50_PLUS, group_of(age)] += infected[age] * (age >= FIFTY)
            carriers += infected[age]
        if carriers == 0:
            return year + 1
        set_rates(inputs, year, susceptible, infected, rates)
        for age in range(N_AGES - 1, -1, -1):
            at_risk = susceptible[age] - _binomial(random, susceptible[age], rates.removal[age])
            removed = _binomial(random, infected[age], rates.carrier_removal[age])
            new = _binomial(random, at_risk, rates.infection[age])
            counts[year, AT_RISK, group_of(age)] += at_risk
            counts[year, NEW_INFECTIONS, group_of(age)] += new
            susceptible[age + 1] = at_risk - new
            infected[age + 1] = infected[age] + new - removed
        susceptible[0], infected[0] = np.floor(inputs.births + random.random()), 0.0
    return len(inputs.contacts)
