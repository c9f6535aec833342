"""Making survey rows ready to fit: their years checked, and the start year set apart."""

from collections.abc import Sequence

import numpy as np

from hiv2sim.aggregate.village.inputs import starting_adults
from hiv2sim.data.arrays import share
from hiv2sim.data.curves import AGES, age_label
from hiv2sim.data.errors import InputError
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.parameters import VillageScenario

_SAME_AS_BEFORE = 1e-4  # The built-in profile is rounded, and meets its total this closely.


def check_years(rows: Sequence[Observation], scenario: VillageScenario) -> None:
    for row in rows:
        if row.year < scenario.start_year:
            raise InputError(
                f"{row.where}: {row.year} is before the scenario's start_year, "
                f"{scenario.start_year}. Set start_year to the first survey's year."
            )
        if row.end_year > scenario.horizon:
            raise InputError(
                f"{row.where}: {row.end_year} is after the scenario's horizon, {scenario.horizon}. "
                "Check the year, or set a later horizon."
            )


def is_starting(row: Observation, scenario: VillageScenario) -> bool:
    return row.measure == "prevalence" and row.year == scenario.start_year


def with_starting_prevalence(
    scenario: VillageScenario, rows: Sequence[Observation]
) -> VillageScenario:
    """An age group sets its own prevalence; a total, or its rest, rescales the scenario's."""
    usual, adults = scenario.population.hiv2_prevalence.by_age(), starting_adults(scenario)
    infected, tested = np.zeros(len(AGES)), np.zeros(len(AGES))
    for row in rows:
        ages = np.isin(AGES, list(row.ages))
        mean = float(share((usual * adults)[ages].sum(), adults[ages].sum()))
        shape = usual[ages] / mean if mean and (row.is_remainder or ages.all()) else 1.0
        infected[ages] += row.positive * shape
        tested[ages] += row.size
    profile = np.where(tested > 0, share(infected, tested), usual)
    if profile.max() > 1:
        raise InputError(
            f"{rows[0].where}: scaling the scenario's age profile to this total takes an age group "
            "above 100%. Give this year's prevalence by age group."
        )
    if np.allclose(profile, usual, rtol=_SAME_AS_BEFORE, atol=0):
        return scenario
    firsts = np.flatnonzero(np.diff(profile, prepend=-1))
    lasts = [*(firsts[1:] - 1), len(AGES) - 1]
    bands = {age_label(AGES[a], AGES[b]): profile[a] for a, b in zip(firsts, lasts, strict=True)}
    return scenario.changed({"population.hiv2_prevalence": bands})
