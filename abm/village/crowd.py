"""The compiled engine's people with neither virus, kept in arrays by birth cohort.

Everyone has their own thresholds, but a cohort's uninfected members have all met the same risks.
So one running chance serves them all, and a year costs time only for those to whom something
happens. A person who catches a virus is taken out, and followed in `cases.py`.

The risks of removal and of HIV-1 are known beforehand, so those ages are settled on entry. That
of HIV-2 is not, so a cohort keeps a shortlist of the members whom it would reach first.
"""

import mmap
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.processor import LANES, copy_record, lanes_at_least, lowest_bit
from hiv2sim.abm.village.draws import lifetime_draws
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.inputs import N_AGES, UNINFECTED
from hiv2sim.data.arrays import AnyArray, FloatArray

NO_PAGE = -1
_BLOCK = 512  # Members drawn at a time, so that their thresholds stay in the processor's cache
_VECTOR = 16  # A loop of a multiple of this runs wholly in vector instructions.
_GUIDE_STEPS = 1024
_SHORTLISTED = 1 / 64

COHORT = np.dtype(
    [
        ("key", np.int64),
        ("birth_year", np.int64),
        ("first_number", np.int64),
        ("size", np.int64),
        ("first_uninfected", np.int64),  # The members before this one entered with HIV-2.
        ("entry_age", np.int64),
        ("group", np.int64),
        ("row", np.int64),  # In `Crowd.without_hiv1`
        ("present", np.int64),
        ("without_hiv2", np.float64),  # The chance of having escaped it so far
        ("highest", np.float64),  # No threshold for HIV-2 that is yet to be reached is higher.
        ("floor", np.float64),  # The shortlist has every threshold from this up.
        ("shortlisted", np.int64),
    ]
)
_PAGE_SIZE = 20
_PAGE = np.dtype(
    [
        ("earlier", np.int32),
        ("size", np.int32),
        ("members", np.uint32, (_PAGE_SIZE,)),
        ("slots", np.uint16, (_PAGE_SIZE,)),
    ]
)
_SHORTLIST = np.dtype([("member", np.int64), ("threshold", np.float64)])


class Crowd(NamedTuple):
    """A cohort keeps one slot for life; the next to enter reuses the slot of the one that left.

    A core group's cohorts have a second run of slots.
    """

    cohorts: AnyArray  # slot
    exits: AnyArray  # slot, age: how many are removed at that age
    latest_page: AnyArray  # year: of those due to catch HIV-1 then
    pages: AnyArray
    pages_used: AnyArray
    shortlist: AnyArray  # slot, place
    unremoved: FloatArray  # entry age, age: the chance of being present as that age starts
    without_hiv1: FloatArray  # cohort's row, age: the chance of having escaped it before that age
    guide: AnyArray  # entry age, step of the threshold: where to start looking for the exit age
    thresholds: FloatArray  # Working space: removal, HIV-1 and HIV-2, by member of a block
    steps: AnyArray  # Working space: the step of each threshold for removal
    found: AnyArray  # Working space, and the members that `reached` last found


@lru_cache(maxsize=1)
def _life_tables(removal: tuple[float, ...]) -> tuple[FloatArray, AnyArray]:
    """`Crowd.unremoved` and `Crowd.guide`. Draws from a posterior mostly share them."""
    ages = np.arange(N_AGES)
    staying = np.ones((N_AGES, N_AGES + 2))
    staying[:, 1:-1] = np.where(ages >= ages[:, None], 1.0 - np.array(removal), 1.0)
    staying[:, -1] = 0
    unremoved = staying.cumprod(axis=1)
    upper_edges = np.nextafter(np.arange(1, _GUIDE_STEPS + 1) / _GUIDE_STEPS, 0)
    guide = [np.searchsorted(-row[1:], -upper_edges) for row in unremoved]
    return unremoved, np.array(guide, np.uint8)


