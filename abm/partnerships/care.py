"""The CD4 count, visits to care, and starting and stopping ART.

ART slows the clock of an infection: the stages still to come are stretched when it starts and
shrunk again when it stops, and the date of death moves with them.
"""

import math

from hiv2sim.abm.partnerships.courses import stage_at
from hiv2sim.abm.partnerships.draws import CARE, CD4
from hiv2sim.abm.partnerships.state import (
    AIDS,
    FIRST_COFACTOR,
    IMMUNE,
    NEVER,
    NO_ONE,
    STAGED,
    STARTED_ART,
    STOPPED_ART,
    SUSCEPTIBLE,
    Record,
    World,
    note,
)
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import subkey, uniform


@lean_kernel
def _draw(person: Record) -> float:
    """Care has its own draws, so that a visit which changes nothing shifts no partnership."""
    person.care_draws += 1
    return uniform(subkey(person.key, CARE), person.care_draws)


@lean_kernel
def plan_care(rules: Record, person: Record, time: float) -> None:
    """Draw when a person stops ART or, if untreated, may next visit: at the top rate, thinned."""
    rate = rules.dropout if person.on_art else rules.top_seeking
    wait = -math.log(_draw(person)) / rate if rate > 0 else NEVER
    person.care_at = max(time, rules.care_begins) + wait


@lean_kernel
def _initial_cd4(rules: Record, person: Record) -> float:
    """The count that a person has without HIV."""
    return float(rules.initial_cd4[int(uniform(person.key, CD4) * len(rules.initial_cd4))])


@lean_kernel
def _cd4_left(rules: Record, person: Record, time: float) -> float:
    """The share of that count left to an untreated person. It falls evenly within each stage.

    With both viruses, the one that has gone further sets it.
    """
    lowest = 1.0
    for virus in range(FIRST_COFACTOR):
        stage, ends = stage_at(person, virus, time)
        if SUSCEPTIBLE < stage < IMMUNE:
            to_come = (ends - time) / person.stage_years[virus, stage]
            before, after = rules.cd4_left[stage], rules.cd4_left[stage + 1]
            lowest = min(lowest, after + (before - after) * to_come)
    return lowest


@lean_kernel
def set_pace(world: World, person: Record, virus: int, time: float, stretch: float) -> None:
    """Stretch what is left of a virus's course, and write its new dates in the diary."""
    for stage in range(1, IMMUNE + 1):
        begins = person.course[virus, stage]
        if begins >= time:
            if stretch != 1:
                begins = person.course[virus, stage] = time + (begins - time) * stretch
            note(world.diary, world.books, begins, STAGED, person.number, NO_ONE, virus, stage)
    person.stages_until = time
    person.exit_at, person.exit_reason = person.other_exit_at, person.other_exit_reason
    for each in range(FIRST_COFACTOR):
        if person.carried >> each & 1 and person.course[each, IMMUNE] < person.exit_at:
            person.exit_at, person.exit_reason = person.course[each, IMMUNE], AIDS


@lean_kernel
def _gets_art(world: World, person: Record, time: float) -> bool:
    """Whether an untreated person does visit now, is eligible, and is served."""
    rules, conditions, books = world.rules, world.conditions, world.books
    left, rate = _cd4_left(rules, person, time), 0.0
    for level in range(len(rules.seek_below)):
        if left < rules.seek_below[level]:
            rate = rules.seeking[level]
    visits, served = _draw(person) * rules.top_seeking < rate, _draw(person) < conditions.served
    if conditions.coverage > 0:
        served = books.on_art + 0.5 < conditions.coverage * books.with_hiv
    return bool(visits and served and left * _initial_cd4(rules, person) <= conditions.eligible_cd4)


@lean_kernel
def attend(world: World, person: Record, time: float) -> bool:
    """Act on a person's `care_at`, and tell whether they started or stopped ART."""
    changes = person.on_art or _gets_art(world, person, time)
    if changes:
        starts = person.on_art = not person.on_art
        world.books.on_art += 1 if starts else -1
        world.tally.art_starts += starts
        world.tally.art_stops += not starts
        event = STARTED_ART if starts else STOPPED_ART
        note(world.diary, world.books, time, event, person.number, NO_ONE, 0, 0)
        for virus in range(FIRST_COFACTOR):
            if person.carried >> virus & 1:
                slowing = world.rules.slowing[virus]
                set_pace(world, person, virus, time, slowing if starts else 1 / slowing)
    plan_care(world.rules, person, time)
    return bool(changes)
