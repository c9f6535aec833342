"""The milestones' distributions without sampling noise: a branching process by age.

Each carrier infects a Poisson number of people a year, at the rates of the deterministic path,
and lineages do not affect each other. That holds while carriers are few and getting fewer.
"""

from typing import NamedTuple

import numpy as np

from hiv2sim.aggregate.village.deterministic import Trajectory
from hiv2sim.aggregate.village.inputs import N_AGES
from hiv2sim.aggregate.village.rates import (
    DECADE,
    N_DECADES,
    new_rates,
    set_rates,
    susceptibility,
)
from hiv2sim.data.arrays import FloatArray

_MOST_GROWTH = 1.5


class Branching(NamedTuple):
    """For each year: the chance that it starts with no carrier, and that none is infected later."""

    extinct: FloatArray
    no_later_infection: FloatArray


def is_declining(path: Trajectory, first_year: int) -> bool:
    """Whether the approximation applies: carriers never grow by half, and end in decline."""
    carriers = path.infected.sum(axis=1)[first_year - path.inputs.first_year :]
    falling = carriers[-1] < carriers[-2] or carriers[-1] == 0
    return bool(falling and carriers[-1] <= carriers[0] >= carriers.max() / _MOST_GROWTH)


def branching_process(
    path: Trajectory, first_year: int, starts: FloatArray | None = None
) -> Branching:
    """Both distributions for the years from `first_year`, by backward recursion.

    `spared[k, a]` is the chance that the lineage of a carrier aged a meets the milestone by the
    k-th year. The last infection counts only in a lineage that has died out by the end of the
    path, as it is censored otherwise. `starts` are draws of the first year's carriers, by (draw,
    age), to average over in place of the path's.
    """
    offset = first_year - path.inputs.first_year
    n_years = len(path.infected) - offset
    target = np.arange(n_years)
    extinct, quiet = np.zeros((n_years, N_AGES)), np.zeros((n_years, N_AGES))
    for year in range(n_years - 2, -1, -1):
        removal, offspring = _one_year(path, offset + year)
        extinct = _step_back(extinct, removal, offspring, births_fail=np.zeros(n_years, bool))
        extinct[target <= year] = 0
        quiet = _step_back(quiet, removal, offspring, births_fail=target < year)
    whole, fraction = np.divmod(path.infected[offset], 1)

    def of_everyone(spared: FloatArray) -> FloatArray:
        if starts is not None:
            return np.asarray(np.exp(np.log(np.maximum(spared, 1e-300)) @ starts.T).mean(axis=1))
        return np.asarray(np.prod(spared**whole * (1 - fraction + fraction * spared), axis=1))

    return Branching(of_everyone(extinct), of_everyone(quiet))


def _one_year(path: Trajectory, year: int) -> tuple[FloatArray, FloatArray]:
    """A carrier's removal by age, and expected infections by (own age, other's age)."""
    rates = new_rates()
    set_rates(path.inputs, year, path.susceptible[year], path.infected[year], rates)
    per_exposure = [susceptibility(path.inputs, year, a, rates.hiv1[a]) for a in range(N_AGES)]
    decades = np.repeat(np.arange(N_DECADES), DECADE)
    mixing = rates.partnerships.mixing[np.ix_(decades, decades)].T
    offspring = rates.infectiousness[:, None] * mixing * (path.at_risk[year] * per_exposure)
    return rates.carrier_removal, offspring


def _step_back(
    later: FloatArray, removal: FloatArray, offspring: FloatArray, births_fail: np.ndarray
) -> FloatArray:
    aged = np.ones_like(later)
    aged[:, :-1] = later[:, 1:]
    failing = np.where(births_fail[:, None], 1.0, 1 - aged)
    return np.asarray((removal + (1 - removal) * aged) * np.exp(-failing @ offspring.T))
