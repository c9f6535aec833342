"""The compiled engine's people with neither virus, kept in arrays by birth cohort.

Everyone has their own thresholds, but a cohort's uninfected members have all met the same risks.
So one running chance serves them all, and a year costs time only for those to whom something
happens. A person who catches a virus is taken out, and followed in `cases.py`.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.village.draws import lifetime_draws
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.inputs import N_AGES, UNINFECTED
from hiv2sim.data.arrays import AnyArray, FloatArray

FOR_HIV1, FOR_HIV2 = 0, 1
TAKEN_OUT = _SPENT = -1
_BLOCK = 16
_GUIDE_STEPS = 1024

COHORT = np.dtype(
    [
        ("key", np.int64),
        ("birth_year", np.int64),
        ("first_number", np.int64),
        ("size", np.int64),
        ("entry_age", np.int64),
        ("group", np.int64),
        ("present", np.int64),
        ("without", np.float64, (2,)),  # By virus: the chance of having escaped it so far
        ("highest", np.int32, (2,)),  # By virus: the highest level not yet reached
    ]
)


class Crowd(NamedTuple):
    """A cohort keeps one slot for life; the next to enter reuses the slot of the one that left.

    A core group's cohorts have a second run of slots.
    """

    cohorts: AnyArray  # slot
    exits: AnyArray  # slot, age: how many are removed at that age
    exit_age: AnyArray  # slot, member: N_AGES for those who reach 85
    levels: AnyArray  # virus, slot, member: the threshold, to 30 bits
    block_highest: AnyArray  # virus, slot, block of members
    unremoved: FloatArray  # entry age, age: the chance of being present as that age starts
    guide: AnyArray  # entry age, step of the threshold: where to start looking for the exit age
    found: AnyArray  # The members that `reached` last found
    removal_thresholds: FloatArray  # Working space for `fill_cohort`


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
    return unremoved, np.array(guide, np.int8)


def new_crowd(removal: FloatArray, largest_cohort: int, groups: int) -> Crowd:
    """Space for cohorts of up to this size."""
    unremoved, guide = _life_tables(tuple(removal[:, UNINFECTED, 0].tolist()))
    blocks, slots = largest_cohort // _BLOCK + 1, groups * N_AGES
    return Crowd(
        np.zeros(slots, COHORT),
        np.zeros((slots, N_AGES + 1), np.int32),
        np.empty((slots, blocks * _BLOCK), np.int8),
        np.empty((2, slots, blocks * _BLOCK), np.int32),
        np.empty((2, slots, blocks), np.int32),
        unremoved,
        guide,
        np.empty(largest_cohort, np.int64),
        np.empty(largest_cohort),
    )


@lean_kernel
def _level(chance: float) -> Any:
    """A chance to 30 bits, rounded down: whole numbers are searched many at a time."""
    return np.int32(chance * 2.0**30)


@lean_kernel
def _highest(levels: AnyArray, start: int, end: int) -> Any:
    highest = np.int32(_SPENT)
    for index in range(np.uint64(start), np.uint64(end)):
        highest = max(highest, levels[index])
    return highest


@lean_kernel
def fill_cohort(crowd: Crowd, slot: int) -> None:
    """Make the random draws of each member of a cohort whose key, size and entry age are set."""
    cohort = crowd.cohorts[slot]
    unremoved, guide = crowd.unremoved[cohort.entry_age, 1:], crowd.guide[cohort.entry_age]
    exits, exit_age = crowd.exits[slot], crowd.exit_age[slot]
    for_hiv1, for_hiv2 = crowd.levels[FOR_HIV1, slot], crowd.levels[FOR_HIV2, slot]
    key, size, removal = cohort.key, np.uint64(cohort.size), crowd.removal_thresholds
    for member in range(size):
        _, removal[member], hiv1, hiv2 = lifetime_draws(key, member)
        for_hiv1[member], for_hiv2[member] = _level(hiv1), _level(hiv2)
    for at in range(N_AGES + 1):
        exits[at] = 0
    for member in range(size):
        age = np.uint8(guide[np.uint32(removal[member] * _GUIDE_STEPS)])
        while unremoved[age] > removal[member]:
            age = np.uint8(age + 1)
        exit_age[member] = age
        exits[age] += 1
    cohort.present = cohort.size
    blocks = cohort.size // _BLOCK + 1
    for virus in range(2):
        levels, block_highest = crowd.levels[virus, slot], crowd.block_highest[virus, slot]
        for member in range(cohort.size, blocks * _BLOCK):
            levels[member] = _SPENT
        for block in range(blocks):
            block_highest[block] = _highest(levels, block * _BLOCK, (block + 1) * _BLOCK)
        cohort.without[virus], cohort.highest[virus] = 1.0, _highest(block_highest, 0, blocks)


@lean_kernel
def may_be_reached(cohort: Any, virus: int, risk: float) -> bool:
    """Put the cohort through a year's risk, and tell whether to look for anyone whom it caught."""
    cohort.without[virus] *= 1.0 - risk
    return bool(_level(cohort.without[virus]) <= cohort.highest[virus])


@lean_kernel
def reached(crowd: Crowd, slot: int, virus: int, first_exit_age: int) -> int:
    """List in `found` the members still present whose threshold has just been reached."""
    cohort = crowd.cohorts[slot]
    levels, block_highest = crowd.levels[virus, slot], crowd.block_highest[virus, slot]
    without, blocks, found = cohort.without[virus], cohort.size // _BLOCK + 1, 0
    level = _level(without)
    for block in range(np.uint64(blocks)):
        if block_highest[block] < level:
            continue
        start: Any = np.int64(block) * _BLOCK
        for member in range(np.uint64(start), np.uint64(start + _BLOCK)):
            if levels[member] < level:
                continue
            if levels[member] == level:  # Too close to call in 30 bits
                _, _, hiv1, hiv2 = lifetime_draws(cohort.key, member)
                if (hiv1 if virus == FOR_HIV1 else hiv2) < without:
                    continue
            levels[member] = _SPENT
            crowd.found[found] = member
            found += crowd.exit_age[slot, member] >= first_exit_age
        block_highest[block] = _highest(levels, start, start + _BLOCK)
    cohort.highest[virus] = _highest(block_highest, 0, blocks)
    return found


@lean_kernel
def take_out(crowd: Crowd, slot: int, member: int) -> None:
    """Stop treating a member as one of the uninfected."""
    crowd.exits[slot, crowd.exit_age[slot, member]] -= 1
    crowd.exit_age[slot, member] = TAKEN_OUT
    crowd.cohorts[slot].present -= 1
