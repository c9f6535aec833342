"""The compiled twin of the Mesa village: the same people, draws and arithmetic, in arrays."""

import numpy as np

from hiv2sim.abm.village import records
from hiv2sim.abm.village.cases import (
    Log,
)
from hiv2sim.abm.village.compiled_year import (
    OUT_OF_REACH,
    Arrays,
    admit,
    catch_hiv1,
    count_crowd,
    new_arrays,
    note_uninfected_exits,
    sort_by_number,
    start_carriers,
    start_hiv1_alone,
    step_carriers,
    step_crowd,
    step_hiv1_alone,
)
from hiv2sim.abm.village.crowd import (
    empty_crowd,
)
from hiv2sim.abm.village.infectors import attribute
from hiv2sim.abm.village.plan import Plan
from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import awaits_compiling, lean_kernel
from hiv2sim.aggregate.references import by_reference
from hiv2sim.aggregate.streams import replicate_key
from hiv2sim.aggregate.village.inputs import (
    N_AGES,
    build_inputs,
)
from hiv2sim.aggregate.village.rates import (
    mix,
)
from hiv2sim.data.arrays import FloatArray, IntArray
from hiv2sim.data.village.parameters import VillageScenario


def run_compiled(
    plan: Plan, seed: int, replicates: range, tally: records.Tally, log: Log | None = None
) -> None:
    """Run these replicates into `tally`."""
    together = len(replicates) if plan.starts_alike else 1
    starts = {k: plan.start(replicate_key(seed, k)) for k in replicates[::together]}
    largest = max((susceptible + infected).max() for susceptible, infected in starts.values())
    village = new_arrays(plan.inputs, plan.turnover, largest, log or new_log(0))
    caution = 1.0 if log is None else np.inf  # A log needs everyone with HIV-1 to be followed.
    for replicate, start in starts.items():
        row = replicate - replicates.start
        end = row + together
        while row < end:
            rows = tally.rows(row, end)
            row += _run(village, *start, seed, replicates.start + row, caution, rows)
            if row < end:
                tally.clear(row)
                caution *= 2


def is_ready() -> bool:
    """Whether the engine needs no compiling, or another process could not do that for it."""
    return not awaits_compiling(_run)


def compile_engine() -> None:
    """Fill the compile cache, by running no replicate of a village that needs no other kernel."""
    inputs = build_inputs(scenario := VillageScenario(), scenario.start_year, scenario.start_year)
    village = new_arrays(inputs, Turnover.empty(*inputs.contacts.shape), 0, new_log(0))
    _run(village, np.zeros(N_AGES), np.zeros(N_AGES), 0, 0, 1.0, records.Tally.empty(0, 1))


def new_log(rows: int, everyone: bool = False) -> Log:
    return Log(
        np.empty((rows, len(records.LOG_COLUMNS)), np.int64), np.zeros(1, np.int64), everyone
    )


def log_compiled(
    plan: Plan, seed: int, replicate: int, *, everyone: bool = False
) -> tuple[records.Tally, IntArray]:
    """One replicate with its log. It runs twice: first to learn how long the log is."""
    log = new_log(0, everyone)
    for _ in range(2):
        tally = records.Tally.empty(1, len(plan.inputs.contacts))
        log = new_log(int(log.length[0]), everyone)
        run_compiled(plan, seed, range(replicate, replicate + 1), tally, log)
    return tally, log.rows


@lean_kernel
def _run(
    village: Arrays,
    susceptible: FloatArray,
    infected: FloatArray,
    seed: int,
    first_replicate: int,
    caution: float,
    tally: records.Tally,
) -> int:
    """Run a replicate for each row, up to the first that needs more caution. Tell how many."""
    village = by_reference(village)
    inputs, sizes, carriers = village.inputs, village.sizes[0], village.carriers
    for row in range(len(tally.years_run)):
        key = replicate_key(seed, first_replicate + row)
        sizes.people = sizes.hiv1_alone = sizes.carriers = 0
        empty_crowd(village.crowd)
        settled = False
        for index in range(len(inputs.contacts)):
            year, census = inputs.first_year + index, tally.counts[row, index]
            for age in range(0 if index else N_AGES - 1, -1, -1):
                for group, share in enumerate(inputs.group_shares):
                    stratum = group * N_AGES + age
                    expected = (susceptible[stratum], infected[stratum])
                    expected = (inputs.births[index] * share, 0.0) if index else expected
                    admit(village, key, index, age, group, expected[0], expected[1], caution)
            catch_hiv1(village, index)
            count_crowd(village, index, census)
            start_hiv1_alone(village, index, census)
            start_carriers(village, index, census)
            tally.years_run[row] = index + 1
            if sizes.carriers == 0:
                if index >= inputs.import_years:
                    break
                settled |= inputs.import_years == len(inputs.contacts)
            if village.log.everyone:
                note_uninfected_exits(village, index, year)
            mix(inputs, index, village.adults, village.partnerships)
            end = step_crowd(village, index, census)
            if end == OUT_OF_REACH:
                return row
            end = step_hiv1_alone(village, index, census, end)
            if end > sizes.carriers:
                sort_by_number(carriers, sizes.carriers, end)
                attribute(
                    carriers[sizes.carriers : end],
                    carriers[: sizes.carriers],
                    village.sources,
                    village.partnerships,
                    village.turnover,
                    index,
                    year,
                    census,
                    tally.infections[row],
                    village.log,
                )
            step_carriers(village, year, end, tally.last_carrier[row], settled)
    return len(tally.years_run)
