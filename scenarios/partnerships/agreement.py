"""Keeping only the runs that agree with surveys, by rejection sampling.

A replicate is the first run, of a sequence of its own, that agrees with every survey. So
replicates stay independent, and each depends on the seed and its own number alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hiv2sim.abm.partnerships.engine import Course, Villages
from hiv2sim.abm.partnerships.state import HIV1, HIV2
from hiv2sim.data.arrays import AnyArray, IntArray, share
from hiv2sim.data.curves import age_label
from hiv2sim.data.errors import InputError
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.partnerships.tables import at_ages, parts_of

_NUMBERS_PER_TRY = 2**32
"""More than any run has replicates, so that no two tries share their random numbers."""


@dataclass(frozen=True, eq=False)
class Kept:
    """A replicate's run, its `number` for `Villages`, and the runs dropped at each survey."""

    course: Course
    number: int
    dropped: IntArray


def check_surveys(scenario: PartnershipScenario) -> None:
    """Refuse surveys that no run could be judged by."""
    rule = scenario.agreement
    for year in rule.years:
        if not scenario.start_year <= year <= scenario.horizon:
            raise InputError(
                f"agreement.years: {year} is outside the years simulated, {scenario.start_year} "
                f"to {scenario.horizon}. Move start_year or horizon, or leave that survey out."
            )
    for first, last, _ in rule.age_shares.bands:
        try:
            parts_of("all", age_label(first, last))
        except InputError as error:
            raise InputError(f"agreement.age_shares: {error}") from None


def first_that_agrees(scenario: PartnershipScenario, seed: int, replicate: int) -> Kept:
    """With no surveys, that is the first run tried."""
    rule = scenario.agreement
    dropped = np.zeros(len(rule.years), np.int64)
    for attempt in range(rule.most_tries):
        number = replicate + attempt * _NUMBERS_PER_TRY
        villages = Villages(scenario, seed, number)
        failed = _first_failed(scenario, villages)
        if failed is None:
            return Kept(villages.finish(), number, dropped)
        dropped[failed] += 1
    failures = ", ".join(f"{n:,} in {year}" for year, n in zip(rule.years, dropped, strict=True))
    raise InputError(
        f"None of {rule.most_tries:,} runs for replicate {replicate} agreed with the surveys "
        f"(dropped: {failures}). Widen agreement.low and agreement.high, bring the scenario nearer "
        "to the surveys, or raise agreement.most_tries."
    )


def _first_failed(scenario: PartnershipScenario, villages: Villages) -> int | None:
    """Live up to the first survey that the run fails, and give its place in the list."""
    rule = scenario.agreement
    for index, year in enumerate(rule.years):
        while villages.year <= year:
            arrived = villages.year > scenario.hiv2.arrival_year
            villages.step()
            if arrived and rule.low[index] > 0 and not villages.census["infected"][HIV2].any():
                return index
        census = villages.census
        prevalence = at_ages(census["infected"][HIV2], census["adults"], rule.age_shares)
        if not rule.low[index] <= prevalence <= rule.high[index]:
            return index
    return None


def survey_columns(scenario: PartnershipScenario, kept: Kept) -> dict[str, float]:
    """What a kept run adds to its row of `replicates.csv`."""
    rule = scenario.agreement
    if not rule.years:
        return {}
    adults, infected = kept.course.census["adults"], kept.course.census["infected"]
    new = kept.course.tally["new_infections"][:, HIV2].sum(axis=1)
    carriers = infected[:, HIV2].sum(axis=1)
    at_risk = adults.sum(axis=1) - carriers
    rows = {year: year - scenario.start_year for year in rule.years}
    columns = {"tries": 1 + kept.dropped.sum()}
    for year, row in rows.items():
        for name, virus in (("prevalence", HIV2), ("hiv1_prevalence", HIV1)):
            columns[f"{name}_{year}"] = at_ages(infected[row, virus], adults[row], rule.age_shares)
        columns[f"adults_{year}"] = adults[row].sum()
        columns[f"infected_{year}"] = carriers[row]
    for start, end in pairwise(rule.years):
        between = slice(rows[start], rows[end])
        columns[f"incidence_{start}_{end}"] = share(new[between].sum(), at_risk[between].sum())
    columns["infections_since_survey"] = new[rows[rule.years[-1]] :].sum()
    return {name: float(value) for name, value in columns.items()}


def agreement_table(scenario: PartnershipScenario, totals: Mapping[str, AnyArray]) -> pd.DataFrame:
    """`agreement.csv`: how many runs reached each survey, and how many of them agreed with it."""
    rule, dropped = scenario.agreement, totals["dropped"]
    tried = totals["replicates"] + dropped[::-1].cumsum()[::-1]
    bounds = {"year": rule.years, "low": rule.low, "high": rule.high}
    return pd.DataFrame(bounds).assign(tried=tried, agreed=tried - dropped)
