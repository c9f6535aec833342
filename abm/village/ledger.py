"""The Mesa village's books: the date, the yearly counts, the events and the last carrier."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from hiv2sim.abm.village import draws, records
from hiv2sim.aggregate.village import counts
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.curves import FIRST_AGE, LAST_AGE

if TYPE_CHECKING:
    from hiv2sim.abm.village.adult import Adult

Row = tuple[int, int, int, int, int]  # As `records.LOG_COLUMNS`

_GROUP_OF_AGE = [counts.group_of(max(age - FIRST_AGE, 0)) for age in range(LAST_AGE + 1)]
_GROUP_OF_AGE += _GROUP_OF_AGE[FIRST_AGE:]  # The core group's


class Ledger:
    """What happens between two steps counts as the very end of the year just lived."""

    def __init__(self, first_year: int, horizon: int, strata: int, always_open: bool) -> None:
        self.first_year, self._horizon = first_year, horizon
        self._always_open, self._places = always_open, FIRST_AGE + strata
        self.year = first_year
        """Of the latest census."""
        self.year_lived = first_year - 1
        """Under way, or just ended: the date of an infection or an exit."""
        self.census_due = True
        self.tally = records.Tally.empty(1, horizon - first_year + 2)
        self.adults_by_age = [0] * self._places
        """The core group's ages follow the others'."""
        self.carriers: dict[Adult, None] = {}
        self._events: dict[int, list[Row]] = {}
        self._latest_exit = (0, 0.0)

    def counts_of(self, year: int) -> AnyArray:
        """A view by count and age group."""
        view: AnyArray = self.tally.counts[0, year - self.first_year]
        return view

    def log(self) -> list[Row]:
        return [row for rows in self._events.values() for row in rows]

    def open_year(self) -> None:
        self.year_lived, self.census_due = self.year, True
        table = self.counts_of(self.year)
        table[counts.AT_RISK] = table[counts.ADULTS] - table[counts.INFECTED]
        if self._always_open and not self.carriers:
            self._latest_exit = (self._horizon + 1, 0.0)  # Later imports are no last carriers.
        if len(self.carriers) == 1:
            next(iter(self.carriers))._years_alone += 1

    def take_census(self, people: Iterable["Adult"]) -> None:
        """Count those who start `year`."""
        self.adults_by_age, self.carriers = [0] * self._places, {}
        table = [[0] * counts.N_GROUPS for _ in counts.COUNTS]
        for person in people:
            self.adults_by_age[person._age + person._offset] += 1
            if person._infection:
                for kind in _kinds_of(person):
                    table[kind][_GROUP_OF_AGE[person._age]] += 1
                if person._hiv2:
                    self.carriers[person] = None
        for age, number in enumerate(self.adults_by_age):
            table[counts.ADULTS][_GROUP_OF_AGE[age]] += number
        self.counts_of(self.year)[:] = table
        self.tally.years_run[0] = min(self.year, self._horizon) - self.first_year + 1
        self.census_due = False

    def amend_census(self, person: "Adult", change: int) -> None:
        """Count one person in (1) or out (-1), as they are now."""
        self.adults_by_age[person.age + person._offset] += change
        kinds = [counts.ADULTS, *_kinds_of(person)]
        self.counts_of(self.year)[kinds, _GROUP_OF_AGE[person.age]] += change
        if person.hiv2 and change > 0:
            self.carriers[person] = None
        else:
            self.carriers.pop(person, None)

    def record(self, person: "Adult", event: int, year: int) -> None:
        infector = person.infector if event == records.CAUGHT_HIV2 else None
        row = (person.number, person.birth_year, year, event, infector or records.UNKNOWN)
        self._events.setdefault(person.number, []).append(row)
        if person._offset and event in (records.CAUGHT_HIV2, records.HIV2_BEFORE_START):
            self.record(person, records.IN_CORE_GROUP, year)

    def note_infection(self, person: "Adult", infector: "Adult | None") -> None:
        group = self._group_of(person)
        self.counts_of(self.year_lived)[counts.NEW_INFECTIONS, group] += 1
        if infector is not None:
            since_start = int(infector.hiv2_year is not None)
            self.tally.infections[0, since_start, self._group_of(infector), group] += 1
        else:
            self.counts_of(self.year_lived)[counts.IMPORTED, group] += 1
        self.record(person, records.CAUGHT_HIV2, self.year_lived)

    def note_exit(self, person: "Adult") -> None:
        year = self.year_lived
        if person._first_year > year:  # They never lived a year here, and leave no trace.
            self._events.pop(person.number, None)
            return
        if rows := self._events.get(person.number):
            for _, _, dated, event, _ in rows:
                if dated > year:
                    person._take_back(event)
            rows[:] = [row for row in rows if row[2] <= year]
        if not person.hiv2 and not person._aged_out:
            self.counts_of(year)[counts.AT_RISK, self._group_of(person)] -= 1
        if person.hiv1 or person.hiv2:
            self.record(person, records.AGED_OUT if person._aged_out else records.REMOVED, year)
        if person.hiv2:
            self._consider_as_last(person, year)

    def _consider_as_last(self, carrier: "Adult", year: int) -> None:
        """Of several who leave in the same year, a draw decides who counts as the last."""
        order = (year, draws.yearly_draw(carrier._key, draws.TIE, year))
        if order > self._latest_exit:
            self._latest_exit = order
            came_later = carrier.hiv2_year is None and carrier._first_year > self.first_year
            self.tally.last_carrier[0] = (
                carrier.number,
                carrier.birth_year,
                carrier.hiv2_year or records.UNKNOWN,
                year,
                carrier.years_alone,
                carrier.on_therapy,
                carrier.hiv1,
                carrier.generation,
                carrier._aged_out,
                carrier._first_year if came_later else records.UNKNOWN,
                came_later or (carrier.hiv2_year is not None and carrier.infector is None),
                carrier.in_core_group,
            )

    def _group_of(self, person: "Adult") -> int:
        """Their age group in the year lived, whether or not they have had their birthday."""
        age: int = self.year_lived - person.birth_year
        return _GROUP_OF_AGE[age]


def _kinds_of(person: "Adult") -> list[int]:
    """The counts that a person's infections put them in."""
    if person._hiv2:
        return (
            [counts.INFECTED]
            + [counts.INFECTED_50_PLUS] * (person._age - FIRST_AGE >= counts.FIFTY)
            + [counts.DUALLY_INFECTED] * person._hiv1
            + [counts.TREATED_INFECTED] * person._on_therapy
        )
    return [counts.HIV1_ALONE] * person._hiv1 + [counts.TREATED_HIV1_ALONE] * person._on_therapy
