"""The compiled engine's people whom HIV-2 has not come near, kept as counts by birth cohort.

Everyone has their own thresholds, but only the risk of HIV-2 is unknown beforehand. So as a cohort
enters, each member's age of removal and of catching HIV-1 is settled, and a year then costs time
only for those to whom something happens.

- The uninfected have all met the same risks of HIV-2. One running chance serves them all, with a
  shortlist of those whom it would reach first. They are then taken out, and followed in `cases.py`.
- So is someone who catches HIV-1, if their threshold for HIV-2 is within the cohort's `reach`. Any
  other's whole life is settled at once. Should the risks exceed the reach, the run starts again.
"""

import mmap
from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.processor import LANES, copy_record, lanes_at_least, lowest_bit
from hiv2sim.abm.village.draws import THERAPY, decision_key, lifetime_draws
from hiv2sim.abm.village.foresight import (
    GUIDE_STEPS,
    Foresight,
    age_reached,
    exit_age,
    guided_age,
    live_with_hiv1,
)
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.inputs import N_AGES
from hiv2sim.data.arrays import AnyArray, FloatArray

NO_PAGE = -1
_BLOCK = 512  # Members drawn at a time, so that their thresholds stay in the processor's cache
_VECTOR = 16  # A loop of a multiple of this runs wholly in vector instructions.
_SHORTLISTED = 1 / 64
_ROUNDING = 1e-9

COHORT = np.dtype(
    [
        ("key", np.int64),
        ("birth_year", np.int64),
        ("first_number", np.int64),
        ("size", np.int64),
        ("first_uninfected", np.int64),  # The members before this one entered with HIV-2.
        ("entry_age", np.int64),
        ("group", np.int64),
        ("index_at_15", np.int64),  # The year, counted from the first, in which it is 15
        ("slot", np.int64),  # Of its shortlist, which it takes over from the cohort that left
        ("present", np.int64),
        ("with_hiv1", np.int64),  # Of those present
        ("treated", np.int64),
        ("reach_left", np.float64),  # Once the highest risks of HIV-2 so far are taken off
        ("without_hiv2", np.float64),  # The chance of having escaped it so far
        ("highest", np.float64),  # No threshold for HIV-2 that is yet to be reached is higher.
        ("floor", np.float64),  # The shortlist has every threshold from this up.
        ("shortlisted", np.int64),
        ("exits", np.int32, (N_AGES + 2,)),  # By age: how many are removed then
        ("hiv1_changes", np.int32, (N_AGES + 2,)),  # By age: in `with_hiv1`, as that age starts
        ("therapy_changes", np.int32, (N_AGES + 2,)),
    ]
)
_PAGE_SIZE = 20
_PAGE = np.dtype(
    [
        ("earlier", np.int32),
        ("size", np.int32),
        ("members", np.uint32, (_PAGE_SIZE,)),
        ("rows", np.uint16, (_PAGE_SIZE,)),
    ]
)
_DUE = np.dtype([("age", np.uint64), ("therapy_key", np.int64)])
_SHORTLIST = np.dtype([("member", np.int64), ("threshold", np.float64)])


class Crowd(NamedTuple):
    """Every cohort has a row of its own, the same as in `Foresight`."""

    foresight: Foresight
    cohorts: AnyArray  # row
    latest_page: AnyArray  # year: of those to be followed when they catch HIV-1 then
    pages: AnyArray
    pages_used: AnyArray
    shortlist: AnyArray  # slot, place
    thresholds: FloatArray  # Working space: removal, HIV-1 and HIV-2, by member of a block
    ages: AnyArray  # Working space: the step of each threshold for removal, and then its age
    due: AnyArray  # Working space: those of a block who catch HIV-1
    found: AnyArray  # Working space, and the members that `reached` last found


def seldom_touched(rows: int, columns: int, kind: np.dtype[Any]) -> AnyArray:
    """NumPy gives a large array huge pages, so that using the start of each row would fill it."""
    if (size := rows * columns * kind.itemsize) < 2**22:
        return np.empty((rows, columns), kind)
    return np.frombuffer(mmap.mmap(-1, size), kind).reshape(rows, columns)


