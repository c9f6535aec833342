"""Who the last carriers are, and how many people a case infects, over all replicates."""

import numpy as np
import pandas as pd

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.published import published_constant
from hiv2sim.scenarios.summaries.milestones import numbers


def last_carrier_facts(replicates: pd.DataFrame) -> dict[str, FloatArray]:
    """The `last_carrier_` columns, for the replicates that have a last carrier."""
    rows = replicates[replicates["last_carrier"].notna()]
    prefix = "last_carrier_"
    return {
        name.removeprefix(prefix): numbers(rows[name])
        for name in rows.columns
        if name.startswith(prefix)
    }


def ranges_of(
    facts: dict[str, FloatArray], youngest: int
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """The least and most that each fact can be, if no one is infected before age `youngest`."""
    undated = facts["infected_before_start"] == 1
    at_exit, years = facts["age_at_exit"], facts["years_infected"]
    oldest = at_exit - years
    generation = facts["generation"]
    return {
        "age_at_infection": (np.where(undated, np.minimum(youngest, oldest), oldest), oldest),
        "age_at_exit": (at_exit, at_exit),
        "years_infected": (years, np.where(undated, np.maximum(at_exit - youngest, years), years)),
        "years_alone": (facts["years_alone"], facts["years_alone"]),
        "generation": (generation, generation),
    }


def infections_per_case(replicates: pd.DataFrame) -> float | None:
    """The mean number infected by someone who was themselves infected after the start."""
    cases = int(replicates["new_infections"].sum())
    return int(replicates["onward_infections"].sum()) / cases if cases else None


def papers_reproduction_number(new_infections: float, carrier_years: float) -> float:
    """Infections per infected lifetime, a lifetime being 1 / 0.063 years (R, equations 28-30)."""
    return new_infections / (carrier_years * published_constant("village", "carrier_mortality"))
