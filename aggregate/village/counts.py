"""The yearly counts that every village engine reports, by the surveys' age groups."""

import numpy as np

from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village.rates import DECADE
from hiv2sim.data.arrays import AnyArray, FloatArray, IntArray
from hiv2sim.data.curves import FIRST_AGE

AGE_GROUPS = ("15-24", "25-34", "35-44", "45-54", "55+")
N_GROUPS = len(AGE_GROUPS)
FIFTY = 50 - FIRST_AGE  # As an age counted from 15

COUNTS = (
    "adults",
    "infected",
    "new_infections",
    "at_risk",  # The susceptible who are not removed that year, as in equation 16
    "hiv1_alone",
    "dual",
    "treated_hiv1_alone",
    "treated_infected",
    "infected_50_plus",
    "imported",  # Among the new infections
)
(
    ADULTS,
    INFECTED,
    NEW_INFECTIONS,
    AT_RISK,
    HIV1_ALONE,
    DUALLY_INFECTED,
    TREATED_HIV1_ALONE,
    TREATED_INFECTED,
    INFECTED_50_PLUS,
    IMPORTED,
) = range(len(COUNTS))


@lean_kernel
def group_of(age: int) -> int:
    """The age group of an age counted from 15."""
    return min(age // DECADE, N_GROUPS - 1)


def by_group(by_age: FloatArray) -> FloatArray:
    """Sum the last axis, which is age, into the age groups."""
    return np.add.reduceat(by_age, np.arange(N_GROUPS) * DECADE, axis=-1)


def sum_of_groups(counts: AnyArray) -> IntArray:
    """Sum the last axis. NumPy's own sum is several times slower over so short a one."""
    total = counts[..., 0].astype(np.int64)
    for group in range(1, counts.shape[-1]):
        total += counts[..., group]
    return total
