"""The parts of a year in the compiled engine. `compiled.py` puts them in order."""

from typing import NamedTuple

import numpy as np

from hiv2sim.abm.processor import copy_record, lowest_bit
from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.cases import (
    CASE,
    Log,
    describe_last,
    face_hiv1,
    follow,
    is_removed,
    make_dual,
    note,
    note_hiv2,
    stays,
    switch_therapy,
    write,
)
from hiv2sim.abm.village.crowd import (
    NO_PAGE,
    Crowd,
    escaped_hiv1,
    escaped_hiv2,
    fill_cohort,
    may_be_reached,
    new_crowd,
    reached,
)
from hiv2sim.abm.village.foresight import exit_age, foresee, row_of
from hiv2sim.abm.village.infectors import Sources, add_source, new_sources
from hiv2sim.abm.village.turnover import Turnover
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.village import counts
from hiv2sim.aggregate.village.counts import group_of
from hiv2sim.aggregate.village.inputs import (
    DUAL,
    HIV1,
    HIV2,
    N_AGES,
    UNINFECTED,
    Inputs,
)
from hiv2sim.aggregate.village.rates import (
    DECADE,
    N_DECADES,
    Partnerships,
    age_of,
    new_partnerships,
)
from hiv2sim.data.arrays import AnyArray, FloatArray, IntArray
from hiv2sim.data.curves import FIRST_AGE

OUT_OF_REACH = -1
_SIZES = np.dtype([("people", np.int64), ("hiv1_alone", np.int64), ("carriers", np.int64)])


class Arrays(NamedTuple):
    """A village, and the space to work on it."""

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


def new_arrays(inputs: Inputs, turnover: Turnover, largest_at_start: float, log: Log) -> Arrays:
    largest = int(max(largest_at_start, inputs.births.max())) + 2
    groups = len(inputs.group_shares)
    most_people = groups * N_AGES * largest
    return Arrays(
        inputs,
        turnover,
        new_crowd(foresee(inputs, turnover), largest),
        np.empty(most_people, CASE),
        np.empty(most_people + 2, CASE),
        np.zeros(1, _SIZES),
        np.zeros(groups * N_AGES),
        new_partnerships(groups),
        new_sources(largest, groups * N_DECADES),
        log,
    )


@lean_kernel
def admit(
    village: Arrays,
    key: int,
    index: int,
    age: int,
    group: int,
    susceptible: float,
    infected: float,
    caution: float,
) -> None:
    sizes, year = village.sizes[0], village.inputs.first_year + index
    row = np.uint64(row_of(village.crowd.foresight, index, age, group))
    cohort = village.crowd.cohorts[row]
    cohort.birth_year, cohort.entry_age, cohort.group = year - FIRST_AGE - age, age, group
    cohort.index_at_15 = index - age
    cohort.slot = group * N_AGES + (index - age + N_AGES) % N_AGES
    cohort.key, cohort.size, carriers = draws.cohort_members(
        key, cohort.birth_year, group, susceptible, infected
    )
    cohort.first_number, cohort.first_uninfected = sizes.people + 1, carriers
    sizes.people += cohort.size
    fill_cohort(village.crowd, row, caution)
    for member in range(carriers):
        case = village.carriers[sizes.carriers]
        follow(case, village.crowd, row, member, age, HIV2)
        sizes.carriers += 1
        note_hiv2(village.log, case, year, records.HIV2_BEFORE_START, records.UNKNOWN)


@lean_kernel
def catch_hiv1(village: Arrays, index: int) -> None:
    """Follow those within reach of HIV-2 who catch HIV-1 as this year starts."""
    crowd, sizes, year = village.crowd, village.sizes[0], village.inputs.first_year + index
    latest = crowd.latest_page[index]
    while latest != NO_PAGE:
        page = crowd.pages[latest]
        latest = page.earlier
        for line in range(page.size):
            case, row = village.hiv1_alone[sizes.hiv1_alone], np.uint64(page.rows[line])
            age = index - crowd.cohorts[row].index_at_15
            if follow(case, crowd, row, np.int64(page.members[line]), age, HIV1):
                sizes.hiv1_alone += 1
                note(village.log, case, year, records.CAUGHT_HIV1, records.UNKNOWN)


