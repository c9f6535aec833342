"""Births and net removal, refitted to a community's age distributions (Text S3)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hiv2sim.aggregate.village.deterministic import iterate
from hiv2sim.aggregate.village.inputs import (
    build_inputs,
    removal_by_state,
    starting_adults,
    starting_state,
)
from hiv2sim.calibration.estimation import (
    Surface,
    Values,
    all_rounded,
    deviance_residuals,
    fits_poorly,
    rounded,
)
from hiv2sim.calibration.village.starting_state import started_in, state_in
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import AgeShares, age_label, age_slice
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Headcount
from hiv2sim.data.village.parameters import VillageScenario

BIRTHS = "population.births"
_SETTLED_FROM = 70  # The paper takes removal from this age on from death rates, and fits the rest.
_HIGHEST_REMOVAL = 0.5
_FAST_GROWTH = 0.015


def check_census(census: Sequence[Headcount], scenario: VillageScenario) -> None:
    ordered = sorted(census, key=lambda row: (row.year, row.first_age))
    for earlier, later in pairwise(ordered):
        if earlier.year == later.year and later.first_age <= earlier.last_age:
            raise InputError(
                f"{later.where}: these ages are counted twice in {later.year}. Give each age "
                "group once, with no total."
            )
    if ordered and ordered[-1].year >= scenario.horizon:
        raise InputError(
            f"{ordered[-1].where}: {ordered[-1].year} is not before the scenario's horizon, "
            f"{scenario.horizon}. Check the year, or set a later horizon."
        )


def as_counted(
    scenario: VillageScenario, census: Sequence[Headcount], year: int
) -> VillageScenario:
    """The scenario, starting with the adults and age shares of this year's census."""
    rows = [row for row in census if row.year == year]
    shares = {age_label(row.first_age, row.last_age): row.adults for row in rows}
    try:
        whole = AgeShares.parse(shares)
        return scenario.changed(
            {"population.adults": round(sum(shares.values())), "population.age_shares": whole}
        )
    except ValueError as error:
        raise InputError(f"{rows[0].where}: the census of {year}: {error}") from None


@dataclass(frozen=True, eq=False)
class Demography:
    """`scenario` starts at the first census. With one census there is nothing to fit."""

    scenario: VillageScenario
    census: Sequence[Headcount]
    best: Values
    surface: Surface | None

    def warnings(self) -> list[str]:
        if self.surface is None:
            return [
                f"One census cannot tell deaths and migration, so they stay the scenario's. Its "
                f"youngest adults give {self.best[BIRTHS]:,.0f} entrants a year."
            ]
        return self._about_growth() + self._about_the_fit(self.surface.residuals(self.best))

    def _about_growth(self) -> list[str]:
        first, last = self.scenario.start_year, max(row.year for row in self.census)
        growth = (self.adults_in(last).sum() / self.scenario.population.adults) ** (
            1 / (last - first)
        ) - 1
        if growth < _FAST_GROWTH or self.scenario.population.births_growth:
            return []
        return [
            f"The censuses grow by {growth:.1%} a year, but the number of entrants stays the same "
            f"in the forecast. To let it grow, add --set population.births_growth={growth:.3f}."
        ]

    def _about_the_fit(self, residuals: FloatArray) -> list[str]:
        freedom = len(residuals) - len(self.best)
        if not fits_poorly(deviance := float(residuals @ residuals), freedom):
            return []
        worst = _later(self.census)[np.abs(residuals).argmax()]
        (expected,) = _expected_adults(self.scenario, [worst])
        return [
            f"The model does not fit the census: the deviance is {deviance:,.0f} on "
            f"{freedom} degrees of freedom, so births and removal may be wrong. Check the worst "
            f"row first: {worst.where}, with {worst.adults:,.0f} aged "
            f"{age_label(worst.first_age, worst.last_age)} in {worst.year} where the model has "
            f"{expected:,.0f}."
        ]

    def table(self) -> pd.DataFrame:
        """The adults counted beside the model's."""
        rows = [(r.year, age_label(r.first_age, r.last_age), r.adults) for r in self.census]
        table = pd.DataFrame(rows, columns=["year", "age_group", "observed"])
        return table.assign(fitted=_expected_adults(self.scenario, self.census))

    def adults_in(self, year: int) -> FloatArray:
        """By age: carried on from the latest whole census by then, or else as at the first."""
        latest = self.scenario
        for counted in sorted({row.year for row in _later(self.census) if row.year <= year}):
            with suppress(InputError):  # A later census may lack some ages.
                latest = as_counted(started_in(latest, counted), self.census, counted)
        return np.asarray(sum(state_in(latest, max(year, latest.start_year))))


def fit_census(scenario: VillageScenario, census: Sequence[Headcount]) -> Demography:
    first_year = min(row.year for row in census)
    scenario = as_counted(started_in(scenario, first_year), census, first_year)
    if later := _later(census):
        surface, start = _surface(scenario, later)
        best = all_rounded(surface.best(start))
        return Demography(scenario.changed(best), census, best, surface)
    best = {BIRTHS: rounded(starting_adults(scenario)[0])}
    return Demography(scenario.changed(best), census, best, None)


def _later(census: Sequence[Headcount]) -> list[Headcount]:
    first_year = min(row.year for row in census)
    return [row for row in census if row.year > first_year]


def _expected_adults(scenario: VillageScenario, census: Sequence[Headcount]) -> FloatArray:
    inputs = build_inputs(scenario, scenario.start_year, max(row.year for row in census))
    path = iterate(inputs, *starting_state(scenario))
    adults = path.susceptible + path.infected
    return np.array(
        [
            adults[r.year - scenario.start_year, age_slice(r.first_age, r.last_age)].sum()
            for r in census
        ]
    )


def _surface(scenario: VillageScenario, later: Sequence[Headcount]) -> tuple[Surface, Values]:
    """The Poisson deviance of the later censuses, and the scenario's values to start from."""
    seen = np.array([row.adults for row in later])
    start = {BIRTHS: scenario.population.adults / 25}
    bounds = {BIRTHS: (0.0, min(max(scenario.population.adults, seen.max()) / 2, 1e7))}
    removal = removal_by_state(scenario.mortality)
    excess = removal.max(axis=(1, 2)) - removal[:, 0, 0]
    background = scenario.mortality.background
    bands = [band for band in background.bands if band[0] < _SETTLED_FROM]
    if len(later) <= len(bands):  # Too few counts for a rate in each group
        ages = age_slice(bands[0][0], bands[-1][1])
        bands = [(bands[0][0], bands[-1][1], float(background.by_age()[ages].mean()))][
            : len(later) - 1
        ]
    for first, last, value in bands:
        key = f"mortality.background.{age_label(first, last)}"
        start[key] = value
        bounds[key] = (0.0, min(_HIGHEST_REMOVAL, 0.999 - excess[age_slice(first, last)].max()))

    def residuals(values: Values) -> FloatArray:
        expected = _expected_adults(scenario.changed(values), later)
        return deviance_residuals(seen, expected, np.full(len(seen), np.inf))

    return Surface(residuals, bounds), start
