"""Clients in three classes, and the sex workers whom their demand recruits."""

from hiv2sim.abm.partnerships.agenda import wake
from hiv2sim.abm.partnerships.draws import draw, waiting_time
from hiv2sim.abm.partnerships.state import (
    MAN,
    NEVER,
    NO_ONE,
    RECRUITED,
    RETIRED,
    SEX_WORKERS,
    VISITED,
    WOMAN,
    Record,
    World,
    enrol,
    note,
    strike_off,
)
from hiv2sim.aggregate.kernels import lean_kernel

_TRIES_PER_RECRUIT = 200


@lean_kernel
def visit_rate(conditions: Record, person: Record) -> float:
    """A person's visits a year. Ranks are lifelong: war and marriage move the classes' bounds."""
    if person.sex == MAN:
        frequent, occasional = conditions.frequent_clients, conditions.occasional_clients
        if person.steady_partners:
            frequent *= conditions.married_frequent_ratio
            occasional *= conditions.married_occasional_ratio
        if person.rank < frequent:
            return float(conditions.frequent_visits)
        if person.rank < frequent + occasional:
            return float(conditions.occasional_visits)
    return 0.0


@lean_kernel
def plan_visit(conditions: Record, person: Record, time: float) -> None:
    """Draw the time of a person's next visit."""
    rate = visit_rate(conditions, person)
    person.visit_at = max(time, person.debut_at) + waiting_time(person, rate)


@lean_kernel
def count_steady(conditions: Record, person: Record, change: int, time: float) -> bool:
    """Gain or lose a steady partner, and tell whether that gave the next visit a new time."""
    before = visit_rate(conditions, person)
    person.steady_partners += change
    moved = visit_rate(conditions, person) != before
    if moved:
        plan_visit(conditions, person, time)
    return moved


@lean_kernel
def pick_worker(world: World, client: Record, time: float) -> int:
    """The slot of the sex worker whom a client visits, any as likely as another, or `NO_ONE`."""
    workers = world.books.roster_size[SEX_WORKERS]
    if workers == 0:
        return NO_ONE
    slot = world.rosters[SEX_WORKERS, int(draw(client) * workers)].slot
    worker = world.people[slot]
    world.tally.visits += 1
    note(world.diary, world.books, time, VISITED, client.number, worker.number, 0, 0)
    return int(slot)


@lean_kernel
def retire(world: World, slot: int, time: float) -> None:
    """Leave sex work."""
    person = world.people[slot]
    strike_off(world, SEX_WORKERS, slot)
    person.retire_at = NEVER
    wake(world, slot)
    note(world.diary, world.books, time, RETIRED, person.number, NO_ONE, 0, 0)


@lean_kernel
def workers_wanted(rules: Record, books: Record) -> int:
    """How many sex workers this year's visits call for."""
    wanted = int(books.visits_wanted / rules.visits_per_worker + 0.5)
    return max(wanted, 1) if books.visits_wanted > 0 else wanted


@lean_kernel
def meet_demand(world: World, time: float) -> None:
    """Recruit women with no steady partner, or let some go, until there are just enough."""
    rules, books = world.rules, world.books
    wanted = workers_wanted(rules, books)
    workers = books.roster_size[SEX_WORKERS]
    for left in range(workers, wanted, -1):
        retire(world, world.rosters[SEX_WORKERS, int(draw(books) * left)].slot, time)
    for _ in range(_TRIES_PER_RECRUIT * (wanted - workers)):
        slot = int(draw(books) * books.people_used)
        person = world.people[slot]
        if (
            person.present
            and person.sex == WOMAN
            and person.rank < rules.willing_women
            and person.debut_at <= time < min(person.born + rules.oldest_recruit, person.exit_at)
            and not person.steady_partners
            and person.place[SEX_WORKERS] == NO_ONE
        ):
            enrol(world, SEX_WORKERS, slot)
            person.retire_at = time + waiting_time(person, 1 / rules.career_years)
            wake(world, slot)
            note(world.diary, books, time, RECRUITED, person.number, NO_ONE, 0, 0)
            if books.roster_size[SEX_WORKERS] == wanted:
                return
