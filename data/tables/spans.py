"""Age groups and years, as tables write them."""

import datetime
import re
from typing import Any, NamedTuple

from hiv2sim.data.curves import FIRST_AGE, LAST_AGE
from hiv2sim.data.tables.cells import as_text, unaccented
from hiv2sim.data.tables.words import is_total

OLDEST = 120
"""Where an open-ended group ends."""

_AS_GOOD_AS_OPEN = 99
_UNITS = re.compile(r"years?( old| of age)?|yrs?|anos?( de idade)?|\bans?\b|\bage[ds]?\b|^de |y$")
_TO = r" ?(?:[-–—‐‑−_:]|to|a|ate|\.\.) ?"
_CLOSED = re.compile(rf"y?(\d{{1,3}}){_TO}(<)? ?(\d{{1,3}})")
_INTERVAL = re.compile(r"([\[(\]]) ?(\d{1,3}) ?[:,;–-] ?(\d{1,3}|\+?inf) ?([\])\[])")
_FROM = re.compile(
    r"(?:≥|>=|=>|y_?ge) ?(\d{1,3})|(\d{1,3})[ _]?(?:\+|plus|[-–]$|(?:and|or|&) "
    r"(?:over|older|above|more|up)|(?:e|ou) (?:mais|\+)|(?:et|ou) (?:plus|\+))"
)
_OVER = re.compile(r"(?:>|over|above|mais de|plus de) ?(\d{1,3})")
_UNDER = re.compile(r"(?:(≤|<=)|<|under|less than|menos de|moins de|y_?lt) ?(\d{1,3})")
_MONTH = r"(?:jan|fe[bv]|mar|a[pbv]r|ma[iy]|ju[nli]|aug|ago|aou|se[pt]|o[cu]t|nov|de[cz])\w*\.?"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|\d+/\d+|\d+[-/ ]{_MONTH}.*|{_MONTH}[-/ ]\d+|\d{{5}}")

_YEAR = r"([12]\d{3})"
_WHOLE_YEAR = re.compile(r"([1-9])[ ,.]?(\d{3})(?:[.,]0*)?")
_YEARS = re.compile(rf"{_YEAR}(?:{_TO}| ?/ ?)(\d{{4}}|\d{{2}})")
_WITHIN_A_YEAR = re.compile(
    rf"{_YEAR}[.,]\d+|(?:cy)?{_YEAR}(?:[ -]?[qt][1-4])?|(?:[qt][1-4]|{_MONTH})[ -]{_YEAR}"
    rf"|{_YEAR}[-/]\d\d?(?:[-/]\d\d?(?:[ t][\d:]+)?)?|(?:\d\d?[-/.]){{1,2}}{_YEAR}"
)
_LONGEST_SHORT_SPAN = 20


class Ages(NamedTuple):
    first: int
    last: int

    def __str__(self) -> str:
        if self.last == OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    def each(self) -> frozenset[int]:
        return frozenset(range(self.first, self.last + 1))


ADULTS = Ages(FIRST_AGE, OLDEST)
MODEL_AGES = Ages(FIRST_AGE, LAST_AGE).each()


def ages_between(first: int, last: int) -> Ages:
    if first > min(last, OLDEST):
        raise ValueError(f"the age group '{first}-{last}' must run upwards, within a lifetime")
    return Ages(first, OLDEST if last >= _AS_GOOD_AS_OPEN and last > first else last)


def read_ages(cell: Any) -> Ages | None:
    """The first and last age of a group, or `None` for a total such as `all`."""
    text = as_text(cell)
    if isinstance(cell, datetime.date) or _DATE.fullmatch(unaccented(text)):
        raise ValueError(
            f"is '{text}': Excel seems to have turned the age group into a date. Format the column "
            "as text and type it again, or write it as 15 to 24"
        )
    if is_total(text):
        return None
    words = " ".join(_UNITS.sub(" ", unaccented(text)).split())
    if words in ("adults", "adultos", "adultes", "all adults"):
        return ADULTS
    if match := _INTERVAL.fullmatch(words):
        last = OLDEST if "inf" in match[3] else int(match[3]) - (match[4] != "]")
        if match[1] + match[4] == "()":  # Brackets around a label, and not an open interval.
            return ages_between(int(match[2]), last + 1)
        return ages_between(int(match[2]) + (match[1] != "["), last)
    if match := _CLOSED.fullmatch(words):
        return ages_between(int(match[1]), int(match[3]) - bool(match[2]))
    if match := _FROM.fullmatch(words):
        return ages_between(int(match[1] or match[2]), OLDEST)
    if match := _OVER.fullmatch(words):
        return ages_between(int(match[1]) + 1, OLDEST)
    if match := _UNDER.fullmatch(words):
        return ages_between(0, int(match[2]) - (not match[1]))
    if match := re.fullmatch(r"y?(\d{1,3})(?:[.,]0*)?", words):
        return ages_between(int(match[1]), int(match[1]))
    raise ValueError(f"'{text}' is not an age group; write it as 15-24, 55+ or all")


class Years(NamedTuple):
    first: int
    last: int
    is_plain: bool = False
    """Whether it was written as one whole year."""

    @property
    def middle(self) -> int:
        """The year that holds the midpoint, from the start of the first to the end of the last."""
        return (self.first + self.last + 1) // 2


def read_years(cell: Any) -> Years:
    """The calendar years of `2015`, `2014-2016`, `2014-16`, `2015.5`, `CY2008Q2` or a date."""
    text = unaccented(as_text(cell))
    if match := _WHOLE_YEAR.fullmatch(text):
        return Years(year := int(match[1] + match[2]), year, is_plain=True)
    if match := _YEARS.fullmatch(text):
        first, last = int(match[1]), int(match[2])
        if len(match[2]) == 4:
            if last < first:
                raise ValueError(f"is '{as_text(cell)}', which runs backwards")
            return Years(first, last)
        if (span := (last - first) % 100) <= _LONGEST_SHORT_SPAN and (last > 12 or span <= 5):
            return Years(first, first + span)
    if match := _WITHIN_A_YEAR.fullmatch(text):
        return Years(year := int(next(filter(None, match.groups()))), year)
    raise ValueError(f"is {as_text(cell)}, which is not a year. Write all four digits")
