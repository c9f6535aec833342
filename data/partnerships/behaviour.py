"""Partnerships, sex work, and how the war changed both."""

from typing import Any, Self

from pydantic import model_validator

from hiv2sim.data.curves import AgeBands
from hiv2sim.data.partnerships.fitted import fitted
from hiv2sim.data.schema import Numbers, Section, Status, parameter

_METHODS = "Schmidt 2008, Methods"
_RESULTS = "Schmidt 2008, Results"
_STDSIM = "A public STDSIM input file for another African population"
_UNPUBLISHED = "Not in the paper"
_WAIT = "Mean wait until open to a new partner, at propensity 1,"


def _years(default: float, meaning: str, source: str, low: float = 0.01, high: float = 1000) -> Any:
    return parameter(
        default, meaning, unit="years", status="assumed", source=source, low=low, high=high
    )


def _share(default: float, meaning: str, source: str, status: Status = "published") -> Any:
    return parameter(default, meaning, unit="share", status=status, source=source, low=0, high=1)


def _visits(default: float, meaning: str) -> Any:
    return parameter(
        default, meaning, unit="per year", status="published", source=_METHODS, low=0, high=365
    )


def _activity(bands: dict[str, float]) -> Any:
    return parameter(
        AgeBands.parse(bands),
        "Factor on the propensity for new partners, by age",
        unit="ratio",
        status="assumed",
        source="The paper fitted this to HIV-1 by age, which it shows only as a figure",
        low=0,
        high=10,
    )


def _wait_in_steady(sex: str) -> Any:
    key = f"partnerships.{sex}.wait_in_steady"
    return fitted(key, f"{_WAIT} with a steady partner", unit="years", low=0.01, high=1000)


def _war_year(year: int, meaning: str) -> Any:
    return parameter(
        year, meaning, unit="year", status="published", source=_METHODS, low=1800, high=2200
    )


def _married_ratio(clients: str) -> Any:
    return parameter(
        1.0,
        f"Factor on the share of {clients} clients among men with a steady partner",
        unit="ratio",
        status="assumed",
        source="The paper's clients do not differ by marriage",
        low=0,
        high=1,
    )


class _Sex(Section):
    debut_ages: Numbers = parameter(
        (),
        "First and last age at first sex, in place of debut_age; those under 15 start at 15",
        unit="years",
        status="assumed",
        source="The paper has one age for both sexes",
        low=10,
        high=45,
    )

    @model_validator(mode="after")
    def _check_debut(self) -> Self:
        if (ages := self.debut_ages) and (len(ages) != 2 or ages[0] > ages[1]):
            raise ValueError("debut_ages needs the first age and then the last, as in [15, 21]")
        return self


class Men(_Sex):
    wait_single: float = _years(0.5, f"{_WAIT} with no partner", _STDSIM)
    wait_in_casual: float = _years(2.0, f"{_WAIT} with casual partners only", _STDSIM)
    wait_in_steady: float = _wait_in_steady("men")
    activity: AgeBands = _activity({"15-34": 1, "35-44": 0.75, "45-54": 0.5, "55+": 0.25})


class Women(_Sex):
    wait_single: float = _years(0.5, f"{_WAIT} with no partner", _STDSIM)
    wait_in_casual: float = _years(3.5, f"{_WAIT} with casual partners only", _STDSIM)
    wait_in_steady: float = _wait_in_steady("women")
    activity: AgeBands = _activity({"15-34": 1, "35-44": 0.75, "45-54": 0.5, "55+": 0.25})


