"""One year's rates (Table S2). Every engine takes its formulas from here.

Arrays are by stratum: by age, within each risk group. A cell is a decade of strata.
"""

from typing import NamedTuple

import numpy as np

from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.inputs import DUAL, HIV1, HIV2, N_AGES, UNINFECTED, Inputs
from hiv2sim.data.arrays import FloatArray

# Every mixing pool is a run of whole decades of age: 15-24, 25-34, ... 75-84.
DECADE = 10
N_DECADES = N_AGES // DECADE
# 15-34, 35-54 and 55+; then 15-24, 25-44, 45-64 and 65+; then everyone
_POOL_FIRSTS = (0, 2, 4, 0, 1, 3, 5, 0)
_POOL_ENDS = (2, 4, 7, 1, 3, 5, 7, 7)
_AGES_BELOW_75 = 60


@lean_kernel
def hiv1_shares(
    inputs: Inputs, year: int, susceptible: FloatArray, infected: FloatArray, without: FloatArray
) -> float:
    """HIV-1 prevalence among those with HIV-2 (χ̃). That of the rest (χ) is put in `without`."""
    negative = positive = 0.0
    youngest = range(0, len(inputs.import_weights), N_AGES)
    for first in youngest:
        for stratum in range(first, first + _AGES_BELOW_75):
            negative += susceptible[stratum]
            positive += infected[stratum]
    ratio = inputs.dual_ratio[year]
    cases = inputs.hiv1_prevalence[year] * (negative + positive)
    dual = cases * ratio / (ratio * positive + negative) if cases > 0 else 0.0
    for bracket in range(len(inputs.hiv1_bracket_shares)):
        ages = range(inputs.hiv1_bracket_starts[bracket], inputs.hiv1_bracket_starts[bracket + 1])
        left, among = inputs.hiv1_bracket_shares[bracket] * cases, 0.0
        for first in youngest:
            for age in ages:
                left -= dual * infected[first + age]
                among += susceptible[first + age]
        share = min(max(left / among, 0.0), 1.0) if among > 0 else 0.0
        for first in youngest:
            for age in ages:
                without[first + age] = share
    return float(dual)


@lean_kernel
def therapy_protection(hiv1: float, coverage: float, ratio: float, effectiveness: float) -> float:
    """Susceptibility to HIV-2 that is left after HIV-1 therapy (ϖ, equation 13)."""
    return (1 - hiv1 + ratio * hiv1 * (1 - effectiveness * coverage)) / (1 - hiv1 + ratio * hiv1)


@lean_kernel
def _add_pool(mixing: FloatArray, offered: FloatArray, first: int, end: int, share: float) -> None:
    total = 0.0
    for cell in range(first, end):
        total += offered[cell]
    if total > 0:
        for own in range(first, end):
            for other in range(first, end):
                mixing[own, other] += share / total


@lean_kernel
def _add_pool_of_two_groups(
    mixing: FloatArray, offered: FloatArray, first: int, end: int, share: float, within: float
) -> None:
    """A share `within` of the pool's partnerships stays in one's own risk group."""
    _add_pool(mixing, offered, first, end, share * within)
    _add_pool(mixing, offered, N_DECADES + first, N_DECADES + end, share * within)
    total = 0.0
    for decade in range(first, end):
        total += offered[decade] + offered[N_DECADES + decade]
    if total > 0:
        for own in range(2 * N_DECADES):
            for other in range(2 * N_DECADES):
                if first <= own % N_DECADES < end and first <= other % N_DECADES < end:
                    mixing[own, other] += share * (1 - within) / total


class Partnerships(NamedTuple):
    """A year's partnerships by cell. The caller fills `infectious`; `mix` the rest."""

    infectious: FloatArray  # Partnerships offered by carriers, less the effect of therapy
    offered: FloatArray  # Partnerships offered by everyone
    mixing: FloatArray  # The chance that a cell's partnership is a given one of another's
    exposure: FloatArray  # The chance that a partnership is infectious: the bracket in λ


def new_partnerships(groups: int) -> Partnerships:
    """Working space for `mix`."""
    cells = groups * N_DECADES
    return Partnerships(np.zeros(cells), np.zeros(cells), np.zeros((cells, cells)), np.zeros(cells))


@lean_kernel
def mix(inputs: Inputs, year: int, adults: FloatArray, partnerships: Partnerships) -> None:
    """Share partnerships among the three pools of Text S4."""
    offered, mixing, cells = partnerships.offered, partnerships.mixing, len(partnerships.offered)
    for cell in range(cells):
        total = 0.0
        for stratum in range(cell * DECADE, (cell + 1) * DECADE):
            total += inputs.contacts[year, stratum] * adults[stratum]
        offered[cell] = total
        for other in range(cells):
            mixing[cell, other] = 0.0
    for pool in range(len(_POOL_FIRSTS)):
        first, end = _POOL_FIRSTS[pool], _POOL_ENDS[pool]
        share = 1 - 2 * inputs.age_mixing if end - first == N_DECADES else inputs.age_mixing
        if cells == N_DECADES:
            _add_pool(mixing, offered, first, end, share)
        else:
            _add_pool_of_two_groups(mixing, offered, first, end, share, inputs.assortativity)
    for cell in range(cells):
        total = 0.0
        for other in range(cells):
            total += mixing[cell, other] * partnerships.infectious[other]
        partnerships.exposure[cell] = total


