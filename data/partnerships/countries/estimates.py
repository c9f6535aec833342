"""Estimates by country and year, as the World Bank, AIDSinfo or Gapminder give them."""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.partnerships.countries.published import find_country, nearest_country
from hiv2sim.data.tables.cells import (
    Notation,
    as_text,
    folded,
    is_ambiguous,
    plain_number,
    settled_number,
    unaccented,
)
from hiv2sim.data.tables.files import Grid, grids_of

Measure = Literal["prevalence", "coverage", "older"]
"""Percent with HIV at 15-49, percent of those with HIV on ART, and people over 50 with HIV."""
Estimates = dict[tuple[Measure, str], dict[int, float]]
"""By measure and ISO code, then by year."""

_LINES_TO_A_HEADER = 30
_MISSPELT = 0.8
_PLACES = {"country", "countryname", "countrycode", "iso3", "iso", "code", "geo", "area", "name"}
_INDICATORS = {"indicator", "indicatorname", "seriesname", "measure"}
_VALUES = {"value", "datavalue", "estimate"}
_YEARS = {"year", "time", "timeperiod"}
_YEAR = re.compile(r"((?:19|20)\d\d)(?: \[YR\d{4}\])?")
_WORDS: dict[Measure, str] = {
    "prevalence": r"prevalence|aids zs",
    "coverage": r"coverage|artc zs",
    "older": r"\b50 ?(\+|plus|and over|and older)|over 50\b",
}
_SOME_PEOPLE = (
    r"\b(15 24|0 14|young|child\w*|(fe)?males?|women|men|pregnant|pmtct|sex workers|deaths|new|"
    r"advanced|eligible|cd4|tuberculosis|tb|diagnosed|inject)\b"
)
# What a column of sexes or ages may say of a row that is wanted.
_SEXES = {"sex", "gender"}
_AGES = {"age", "ages", "agegroup", "agerange"}
_EVERYONE = r"|all( ages| sexes)?|total|both( sexes)?"
_WANTED_AGES: dict[Measure, str] = {
    "prevalence": r"(adults )?(aged )?15 (to )?49( years)?",
    "coverage": rf"(adults )?(aged )?15 ?\+|adults{_EVERYONE}",
    "older": r"(people )?(aged )?50 ?(\+|plus|and over|and older)",
}
_REMEDY = (
    "It must hold HIV prevalence at 15-49, ART coverage of all with HIV, or people aged 50 and "
    "over with HIV, for both sexes and no narrower group. Put one of 'prevalence', 'coverage' or "
    "'50plus' in its name, or in a column headed indicator."
)


def read_estimates(paths: Sequence[str | Path], until: int = 9999) -> Estimates:
    """Where files overlap, a country's series is the one with most years, or else the first."""
    estimates: Estimates = {}
    for path in paths:
        for key, series in _read(path).items():
            kept = {year: value for year, value in series.items() if year <= until}
            if _span(key[0], kept) > _span(key[0], estimates.get(key, {})):
                estimates[key] = kept
    return estimates


def _span(measure: Measure, series: dict[int, float]) -> int:
    """Later prevalence is never used, so that a fit is judged on the series that it was given."""
    return sum(year >= 1990 and (year <= 2011 or measure != "prevalence") for year in series)


def _plain(cell: Any) -> str:
    return re.sub(r"[^a-z0-9+]+", " ", unaccented(as_text(cell))).strip()


def _is_of_all(measure: Measure, sexes: list[Any], ages: list[Any]) -> bool:
    """Whether a row's own columns say that it is of both sexes, and of the measure's ages."""
    return all(re.fullmatch(_EVERYONE, _plain(sex)) for sex in sexes) and all(
        re.fullmatch(f"|{_WANTED_AGES[measure]}", _plain(age)) for age in ages
    )


def _measure(words: str) -> Measure | None:
    plain = _plain(words)
    found = [measure for measure, pattern in _WORDS.items() if re.search(pattern, plain)]
    return found[0] if len(found) == 1 and not re.search(_SOME_PEOPLE, plain) else None