def new_crowd(foresight: Foresight, largest_cohort: int) -> Crowd:
    """Space for cohorts of up to this size. Most of it is never touched, and takes no memory."""
    years, rows = foresight.years + N_AGES, len(foresight.reach)
    return Crowd(
        foresight,
        np.empty(rows, COHORT),
        np.empty(years, np.int64),
        np.empty(rows * largest_cohort // _PAGE_SIZE + years, _PAGE),
        np.zeros(1, np.int64),
        seldom_touched(rows // years * N_AGES, largest_cohort, _SHORTLIST),
        np.empty((3, _BLOCK)),
        np.empty(_BLOCK, np.uint32),
        np.empty(_BLOCK, _DUE),
        np.empty(max(largest_cohort, _BLOCK), np.uint32),
    )


@lean_kernel
def empty_crowd(crowd: Crowd) -> None:
    """Make ready for a replicate."""
    crowd.pages_used[0] = 0
    for year in range(len(crowd.latest_page)):
        crowd.latest_page[year] = NO_PAGE


@lean_kernel
def _draw_block(thresholds: FloatArray, steps: AnyArray, cohort: Any, start: int) -> Any:
    """Put the next members' thresholds in place, and tell how many members they are."""
    key, count = cohort.key, min(cohort.size - start, _BLOCK)
    removal, hiv1, hiv2 = thresholds[0], thresholds[1], thresholds[2]
    for at in range((count + _VECTOR - 1) // _VECTOR * _VECTOR):
        _, removal[at], hiv1[at], hiv2[at] = lifetime_draws(key, start + at)
        steps[at] = np.int32(removal[at] * GUIDE_STEPS)
    return np.uint64(count)


@lean_kernel
def _hits(thresholds: FloatArray, first: int, count: Any, floor: float) -> Any:
    """A bit for each member of a block, from `first` on, whose threshold is at least `floor`."""
    hits, left = lanes_at_least(thresholds, first, floor), np.int64(count) - first
    return hits if left >= LANES else hits & (1 << left) - 1


@lean_kernel
def _shortlist_block(
    hiv2: FloatArray, count: Any, cohort: Any, shortlist: AnyArray, start: int, below: float
) -> None:
    for first in range(0, np.int64(count), LANES):
        hits = _hits(hiv2, first, count, cohort.floor)
        while hits:
            member = np.uint64(first + lowest_bit(hits))
            hits &= hits - 1
            if hiv2[member] < below:
                entry = shortlist[np.uint64(cohort.shortlisted)]
                entry.member, entry.threshold = start + member, hiv2[member]
                cohort.shortlisted += 1
                cohort.highest = max(cohort.highest, hiv2[member])


@lean_kernel
def _count_exits(crowd: Crowd, cohort: Any, count: Any) -> None:
    """Turn a block's steps into the ages at which its members leave if they stay uninfected."""
    entry_age, ages, removal = np.uint64(cohort.entry_age), crowd.ages, crowd.thresholds[0]
    unremoved, guide = crowd.foresight.unremoved[entry_age], crowd.foresight.guide[entry_age]
    for member in range(count):
        ages[member] = age = guided_age(unremoved, guide[ages[member]], removal[member])
        cohort.exits[age] += 1


@lean_kernel
def _find_hiv1(crowd: Crowd, without_hiv1: FloatArray, count: Any) -> Any:
    """List in `found` the members of a block who catch HIV-1 before they leave."""
    catching, hiv1 = np.uint64(0), crowd.thresholds[1]
    for first in range(0, np.int64(count), LANES):
        hits = _hits(hiv1, first, count, without_hiv1[N_AGES])
        while hits:
            member = np.uint64(first + lowest_bit(hits))
            hits &= hits - 1
            crowd.found[catching] = member
            catching += np.uint64(without_hiv1[crowd.ages[member] + np.uint64(1)] <= hiv1[member])
    return catching


@lean_kernel
def _book_hiv1(crowd: Crowd, year: Any, row: int, member: int) -> None:
    latest = crowd.latest_page[year]
    if latest == NO_PAGE or crowd.pages[np.uint64(latest)].size == _PAGE_SIZE:
        fresh = crowd.pages_used[0]
        crowd.pages[fresh].earlier, crowd.pages[fresh].size = latest, 0
        crowd.latest_page[year] = latest = fresh
        crowd.pages_used[0] += 1
    page = crowd.pages[np.uint64(latest)]
    page.members[np.uint32(page.size)], page.rows[np.uint32(page.size)] = member, row
    page.size += 1


@lean_kernel
def fill_cohort(crowd: Crowd, row: Any, caution: float) -> None:
    """Make the random draws of a cohort that enters. `caution` multiplies its reach."""
    cohort, found, foresight = crowd.cohorts[row], crowd.found, crowd.foresight
    unremoved, without_hiv1 = foresight.unremoved[cohort.entry_age], foresight.without_hiv1[row]
    years = foresight.with_hiv1[row, : foresight.years - cohort.index_at_15]
    removal, hiv1, hiv2 = crowd.thresholds[0], crowd.thresholds[1], crowd.thresholds[2]
    for age in range(N_AGES + 2):
        cohort.exits[age] = cohort.hiv1_changes[age] = cohort.therapy_changes[age] = 0
    cohort.present, cohort.with_hiv1, cohort.treated = cohort.size, 0, 0
    cohort.without_hiv2, cohort.shortlisted = 1.0, 0
    reach = caution * foresight.reach[row]
    cohort.reach_left = reach - _ROUNDING if reach < 1 else np.inf
    cohort.floor = cohort.highest = 1.0 - min(_SHORTLISTED, reach / foresight.most_at_risk)
    for start in range(0, cohort.size, _BLOCK):
        count = _draw_block(crowd.thresholds, crowd.ages, cohort, start)
        _count_exits(crowd, cohort, count)
        catching = _find_hiv1(crowd, without_hiv1, count)
        for place in range(catching):  # A loop of its own, in which no member waits for another
            at, due = found[place], crowd.due[place]
            due.age = age_reached(without_hiv1, hiv1[at])
            due.therapy_key = decision_key(lifetime_draws(cohort.key, start + at)[0], THERAPY)
        for place in range(catching):
            at, due = found[place], crowd.due[place]
            if hiv2[at] >= 1.0 - reach:
                _book_hiv1(crowd, np.uint64(cohort.index_at_15 + due.age), row, start + at)
            elif start + at >= cohort.first_uninfected:
                cohort.exits[crowd.ages[at]] -= 1
                chance = unremoved[due.age]
                live_with_hiv1(years, cohort, due.therapy_key, chance, removal[at], due.age)
        _shortlist_block(hiv2, count, cohort, crowd.shortlist[cohort.slot], start, 1.0)


@lean_kernel
def escaped_hiv2(cohort: Any, member: int, threshold: float) -> bool:
    """Whether a member who has met only the cohort's risks so far is without HIV-2."""
    return bool(member >= cohort.first_uninfected and threshold < cohort.without_hiv2)


@lean_kernel
def escaped_hiv1(crowd: Crowd, row: Any, age: int, threshold: float) -> bool:
    """The same for HIV-1, once the year of this age has started."""
    return bool(threshold < crowd.foresight.without_hiv1[row, age + 1])


@lean_kernel
def may_be_reached(cohort: Any, risk: float) -> bool:
    """Put the cohort through a year's risk of HIV-2, and tell whether to look for anyone caught."""
    cohort.without_hiv2 *= 1.0 - risk
    return bool(cohort.without_hiv2 <= cohort.highest)


@lean_kernel
def reached(crowd: Crowd, row: Any, age: Any) -> int:
    """List in `found` the uninfected who survive this age, and have just caught HIV-2."""
    cohort = crowd.cohorts[row]
    shortlist, without = crowd.shortlist[cohort.slot], cohort.without_hiv2
    if without < cohort.floor:
        below = cohort.floor
        cohort.floor = without - max(_SHORTLISTED, (1.0 - without) / 2)
        for start in range(0, cohort.size, _BLOCK):
            count = _draw_block(crowd.thresholds, crowd.ages, cohort, start)
            _shortlist_block(crowd.thresholds[2], count, cohort, shortlist, start, below)
    found, highest, place = 0, cohort.floor, 0
    while place < cohort.shortlisted:
        entry = shortlist[np.uint64(place)]
        if entry.threshold < without:
            highest = entry.threshold if entry.threshold > highest else highest
            place += 1
            continue
        _, removal, hiv1, _ = lifetime_draws(cohort.key, entry.member)
        crowd.found[found] = entry.member
        found += (
            (entry.member >= cohort.first_uninfected)
            & (removal < crowd.foresight.unremoved[cohort.entry_age, age + 1])
            & escaped_hiv1(crowd, row, age, hiv1)
        )
        cohort.shortlisted -= 1
        copy_record(entry, shortlist[cohort.shortlisted])
    cohort.highest = highest
    return found


@lean_kernel
def take_out(crowd: Crowd, cohort: Any, removal_threshold: float) -> None:
    """Stop counting a member as one of the uninfected."""
    cohort.exits[exit_age(crowd.foresight, cohort.entry_age, removal_threshold)] -= 1
    cohort.present -= 1
