"""From a census file's rows to adults by year and age group."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from hiv2sim.data.curves import FIRST_AGE, LAST_AGE
from hiv2sim.data.tables import people
from hiv2sim.data.tables.cells import as_text, folded
from hiv2sim.data.tables.choices import ChoiceNeededError, Flag
from hiv2sim.data.tables.double_counting import may_share_people, without_double_counting
from hiv2sim.data.tables.ledger import Entry, Ledger, name_rows
from hiv2sim.data.tables.people import Place, Tally, listed_if_unusable
from hiv2sim.data.tables.records import BOTH_SEXES, Headcount
from hiv2sim.data.tables.rows import Row, Table
from hiv2sim.data.tables.spans import ADULTS, MODEL_AGES, OLDEST, Ages, read_years
from hiv2sim.data.tables.splits import (
    Split,
    area_of,
    meet,
    place_tallies,
    pooling_warnings,
    telling_column,
)

_COLUMNS = ("year", "age_group", "sex", "adults")
_IN_THOUSANDS = re.compile(r"thousand|milhares|milliers|(?<!\d)1?000s?$")
_MANY_ARE_TOO_OLD = 75
"""An open-ended group that starts here or later has a large share of people over 84."""


@dataclass(frozen=True)
class Census:
    """A census as it was read: adults by year and age group, summed over sex and area."""

    headcounts: list[Headcount]
    ledger: Ledger
    """`ledger.table()` is `census_rows.csv`."""
    remarks: list[str]

    @property
    def warnings(self) -> list[str]:
        return [*self.ledger.warnings(), *self.remarks]

    def without(self, headcounts: Iterable[Headcount], reason: str) -> Self:
        """With these left out as well: listed with this reason, and counted in `warnings`."""
        out = set(headcounts)
        return replace(
            self,
            headcounts=[each for each in self.headcounts if each not in out],
            ledger=self.ledger.without((row for each in out for row in each.rows), reason),
        )


def census_in(table: Table) -> Census:
    ledger = people.open_ledger(table, _COLUMNS)
    tallies, lost = _tallies(table, ledger)
    splits = place_tallies(table, [*tallies, *lost])
    by_year = defaultdict(list)
    for tally in without_double_counting(tallies, ledger):
        if adults := _adults_of(tally, ledger[tally.row.number]):
            by_year[tally.survey[0]].append(adults)
    headcounts, remarks = [], list(table.warnings)
    for year, counted in sorted(by_year.items()):
        _refuse_overlaps(table, splits, counted)
        gaps = [tally for tally in lost if tally.survey[0] == year]
        for group in _age_groups(counted):
            headcounts += _summed(table, year, group, counted, gaps, ledger)
    if not headcounts:
        raise people.nothing_to_use(ledger, f"people aged {FIRST_AGE} to {LAST_AGE}")
    remarks += pooling_warnings(table, splits, [t for each in by_year.values() for t in each])
    remarks += people.single_sex_warning(
        table, {year: {tally.sex for tally in each} for year, each in by_year.items()}
    )
    areas = {frozenset(area_of(tally, splits) for tally in each) for each in by_year.values()}
    if len(areas) > 1:
        remarks.append(
            f"{table.name}: its years do not all list the same areas. Check that each covers the "
            "whole community."
        )
    return Census(headcounts, ledger, remarks)


def _tallies(table: Table, ledger: Ledger) -> tuple[list[Tally], list[Tally]]:
    """Those with a count, and those whose count is lost."""
    years = {}
    for row in table.rows:
        with listed_if_unusable(ledger[row.number]):
            people.check_labels(row)
            span = row.parsed("year", read_years)
            years[row] = span.middle
            if span.first < span.last:
                note = (
                    f"{as_text(row.get('year'))} is read at its middle, as the year {span.middle}"
                )
                ledger[row.number].notes.append(note)
    if dated := next((row for row in years if not read_years(row.get("year")).is_plain), None):
        example = f"{as_text(dated.get('year'))} as {years[dated]}"
        table.warnings.append(f"{table.name}: dates are read as whole years: {example}.")
    ages, sexes = people.ages_of(table, years, ledger, last_is_open=True), people.sexes_of(table)
    with_children = {years[row] for row, each in ages.items() if each and each.first < FIRST_AGE}
    by_age = {years[row] for row, each in ages.items() if each}
    of_adults = folded(table.header("adults")).startswith("adult") and table.has("adults")
    tallies: list[Tally] = []
    lost: list[Tally] = []
    for row, written in ages.items():
        entry, year = ledger[row.number], years[row]
        is_everyone = year in with_children or (year in by_age and not of_adults)
        group = written or (Ages(0, OLDEST) if is_everyone else ADULTS)
        if not (written or is_everyone or of_adults):
            entry.notes.append("a total of all ages is read as adults, with no children in it")
        tally = Tally(row, (year,), group.each(), sexes[row], 0)
        with listed_if_unusable(entry):
            tally.size = _people(row, entry)
            entry.read |= {"sex": tally.sex, "adults": tally.size}
        (lost if entry.left_out else tallies).append(tally)
    return tallies, lost


def _people(row: Row, entry: Entry) -> float:
    columns = ["adults"] if row.table.has("adults") else ["women", "men"]
    if _IN_THOUSANDS.search(folded(row.table.header(columns[0]))):
        entry.notes.append("the count is read as thousands of people")
        return 1000 * sum(row.amount(column, "number") for column in columns)
    return sum(row.amount(column, "people") for column in columns)


def _adults_of(tally: Tally, entry: Entry) -> Tally | None:
    """The part of a tally that is within the model's ages."""
    within, first, last = tally.ages & MODEL_AGES, min(tally.ages), max(tally.ages)
    if not within:
        entry.left_out = (
            f"younger than {FIRST_AGE}" if first < FIRST_AGE else f"older than {LAST_AGE}"
        )
    elif first < FIRST_AGE and (last > LAST_AGE or tally.is_remainder):
        entry.left_out = "children are counted with the adults"
    elif last == OLDEST:
        if first >= _MANY_ARE_TOO_OLD:
            entry.notes.append(f"everyone of {first}+ is counted as {first}-{LAST_AGE}")
        return replace(tally, ages=within)
    elif within != tally.ages:
        entry.notes.append(
            f"of ages {first}-{last}, {len(within)} in {len(tally.ages)} are counted, as the share "
            f"of its years that are within {FIRST_AGE}-{LAST_AGE}"
        )
    size = tally.size * (len(within) / len(tally.ages))
    return None if entry.left_out else replace(tally, ages=within, size=size)