class Partnerships(Section):
    debut_age: float = parameter(
        17.5,
        "Mean age at first sex; ages are spread evenly from 15 to as far above the mean",
        unit="years",
        status="published",
        source=_METHODS,
        low=15,
        high=30,
    )
    partner_change: float = fitted(
        "partnerships.partner_change",
        "Factor on everyone's propensity for new partners",
        unit="ratio",
        low=0,
        high=20,
    )
    propensity_shape: float = fitted(
        "partnerships.propensity_shape",
        "Shape of the gamma distribution of lifelong propensity (mean 1); lower is more unequal",
        unit="number",
        low=0.1,
        high=100,
    )
    search_years: float = _years(
        0.5,
        "Mean time open to a new partner, at propensity 1, before seeking one out",
        _UNPUBLISHED,
    )
    age_gap: float = fitted(
        "partnerships.age_gap",
        "Preferred age of the man less that of the woman",
        unit="years",
        low=-30,
        high=30,
    )
    age_gap_spread: float = _years(
        5.0, "Standard deviation of the preference for that gap", _UNPUBLISHED, low=1, high=100
    )
    steady_chance: float = fitted(
        "partnerships.steady_chance",
        "Chance that a new partnership is steady, when neither has a steady partner",
        unit="probability",
        low=0,
        high=1,
    )
    polygamy_chance: float = fitted(
        "partnerships.polygamy_chance",
        "Chance that a new partnership is steady, when only the man has a steady partner",
        unit="probability",
        low=0,
        high=1,
    )
    steady_years: float = _years(25.0, "Mean length of a steady partnership, if both stay", _STDSIM)
    casual_years: float = _years(0.5, "Mean length of a casual partnership", _STDSIM)
    days_between_contacts: AgeBands = parameter(
        AgeBands.parse({"15-34": 4.67, "35-49": 7.0, "50+": 8.75}),
        "Mean time between contacts in a steady partnership, by the man's age",
        unit="days",
        status="assumed",
        source=_STDSIM,
        low=0.5,
        high=3650,
    )
    casual_contact_ratio: float = fitted(
        "partnerships.casual_contact_ratio",
        "Frequency of contacts in a casual partnership, relative to a steady one",
        unit="ratio",
        low=0,
        high=5,
    )
    contact_scale: float = fitted(
        "partnerships.contact_scale",
        "Factor on the frequency of contacts in all partnerships",
        unit="ratio",
        low=0,
        high=5,
    )
    men: Men = Men()
    women: Women = Women()


class SexWork(Section):
    occasional_clients: float = _share(0.31, "Men who visit sex workers now and then", _METHODS)
    frequent_clients: float = _share(0.04, "Men who visit sex workers often", _METHODS)
    married_occasional_ratio: float = _married_ratio("occasional")
    married_frequent_ratio: float = _married_ratio("frequent")
    occasional_visits: float = _visits(1.0, "Visits by an occasional client")
    frequent_visits: float = _visits(9.0, "Visits by a frequent client")
    clients_per_week: float = parameter(
        1.0,
        "Visits to one sex worker; women are recruited until demand is met",
        unit="per week",
        status="published",
        source=_METHODS,
        low=0.1,
        high=100,
    )
    career_years: float = _years(
        15.0,
        "Mean time in sex work",
        "Long, as 1.1% sell sex but at most 3% ever have (Schmidt 2008)",
    )
    propensity_link: float = fitted(
        "sex_work.propensity_link",
        "Correlation between the propensity for partners and the inclination to buy or sell sex",
        unit="correlation",
        low=0,
        high=1,
    )
    willing_women: float = _share(
        0.2, "Women, the most inclined first, who can be recruited", _UNPUBLISHED, "assumed"
    )
    oldest_recruit: float = _years(
        45.0, "Age up to which women with no steady partner are recruited", _UNPUBLISHED, 16, 100
    )


class War(Section):
    """Factors on peacetime behaviour. With all four at 1 there is no war."""

    first_year: int = _war_year(1963, "The first year of raised risk")
    last_year: int = _war_year(1974, "The last year of raised risk")
    partner_change: float = fitted(
        "war.partner_change",
        "Factor on the propensity for new partners",
        unit="ratio",
        low=0,
        high=20,
    )
    frequent_client_ratio: float = parameter(
        2.0,
        "Factor on the share of men who are frequent clients",
        unit="ratio",
        status="derived",
        source=f"{_RESULTS}: 8% against 4%",
        low=0,
        high=100,
    )
    occasional_client_ratio: float = parameter(
        1.0,
        "Factor on the share of men who are occasional clients",
        unit="ratio",
        status="assumed",
        source="The paper reports no change",
        low=0,
        high=100,
    )
    visit_ratio: float = fitted(
        "war.visit_ratio", "Factor on each client's visits", unit="ratio", low=0, high=20
    )

    @property
    def changes_behaviour(self) -> bool:
        clients = (self.frequent_client_ratio, self.occasional_client_ratio)
        return any(factor != 1 for factor in (self.partner_change, self.visit_ratio, *clients))

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if self.last_year < self.first_year:
            raise ValueError(
                f"last_year ({self.last_year}) is before first_year ({self.first_year})"
            )
        return self
