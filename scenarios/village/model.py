"""The village model as the runner sees it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiv2sim.abm.histories import History
from hiv2sim.abm.village.draws import RANDOM_SCHEME
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.abm.village.records import lives
from hiv2sim.aggregate.village.counts import AGE_GROUPS, AT_RISK, COUNTS, N_GROUPS
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.aggregate.village.inputs import N_AGES, starting_adults
from hiv2sim.aggregate.village.strata import group_shares
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.curves import AGES
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.data.village.population import MAX_ADULTS
from hiv2sim.scenarios.model import Batch, Group, Measure, Model, Outcome
from hiv2sim.scenarios.running.limits import whole_number, workers_that_fit
from hiv2sim.scenarios.village.engines import COHORT_SCHEMES, VillageJob, log_mesa, run_replicates
from hiv2sim.scenarios.village.outcomes import outcome_columns, village_milestones
from hiv2sim.scenarios.village.scenario_warnings import scenario_warnings

_STORED_COUNTS = COUNTS[: AT_RISK + 1]
_ADULTS_IN_A_CHUNK = {"compiled": 1_000_000, "mesa": 16_000}
_LARGEST_CHUNK = 250
_QUICKER_AS_COUNTS = 100_000


class VillageModel(Model[VillageScenario]):
    name = "village"
    scenario_type = VillageScenario
    engines = ("compiled", "mesa", "cohort")
    random_scheme = RANDOM_SCHEME
    default_replicates = 5000
    groups = (
        Group({"age_group": "all"}, tuple(range(N_GROUPS))),
        *(Group({"age_group": ages}, (part,)) for part, ages in enumerate(AGE_GROUPS)),
    )
    measures = (
        Measure("prevalence", "infected", per="adults"),
        Measure("incidence", "new_infections", per="at_risk"),
        Measure("infected", "infected"),
        Measure("new_infections", "new_infections"),
        Measure("adults", "adults", while_running=True),
    )

    def outcomes(self, scenario: VillageScenario) -> tuple[Outcome, ...]:
        label = f"New infections from {scenario.stochastic_from}"
        counts = [Outcome("new_infections", label, "infections")]
        if scenario.importation.ever:
            counts.append(Outcome("imported_infections", "Of those, imported", "number"))
        return *village_milestones(scenario), *counts

    def first_year(self, scenario: VillageScenario) -> int:
        return scenario.stochastic_from

    def prepare(self, engine: str | None) -> None:
        if engine in (None, "compiled"):
            from hiv2sim.scenarios.village.second_core import start_compiling

            start_compiling()

    def quicker_way(self, job: VillageJob) -> str:
        if job.engine == "mesa" and job.person is None:
            return "--engine compiled gives the same results hundreds of times as fast."
        if job.engine == "compiled" and _most_adults(job.scenario) > _QUICKER_AS_COUNTS:
            return "--engine cohort follows counts and not people, and is far faster at this size."
        return super().quicker_way(job)

    def random_schemes(self, engine: str) -> tuple[int, ...]:
        return COHORT_SCHEMES if engine == "cohort" else super().random_schemes(engine)

    def holds_gil(self, engine: str) -> bool:
        return engine == "mesa"

    def chunk_size(self, job: VillageJob) -> int:
        if job.engine == "cohort":
            return _LARGEST_CHUNK
        people = _ADULTS_IN_A_CHUNK[job.engine] // _most_adults(job.scenario)
        return min(max(people, 1), _LARGEST_CHUNK if job.engine == "compiled" else 20)

    def worker_bytes(self, job: VillageJob) -> int:
        scenario = job.scenario
        tally = self.chunk_size(job) * (scenario.horizon - scenario.stochastic_from) * 500
        largest_cohort = max(starting_adults(scenario).max(), _most_births(scenario))
        people = {
            "cohort": 0,
            "compiled": 10 * len(group_shares(scenario.risk)) * N_AGES * largest_cohort
            + 30 * _most_adults(scenario),
            "mesa": 1200 * _most_adults(scenario),
        }
        return int(tally + people[job.engine])

    def check(self, job: VillageJob) -> None:
        if job.person is not None:
            from hiv2sim.abm.village.person import Person

            if not (isinstance(job.person, type) and issubclass(job.person, Person)):
                raise InputError(
                    f"person must be a subclass of hiv2sim.Person, not {job.person!r}."
                )
        for message in scenario_warnings(job.scenario, with_people=job.engine != "cohort"):
            warnings.warn(message, InputWarning, stacklevel=1)

    def resized(self, scenario: VillageScenario, population: int) -> VillageScenario:
        adults = whole_number("population", population, 1, MAX_ADULTS)
        if scenario.last_survey.year:
            return scenario.scaled(
                adults, scenario.last_survey.adults, {"last_survey.adults": adults}
            )
        return scenario.scaled(adults, scenario.population.adults)

    def simulate(self, job: VillageJob, replicates: range) -> Batch:
        tally, columns = run_replicates(job, replicates)
        counts = {name: tally.counts[:, :, kind] for kind, name in enumerate(_STORED_COUNTS)}
        totals = {} if job.engine == "cohort" else {"infections": tally.infections.sum(axis=1)}
        return Batch(columns, counts, tally.years_run, totals)

    def none_of(self, scenario: VillageScenario) -> dict[str, str]:
        return {"carrier_free": "infected"} if scenario.importation.ever else {}

    def earlier_counts(self, scenario: VillageScenario) -> dict[str, AnyArray]:
        counts = solve(scenario, scenario.stochastic_from).counts()
        return {name: counts[name][:-1] for name in _STORED_COUNTS}

    def tables(
        self, job: VillageJob, totals: Mapping[str, AnyArray], last_year: int
    ) -> dict[str, pd.DataFrame]:
        path = solve(job.scenario, last_year)
        years = range(job.scenario.start_year, last_year + 1)
        counts = {"susceptible": path.susceptible.ravel(), "infected": path.infected.ravel()}
        tables = {"deterministic": _long_table(counts, year=years, age=AGES.tolist())}
        if "infections" in totals:
            tables["transmissions"] = _long_table(
                {"infections": totals["infections"].ravel()},
                infector_age_group=AGE_GROUPS,
                age_group=AGE_GROUPS,
            )
        return tables

    def replay(self, job: VillageJob, replicate: int, engine: str | None) -> History:
        if "cohort" in (job.engine, engine):
            raise InputError(
                "The cohort engine keeps counts, not people, so it has no lives to tell. "
                "Use --engine compiled or --engine mesa for the run and for the replay."
            )
        engine = engine or "mesa"
        if engine not in self.engines or (job.person and engine != "mesa"):
            raise InputError(f"This run cannot be replayed on '{engine}'. Use the mesa engine.")
        workers_that_fit(replace(job, engine=engine), 1, insist=True)
        scenario = job.scenario.for_replicate(replicate)
        if engine == "mesa":
            tally, log = log_mesa(job, replicate)
        else:
            from hiv2sim.abm.village.compiled import log_compiled

            tally, log = log_compiled(plan_for(scenario), job.seed, replicate)
        first_year = scenario.stochastic_from
        outcomes = {name: float(row[0]) for name, row in outcome_columns(scenario, tally).items()}
        last_year = first_year + int(tally.years_run[0]) - 1
        people = lives(log, replicate, first_year, with_core_group=scenario.risk.high_share > 0)
        return History(
            replicate, first_year, last_year, *people, outcomes, scenario.imports_to_the_end
        )


def _most_births(scenario: VillageScenario) -> float:
    return max(scenario.population.births, scenario.births_in(scenario.horizon))


def _most_adults(scenario: VillageScenario) -> int:
    """The starting population, or the one that births and background removal lead to."""
    lifespan = 1 + np.cumprod(1 - scenario.mortality.background.by_age())[:-1].sum()
    return int(max(scenario.population.adults, 0.8 * lifespan * _most_births(scenario)))


def _long_table(columns: dict[str, AnyArray], **axes: Sequence[object]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame(columns, index=index).reset_index()


MODEL = VillageModel()
