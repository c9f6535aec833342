"""Antiretroviral therapy (ART): who seeks it, who gets it, and what it does.

By default no one is served. Hontelez et al. 2012 do not give their settings, so most are assumed.
"""

from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import Schedule
from hiv2sim.data.partnerships.infections import HIV_STAGES
from hiv2sim.data.schema import Numbers, Section, parameter

SEEKING_LEVELS = 5
_FAR_OFF = 2200
_STDSIM = "A public STDSIM input file of 2017"
_POWERS = {"linear": (1, 1), "quadratic": (2, 1), "square-root": (1, 0.5)}


def _assumed(
    default: object, meaning: str, unit: str, low: float, high: float, source: str = _STDSIM
) -> Any:
    return parameter(
        default, meaning, unit=unit, status="assumed", source=source, low=low, high=high
    )


def _year(default: int, meaning: str, source: str) -> Any:
    return _assumed(default, meaning, "year", 1800, _FAR_OFF, source)


class RollOut(Section):
    """The share of eligible people's visits to care at which ART is given."""

    first_year: int = _year(2003, "Year 1 of the roll-out", _STDSIM)
    shape: Literal["linear", "quadratic", "square-root"] = parameter(
        "linear",
        "In year n the share served is factor × n (linear), factor × n² (quadratic) or "
        "√(factor × n) (square-root), up to 1",
        unit="choice",
        status="reconstructed",
        source="Our reading of Hontelez 2012, Table S2",
    )
    factor: float = _assumed(
        0.0, "Speed of the roll-out; 1 serves everyone from the first year", "share", 0, 1, "No ART"
    )
    last_year: int = _year(_FAR_OFF, "The share served stays as it is in this year", "No such halt")
    complete_year: int = _year(_FAR_OFF, "Everyone is served from this year on", "No such leap")

    def served(self, years: ArrayLike) -> FloatArray:
        """The share in each of these years."""
        year = np.asarray(years)
        count = np.maximum(np.minimum(year, self.last_year) - self.first_year + 1, 0)
        inner, outer = _POWERS[self.shape]
        share = np.minimum((self.factor * count**inner) ** outer, 1.0)
        return np.where((year >= self.complete_year) & (self.complete_year < _FAR_OFF), 1.0, share)


class Effect(Section):
    """What ART does to one virus."""

    slowing: float = parameter(
        6.6,
        "Factor on the time left in each stage, while on ART",
        unit="ratio",
        status="derived",
        source="Gives those who start at a CD4 of 200 with HIV-1 one death in 15.2 years, as at "
        "ages 25-49 in Mutevedzi 2011 (PLoS One 6:e21795). HIV-2's is assumed to be the same",
        low=1,
        high=100,
    )
    infectiousness: float = _assumed(
        0.077,
        "Chance of passing the virus on ART, relative to the same stage off it",
        "ratio",
        0,
        1,
    )


class Art(Section):
    coverage: Schedule = _assumed(
        Schedule.parse(0.0),
        "Share of adults with HIV for whom there is ART, by year. Where above 0, it replaces the "
        "roll-out",
        "share",
        0,
        1,
        "No ART",
    )
    eligible_cd4: Schedule = _assumed(
        Schedule.parse({"2011": 200, "2012": 350, "2015": 350, "2016": 500}),
        "Highest CD4 count at which ART is started, by year; 10000 admits everyone",
        "cells per µl",
        0,
        10_000,
    )
    initial_cd4: float = _assumed(1116.0, "Median CD4 count before HIV", "cells per µl", 200, 2000)
    initial_cd4_spread: float = _assumed(
        0.303, "Standard deviation of that count's logarithm", "number", 0, 0.45
    )
    cd4_left: Numbers = _assumed(
        (0.75, 0.37, 0.066, 0.005),
        f"Share of that count left at the end of each stage ({', '.join(HIV_STAGES)})",
        "share",
        0,
        1,
    )
    seek_below: Numbers = _assumed(
        (0.75, 0.56, 0.37, 0.187, 0.066),
        "Shares of that count below which each of seek_years holds; above them no one seeks care",
        "share",
        0,
        1,
    )
    seek_years: Numbers = _assumed(
        (10.0, 0.77, 0.40, 0.27, 0.20),
        "Mean time between an untreated person's visits to care, at each of those levels",
        "years",
        0.02,
        1000,
    )
    dropout: float = _assumed(0.0127, "Rate of stopping ART", "per year", 0, 10)
    roll_out: RollOut = RollOut()
    hiv1: Effect = Effect()
    hiv2: Effect = Effect()

    def offered(self, years: ArrayLike) -> FloatArray:
        """Those of these years in which anyone can start."""
        year = np.asarray(years, dtype=float)
        return year[(self.coverage.at(year) > 0) | (self.roll_out.served(year) > 0)]

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        lengths = {"cd4_left": len(HIV_STAGES), "seek_below": SEEKING_LEVELS}
        for name, length in (lengths | {"seek_years": SEEKING_LEVELS}).items():
            values = getattr(self, name)
            if len(values) != length:
                raise ValueError(f"{name} has {len(values)} numbers, but needs {length}")
            if name in lengths and any(later > earlier for earlier, later in pairwise(values)):
                raise ValueError(f"{name} must not rise from one number to the next")
        return self
