"""From a survey file's rows to observations."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from hiv2sim.data.curves import FIRST_AGE, LAST_AGE
from hiv2sim.data.tables import people, viruses
from hiv2sim.data.tables.choices import Flag
from hiv2sim.data.tables.double_counting import may_share_people, without_double_counting
from hiv2sim.data.tables.layouts import PREFIX_OF_VIRUS
from hiv2sim.data.tables.ledger import Entry, Ledger
from hiv2sim.data.tables.outcomes import Outcome, Outcomes
from hiv2sim.data.tables.people import Tally, listed_if_unusable
from hiv2sim.data.tables.periods import Period, period_of
from hiv2sim.data.tables.records import Observation
from hiv2sim.data.tables.rows import Row, Table, UnusableRowError
from hiv2sim.data.tables.spans import ADULTS, MODEL_AGES, OLDEST, Ages
from hiv2sim.data.tables.splits import Split, place_tallies, pooling_warnings, telling_column
from hiv2sim.data.tables.words import HIV1, HIV2

_COLUMNS = ("measure", "year", "age_group", "sex", "positive", "tested", "person_years")
_MORE_COLUMNS = ("end_year", "virus")
_PAIRS_LOOKED_AT = 200
_YOUNGEST_NEAR_ADULT = 12
_MOST_CHILDHOOD = 0.2
"""A group that starts before 15 is used if no more than this share of its ages are a child's."""


@dataclass(frozen=True)
class Surveys:
    """A survey file as it was read. No row is a total of others, and ages are within 15-84."""

    hiv2: list[Observation]
    hiv1: list[Observation]
    ledger: Ledger
    """`ledger.table()` is `observations.csv`."""
    remarks: list[str]

    @property
    def warnings(self) -> list[str]:
        return [*self.ledger.warnings(), *self.remarks]

    def without(self, rows: Iterable[Observation], reason: str) -> Self:
        """With these left out as well: listed with this reason, and counted in `warnings`."""
        out = {(row.row, row.virus) for row in rows}
        hiv2, hiv1 = (
            [row for row in each if (row.row, row.virus) not in out]
            for each in (self.hiv2, self.hiv1)
        )
        # A row of the file may give both viruses, and its line in the ledger is about HIV-2.
        unused = {number for number, _ in out} - {row.row for row in hiv2}
        return replace(self, hiv2=hiv2, hiv1=hiv1, ledger=self.ledger.without(unused, reason))


def surveys_in(table: Table) -> Surveys:
    viruses.find_virus_columns(table)
    ledger = people.open_ledger(table, (*_COLUMNS, *_MORE_COLUMNS))
    readers = {
        virus: Outcomes(table, prefix)
        for virus, prefix in PREFIX_OF_VIRUS.items()
        if viruses.outcome_header(table, prefix)
    }
    tallies = _tallies(table, readers, ledger)
    splits = place_tallies(table, tallies)
    tallies = viruses.with_dual_infections(tallies, ledger)
    remarks = [*table.warnings, *(w for each in readers.values() for w in each.all_warnings())]
    of_hiv2 = {tally.row for tally in tallies if tally.survey[0] == HIV2}
    found = {}
    for virus in (HIV2, HIV1):
        own = [tally for tally in tallies if tally.survey[0] == virus]
        # What befalls the HIV-1 column of a row does not decide whether the row is used.
        aside = {
            t.row.number: Entry(t.row.number) for t in own if virus == HIV1 and t.row in of_hiv2
        }
        book = replace(ledger, entries={**ledger.entries, **aside})
        kept = [t for t in without_double_counting(own, book) if _is_of_adults(t, book)]
        found[virus], overlaps = _observations(table, splits, kept)
        remarks += [*pooling_warnings(table, splits, kept), *overlaps] if virus == HIV2 else []
    if not found[HIV2]:
        raise people.nothing_to_use(ledger, "HIV-2 in adults" + ", only HIV-1" * bool(found[HIV1]))
    for row in found[HIV1]:
        ledger[row.row].details.append(
            f"HIV-1 ({row.positive:.6g} positive) is not fitted as HIV-2"
        )
    sexes = defaultdict(set)
    for row in found[HIV2]:
        sexes[row.year].add(row.sex)
    remarks += people.single_sex_warning(table, sexes)
    return Surveys(found[HIV2], found[HIV1], ledger, remarks)


