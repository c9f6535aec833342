"""The yearly probabilities that give lasting HIV-1 and therapy states the paper's fractions.

They are worked out along the expected population, never the realised one: topping up a realised
share would ratchet it upwards when few are infected.
"""

from typing import NamedTuple

import numpy as np

from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.references import by_reference
from hiv2sim.aggregate.village.inputs import DUAL, HIV1, HIV2, N_AGES, UNINFECTED, Inputs
from hiv2sim.aggregate.village.rates import (
    DECADE,
    Partnerships,
    age_of,
    hiv1_shares,
    mix,
    new_partnerships,
    share_out_imports,
    susceptibility,
)
from hiv2sim.data.arrays import FloatArray


class Turnover(NamedTuple):
    """Arrays by year and stratum, with a last year of zeros in which nothing more happens."""

    hiv1: FloatArray  # By HIV-2 status: acquiring HIV-1 as the year starts
    switch: FloatArray  # By infection and therapy: starting or stopping as the year starts
    susceptibility: FloatArray  # By HIV-1 status and therapy: infection per unit of exposure
    imported: FloatArray  # Infection elsewhere
    expected: FloatArray  # By infection and therapy: the expected number of people
    highest_risk: FloatArray  # The highest of the expected probabilities of infection

    @classmethod
    def empty(cls, years: int, strata: int) -> "Turnover":
        by = ((2,), (4, 2), (2, 2), (), (4, 2), ())
        return cls(*(np.zeros((years + 1, strata, *further)) for further in by))


@lean_kernel
def _rise(present: float, total: float, target: float) -> float:
    """The probability, for each of the others, that brings `present / total` up to `target`."""
    share = present / total if total > 0 else 0.0
    return (target - share) / (1 - share) if target > share else 0.0


@lean_kernel
def _turn_over(
    inputs: Inputs, year: int, stratum: int, hiv1: float, dual: float, turnover: Turnover
) -> None:
    people = turnover.expected[year, stratum]
    for hiv2 in range(2):
        without = HIV2 * hiv2
        positive = people[without + HIV1, 0] + people[without + HIV1, 1]
        total = positive + people[without, 0] + people[without, 1]
        acquiring = _rise(positive, total, dual if hiv2 else hiv1)
        turnover.hiv1[year, stratum, hiv2] = acquiring
        for treated in range(2):
            people[without + HIV1, treated] += acquiring * people[without, treated]
            people[without, treated] *= 1 - acquiring
    for infection in range(HIV1, DUAL + 1):
        total = people[infection, 0] + people[infection, 1]
        coverage = inputs.coverage[year, infection]
        for treated in range(2):
            others_target = 1 - coverage if treated else coverage
            switching = _rise(people[infection, 1 - treated], total, others_target)
            turnover.switch[year, stratum, infection, treated] = switching
        people[infection, 0], people[infection, 1] = (1 - coverage) * total, coverage * total


@lean_kernel
def _share_out_infection(
    inputs: Inputs, year: int, stratum: int, hiv1: float, turnover: Turnover
) -> None:
    """Weights 1, d and d(1-π), scaled so that the year's survivors average the paper's λ."""
    people, risk = turnover.expected[year, stratum], turnover.susceptibility[year, stratum]
    risk[UNINFECTED, 0] = risk[UNINFECTED, 1] = 1.0
    risk[HIV1, 0] = inputs.hiv1_contact_ratio
    risk[HIV1, 1] = inputs.hiv1_contact_ratio * (1 - inputs.effectiveness)
    survivors = weighted = 0.0
    for infection in range(2):
        for treated in range(2):
            staying = people[infection, treated] * (
                1 - inputs.removal[age_of(stratum), infection, treated]
            )
            survivors += staying
            weighted += staying * risk[infection, treated]
    scale = susceptibility(inputs, year, stratum, hiv1) * (
        survivors / weighted if weighted > 0 else 1
    )
    for infection in range(2):
        for treated in range(2):
            risk[infection, treated] *= scale


@lean_kernel
def _grow_older(
    inputs: Inputs, year: int, stratum: int, exposure: float, turnover: Turnover
) -> None:
    now, later = turnover.expected[year, stratum], turnover.expected[year + 1, stratum + 1]
    for infection in range(DUAL + 1):
        for treated in range(2):
            staying = now[infection, treated] * (
                1 - inputs.removal[age_of(stratum), infection, treated]
            )
            if infection < HIV2 and staying > 0:
                risk = turnover.susceptibility[year, stratum, infection, treated] * exposure
                risk += turnover.imported[year, stratum]
                turnover.highest_risk[year, stratum] = max(
                    turnover.highest_risk[year, stratum], risk
                )
                later[infection + HIV2, treated] += staying * min(risk, 1.0)
                staying *= 1 - min(risk, 1.0)
            later[infection, treated] += staying


@lean_kernel
def _survivors_at_risk(inputs: Inputs, people: FloatArray, age: int) -> float:
    total = 0.0
    for infection in range(HIV2):
        for treated in range(2):
            total += people[infection, treated] * (1 - inputs.removal[age, infection, treated])
    return total


def plan_turnover(inputs: Inputs, susceptible: FloatArray, infected: FloatArray) -> Turnover:
    """Follow the expected population from these counts through the years of `inputs`."""
    years, strata = inputs.contacts.shape
    turnover = Turnover.empty(years, strata)
    turnover.expected[0, :, UNINFECTED, 0], turnover.expected[0, :, HIV2, 0] = susceptible, infected
    _follow(inputs, turnover, np.zeros((4, strata)), new_partnerships(len(inputs.group_shares)))
    return turnover


@lean_kernel
def _follow(
    inputs: Inputs, turnover: Turnover, space: FloatArray, partnerships: Partnerships
) -> None:
    inputs, turnover = by_reference(inputs), by_reference(turnover)
    partnerships = by_reference(partnerships)
    (years, strata), people = inputs.contacts.shape, turnover.expected
    negative, positive, adults, hiv1 = space[0], space[1], space[2], space[3]
    for year in range(years):
        for k in range(strata):
            negative[k] = positive[k] = 0.0
            for treated in range(2):
                negative[k] += people[year, k, UNINFECTED, treated]
                negative[k] += people[year, k, HIV1, treated]
                positive[k] += people[year, k, HIV2, treated] + people[year, k, DUAL, treated]
            adults[k] = negative[k] + positive[k]
            partnerships.infectious[k // DECADE] = 0.0
        dual = min(hiv1_shares(inputs, year, negative, positive, hiv1), 1.0)
        for k in range(strata):
            _turn_over(inputs, year, k, hiv1[k], dual, turnover)
            _share_out_infection(inputs, year, k, hiv1[k], turnover)
            on_therapy = people[year, k, HIV2, 1] + people[year, k, DUAL, 1]
            infectious = positive[k] - inputs.effectiveness * on_therapy
            partnerships.infectious[k // DECADE] += infectious * inputs.contacts[year, k]
        mix(inputs, year, adults, partnerships)
        if inputs.imports[year] > 0:
            imported = turnover.imported[year]
            for k in range(strata):
                imported[k] = _survivors_at_risk(inputs, people[year, k], age_of(k))
            share_out_imports(inputs, year, imported, imported)
        for k in range(strata):
            if age_of(k) < N_AGES - 1:
                _grow_older(inputs, year, k, partnerships.exposure[k // DECADE], turnover)
        for group, share in enumerate(inputs.group_shares):
            people[year + 1, group * N_AGES, UNINFECTED, 0] = inputs.births[year + 1] * share
