"""The compiled twin of the Mesa village: the same people, draws and arithmetic, in arrays."""

from typing import NamedTuple

import numpy as np

from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.cases import (
    CASE,
    Log,
    describe_last,
    follow,
    is_removed,
    note,
    note_hiv2,
    start_year,
    stays,
)
from hiv2sim.abm.village.crowd import (
    FOR_HIV1,
    FOR_HIV2,
    Crowd,
    fill_cohort,
    may_be_reached,
    new_crowd,
    reached,
)
from hiv2sim.abm.village.infectors import Sources, attribute, cell_of, new_sources
from hiv2sim.abm.village.plan import Plan
from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import replicate_key
from hiv2sim.aggregate.village import counts
from hiv2sim.aggregate.village.counts import group_of
from hiv2sim.aggregate.village.inputs import DUAL, HIV1, HIV2, N_AGES, UNINFECTED, Inputs
from hiv2sim.aggregate.village.rates import (
    DECADE,
    N_DECADES,
    Partnerships,
    age_of,
    mix,
    new_partnerships,
)
from hiv2sim.data.arrays import AnyArray, FloatArray, IntArray
from hiv2sim.data.curves import FIRST_AGE

_SIZES = np.dtype([("people", np.int64), ("hiv1_alone", np.int64), ("carriers", np.int64)])


class _Village(NamedTuple):
    inputs: Inputs
    turnover: Turnover
    crowd: Crowd
    hiv1_alone: AnyArray
    carriers: AnyArray  # In order of infection, then of number
    sizes: AnyArray  # One record: how many have entered, and are in those two arrays
    adults: FloatArray
    partnerships: Partnerships
    sources: Sources
    log: Log


def run_compiled(
    plan: Plan, seed: int, replicates: range, tally: records.Tally, log: Log | None = None
) -> None:
    """Run these replicates into `tally`."""
    if len(replicates) > 1 and not plan.starts_alike:
        for row in range(len(replicates)):
            run_compiled(plan, seed, replicates[row : row + 1], tally.rows(row, row + 1), log)
        return
    susceptible, infected = plan.start(replicate_key(seed, replicates.start))
    largest = int(max((susceptible + infected).max(), plan.inputs.births.max())) + 2
    groups = len(plan.inputs.group_shares)
    most_people = groups * N_AGES * largest
    village = _Village(
        plan.inputs,
        plan.turnover,
        new_crowd(plan.inputs.removal, largest, groups),
        np.empty(most_people, CASE),
        np.empty(most_people + 2, CASE),
        np.zeros(1, _SIZES),
        np.zeros(groups * N_AGES),
        new_partnerships(groups),
        new_sources(most_people, groups * N_DECADES),
        log or new_log(0),
    )
    _run(village, susceptible, infected, seed, replicates.start, tally)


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
def _slot(index: int, age: int) -> int:
    """The slot of the cohort that has this age in the `index`-th year."""
    slot = index % N_AGES - age
    return slot + N_AGES if slot < 0 else slot


@lean_kernel
def _admit(
    village: _Village,
    key: int,
    index: int,
    age: int,
    group: int,
    susceptible: float,
    infected: float,
) -> None:
    sizes, slot, year = (
        village.sizes[0],
        _slot(index, age) + group * N_AGES,
        village.inputs.first_year + index,
    )
    cohort = village.crowd.cohorts[slot]
    cohort.birth_year, cohort.entry_age, cohort.group = year - FIRST_AGE - age, age, group
    cohort.key, cohort.size, carriers = draws.cohort_members(
        key, cohort.birth_year, group, susceptible, infected
    )
    cohort.first_number = sizes.people + 1
    sizes.people += cohort.size
    fill_cohort(village.crowd, slot)
    for member in range(carriers):
        case = village.carriers[sizes.carriers]
        follow(case, village.crowd, slot, member, age, HIV2)
        sizes.carriers += 1
        note_hiv2(village.log, case, year, records.HIV2_BEFORE_START, records.UNKNOWN)


