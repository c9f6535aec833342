"""The model against Table S9: binomial likelihoods, within hard limits."""

import numpy as np
import pandas as pd
from scipy.special import entr, expit, log_expit, logit, ndtr

from hiv2sim.aggregate.risk_groups import states
from hiv2sim.aggregate.risk_groups.integrator import solve_from
from hiv2sim.aggregate.risk_groups.rates import rates_of, scales_of
from hiv2sim.calibration.risk_groups.moves import Fit
from hiv2sim.data.arrays import BoolArray, FloatArray, share
from hiv2sim.data.errors import InputError
from hiv2sim.data.risk_groups.priors import Draws, Priors
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.strata import (
    FIRST_YEAR,
    HOUSEHOLD_POPULATIONS,
    STRATA,
    strata_of,
)
from hiv2sim.scenarios.summaries.milestones import QUANTILES

_SMALLEST_SHARE = 1e-9
_WALL = 0.05
"""The share of the limits' width over which the penalty that guides the sampler rises."""


def _cells(rows: slice, strata: BoolArray) -> FloatArray:
    cells = np.zeros((states.ROWS, STRATA))
    cells[rows] = strata
    return cells.ravel()


def _fraction(measure: str, population: str, age_group: str) -> tuple[FloatArray, FloatArray]:
    """The cells of a state that make a target's numerator, and its denominator."""
    who = strata_of(population, age_group)
    if measure == "art_coverage":
        return _cells(states.ON_ART, who), _cells(states.INFECTED, who)
    if measure == "share_of_men":
        return _cells(states.LIVING, who), _cells(states.LIVING, strata_of("men", age_group))
    surveyed = states.LIVING if population in HOUSEHOLD_POPULATIONS else states.ACTIVE
    return _cells(states.INFECTED, who), _cells(surveyed, who)


class Likelihood:
    """Each target is set against the model at the start of its year."""

    def __init__(self, scenario: RiskGroupScenario, priors: Priors, targets: pd.DataFrame) -> None:
        self.scenario, self.priors = scenario, priors
        self._scales = scales_of(scenario)
        self._years = range(FIRST_YEAR, int(targets["year"].max()))
        if self._years.stop > scenario.horizon + 1:
            raise InputError(
                f"A target is for {self._years.stop}, after the horizon ({scenario.horizon}). "
                f"Add --set horizon={self._years.stop}."
            )
        self._elapsed = targets["year"].to_numpy() - FIRST_YEAR
        labels = targets[["measure", "population", "age_group"]].itertuples(index=False)
        self._fractions = np.array([_fraction(*label) for label in labels])
        self._observed, self._size, self._lower, self._upper = (
            targets[name].fillna(0).to_numpy(dtype=float)
            for name in ("value", "effective_size", "lower_limit", "upper_limit")
        )
        self._perfect = -entr(self._observed) - entr(1 - self._observed)
        self._wall = _WALL * (self._upper - self._lower)

    def predict(self, draws: Draws) -> FloatArray:
        """The model's value of each target, by (draw, target)."""
        sums = []
        for rates in rates_of(self.scenario, draws):
            path = solve_from(rates, self._scales, rates.first_state, self._years)
            cells = path.reshape(len(path), -1)[self._elapsed]
            # A draw whose risk groups outnumber the population describes no epidemic.
            possible = 1.0 if rates.first_state.min() >= 0 else np.nan
            sums.append(possible * np.einsum("tfc,tc->ft", self._fractions, cells))
        return share(*np.swapaxes(sums, 0, 1))

    def _overshoot(self, predicted: FloatArray) -> FloatArray:
        """How far above (+) or below (-) its limits each prediction is, in units of `_wall`."""
        return np.asarray((predicted - np.clip(predicted, self._lower, self._upper)) / self._wall)

    def judge(self, log_odds: FloatArray) -> Fit:
        """The log-likelihood is 0 for a perfect fit."""
        binomial = self._observed * log_odds + log_expit(-log_odds)
        log_likelihood = (self._size * (binomial - self._perfect)).sum(axis=1)
        penalty = (self._overshoot(expit(log_odds)) ** 2).sum(axis=1) / 2
        failed = np.isnan(penalty)
        return Fit(np.where(failed, -np.inf, log_likelihood), np.where(failed, np.inf, penalty))

    def pull(self, log_odds: FloatArray) -> FloatArray:
        """The gradient of the log-likelihood less the penalty."""
        predicted = expit(log_odds)
        from_limits = self._overshoot(predicted) / self._wall * predicted * (1 - predicted)
        return np.asarray(self._size * (self._observed - predicted) - from_limits)

    def values_at(self, points: FloatArray) -> FloatArray:
        """Parameter values for points of the sampler, in whose space every prior is N(0, 1)."""
        return self.priors.quantiles(ndtr(points))

    def place(self, points: FloatArray) -> FloatArray:
        """Most parameters multiply, so the model is far straighter in their logs."""
        return self.priors.log_places(ndtr(points))

    def solve(self, points: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):  # `judge` rules out what does not come to a number.
            return as_log_odds(self.predict(self.priors.named(self.values_at(points))))


def as_log_odds(predicted: FloatArray) -> FloatArray:
    """The scale on which the sampler emulates predictions, and `judge` takes them."""
    return np.asarray(logit(np.clip(predicted, _SMALLEST_SHARE, 1 - _SMALLEST_SHARE)))


def fit_table(targets: pd.DataFrame, predicted: FloatArray) -> pd.DataFrame:
    """The targets, with the model's median and 95% interval and the share of draws in limits."""
    spread = {
        f"model_{name}": np.quantile(predicted, level, axis=0) for name, level in QUANTILES.items()
    }
    lower, upper = targets["lower_limit"].to_numpy(), targets["upper_limit"].to_numpy()
    within = ((lower <= predicted) & (predicted <= upper)).mean(axis=0)
    return targets.assign(**spread, within_limits=within)
