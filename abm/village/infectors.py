"""The compiled engine's attribution of new infections (`Risks.infector_of`)."""

from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.cases import Log, note_hiv2
from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.counts import IMPORTED, group_of
from hiv2sim.aggregate.village.inputs import DUAL
from hiv2sim.aggregate.village.rates import DECADE, Partnerships, is_imported
from hiv2sim.data.arrays import AnyArray, FloatArray, IntArray


class Sources(NamedTuple):
    """This year's carriers by cell (decade and risk group), each in order of infection."""

    running_total: FloatArray  # carrier: their cell's infectiousness up to and with them
    order: IntArray  # The carriers, sorted by cell
    ends: IntArray  # Where each cell ends in `order`
    shares: FloatArray  # Running total, over the cells, of one person's λ


def new_sources(most_carriers: int, cells: int) -> Sources:
    order = np.empty(most_carriers, np.int64)
    return Sources(np.empty(most_carriers), order, np.zeros(cells, np.int64), np.zeros(cells))


@lean_kernel
def cell_of(case: Any) -> int:
    return int((case.age + case.offset) // DECADE)


@lean_kernel
def _sort_by_cell(carriers: AnyArray, sources: Sources) -> None:
    ends = sources.ends
    for cell in range(len(sources.ends)):
        ends[cell] = 0
    for index in range(len(carriers)):
        ends[cell_of(carriers[index])] += 1
    start = 0
    for cell in range(len(sources.ends)):
        ends[cell], start = start, start + ends[cell]
    for index in range(len(carriers)):
        cell = cell_of(carriers[index])
        sources.order[ends[cell]] = index
        ends[cell] += 1


@lean_kernel
def _pick(
    sources: Sources, partnerships: Partnerships, own: int, age_draw: float, draw: float
) -> int:
    total = 0.0
    for cell in range(len(sources.ends)):
        total += partnerships.mixing[own, cell] * partnerships.infectious[cell]
        sources.shares[cell] = total
    cell = 0
    while sources.shares[cell] <= age_draw * total:
        cell += 1
    low, high = sources.ends[cell - 1] if cell else 0, sources.ends[cell]
    target = draw * partnerships.infectious[cell]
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
    turnover: Turnover,
    index: int,
    year: int,
    census: AnyArray,
    infections: IntArray,
    log: Log,
) -> None:
    """Give each of the year's new cases, already a year older, an infector among the carriers."""
    _sort_by_cell(carriers, sources)
    for place in range(len(new)):
        case = new[place]
        case.hiv2_year = year
        group, stratum = group_of(case.age - 1), case.age - 1 + case.offset
        elsewhere = turnover.imported[index, stratum]
        if elsewhere > 0:
            hiv1 = 1 if case.infection == DUAL else 0
            local = turnover.susceptibility[index, stratum, hiv1, case.treated]
            local *= partnerships.exposure[stratum // DECADE]
            if is_imported(local, elsewhere, draws.yearly_draw(case.key, draws.IMPORTED, year)):
                case.imported = 1
                census[IMPORTED, group] += 1
                note_hiv2(log, case, year, records.CAUGHT_HIV2, records.UNKNOWN)
                continue
        age_draw = draws.yearly_draw(case.key, draws.INFECTOR_AGE, year)
        draw = draws.yearly_draw(case.key, draws.INFECTOR, year)
        infector = carriers[_pick(sources, partnerships, stratum // DECADE, age_draw, draw)]
        case.generation = infector.generation + 1
        since_start = int(infector.hiv2_year != records.UNKNOWN)
        infections[since_start, group_of(infector.age), group] += 1
        note_hiv2(log, case, year, records.CAUGHT_HIV2, infector.number)