@lean_kernel
def count_crowd(village: Arrays, index: int, tally: AnyArray) -> None:
    """Begin the census in `tally` (count, group)."""
    crowd = village.crowd
    for risk_group in range(len(village.inputs.group_shares)):
        youngest, offset = row_of(crowd.foresight, index, 0, risk_group), risk_group * N_AGES
        for decade in range(N_DECADES):
            adults = with_hiv1 = treated = 0
            for older in range(DECADE):
                age = np.uint64(decade * DECADE + older)
                cohort = crowd.cohorts[np.uint64(youngest - age)]
                cohort.with_hiv1 += cohort.hiv1_changes[age]
                cohort.treated += cohort.therapy_changes[age]
                village.adults[np.uint64(age + offset)] = cohort.present
                adults, with_hiv1 = adults + cohort.present, with_hiv1 + cohort.with_hiv1
                treated += cohort.treated
            group = group_of(decade * DECADE)
            tally[counts.ADULTS, group] += adults
            tally[counts.HIV1_ALONE, group] += with_hiv1
            tally[counts.TREATED_HIV1_ALONE, group] += treated


@lean_kernel
def start_hiv1_alone(village: Arrays, index: int, tally: AnyArray) -> None:
    """Update the therapy of those who are followed, and add them to the census."""
    switch, year = village.turnover.switch[index], village.inputs.first_year + index
    for position in range(np.uint64(village.sizes[0].hiv1_alone)):
        case = village.hiv1_alone[position]
        switch_therapy(case, switch, year, village.log)
        group, treated = np.uint64(group_of(case.age)), case.treated
        village.adults[case.age + case.offset] += 1
        tally[counts.ADULTS, group] += 1
        tally[counts.HIV1_ALONE, group] += 1
        tally[counts.TREATED_HIV1_ALONE, group] += treated


