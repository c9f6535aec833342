"""How steady and casual partnerships begin and end.

A person waits, for longer if they have partners, and then becomes open to a new one. While open
they can be chosen. If no one chooses them, they seek among the open of the other sex, by age.
"""

import numpy as np

from hiv2sim.abm.partnerships.agenda import make_due, wake
from hiv2sim.abm.partnerships.draws import draw, fresh_key, waiting_time
from hiv2sim.abm.partnerships.sex_work import count_steady
from hiv2sim.abm.partnerships.state import (
    CASUAL,
    DAYS_PER_YEAR,
    MAN,
    MOST_PARTNERS,
    NEVER,
    NO_ONE,
    OLDEST,
    PAIRED,
    PARTED,
    STEADY,
    Record,
    World,
    age_index,
    enrol,
    note,
    strike_off,
)
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import uniform

_MOST_MEETINGS = 50
"""A seeker who takes to none of this many stays open, and tries again later."""


@lean_kernel
def plan_market(rules: Record, conditions: Record, person: Record, time: float) -> None:
    """Draw when a person next becomes open or seeks. Waits have no memory, so it can be redone."""
    time = max(time, person.debut_at)
    if person.place[person.sex] != NO_ONE:
        years = rules.search_years
    elif person.partners == MOST_PARTNERS:
        years = NEVER
    else:
        ties = 2 if person.steady_partners else 1 if person.partners else 0
        years = rules.wait_years[person.sex, ties]
    drive = person.propensity * rules.activity[person.sex, age_index(person, time)]
    person.market_at = time + waiting_time(person, drive * conditions.partner_change / years)


@lean_kernel
def _choose(world: World, seeker: Record) -> int:
    """The slot of someone open of the other sex whom the seeker takes to, or `NO_ONE`."""
    rules, other_sex = world.rules, 1 - seeker.sex
    size = world.books.roster_size[other_sex]
    roster, key, born = world.rosters[other_sex], seeker.key, seeker.born
    ahead = 1.0 if seeker.sex == MAN else -1.0
    # The seeker's draws, two a meeting, are counted here: this is the model's busiest loop.
    drawn = seeker.draws
    for _ in range(_MOST_MEETINGS if size else 0):
        drawn += 2
        met = roster[np.uint64(uniform(key, drawn - 1) * size)]
        if uniform(key, drawn) > rules.liking[np.uint64(ahead * (met.born - born) + OLDEST)]:
            continue
        slot, free = met.slot, True
        for index in range(seeker.partners):
            pair = world.pairs[seeker.pairs[index]]
            free &= pair.man != slot and pair.woman != slot
        if free:
            seeker.draws = drawn
            return int(slot)
    seeker.draws = drawn
    return NO_ONE


@lean_kernel
def _pair_up(world: World, his_slot: int, her_slot: int, time: float, key: int) -> None:
    rules, books = world.rules, world.books
    man, woman = world.people[his_slot], world.people[her_slot]
    link = books.free_pair
    if link == NO_ONE:
        link = books.pairs_used
        books.pairs_used += 1
    else:
        books.free_pair = world.pairs[link].next_free
    pair = world.pairs[link]
    pair.man, pair.woman, pair.key, pair.draws = his_slot, her_slot, key, 0
    # A man may have several steady partners, and a woman one.
    chance = rules.polygamy_chance if man.steady_partners else rules.steady_chance
    pair.setting = STEADY if draw(pair) < chance and not woman.steady_partners else CASUAL
    pair.ends_at = time + waiting_time(pair, 1 / rules.pair_years[pair.setting])
    # Due at once, with no contact, so that the first is planned like any other.
    pair.ceiling = 0.0
    make_due(world, link, time)
    for slot in (his_slot, her_slot):
        person = world.people[slot]
        person.pairs[person.partners] = link
        person.partners += 1
        person.partners_this_year += 1
        if pair.setting == STEADY:
            count_steady(world.conditions, person, 1, time)
        strike_off(world, person.sex, slot)
        plan_market(rules, world.conditions, person, time)
        wake(world, slot)
    world.tally.new_pairs += 1
    world.tally.age_gap_days += round((woman.born - man.born) * DAYS_PER_YEAR)
    note(world.diary, books, time, PAIRED, man.number, woman.number, pair.setting, 0)


@lean_kernel
def go_to_market(world: World, slot: int, time: float) -> None:
    """Become open to a new partner or, if open already, seek one."""
    person = world.people[slot]
    if person.place[person.sex] == NO_ONE:
        enrol(world, person.sex, slot)
    else:
        chosen = _choose(world, person)
        if chosen != NO_ONE:
            his_slot, her_slot = (slot, chosen) if person.sex == MAN else (chosen, slot)
            _pair_up(world, his_slot, her_slot, time, fresh_key(person))
            return
    plan_market(world.rules, world.conditions, person, time)


@lean_kernel
def parting_time(pair: Record, man: Record, woman: Record) -> float:
    """When a partnership ends: in its own time, or when either partner dies or leaves."""
    return float(min(pair.ends_at, man.exit_at, woman.exit_at))


@lean_kernel
def part(world: World, link: int) -> None:
    """End a partnership whose time has come, for both."""
    pair, books = world.pairs[link], world.books
    man, woman = world.people[pair.man], world.people[pair.woman]
    time = parting_time(pair, man, woman)
    for slot in (pair.man, pair.woman):
        person = world.people[slot]
        person.partners -= 1
        if pair.setting == STEADY and count_steady(world.conditions, person, -1, time):
            wake(world, slot)
        for index in range(person.partners):
            if person.pairs[index] == link:
                person.pairs[index] = person.pairs[person.partners]
        if person.place[person.sex] == NO_ONE:
            plan_market(world.rules, world.conditions, person, time)
            wake(world, slot)
    note(world.diary, books, time, PARTED, man.number, woman.number, pair.setting, 0)
    world.dues[link] = NEVER
    pair.next_free, books.free_pair = books.free_pair, link
