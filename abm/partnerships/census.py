"""Counting the adults on the first day of a year, by sex and age group."""

from hiv2sim.abm.partnerships.courses import review_stages
from hiv2sim.abm.partnerships.state import (
    AGE_GROUP_COUNT,
    EITHER_VIRUS,
    FIRST_COFACTOR,
    FIVE_YEAR_STARTS,
    HIV1,
    HIV2,
    IMMUNE,
    INFECTION_COUNT,
    NO_ONE,
    PART_COUNT,
    SEX_WORKERS,
    Record,
    World,
    layout,
)
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.curves import FIRST_AGE

_BY_PART = ("i4", (PART_COUNT,))
_FIVE_YEAR_COUNT = len(FIVE_YEAR_STARTS)
BY_AGE = layout(
    people="i4",
    people_with_hiv="i4",  # With either virus.
    on_art="i4",
    in_steady="i4",
    several_partners="i4",
    sex_workers="i4",
)
"""The counts of one sex in five years of age."""
CENSUS = layout(
    adults=_BY_PART,
    infected=("i4", (INFECTION_COUNT, PART_COUNT)),
    dual=_BY_PART,
    in_steady=_BY_PART,
    polygamous=_BY_PART,
    several_partners=_BY_PART,  # More than one in the year just ended, sex work aside.
    sex_workers=_BY_PART,
    treated=("i4", (FIRST_COFACTOR,)),  # On ART, with each virus.
)


@lean_kernel
def _count(group: Record, person: Record) -> None:
    group.people += 1
    group.people_with_hiv += person.carried & EITHER_VIRUS != 0
    group.on_art += person.on_art
    group.in_steady += person.steady_partners > 0
    group.several_partners += person.partners_this_year > 1
    group.sex_workers += person.place[SEX_WORKERS] != NO_ONE


@lean_kernel
def take_census(world: World, census: Record, by_age: AnyArray) -> None:
    """Count everyone aged 15 or more, and fix the part in which each is tallied this year."""
    year = world.conditions.year
    for slot in range(world.books.people_used):
        person = world.people[slot]
        if not person.present:
            continue
        adult_years = year - person.born - FIRST_AGE
        decade = min(int(max(adult_years, 0.0) / 10), AGE_GROUP_COUNT - 1)
        part = person.part = person.sex * AGE_GROUP_COUNT + decade
        if adult_years > 0:
            census.adults[part] += 1
            review_stages(world.rules, person, year)
            for infection in range(INFECTION_COUNT):
                census.infected[infection, part] += 0 <= person.stages[infection] < IMMUNE
            census.dual[part] += person.carried >> HIV1 & person.carried >> HIV2 & 1
            census.in_steady[part] += person.steady_partners > 0
            census.polygamous[part] += person.steady_partners > 1
            census.several_partners[part] += person.partners_this_year > 1
            census.sex_workers[part] += person.place[SEX_WORKERS] != NO_ONE
            for virus in range(FIRST_COFACTOR):
                census.treated[virus] += person.on_art and person.carried >> virus & 1
            _count(by_age[person.sex, min(int(adult_years / 5), _FIVE_YEAR_COUNT - 1)], person)
        person.partners_this_year = person.partners
