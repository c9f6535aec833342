"""The risk-group model in the shared frame. A replicate is one draw from the posterior."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiv2sim.aggregate.risk_groups.counterfactuals import Counterfactuals
from hiv2sim.aggregate.risk_groups.integrator import solve
from hiv2sim.aggregate.risk_groups.population import group_shares
from hiv2sim.aggregate.risk_groups.rates import rates_of, scales_of
from hiv2sim.aggregate.streams import replicate_key, uniform
from hiv2sim.data.arrays import AnyArray, FloatArray, share
from hiv2sim.data.errors import InputError
from hiv2sim.data.risk_groups.posterior import as_draws, posterior_table
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.strata import FIRST_YEAR
from hiv2sim.scenarios.model import Batch, Job, Model, Outcome
from hiv2sim.scenarios.risk_groups.counts import GROUPS, MEASURES, yearly_counts

_CHUNK = 25


def draws_for(seed: int, replicates: range, available: int) -> list[int]:
    """The posterior draw of each replicate. Each is used once before any is used again."""
    orders = {}
    for lap in {replicate // available for replicate in replicates}:
        key = replicate_key(seed, lap)
        orders[lap] = np.argsort([uniform(key, draw) for draw in range(available)], kind="stable")
    return [int(orders[k // available][k % available]) for k in replicates]


def _headlines(scenario: RiskGroupScenario, counts: Mapping[str, FloatArray]) -> dict[str, float]:
    counted = slice(scenario.counting.first_year - FIRST_YEAR, None)
    last = {name: count[-1].sum() for name, count in counts.items()}
    return {
        "infections": counts["new_infections"][counted].sum(),
        "infant_infections": counts["infant_infections"][counted].sum(),
        "hiv_deaths": counts["hiv_deaths"][counted].sum(),
        "prevalence": float(share(last["infected"], last["adults"])),
        "art_coverage": float(share(last["on_art"], last["infected"])),
    }


class RiskGroupModel(Model[RiskGroupScenario]):
    name = "risk_groups"
    scenario_type = RiskGroupScenario
    engines = ("compiled",)
    random_scheme = 1
    default_replicates = 200
    replicates_are_draws = True
    groups = GROUPS
    measures = MEASURES

    def outcomes(self, scenario: RiskGroupScenario) -> tuple[Outcome, ...]:
        years = f"{scenario.counting.first_year}-{scenario.horizon}"
        return (
            Outcome("infections", f"Adult infections, {years}", "infections"),
            Outcome("infant_infections", f"Infant infections, {years}", "infections"),
            Outcome("hiv_deaths", f"Adult HIV deaths, {years}", "number"),
            Outcome("prevalence", f"Prevalence at 15-59 in {scenario.horizon}", "share"),
            Outcome("art_coverage", f"ART coverage in {scenario.horizon}", "share"),
        )

    def first_year(self, scenario: RiskGroupScenario) -> int:
        return FIRST_YEAR

    def chunk_size(self, job: Job[RiskGroupScenario]) -> int:
        return _CHUNK

    def worker_bytes(self, job: Job[RiskGroupScenario]) -> int:
        return _CHUNK * 10_000 * (job.scenario.horizon - FIRST_YEAR + 1)

    def resized(self, scenario: RiskGroupScenario, population: int) -> RiskGroupScenario:
        return scenario.changed({"population.adults": float(population)})

    def check(self, job: Job[RiskGroupScenario]) -> None:
        table = posterior_table(job.scenario.posterior)
        with np.errstate(all="ignore"):
            shares = group_shares(job.scenario.population, as_draws(table))
        problems = {
            "a risk group is empty, or the others outnumber the adults": ~(shares > 0).all(axis=1),
            "years_acute is not below years_to_cd4_350": (
                table["years_acute"] >= table["years_to_cd4_350"]
            ),
            "art_survival_ratio is 0": table["art_survival_ratio"] == 0,
        }
        for problem, found in problems.items():
            if found.any():
                raise InputError(
                    f"posterior: in draw {np.argmax(found)} (counting from 0), {problem}. Mend "
                    "that row, or calibrate again for this scenario."
                )

    def simulate(self, job: Job[RiskGroupScenario], replicates: range) -> Batch:
        scenario, table = job.scenario, posterior_table(job.scenario.posterior)
        chosen = draws_for(job.seed, replicates, len(table))
        scales, other_worlds = scales_of(scenario), Counterfactuals(scenario)
        rows, counts = [], []
        for draw, rates in zip(
            chosen, rates_of(scenario, as_draws(table.iloc[chosen])), strict=True
        ):
            path = solve(rates, scales)
            counts.append(yearly_counts(path))
            shares = other_worlds.everything(rates, path, scenario.periods)
            rows.append({"draw": draw} | _headlines(scenario, counts[-1]) | shares)
        return Batch(
            columns={name: np.array([row[name] for row in rows]) for name in rows[0]},
            # Seven digits are more than the integrator gives, and halve the folder.
            counts={name: np.array([c[name] for c in counts], np.float32) for name in counts[0]},
            years_run=np.full(len(rows), scenario.horizon - FIRST_YEAR + 1),
        )

    def tables(
        self, job: Job[RiskGroupScenario], totals: Mapping[str, AnyArray], last_year: int
    ) -> dict[str, pd.DataFrame]:
        draws = posterior_table(job.scenario.posterior)
        return {"posterior": draws.rename_axis("draw").reset_index()}


MODEL = RiskGroupModel()
