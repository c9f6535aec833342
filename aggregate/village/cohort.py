"""The paper's stochastic model: binomial counts by stratum (equations 17-23)."""

import numpy as np

from hiv2sim.aggregate.kernels import kernel
from hiv2sim.aggregate.sampling import binomial
from hiv2sim.aggregate.streams import subkey, uniform
from hiv2sim.aggregate.village.counts import (
    ADULTS,
    AT_RISK,
    FIFTY,
    IMPORTED,
    INFECTED,
    INFECTED_50_PLUS,
    NEW_INFECTIONS,
    group_of,
)
from hiv2sim.aggregate.village.inputs import N_AGES, Inputs
from hiv2sim.aggregate.village.rates import Rates, age_of, set_rates
from hiv2sim.data.arrays import AnyArray, FloatArray

# Branches of the key of one year and stratum
_SUSCEPTIBLE, _INFECTED, _REMOVAL, _CARRIER_REMOVAL, _INFECTION, _IMPORTED = range(6)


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
    rates: Rates,
    counts: AnyArray,
) -> int:
    """Fill `counts` (year, count, group) until extinction, and return the number of years.

    Draws are branches of `key`. A `stream` takes their place in runs stored with random scheme 1,
    which go on only while it is asked for the same draws in the same order.
    """
    strata = len(expected_infected)
    susceptible, infected = np.zeros(strata), np.zeros(strata)
    for k in range(strata):
        own = subkey(subkey(key, 0), k)
        susceptible[k] = _rounded(expected_susceptible[k], own, _SUSCEPTIBLE, stream)
        infected[k] = _rounded(expected_infected[k], own, _INFECTED, stream)
    for year in range(len(inputs.contacts)):
        carriers = 0.0
        for k in range(strata):
            group = group_of(age_of(k))
            counts[year, ADULTS, group] += susceptible[k] + infected[k]
            counts[year, INFECTED, group] += infected[k]
            counts[year, INFECTED_50_PLUS, group] += infected[k] * (age_of(k) >= FIFTY)
            carriers += infected[k]
        if carriers == 0 and year >= inputs.import_years:
            return year + 1
        set_rates(inputs, year, susceptible, infected, rates)
        for k in range(strata - 1, -1, -1):
            own, group = subkey(subkey(key, year), k), group_of(age_of(k))
            left = _binomial(susceptible[k], rates.removal[k], own, _REMOVAL, stream)
            removed = _binomial(
                infected[k], rates.carrier_removal[k], own, _CARRIER_REMOVAL, stream
            )
            at_risk = susceptible[k] - left
            new = _binomial(at_risk, rates.infection[k], own, _INFECTION, stream)
            counts[year, AT_RISK, group] += at_risk
            counts[year, NEW_INFECTIONS, group] += new
            if new and rates.imported[k] > 0:
                from_elsewhere = rates.imported[k] / rates.infection[k]
                counts[year, IMPORTED, group] += _binomial(
                    new, from_elsewhere, own, _IMPORTED, stream
                )
            if age_of(k) + 1 < N_AGES:
                susceptible[k + 1], infected[k + 1] = at_risk - new, infected[k] + new - removed
        for k in range(0, strata, N_AGES):
            entrants = inputs.births[year + 1] * inputs.group_shares[k // N_AGES]
            own = subkey(subkey(key, year + 1), k)
            susceptible[k], infected[k] = _rounded(entrants, own, _SUSCEPTIBLE, stream), 0.0
    return len(inputs.contacts)
