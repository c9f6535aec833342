"""What a new survey should find if the forecast is right."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaln

from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.calibration.village.outlook import project
from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.running.limits import whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.village.engines import VillageJob

_TAIL = 0.025
_YEARS_TO_THE_NEXT = 20


def choose_survey(
    scenario: VillageScenario, rows: Sequence[Observation], year: int | None, size: int | None
) -> tuple[int, int] | None:
    """The year and size asked for, or else a repeat of the last survey, 20 years on."""
    last = max(row.end_year for row in rows)
    if year is None:
        year = max(last, scenario.stochastic_from) + _YEARS_TO_THE_NEXT
        if year > scenario.horizon and size is None:
            return None
    year, checked = _check_survey(scenario, year, 1 if size is None else size)
    if size is None:
        tested = sum(row.size for row in rows if row.year == last)
        adults = _adults_in(scenario, year)
        checked = max(min(int(tested), adults) if tested else adults * 3 // 4, 1)
    return year, checked


def _check_survey(scenario: VillageScenario, year: int, size: int) -> tuple[int, int]:
    year = whole_number("The survey year", year, scenario.stochastic_from + 1, scenario.horizon)
    size = whole_number("The survey size", size, 1, 10**9)
    if size > (adults := _adults_in(scenario, year)):
        raise InputError(
            f"A survey of {size:,} is more than the {adults:,} adults expected in {year}. "
            "Give a smaller size, or a larger population."
        )
    return year, size


def _adults_in(scenario: VillageScenario, year: int) -> int:
    path = solve(scenario, year)
    return int(path.susceptible[-1].sum() + path.infected[-1].sum())


def forecast_survey(
    job: VillageJob, year: int, size: int, replicates: int, workers: Workers
) -> dict[str, Any]:
    """The positives among `size` adults drawn at random, and tested without error.

    A count outside `low` to `high` has a chance of at most 2.5% on its side.
    """
    year, size = _check_survey(job.scenario, year, size)
    until_then = replace(job, scenario=job.scenario.changed({"horizon": year}))
    return positives_to_expect(project(until_then, replicates, workers).in_survey_year, year, size)


def positives_to_expect(villages: AnyArray, year: int, size: int) -> dict[str, Any]:
    """From each replicate's adults and carriers in that year."""
    chances = np.zeros(min(size, villages[:, 1].max()) + 1)
    for (adults, infected), times in zip(
        *np.unique(villages, axis=0, return_counts=True), strict=True
    ):
        chance = _hypergeometric(adults, infected, min(size, adults))
        chances[: len(chance)] += chance * times / len(villages)
    cumulative = chances.cumsum()
    return {
        "year": year,
        "size": size,
        "mean": float(chances @ np.arange(len(chances))),
        "median": int(np.searchsorted(cumulative, 0.5)),
        "low": int(np.searchsorted(cumulative, _TAIL, side="right")),
        "high": int(np.searchsorted(cumulative, 1 - _TAIL)),
    }


def _hypergeometric(adults: int, infected: int, tested: int) -> FloatArray:
    """The chance of each number of positives, from 0."""
    found = np.arange(min(infected, tested) + 1)
    cells = (found, infected - found, tested - found, adults - infected - tested + found)
    log_weight = -sum(gammaln(np.maximum(cell, -1) + 1) for cell in cells)
    weights = np.exp(log_weight - np.max(log_weight))
    return np.asarray(weights / weights.sum())
