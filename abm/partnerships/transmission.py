"""Contacts, and the infections that pass in them.

A couple's contacts are a Poisson process, and nearly all pass nothing. Picture each as having one
uniform draw, which passes something if it falls under the contact's risk. Only the contacts whose
draw falls under a ceiling on that risk are simulated: this thinning is exact.
"""

import numpy as np

from hiv2sim.abm.partnerships.agenda import make_due, wake
from hiv2sim.abm.partnerships.care import plan_care, set_pace
from hiv2sim.abm.partnerships.courses import (
    cofactor_at,
    draw_course,
    has_ulcer,
    review_stages,
    stage_at,
)
from hiv2sim.abm.partnerships.draws import ARRIVALS, IMPORTS, waiting_time
from hiv2sim.abm.partnerships.interventions import risk_left
from hiv2sim.abm.partnerships.state import (
    EITHER_VIRUS,
    FIRST_COFACTOR,
    HERPES,
    HIV2,
    INFECTED,
    INFECTION_COUNT,
    NO_ONE,
    OUTSIDE,
    SEX_WORKERS,
    SUSCEPTIBLE,
    WOMAN,
    Record,
    World,
    note,
)
from hiv2sim.abm.processor import lowest_bit
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import subkey, uniform

# Branches of a contact's key.
_PREVENTION, _FURTHER, _COURSES = range(3)


@lean_kernel
def _one_sided(rules: Record, man: Record, woman: Record, time: float) -> int:
    """One bit for each infection to which just one of the two is susceptible now."""
    review_stages(rules, man, time)
    review_stages(rules, woman, time)
    return np.int64(man.carried ^ woman.carried)  # type: ignore[return-value]


@lean_kernel
def _hiv_factor(rules: Record, virus: int, source: Record, man: Record) -> float:
    """What the source's ART, and a foreskin in the man at risk, do to the chance in a contact."""
    factor = rules.infectiousness_on_art[virus] if source.on_art else 1.0
    if source.sex == WOMAN and not man.circumcised:
        factor *= rules.uncircumcised_risk
    return float(factor)


@lean_kernel
def plan_contact(rules: Record, pair: Record, man: Record, woman: Record, time: float) -> float:
    """When a pair is next due: for a contact that may matter, a new stage in either, or its end."""
    safe, one_sided = 1.0, _one_sided(rules, man, woman, time)
    review_at = min(pair.ends_at, man.stages_until, woman.stages_until)
    while one_sided:
        infection = lowest_bit(one_sided)
        one_sided &= one_sided - 1
        source = man if man.carried >> infection & 1 else woman
        stage = source.stages[infection]
        top = rules.transmission[infection, stage]
        if infection < FIRST_COFACTOR:
            top *= rules.top_cofactor * _hiv_factor(rules, infection, source, man)
        elif infection == HERPES and rules.ulcer_share[source.sex, stage] > 0:
            top = max(top, rules.ulcer_transmission)
        safe *= 1 - min(top * rules.infectivity[source.sex], 1.0)
    contact_at = time + waiting_time(pair, rules.top_contact_rate[pair.setting] * (1 - safe))
    pair.ceiling = 1 - safe if contact_at < review_at else 0.0
    return min(contact_at, review_at)


@lean_kernel
def replan_contacts(world: World, person: Record, time: float) -> None:
    """Plan the contacts of all a person's partnerships afresh, as their risk has changed."""
    for index in range(person.partners):
        link = person.pairs[index]
        pair = world.pairs[link]
        man, woman = world.people[pair.man], world.people[pair.woman]
        make_due(world, link, plan_contact(world.rules, pair, man, woman, time))


