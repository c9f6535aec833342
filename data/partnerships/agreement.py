"""The surveys with which a run must agree to be kept."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Strict, model_validator

from hiv2sim.data.curves import AgeShares
from hiv2sim.data.schema import Numbers, Section, parameter

_Years = Annotated[tuple[Annotated[int, Strict()], ...], Strict(False)]


def _by_survey(meaning: str, unit: str, high: float) -> Any:
    source = "None: every run is kept, as in Schmidt 2008"
    return parameter((), meaning, unit=unit, status="assumed", source=source, low=0, high=high)


class Agreement(Section):
    years: _Years = _by_survey(
        "Years of the surveys; a run that fails one is dropped, and another tried", "years", 2200
    )
    low: Numbers = _by_survey("Least HIV-2 prevalence that agrees with each survey", "share", 1)
    high: Numbers = _by_survey("Most HIV-2 prevalence that agrees with each survey", "share", 1)
    age_shares: AgeShares = parameter(
        {"15-24": 31, "25-34": 20, "35-44": 15, "45-54": 12, "55+": 23},
        "The surveys' age distribution, to which a run's prevalence is standardised",
        unit="shares, scaled to sum to 1",
        status="published",
        source="Caió in 1990 (Fryer et al. 2015, Text S3); the later surveys' are unpublished",
        low=0,
    )
    most_tries: int = parameter(
        500,
        "Runs to try for one replicate before giving up with an error",
        unit="runs",
        status="assumed",
        source="A numerical setting: enough while 2% of runs agree",
        low=1,
        high=1_000_000,
    )

    @model_validator(mode="after")
    def _check_surveys(self) -> Self:
        if not self.years:
            return self
        if not len(self.years) == len(self.low) == len(self.high):
            raise ValueError("years, low and high must be lists of the same length")
        if any(later <= earlier for earlier, later in pairwise(self.years)):
            raise ValueError("list the years in rising order, each once")
        for year, low, high in zip(self.years, self.low, self.high, strict=True):
            if low > high:
                raise ValueError(f"low ({low:g}) is above high ({high:g}) in {year}; swap them")
        return self