@lean_kernel
def age_of(stratum: int) -> int:
    return stratum if stratum < N_AGES else stratum - N_AGES


@lean_kernel
def susceptibility(inputs: Inputs, year: int, stratum: int, hiv1: float) -> float:
    """λ for each unit of exposure: β·ϖ·c, in a stratum whose HIV-1 prevalence is `hiv1`."""
    protection = therapy_protection(
        hiv1, inputs.coverage[year, HIV1], inputs.hiv1_contact_ratio, inputs.effectiveness
    )
    return float(inputs.beta[age_of(stratum)] * protection * inputs.contacts[year, stratum])


@lean_kernel
def share_out_imports(inputs: Inputs, year: int, at_risk: FloatArray, risk: FloatArray) -> None:
    """Put each stratum's probability of infection elsewhere in `risk`, which may be `at_risk`."""
    total = 0.0
    for stratum in range(len(risk)):
        total += inputs.import_weights[stratum] * at_risk[stratum]
    each = inputs.imports[year] / total if total > 0 else 0.0
    for stratum in range(len(risk)):
        risk[stratum] = each * inputs.import_weights[stratum]


@lean_kernel
def is_imported(local: float, imported: float, draw: float) -> bool:
    """Whether an infection came from elsewhere, given the two probabilities that add up to it."""
    return draw * (local + imported) < imported


@lean_kernel
def _removal(inputs: Inputs, year: int, age: int, infection: int) -> float:
    treated = inputs.coverage[year, infection]
    removal = inputs.removal
    return float((1 - treated) * removal[age, infection, 0] + treated * removal[age, infection, 1])


class Rates(NamedTuple):
    """The paper's yearly probabilities by stratum, with HIV-1 and therapy imposed as fractions."""

    hiv1: FloatArray  # χ
    removal: FloatArray  # γ
    carrier_removal: FloatArray  # γ̃
    infectiousness: FloatArray  # (1 - π·r̃)·c
    infection: FloatArray  # λ, and the next
    imported: FloatArray  # Infection elsewhere
    adults: FloatArray
    partnerships: Partnerships


def new_rates(groups: int) -> Rates:
    """Working space for `set_rates`."""
    return Rates._make([*np.zeros((7, groups * N_AGES)), new_partnerships(groups)])


@lean_kernel
def set_rates(
    inputs: Inputs, year: int, susceptible: FloatArray, infected: FloatArray, rates: Rates
) -> float:
    """Fill `rates` for a year that starts with these counts, and return χ̃."""
    dual = hiv1_shares(inputs, year, susceptible, infected, rates.hiv1)
    treated = (1 - dual) * inputs.coverage[year, HIV2] + dual * inputs.coverage[year, DUAL]
    partnerships, strata = rates.partnerships, range(len(rates.adults))
    for cell in range(len(partnerships.infectious)):
        partnerships.infectious[cell] = 0.0
    for stratum in strata:
        rates.adults[stratum] = susceptible[stratum] + infected[stratum]
        infectiousness = (1 - inputs.effectiveness * treated) * inputs.contacts[year, stratum]
        rates.infectiousness[stratum] = infectiousness
        partnerships.infectious[stratum // DECADE] += infectiousness * infected[stratum]
    mix(inputs, year, rates.adults, partnerships)
    for stratum in strata:
        hiv1, age = rates.hiv1[stratum], age_of(stratum)
        neither, hiv1_alone = inputs.removal[age, UNINFECTED, 0], _removal(inputs, year, age, HIV1)
        hiv2_alone, both = _removal(inputs, year, age, HIV2), _removal(inputs, year, age, DUAL)
        rates.removal[stratum] = (1 - hiv1) * neither + hiv1 * hiv1_alone
        rates.carrier_removal[stratum] = (1 - dual) * hiv2_alone + dual * both
        exposure = partnerships.exposure[stratum // DECADE]
        rates.infection[stratum] = susceptibility(inputs, year, stratum, hiv1) * exposure
    if inputs.import_years:
        for stratum in strata:
            rates.imported[stratum] = (1 - rates.removal[stratum]) * susceptible[stratum]
        share_out_imports(inputs, year, rates.imported, rates.imported)
        for stratum in strata:
            rates.infection[stratum] += rates.imported[stratum]
    return dual
