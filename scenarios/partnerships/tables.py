"""Tables that pool all replicates: standardised prevalence, population, behaviour and more."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiv2sim.abm.partnerships.engine import Course
from hiv2sim.abm.partnerships.state import (
    AGE_GROUP_COUNT,
    AGE_GROUP_STARTS,
    AIDS,
    DAYS_PER_YEAR,
    DIED,
    EMIGRATED,
    FIRST_COFACTOR,
    HIV1,
    HIV2,
    INFECTIONS,
    MAN,
    SETTINGS,
    SEXES,
    WOMAN,
)
from hiv2sim.data.arrays import AnyArray, share
from hiv2sim.data.curves import LAST_AGE, AgeShares, age_label, parse_ages
from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.partnerships.scenario import PartnershipScenario

Totals = Mapping[str, AnyArray]

AGE_GROUPS = tuple(
    age_label(first, following - 1)
    for first, following in zip(
        AGE_GROUP_STARTS, (*AGE_GROUP_STARTS[1:], LAST_AGE + 1), strict=True
    )
)
_WIDE_AGE_GROUPS = ("15-34", "15-44", "45+")
_HABITS = ("in_steady", "polygamous", "several_partners", "sex_workers")


def parts_of(sex: str, age_group: str) -> tuple[int, ...]:
    """The parts of the population that make up a group. Either may be "all"."""
    first, last = parse_ages(age_group)
    if first not in AGE_GROUP_STARTS or last + 1 not in (*AGE_GROUP_STARTS, LAST_AGE + 1):
        raise InputError(
            f"The partnership model cannot count ages {age_group}. Use one of its age groups, or "
            f"join neighbours: {', '.join(AGE_GROUPS)}."
        )
    if sex not in (*SEXES, "all"):
        raise InputError(f"unknown sex '{sex}'. {suggest(sex, (*SEXES, 'all'))}")
    return tuple(
        index * AGE_GROUP_COUNT + decade
        for index, name in enumerate(SEXES)
        for decade, start in enumerate(AGE_GROUP_STARTS)
        if sex in (name, "all") and first <= start <= last
    )


def at_ages(cases: AnyArray, adults: AnyArray, ages: AgeShares) -> AnyArray:
    """Prevalence standardised to an age distribution, from counts whose last axis is the part."""
    bands = [list(parts_of("all", age_label(first, last))) for first, last, _ in ages.bands]
    by_band = [share(cases[..., band].sum(-1), adults[..., band].sum(-1)) for band in bands]
    standardised: AnyArray = np.tensordot(ages.normalised(), by_band, 1)
    return standardised


def _by_sex(counts: AnyArray) -> AnyArray:
    by_sex: AnyArray = counts.reshape(len(counts), len(SEXES), AGE_GROUP_COUNT).sum(axis=2)
    return by_sex


def totals_of(course: Course) -> dict[str, AnyArray]:
    """What one replicate adds to the tables: whole numbers, by year first."""
    census, tally = course.census, course.tally
    return {
        "replicates": np.ones(1, np.int64),
        "adults": census["adults"],
        "hiv2": census["infected"][:, HIV2],
        "hiv1": census["infected"][:, HIV1],
        "cofactors": census["infected"][:, FIRST_COFACTOR:].sum(axis=2),
        **{name: _by_sex(census[name]) for name in _HABITS},
        "sex_workers_wanted_and_found": course.sex_workers,
        "children": course.children,
        "births": course.births,
        "child_deaths": course.child_deaths,
        **{name: tally[name] for name in ("exits", "hiv2_by_setting", "new_pairs", "age_gap_days")},
    }


def pooled_tables(scenario: PartnershipScenario, totals: Totals) -> dict[str, pd.DataFrame]:
    """The tables, by file name, from the sum of `totals_of` over any number of replicates."""
    years = np.arange(scenario.start_year, scenario.horizon + 1)
    standard = np.clip(scenario.demography.population_year, years[0], years[-1]) - years[0]
    cofactors = share(totals["cofactors"], totals["adults"].sum(axis=1, keepdims=True))
    routes = totals["hiv2_by_setting"] / totals["replicates"]
    columns = {
        "population": _population(totals),
        "behaviour": _behaviour(totals),
        "cofactors": dict(zip(INFECTIONS[FIRST_COFACTOR:], cofactors.T, strict=True)),
        "routes": {name.replace(" ", "_"): routes[:, at] for at, name in enumerate(SETTINGS)},
    }
    return {"standardised": _standardised(totals, years, standard)} | {
        name: pd.DataFrame({"year": years, **table}) for name, table in columns.items()
    }


def _standardised(totals: Totals, years: AnyArray, standard: int) -> pd.DataFrame:
    """Prevalence as if each year had the age and sex mix of the standard year."""
    groups = [
        (sex, ages) for sex in ("all", *SEXES) for ages in ("all", *_WIDE_AGE_GROUPS, *AGE_GROUPS)
    ]
    weights = np.zeros((len(groups), totals["adults"].shape[1]))
    for row, group in zip(weights, groups, strict=True):
        parts = list(parts_of(*group))
        row[parts] = totals["adults"][standard, parts]
    weights = share(weights, weights.sum(axis=1, keepdims=True))
    sexes, ages = zip(*groups, strict=True)
    return pd.DataFrame(
        {
            "year": np.repeat(years, len(groups)),
            "sex": sexes * len(years),
            "age_group": ages * len(years),
            **{
                virus: (share(totals[virus], totals["adults"]) @ weights.T).ravel()
                for virus in ("hiv2", "hiv1")
            },
        }
    )


def _population(totals: Totals) -> dict[str, AnyArray]:
    adults, exits = _by_sex(totals["adults"]), totals["exits"]
    counts = {
        "people": adults.sum(axis=1) + totals["children"],
        "children": totals["children"],
        "women": adults[:, WOMAN],
        "men": adults[:, MAN],
        "births": totals["births"],
        "aids_deaths": exits[:, AIDS],
        "other_deaths": exits[:, DIED] + totals["child_deaths"],
        "emigrants": exits[:, EMIGRATED],
    }
    return {name: count / totals["replicates"] for name, count in counts.items()}


def _behaviour(totals: Totals) -> dict[str, AnyArray]:
    shares = {name: share(totals[name], _by_sex(totals["adults"])) for name in _HABITS}
    return {
        "steady_women": shares["in_steady"][:, WOMAN],
        "steady_men": shares["in_steady"][:, MAN],
        "polygamous_men": shares["polygamous"][:, MAN],
        "several_partners_women": shares["several_partners"][:, WOMAN],
        "several_partners_men": shares["several_partners"][:, MAN],
        "sex_workers": shares["sex_workers"][:, WOMAN],
        "age_gap": share(totals["age_gap_days"], totals["new_pairs"]) / DAYS_PER_YEAR,
        "sex_worker_shortage": _shortage(totals),
    }


def _shortage(totals: Totals) -> AnyArray:
    """The share of the sex workers wanted who were not found. Older chunks did not count them."""
    if "sex_workers_wanted_and_found" not in totals:
        return np.full(len(totals["adults"]), np.nan)
    wanted, found = totals["sex_workers_wanted_and_found"].T
    return share(wanted - found, wanted)


def standardised_percent(
    tables: Mapping[str, pd.DataFrame], virus: str, sex: str = "all", age_group: str = "all"
) -> "pd.Series[float]":
    """One group's standardised prevalence in percent, by year."""
    table = tables["standardised"]
    rows = table[(table["sex"] == sex) & (table["age_group"] == age_group)]
    return 100 * rows.set_index("year")[virus]
