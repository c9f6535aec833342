"""Who lives in the village at the start, who enters, and who leaves."""

from typing import Self

from pydantic import model_validator

from hiv2sim.data.curves import FIRST_AGE, AgeBands, AgeShares
from hiv2sim.data.schema import Section, parameter
from hiv2sim.data.village import TABLE_S2

MAX_ADULTS = 100_000_000
MAX_BIRTHS = MAX_ADULTS / 10


class Population(Section):
    adults: int = parameter(
        4000,
        "Adults aged 15 to 84 in the start year",
        unit="people",
        status="published",
        source="Fryer et al. 2015, Text S2",
        low=1,
        high=MAX_ADULTS,
    )
    births: float = parameter(
        152,
        "People who turn 15 (B)",
        unit="people a year",
        status="published",
        source=TABLE_S2,
        low=0,
        high=MAX_BIRTHS,
    )
    births_growth: float = parameter(
        0,
        "Growth of the entrants, from births in the start year",
        unit="a share a year",
        status="assumed",
        source="Constant entrants, as in Fryer et al. 2015",
        low=-0.2,
        high=0.2,
    )
    age_shares: AgeShares = parameter(
        {"15-24": 31, "25-34": 20, "35-44": 15, "45-54": 12, "55+": 23},
        "Age distribution in the start year; within a group it follows background survival",
        unit="shares, scaled to sum to 1",
        status="published",
        source="Fryer et al. 2015, Text S3 (the shares sum to 101 as printed)",
        low=0,
    )
    hiv2_prevalence: AgeBands = parameter(
        {
            **{"15-19": 0.0078, "20-24": 0.0275, "25-29": 0.0576, "30-34": 0.0952},
            **{"35-39": 0.1367, "40-44": 0.1695, "45-49": 0.1815, "50-54": 0.17},
            **{"55-59": 0.1417, "60-64": 0.1083, "65-69": 0.0775, "70-74": 0.0536},
            **{"75-79": 0.0359, "80+": 0.0235},
        },
        "HIV-2 prevalence in the start year, dual infections included",
        unit="a share",
        status="reconstructed",
        source="One-peak curves through the 1990 figures of Wilkins et al. 1993",
        low=0,
        high=1,
    )
    hiv2_scale: float = parameter(
        1,
        "Factor on hiv2_prevalence at all ages",
        unit="a ratio",
        status="assumed",
        source="The profile as it stands; hiv2sim fit estimates this from your surveys",
        low=0,
    )

    @model_validator(mode="after")
    def _prevalence_is_a_share(self) -> Self:
        peak = self.hiv2_scale * max(value for _, _, value in self.hiv2_prevalence.bands)
        if peak > 1:
            raise ValueError(
                f"hiv2_scale times hiv2_prevalence comes to {peak:.3g}, and a prevalence cannot "
                "be above 1. Lower one of them"
            )
        return self


class Mortality(Section):
    background: AgeBands = parameter(
        {
            **{"15-24": 0.024, "25-34": 0.050, "35-44": 0.010, "45-54": 0.030},
            **{"55-69": 0.001, "70-74": 0.076, "75+": 0.123},
        },
        "Net removal by death and migration without HIV (μ)",
        unit="a yearly probability",
        status="published",
        source=TABLE_S2,
        low=0,
        high=1,
    )
    hiv1: AgeBands = parameter(
        {"15-34": 0.077, "35-64": 0.077, "65+": 0.180},
        "Excess mortality with untreated HIV-1 or dual infection (μ̄)",
        unit="a yearly probability",
        status="published",
        source=TABLE_S2,
        low=0,
        high=1,
    )
    hiv2: AgeBands = parameter(
        {"15-34": 0.026, "35-64": 0.031, "65+": 0.009},
        "Excess mortality with untreated HIV-2 alone (μ̂)",
        unit="a yearly probability",
        status="published",
        source=TABLE_S2,
        low=0,
        high=1,
    )
    hiv1_treated_ratio: float = parameter(
        0.53,
        "Excess mortality with HIV-1 or dual infection on therapy, relative to untreated",
        unit="a ratio",
        status="published",
        source=f"{TABLE_S2}, applied at all ages",
        low=0,
        high=100,
    )
    hiv2_treated_ratio: float = parameter(
        0.13,
        "Excess mortality with HIV-2 alone on therapy, relative to untreated",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0,
        high=100,
    )
    hiv_scale: float = parameter(
        1,
        "Factor on all HIV-related mortality",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0,
        high=100,
    )

    @model_validator(mode="after")
    def _removal_is_a_probability(self) -> Self:
        for virus, excess, treated in (
            ("HIV-1", self.hiv1, self.hiv1_treated_ratio),
            ("HIV-2", self.hiv2, self.hiv2_treated_ratio),
        ):
            removal = self.background.by_age() + self.hiv_scale * max(1, treated) * excess.by_age()
            if removal.max() > 1:
                raise ValueError(
                    f"the yearly probability of removal with {virus} comes to {removal.max():.3g} "
                    f"at age {FIRST_AGE + removal.argmax()}, above 1. Lower mortality.hiv_scale, "
                    "mortality.background or the excess mortality"
                )
        return self
