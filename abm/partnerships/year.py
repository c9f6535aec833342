"""One year of the model: the only place where its modules meet.

Every event has its own exact time. A step gathers those that fall within it and takes them in
time order, so its length only sets how often sex workers are recruited and infections imported.
"""

from hiv2sim.abm.partnerships.agenda import fetch_ahead, gather, make_due, take_first, wake
from hiv2sim.abm.partnerships.care import attend
from hiv2sim.abm.partnerships.demography import release
from hiv2sim.abm.partnerships.draws import draw, fresh_key
from hiv2sim.abm.partnerships.network import go_to_market, part, parting_time, plan_market
from hiv2sim.abm.partnerships.sex_work import (
    meet_demand,
    pick_worker,
    plan_visit,
    retire,
    visit_rate,
)
from hiv2sim.abm.partnerships.state import (
    COMMERCIAL,
    NEVER,
    NO_ONE,
    SEX_WORKERS,
    World,
    age_index,
    next_wake,
    strike_off,
)
from hiv2sim.abm.partnerships.transmission import (
    bring_viruses,
    contact,
    import_cofactors,
    plan_contact,
    replan_contacts,
)
from hiv2sim.aggregate.kernels import lean_kernel


@lean_kernel
def live_year(world: World) -> None:
    """Take the adults from the first day of the year in `world.conditions` to the next."""
    year, steps = world.conditions.year, world.rules.steps_per_year
    _plan_year(world)
    for step in range(steps):
        start, end = year + step / steps, year + (step + 1) / steps
        meet_demand(world, start)
        if step == 0:
            bring_viruses(world)
        import_cofactors(world, step, start)
        while _settle(world, end):
            pass


@lean_kernel
def _plan_year(world: World) -> None:
    """Redraw everyone's waits, for their new age and this year's conditions."""
    rules, conditions, year = world.rules, world.conditions, world.conditions.year
    world.books.visits_wanted = 0.0
    for slot in range(world.books.people_used):
        person = world.people[slot]
        if person.present:
            plan_market(rules, conditions, person, year)
            plan_visit(conditions, person, year)
            world.wakes[slot] = next_wake(person)
            active = min(person.exit_at, year + 1) - max(person.debut_at, year)
            world.books.visits_wanted += visit_rate(conditions, person) * max(active, 0.0)


@lean_kernel
def _settle(world: World, end: float) -> bool:
    """Act on whatever is due before `end`, and tell whether the agenda ran out of room."""
    dues, wakes, agenda, books = world.dues, world.wakes, world.agenda, world.books
    gather(world, end)
    filled = False
    while books.agenda_size:
        filled |= books.agenda_size == len(agenda)
        time, owner = take_first(agenda, books)
        fetch_ahead(world.people, world.pairs, agenda[0].owner)
        if owner < 0:
            if dues[~owner] == time:
                _act_as_pair(world, ~owner, time)
        elif wakes[owner] == time:
            wakes[owner] = NEVER
            _act_alone(world, owner, time)
    return filled


@lean_kernel
def _act_as_pair(world: World, link: int, time: float) -> None:
    rules, pair = world.rules, world.pairs[link]
    man, woman = world.people[pair.man], world.people[pair.woman]
    if time >= parting_time(pair, man, woman):
        part(world, link)
        return
    if pair.ceiling > 0:
        # Contacts were planned as for the most active age, and older men skip some.
        luck = draw(pair) * pair.ceiling / rules.contact_share[age_index(man, time)]
        if luck < pair.ceiling:
            contact(world, pair.man, pair.woman, time, pair.setting, luck, fresh_key(pair))
    make_due(world, link, plan_contact(rules, pair, man, woman, time))


@lean_kernel
def _act_alone(world: World, slot: int, time: float) -> None:
    person = world.people[slot]
    if time == person.exit_at:
        while person.partners:
            part(world, person.pairs[0])
        strike_off(world, person.sex, slot)
        strike_off(world, SEX_WORKERS, slot)
        release(world, slot)
        return
    if time == person.market_at:
        go_to_market(world, slot, time)
    elif time == person.visit_at:
        worker = pick_worker(world, person, time)
        if worker != NO_ONE:
            contact(world, slot, worker, time, COMMERCIAL, draw(person), fresh_key(person))
        plan_visit(world.conditions, person, time)
    elif time == person.care_at:
        if attend(world, person, time):
            replan_contacts(world, person, time)
    else:
        retire(world, slot, time)
    wake(world, slot)
