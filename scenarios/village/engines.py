"""Running village replicates on any engine, and turning their tallies into columns."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from hiv2sim.abm.histories import History
from hiv2sim.abm.village.plan import Plan, new_plan, plan_for
from hiv2sim.abm.village.records import Tally, lives
from hiv2sim.aggregate.streams import replicate_key, subkey
from hiv2sim.aggregate.village.rates import new_rates
from hiv2sim.data.arrays import AnyArray, IntArray
from hiv2sim.data.errors import InputError
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.village.outcomes import Prelude, outcome_columns, unused_columns

if TYPE_CHECKING:
    from hiv2sim.abm.village.village import Village

VillageJob = Job[VillageScenario]
Columns = dict[str, AnyArray]

COHORT_SCHEMES = (1, 2)
"""The first drew from NumPy's generator, whose binomial numbers changed in NumPy 2.5."""
_COHORT_DRAWS = 899  # A branch of the replicate's key, just below the birth years
_USUALLY_OVER_IN = 100


def run_replicates(job: VillageJob, replicates: range) -> tuple[Tally, Columns]:
    """The tally of these replicates, and their columns of `replicates.csv`."""
    scenario = job.scenario
    tally = Tally.empty(len(replicates), scenario.horizon - scenario.stochastic_from + 1)
    preludes: list[Prelude] = []
    if scenario.uncertainty.varied:
        preludes += _run_each_draw(job, replicates, tally)
    else:
        _ENGINES[job.engine](job, plan_for(scenario), replicates, tally)
    columns = outcome_columns(scenario, tally, job.engine != "cohort", preludes)
    unused = unused_columns(scenario)
    return tally, {name: column for name, column in columns.items() if name not in unused}


def _run_each_draw(job: VillageJob, replicates: range, tally: Tally) -> Iterator[Prelude]:
    """Planning a year costs more than simulating it, so plan only the years likely to be run."""
    scenario, years = job.scenario, tally.counts.shape[1]
    planned = (
        _USUALLY_OVER_IN if job.engine == "compiled" and not scenario.importation.ever else years
    )
    for row, replicate in enumerate(replicates):
        rows = tally.rows(row, row + 1)
        try:
            settled = scenario.for_replicate(replicate)
            while True:
                plan = new_plan(settled, min(planned, years))
                _ENGINES[job.engine](job, plan, replicates[row : row + 1], rows)
                if planned >= years or rows.years_run[0] < planned:
                    break
                planned *= 2
                tally.clear(row)
        except InputError as error:
            raise InputError(f"{scenario.name_of_draw(replicate)}: {error}") from error
        yield Prelude.of(settled, plan.lead_in)


def _on_compiled(job: VillageJob, plan: Plan, replicates: range, tally: Tally) -> None:
    from hiv2sim.abm.village.compiled import run_compiled
    from hiv2sim.scenarios.village.second_core import wait_for_compiling

    wait_for_compiling()
    run_compiled(plan, job.seed, replicates, tally)


def _on_cohort(job: VillageJob, plan: Plan, replicates: range, tally: Tally) -> None:
    from hiv2sim.aggregate.village.cohort import simulate_counts

    rates = new_rates(len(plan.inputs.group_shares))
    for row, replicate in enumerate(replicates):
        key, stream = replicate_key(job.seed, replicate), None
        if job.earlier_scheme:
            stream = np.random.default_rng(np.random.SeedSequence(job.seed, spawn_key=(replicate,)))
        tally.years_run[row] = simulate_counts(
            plan.inputs,
            *plan.start(key),
            subkey(key, _COHORT_DRAWS),
            stream,
            rates,
            tally.counts[row],
        )


def _on_mesa(job: VillageJob, _: Plan, replicates: range, tally: Tally) -> None:
    for row, replicate in enumerate(replicates):
        own, _log = log_mesa(job, replicate)
        for array, values in zip(tally, own, strict=True):
            array[row] = values[0]


_ENGINES = {"compiled": _on_compiled, "mesa": _on_mesa, "cohort": _on_cohort}


@contextmanager
def _collecting_afterwards() -> Iterator[None]:
    """Hold off garbage collection, which would search the whole heap for a village's few cycles."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.collect(0)  # The finished village is still young, so this frees all of it.
            gc.enable()


@_collecting_afterwards()
def log_mesa(job: VillageJob, replicate: int) -> tuple[Tally, IntArray]:
    """One replicate in Mesa, with its log."""
    from hiv2sim.abm.village.person import Person
    from hiv2sim.abm.village.village import Village

    village = Village(job.scenario, seed=job.seed, replicate=replicate, person=job.person or Person)
    while village.running:
        village.step()
    tally = village.tally._replace(counts=village.tally.counts[:, :-1])
    return tally, np.array(village.log, dtype=np.int64)


def history_so_far(village: "Village", replicate: int) -> History:
    """The lives of a village that may still be running. It has no outcomes yet."""
    scenario, log = village.parameters, np.array(village.log, dtype=np.int64)
    first_year, has_core = scenario.stochastic_from, scenario.risk.high_share > 0
    people = lives(log, replicate, first_year, with_core_group=has_core)
    return History(replicate, first_year, village.year, *people, {})
