"""The compiled engine's attribution of new infections (`Risks.infector_of`)."""

from typing import NamedTuple

import numpy as np

from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.cases import Log, note
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.counts import group_of
from hiv2sim.aggregate.village.rates import DECADE, N_DECADES, Partnerships
from hiv2sim.data.arrays import AnyArray, FloatArray, IntArray


class Sources(NamedTuple):
    """This year's carriers by decade of age, each decade in order of infection."""

    running_total: FloatArray  # carrier: their decade's infectiousness up to and with them
    order: IntArray  # The carriers, sorted by decade
    ends: IntArray  # Where each decade ends in `order`
    shares: FloatArray  # Running total, over the decades, of one person's λ


def new_sources(most_carriers: int) -> Sources:
    order = np.empty(most_carriers, np.int64)
    return Sources(
        np.empty(most_carriers), order, np.zeros(N_DECADES, np.int64), np.zeros(N_DECADES)
    )


@lean_kernel
def _sort_by_decade(carriers: AnyArray, sources: Sources) -> None:
    ends = sources.ends
    for decade in range(N_DECADES):
        ends[decade] = 0
    for index in range(len(carriers)):
        ends[carriers[index].age // DECADE] += 1
    start = 0
    for decade in range(N_DECADES):
        ends[decade], start = start, start + ends[decade]
    for index in range(len(carriers)):
        decade = carriers[index].age // DECADE
        sources.order[ends[decade]] = index
        ends[decade] += 1


@lean_kernel
def _pick(
    sources: Sources, partnerships: Partnerships, age: int, age_draw: float, draw: float
) -> int:
    total = 0.0
    for decade in range(N_DECADES):
        total += partnerships.mixing[age // DECADE, decade] * partnerships.infectious[decade]
        sources.shares[decade] = total
    decade = 0
    while sources.shares[decade] <= age_draw * total:
        decade += 1
    low, high = sources.ends[decade - 1] if decade else 0, sources.ends[decade]
    target = draw * partnerships.infectious[decade]
    while low < high:
        middle = (low + high) // 2
        if sources.running_total[sources.order[middle]] <= target:
            low = middle + 1
        else:
            high = middle
    return int(sources.order[low])


@lean_kernel
def attribute(
    new: AnyArray,
    carriers: AnyArray,
    sources: Sources,
    partnerships: Partnerships,
    year: int,
    infections: IntArray,
    log: Log,
) -> None:
    """Give each of the year's new cases, already a year older, an infector among the carriers."""
    _sort_by_decade(carriers, sources)
    for index in range(len(new)):
        case = new[index]
        age_draw = draws.yearly_draw(case.key, draws.INFECTOR_AGE, year)
        draw = draws.yearly_draw(case.key, draws.INFECTOR, year)
        infector = carriers[_pick(sources, partnerships, case.age - 1, age_draw, draw)]
        case.hiv2_year, case.generation = year, infector.generation + 1
        since_start = int(infector.hiv2_year != records.UNKNOWN)
        infections[since_start, group_of(infector.age), group_of(case.age - 1)] += 1
        note(log, case.number, case.birth_year, year, records.CAUGHT_HIV2, infector.number)
