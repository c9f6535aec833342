"""A quick way through the years in which nothing happens to someone with HIV-1 alone.

Such years are most of the compiled engine's work. Any other year is left, untouched, to `cases.py`.
"""

from typing import Any

import numpy as np

from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import leading_bits
from hiv2sim.aggregate.village.inputs import HIV1, N_AGES
from hiv2sim.aggregate.village.rates import DECADE
from hiv2sim.data.arrays import AnyArray, FloatArray

CHANCES = np.dtype(
    [
        ("staying", np.float64),
        ("escaping", np.float64),
        ("switching", np.int64),  # Next year, to 31 bits
        ("people", np.int64),  # Counted for the next census
    ]
)
"""This year's, for one stratum and state of therapy."""


def new_chances(removal: FloatArray, groups: int) -> AnyArray:
    """Index it with `chances_of`."""
    chances = np.zeros((groups, N_AGES, 2), CHANCES)
    chances["staying"][:, :-1] = 1.0 - removal[:-1, HIV1]
    return chances.ravel()


@lean_kernel
def chances_of(chances: AnyArray, stratum: Any, treated: Any) -> Any:
    return chances[np.uint64(2 * stratum + treated)]


@lean_kernel
def set_chances(chances: AnyArray, turnover: Turnover, index: int, exposure: FloatArray) -> None:
    susceptibility, imported = turnover.susceptibility[index], turnover.imported[index]
    switch = turnover.switch[index + 1]
    for cell in range(len(exposure)):
        for older in range(DECADE):
            stratum = np.uint64(cell * DECADE + older)
            following = np.uint64(min(cell * DECADE + older + 1, len(imported) - 1))
            for treated in range(2):
                these = chances_of(chances, stratum, treated)
                risk = susceptibility[stratum, HIV1, treated] * exposure[cell]
                these.escaping = 1.0 - min(risk + imported[stratum], 1.0)
                these.switching = switch[following, HIV1, treated] * 2.0**31


@lean_kernel
def pass_quiet_years(cases: AnyArray, first: int, end: int, chances: AnyArray, year: int) -> int:
    """Take cases into the next year, up to the first to whom something may happen."""
    for position in range(np.uint64(first), np.uint64(end)):
        case = cases[position]
        place = np.uint64(2 * (case.age + case.offset) + case.treated)
        these = chances[place]
        unremoved, without = case.unremoved * these.staying, case.without_other * these.escaping
        if unremoved <= case.removal_threshold or without <= case.other_threshold:
            return int(np.int64(position))
        if np.int64(leading_bits(case.therapy_key, year + 1) >> np.uint64(33)) <= these.switching:
            return int(np.int64(position))
        case.unremoved, case.without_other = unremoved, without
        case.age += 1
        chances[place + np.uint64(2)].people += 1
    return end
