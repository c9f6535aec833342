"""Every input of the partnership model. The defaults are the `caio-war` scenario."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import Schedule
from hiv2sim.data.errors import InputError
from hiv2sim.data.partnerships.agreement import Agreement
from hiv2sim.data.partnerships.behaviour import Partnerships, SexWork, War
from hiv2sim.data.partnerships.care import Art
from hiv2sim.data.partnerships.countries.published import country_named
from hiv2sim.data.partnerships.infections import Hiv1, Hiv2, Infections
from hiv2sim.data.schema import Scenario, Section, parameter

MAX_PEOPLE = 20_000_000

_METHODS = "Schmidt 2008, Methods"
_RESULTS = "Schmidt 2008, Results"


def _year(default: int, meaning: str, source: str = _METHODS) -> Any:
    return parameter(
        default, meaning, unit="year", status="published", source=source, low=1800, high=2200
    )


def _condom_use(contacts: str) -> Any:
    return parameter(
        Schedule.parse(0.0),
        f"Share of {contacts} with a condom, by year",
        unit="share",
        status="assumed",
        source="The paper mentions no condom use",
        low=0,
        high=1,
    )


def _unchanged(meaning: str) -> Any:
    return parameter(
        Schedule.parse(1.0),
        meaning,
        unit="ratio",
        status="assumed",
        source="The paper has no such change",
        low=0,
        high=5,
    )


class Demography(Section):
    """A country's births and deaths, or else a stable population solved to give these figures."""

    country: str = parameter(
        "",
        "A country of sub-Saharan Africa, by name or ISO code, whose UN rates replace growth_rate, "
        "life_expectancy and adult_sex_ratio",
        unit="name",
        status="assumed",
        source="The paper has a stable population",
    )
    population: int = parameter(
        22_000,
        "People of all ages expected in population_year, were there no AIDS",
        unit="people",
        status="published",
        source=_RESULTS,
        low=1,
        high=MAX_PEOPLE,
    )
    population_year: int = _year(1997, "The year in which the population has that size", _RESULTS)
    growth_rate: float = parameter(
        0.024,
        "Growth of the population without AIDS",
        unit="per year",
        status="published",
        source=_METHODS,
        low=-0.03,
        high=0.04,
    )
    life_expectancy: float = parameter(
        46.0,
        "Life expectancy at birth without AIDS",
        unit="years",
        status="published",
        source=_METHODS,
        low=25,
        high=85,
    )
    adult_sex_ratio: float = parameter(
        0.85,
        "Men per woman at 15 and over; men leave for good at the rate that gives it",
        unit="ratio",
        status="published",
        source=f"{_RESULTS} (the villages' census gave 0.82)",
        low=0.65,
        high=1,
    )
    fertility_change: Schedule = _unchanged("Factor on fertility, by year")

    @field_validator("country")
    @classmethod
    def _as_code(cls, name: str) -> str:
        try:
            return name and country_named(name).code
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None

    @model_validator(mode="after")
    def _check_unused(self) -> Self:
        for name in ("growth_rate", "life_expectancy", "adult_sex_ratio"):
            if self.country and getattr(self, name) != Demography.model_fields[name].default:
                raise ValueError(f"{name} has no effect once country is set; leave one of them out")
        return self


class Interventions(Section):
    partner_change: Schedule = _unchanged("Factor on the propensity for new partners, by year")
    condoms_steady: Schedule = _condom_use("contacts between steady partners")
    condoms_casual: Schedule = _condom_use("contacts between casual partners")
    condoms_commercial: Schedule = _condom_use("visits to sex workers")
    condom_efficacy: float = parameter(
        0.9,
        "Fall in the chance of passing any infection in a contact with a condom",
        unit="share",
        status="assumed",
        source="Has no effect until condoms are used",
        low=0,
        high=1,
    )
    circumcised: float = parameter(
        1.0,
        "Share of men who are circumcised before their first sex",
        unit="share",
        status="assumed",
        source="The chances of infection are taken to be those of circumcised men",
        low=0,
        high=1,
    )
    uncircumcised_risk: float = parameter(
        2.0,
        "Factor on the other men's chance of catching either HIV in a contact",
        unit="ratio",
        status="assumed",
        source="A public STDSIM input file of 2017",
        low=1,
        high=10,
    )


class PartnershipScenario(Scenario):
    """Schmidt et al. 2008: men and women, their partnerships, and eight infections."""

    model: str = "partnerships"
    start_year: int = _year(1910, "The year in which the founders start, single and uninfected")
    horizon: int = _year(2010, "The last year simulated")
    threshold: float = parameter(
        0.001,
        "Adult prevalence of HIV-2, after its peak, that defines below_threshold_year",
        unit="share",
        status="assumed",
        source="As in the village model",
        low=1e-9,
        high=1,
    )
    steps_per_year: int = parameter(
        26,
        "How often sex workers are recruited and infections imported. All else is in exact time",
        unit="per year",
        status="assumed",
        source="A numerical setting",
        low=4,
        high=730,
    )
    demography: Demography = Demography()
    partnerships: Partnerships = Partnerships()
    sex_work: SexWork = SexWork()
    war: War = War()
    hiv1: Hiv1 = Hiv1()
    hiv2: Hiv2 = Hiv2()
    infections: Infections = Infections()
    interventions: Interventions = Interventions()
    agreement: Agreement = Agreement()
    art: Art = Art()

    def art_years(self) -> FloatArray:
        """The years of the run in which anyone can start ART."""
        return self.art.offered(range(self.start_year, self.horizon + 1))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.horizon <= self.start_year:
            raise ValueError(
                f"horizon ({self.horizon}) must be after start_year ({self.start_year})"
            )
        for name, virus in (("hiv1", self.hiv1), ("hiv2", self.hiv2)):
            if virus.introduced_share > 0 and virus.arrival_year < self.start_year:
                raise ValueError(
                    f"{name}.arrival_year ({virus.arrival_year}) is before start_year "
                    f"({self.start_year}), so the virus would never arrive; start earlier"
                )
        peace = self.sex_work.occasional_clients + self.sex_work.frequent_clients
        war = (
            self.sex_work.occasional_clients * self.war.occasional_client_ratio
            + self.sex_work.frequent_clients * self.war.frequent_client_ratio
        )
        for share, cause in (
            (peace, "sex_work.occasional_clients and sex_work.frequent_clients"),
            (war, "war.occasional_client_ratio and war.frequent_client_ratio"),
        ):
            if share > 1 + 1e-9:
                raise ValueError(f"{cause} make {share:.0%} of men clients; lower one of them")
        return self
