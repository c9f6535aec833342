"""One replicate of the partnership model, from its founders to the horizon."""

from dataclasses import dataclass

import numpy as np

from hiv2sim.abm.partnerships.census import BY_AGE, CENSUS, take_census
from hiv2sim.abm.partnerships.demography import admit, found, give_births
from hiv2sim.abm.partnerships.interventions import yearly_conditions
from hiv2sim.abm.partnerships.life_table import cohort_mortality, expected_population
from hiv2sim.abm.partnerships.rules import rules_of
from hiv2sim.abm.partnerships.sex_work import workers_wanted
from hiv2sim.abm.partnerships.state import (
    BOOKS,
    CHILD,
    DIARY,
    ENTRY,
    FIVE_YEAR_STARTS,
    LISTING,
    MOST_PARTNERS,
    NO_ONE,
    OLDEST,
    PAIR,
    PERSON,
    SEX_WORKERS,
    SEXES,
    TALLY,
    Record,
    World,
)
from hiv2sim.abm.partnerships.year import live_year
from hiv2sim.aggregate.streams import replicate_key
from hiv2sim.data.arrays import AnyArray, IntArray
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.data.partnerships.scenario import PartnershipScenario

_PAIRS_PER_SLOT = MOST_PARTNERS // 2
SLOT_BYTES = PERSON.itemsize + PAIR.itemsize + 64
"""The memory that one adult takes, roughly. Room for further pairs is reserved, not touched."""


@dataclass(frozen=True, eq=False)
class Course:
    """What a replicate gave, by year. `census` and `children` count its first day."""

    census: AnyArray
    by_age: AnyArray
    """By (year, sex, five years of age)."""
    children: IntArray
    births: IntArray
    child_deaths: IntArray
    tally: AnyArray
    sex_workers: IntArray
    """Those wanted by the clients, and those found, at the end of each year."""
    last_carrier: int
    """The last to leave of those with HIV-2 who have left, or `NO_ONE`."""
    diary: AnyArray
    diary_rows: int
    """How many rows a whole diary needs."""


class Villages:
    """A replicate under way. `diary_rows` makes room to write down what happens to whom."""

    def __init__(
        self, scenario: PartnershipScenario, seed: int, replicate: int, diary_rows: int = 0
    ) -> None:
        self.year = self._start = scenario.start_year
        self._conditions = yearly_conditions(scenario)
        years = len(self._conditions)
        self._census = np.zeros(years, CENSUS)
        self._by_age = np.zeros((years, len(SEXES), len(FIVE_YEAR_STARTS)), BY_AGE)
        self._tally = np.zeros(years, TALLY)
        self._children, self._births, self._child_deaths = np.zeros((3, years), np.int64)
        self._sex_workers = np.zeros((years, 2), np.int64)
        books = np.zeros(1, BOOKS)[0]
        books["key"] = replicate_key(seed, replicate)
        books["free_person"] = books["free_pair"] = books["last_carrier"] = NO_ONE
        self.world = World(
            **_slots(0),
            diary=np.zeros(diary_rows, DIARY),
            books=books,
            tally=self._tally[0],
            rules=rules_of(scenario),
            conditions=self._conditions[0],
        )
        size = max(1, round(expected_population(scenario.demography, self.year)))
        self._young = np.zeros(size, CHILD)
        mortality = cohort_mortality(scenario.demography, self.year - 1 - np.arange(OLDEST))
        found(self.world.rules, mortality, books["key"], float(self.year), self._young)

    @property
    def census(self) -> Record:
        """The count on the first day of the year last lived."""
        return self._census[self.year - 1 - self._start]

    def step(self) -> None:
        """Live through one year."""
        row, young = self.year - self._start, self._young
        adult_at = young["born"] + FIRST_AGE
        self._children[row] = np.count_nonzero(adult_at >= self.year)
        entering = (adult_at < self.year + 1) & (adult_at < young["exit_at"])
        self._make_room(int(np.count_nonzero(entering)))
        world = self.world = self.world._replace(
            tally=self._tally[row], conditions=self._conditions[row]
        )
        admit(world, young.compress(entering))
        take_census(world, self._census[row], self._by_age[row])
        newborn = np.empty(world.books["people_used"], CHILD)
        self._births[row] = give_births(world, newborn)
        live_year(world)
        self._sex_workers[row] = (
            workers_wanted(world.rules, world.books),
            world.books["roster_size"][SEX_WORKERS],
        )
        self.year += 1
        young = np.concatenate([young.compress(~entering), newborn[: self._births[row]]])
        self._young = young.compress(young["exit_at"] >= self.year)
        self._child_deaths[row] = len(young) - len(self._young)

    def finish(self) -> Course:
        """Live through the horizon."""
        while self.year < self._start + len(self._conditions):
            self.step()
        books = self.world.books
        return Course(
            self._census,
            self._by_age,
            self._children,
            self._births,
            self._child_deaths,
            self._tally,
            self._sex_workers,
            int(books["last_carrier"]),
            self.world.diary[: books["diary_rows"]],
            int(books["diary_rows"]),
        )

    def _make_room(self, entrants: int) -> None:
        old = self.world
        people, pairs = old.books["people_used"], old.books["pairs_used"]
        if people + entrants > len(old.people):
            new = self.world = old._replace(**_slots(2 * (people + entrants)))
            new.people[:people], new.wakes[:people] = old.people[:people], old.wakes[:people]
            new.pairs[:pairs], new.dues[:pairs] = old.pairs[:pairs], old.dues[:pairs]
            new.rosters[:, :people] = old.rosters[:, :people]


def _slots(people: int) -> dict[str, AnyArray]:
    """Arrays for this many adults, and for as many pairs as they could ever form at once."""
    return {
        "people": np.zeros(people, PERSON),
        "wakes": np.zeros(people),
        "pairs": np.zeros(people * _PAIRS_PER_SLOT, PAIR),
        "dues": np.zeros(people * _PAIRS_PER_SLOT),
        "agenda": np.zeros(people * 4 * MOST_PARTNERS, ENTRY),
        "rosters": np.zeros((3, people), LISTING),
    }
