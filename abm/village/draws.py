"""Which draw decides what. Both engines of people take their chance from here alone.

Removal, HIV-1 and HIV-2 each happen once in a life, so a person draws one threshold for each. The
event comes in the year in which their chance of having escaped it so far falls to that threshold.
This is the same process as a fresh draw every year.
"""

from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import subkey, uniform

RANDOM_SCHEME = 1

# Branches of the replicate's key. Those from 900 on are birth years.
SURVEY_START, ADDED, RESEEDED = range(3)
# Branches of a cohort's key
_SUSCEPTIBLE, _INFECTED, _MEMBERS, _CORE_GROUP = range(4)
# Branches of a person's key
REMOVAL, CATCHING_HIV1, CATCHING_HIV2, THERAPY, INFECTOR_AGE, INFECTOR, TIE, USERS_OWN = range(8)
IMPORTED = 8


@lean_kernel
def cohort_members(
    replicate_key: int, birth_year: int, group: int, susceptible: float, infected: float
) -> tuple[int, int, int]:
    """The parent of the members' keys, their number, and how many (the first) have HIV-2.

    Expected counts are rounded up or down at random, so that the mean is kept.
    """
    key = subkey(replicate_key, birth_year)
    if group:
        key = subkey(key, _CORE_GROUP)
    carriers = int(infected + uniform(key, _INFECTED))
    return subkey(key, _MEMBERS), int(susceptible + uniform(key, _SUSCEPTIBLE)) + carriers, carriers


@lean_kernel
def lifetime_draws(members_key: int, member: int) -> tuple[int, float, float, float]:
    """A person's key, and their thresholds for removal, HIV-1 and HIV-2."""
    key = subkey(members_key, member)
    return key, uniform(key, REMOVAL), uniform(key, CATCHING_HIV1), uniform(key, CATCHING_HIV2)


@lean_kernel
def decision_key(person_key: int, decision: int) -> int:
    """Its branches are the years."""
    return subkey(person_key, decision)


@lean_kernel
def yearly_draw(person_key: int, decision: int, year: int) -> float:
    """A draw for a decision that can come up in any year."""
    return uniform(decision_key(person_key, decision), year)
