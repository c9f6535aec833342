"""What a planner asks of a forecast: how many carriers, how old, and whether spread has ended."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.aggregate.village.counts import ADULTS, INFECTED, INFECTED_50_PLUS, sum_of_groups
from hiv2sim.data.arrays import AnyArray
from hiv2sim.scenarios.running.parallel import Workers, map_in_order
from hiv2sim.scenarios.summaries.milestones import QUANTILES, bounds, describe
from hiv2sim.scenarios.village.engines import VillageJob, run_replicates
from hiv2sim.scenarios.village.outcomes import village_milestones


@dataclass(frozen=True, eq=False)
class Projection:
    """`carriers` and `older` are by (replicate, year from the stochastic start)."""

    job: VillageJob
    columns: pd.DataFrame
    carriers: AnyArray
    older: AnyArray
    in_survey_year: AnyArray  # replicate: the adults, and the carriers

    def milestones(self) -> dict[str, dict[str, Any]]:
        scenario = self.job.scenario
        return {
            outcome.column: describe(outcome, self.columns, scenario.horizon)
            for outcome in village_milestones(scenario)
        }

    def outlook(self) -> pd.DataFrame:
        """`outlook.csv`: one row for the start of each year.

        A replicate that has carriers at the horizon may yet infect someone, so the chance that
        transmission has stopped lies between `stopped` and `stopped_at_most`.
        """
        scenario = self.job.scenario
        years = np.arange(scenario.stochastic_from, scenario.horizon + 1)
        table: dict[str, AnyArray] = {"year": years}
        for name, counts in (("carriers", self.carriers), ("carriers_50_plus", self.older)):
            for label, level in QUANTILES.items():
                table[f"{name}_{label}"] = np.quantile(counts, level, axis=0, method="inverted_cdf")
        _, last_infection, _ = village_milestones(scenario)
        earliest, latest = bounds(last_infection, self.columns, scenario.horizon)
        table["stopped"] = (latest[:, None] < years).mean(axis=0)
        table["stopped_at_most"] = (earliest[:, None] < years).mean(axis=0)
        if scenario.imports_to_the_end:  # Any later case may pass it on.
            table["stopped"] = table["stopped_at_most"] = np.full(len(years), np.nan)
        table["no_carrier"] = (self.carriers == 0).mean(axis=0)
        return pd.DataFrame(table)


def project(
    job: VillageJob, replicates: int, workers: Workers, survey_year: int | None = None
) -> Projection:
    """Run the replicates once, for their milestones, their carriers and a new survey."""
    index = (survey_year or job.scenario.horizon) - job.scenario.stochastic_from
    columns, *counts = zip(
        *map_in_order(partial(_chunk, index), job, replicates, workers), strict=True
    )
    return Projection(job, pd.concat(columns, ignore_index=True), *map(np.vstack, counts))


def _chunk(
    survey_index: int, job: VillageJob, chunk: range
) -> tuple[pd.DataFrame, AnyArray, AnyArray, AnyArray]:
    tally, columns = run_replicates(job, chunk)
    carriers, older = (
        sum_of_groups(tally.counts[:, :, kind]).astype(np.int32)
        for kind in (INFECTED, INFECTED_50_PLUS)
    )
    surveyed = tally.counts[:, survey_index, [ADULTS, INFECTED]].sum(axis=-1)
    return pd.DataFrame(columns), carriers, older, surveyed
