"""What a survey row measures, and when."""

from typing import NamedTuple

from hiv2sim.data.errors import suggest
from hiv2sim.data.tables.cells import as_text, folded
from hiv2sim.data.tables.choices import ChoiceNeededError
from hiv2sim.data.tables.ledger import Entry
from hiv2sim.data.tables.records import Measure
from hiv2sim.data.tables.rows import Row
from hiv2sim.data.tables.spans import read_years


class Period(NamedTuple):
    measure: Measure
    year: int
    end_year: int
    per_person_year: bool


def _measure(row: Row) -> Measure:
    if row.has("measure"):
        word = as_text(row.cell("measure"))
        if "prevalenc" in folded(word):
            return "prevalence"
        if "incidenc" in folded(word):
            return "incidence"
        raise row.error(
            f"unknown measure '{word}'. {suggest(word, ['prevalence', 'incidence'])} Rows of "
            "other measures can be left out with --where."
        )
    if row.has("person_years"):
        return "incidence"
    if row.has("end_year") and row.parsed("end_year", read_years) != row.parsed("year", read_years):
        raise ChoiceNeededError(
            f"{row.where}: with an end_year, this may be a survey that took some years, or new "
            "infections in a cohort. Give its measure: prevalence or incidence.",
            [row.table.flag("value", "measure", "prevalence")] * (not row.table.has("measure")),
        )
    return "prevalence"


def period_of(row: Row, entry: Entry) -> Period:
    measure, years = _measure(row), row.parsed("year", read_years)
    written, per_person_year = as_text(row.get("year")), row.has("person_years")
    if row.has("end_year") or (measure == "incidence" and years.first == years.last):
        end = row.parsed("end_year", read_years)
        if measure == "incidence":
            first, last = years.middle, end.middle
        else:
            first, last = years.first, end.last
        if last < first + (measure == "incidence"):
            raise row.error(f"end_year, {last}, must come after year, {first}.")
        if not (years.is_plain and end.is_plain and (measure == "incidence" or first == last)):
            years, written = (
                years._replace(is_plain=False),
                f"{written} to {as_text(row.get('end_year'))}",
            )
        years = years._replace(first=first, last=last)
    if measure == "incidence":
        period = Period(measure, years.first, years.last, per_person_year)
        meant = f"from the start of {years.first} to the start of {years.last}"
    elif per_person_year:
        raise row.error(
            "a prevalence row has one year and a number tested. Leave person_years empty, or make "
            "the measure incidence."
        )
    else:
        period = Period(measure, years.middle, years.middle, False)
        meant = f"at its middle, as the year {years.middle}"
    if not years.is_plain:
        entry.notes.append(f"{written} is read {meant}")
    entry.read |= {"measure": measure, "year": period.year, "end_year": period.end_year}
    return period
