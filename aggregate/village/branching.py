"""The milestones' distributions without sampling noise: a branching process by stratum.

Each carrier infects a Poisson number of people a year, at the rates of the deterministic path,
and lineages do not affect each other. That holds while carriers are few and getting fewer.
Imported cases start further lineages, in Poisson numbers.
"""

from typing import NamedTuple

import numpy as np

from hiv2sim.aggregate.village.deterministic import Trajectory
from hiv2sim.aggregate.village.inputs import N_AGES
from hiv2sim.aggregate.village.rates import (
    DECADE,
    new_rates,
    set_rates,
    susceptibility,
)
from hiv2sim.data.arrays import FloatArray

_MOST_GROWTH = 1.5
_RARE = 0.01


class Branching(NamedTuple):
    """Chances, for each year."""

    extinct: FloatArray  # That it starts with no carrier, and none is imported later
    no_later_infection: FloatArray  # Within the village
    carrier_free: FloatArray  # That it starts with no carrier


def is_declining(path: Trajectory, first_year: int) -> bool:
    """Whether the approximation applies: carriers never grow by half, and end in decline.

    Importation keeps them from falling for ever, so then they need only be rare in the end.
    """
    carriers = path.infected.sum(axis=1)[first_year - path.inputs.first_year :]
    if path.inputs.import_years:
        return bool(
            carriers[-1] < _RARE * path.susceptible[-1].sum() and _stays_low(carriers, path)
        )
    falling = carriers[-1] < carriers[-2] or carriers[-1] == 0
    return bool(falling and carriers[-1] <= carriers[0] >= carriers.max() / _MOST_GROWTH)


def _stays_low(carriers: FloatArray, path: Trajectory) -> bool:
    return bool(carriers.max() <= _MOST_GROWTH * carriers[0] + path.inputs.imports.sum())


def branching_process(
    path: Trajectory, first_year: int, starts: FloatArray | None = None
) -> Branching:
    """Both distributions for the years from `first_year`, by backward recursion.

    `spared[k, a]` is the chance that the lineage of a carrier of stratum a meets the milestone by
    the k-th year. The last infection counts only in a lineage that has died out by the end of the
    path, as it is censored otherwise. `starts` are draws of the first year's carriers, by (draw,
    stratum), to average over in place of the path's.
    """
    offset = first_year - path.inputs.first_year
    n_years = len(path.infected) - offset
    target = np.arange(n_years)
    strata = path.strata
    extinct, quiet = np.zeros((2, n_years, strata.infected.shape[1]))
    # The expected imports whose lineages would miss each milestone
    carrying, spreading = np.zeros((2, n_years))
    imports = (strata.at_risk * strata.imported)[offset:]
    for year in range(n_years - 2, -1, -1):
        carrying += (target > year) * ((1 - _a_year_on(extinct)) @ imports[year])
        spreading += (1 - _a_year_on(quiet)) @ imports[year]
        removal, offspring = _one_year(path, offset + year)
        extinct = _step_back(extinct, removal, offspring, births_fail=np.zeros(n_years, bool))
        extinct[target <= year] = 0
        quiet = _step_back(quiet, removal, offspring, births_fail=target < year)
    whole, fraction = np.divmod(strata.infected[offset], 1)

    def of_everyone(spared: FloatArray) -> FloatArray:
        if starts is not None:
            return np.asarray(np.exp(np.log(np.maximum(spared, 1e-300)) @ starts.T).mean(axis=1))
        return np.asarray(np.prod(spared**whole * (1 - fraction + fraction * spared), axis=1))

    free = of_everyone(extinct) * np.exp(-carrying)
    still_to_come = imports.sum(axis=1)[::-1].cumsum()[::-1]
    return Branching(free * np.exp(-still_to_come), of_everyone(quiet) * np.exp(-spreading), free)


def _one_year(path: Trajectory, year: int) -> tuple[FloatArray, FloatArray]:
    """A carrier's removal by stratum, and expected infections by (own stratum, other's)."""
    inputs, strata = path.inputs, path.strata
    rates = new_rates(len(inputs.group_shares))
    set_rates(inputs, year, strata.susceptible[year], strata.infected[year], rates)
    per_exposure = [susceptibility(inputs, year, *each) for each in enumerate(rates.hiv1)]
    cells = np.arange(len(per_exposure)) // DECADE
    mixing = rates.partnerships.mixing[np.ix_(cells, cells)].T
    offspring = rates.infectiousness[:, None] * mixing * (strata.at_risk[year] * per_exposure)
    return rates.carrier_removal, offspring


def _a_year_on(later: FloatArray) -> FloatArray:
    aged = np.roll(later, -1, axis=1)
    aged[:, N_AGES - 1 :: N_AGES] = 1  # They leave at 85.
    return aged


def _step_back(
    later: FloatArray, removal: FloatArray, offspring: FloatArray, births_fail: np.ndarray
) -> FloatArray:
    aged = _a_year_on(later)
    failing = np.where(births_fail[:, None], 1.0, 1 - aged)
    return np.asarray((removal + (1 - removal) * aged) * np.exp(-failing @ offspring.T))
