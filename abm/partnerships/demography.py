"""Births, coming of age, deaths and migration.

A child has nothing but a sex and a lifespan, and waits in its birth cohort until it turns 15.
"""

import math

from hiv2sim.abm.partnerships import draws
from hiv2sim.abm.partnerships.state import (
    BORN,
    DIED,
    EITHER_VIRUS,
    EMIGRATED,
    ENTERED,
    HIV2,
    LEFT,
    MAN,
    NEVER,
    NO_ONE,
    OLDEST,
    WOMAN,
    Record,
    World,
    age_index,
    note,
)
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import subkey, uniform
from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.data.curves import FIRST_AGE


@lean_kernel
def _age_reaching(totals: FloatArray, age: float, more: float) -> float:
    """The age at which a running total has grown by `more` since `age`, or `OLDEST`."""
    whole = int(age)
    goal = totals[whole] + (age - whole) * (totals[whole + 1] - totals[whole]) + more
    while whole < OLDEST and totals[whole + 1] < goal:
        whole += 1
    if whole == OLDEST:
        return float(OLDEST)
    return float(whole + (goal - totals[whole]) / (totals[whole + 1] - totals[whole]))


@lean_kernel
def _draw_lifespan(rules: Record, mortality: FloatArray, child: Record, age: float) -> None:
    """Fix when someone now of this age will die or leave, unless AIDS comes first.

    `mortality` is the running total of their own birth cohort's hazard, by (sex, exact age).
    """
    living = -math.log(uniform(child.key, draws.DEATH))
    last_age = _age_reaching(mortality[child.sex], age, living)
    child.exit_reason = DIED
    if child.sex == MAN:
        staying = -math.log(uniform(child.key, draws.EMIGRATION))
        leaving_age = _age_reaching(rules.emigration, age, staying)
        if leaving_age < last_age:
            last_age, child.exit_reason = leaving_age, EMIGRATED
    child.exit_at = child.born + last_age


@lean_kernel
def found(rules: Record, mortality: FloatArray, key: int, year: float, founders: AnyArray) -> None:
    """Fill `founders` with people of all ages. `mortality` has a cohort for each age, from 0."""
    for index in range(len(founders)):
        founder = founders[index]
        own = founder.key = subkey(subkey(key, draws.FOUNDERS), index)
        founder.sex = MAN if uniform(own, draws.SEX) < rules.founding_men else WOMAN
        age = _age_reaching(rules.founder_ages[founder.sex], 0.0, uniform(own, draws.FOUNDER_AGE))
        age = min(age, OLDEST - 1e-6)
        founder.born = year - age
        _draw_lifespan(rules, mortality[int(age)], founder, age)


@lean_kernel
def give_births(world: World, cohort: AnyArray) -> int:
    """Write this year's newborns into `cohort`, at most one a woman, and return how many."""
    rules, year, born = world.rules, world.conditions.year, 0
    for slot in range(world.books.people_used):
        mother = world.people[slot]
        if not mother.present or mother.sex != WOMAN:
            continue
        chance = world.conditions.fertility[age_index(mother, year + 0.5)]
        luck = uniform(subkey(mother.key, draws.BIRTHS), int(year))
        # A draw that falls under the chance is uniform there, so it gives the date as well.
        time = year + luck / min(chance, 1.0)
        if luck < chance and time < mother.exit_at:
            child = cohort[born]
            child.key = subkey(subkey(mother.key, draws.OFFSPRING), int(year))
            child.born = time
            child.sex = MAN if uniform(child.key, draws.SEX) < 0.5 else WOMAN
            _draw_lifespan(rules, world.conditions.newborn_mortality, child, 0.0)
            born += 1
    return born


@lean_kernel
def _rank(rules: Record, level: int, luck: float) -> float:
    """A uniform rank for sex work, tied to the level of propensity by a Gaussian copula."""
    scores, link = rules.normal_scores, rules.propensity_link
    score = link * scores[level] + math.sqrt(1 - link**2) * scores[int(luck * len(scores))]
    return 0.5 * math.erfc(score / math.sqrt(2))


@lean_kernel
def admit(world: World, entrants: AnyArray) -> None:
    """Give a slot and lifelong traits to each of those who are 15 by the end of this year."""
    rules, books = world.rules, world.books
    for index in range(len(entrants)):
        slot = books.free_person
        if slot == NO_ONE:
            slot = books.people_used
            books.people_used += 1
        else:
            books.free_person = world.people[slot].next_free
        person, child = world.people[slot], entrants[index]
        person.present, person.number = True, books.entrants
        books.entrants += 1
        person.key, person.draws, person.sex, person.born = child.key, 0, child.sex, child.born
        person.exit_at = person.other_exit_at = child.exit_at
        person.exit_reason = person.other_exit_reason = child.exit_reason
        person.on_art, person.care_at, person.care_draws = False, NEVER, 0
        person.circumcised = uniform(child.key, draws.CIRCUMCISION) < rules.circumcised
        person.carried, person.stages_until, person.retire_at = 0, -NEVER, NEVER
        for roster in range(len(person.place)):
            person.place[roster] = NO_ONE
        adult_at = child.born + FIRST_AGE
        delay = rules.debut_spread[child.sex] * uniform(child.key, draws.DEBUT)
        person.debut_at = adult_at + max(rules.first_debut[child.sex] - FIRST_AGE + delay, 0.0)
        level = int(uniform(child.key, draws.PROPENSITY) * len(rules.propensities))
        person.propensity = rules.propensities[level]
        person.rank = _rank(rules, level, uniform(child.key, draws.RANK))
        entered_at = max(adult_at, world.conditions.year)
        note(world.diary, books, child.born, BORN, person.number, NO_ONE, child.sex, 0)
        note(world.diary, books, entered_at, ENTERED, person.number, NO_ONE, 0, 0)


@lean_kernel
def release(world: World, slot: int) -> None:
    """Record a death or a departure, and free the slot. All the person's ties must be cut."""
    person, books = world.people[slot], world.books
    world.tally.exits[person.exit_reason] += 1
    books.with_hiv -= person.carried & EITHER_VIRUS != 0
    books.on_art -= person.on_art
    if person.carried >> HIV2 & 1 and person.exit_at > books.last_carrier_exit:
        books.last_carrier, books.last_carrier_exit = person.number, person.exit_at
    note(world.diary, books, person.exit_at, LEFT, person.number, NO_ONE, person.exit_reason, 0)
    person.present = False
    world.wakes[slot] = NEVER
    person.next_free, books.free_person = books.free_person, slot
