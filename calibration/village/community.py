"""From a place's tables to the scenario that forecasts it, with an account of what went in."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.calibration.village.assumptions import still_caios
from hiv2sim.calibration.village.fitting import Fitted, fit_village
from hiv2sim.calibration.village.forecast_start import Size, sized
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO
from hiv2sim.calibration.village.place import FittedPlace, fit_place
from hiv2sim.calibration.village.starting_state import state_in
from hiv2sim.data.curves import AGES
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Census, Observation, Surveys, distinct_people
from hiv2sim.data.village.parameters import VillageScenario

_NOTICEABLE = 0.1
_YEARS_AHEAD, _GROWS = 25, 1.5
_NO_TRANSMISSION = 1e-4


@dataclass(frozen=True, eq=False)
class Community:
    fitted: Fitted
    scenario: VillageScenario
    """At the best values and the place's size, ready to run."""
    size: Size
    surveys: Surveys
    warnings: list[str]
    borrowed: tuple[str, ...] = ()
    still_caios: tuple[str, ...] = ()


def fit_caio(
    scenario: VillageScenario,
    surveys: Surveys,
    *,
    population: int | None = None,
    age_slope: bool = False,
    only: str | None = None,
) -> Community:
    """The paper's way: its first survey is the starting state, and chance starts where it did."""
    scenario = _at_its_size(scenario, surveys, population)
    fitted = fit_village(scenario, surveys.hiv2, age_slope=age_slope, only=only)
    unused = [
        row
        for row in surveys.hiv2
        if row not in fitted.rows and (row.measure, row.year) != ("prevalence", scenario.start_year)
    ]
    surveys = surveys.without(unused, f"only {only} is fitted")
    return Community(fitted, *sized(fitted, population), surveys, [])


def fit_community(
    scenario: VillageScenario,
    surveys: Surveys,
    census: Census | None = None,
    *,
    population: int | None = None,
    age_slope: bool = False,
    only: str | None = None,
) -> Community:
    """Every survey is in the likelihood, and the forecast starts from the last."""
    surveys = surveys.without(
        (row for row in surveys.hiv1 if row.measure != "prevalence"),
        "the HIV-1 schedule is set by prevalence alone",
    )
    rows, last = _rows_to_fit(surveys.hiv2, only), _survey_of(surveys.hiv2, max)
    surveys = surveys.without(
        (row for row in surveys.hiv2 if row not in rows and row not in last),
        f"only {only} is fitted",
    )
    headcounts = census.headcounts if census else []
    start = _at_its_size(scenario, surveys, population)
    fitted = fit_place(start, rows, hiv1=surveys.hiv1, census=headcounts, age_slope=age_slope)
    forecast, size = sized(fitted, population, distinct_people(last))
    own = {*fitted.best, *["hiv1.prevalence"] * bool(surveys.hiv1)}
    own |= {"population.hiv2_prevalence"} if fitted.has_own_profile else set()
    if fitted.demography:
        own |= {
            "population.age_shares",
            *(key.rpartition(".")[0] for key in fitted.demography.best),
        }
    inherited = still_caios(scenario, own - set(fitted.borrowed), fitted.borrowed)
    if size["source"] == "caio":
        inherited.insert(0, "the number of adults")
    warnings = _about_the_size(fitted, size) + _about_the_last_survey(forecast, last)
    if min(fitted.best[BETA], fitted.best[LATE_RATIO]) < _NO_TRANSMISSION:
        warnings.append(
            "At the best values no one is infected any more, so 'Chance alone' and scenario.toml "
            "show the most hopeful case. The forecast, and scenario-uncertain.toml, allow for more."
        )
    if surveys.hiv1 and scenario.hiv1.prevalence != VillageScenario().hiv1.prevalence:
        warnings.append(
            "The HIV-1 rows replace the scenario's hiv1.prevalence from their first year."
        )
    return Community(fitted, forecast, size, surveys, warnings, fitted.borrowed, tuple(inherited))


def _at_its_size(
    scenario: VillageScenario, surveys: Surveys, population: int | None
) -> VillageScenario:
    """Imports are a number of people, so only with them does size matter to the fit."""
    if population is None or not scenario.importation.ever:
        return scenario
    year = min(max(scenario.start_year, *(row.end_year for row in surveys.hiv2)), scenario.horizon)
    return scenario.scaled(population, float(np.sum(state_in(scenario, year))))


def _survey_of(rows: list[Observation], pick: Callable[[list[int]], int]) -> list[Observation]:
    years = [row.year for row in rows if row.measure == "prevalence"]
    return [row for row in rows if row.measure == "prevalence" and row.year == pick(years)]


def _rows_to_fit(rows: list[Observation], only: str | None) -> list[Observation]:
    wanted = [row for row in rows if only in (None, row.measure)]
    if not wanted:
        kind = f"{only} " if only else ""
        raise InputError(f"There is no {kind}row of HIV-2 to fit. Check the file, and any --where.")
    # Incidence says little without the prevalence that it comes from.
    first = _survey_of(rows, min)
    return [row for row in rows if row in wanted or row in first]


def _about_the_size(fitted: FittedPlace, size: Size) -> list[str]:
    adults, year = size["adults"], size["year"]
    if size["source"] in ("caio", "survey"):
        whose = "Caió's" if size["source"] == "caio" else "the least that the survey allows"
        return [
            f"The size is {whose}: {adults:,} adults in {year}. It sets every count and date, so "
            "give your own with --population."
        ]
    if fitted.demography:
        first_census = fitted.demography.scenario.start_year
        if size["source"] == "census" and first_census > year + 2:
            return [
                f"The first census is of {first_census}, and its size and ages are taken for "
                f"{year} too. If the place was another size then, give that with --population."
            ]
        counted = fitted.demography.adults_in(year).sum()
        if abs(adults / counted - 1) > _NOTICEABLE:
            return [
                f"The census leads to {counted:,.0f} adults in {year}, but the forecast is for "
                f"{adults:,}. Births are scaled to match."
            ]
    return []


def _about_the_last_survey(forecast: VillageScenario, last: list[Observation]) -> list[str]:
    if not last:
        return [
            "No row gives prevalence, so the number of carriers rests on the scenario's starting "
            "prevalence, with no uncertainty. Add a prevalence survey."
        ]
    found, year = [], last[0].year
    if year > date.today().year:
        found.append(f"{last[0].where}: {year} is in the future. Check the year.")
    path = solve(forecast, min(year + _YEARS_AHEAD, forecast.horizon))
    infected, adults = (
        each[year - forecast.start_year]
        for each in (path.infected, path.infected + path.susceptible)
    )
    untested = ~np.isin(AGES, [age for row in last for age in row.ages])
    unseen = infected[untested].sum()
    if unseen > _NOTICEABLE * infected.sum():
        found.append(
            f"{unseen / infected.sum():.0%} of the carriers in {year} are of ages that its survey "
            f"did not test, where the model's course has a prevalence of "
            f"{unseen / adults[untested].sum():.1%}. The intervals leave out doubt about that."
        )
    if path.infected[-1].sum() > _GROWS * max(infected.sum(), 5):
        found.append(
            f"At the best values the carriers grow {path.infected[-1].sum() / infected.sum():.1f} "
            f"times in {len(path.infected) - 1 + forecast.start_year - year} years, as nothing is "
            "assumed to slow HIV-2. Check that all the surveys are of the same people and virus."
        )
    return found
