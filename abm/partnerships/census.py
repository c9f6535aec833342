"""Counting the adults on the first day of a year, by sex and age group."""

from hiv2sim.abm.partnerships.courses import review_stages
from hiv2sim.abm.partnerships.state import (
    AGE_GROUP_COUNT,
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
from hiv2sim.data.curves import FIRST_AGE

_BY_PART = ("i4", (PART_COUNT,))
CENSUS = layout(
    adults=_BY_PART,
    infected=("i4", (INFECTION_COUNT, PART_COUNT)),
    dual=_BY_PART,
    in_steady=_BY_PART,
    polygamous=_BY_PART,
    several_partners=_BY_PART,  # More than one in the year just ended, sex work aside.
    sex_workers=_BY_PART,
)


@lean_kernel
def take_census(world: World, census: Record) -> None:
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
        person.partners_this_year = person.partners
