"""Everything that a replicate remembers. Times are calendar years with fractions."""

from typing import Any, NamedTuple

import numpy as np

from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.data.partnerships.infections import MOST_STAGES

Record = Any
"""One row of a structured array. Kernels read and write its fields in place."""

DAYS_PER_YEAR = 365.25
WEEKS_PER_YEAR = DAYS_PER_YEAR / 7
NEVER = np.inf
NO_ONE = -1
OLDEST = 100
MOST_PARTNERS = 12

WOMAN, MAN = 0, 1
SEXES = ("women", "men")
SEX_WORKERS = 2
"""The third roster. The first two hold the women and the men who are open to a new partner."""

INFECTIONS = (
    "hiv2",
    "hiv1",
    "chancroid",
    "gonorrhoea",
    "chlamydia",
    "trichomoniasis",
    "syphilis",
    "herpes",
)
HIV2, HIV1, FIRST_COFACTOR, HERPES, INFECTION_COUNT = 0, 1, 2, 7, 8
EITHER_VIRUS = 1 << HIV2 | 1 << HIV1
SUSCEPTIBLE, IMMUNE = -1, MOST_STAGES
"""The two states beside the stages of an infection, which count from 0."""

STEADY, CASUAL, COMMERCIAL, OUTSIDE = range(4)
SETTINGS = ("steady partner", "casual partner", "sex work", "outside")

DIED, EMIGRATED, AIDS = range(3)

AGE_GROUP_STARTS = (15, 25, 35, 45, 55, 65)
AGE_GROUP_COUNT = len(AGE_GROUP_STARTS)
PART_COUNT = 2 * AGE_GROUP_COUNT
"""Adults are counted in parts: women by age group, then men."""
FIVE_YEAR_STARTS = tuple(range(15, 85, 5))

BORN, ENTERED, LEFT, PAIRED, PARTED, VISITED, INFECTED, STAGED, RECRUITED, RETIRED = range(10)
STARTED_ART, STOPPED_ART = range(10, 12)
"""What a row of the diary records."""


def layout(**fields: Any) -> np.dtype[np.void]:
    """A structured type from its fields, each a type or a (type, shape)."""
    return np.dtype(list(fields.items()), align=True)


CHILD = layout(key="i8", born="f8", exit_at="f8", exit_reason="i1", sex="i1")

PERSON = layout(
    present="?",
    sex="i1",
    exit_reason="i1",
    on_art="?",
    circumcised="?",
    carried="u1",  # One bit for each infection whose course may not be over.
    partners="i2",
    steady_partners="i2",
    partners_this_year="i4",
    part="i4",
    # What `review_stages` last read from the course, and the time until which it holds.
    stages=("i1", (INFECTION_COUNT,)),
    stages_until="f8",
    cofactor="f8",  # The strongest, herpes aside.
    born="f8",
    exit_at="f8",
    debut_at="f8",
    key="i8",
    draws="i8",
    propensity="f8",
    rank="f8",  # Inclination to buy or sell sex, from 0 (most) to 1.
    market_at="f8",  # When they next become open to a partner or, if open, seek one.
    visit_at="f8",
    retire_at="f8",
    care_at="f8",  # When they may next visit care or, if on ART, stop it.
    place=("i4", (3,)),  # Where they stand on each roster, or NO_ONE.
    next_free="i4",
    number="i8",
    pairs=("i4", (MOST_PARTNERS,)),
    care_draws="i8",
    # When and why they leave unless AIDS comes first.
    other_exit_at="f8",
    other_exit_reason="i1",
    stage_years=("f8", (FIRST_COFACTOR, MOST_STAGES)),  # Of each virus, without ART.
    # For each infection: when it was caught, when each stage ends, and when immunity does.
    course=("f8", (INFECTION_COUNT, MOST_STAGES + 2)),
)

PAIR = layout(
    man="i4",
    woman="i4",
    next_free="i4",
    setting="i4",
    ends_at="f8",
    ceiling="f8",  # No contact is likelier than this to pass something on; 0 if none is due.
    key="i8",
    draws="i8",
)

LISTING = layout(slot="i8", born="f8")
"""A line of a roster. A seeker passes over most by age, without fetching the person."""

ENTRY = layout(time="f8", owner="i8")

DIARY = layout(time="f8", person="i8", other="i8", event="i1", what="i1", how="i1")

TALLY = layout(
    new_infections=("i4", (INFECTION_COUNT, PART_COUNT)),
    hiv2_by_setting=("i4", (len(SETTINGS),)),
    exits=("i4", (3,)),
    new_pairs="i4",
    age_gap_days="i8",  # Whole numbers add up alike in any order.
    visits="i4",
    art_starts="i4",
    art_stops="i4",
)
"""What happened to adults in the course of one year."""

BOOKS = layout(
    key="i8",
    draws="i8",
    entrants="i8",
    people_used="i8",
    pairs_used="i8",
    free_person="i8",
    free_pair="i8",
    roster_size=("i8", (3,)),
    visits_wanted="f8",
    with_hiv="i8",
    on_art="i8",
    step_end="f8",
    agenda_size="i8",
    diary_rows="i8",
    last_carrier="i8",
    last_carrier_exit="f8",
)


class World(NamedTuple):
    """One replicate. Those who leave free their slot in `people`; `number` names a person.

    `wakes` and `dues` hold the time of each person's and each pair's next event. They stand
    apart so that a step can scan them without touching anyone to whom nothing happens.
    """

    people: AnyArray
    wakes: FloatArray
    pairs: AnyArray
    dues: FloatArray
    agenda: AnyArray
    rosters: AnyArray
    diary: AnyArray
    books: Record
    tally: Record
    rules: Record
    conditions: Record


@lean_kernel
def age_index(person: Record, time: float) -> int:
    """A person's row in a table by whole years of age."""
    return min(int(time - person.born), OLDEST)


@lean_kernel
def next_wake(person: Record) -> float:
    """When something next happens to a person."""
    first = min(person.exit_at, person.market_at, person.visit_at)
    return float(min(first, person.retire_at, person.care_at))


@lean_kernel
def enrol(world: World, roster: int, slot: int) -> None:
    """Put a person on a roster, from which one can be drawn at random in one go."""
    place = world.books.roster_size[roster]
    listing = world.rosters[roster, place]
    listing.slot, listing.born = slot, world.people[slot].born
    world.people[slot].place[roster] = place
    world.books.roster_size[roster] = place + 1


@lean_kernel
def strike_off(world: World, roster: int, slot: int) -> None:
    """Take a person off a roster, if they are on it."""
    place = world.people[slot].place[roster]
    if place != NO_ONE:
        world.books.roster_size[roster] -= 1
        last = world.rosters[roster, world.books.roster_size[roster]]
        world.rosters[roster, place] = last
        world.people[last.slot].place[roster] = place
        world.people[slot].place[roster] = NO_ONE


@lean_kernel
def note(
    diary: AnyArray,
    books: Record,
    time: float,
    event: int,
    who: int,
    other: int,
    what: int,
    how: int,
) -> None:
    """Write a row of the diary. Only a replay has room for any; the rest just count them."""
    if books.diary_rows < len(diary):
        row = diary[books.diary_rows]
        row.time, row.event, row.person, row.other = time, event, who, other
        row.what, row.how = what, how
    books.diary_rows += 1
