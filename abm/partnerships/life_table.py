"""Fertility, mortality and migration: a country's, or those of a stable population."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from hiv2sim.abm.partnerships.state import OLDEST
from hiv2sim.data.arrays import FloatArray, IntArray
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.data.partnerships.age_patterns import (
    emigration_pattern,
    fertility_pattern,
    mortality_pattern,
)
from hiv2sim.data.partnerships.countries import rates as national
from hiv2sim.data.partnerships.scenario import Demography

_MID_AGES = np.arange(OLDEST, dtype=np.float64) + 0.5


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Yearly rates at ages 0 to 99, and the stable population by (sex, age), which sums to 1."""

    mortality: FloatArray
    emigration: FloatArray
    fertility: FloatArray
    stable: FloatArray


def accumulated(rates: FloatArray) -> FloatArray:
    """The running total at each exact age, from 0 at birth."""
    return np.insert(np.cumsum(rates, axis=-1), 0, 0.0, axis=-1)


def _years_lived(hazard: FloatArray) -> FloatArray:
    """The time that a newborn can expect to spend at each age."""
    return -np.diff(np.exp(-accumulated(hazard))) / hazard


@lru_cache(maxsize=16)
def life_table(demography: Demography) -> LifeTable:
    """Scale each age pattern in turn: to life expectancy, the sex ratio and growth (Lotka)."""
    deaths, leaving = mortality_pattern(_MID_AGES), emigration_pattern(_MID_AGES)
    mortality = deaths * brentq(
        lambda scale: _years_lived(deaths * scale).sum() - demography.life_expectancy, 1e-3, 10
    )
    discount = np.exp(-demography.growth_rate * _MID_AGES)
    women = _years_lived(mortality) * discount

    def men(rate: float) -> FloatArray:
        return _years_lived(mortality + rate * leaving) * discount

    def surplus(rate: float) -> float:
        ratio = men(rate)[FIRST_AGE:].sum() / women[FIRST_AGE:].sum()
        return float(ratio - demography.adult_sex_ratio)

    rate = brentq(surplus, 0, 5) if surplus(0) > 0 else 0.0
    births = fertility_pattern(_MID_AGES)
    stable = np.stack([women, men(rate)])
    # Half of all births are girls, and each generation of them must replace itself, discounted.
    return LifeTable(
        mortality, rate * leaving, 2 * births / (births @ women), stable / stable.sum()
    )


def cohort_mortality(demography: Demography, born: IntArray) -> FloatArray:
    """The running total of the hazard of death, by (year of birth, sex, exact age)."""
    if demography.country:
        return accumulated(national.cohort_mortality(demography.country, born + 0.5))
    return np.tile(accumulated(life_table(demography).mortality), (len(born), 2, 1))


def emigration(demography: Demography) -> FloatArray:
    """Men's yearly rate of leaving, by age. No one enters or leaves a country."""
    return np.zeros(OLDEST) if demography.country else life_table(demography).emigration


def fertility(demography: Demography, years: IntArray) -> FloatArray:
    """A woman's chance of giving birth, by (year, age)."""
    if demography.country:
        usual = national.fertility(demography.country, years + 0.5)
    else:
        usual = life_table(demography).fertility
    return usual * demography.fertility_change.at(years)[:, np.newaxis]


def founding_ages(demography: Demography, year: int) -> FloatArray:
    """The shares of the founders by (sex, age). A country's have as many men as women."""
    if not demography.country:
        return life_table(demography).stable
    ages = np.repeat(national.population(demography.country, year), 5)
    return np.tile(np.pad(ages, (0, OLDEST - len(ages))) / ages.sum() / 2, (2, 1))


def expected_population(demography: Demography, year: int) -> float:
    """People of all ages at the start of a year, with no AIDS and no change in fertility.

    For a country this is rough, as it follows the UN's count, with its migration and AIDS.
    """
    if demography.country:
        now, then = national.population(demography.country, [year, demography.population_year])
        return float(demography.population * now.sum() / then.sum())
    years = year - demography.population_year
    return float(demography.population * np.exp(demography.growth_rate * years))
