"""The village in the year of its last survey: those found positive, and the untested.

The untested have the deterministic model's prevalence. Where that lies further from the survey than
sampling explains, gamma-distributed ratios draw it to the survey: one for the whole, and one a row.
Ages that were not surveyed keep the model's.
"""

from dataclasses import dataclass

import numpy as np

from hiv2sim.aggregate.village.strata import N_AGES, by_age
from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.curves import age_slice
from hiv2sim.data.village.last_survey import LastSurvey


@dataclass(frozen=True, eq=False)
class Surveyed:
    survey: LastSurvey
    modelled_adults: float
    prevalence: FloatArray  # age: the deterministic model's
    tested: FloatArray  # row, age
    untested: FloatArray  # age
    core: FloatArray | None  # The core group's share by age: of the susceptible, and the infected

    @classmethod
    def of(cls, survey: LastSurvey, susceptible: FloatArray, infected: FloatArray) -> "Surveyed":
        """From the deterministic model's counts in that year, by age or by stratum."""
        core = None
        if len(infected) > N_AGES:
            core = np.array(
                [share(each[N_AGES:], by_age(each)) for each in (susceptible, infected)]
            )
            core[1] = np.where(by_age(infected) > 0, core[1], core[0])
        susceptible, infected = by_age(susceptible), by_age(infected)
        prevalence = share(infected, susceptible + infected)
        adults = np.maximum(susceptible + infected, 1e-9)  # A survey may find an age that it lacks.
        shares = survey.age_shares
        for (first, last, _), part in zip(shares.bands, shares.normalised(), strict=True):
            ages = age_slice(first, last)
            adults[ages] *= max(part, 1e-12) * survey.adults / adults[ages].sum()
        tested = _scaled_to(np.where(survey.ages_by_row(), adults, 0.0), np.array(survey.tested))
        missed = np.maximum(adults - tested.sum(axis=0), 0)
        untested = share(missed, missed.sum()) * max(survey.adults - sum(survey.tested), 0)
        return cls(
            survey, float((susceptible + infected).sum()), prevalence, tested, untested, core
        )

    @property
    def adults(self) -> FloatArray:
        return np.asarray(self.tested.sum(axis=0) + self.untested)

    @property
    def expected(self) -> FloatArray:
        """The positives in each row, at the deterministic model's prevalence."""
        return self.tested @ self.prevalence

    @property
    def ages_of_found(self) -> FloatArray:
        """By (row, age): the chance that someone found positive has that age."""
        weights = self.tested * np.where(self.expected[:, None] > 0, self.prevalence, 1.0)
        return _scaled_to(weights, np.ones(len(weights)))

    def prevalence_of_untested(self, draws: FloatArray | None = None) -> FloatArray:
        """By age: its mean, or its value at these uniform draws (the whole, then each row)."""
        survey, expected = self.survey, self.expected
        found = np.array(survey.positive)
        whole, each = (None, None) if draws is None else (draws[:1], draws[1:])
        level = _ratio(found.sum(keepdims=True), expected.sum(), survey.level_variance, whole)
        at_found_level = expected * share(found.sum(), expected.sum())
        by_row = _ratio(found, at_found_level, survey.age_variance, each)
        if expected.any():
            by_row /= np.average(by_row, weights=expected)
        tested = self.tested.sum(axis=0)
        ratio = np.where(tested > 0, level * share(by_row @ self.tested, tested), 1.0)
        return np.asarray(np.minimum(ratio * self.prevalence, 1.0))

    def mean_state(self) -> tuple[FloatArray, FloatArray]:
        """The susceptible and the infected to expect, by stratum."""
        infected = np.array(self.survey.positive) @ self.ages_of_found
        infected += self.untested * self.prevalence_of_untested()
        return self.in_strata(infected, None if self.core is None else infected * self.core[1])

    def in_strata(
        self, infected: FloatArray, in_core: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """The susceptible and the infected, given the carriers by age and the core group's."""
        susceptible = np.maximum(self.adults - infected, 0)
        if self.core is None or in_core is None:
            return susceptible, infected
        core = susceptible * self.core[0]
        return np.append(susceptible - core, core), np.append(infected - in_core, in_core)

    def variances(self, beyond: float) -> tuple[float, float]:
        """The `level_variance` and `age_variance` for the misfit past this upper tail of χ²."""
        found, expected = np.array(self.survey.positive), self.expected
        at_found_level = expected * share(found.sum(), expected.sum())
        return (
            _excess_variance(found.sum(keepdims=True), expected.sum(keepdims=True), 1, beyond),
            _excess_variance(found, at_found_level, len(found) - 1, beyond),
        )


def _scaled_to(weights: FloatArray, totals: FloatArray) -> FloatArray:
    return np.asarray(weights * (totals / weights.sum(axis=1))[:, None])


def _ratio(
    found: FloatArray, expected: FloatArray, variance: float, draws: FloatArray | None
) -> FloatArray:
    """Of true to modelled prevalence, given Poisson counts and a gamma prior with mean 1."""
    if variance == 0:
        return np.ones(len(found))
    shape, rate = 1 / variance + found, 1 / variance + expected
    if draws is None:
        return shape / rate
    from scipy.special import gammaincinv

    return np.asarray(np.maximum(gammaincinv(shape, draws), 1e-300) / rate)


def _excess_variance(found: FloatArray, expected: FloatArray, freedom: int, beyond: float) -> float:
    """How far Pearson's statistic is above what sampling allows, for each expected positive."""
    from scipy.special import chdtri

    if freedom < 1 or not expected.any():
        return 0.0
    statistic = share((found - expected) ** 2, expected).sum()
    room = expected.sum() * freedom / len(expected)
    return float(max(statistic - chdtri(freedom, beyond), 0) / room)
