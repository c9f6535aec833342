"""The paper's stochastic model: binomial counts by age (equations 17-23)."""

import numpy as np

from hiv2sim.aggregate.kernels import kernel
from hiv2sim.aggregate.sampling import binomial
from hiv2sim.aggregate.streams import subkey, uniform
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

# Branches of the key of one year and age
_SUSCEPTIBLE, _INFECTED, _REMOVAL, _CARRIER_REMOVAL, _INFECTION = range(5)


@kernel
def _rounded(count: float, key: int, branch: int, stream: np.random.Generator | None) -> float:
    """Up or down at random, so that the mean is kept."""
    if stream is None:
        return float(np.floor(count + uniform(key, branch)))
    return float(np.floor(count + stream.random()))


@kernel
def _binomial(
    trials: float, probability: float, key: int, branch: int, stream: np.random.Generator | None
) -> int:
    if trials == 0 or probability <= 0:
        return 0
    if stream is None:
        return binomial(int(trials), probability, uniform(key, branch))
    return int(trials) if probability >= 1 else int(stream.binomial(int(trials), probability))


@kernel
def simulate_counts(
    inputs: Inputs,
    expected_susceptible: FloatArray,
    expected_infected: FloatArray,
    key: int,
    stream: np.random.Generator | None,
    counts: AnyArray,
) -> int:
    """Fill `counts` (year, count, group) until extinction, and return the number of years.

    Draws are branches of `key`. A `stream` takes their place in runs stored with random scheme 1,
    which go on only while it is asked for the same draws in the same order.
    """
    susceptible, infected = np.zeros(N_AGES + 1), np.zeros(N_AGES + 1)
    for age in range(N_AGES):
        own = subkey(subkey(key, 0), age)
        susceptible[age] = _rounded(expected_susceptible[age], own, _SUSCEPTIBLE, stream)
        infected[age] = _rounded(expected_infected[age], own, _INFECTED, stream)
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
            own = subkey(subkey(key, year), age)
            left = _binomial(susceptible[age], rates.removal[age], own, _REMOVAL, stream)
            removed = _binomial(
                infected[age], rates.carrier_removal[age], own, _CARRIER_REMOVAL, stream
            )
            at_risk = susceptible[age] - left
            new = _binomial(at_risk, rates.infection[age], own, _INFECTION, stream)
            counts[year, AT_RISK, group_of(age)] += at_risk
            counts[year, NEW_INFECTIONS, group_of(age)] += new
            susceptible[age + 1] = at_risk - new
            infected[age + 1] = infected[age] + new - removed
        entrants = subkey(subkey(key, year + 1), 0)
        susceptible[0], infected[0] = _rounded(inputs.births, entrants, _SUSCEPTIBLE, stream), 0.0
    return len(inputs.contacts)
