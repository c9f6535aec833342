"""A country's population, fertility and mortality without AIDS, at any age and time.

Times are calendar years with fractions. Rates stay level beyond 1950 and 2100.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.partnerships.countries.published import shipped_rows

AGE_COUNT = 100
"""Arrays by age run from 0 to 99."""


@cache
def _tables(name: str) -> dict[str, list[dict[str, str]]]:
    by_code: dict[str, list[dict[str, str]]] = {}
    for row in shipped_rows(f"{name}.csv"):
        by_code.setdefault(row["code"], []).append(row)
    return by_code


@cache
def _table(name: str, code: str, sex: str | None = None) -> tuple[FloatArray, ...]:
    """The years, the first age of each group, and the values by (year, group)."""
    rows = [row for row in _tables(name)[code] if row.get("sex") == sex]
    ages = [column for column in rows[0] if column.isdigit()]
    return (
        np.array([row["year"] for row in rows], float),
        np.array(ages, float),
        np.array([[row[age] for age in ages] for row in rows], float),
    )


def _between(times: ArrayLike, years: FloatArray, values: FloatArray) -> FloatArray:
    return np.stack([np.interp(np.asarray(times), years, group) for group in values.T], axis=-1)


def population(code: str, times: ArrayLike) -> FloatArray:
    """The UN's count by (time, five-year group from 0-4 to 80+).

    Before 1950 it has that year's ages, and the growth of the ten years that followed.
    """
    years, _, thousands = _table("population", code)
    growth = np.log(thousands[2].sum() / thousands[0].sum()) / (years[2] - years[0])
    earlier = np.minimum(np.asarray(times) - years[0], 0)[..., np.newaxis]
    return np.asarray(1000 * _between(times, years, thousands) * np.exp(growth * earlier))


def fertility(code: str, times: ArrayLike) -> FloatArray:
    """Yearly births to a woman, by (time, age)."""
    years, ages, per_thousand = _table("fertility", code)
    rates = np.repeat(_between(times, years + 0.5, per_thousand / 1000), 5, axis=-1)
    first = int(ages[0])
    return np.pad(rates, [(0, 0), (first, AGE_COUNT - first - rates.shape[-1])])


def cohort_mortality(code: str, born: ArrayLike) -> FloatArray:
    """The hazard of death that those born at these times meet, by (time of birth, sex, age)."""
    hazards = np.empty((np.size(born), 2, AGE_COUNT))
    for index, sex in enumerate(("women", "men")):
        years, ages, rates = _table("mortality", code, sex)
        logs = np.log(rates / 100_000)
        for age, group in enumerate(np.searchsorted(ages, np.arange(AGE_COUNT), "right") - 1):
            times = np.asarray(born) + age + 0.5
            hazards[:, index, age] = np.exp(np.interp(times, years + 0.5, logs[:, group]))
    return hazards
