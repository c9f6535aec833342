"""What the compiled engine knows of a birth cohort's whole life before it enters."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.processor import LANES, lanes_above, lowest_bit
from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import uniform
from hiv2sim.aggregate.village.inputs import HIV1, N_AGES, UNINFECTED, Inputs
from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.data.curves import FIRST_AGE

GUIDE_STEPS = 1024
_UNSURE = 128  # Added to a guide's age when a threshold of that step may lead to a later one

# Of someone with HIV-1 alone, by therapy
_HIV1_YEAR = np.dtype([("switch", np.float64, (2,)), ("staying", np.float64, (2,))])


class Foresight(NamedTuple):
    """A cohort's row goes by its risk group, and then by its year of birth."""

    unremoved: FloatArray  # entry age, age: the chance of being present as that age starts
    guide: AnyArray  # entry age, step of the threshold: the earliest exit age
    without_hiv1: FloatArray  # row, age: the chance of having escaped it before that age
    with_hiv1: AnyArray  # row, age: a year's probabilities
    reach: FloatArray  # row: a sum of the highest risks of HIV-2 that it is unlikely to exceed
    most_at_risk: float  # That highest risk, against the uninfected's
    years: int  # Those of `Turnover`


def foresee(inputs: Inputs, turnover: Turnover) -> Foresight:
    (years, strata), removal = turnover.imported.shape, inputs.removal
    rows = (years + N_AGES) * strata // N_AGES
    without_hiv1, expected = np.empty((rows, N_AGES + 2)), np.zeros(rows)
    with_hiv1 = np.empty((rows, N_AGES), _HIV1_YEAR)
    _follow_cohorts(removal, turnover, without_hiv1, with_hiv1, expected)
    # A small village strays further from what is expected. These numbers only set the speed.
    reach = 1.5 * expected + 0.004 + 100 / max(turnover.expected[0].sum(), 1)
    life_tables = _life_tables(tuple(removal[:, UNINFECTED, 0].tolist()))
    most_at_risk = max(inputs.hiv1_contact_ratio, 1.0)
    return Foresight(*life_tables, without_hiv1, with_hiv1, reach, most_at_risk, years)


@lru_cache(maxsize=1)
def _life_tables(removal: tuple[float, ...]) -> tuple[FloatArray, AnyArray]:
    """`unremoved` and `guide`. Draws from a posterior mostly share them."""
    ages = np.arange(N_AGES)
    staying = np.ones((N_AGES, N_AGES + 2))
    staying[:, 1:-1] = np.where(ages >= ages[:, None], 1.0 - np.array(removal), 1.0)
    staying[:, -1] = 0
    unremoved = staying.cumprod(axis=1)
    edges = np.arange(GUIDE_STEPS + 1) / GUIDE_STEPS
    edges[-1] = np.nextafter(1, 0)  # No threshold is 1.
    at_edges = np.array([np.searchsorted(-row[1:], -edges) for row in unremoved])
    latest, earliest = at_edges[:, :-1], at_edges[:, 1:]
    return unremoved, (earliest + _UNSURE * (latest > earliest)).astype(np.uint8)


@lean_kernel
def _follow_cohorts(
    removal: FloatArray,
    turnover: Turnover,
    without_hiv1: FloatArray,
    with_hiv1: AnyArray,
    expected_hiv2: FloatArray,
) -> None:
    years = len(turnover.hiv1)
    for row in range(len(without_hiv1)):
        group, order = row // (years + N_AGES), row % (years + N_AGES)
        chance = 1.0
        for age in range(N_AGES + 2):
            without_hiv1[row, age] = chance
            index, stratum = order - N_AGES + 1 + age, group * N_AGES + age
            if age < N_AGES and 0 <= index < years:
                chance *= 1.0 - turnover.hiv1[index, stratum, 0]
                expected_hiv2[row] += turnover.highest_risk[index, stratum]
                year = with_hiv1[row, age]
                for treated in range(2):
                    year.switch[treated] = turnover.switch[index, stratum, HIV1, treated]
                    year.staying[treated] = 1.0 - removal[age, HIV1, treated]


@lean_kernel
def row_of(foresight: Foresight, index: int, age: int, group: int) -> int:
    """Of the cohort that has this age in the `index`-th year."""
    return group * (foresight.years + N_AGES) + index - age + N_AGES - 1


@lean_kernel
def _search_on(chance: FloatArray, age: Any, threshold: float) -> Any:
    """The age at which a falling chance reaches a threshold, from one that is no later."""
    while chance[age + np.uint64(1)] > threshold:
        age += np.uint64(1)
    return age


@lean_kernel
def guided_age(unremoved: FloatArray, guess: Any, threshold: float) -> Any:
    """The age of removal, given the guide's entry for the threshold."""
    if guess < _UNSURE:
        return np.uint64(guess)
    return _search_on(unremoved, np.uint64(guess - _UNSURE), threshold)


@lean_kernel
def exit_age(foresight: Foresight, entry_age: int, threshold: float) -> Any:
    """The age of removal of someone who stays uninfected, or N_AGES for one who reaches 85."""
    guess = foresight.guide[np.uint64(entry_age), np.uint32(threshold * GUIDE_STEPS)]
    return guided_age(foresight.unremoved[np.uint64(entry_age)], guess, threshold)


@lean_kernel
def age_reached(without: FloatArray, threshold: float) -> Any:
    """The age of catching HIV-1, for one who does. Most ages are looked at all at once."""
    reached = ~lanes_above(without, 0, threshold) | (-1 << (LANES - 1))
    return _search_on(without, np.uint64(lowest_bit(reached) - 1), threshold)


@lean_kernel
def live_with_hiv1(
    years: AnyArray,
    cohort: Any,
    therapy_key: int,
    unremoved: float,
    threshold: float,
    first_age: Any,
) -> None:
    """Live a whole life with HIV-1 alone, as `cases.py` would year by year.

    `years` are the cohort's, up to the last that is planned. The life is added to its counts.
    """
    age, leaves_at, treated = first_age, np.uint64(N_AGES), np.uint64(0)
    year_at_15 = cohort.birth_year + FIRST_AGE
    cohort.hiv1_changes[age] += 1
    while age < np.uint64(len(years)):
        year = years[age]
        if uniform(therapy_key, year_at_15 + age) < year.switch[treated]:
            treated ^= np.uint64(1)
            cohort.therapy_changes[age] += 1 if treated else -1
        unremoved *= year.staying[treated]
        if unremoved <= threshold:
            leaves_at = age
            break
        age += np.uint64(1)
    cohort.exits[leaves_at] += 1
    cohort.hiv1_changes[leaves_at + np.uint64(1)] -= 1
    cohort.therapy_changes[leaves_at + np.uint64(1)] -= treated