@lean_kernel
def _start_year(village: _Village, index: int, tally: AnyArray) -> None:
    """Update HIV-1 and therapy, and take the census into `tally` (count, group)."""
    inputs, turnover, crowd, log = village.inputs, village.turnover, village.crowd, village.log
    sizes, year, infectious = village.sizes[0], inputs.first_year + index, village.partnerships[0]
    for offset in range(0, len(village.adults), N_AGES):
        for age in range(N_AGES):
            slot = _slot(index, age) + offset
            cohort = crowd.cohorts[slot]
            if may_be_reached(cohort, FOR_HIV1, turnover.hiv1[index, age + offset, 0]):
                for found in range(reached(crowd, slot, FOR_HIV1, age)):
                    case = village.hiv1_alone[sizes.hiv1_alone]
                    follow(case, crowd, slot, crowd.found[found], age, HIV1)
                    sizes.hiv1_alone += 1
                    event = records.CAUGHT_HIV1
                    note(log, case.number, case.birth_year, year, event, records.UNKNOWN)
            village.adults[age + offset] = cohort.present
    for position in range(sizes.hiv1_alone):
        case = village.hiv1_alone[position]
        start_year(case, turnover, index, year, log)
        group = group_of(case.age)
        village.adults[case.age + case.offset] += 1
        tally[counts.HIV1_ALONE, group] += 1
        tally[counts.TREATED_HIV1_ALONE, group] += case.treated
    for cell in range(len(infectious)):
        infectious[cell] = 0.0
    for position in range(sizes.carriers):
        case = village.carriers[position]
        start_year(case, turnover, index, year, log)
        group = group_of(case.age)
        village.adults[case.age + case.offset] += 1
        tally[counts.INFECTED, group] += 1
        tally[counts.INFECTED_50_PLUS, group] += case.age >= counts.FIFTY
        tally[counts.DUALLY_INFECTED, group] += case.infection == DUAL
        tally[counts.TREATED_INFECTED, group] += case.treated
        cut = 1.0 - inputs.effectiveness * case.treated
        infectious[cell_of(case)] += inputs.contacts[index, case.age + case.offset] * cut
        village.sources.running_total[position] = infectious[cell_of(case)]
    for cell in range(len(infectious)):
        total = 0.0
        for stratum in range(cell * DECADE, (cell + 1) * DECADE):
            total += village.adults[stratum]
        tally[counts.ADULTS, group_of(age_of(cell * DECADE))] += int(total)


@lean_kernel
def _keep_in_order(carriers: AnyArray, first_new: int, latest: int) -> None:
    """Move the latest of the year's new carriers to its place among them, by number."""
    spare = len(carriers) - 1
    while latest > first_new and carriers[latest - 1].number > carriers[latest].number:
        carriers[spare] = carriers[latest]
        carriers[latest] = carriers[latest - 1]
        carriers[latest - 1] = carriers[spare]
        latest -= 1


