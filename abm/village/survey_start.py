"""One replicate's carriers at the last survey: all who were found, and a draw of the untested."""

import numpy as np

from hiv2sim.abm.village.draws import SURVEY_START
from hiv2sim.aggregate.kernels import kernel
from hiv2sim.aggregate.sampling import binomial
from hiv2sim.aggregate.streams import subkey, uniform
from hiv2sim.aggregate.village.inputs import N_AGES
from hiv2sim.aggregate.village.surveyed import Surveyed
from hiv2sim.data.arrays import FloatArray

_RATIOS, _UNTESTED, _FOUND, _CORE = range(4)


def draw_start(surveyed: Surveyed, replicate_key: int) -> tuple[FloatArray, FloatArray]:
    """The susceptible, and whole numbers of the infected, by stratum."""
    key, found = subkey(replicate_key, SURVEY_START), np.array(surveyed.survey.positive)
    ratios = subkey(key, _RATIOS)
    draws = np.array([uniform(ratios, branch) for branch in range(len(found) + 1)])
    prevalence = surveyed.prevalence_of_untested(draws)
    infected = _draw_carriers(key, found, surveyed.ages_of_found, surveyed.untested, prevalence)
    if surveyed.core is None:
        return surveyed.in_strata(infected, None)
    core = [
        binomial(int(infected[age]), surveyed.core[1, age], uniform(subkey(key, _CORE), age))
        for age in range(N_AGES)
    ]
    return surveyed.in_strata(infected, np.array(core, dtype=float))


@kernel
def _draw_carriers(
    key: int,
    found: FloatArray,
    ages_of_found: FloatArray,
    untested: FloatArray,
    prevalence: FloatArray,
) -> FloatArray:
    """Fractions of a person, as from an effective sample size, are rounded at random."""
    infected = np.zeros(N_AGES)
    for age in range(N_AGES):
        own = subkey(subkey(key, _UNTESTED), age)
        people = int(untested[age] + uniform(own, 0))
        infected[age] = binomial(people, prevalence[age], uniform(own, 1))
    for row in range(len(found)):
        own = subkey(subkey(key, _FOUND), row)
        left, younger = int(found[row] + uniform(own, N_AGES)), np.zeros(N_AGES + 1)
        for age in range(N_AGES):
            younger[age + 1] = younger[age] + ages_of_found[row, age]
        for age in range(N_AGES - 1, -1, -1):
            if left > 0:
                here = binomial(left, 1 - younger[age] / younger[age + 1], uniform(own, age))
                infected[age] += here
                left -= here
    return infected
