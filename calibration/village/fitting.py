"""Fitting the village model to surveys by maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from hiv2sim.calibration.estimation import Estimate, Surface, Values
from hiv2sim.calibration.posterior import Posterior
from hiv2sim.calibration.village.demography import demographic_surface, with_starting_population
from hiv2sim.calibration.village.likelihood import AGE_SLOPE, BETA, LATE_RATIO, Likelihood
from hiv2sim.calibration.village.observations import (
    check_years,
    is_starting,
    with_starting_prevalence,
)
from hiv2sim.data.curves import AGES
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Headcount, Observation
from hiv2sim.data.village.parameters import VillageScenario

BOUNDS = {BETA: (0.0, 0.5), LATE_RATIO: (0.0, 5.0), AGE_SLOPE: (0.0, 20.0)}

_STARTING_BETAS = (0.005, 0.03, 0.15)
_ROUNDS_WITH_A_CENSUS = 3
_SIGNIFICANT_DIGITS = 5
_POOR_FIT = 0.001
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
    demography: tuple[Surface, Values] | None = None

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        return {
            key: surface.profile(best, key)
            for surface, best in self._parts
            for key in surface.bounds
        }

    @property
    def _parts(self) -> list[tuple[Surface, Values]]:
        return [(self.surface, self.best), *([self.demography] if self.demography else [])]

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior.on_grid(self.surface, self.best)

    def with_uncertainty(self, draws: int, seed: int) -> VillageScenario:
        values = [list(map(_rounded, draw)) for draw in self.posterior.draws(draws, seed).tolist()]
        varied = list(self.surface.bounds)
        return self.scenario.changed({"uncertainty.varied": varied, "uncertainty.draws": values})

    def tests(self) -> list[dict[str, Any]]:
        """Likelihood-ratio tests of simpler models, each with one parameter fewer."""
        nulls = {
            hypothesis: self.surface.deviance(self.surface.best(self.best, **{key: 1.0}))
            for key, hypothesis in _NULL_HYPOTHESES.items()
            if key in self.surface.bounds
        }
        if self.scenario.transmission.late_born_from and LATE_RATIO in self.surface.bounds:
            # Not nested. As in the paper, the choice of cohorts counts as one parameter.
            everyone = self.scenario.changed({"transmission.late_born_from": 0})
            surface = Surface(Likelihood(everyone, self.rows).residuals, self.surface.bounds)
            nulls["All cohorts changed alike"] = surface.deviance(_search(surface, self.best))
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
                    f"to the bound, {estimate.high:.3g}. Add surveys, or fit fewer parameters."
                )
            found += [
                f"The estimate of {key} sits on a bound, {bound:.3g}, so its interval and tests "
                "are approximate."
                for bound in bounds[key]
                if abs(estimate.value - bound) < 1e-3 * (estimate.high - estimate.low)
            ]
        if self.degrees_of_freedom > 0:
            deviance = self.surface.deviance(self.best)
            if chdtrc(self.degrees_of_freedom, deviance) < _POOR_FIT:
                worst = self.rows[np.abs(self.surface.residuals(self.best)[:-1]).argmax()]
                found.append(
                    f"The model does not fit these surveys: the deviance is {deviance:.0f} on "
                    f"{self.degrees_of_freedom} degrees of freedom, so the intervals are too "
                    f"narrow. Check the worst row first: {worst.where}."
                )
        return found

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
        return pd.DataFrame(rows, columns=names)


def fit_village(
    scenario: VillageScenario,
    observations: Sequence[Observation],
    *,
    age_slope: bool = False,
    only: str | None = None,
    census: Sequence[Headcount] = (),
) -> Fitted:
    """β and c̃; with `age_slope` also β74/β15, and with a `census` also births and removal."""
    scenario = scenario.without_uncertainty()
    check_years(observations, scenario)
    remarks = []
    starting = [row for row in observations if is_starting(row, scenario)]
    rows = [r for r in observations if not is_starting(r, scenario) and only in (None, r.measure)]
    if not rows:
        raise InputError(
            f"There is no {f'{only} ' if only else ''}row to fit: prevalence in the start year, "
            f"{scenario.start_year}, only sets the starting state. Add a later survey."
        )
    if len(frozenset().union(*(row.ages for row in starting))) < len(AGES):
        remarks.append(
            f"The surveys do not give prevalence at all ages in the start year, "
            f"{scenario.start_year}, so the scenario's own is used where they give none."
        )
    if census:
        scenario = with_starting_population(scenario, census)
    demography = None
    for _ in range(_ROUNDS_WITH_A_CENSUS if census else 1):
        if census:  # The two fits barely affect each other, so they take turns.
            demographic, start = demographic_surface(
                with_starting_prevalence(scenario, starting), census
            )
            demography = demographic, _all_rounded(demographic.best(start))
            scenario = scenario.changed(demography[1])
        scenario = with_starting_prevalence(scenario, starting)
        likelihood = Likelihood(scenario, rows)
        wanted = [BETA, LATE_RATIO, *[AGE_SLOPE] * age_slope]
        held = _beyond_the_data(likelihood, wanted)
        surface = Surface(likelihood.residuals, {k: BOUNDS[k] for k in wanted if k not in held})
        best = _all_rounded(_search(surface, dict.fromkeys(surface.bounds, 1.0)))
        scenario = scenario.changed(best)
    remarks += [
        f"The data cannot identify {key}: {reason}, so it stays at {scenario.value_of(key):g}."
        for key, reason in held.items()
    ]
    if len(rows) < len(surface.bounds):
        remarks.append(f"{len(rows)} row(s) cannot identify {len(surface.bounds)} parameters.")
    return Fitted(scenario, rows, likelihood, surface, best, remarks, demography)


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


def _search(surface: Surface, start: Values) -> Values:
    return min(
        (surface.best(start | {BETA: beta}) for beta in _STARTING_BETAS), key=surface.deviance
    )


def _rounded(value: float) -> float:
    return round(float(f"{value:.{_SIGNIFICANT_DIGITS}g}"), 9)


def _all_rounded(values: Values) -> Values:
    return {key: _rounded(value) for key, value in values.items()}
