"""The keys of a risk-group scenario. The uncertain parameters come from its `posterior`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Strict, field_validator, model_validator

from hiv2sim.data.curves import Schedule
from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, self_contained
from hiv2sim.data.risk_groups.strata import AGES, FIRST_YEAR, SEED_YEAR
from hiv2sim.data.schema import Numbers, Scenario, Section, Status, parameter

Matrix = Annotated[tuple[Numbers, ...], Strict(False)]
Texts = Annotated[tuple[str, ...], Strict(False)]

LAST_HORIZON = 2100
_SHARE_SUM_TOLERANCE = 0.01


def _share(default: object, meaning: str, source: str, status: Status = "published") -> Any:
    return parameter(default, meaning, unit="share", status=status, source=source, low=0, high=1)


def _risk(default: float, meaning: str) -> Any:
    return parameter(
        default, meaning, unit="probability", status="published", source="Table S4", low=0, high=0.2
    )


def _factor(meaning: str, high: float) -> Any:
    source = "1 is history as fitted"
    return parameter(1.0, meaning, unit="factor", status="assumed", source=source, low=0, high=high)


def _check_shares(shares: tuple[float, ...]) -> None:
    if len(shares) != AGES or abs(sum(shares) - 1) > _SHARE_SUM_TOLERANCE:
        raise ValueError(
            f"{list(shares)} must be {AGES} shares that sum to 1, for ages 15-19, 20-24, 25-49 "
            "and 50-59"
        )


class Population(Section):
    adults: float = parameter(
        2_711_050.0,
        "People aged 15-59 in 1970",
        unit="people",
        status="published",
        source="Table S1",
        low=1,
        high=1e10,
    )
    growth: float = parameter(
        0.032,
        "Growth of the population, immigration included (ε)",
        unit="per year",
        status="published",
        source="Table S1. That it includes immigration is our reading",
        low=0,
        high=0.1,
    )
    male_share: float = parameter(
        0.515,
        "Men among adults",
        unit="share",
        status="published",
        source="Table S1",
        low=0.3,
        high=0.7,
    )
    age_shares: Numbers = parameter(
        (0.21, 0.175, 0.515, 0.10),
        "Adults aged 15-19, 20-24, 25-49 and 50-59 in 1970",
        unit="share",
        status="published",
        source="Table S1",
        low=0.01,
        high=1,
    )

    @field_validator("age_shares")
    @classmethod
    def _shares_sum_to_one(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        _check_shares(shares)
        return shares


class Mixing(Section):
    low_risk_with_low_risk: float = _share(
        0.91, "Partners of low-risk people who are low-risk", "Text S1"
    )
    others_with_low_risk: float = _share(
        0.88, "Unpaid partners of the other sex who are low-risk, for everyone else", "Text S1"
    )
    women_by_age: Matrix = _share(
        (
            (0.130, 0.130, 0.719, 0.021),
            (0.130, 0.130, 0.719, 0.021),
            (0.003, 0.003, 0.753, 0.241),
            (0.0, 0.0, 0.187, 0.813),
        ),
        "Ages of a woman's partners, one row for each of her age groups (Λ)",
        "Text S1",
    )
    men_by_age: Matrix = _share(
        (
            (0.483, 0.483, 0.035, 0.0),
            (0.483, 0.483, 0.035, 0.0),
            (0.194, 0.194, 0.609, 0.004),
            (0.0125, 0.0125, 0.808, 0.167),
        ),
        "Ages of a man's partners, one row for each of his age groups (Λ)",
        "Text S1, with 0.0125 for the two 0.125 that make its last row sum to 1.225",
        "reconstructed",
    )
    msm_proportional: Numbers = _share(
        (0.152, 0.188, 0.553, 0.107), "Ages of MSM's partners under proportional mixing", "Text S1"
    )

    @field_validator("women_by_age", "men_by_age")
    @classmethod
    def _rows_sum_to_one(cls, rows: tuple[tuple[float, ...], ...]) -> object:
        if len(rows) != AGES:
            raise ValueError(f"it has {len(rows)} rows, but needs one for each of {AGES} ages")
        for row in rows:
            _check_shares(row)
        return rows

    @field_validator("msm_proportional")
    @classmethod
    def _row_sums_to_one(cls, row: tuple[float, ...]) -> tuple[float, ...]:
        _check_shares(row)
        return row


class Transmission(Section):
    insertive_anal_ratio: float = parameter(
        2.0,
        "Risk of insertive anal against insertive vaginal sex (RR_IAI)",
        unit="ratio",
        status="published",
        source="Table S3",
        low=1,
        high=20,
    )
    from_sex_workers: Schedule = _factor("Transmission from sex workers", 2)
    from_clients: Schedule = _factor("Transmission from their clients", 2)
    from_msm: Schedule = _factor("Transmission from men who have sex with men", 2)
    from_young_women: Schedule = _factor("Transmission from other women aged 15-24", 2)
    from_older_women: Schedule = _factor("Transmission from other women aged 25-59", 2)
    from_young_men: Schedule = _factor("Transmission from other men aged 15-24", 2)
    from_older_men: Schedule = _factor("Transmission from other men aged 25-59", 2)


class Condoms(Section):
    general_scale: Schedule = _factor("Condom use in unpaid sex of a woman and a man", 100)
    sex_work_scale: Schedule = _factor("Condom use in paid sex", 100)
    msm_scale: Schedule = _factor("Condom use between men", 100)


class Care(Section):
    testing_scale: Schedule = _factor("HIV testing outside antenatal care", 20)
    art_scale: Schedule = _factor("Starting ART, in pregnancy too", 20)
    stopping_scale: Schedule = _factor("Stopping ART", 20)
    pmtct_scale: Schedule = _factor("Antenatal testing, which leads to all of PMTCT", 100)
    years_to_suppression: float = parameter(
        0.49,
        "From starting ART to suppressed virus (1/ϑ)",
        unit="years",
        status="published",
        source="Table S3",
        low=0.05,
        high=100,
    )


class Infants(Section):
    birth_risk_on_art: float = _risk(0.005, "Transmission around birth if already on ART")
    monthly_risk_on_art: float = _risk(0.0016, "A month's breastfeeding if already on ART")
    monthly_risk_option_ab: float = _risk(0.002, "A month's breastfeeding with option A or B")
    monthly_risk_cd4_under_350: float = _risk(0.0157, "A month's breastfeeding, CD4 under 350")
    monthly_risk_cd4_from_350: float = _risk(0.0051, "A month's breastfeeding, CD4 350 or more")


def parse_period(text: str) -> range:
    """The years of `1976-1985`, both ends included."""
    match = re.fullmatch(r"(\d{4})-(\d{4})", text)
    if not match or not SEED_YEAR <= int(match[1]) <= int(match[2]):
        raise ValueError(
            f"'{text}' is not a period from {SEED_YEAR} on; write its first and last year, as in "
            "1976-1985"
        )
    return range(int(match[1]), int(match[2]) + 1)


class Counting(Section):
    first_year: int = parameter(
        1976,
        "Infections and deaths are totalled from this year through the horizon",
        unit="year",
        status="assumed",
        source="The paper's first decade",
        low=FIRST_YEAR,
        high=LAST_HORIZON,
    )
    periods: Texts = parameter(
        ("1976-1985", "1986-1995", "1996-2005", "2006-2015"),
        "Periods for infections averted and attributed; [] leaves these out, and is faster",
        unit="years",
        status="assumed",
        source="The four decades that the paper covers",
    )

    @field_validator("periods")
    @classmethod
    def _periods_are_distinct(cls, periods: tuple[str, ...]) -> tuple[str, ...]:
        if len({parse_period(period) for period in periods}) < len(periods):
            raise ValueError("a period is listed twice; keep one")
        return periods


class RiskGroupScenario(Scenario):
    """The defaults are those of Côte d'Ivoire."""

    model: Literal["risk_groups"] = "risk_groups"
    horizon: int = parameter(
        2015,
        "The last year simulated; trends stay level after 2015",
        unit="year",
        status="assumed",
        source="The paper's last year",
        low=SEED_YEAR,
        high=LAST_HORIZON,
    )
    posterior: str = parameter(
        SHIPPED_POSTERIOR,
        "Draws of the uncertain parameters: a shipped sample's name, or a CSV file of your own",
        unit="name, file or CSV text",
        status="fitted",
        source="The priors of Tables S1-S8, calibrated to Table S9",
    )
    population: Population = Population()
    mixing: Mixing = Mixing()
    transmission: Transmission = Transmission()
    condoms: Condoms = Condoms()
    care: Care = Care()
    infants: Infants = Infants()
    counting: Counting = Counting()

    @field_validator("posterior")
    @classmethod
    def _take_in_the_file(cls, posterior: str) -> str:
        return self_contained(posterior)

    @model_validator(mode="after")
    def _counting_starts_in_time(self) -> Self:
        if self.counting.first_year > self.horizon:
            raise ValueError(
                f"counting.first_year ({self.counting.first_year}) is after the horizon "
                f"({self.horizon}); lower it, or raise the horizon"
            )
        return self

    @property
    def periods(self) -> list[range]:
        """The periods to report on, cut at the horizon."""
        whole = map(parse_period, self.counting.periods)
        cut = (range(years.start, min(years.stop, self.horizon + 1)) for years in whole)
        return [years for years in dict.fromkeys(cut) if years]
