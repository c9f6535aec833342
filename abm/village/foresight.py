"""What the compiled engine knows of a birth cohort's whole life before it enters."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import uniform
from hiv2sim.aggregate.village.inputs import HIV1, N_AGES, UNINFECTED
from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.data.curves import FIRST_AGE

GUIDE_STEPS = 1024
WITH_HIV1, TREATED = range(2)


class Foresight(NamedTuple):
    """A cohort's row goes by its year of birth, and then by its risk group."""

    unremoved: FloatArray  # entry age, age: the chance of being present as that age starts
    guide: AnyArray  # entry age, step of the threshold: where to start looking for the exit age
    without_hiv1: FloatArray  # row, age: the chance of having escaped it before that age
    reach: FloatArray  # row: a sum of the highest risks of HIV-2 that it is unlikely to exceed
    staying: FloatArray  # age, therapy: of someone with HIV-1 alone
    switch: FloatArray  # `Turnover.switch`


def foresee(removal: FloatArray, turnover: Turnover) -> Foresight:
    years, strata = turnover.imported.shape
    rows = (years + N_AGES) * strata // N_AGES
    without_hiv1, expected = np.empty((rows, N_AGES + 2)), np.zeros(rows)
    _follow_cohorts(turnover.hiv1, turnover.highest_risk, without_hiv1, expected)
    # A small village strays further from what is expected. These numbers only set the speed.
    reach = 1.5 * expected + 0.004 + 100 / max(turnover.expected[0].sum(), 1)
    life_tables = _life_tables(tuple(removal[:, UNINFECTED, 0].tolist()))
    return Foresight(*life_tables, without_hiv1, reach, 1.0 - removal[:, HIV1], turnover.switch)


@lru_cache(maxsize=1)
def _life_tables(removal: tuple[float, ...]) -> tuple[FloatArray, AnyArray]:
    """`unremoved` and `guide`. Draws from a posterior mostly share them."""
    ages = np.arange(N_AGES)
    staying = np.ones((N_AGES, N_AGES + 2))
    staying[:, 1:-1] = np.where(ages >= ages[:, None], 1.0 - np.array(removal), 1.0)
    staying[:, -1] = 0
    unremoved = staying.cumprod(axis=1)
    upper_edges = np.nextafter(np.arange(1, GUIDE_STEPS + 1) / GUIDE_STEPS, 0)
    guide = [np.searchsorted(-row[1:], -upper_edges) for row in unremoved]
    return unremoved, np.array(guide, np.uint8)


@lean_kernel
def _follow_cohorts(
    hiv1: FloatArray, hiv2: FloatArray, without_hiv1: FloatArray, expected_hiv2: FloatArray
) -> None:
    groups = hiv2.shape[1] // N_AGES
    for row in range(len(without_hiv1)):
        entered, offset, chance = row // groups - N_AGES + 1, row % groups * N_AGES, 1.0
        for age in range(N_AGES + 2):
            without_hiv1[row, age] = chance
            if age < N_AGES and 0 <= entered + age < len(hiv2):
                chance *= 1.0 - hiv1[entered + age, offset + age, 0]
                expected_hiv2[row] += hiv2[entered + age, offset + age]


@lean_kernel
def row_of(index: int, age: int, group: int, groups: int) -> int:
    """Of the cohort that has this age in the `index`-th year."""
    return (index - age + N_AGES - 1) * groups + group


@lean_kernel
def first_reached(unremoved: FloatArray, age: Any, threshold: float) -> Any:
    """The age of removal, searched for from one that is no later."""
    while unremoved[age + np.uint64(1)] > threshold:
        age += np.uint64(1)
    return age


@lean_kernel
def exit_age(foresight: Foresight, entry_age: int, threshold: float) -> Any:
    """The age of removal of someone who stays uninfected, or N_AGES for one who reaches 85."""
    guess = foresight.guide[np.uint64(entry_age), np.uint32(threshold * GUIDE_STEPS)]
    return first_reached(foresight.unremoved[np.uint64(entry_age)], np.uint64(guess), threshold)


@lean_kernel
def age_reached(without: FloatArray, threshold: float) -> Any:
    """The age at which a falling chance reaches a threshold. It must do so by the last."""
    age = np.uint64(0)
    for step in (35, 17, 9, 4, 2, 1, 1):  # A search by halves, with no branch to mispredict
        age += np.uint64(step * (without[age + np.uint64(step)] > threshold))
    return age


@lean_kernel
def live_with_hiv1(
    foresight: Foresight,
    cohort: Any,
    therapy_key: int,
    threshold: float,
    first_age: Any,
    changes: AnyArray,
) -> Any:
    """Live a whole life with HIV-1 alone, as `cases.py` would year by year, and give its exit age.

    `changes` gets, by age, what this life adds to the cohort's WITH_HIV1 and TREATED.
    """
    unremoved, treated = foresight.unremoved[np.uint64(cohort.entry_age), first_age], np.uint64(0)
    end = np.uint64(min(N_AGES, len(foresight.switch) - cohort.index_at_15))
    age, leaves_at, offset = first_age, np.uint64(N_AGES), np.uint64(cohort.group * N_AGES)
    changes[age, WITH_HIV1] += 1
    index_at_15, year_at_15 = cohort.index_at_15, cohort.birth_year + FIRST_AGE
    while age < end:
        switching = foresight.switch[np.uint64(index_at_15 + age), age + offset, HIV1, treated]
        if uniform(therapy_key, year_at_15 + age) < switching:
            treated ^= np.uint64(1)
            changes[age, TREATED] += 1 if treated else -1
        unremoved *= foresight.staying[age, treated]
        if unremoved <= threshold:
            leaves_at = age
            break
        age += np.uint64(1)
    changes[leaves_at + np.uint64(1), WITH_HIV1] -= 1
    changes[leaves_at + np.uint64(1), TREATED] -= treated
    return leaves_at
