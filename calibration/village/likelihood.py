"""The likelihood of surveys under the deterministic model (Text S5, equations 14-16)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln, xlogy

from hiv2sim.aggregate.village.deterministic import iterate
from hiv2sim.aggregate.village.inputs import (
    N_AGES,
    Inputs,
    build_inputs,
    partner_change,
    starting_adults,
    transmission_by_age,
)
from hiv2sim.aggregate.village.strata import in_strata
from hiv2sim.calibration.estimation import Values, deviance_residuals
from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.parameters import VillageScenario

BETA = "transmission.beta"
LATE_RATIO = "transmission.late_contact_ratio"
AGE_SLOPE = "transmission.susceptibility_ratio"
LEVEL = "population.hiv2_scale"

_IMPOSSIBLE = 1000  # How fast the residuals grow once a yearly probability passes 1


class Likelihood:
    """Of these rows, as a function of `LEVEL` and keys of the `transmission` section."""

    def __init__(self, scenario: VillageScenario, rows: Sequence[Observation]) -> None:
        last_year = max(row.end_year for row in rows)
        self._transmission = scenario.transmission
        self._years = np.arange(scenario.start_year, last_year + 1)
        self._inputs = build_inputs(scenario, scenario.start_year, last_year)
        # Profiles and the posterior move β alone most of the time.
        self._at_unit_beta = lru_cache(maxsize=4)(self._inputs_at_unit_beta)
        self._level = scenario.population.hiv2_scale
        self._adults = starting_adults(scenario)
        self._infected = self._adults * scenario.population.hiv2_prevalence.by_age()
        self._cells = _cells(rows, scenario.start_year, len(self._years))
        self._seen = np.array([row.positive for row in rows], dtype=float)
        self._exposure = np.array([row.exposure for row in rows], dtype=float)
        self._trials = np.array([np.inf if row.per_person_year else row.size for row in rows])

    def predicted(self, values: Values) -> FloatArray:
        """Each row's prevalence (equation 15), or its closed cohort's yearly incidence (16)."""
        return self._run(values)[0]

    def standardised(self, values: Values) -> FloatArray:
        """Each row's expected count, on the scale on which its standard error is 1."""
        return np.asarray(2 * np.sqrt(self.predicted(values) * self._exposure))

    def _run(self, values: Values) -> tuple[FloatArray, float]:
        others = tuple(pair for pair in values.items() if pair[0] not in (BETA, LEVEL))
        unit = self._at_unit_beta(others)
        inputs = unit._replace(beta=unit.beta * values.get(BETA, self._transmission.beta))
        infected = self._infected * values.get(LEVEL, self._level)
        path = iterate(inputs, self._adults - infected, infected)
        cases = self._cells @ np.concatenate([path.infected, path.new_infections]).ravel()
        among = (
            self._cells @ np.concatenate([path.infected + path.susceptible, path.at_risk]).ravel()
        )
        return share(cases, among), float(path.strata.infection.max())

    def _inputs_at_unit_beta(self, values: tuple[tuple[str, float], ...]) -> Inputs:
        changes = {key.removeprefix("transmission."): value for key, value in values}
        transmission = self._transmission.model_copy(update=changes | {"beta": 1.0})
        contacts = in_strata(partner_change(transmission, self._years), self._inputs.group_activity)
        return self._inputs._replace(beta=transmission_by_age(transmission), contacts=contacts)

    def residuals(self, values: Values) -> FloatArray:
        rates, highest_risk = self._run(values)
        residuals = deviance_residuals(self._seen, rates * self._exposure, self._trials)
        return np.append(residuals, _IMPOSSIBLE * max(highest_risk - 1, 0))

    def log_likelihood(self, values: Values) -> float:
        """The natural logarithm of equation 14, with Poisson terms for rows in person-years."""
        binomial = np.isfinite(self._trials)
        seen, trials = self._seen, self._trials[binomial]

        def saturated(counts: FloatArray) -> float:
            return float(np.sum(xlogy(counts, counts) - counts - gammaln(counts + 1)))

        perfect = saturated(seen) + saturated(trials - seen[binomial]) - saturated(trials)
        return perfect - 0.5 * float(np.sum(self.residuals(values) ** 2))


def _cells(rows: Sequence[Observation], start_year: int, n_years: int) -> csr_array:
    """Which (measure, year, age) cells each row sums. A cohort ages along a diagonal."""
    owners, cells = [], []
    for index, row in enumerate(rows):
        later = np.arange(max(row.end_year - row.year, 1))[:, None]
        ages = np.array(sorted(row.ages)) - FIRST_AGE + later
        years = row.year - start_year + later + n_years * (row.measure == "incidence")
        cells.append((years * N_AGES + ages)[ages < N_AGES])
        owners.append(np.full(len(cells[-1]), index))
    where = np.concatenate(owners), np.concatenate(cells)
    return csr_array((np.ones(len(where[0])), where), shape=(len(rows), 2 * n_years * N_AGES))