@lean_kernel
def _fill_without_hiv1(without_hiv1: FloatArray, risk: FloatArray) -> None:
    """`risk` is `Turnover.hiv1`. Rows go by year of birth, and then by risk group."""
    groups = risk.shape[1] // N_AGES
    for row in range(len(without_hiv1)):
        entered, offset, chance = row // groups - N_AGES + 1, row % groups * N_AGES, 1.0
        for age in range(N_AGES + 2):
            without_hiv1[row, age] = chance
            if age < N_AGES and 0 <= entered + age < len(risk):
                chance *= 1.0 - risk[entered + age, offset + age, 0]


def seldom_touched(rows: int, columns: int, kind: np.dtype[Any]) -> AnyArray:
    """NumPy gives a large array huge pages, so that using the start of each row would fill it."""
    if (size := rows * columns * kind.itemsize) < 2**22:
        return np.empty((rows, columns), kind)
    return np.frombuffer(mmap.mmap(-1, size), kind).reshape(rows, columns)


def new_crowd(removal: FloatArray, hiv1_risk: FloatArray, largest_cohort: int) -> Crowd:
    """Space for cohorts of up to this size. Most of it is never touched, and takes no memory."""
    unremoved, guide = _life_tables(tuple(removal[:, UNINFECTED, 0].tolist()))
    years, slots = len(hiv1_risk) + N_AGES, hiv1_risk.shape[1]
    without_hiv1 = np.empty((years * slots // N_AGES, N_AGES + 2))
    _fill_without_hiv1(without_hiv1, hiv1_risk)
    return Crowd(
        np.zeros(slots, COHORT),
        np.empty((slots, N_AGES + 1), np.int32),
        np.empty(years, np.int64),
        np.empty((len(without_hiv1) * largest_cohort) // _PAGE_SIZE + years, _PAGE),
        np.zeros(1, np.int64),
        seldom_touched(slots, largest_cohort, _SHORTLIST),
        unremoved,
        without_hiv1,
        guide,
        np.empty((3, _BLOCK)),
        np.empty(_BLOCK, np.uint32),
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
        steps[at] = np.int32(removal[at] * _GUIDE_STEPS)
    return np.uint64(count)


@lean_kernel
def _shortlist_block(
    hiv2: FloatArray, count: Any, cohort: Any, shortlist: AnyArray, start: int, below: float
) -> None:
    for first in range(0, np.int64(count), LANES):
        hits = lanes_at_least(hiv2, first, cohort.floor)
        while hits:
            member = np.uint64(first + lowest_bit(hits))
            hits &= hits - 1
            if member < count and hiv2[member] < below:
                entry = shortlist[np.uint64(cohort.shortlisted)]
                entry.member, entry.threshold = start + member, hiv2[member]
                cohort.shortlisted += 1
                cohort.highest = max(cohort.highest, hiv2[member])


@lean_kernel
def _age_reached(without: FloatArray, threshold: float) -> Any:
    """The age at which a falling chance reaches a threshold. It must do so by the last."""
    age = np.uint64(0)
    for step in (35, 17, 9, 4, 2, 1, 1):  # A search by halves, with no branch to mispredict
        age += np.uint64(step * (without[age + np.uint64(step)] > threshold))
    return age


@lean_kernel
def _first_reached(unremoved: FloatArray, age: Any, threshold: float) -> Any:
    while unremoved[age + np.uint64(1)] > threshold:
        age += np.uint64(1)
    return age


@lean_kernel
def exit_age(crowd: Crowd, cohort: Any, threshold: float) -> Any:
    """The age of removal of a member who stays uninfected, or N_AGES for one who reaches 85."""
    entry = np.uint64(cohort.entry_age)
    guess = crowd.guide[entry, np.uint32(threshold * _GUIDE_STEPS)]
    return _first_reached(crowd.unremoved[entry], np.uint64(guess), threshold)


@lean_kernel
def _settle(
    count: Any,
    steps: AnyArray,
    removal: FloatArray,
    hiv1: FloatArray,
    guide: AnyArray,
    unremoved: FloatArray,
    without_hiv1: FloatArray,
    exits: AnyArray,
    found: AnyArray,
) -> Any:
    """Count a block's exits by age, and list in `found` those who catch HIV-1 before theirs."""
    catching = np.uint64(0)
    for member in range(count):
        age = _first_reached(unremoved, np.uint64(guide[steps[member]]), removal[member])
        exits[age] += 1
        found[catching] = member
        catching += np.uint64(without_hiv1[age + np.uint64(1)] <= hiv1[member])
    return catching


@lean_kernel
def _book_hiv1(crowd: Crowd, year: Any, slot: int, member: int) -> None:
    latest = crowd.latest_page[year]
    if latest == NO_PAGE or crowd.pages[np.uint64(latest)].size == _PAGE_SIZE:
        fresh = crowd.pages_used[0]
        crowd.pages[fresh].earlier, crowd.pages[fresh].size = latest, 0
        crowd.latest_page[year] = latest = fresh
        crowd.pages_used[0] += 1
    page = crowd.pages[np.uint64(latest)]
    page.members[np.uint32(page.size)], page.slots[np.uint32(page.size)] = member, slot
    page.size += 1


@lean_kernel
def fill_cohort(crowd: Crowd, slot: int, index: int) -> None:
    """Make the random draws of a cohort that enters in the `index`-th year."""
    cohort, found, steps = crowd.cohorts[slot], crowd.found, crowd.steps
    unremoved, guide = crowd.unremoved[cohort.entry_age], crowd.guide[cohort.entry_age]
    without_hiv1, exits = crowd.without_hiv1[cohort.row], crowd.exits[slot]
    removal, hiv1, hiv2 = crowd.thresholds[0], crowd.thresholds[1], crowd.thresholds[2]
    for at in range(N_AGES + 1):
        exits[at] = 0
    cohort.present, cohort.without_hiv2, cohort.shortlisted = cohort.size, 1.0, 0
    cohort.floor = cohort.highest = 1.0 - _SHORTLISTED
    for start in range(0, cohort.size, _BLOCK):
        count = _draw_block(crowd.thresholds, steps, cohort, start)
        catching = _settle(
            count, steps, removal, hiv1, guide, unremoved, without_hiv1, exits, found
        )
        for place in range(catching):
            year = index + _age_reached(without_hiv1, hiv1[found[place]]) - cohort.entry_age
            _book_hiv1(crowd, np.uint64(year), slot, start + found[place])
        _shortlist_block(hiv2, count, cohort, crowd.shortlist[slot], start, 1.0)


@lean_kernel
def escaped_hiv2(cohort: Any, member: int, threshold: float) -> bool:
    """Whether a member who has met only the cohort's risks so far is without HIV-2."""
    return bool(member >= cohort.first_uninfected and threshold < cohort.without_hiv2)


@lean_kernel
def escaped_hiv1(crowd: Crowd, cohort: Any, age: int, threshold: float) -> bool:
    """The same for HIV-1, once the year of this age has started."""
    return bool(threshold < crowd.without_hiv1[cohort.row, age + 1])


@lean_kernel
def may_be_reached(cohort: Any, risk: float) -> bool:
    """Put the cohort through a year's risk of HIV-2, and tell whether to look for anyone caught."""
    cohort.without_hiv2 *= 1.0 - risk
    return bool(cohort.without_hiv2 <= cohort.highest)


@lean_kernel
def reached(crowd: Crowd, slot: int, age: int) -> int:
    """List in `found` the uninfected who survive this age, and have just caught HIV-2."""
    cohort, shortlist = crowd.cohorts[slot], crowd.shortlist[slot]
    without = cohort.without_hiv2
    if without < cohort.floor:
        below = cohort.floor
        cohort.floor = without - max(_SHORTLISTED, (1.0 - without) / 2)
        for start in range(0, cohort.size, _BLOCK):
            count = _draw_block(crowd.thresholds, crowd.steps, cohort, start)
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
            & (removal < crowd.unremoved[cohort.entry_age, age + 1])
            & escaped_hiv1(crowd, cohort, age, hiv1)
        )
        cohort.shortlisted -= 1
        copy_record(entry, shortlist[cohort.shortlisted])
    cohort.highest = highest
    return found


@lean_kernel
def take_out(crowd: Crowd, slot: Any, removal_threshold: float) -> None:
    """Stop counting a member as one of the uninfected."""
    cohort = crowd.cohorts[slot]
    crowd.exits[slot, exit_age(crowd, cohort, removal_threshold)] -= 1
    cohort.present -= 1
