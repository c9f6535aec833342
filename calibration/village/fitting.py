"""Fitting the village model to surveys by maximum likelihood, as the paper does."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from hiv2sim.aggregate.village.inputs import starting_state
from hiv2sim.calibration.estimation import (
    Estimate,
    Surface,
    Values,
    all_rounded,
    fits_poorly,
    rounded,
)
from hiv2sim.calibration.importance import WeightedSample
from hiv2sim.calibration.posterior import Posterior
from hiv2sim.calibration.village.demography import Demography
from hiv2sim.calibration.village.likelihood import AGE_SLOPE, BETA, LATE_RATIO, LEVEL, Likelihood
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Observation
from hiv2sim.data.tables.records import BOTH_SEXES
from hiv2sim.data.village.parameters import VillageScenario

BOUNDS = {BETA: (0.0, 0.5), LATE_RATIO: (0.0, 5.0), AGE_SLOPE: (0.0, 20.0)}

_STARTING_BETAS = (0.005, 0.03, 0.15)
_SAME_AS_BEFORE = 1e-4  # The built-in profile is rounded, and meets its total this closely.
_NULL_HYPOTHESES = {
    LATE_RATIO: "Partner change did not fall",
    AGE_SLOPE: "Susceptibility does not change with age",
}


@dataclass(frozen=True, eq=False)
class Fitted:
    """A scenario at its best values. Intervals, tests and the posterior come on demand."""

    scenario: VillageScenario
    rows: list[Observation]
    """Those in the likelihood."""
    likelihood: Likelihood
    surface: Surface
    best: Values
    remarks: list[str]
    demography: Demography | None = None

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        return {
            key: surface.profile(best, key)
            for surface, best in self._parts
            for key in surface.bounds
        }

    @property
    def _parts(self) -> list[tuple[Surface, Values]]:
        parts = [(self.surface, self.best)]
        if self.demography and self.demography.surface:
            parts.append((self.demography.surface, self.demography.best))
        return parts

    @cached_property
    def posterior(self) -> Posterior | WeightedSample:
        return Posterior.on_grid(self.surface, self.best)

    def uncertainty(self, draws: int, seed: int) -> dict[str, Any]:
        """The settings that give each replicate a draw from the posterior."""
        values = [list(map(rounded, draw)) for draw in self.posterior.draws(draws, seed).tolist()]
        return {"uncertainty.varied": list(self.surface.bounds), "uncertainty.draws": values}

    def is_testable(self, key: str) -> bool:
        return key in self.surface.bounds

    def surface_of(self, scenario: VillageScenario) -> Surface:
        """The same fit's surface under another scenario."""
        return Surface(Likelihood(scenario, self.rows).residuals, self.surface.bounds)

    def tests(self) -> list[dict[str, Any]]:
        """Likelihood-ratio tests of simpler models, each with one parameter fewer."""
        nulls = {
            hypothesis: self.surface.deviance(self.surface.best(self.best, **{key: 1.0}))
            for key, hypothesis in _NULL_HYPOTHESES.items()
            if self.is_testable(key)
        }
        if self.scenario.transmission.late_born_from and self.is_testable(LATE_RATIO):
            # Not nested. As in the paper, the choice of cohorts counts as one parameter.
            surface = self.surface_of(self.scenario.changed({"transmission.late_born_from": 0}))
            nulls["All cohorts changed alike"] = surface.deviance(search(surface, self.best))
        rises = {
            name: max(null - self.surface.deviance(self.best), 0) for name, null in nulls.items()
        }
        return [
            {"hypothesis": name, "statistic": rise, "p_value": float(chdtrc(1, rise))}
            for name, rise in rises.items()
        ]

    def warnings(self) -> list[str]:
        found = list(self.remarks)
        bounds = {key: ends for surface, _ in self._parts for key, ends in surface.bounds.items()}
        for key, estimate in self.estimates.items():
            if estimate.high == bounds[key][1]:
                found.append(
                    f"The data cannot identify {key}: its interval runs from {estimate.low:.3g} "
                    f"to the bound, {estimate.high:.3g}. It needs more surveys."
                )
            found += [
                f"The estimate of {key} sits on a bound, {bound:.3g}, so its interval and tests "
                "are approximate."
                for bound in bounds[key]
                if abs(estimate.value - bound) < 1e-3 * (estimate.high - estimate.low)
            ]
        residuals = self.surface.residuals(self.best)
        if fits_poorly(deviance := float(residuals @ residuals), self.degrees_of_freedom):
            worst = self.rows[np.abs(residuals[: len(self.rows)]).argmax()]
            found.append(
                f"The model does not fit these surveys: the deviance is {deviance:.0f} "
                f"on {self.degrees_of_freedom} degrees of freedom, so the intervals are too "
                f"narrow. Check the worst row first: {worst.where}."
            )
        return found + (self.demography.warnings() if self.demography else [])

    @property
    def degrees_of_freedom(self) -> int:
        return max(len(self.rows) - len(self.surface.bounds), 0)

    def against_data(self) -> pd.DataFrame:
        """Each row's observed prevalence or yearly incidence, beside the fitted one."""
        rows = [
            (row.measure, row.year, row.end_year, row.age_group, *row.estimate(), fitted)
            for row, fitted in zip(self.rows, self.likelihood.predicted(self.best), strict=True)
        ]
        names = ["measure", "year", "end_year", "age_group", "observed", "low", "high", "fitted"]
        table, sexes = pd.DataFrame(rows, columns=names), [row.sex for row in self.rows]
        return table if set(sexes) == {BOTH_SEXES} else table.assign(sex=sexes)


