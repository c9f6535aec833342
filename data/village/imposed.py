"""What the paper imposes year by year: HIV-1 and therapy."""

from typing import Self

from pydantic import model_validator

from hiv2sim.data.curves import AgeShares, Schedule
from hiv2sim.data.schema import Section, parameter
from hiv2sim.data.village import TABLE_S2


class Hiv1(Section):
    prevalence: Schedule = parameter(
        {"1990": 0.005, "1997": 0.027, "2007": 0.036},
        "HIV-1 prevalence at ages 15-74, by year (g)",
        unit="a share",
        status="published",
        source=TABLE_S2,
        low=0,
        high=1,
    )
    age_shares: AgeShares = parameter(
        {"15-24": 0.118, "25-34": 0.250, "35-44": 0.245, "45-54": 0.191, "55-74": 0.196, "75+": 0},
        "Age distribution of HIV-1 infections (α)",
        unit="shares, scaled to sum to 1",
        status="published",
        source=f"{TABLE_S2}, which has no bracket for 75+",
        low=0,
    )
    dual_ratio_floor: float = parameter(
        3,
        "Least ratio of HIV-1 prevalence with HIV-2 to that without (the floor of u)",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0.01,
        high=1000,
    )
    dual_ratio_intercept: float = parameter(
        1.57,
        "Above its floor that ratio is u = 10^(intercept + slope·g): the intercept",
        unit="log10 of a ratio",
        status="published",
        source=TABLE_S2,
        low=-10,
        high=10,
    )
    dual_ratio_slope: float = parameter(
        -24.1,
        "The slope of log10 u with HIV-1 prevalence",
        unit="log10 of a ratio, per unit of prevalence",
        status="derived",
        source=f"{TABLE_S2} prints +24.1; the sign follows the caption of Figure S1B",
        low=-1000,
        high=100,
    )
    contact_ratio: float = parameter(
        4,
        "Partner change with HIV-1 alone, relative to the uninfected (d)",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0.01,
        high=1000,
    )


def _coverage(default: float, whom: str) -> Schedule:
    field: Schedule = parameter(
        default,
        f"Share on therapy among those with {whom}, by year",
        unit="a share",
        status="published",
        source="Fryer et al. 2015, Tables S2 and S3",
        low=0,
        high=1,
    )
    return field


class Therapy(Section):
    start_year: int = parameter(
        2007,
        "First year with any therapy",
        unit="a year",
        status="published",
        source=TABLE_S2,
        low=1000,
        high=9999,
    )
    hiv2: Schedule = _coverage(0.14, "HIV-2 alone (τ)")
    hiv1: Schedule = _coverage(0.31, "HIV-1 alone (τ̃)")
    dual: Schedule = _coverage(0.50, "both viruses (τ̂)")
    coverage_scale: float = parameter(
        1,
        "Factor on the three shares on therapy",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0,
        high=100,
    )
    effectiveness: float = parameter(
        0.79,
        "Cut in infectiousness, and in susceptibility to HIV-2, on therapy (π)",
        unit="a share",
        status="published",
        source=TABLE_S2,
        low=0,
        high=1,
    )

    @model_validator(mode="after")
    def _coverage_is_a_share(self) -> Self:
        for name in ("hiv2", "hiv1", "dual"):
            peak = self.coverage_scale * max(value for _, value in getattr(self, name).points)
            if peak > 1:
                raise ValueError(
                    f"therapy.coverage_scale times therapy.{name} comes to {peak:.3g}, and a "
                    "share on therapy cannot be above 1. Lower one of them"
                )
        return self
