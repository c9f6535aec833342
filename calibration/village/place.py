"""Fitting a place of the user's own, however few or late its surveys are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hiv2sim.calibration.estimation import Surface, Values, all_rounded
from hiv2sim.calibration.importance import WeightedSample
from hiv2sim.calibration.village.borrowing import choose_borrowed, prior_centre, with_priors
from hiv2sim.calibration.village.demography import (
    BIRTHS,
    Demography,
    as_counted,
    check_census,
    fit_census,
)
from hiv2sim.calibration.village.fitting import BOUNDS, Fitted, search
from hiv2sim.calibration.village.likelihood import AGE_SLOPE, BETA, LATE_RATIO, LEVEL, Likelihood
from hiv2sim.calibration.village.own_hiv1 import with_own_hiv1
from hiv2sim.calibration.village.starting_state import (
    profile_directions,
    started_in,
    with_own_profile,
)
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Headcount, Observation
from hiv2sim.data.village.last_survey import LastSurvey
from hiv2sim.data.village.parameters import VillageScenario

_ROUNDS_WITH_A_CENSUS = 2
_ROUGH_POSTERIOR = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedPlace(Fitted):
    borrowed: tuple[str, ...]
    """The parameters whose prior is Caió's posterior."""
    ignored: FloatArray
    """By (row, direction): what the first survey's own age profile could explain."""
    scenario_before_the_fit: VillageScenario

    @property
    def has_own_profile(self) -> bool:
        return bool(self.ignored.size)

    @cached_property
    def posterior(self) -> WeightedSample:
        return WeightedSample.of(self.surface, self.estimates, rates=[LEVEL])

    @property
    def degrees_of_freedom(self) -> int:
        known = len(self.rows) + len(self.borrowed)
        return max(known - len(self.surface.bounds) - int(self.ignored.shape[1]), 0)

    def is_testable(self, key: str) -> bool:
        return super().is_testable(key) and key not in self.borrowed

    def surface_of(self, scenario: VillageScenario) -> Surface:
        surface = _projected(super().surface_of(scenario), self.ignored)
        return with_priors(surface, self.scenario_before_the_fit, self.borrowed)

    def warnings(self) -> list[str]:
        found = super().warnings()
        if (size := self.posterior.effective_size) < _ROUGH_POSTERIOR:
            found.append(
                f"The posterior was hard to sample: its draws are worth {size:.0f} independent "
                "ones, so the forecast's intervals are rough. Fit fewer parameters."
            )
        return found


def fit_place(
    scenario: VillageScenario,
    observations: Sequence[Observation],
    *,
    hiv1: Sequence[Observation] = (),
    census: Sequence[Headcount] = (),
    age_slope: bool = False,
) -> FittedPlace:
    """The starting prevalence, β and c̃; with a `census` also births and removal."""
    scenario = _spanning(scenario, observations)
    scenario = scenario.changed(prior_centre(scenario))
    check_census(census, scenario)
    first_census = min((row.year for row in census), default=None)
    if first_census is not None:
        if first_census <= min(row.year for row in observations):
            scenario = started_in(scenario, first_census)
        scenario = as_counted(scenario, census, first_census)
    demography: Demography | None = None
    fitted = None
    for _ in range(_ROUNDS_WITH_A_CENSUS if census else 1):
        if census:  # The two fits barely affect each other, so they take turns.
            demography = fit_census(fitted.scenario if fitted else scenario, census)
            births = demography.scenario.births_in(scenario.start_year)
            scenario = scenario.changed(demography.best | {BIRTHS: births})
        own = with_own_hiv1(scenario, hiv1)
        fitted = _fit_surveys(own, list(observations), age_slope)
    assert fitted
    return replace(fitted, demography=demography)


def _spanning(scenario: VillageScenario, rows: Sequence[Observation]) -> VillageScenario:
    """Free of an earlier fit's draws and survey, and deterministic through all the surveys."""
    for row in rows:
        if row.end_year >= scenario.horizon:
            raise InputError(
                f"{row.where}: {row.end_year} is not before the scenario's horizon, "
                f"{scenario.horizon}. Check the year, or set a later horizon."
            )
    scenario = scenario.without_uncertainty().changed({"last_survey": dict(LastSurvey())})
    scenario = started_in(scenario, min(scenario.start_year, *(row.year for row in rows)))
    return scenario.changed({"stochastic_from": max(row.end_year for row in rows)})


def _fit_surveys(
    scenario: VillageScenario, rows: list[Observation], age_slope: bool
) -> FittedPlace:
    first_year = min(row.year for row in rows)
    if _matching_level(scenario, rows) > _most_level(scenario):
        # No starting prevalence leaves this much HIV-2 by the first survey, so start there.
        scenario = started_in(scenario, first_year)
    first = [row for row in rows if row.measure == "prevalence" and row.year == first_year]
    if first:
        level = min(_matching_level(scenario, rows), _most_level(scenario))
        if own := with_own_profile(scenario.changed({LEVEL: level}), first):
            return _estimate(own, rows, age_slope, profile_directions(own, first, rows))
    return _estimate(scenario, rows, age_slope, np.empty((len(rows), 0)))


def _estimate(
    scenario: VillageScenario, rows: list[Observation], age_slope: bool, ignored: FloatArray
) -> FittedPlace:
    likelihood = Likelihood(scenario, rows)
    bounds = {key: BOUNDS[key] for key in (BETA, LATE_RATIO, *[AGE_SLOPE] * age_slope)}
    start = {key: scenario.value_of(key) or 1.0 for key in bounds}
    if any(row.measure == "prevalence" for row in rows):
        bounds[LEVEL] = (0.0, _most_level(scenario))
        start[LEVEL] = min(_matching_level(scenario, rows), 0.9 * _most_level(scenario))
    own, design = (
        _projected(Surface(residuals, bounds), ignored)
        for residuals in (likelihood.residuals, likelihood.standardised)
    )
    # One year's age profile could as well come from another start as from other transmission.
    has_a_trend = (
        len({(row.year, row.end_year) for row in rows}) > 1 or rows[0].measure == "incidence"
    )
    borrowed = choose_borrowed(own, design, scenario, start) if has_a_trend else (BETA, LATE_RATIO)
    surface = with_priors(own, scenario, borrowed)
    best = all_rounded(search(surface, start))
    return FittedPlace(
        scenario.changed(best),
        rows,
        likelihood,
        surface,
        best,
        [],
        borrowed=borrowed,
        ignored=ignored,
        scenario_before_the_fit=scenario,
    )


def _most_level(scenario: VillageScenario) -> float:
    """That at which nearly all of some age are infected."""
    return float(0.999 / max(scenario.population.hiv2_prevalence.by_age().max(), 1e-9))


def _matching_level(scenario: VillageScenario, rows: Sequence[Observation]) -> float:
    """Roughly the level at which the scenario expects as many positives as were found."""
    probe = min(1.0, _most_level(scenario))
    rates = Likelihood(scenario, rows).predicted({LEVEL: probe})
    if not rates.any():
        raise InputError(
            "The model can have no HIV-2 in any of these rows, so there is nothing to fit. Check "
            "that the scenario starts with someone infected, and that the rows' ages have partners."
        )
    found = sum(row.positive for row in rows) + 0.5
    return float(probe * found / (rates @ [row.exposure for row in rows]))


def _projected(surface: Surface, ignored: FloatArray) -> Surface:
    def residuals(values: Values) -> FloatArray:
        found = surface.residuals(values)
        found[: len(ignored)] -= ignored @ (ignored.T @ found[: len(ignored)])
        return found

    return Surface(residuals, surface.bounds) if ignored.size else surface