@lean_kernel
def infect(
    world: World, slot: int, infection: int, time: float, key: int, source: int, setting: int
) -> None:
    """Infect a person, and plan their partnerships' contacts afresh."""
    person, diary, books = world.people[slot], world.diary, world.books
    had_hiv = person.carried & EITHER_VIRUS
    draw_course(world.rules, person, infection, time, key)
    world.tally.new_infections[infection, person.part] += 1
    note(diary, books, time, INFECTED, person.number, source, infection, setting)
    if infection == HIV2:
        world.tally.hiv2_by_setting[setting] += 1
    if infection < FIRST_COFACTOR:
        planned = person.exit_at, person.care_at
        stretch = world.rules.slowing[infection] if person.on_art else 1.0
        set_pace(world, person, infection, time, stretch)
        if not had_hiv:
            books.with_hiv += 1
            plan_care(world.rules, person, time)
        if (person.exit_at, person.care_at) != planned:
            wake(world, slot)
    replan_contacts(world, person, time)


@lean_kernel
def contact(
    world: World, his_slot: int, her_slot: int, time: float, setting: int, luck: float, key: int
) -> None:
    """One contact. Each infection that one has and the other can catch passes independently.

    `luck` is the contact's uniform draw. It settles whether any passes, and which is the first.
    """
    rules, man, woman = world.rules, world.people[his_slot], world.people[her_slot]
    exposure = risk_left(rules, world.conditions, setting, subkey(key, _PREVENTION))
    safe, passed, one_sided = 1.0, False, _one_sided(rules, man, woman, time)
    # HIV comes first, so a cofactor caught in this very contact does not help it.
    while one_sided:
        infection = lowest_bit(one_sided)
        one_sided &= one_sided - 1
        source, target = (man, her_slot) if man.carried >> infection & 1 else (woman, his_slot)
        stage = source.stages[infection]
        chance = rules.transmission[infection, stage]
        if infection < FIRST_COFACTOR:
            chance *= max(cofactor_at(rules, man, time), cofactor_at(rules, woman, time))
            chance *= _hiv_factor(rules, infection, source, man)
        elif infection == HERPES and has_ulcer(rules, source, stage, time):
            chance = rules.ulcer_transmission
        chance = min(chance * rules.infectivity[source.sex], 1.0) * exposure
        safe *= 1 - chance
        if uniform(subkey(key, _FURTHER), infection) < chance if passed else luck < 1 - safe:
            passed = True
            course_key = subkey(subkey(key, _COURSES), infection)
            infect(world, target, infection, time, course_key, source.number, setting)


@lean_kernel
def bring_viruses(world: World) -> None:
    """Infect the set share of sex workers, and at least one, with each virus that arrives now."""
    year = world.conditions.year
    for virus in range(FIRST_COFACTOR):
        share = world.conditions.arriving[virus]
        if share == 0:
            continue
        key = subkey(subkey(world.books.key, ARRIVALS), virus)
        workers = world.books.roster_size[SEX_WORKERS]
        wanted = max(1, int(share * workers + uniform(key, -1)))
        for place in range(workers):
            own = subkey(key, place)
            if uniform(own, -1) * (workers - place) < wanted:
                wanted -= 1
                slot = world.rosters[SEX_WORKERS, place].slot
                infect(world, slot, virus, year, own, NO_ONE, OUTSIDE)


@lean_kernel
def import_cofactors(world: World, step: int, time: float) -> None:
    """Infect a few people from outside the villages, at the start of a step."""
    rules, slots = world.rules, world.books.people_used
    kinds = INFECTION_COUNT - FIRST_COFACTOR
    key = subkey(subkey(subkey(world.books.key, IMPORTS), int(time)), step)
    expected = rules.imported_rate * kinds * slots / rules.steps_per_year
    for case in range(int(expected + uniform(key, -1))):
        own = subkey(key, case)
        slot = int(uniform(own, -1) * slots)
        infection = FIRST_COFACTOR + int(uniform(own, -2) * kinds)
        person = world.people[slot]
        active = person.present and person.debut_at <= time < person.exit_at
        if active and stage_at(person, infection, time)[0] == SUSCEPTIBLE:
            infect(world, slot, infection, time, own, NO_ONE, OUTSIDE)