def fit_village(
    scenario: VillageScenario,
    observations: Sequence[Observation],
    *,
    age_slope: bool = False,
    only: str | None = None,
) -> Fitted:
    """β and c̃, and with `age_slope` β74/β15. A total of the start year sets the starting state."""
    scenario = scenario.without_uncertainty()
    rows, remarks = [], []
    for row in observations:
        if not scenario.start_year <= row.year <= row.end_year <= scenario.horizon:
            raise InputError(
                f"Caió's surveys reach outside this scenario's years, {scenario.start_year} to "
                f"{scenario.horizon}. Give surveys of its own, or set start_year and horizon."
            )
        if (row.measure, row.year) == ("prevalence", scenario.start_year):
            scenario = _starting_from(scenario, row)
        elif only in (None, row.measure):
            rows.append(row)
    likelihood = Likelihood(scenario, rows)
    wanted = [BETA, LATE_RATIO, *[AGE_SLOPE] * age_slope]
    held = _beyond_the_data(likelihood, wanted)
    surface = Surface(likelihood.residuals, {k: BOUNDS[k] for k in wanted if k not in held})
    best = all_rounded(search(surface, dict.fromkeys(surface.bounds, 1.0)))
    scenario = scenario.changed(best)
    remarks += [
        f"The data cannot identify {key}: {reason}, so it stays at {scenario.value_of(key):g}."
        for key, reason in held.items()
    ]
    if len(rows) < len(surface.bounds):
        remarks.append(f"{len(rows)} row(s) cannot identify {len(surface.bounds)} parameters.")
    return Fitted(scenario, rows, likelihood, surface, best, remarks)


def _starting_from(scenario: VillageScenario, total: Observation) -> VillageScenario:
    infected = starting_state(scenario)[1].sum()
    seen = total.positive / total.size * scenario.population.adults
    if np.isclose(seen, infected, rtol=_SAME_AS_BEFORE):
        return scenario
    if infected == 0:
        return scenario.changed(
            {"population.hiv2_prevalence": total.positive / total.size, LEVEL: 1}
        )
    return scenario.changed({LEVEL: scenario.population.hiv2_scale * seen / infected})


def _beyond_the_data(likelihood: Likelihood, keys: list[str]) -> dict[str, str]:
    """The parameters of which these rows can say nothing, whatever their counts, and why."""
    probe = {BETA: _STARTING_BETAS[0]} | dict.fromkeys(keys[1:], 1.0)
    usual = likelihood.predicted(probe)
    doubled = {key: likelihood.predicted(probe | {key: 2 * probe[key]}) for key in keys}
    held = {key: "no row depends on it" for key in keys if (doubled[key] == usual).all()}
    if BETA in held:
        raise InputError(
            "No row depends on transmission, so there is nothing to fit. Check that someone is "
            "infected in the start year, and that the rows' ages have partners."
        )
    if np.allclose(doubled[LATE_RATIO], doubled[BETA], rtol=1e-9, atol=0):
        held[LATE_RATIO] = "every year is from transmission.late_from on, and only β·c̃ shows"
    return held


def search(surface: Surface, start: Values) -> Values:
    """The best values, from several starts."""
    return min(
        (surface.best(start | {BETA: beta}) for beta in _STARTING_BETAS), key=surface.deviance
    )