def _refuse_overlaps(table: Table, splits: Sequence[Split], counted: Sequence[Tally]) -> None:
    for one, other in may_share_people(counted, splits):
        if one.ages.isdisjoint(other.ages):
            continue
        twice = (
            f"{other.row.where}: these ages are counted twice in {one.survey[0]}, with row "
            f"{one.row.number}."
        )
        split = telling_column(table, splits, one.row, other.row)
        if split is None:
            raise ChoiceNeededError(f"{twice} Give each age group once.")
        raise ChoiceNeededError(
            f"{twice} The rows differ in {split.described(tally.row for tally in counted)}. Pick "
            "one, or if they are different people, sum them with "
            f"{Flag('column', 'area', split.header)}.",
            [table.flag("where", split.header, as_text(one.row.at(split.position)))],
        )


def _age_groups(counted: Sequence[Tally]) -> list[list[Tally]]:
    """Where areas or sexes are grouped differently, the groups that overlap are joined."""
    groups: list[list[Tally]] = []
    reach = 0
    for tally in sorted(counted, key=lambda tally: min(tally.ages)):
        if min(tally.ages) > reach:
            groups.append([])
        groups[-1].append(tally)
        reach = max(reach, *tally.ages)
    return groups


def _summed(
    table: Table,
    year: int,
    group: Sequence[Tally],
    counted: Sequence[Tally],
    lost: Sequence[Tally],
    ledger: Ledger,
) -> list[Headcount]:
    """One headcount, or none if a lost count would leave it short."""
    ages = frozenset().union(*(tally.ages for tally in group))
    rows = tuple(sorted(tally.row.number for tally in group))

    def has(sex: str, place: Place) -> bool:
        return any(
            (tally.sex == sex or BOTH_SEXES in (tally.sex, sex) or tally.is_remainder)
            and meet(tally.place, place)
            for tally in group
        )

    if any(not gap.ages.isdisjoint(ages) and not has(gap.sex, gap.place) for gap in lost):
        for row in rows:
            ledger[row].left_out = "another row of this year and age group has no count"
        return []
    elsewhere = {(t.sex, t.place) for t in counted} - {(t.sex, t.place) for t in group}
    if not all(has(*stratum) for stratum in elsewhere):
        for row in rows:
            ledger[row].notes.append("a sex or an area has no row of these ages, and counts as 0")
    total = sum(tally.size for tally in group)
    return [Headcount(f"{table.name}, {name_rows(rows)}", year, min(ages), max(ages), total, rows)]
