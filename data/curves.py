"""Parameters that vary with age or with time. In a file each is a number or a small table."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import core_schema

from hiv2sim.data.arrays import FloatArray

FIRST_AGE = 15
LAST_AGE = 84
AGES = np.arange(FIRST_AGE, LAST_AGE + 1)

_CLOSED_RANGE = re.compile(r"(\d{1,3}) ?(?:[-–—‐‑−_]|to|a|à) ?(\d{1,3})")
_OPEN_RANGE = re.compile(
    r"(?:≥|>=|=>) ?(\d{1,3})"
    r"|(\d{1,3}) ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more)|(?:e|ou) mais|(?:et|ou) plus)"
)


def parse_ages(text: str) -> tuple[int, int]:
    """The first and last age of `15-24`, `15 to 24`, `55+`, `≥55`, `40` or `all`."""
    words = " ".join(re.sub(r"years?|yrs?|anos|ans", " ", text.lower()).split())
    if words in ("all", "all ages", "total", "todos", "todas", "tous"):
        return FIRST_AGE, LAST_AGE
    if match := _CLOSED_RANGE.fullmatch(words):
        first, last = int(match[1]), int(match[2])
    elif match := _OPEN_RANGE.fullmatch(words):
        first, last = int(match[1] or match[2]), LAST_AGE
    elif re.fullmatch(r"\d{1,3}", words):
        first = last = int(words)
    else:
        raise ValueError(f"'{text}' is not an age group; write it as 15-24, 55+ or all")
    if not FIRST_AGE <= first <= last <= LAST_AGE:
        raise ValueError(
            f"the age group '{text}' must run upwards within the model's ages, {FIRST_AGE} to "
            f"{LAST_AGE}; write an open-ended group as 55+"
        )
    return first, last


def age_label(first: int, last: int) -> str:
    """The usual name of a range of ages."""
    if last == LAST_AGE:
        return "all" if first == FIRST_AGE else f"{first}+"
    return str(first) if first == last else f"{first}-{last}"


def age_slice(first: int, last: int) -> slice:
    """Where these ages stand in an array by single year of age."""
    return slice(first - FIRST_AGE, last - FIRST_AGE + 1)


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not np.isfinite(value):
        raise ValueError(f"{value!r} is not a number")
    return float(value)


class Curve(ABC):
    """A parameter whose table is one value, not a section of further parameters."""

    @classmethod
    @abstractmethod
    def parse(cls, written: object) -> Self:
        """The curve that a file describes in full."""

    @abstractmethod
    def written(self) -> float | dict[str, float]:
        """The form that `parse` reads back."""

    @abstractmethod
    def overlaid(self, written: object) -> Self:
        """This curve with the ages or years that `written` names replaced."""

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else cls.parse(value),
            serialization=core_schema.plain_serializer_function_ser_schema(cls.written),
        )


Band = tuple[int, int, float]


def _parse_bands(written: object) -> list[Band]:
    if not isinstance(written, Mapping):
        return [(FIRST_AGE, LAST_AGE, _number(written))]
    bands = sorted((*parse_ages(str(ages)), _number(value)) for ages, value in written.items())
    for earlier, later in pairwise(bands):
        if later[0] <= earlier[1]:
            raise ValueError(
                f"the age groups {age_label(*earlier[:2])} and {age_label(*later[:2])} overlap"
            )
    return bands


@dataclass(frozen=True)
class AgeBands(Curve):
    """A value for every adult age, constant within each band."""

    bands: tuple[Band, ...]

    def __post_init__(self) -> None:
        covered = {age for first, last, _ in self.bands for age in range(first, last + 1)}
        if missing := sorted(set(range(FIRST_AGE, LAST_AGE + 1)) - covered):
            raise ValueError(
                f"no age group holds age {missing[0]}; the groups must cover {FIRST_AGE} to "
                f"{LAST_AGE}"
            )

    @classmethod
    def parse(cls, written: object) -> Self:
        return cls(tuple(_parse_bands(written)))

    def written(self) -> float | dict[str, float]:
        if len(self.bands) == 1:
            return self.bands[0][2]
        return {age_label(first, last): value for first, last, value in self.bands}

    def overlaid(self, written: object) -> Self:
        owner = {
            age: band
            for band in (*self.bands, *_parse_bands(written))
            for age in range(band[0], band[1] + 1)
        }
        runs = [(list(ages), band) for band, ages in groupby(sorted(owner), owner.__getitem__)]
        return type(self)(tuple((ages[0], ages[-1], band[2]) for ages, band in runs))

    def by_age(self) -> FloatArray:
        """The band's value at each single year of age."""
        widths = np.array([last - first + 1 for first, last, _ in self.bands])
        return np.array([value for _, _, value in self.bands]).repeat(widths)


@dataclass(frozen=True)
class AgeShares(AgeBands):
    """A whole divided among bands of age. A band's share cannot be split, only replaced."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(value > 0 for _, _, value in self.bands):
            raise ValueError("at least one age group needs a share above 0")

    def overlaid(self, written: object) -> Self:
        new = _parse_bands(written)
        kept = [old for old in self.bands if all(b[1] < old[0] or old[1] < b[0] for b in new)]
        return type(self)(tuple(sorted(kept + new)))

    def normalised(self) -> FloatArray:
        """Each band's share, summing to 1."""
        values = np.array([value for _, _, value in self.bands])
        return np.asarray(values / values.sum())


_BEFORE = "before"


def _parse_years(written: Mapping[object, object]) -> dict[int, float]:
    years = [year for year in written if year != _BEFORE]
    if not years:
        raise ValueError("a schedule needs at least one year, as in { 2030 = 0.9 }")
    for year in years:
        if not re.fullmatch(r"[1-9]\d{3}", str(year)):
            raise ValueError(f"'{year}' is not a year; write a schedule as {{ 2030 = 0.9 }}")
    values = {int(str(year)): _number(written[year]) for year in years}
    if _BEFORE in written:
        values[min(values) - 1] = _number(written[_BEFORE])
    return values


@dataclass(frozen=True)
class Schedule(Curve):
    """A value for every year: straight lines between the years given, level beyond them.

    In a file, the key `before` gives the value until the first year named.
    """

    points: tuple[tuple[int, float], ...]

    @classmethod
    def parse(cls, written: object) -> Self:
        if not isinstance(written, Mapping):
            return cls(((0, _number(written)),))
        return cls._through(_parse_years(written))

    @classmethod
    def _through(cls, values: dict[int, float]) -> Self:
        points = sorted(values.items())
        while len(points) > 1 and points[0][1] == points[1][1]:
            del points[0]
        return cls(tuple(points) if len(points) > 1 else ((0, points[0][1]),))

    def written(self) -> float | dict[str, float]:
        (first_year, first), *later = self.points
        if not later:
            return first
        named = later if later[0][0] == first_year + 1 else self.points
        return {_BEFORE: first} | {str(year): value for year, value in named}

    def overlaid(self, written: object) -> Self:
        """A table takes over from its first year, so `{ 2030 = 0.9 }` leaves the past alone."""
        if not isinstance(written, Mapping) or _BEFORE in written:
            return self.parse(written)
        given = _parse_years(written)
        eve = min(given) - 1
        past = {year: value for year, value in self.points if 0 < year < eve}
        return self._through(past | {eve: float(self.at(eve))} | given)

    def at(self, years: ArrayLike) -> FloatArray:
        """The value in each of these years."""
        known, values = zip(*self.points, strict=True)
        # Rounded, so that an extra point on the same line gives the same bits.
        return np.asarray(np.round(np.interp(np.asarray(years, dtype=float), known, values), 14))
