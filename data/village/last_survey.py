"""The survey from which a forecast starts. `hiv2sim fit` fills it in."""

import re
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Strict, model_validator

from hiv2sim.data.arrays import BoolArray
from hiv2sim.data.curves import AGES, AgeShares, age_slice, parse_ages
from hiv2sim.data.schema import Numbers, Section, parameter
from hiv2sim.data.village.population import MAX_ADULTS


def _key(default: object, meaning: str, unit: str, **limits: float) -> Any:
    source = "None: chance starts from the deterministic model, as in Fryer et al. 2015"
    return parameter(default, meaning, unit=unit, status="assumed", source=source, **limits)


class LastSurvey(Section):
    year: int = _key(
        0, "Year of the survey that chance starts from; 0 is none", "a year", low=0, high=9999
    )
    adults: int = _key(0, "Adults that year, tested or not", "people", low=0, high=MAX_ADULTS)
    age_shares: AgeShares = _key(
        1,
        "Their age distribution; within a group it follows the deterministic model",
        "shares, scaled to sum to 1",
        low=0,
    )
    ages: Annotated[tuple[str, ...], Strict(False)] = _key(
        (), "The ages of each of the survey's rows, which are different people", "age groups"
    )
    tested: Numbers = _key((), "The number tested in each row", "people", low=0)
    positive: Numbers = _key((), "The number found with HIV-2 in each row", "people", low=0)
    level_variance: float = _key(
        0,
        "How far prevalence may lie from the deterministic model's: the variance of their ratio",
        "a variance",
        low=0,
    )
    age_variance: float = _key(
        0, "The same for each row, beside the survey as a whole", "a variance", low=0
    )

    @model_validator(mode="after")
    def _rows_are_whole(self) -> Self:
        if not len(self.ages) == len(self.tested) == len(self.positive):
            raise ValueError("ages, tested and positive must be lists of the same length")
        if bool(self.year) != bool(self.ages):
            raise ValueError("give both the year and the rows (ages, tested, positive), or neither")
        self.ages_by_row()
        if any(k > n or n == 0 for k, n in zip(self.positive, self.tested, strict=True)):
            raise ValueError("each row needs someone tested, and no more positive than tested")
        if round(sum(self.tested)) > self.adults:
            raise ValueError(
                f"{sum(self.tested):,.0f} were tested in {self.year}, which is more than the "
                f"{self.adults:,} adults. Give a population at least as large as the survey"
            )
        return self

    def ages_by_row(self) -> BoolArray:
        """By (row, age): whether the row holds that age."""
        return _ages_by_row(self.ages)


@lru_cache(maxsize=8)  # Each replicate of an uncertain scenario asks again.
def _ages_by_row(labels: tuple[str, ...]) -> BoolArray:
    held = np.zeros((len(labels), len(AGES)), dtype=bool)
    for row, label in zip(held, labels, strict=True):
        for band in re.split(r" and (?=\d)", label):
            row[age_slice(*parse_ages(band))] = True
    held.flags.writeable = False
    return held