def _header(path: str | Path) -> tuple[Grid, int, list[Any]]:
    for grid in grids_of(path):
        for number, cells in islice(grid.lines(), _LINES_TO_A_HEADER):
            names = {folded(cell) for cell in cells}
            wide = any(_YEAR.fullmatch(as_text(cell)) for cell in cells)
            if names & _PLACES and (wide or (names & _YEARS and names & _VALUES)):
                return grid, number, cells
    raise InputError(
        f"{path}: no row of headers was found. It needs a column headed country, and either one "
        "column for each year or two headed year and value."
    )


def _warn_if_misspelt(path: str | Path, names: list[Any]) -> None:
    for name in map(as_text, names):
        country = nearest_country(name, _MISSPELT)
        if country and abs(len(name) - len(country.name)) < 2:  # South Asia is no slip.
            message = f"{path}: the rows of '{name}' are passed over. Is it {country.name}?"
            warnings.warn(message, InputWarning, stacklevel=1)


def _entries(path: str | Path, grid: Grid, top: int, header: list[Any]) -> Iterator[Any]:
    """The row, measure, code, year and cell of each figure for one of our countries."""
    names = [folded(cell) for cell in header]
    for number, line in grid.lines():
        cells = dict(enumerate(line))

        def under(wanted: set[str], cells: dict[int, Any] = cells) -> list[Any]:
            return [cells.get(at) for at, name in enumerate(names) if name in wanted]

        found = [country for cell in under(_PLACES) if (country := find_country(as_text(cell)))]
        if number <= top:
            continue
        if not found:
            _warn_if_misspelt(path, under(_PLACES))
            continue
        words = " ".join(map(as_text, under(_INDICATORS))).strip() or Path(path).stem
        measure = _measure(words)
        if not measure or not _is_of_all(measure, under(_SEXES), under(_AGES)):
            continue
        if set(names) & _YEARS and set(names) & _VALUES:
            figures = [(under(_YEARS)[0], under(_VALUES)[0])]
            if figures[0][1] is not None and not _YEAR.fullmatch(as_text(figures[0][0])):
                raise InputError(f"{path}, row {number}: the year is not four digits. Mend it.")
        else:
            figures = [(title, cells.get(at)) for at, title in enumerate(header)]
        for title, cell in figures:
            if (year := _YEAR.fullmatch(as_text(title))) and cell not in (None, ".."):
                yield number, measure, found[0].code, int(year[1]), cell


def _figure(cell: Any, measure: Measure, notation: Notation, grid: Grid) -> float:
    """A figure under a bound, as `<100`, is half of it; one over a bound is the bound."""
    text = re.sub(r"\s*\[.*\]$", "", as_text(cell))
    digits = text.lstrip("<> ")
    if isinstance(cell, str) and is_ambiguous(digits):
        quantity: Any = "people" if measure == "older" else "small"
        value = settled_number(digits, quantity, notation, notation, grid.delimiter)
    else:
        value = plain_number(digits if isinstance(cell, str) else cell)
    if value < 0 or (measure != "older" and value > 100):
        raise ValueError(f"is {text}, which is out of range. Give {measure} as it is published")
    return value / 2 if text.startswith("<") else value


def _read(path: str | Path) -> Estimates:
    grid, top, header = _header(path)
    entries = list(_entries(path, grid, top, header))
    if not entries:
        raise InputError(f"{path}: no usable figure for any of the 43 countries. {_REMEDY}")
    notation = Notation(Notation.of(cell for *_, cell in entries).decimal_marks)
    estimates: Estimates = {}
    for number, measure, code, year, cell in entries:
        series = estimates.setdefault((measure, code), {})
        if year in series:
            raise InputError(
                f"{path}, row {number}: {code} has a second figure for {year}. Keep one."
            )
        try:
            series[year] = _figure(cell, measure, notation, grid)
        except ValueError as error:
            raise InputError(f"{path}, row {number}: the figure for {year} {error}.") from None
    if 0 < max(max(series.values()) for series in estimates.values()) < 1:
        message = f"{path}: every figure is under 1. They are read as percent, not as shares."
        warnings.warn(message, InputWarning, stacklevel=2)
    return estimates