@lean_kernel
def _step_susceptible(village: _Village, index: int, tally: AnyArray) -> int:
    """Remove and infect those without HIV-2. Return where the new carriers end in `carriers`."""
    crowd, exposure, sizes = village.crowd, village.partnerships.exposure, village.sizes[0]
    susceptibility, carriers = village.turnover.susceptibility[index], village.carriers
    imported, end = village.turnover.imported[index], sizes.carriers
    for offset in range(0, len(imported), N_AGES):
        for decade in range(N_DECADES - 1, -1, -1):
            group, at_risk, first_new = group_of(decade * DECADE), 0, end
            in_decade = exposure[decade + offset // DECADE]
            for age in range((decade + 1) * DECADE - 1, decade * DECADE - 1, -1):
                slot, stratum = _slot(index, age) + offset, age + offset
                cohort = crowd.cohorts[slot]
                cohort.present -= crowd.exits[slot, age]
                at_risk += cohort.present
                risk = susceptibility[stratum, UNINFECTED, 0] * in_decade + imported[stratum]
                if may_be_reached(cohort, FOR_HIV2, min(risk, 1.0)):
                    for found in range(reached(crowd, slot, FOR_HIV2, age + 1)):
                        follow(carriers[end], crowd, slot, crowd.found[found], age + 1, HIV2)
                        _keep_in_order(carriers, sizes.carriers, end)
                        end += 1
            tally[counts.AT_RISK, group] += at_risk
            tally[counts.NEW_INFECTIONS, group] += end - first_new
    position, year = 0, village.inputs.first_year + index
    while position < sizes.hiv1_alone:
        case = village.hiv1_alone[position]
        stratum, group = case.age + case.offset, group_of(case.age)
        removed = is_removed(case, village.inputs.removal)
        tally[counts.AT_RISK, group] += not removed
        if stays(case, removed, year, village.log):
            risk = susceptibility[stratum, HIV1, case.treated] * exposure[stratum // DECADE]
            case.without_other *= 1.0 - min(risk + imported[stratum], 1.0)
            if case.without_other > case.other_threshold:
                position += 1
                continue
            case.infection = DUAL
            tally[counts.NEW_INFECTIONS, group] += 1
            carriers[end] = case
            _keep_in_order(carriers, sizes.carriers, end)
            end += 1
        sizes.hiv1_alone -= 1
        village.hiv1_alone[position] = village.hiv1_alone[sizes.hiv1_alone]
    return int(end)


@lean_kernel
def _step_carriers(
    village: _Village, year: int, end: int, last_carrier: IntArray, settled: bool
) -> None:
    """Remove carriers, and close the gaps. Once `settled`, no one else is the last carrier."""
    carriers, sizes = village.carriers, village.sizes[0]
    carriers[0].years_alone += sizes.carriers == 1
    kept, latest = 0, 0.0
    for position in range(end):
        case = carriers[position]
        if position < sizes.carriers:
            removed = is_removed(case, village.inputs.removal)
            if not stays(case, removed, year, village.log):
                tie_break = draws.yearly_draw(case.key, draws.TIE, year)
                if tie_break > latest and not settled:
                    latest = tie_break
                    describe_last(case, year, not removed, last_carrier)
                continue
        carriers[kept] = case
        kept += 1
    sizes.carriers = kept


@lean_kernel
def _note_uninfected_exits(crowd: Crowd, index: int, year: int, log: Log) -> None:
    for stratum in range(len(crowd.cohorts)):
        age = age_of(stratum)
        slot = _slot(index, age) + stratum - age
        cohort = crowd.cohorts[slot]
        for member in range(cohort.size):
            exit_age = crowd.exit_age[slot, member]
            if min(exit_age, N_AGES - 1) == age:
                event = records.REMOVED if exit_age == age else records.AGED_OUT
                number = cohort.first_number + member
                note(log, number, cohort.birth_year, year, event, records.UNKNOWN)


@lean_kernel
def _run(
    village: _Village,
    susceptible: FloatArray,
    infected: FloatArray,
    seed: int,
    first_replicate: int,
    tally: records.Tally,
) -> None:
    inputs, sizes, carriers = village.inputs, village.sizes[0], village.carriers
    for row in range(len(tally.years_run)):
        key = replicate_key(seed, first_replicate + row)
        sizes.people = sizes.hiv1_alone = sizes.carriers = 0
        settled = False
        for index in range(len(inputs.contacts)):
            year, census = inputs.first_year + index, tally.counts[row, index]
            for age in range(0 if index else N_AGES - 1, -1, -1):
                for group, share in enumerate(inputs.group_shares):
                    stratum = group * N_AGES + age
                    expected = (susceptible[stratum], infected[stratum])
                    expected = (inputs.births[index] * share, 0.0) if index else expected
                    _admit(village, key, index, age, group, *expected)
            _start_year(village, index, census)
            tally.years_run[row] = index + 1
            if sizes.carriers == 0:
                if index >= inputs.import_years:
                    break
                settled |= inputs.import_years == len(inputs.contacts)
            mix(inputs, index, village.adults, village.partnerships)
            end = _step_susceptible(village, index, census)
            if end > sizes.carriers:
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
            _step_carriers(village, year, end, tally.last_carrier[row], settled)
            if village.log.everyone:
                _note_uninfected_exits(village.crowd, index, year, village.log)