@lean_kernel
def start_carriers(village: Arrays, index: int, tally: AnyArray) -> None:
    """Update their HIV-1 and therapy, and add them to the census."""
    inputs, log, sources = village.inputs, village.log, village.sources
    hiv1, switch = village.turnover.hiv1[index], village.turnover.switch[index]
    year, contacts, from_50 = inputs.first_year + index, inputs.contacts[index], 0
    for own in range(len(sources.cells)):
        cell = sources.cells[own]
        cell.size, cell.dual, cell.treated, cell.infectious = 0, 0, 0, 0.0
    for position in range(np.uint64(village.sizes[0].carriers)):
        case = village.carriers[position]
        age, stratum = case.age, case.age + case.offset
        face_hiv1(case, hiv1, year, log)
        switch_therapy(case, switch, year, log)
        treated, dual = case.treated, case.infection == DUAL
        from_50 += age >= counts.FIFTY
        village.adults[stratum] += 1
        offered = contacts[stratum] * (1.0 - inputs.effectiveness * treated)
        add_source(sources, stratum // np.uint64(DECADE), position, offered, dual, treated)
    for own in range(len(sources.cells)):
        cell, group = sources.cells[own], np.uint64(group_of(age_of(own * DECADE)))
        village.partnerships.infectious[own] = cell.infectious
        tally[counts.ADULTS, group] += cell.size
        tally[counts.INFECTED, group] += cell.size
        tally[counts.DUALLY_INFECTED, group] += cell.dual
        tally[counts.TREATED_INFECTED, group] += cell.treated
    # Those aged 50 and over fill the age groups from the oldest down.
    for older in range(counts.N_GROUPS - 1, group_of(counts.FIFTY) - 1, -1):
        tally[counts.INFECTED_50_PLUS, older] = min(from_50, tally[counts.INFECTED, older])
        from_50 -= tally[counts.INFECTED_50_PLUS, older]


@lean_kernel
def sort_by_number(carriers: AnyArray, first: int, end: int) -> None:
    """Shell's sort, in place. The array's last record is spare."""
    spare, gap = len(carriers) - 1, end - first
    while gap > 1:
        gap = max(gap * 4 // 11, 1)
        for latest in range(first + gap, end):
            place, number = latest, carriers[latest].number
            if carriers[place - gap].number > number:
                copy_record(carriers[spare], carriers[place])
                while place - gap >= first and carriers[place - gap].number > number:
                    copy_record(carriers[place], carriers[place - gap])
                    place -= gap
                copy_record(carriers[place], carriers[spare])


@lean_kernel
def step_crowd(village: Arrays, index: int, tally: AnyArray) -> int:
    """Remove and infect its members. Return where the new carriers end, or `OUT_OF_REACH`."""
    crowd, exposure, end = village.crowd, village.partnerships.exposure, village.sizes[0].carriers
    susceptibility = village.turnover.susceptibility[index]
    imported = village.turnover.imported[index]
    for risk_group in range(len(village.inputs.group_shares)):
        youngest, offset = row_of(crowd.foresight, index, 0, risk_group), risk_group * N_AGES
        for decade in range(N_DECADES - 1, -1, -1):
            at_risk = to_search = 0
            in_decade, oldest = exposure[decade + offset // DECADE], (decade + 1) * DECADE - 1
            for younger in range(DECADE):
                age = np.uint64(oldest - younger)
                cohort, stratum = crowd.cohorts[np.uint64(youngest - age)], np.uint64(age + offset)
                cohort.present -= cohort.exits[age]
                at_risk += cohort.present
                risk = susceptibility[stratum, UNINFECTED, 0] * in_decade + imported[stratum]
                cohort.reach_left -= crowd.foresight.most_at_risk * risk
                if cohort.reach_left < 0:
                    return OUT_OF_REACH
                to_search |= may_be_reached(cohort, risk if risk < 1.0 else 1.0) << younger
            group = np.uint64(group_of(oldest))
            tally[counts.AT_RISK, group] += at_risk
            while to_search:
                their_age = oldest - lowest_bit(to_search)
                to_search &= to_search - 1
                row = np.uint64(youngest - their_age)
                for found in range(reached(crowd, row, their_age)):
                    member = np.int64(crowd.found[found])
                    follow(village.carriers[end], crowd, row, member, their_age + 1, HIV2)
                    tally[counts.NEW_INFECTIONS, group] += 1
                    end += 1
    return int(end)


@lean_kernel
def step_hiv1_alone(village: Arrays, index: int, tally: AnyArray, end: int) -> int:
    """The same for those with HIV-1 alone who are followed."""
    cases, turnover, exposure = village.hiv1_alone, village.turnover, village.partnerships.exposure
    susceptibility, imported = turnover.susceptibility[index], turnover.imported[index]
    position, size, year = 0, village.sizes[0].hiv1_alone, village.inputs.first_year + index
    while position < size:
        case = cases[np.uint64(position)]
        stratum, group = case.age + case.offset, np.uint64(group_of(case.age))
        removed = is_removed(case, village.inputs.removal)
        tally[counts.AT_RISK, group] += not removed
        if stays(case, removed, year, village.log):
            risk = susceptibility[stratum, HIV1, case.treated] * exposure[stratum // DECADE]
            case.without_other *= 1.0 - min(risk + imported[stratum], 1.0)
            if case.without_other > case.other_threshold:
                position += 1
                continue
            make_dual(case)
            tally[counts.NEW_INFECTIONS, group] += 1
            copy_record(village.carriers[end], case)
            end += 1
        size -= 1
        copy_record(case, cases[np.uint64(size)])
    village.sizes[0].hiv1_alone = size
    return end


@lean_kernel
def step_carriers(
    village: Arrays, year: int, end: int, last_carrier: IntArray, settled: bool
) -> None:
    """Remove carriers, and close the gaps. Once `settled`, no one else is the last carrier."""
    carriers, sizes = village.carriers, village.sizes[0]
    carriers[0].years_alone += sizes.carriers == 1
    before, kept, latest = np.uint64(sizes.carriers), 0, 0.0
    for position in range(np.uint64(end)):
        case = carriers[np.uint64(kept)]
        copy_record(case, carriers[position])  # First: to copy what was just changed is slow.
        removed = bool(position < before) and is_removed(case, village.inputs.removal)
        if position >= before or stays(case, removed, year, village.log):
            kept += 1
            continue
        tie_break = draws.yearly_draw(case.key, draws.TIE, year)
        if tie_break > latest and not settled:
            latest = tie_break
            describe_last(case, year, not removed, last_carrier)
    sizes.carriers = kept


@lean_kernel
def note_uninfected_exits(village: Arrays, index: int, year: int) -> None:
    crowd = village.crowd
    for stratum in range(len(village.adults)):
        age = age_of(stratum)
        row = np.uint64(row_of(crowd.foresight, index, age, stratum // N_AGES))
        cohort = crowd.cohorts[row]
        for member in range(cohort.size):
            _, removal, hiv1, hiv2 = draws.lifetime_draws(cohort.key, member)
            leaves_at = np.int64(exit_age(crowd.foresight, cohort.entry_age, removal))
            escaped = escaped_hiv1(crowd, row, age, hiv1) and escaped_hiv2(cohort, member, hiv2)
            if escaped and min(leaves_at, N_AGES - 1) == age:
                event = records.REMOVED if leaves_at == age else records.AGED_OUT
                number = cohort.first_number + member
                write(village.log, number, cohort.birth_year, year, event, records.UNKNOWN)
