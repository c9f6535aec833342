"""The compiled engine's attribution of new infections (`Risks.infector_of`)."""

from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.cases import Log, note_hiv2
from hiv2sim.abm.village.crowd import seldom_touched
from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.counts import IMPORTED, group_of
from hiv2sim.aggregate.village.inputs import DUAL
from hiv2sim.aggregate.village.rates import DECADE, Partnerships, is_imported
from hiv2sim.data.arrays import AnyArray, FloatArray, IntArray

_SOURCE = np.dtype([("carrier", np.int64), ("running_total", np.float64)])
_CELL = np.dtype(
    [("size", np.int64), ("dual", np.int64), ("treated", np.int64), ("infectious", np.float64)]
)


class Sources(NamedTuple):
    """This year's carriers by cell (decade and risk group), each in order of infection."""

    listed: AnyArray  # cell, place: a carrier, and the cell's infectiousness up to and with them
    cells: AnyArray  # cell: its carriers, those with HIV-1 or therapy, and their infectiousness
    shares: FloatArray  # Running total, over the cells, of one person's λ


def new_sources(largest_cohort: int, cells: int) -> Sources:
    listed = seldom_touched(cells, DECADE * largest_cohort, _SOURCE)
    return Sources(listed, np.zeros(cells, _CELL), np.zeros(cells))


@lean_kernel
def add_source(
    sources: Sources, own: Any, carrier: Any, offered: float, dual: bool, treated: int
) -> None:
    cell = sources.cells[own]
    source, so_far = sources.listed[own, np.uint64(cell.size)], cell.infectious + offered
    cell.size, cell.infectious = cell.size + 1, so_far
    cell.dual += dual
    cell.treated += treated
    source.carrier, source.running_total = carrier, so_far


@lean_kernel
def _pick(
    sources: Sources, partnerships: Partnerships, own: int, age_draw: float, draw: float
) -> int:
    total = 0.0
    for cell in range(len(sources.cells)):
        total += partnerships.mixing[own, cell] * partnerships.infectious[cell]
        sources.shares[cell] = total
    cell = 0
    while sources.shares[cell] <= age_draw * total:
        cell += 1
    low, high = 0, sources.cells[cell].size
    target = draw * partnerships.infectious[cell]
    while low < high:
        middle = (low + high) // 2
        if sources.listed[cell, middle].running_total <= target:
            low = middle + 1
        else:
            high = middle
    return int(sources.listed[cell, low].carrier)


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
