"""How much Table S4's shifts depend on refitting to totals, where the paper had counts by age.

Those counts are unpublished, so the primary model's own expected counts stand in for them here.
They are no data: this explains misses, and scores nothing.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hiv2sim.aggregate.village.branching import branching_process
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.calibration.village.fitting import Fitted, fit_village
from hiv2sim.calibration.village.likelihood import Likelihood
from hiv2sim.calibration.village.sensitivity import PRIMARY, sensitivity_changes
from hiv2sim.data.published import published_table
from hiv2sim.data.surveys import Observation
from hiv2sim.data.village.parameters import VillageScenario


def split_by_age(row: Observation, scenario: VillageScenario) -> list[Observation]:
    """An all-age row's size shared among the age groups as in the start year."""
    shares = scenario.population.age_shares
    return [
        replace(row, ages=frozenset(range(first, last + 1)), size=round(row.size * share))
        for (first, last, _), share in zip(shares.bands, shares.normalised(), strict=True)
    ]


def expected_by_age(primary: Fitted) -> list[Observation]:
    """The fit's rows split by age, each with the count that the fitted model expects."""
    scenario = primary.scenario
    groups = [part for row in primary.rows for part in split_by_age(row, scenario)]
    rates = Likelihood(scenario, groups).predicted({})
    return [
        replace(row, positive=rate * row.exposure) for row, rate in zip(groups, rates, strict=True)
    ]


def refit_check(primary: Fitted) -> pd.DataFrame:
    """The shift in each median milestone, for each row that is refitted to other values."""
    scenario, by_age = primary.scenario, expected_by_age(primary)
    published = published_table("village", "sensitivity").set_index(["factor", "level"])
    base, rows = _medians(scenario), []
    for name, change in sensitivity_changes().items():
        if next(iter(change)).startswith(("transmission", "mortality")):
            fits = (fit_village(scenario.changed(change), data) for data in (primary.rows, by_age))
            both = [_medians(fit.scenario) for fit in fits]
            for milestone, usual in base.items():
                years = published[milestone]
                shifts = (round(medians[milestone] - usual, 1) for medians in both)
                paper = int(years[name] - years[PRIMARY].iloc[0])
                rows.append((": ".join(name), paper, *shifts, milestone))
    columns = ["change", "published", "refitted_to_totals", "refitted_by_age", "milestone"]
    return pd.DataFrame(rows, columns=columns)


def _medians(scenario: VillageScenario) -> dict[str, float]:
    """In years from `stochastic_from`, without sampling noise."""
    path = solve(scenario, scenario.horizon)
    branching = branching_process(path, scenario.stochastic_from)
    years = np.arange(len(branching.extinct))
    prevalence = path.infected.sum(axis=1) / (path.infected + path.susceptible).sum(axis=1)
    falling = -prevalence[scenario.stochastic_from - scenario.start_year :]
    return {
        "extinction_year": float(np.interp(0.5, branching.extinct, years)),
        "last_infection_year": float(np.interp(0.5, branching.no_later_infection, years)),
        "below_threshold_year": float(np.interp(-scenario.threshold, falling, years)),
    }
