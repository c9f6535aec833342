"""Fitting the two inputs of `caio-second-opinion` that the village model also takes from Caió."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from hiv2sim.abm.partnerships.engine import Course, Villages
from hiv2sim.abm.partnerships.state import HIV1, HIV2
from hiv2sim.calibration.estimation import deviance_residuals
from hiv2sim.calibration.partnerships.fit import SEED
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.partnerships.published import SURVEYS
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.data.published import published_table
from hiv2sim.scenarios.partnerships.agreement import check_surveys, first_that_agrees
from hiv2sim.scenarios.partnerships.tables import at_ages

ARRIVAL_RUNS, FALL_RUNS = 80, 40
TRIAL_ARRIVAL = 0.1
TRIAL_CONDOM_USE = (0.0, 0.2, 0.4, 0.6)
FALL_FROM = 1998
"""As `transmission.late_from` in the village model."""
_BEFORE, _AFTER = 1997, 2007
_ARRIVAL = "hiv1.introduced_share"


def fall_in_risk(condom_use: float) -> dict[str, Any]:
    """The settings for one share of condom use in every kind of contact, from `FALL_FROM`."""
    schedule = {"before": 0.0, str(FALL_FROM): condom_use}
    return {
        f"interventions.condoms_{kind}": schedule for kind in ("steady", "casual", "commercial")
    }


@dataclass(frozen=True, eq=False)
class Fit:
    """`table` has the mean prevalence in 2007 and incidence before it, at each trial level."""

    arrival: float
    condom_use: float
    table: pd.DataFrame

    @property
    def settings(self) -> dict[str, Any]:
        return {_ARRIVAL: self.arrival, **fall_in_risk(self.condom_use)}


def fit(scenario: PartnershipScenario, jobs: int) -> Fit:
    """HIV-1's arrival, and then the fall in risk. No run goes past 2007."""
    check_surveys(scenario)
    if _BEFORE not in scenario.agreement.years:
        raise InputError(
            f"This fit is to Caió's surveys, so agreement.years must hold {_BEFORE}. To fit the "
            "paper's inputs instead, set agreement.years=[]."
        )
    arrival = round(_arrival(scenario, jobs, ARRIVAL_RUNS), 2)
    rates = _trial_rates(scenario.changed({_ARRIVAL: arrival}), jobs, FALL_RUNS)
    condom_use = round(likeliest_use(rates), 2)
    if condom_use == TRIAL_CONDOM_USE[-1]:
        message = (
            f"Even condoms in {condom_use:.0%} of contacts, the most tried, leave too much HIV-2."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    table = pd.DataFrame(rates, columns=["prevalence_2007", "incidence_1997_2007"])
    table.insert(0, "condom_use", TRIAL_CONDOM_USE)
    return Fit(arrival, condom_use, table)


def _each(task: Callable[[int], Any], numbers: Iterable[int], jobs: int) -> list[Any]:
    return list(Parallel(jobs, prefer="threads")(delayed(task)(number) for number in numbers))


def _prevalence(scenario: PartnershipScenario, course: Course, virus: int) -> float:
    last = course.census[-1]
    return float(at_ages(last["infected"][virus], last["adults"], scenario.agreement.age_shares))


def _arrival(scenario: PartnershipScenario, jobs: int, runs: int) -> float:
    """Each arrival starts a chain of its own, so early HIV-1 is in proportion to their number."""
    trial = scenario.changed({_ARRIVAL: TRIAL_ARRIVAL, "horizon": _BEFORE})
    ours = _each(
        lambda k: _prevalence(trial, Villages(trial, SEED, k).finish(), HIV1), range(runs), jobs
    )
    (seen,) = (s.percent / 100 for s in SURVEYS if (s.virus, s.year) == ("hiv1", _BEFORE))
    return TRIAL_ARRIVAL * seen / max(float(np.mean(ours)), TRIAL_ARRIVAL * seen)


def _trial_rates(scenario: PartnershipScenario, jobs: int, runs: int) -> FloatArray:
    """Run the same villages at each trial level: those that agree with the earlier surveys."""
    rule = scenario.agreement
    earlier = rule.years.index(_BEFORE) + 1
    so_far = {key: getattr(rule, key)[:earlier] for key in ("years", "low", "high")}
    before = scenario.changed({"agreement": so_far, "horizon": _BEFORE})
    numbers = _each(lambda k: first_that_agrees(before, SEED, k).number, range(runs), jobs)

    def mean_rates(condom_use: float) -> FloatArray:
        trial = scenario.changed({"horizon": _AFTER, **fall_in_risk(condom_use)})
        rates = _each(lambda k: _rates(trial, Villages(trial, SEED, k).finish()), numbers, jobs)
        return np.asarray(np.mean(rates, axis=0))

    return np.array([mean_rates(use) for use in TRIAL_CONDOM_USE])


def _rates(scenario: PartnershipScenario, course: Course) -> tuple[float, float]:
    """HIV-2's prevalence in 2007, and its incidence since 1997."""
    between = slice(_BEFORE - scenario.start_year, -1)
    census = course.census[between]
    at_risk = (census["adults"] - census["infected"][:, HIV2]).sum()
    new = course.tally["new_infections"][between, HIV2].sum()
    return _prevalence(scenario, course, HIV2), new / at_risk


def likeliest_use(rates: FloatArray) -> float:
    """The use that best fits the 2007 survey, from (prevalence, incidence) at each trial level."""
    rows = published_table("village", "surveys").set_index(["measure", "year"])
    prevalence, incidence = rows.loc[[("prevalence", _AFTER), ("incidence", _BEFORE)]].to_dict(
        "records"
    )
    seen = np.array([prevalence["positive"], incidence["positive"]], dtype=float)
    exposure = np.array([prevalence["tested"], incidence["person_years"]])
    trials = np.array([prevalence["tested"], np.inf])

    def deviance(use: float) -> float:
        expected = exposure * [np.interp(use, TRIAL_CONDOM_USE, column) for column in rates.T]
        return float(np.sum(deviance_residuals(seen, expected, trials) ** 2))

    return float(min(np.linspace(0, TRIAL_CONDOM_USE[-1], 601), key=deviance))
