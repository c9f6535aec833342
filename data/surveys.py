"""Survey and census tables: one checked row an observation."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from hiv2sim.data.cells import Row
from hiv2sim.data.curves import age_label
from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.published import published_table
from hiv2sim.data.spreadsheets import TableSource, folded, read_rows
from hiv2sim.data.tables.choices import Choice, Choices
from hiv2sim.data.tables.double_counting import without_double_counting
from hiv2sim.data.tables.ledger import Entry, Ledger
from hiv2sim.data.tables.records import Headcount, Measure, Observation

__all__ = [
    "Census",
    "Choice",
    "Choices",
    "Headcount",
    "Observation",
    "Surveys",
    "TableSource",
    "distinct_people",
    "name_of_surveys",
    "read_census",
    "read_community",
    "read_surveys",
]

_MEASURES: dict[str, Measure] = {
    "prevalence": "prevalence",
    "prevalencia": "prevalence",
    "incidence": "incidence",
    "incidencia": "incidence",
}


@dataclass(frozen=True)
class Surveys:
    """A survey file as it was read. No row is a total of others, and ages are within 15-84."""

    hiv2: list[Observation]
    hiv1: list[Observation]
    warnings: list[str]
    ledger: Ledger
    """`ledger.table()` is `observations.csv`."""

    def without(self, rows: Iterable[Observation], reason: str) -> Self:
        """With these rows left out as well, and listed with this reason."""
        out = list(rows)
        return replace(
            self,
            hiv2=[row for row in self.hiv2 if row not in out],
            hiv1=[row for row in self.hiv1 if row not in out],
            ledger=self.ledger.without((row.row for row in out), reason),
        )


@dataclass(frozen=True)
class Census:
    """A census as it was read: adults by year and age group, summed over sex and area."""

    headcounts: list[Headcount]
    warnings: list[str]
    ledger: Ledger
    """`ledger.table()` is `census_rows.csv`."""

    def without(self, headcounts: Iterable[Headcount], reason: str) -> Self:
        """With these left out as well, and their rows listed with this reason."""
        out = list(headcounts)
        return replace(
            self,
            headcounts=[each for each in self.headcounts if each not in out],
            ledger=self.ledger.without((row for each in out for row in each.rows), reason),
        )


def read_community(
    surveys: TableSource | None, census: TableSource | None = None, choices: Choices | None = None
) -> tuple[Surveys, Census | None]:
    """A survey file, by default the published figures from Caió, and a census if there is one."""
    if choices and (choices.columns or choices.where or choices.values):
        raise InputError("Columns and rows cannot be chosen for this table.")
    rows = _read_surveys(surveys)
    kept, warnings = without_double_counting(rows)
    columns = ("measure", "year", "age_group", "sex", "positive", "tested", "person_years")
    entries = [
        Entry(
            r.row,
            dict(
                zip(
                    columns,
                    (
                        r.measure,
                        r.year,
                        r.age_group,
                        r.sex,
                        r.positive,
                        *((float("nan"), r.size) if r.per_person_year else (r.size, float("nan"))),
                    ),
                    strict=True,
                )
            ),
        )
        for r in rows
    ]
    twice = {row.row for row in rows} - {row.row for row in kept}
    found = Surveys(
        kept, [], warnings, Ledger(columns, tuple(entries)).without(twice, "a total of other rows")
    )
    if census is None:
        return found, None
    counts = read_census(census)
    entries = [
        Entry(
            c.rows[0],
            {"year": c.year, "age_group": age_label(c.first_age, c.last_age), "adults": c.adults},
        )
        for c in counts
    ]
    return found, Census(counts, [], Ledger(("year", "age_group", "adults"), tuple(entries)))


def distinct_people(rows: Iterable[Observation]) -> list[Observation]:
    """Rows of which no two may count the same people. Of those that may, the largest stays."""
    kept: list[Observation] = []
    for row in sorted(rows, key=lambda row: -row.size):
        if not any(other.row in row.shares_people_with for other in kept):
            kept.append(row)
    return sorted(kept, key=lambda row: row.row)


def read_surveys(source: TableSource | None = None) -> list[Observation]:
    """A survey file's observations of HIV-2; by default the published ones from Caió."""
    return read_community(source)[0].hiv2


def _read_surveys(source: TableSource | None = None) -> list[Observation]:
    """A survey file's observations; by default the published ones from Caió."""
    rows = read_rows(
        published_table("village", "surveys") if source is None else source,
        required=("measure", "year", "age_group", "positive"),
        optional=("end_year", "tested", "person_years"),
    )
    return [_observation(row) for row in rows]


def name_of_surveys(source: TableSource | None) -> str:
    if source is None:
        return "Caió's published surveys"
    return Path(source).name if isinstance(source, str | Path) else "a table"


def read_census(source: TableSource) -> list[Headcount]:
    rows = read_rows(source, required=("year", "age_group", "adults"), optional=())
    return [
        Headcount(
            row.where, row.year("year"), *row.ages("age_group"), row.amount("adults"), (row.number,)
        )
        for row in rows
    ]


def _observation(row: Row) -> Observation:
    word = str(row.cell("measure"))
    measure = _MEASURES.get(folded(word))
    if measure is None:
        raise row.error(f"unknown measure '{word}'. {suggest(word, ['prevalence', 'incidence'])}")
    year, (first, last), positive = row.year("year"), row.ages("age_group"), row.count("positive")
    end_year = row.year("end_year") if measure == "incidence" or row.has("end_year") else year
    per_person_year = row.has("person_years")
    if measure == "prevalence" and (end_year != year or per_person_year):
        raise row.error(
            "a prevalence row has one year and a number tested. Leave end_year and person_years "
            "empty, or make the measure incidence."
        )
    if measure == "incidence" and end_year <= year:
        raise row.error(f"end_year, {end_year}, must come after year, {year}.")
    if measure == "incidence" and per_person_year == row.has("tested"):
        raise row.error("an incidence row needs either tested or person_years. Give exactly one.")
    column = "person_years" if per_person_year else "tested"
    size = row.amount(column) if per_person_year else row.count(column)
    if size == 0:
        raise row.error(f"{column} is 0, so the row says nothing. Remove it.")
    if positive > size:
        raise row.error(f"more positives ({positive}) than {column} ({size:g}). Check both cells.")
    ages = frozenset(range(first, last + 1))
    return Observation(
        row.where, row.number, measure, year, end_year, ages, positive, size, per_person_year
    )