def _tallies(table: Table, readers: dict[str, Outcomes], ledger: Ledger) -> list[Tally]:
    periods = {}
    for row in table.rows:
        with listed_if_unusable(ledger[row.number]):
            people.check_labels(row)
            periods[row] = period_of(row, ledger[row.number])
    years = {row: period.year for row, period in periods.items()}
    ages, sexes = people.ages_of(table, years, ledger, last_is_open=False), people.sexes_of(table)
    with_children = {years[row] for row, each in ages.items() if each and each.last < FIRST_AGE}
    tallies = []
    for row, written in ages.items():
        entry, period = ledger[row.number], periods[row]
        group = written or (Ages(0, OLDEST) if period.year in with_children else ADULTS)
        entry.read["sex"] = sexes[row]
        with listed_if_unusable(entry):
            counts = _counts(row, period, readers, entry)
            if group.first > LAST_AGE:
                raise UnusableRowError(row.where, f"older than {LAST_AGE}")
            if LAST_AGE < group.last < OLDEST:
                entry.notes.append(f"the age group is cut at {LAST_AGE}, with all its people")
            within = frozenset(age for age in group.each() if age <= LAST_AGE)
            tallies += [
                Tally(row, (virus, *period), within, sexes[row], size, positive, is_headcount)
                for virus, (positive, size, is_headcount) in counts.items()
            ]
    return tallies


def _counts(
    row: Row, period: Period, readers: dict[str, Outcomes], entry: Entry
) -> dict[str, Outcome]:
    """By virus: the row's main count, and those in columns beside it."""
    virus = viruses.virus_of(row)
    counts = {virus: (main := readers[HIV2].read(row, period))}
    size = "person_years" if period.per_person_year else "tested"
    entry.read |= {"virus": virus, "positive": main.positive, size: main.size}
    for other in readers if virus == HIV2 else ():
        try:
            counts[other] = counts.get(other) or readers[other].read(row, period)
        except UnusableRowError as error:
            entry.details.append(f"no {other} count: {error.reason}")
    return counts


def _is_of_adults(tally: Tally, ledger: Ledger) -> bool:
    entry, childhood = ledger[tally.row.number], tally.ages - MODEL_AGES
    if childhood == tally.ages:
        entry.left_out = f"younger than {FIRST_AGE}"
    elif childhood:
        few = len(childhood) <= _MOST_CHILDHOOD * len(tally.ages)
        if few and min(childhood) >= _YOUNGEST_NEAR_ADULT:
            entry.notes.append(f"the age group is cut to start at {FIRST_AGE}, with all its people")
        else:
            entry.left_out = "children are counted with the adults"
    return not entry.left_out


def _observations(
    table: Table, splits: Sequence[Split], kept: Sequence[Tally]
) -> tuple[list[Observation], list[str]]:
    """Each with the rows that may count its people, and a warning if there are any."""
    rows = {tally: _observation(tally) for tally in kept}
    comparable = defaultdict(list)
    for tally, row in rows.items():
        comparable[row.year if row.measure == "prevalence" else None].append(tally)
    pairs = [
        (one, other)
        for each in comparable.values()
        for one, other in may_share_people(each, splits)
        if rows[one].overlaps(rows[other])
    ]
    shared = defaultdict(list)
    for one, other in pairs:
        shared[one].append(other.row.number)
        shared[other].append(one.row.number)
    found = [replace(row, shares_people_with=tuple(sorted(shared[t]))) for t, row in rows.items()]
    telling = {
        telling_column(table, splits, a.row, b.row): (a, b)
        for a, b in reversed(pairs[:_PAIRS_LOOKED_AT])
    }
    sharing = [tally.row for tally in kept if shared[tally]]
    return found, [_overlap_warning(*pair, split, sharing) for split, pair in telling.items()]


def _overlap_warning(one: Tally, other: Tally, split: Split | None, sharing: list[Row]) -> str:
    start = f"{other.row.where} and row {one.row.number} cover the same ages and years"
    risk = (
        "All such rows are used: if they count the same people twice, the intervals are too narrow."
    )
    if split is None:
        return f"{start}. {risk}"
    return (
        f"{start}, and differ in {split.described(sharing)}. {risk} Pick one with --where, or if "
        f"they are different people, give {Flag('column', 'area', split.header)}."
    )


def _observation(tally: Tally) -> Observation:
    virus, *rest = tally.survey
    period = Period(*rest)
    return Observation(
        tally.row.where,
        tally.row.number,
        period.measure,
        period.year,
        period.end_year,
        tally.ages & MODEL_AGES,
        tally.positive,
        tally.size,
        period.per_person_year,
        tally.is_remainder,
        tally.sex,
        virus=virus,
    )
