"""The compiled engine's people with HIV-1, HIV-2 or both. Each step mirrors one of `Person`."""

from typing import Any, NamedTuple

import numpy as np

from hiv2sim.abm.village import draws, records
from hiv2sim.abm.village.crowd import Crowd, escaped_hiv2, take_out
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import uniform
from hiv2sim.aggregate.village.inputs import DUAL, HIV2, N_AGES
from hiv2sim.data.arrays import FloatArray, IntArray

CASE = np.dtype(
    [
        ("key", np.int64),
        ("therapy_key", np.int64),
        ("number", np.int64),
        ("unremoved", np.float64),
        ("removal_threshold", np.float64),
        ("without_other", np.float64),  # Of the virus that they do not have yet
        ("other_threshold", np.float64),
        ("birth_year", np.int16),
        ("hiv2_year", np.int16),
        ("generation", np.int16),
        ("years_alone", np.int16),
        ("age", np.uint8),
        ("infection", np.uint8),
        ("treated", np.uint8),
        ("offset", np.uint8),  # From age to stratum: N_AGES in the core group
        ("imported", np.uint8),
    ],
    align=True,
)


class Log(NamedTuple):
    """Events as `records.LOG_COLUMNS`. `length` counts on when `rows` is full, or has no room."""

    rows: IntArray
    length: IntArray
    everyone: bool  # Also the exits of people who never had either virus


@lean_kernel
def write(log: Log, number: int, birth_year: int, year: int, event: int, infector: int) -> None:
    row = log.length[0]
    if row < len(log.rows):
        log.rows[row, 0], log.rows[row, 1], log.rows[row, 2] = number, birth_year, year
        log.rows[row, 3], log.rows[row, 4] = event, infector
    log.length[0] = row + 1


@lean_kernel
def note(log: Log, case: Any, year: int, event: int, infector: int) -> None:
    write(log, case.number, case.birth_year, year, event, infector)


@lean_kernel
def note_hiv2(log: Log, case: Any, year: int, event: int, infector: int) -> None:
    note(log, case, year, event, infector)
    if case.offset:
        note(log, case, year, records.IN_CORE_GROUP, records.UNKNOWN)


@lean_kernel
def follow(case: Any, crowd: Crowd, row: Any, member: Any, age: Any, infection: int) -> bool:
    """Make a case of a member who has lived through the years before `age`.

    One who was due to catch HIV-1 may be a case already, with HIV-2. That gives false.
    """
    cohort, foresight = crowd.cohorts[row], crowd.foresight
    case.key, case.removal_threshold, hiv1, hiv2 = draws.lifetime_draws(cohort.key, member)
    if infection == HIV2:
        case.without_other, case.other_threshold = foresight.without_hiv1[row, age], hiv1
    elif escaped_hiv2(cohort, member, hiv2):
        case.without_other, case.other_threshold = cohort.without_hiv2, hiv2
    else:
        return False
    case.therapy_key = draws.decision_key(case.key, draws.THERAPY)
    case.number, case.birth_year = cohort.first_number + member, cohort.birth_year
    case.unremoved = foresight.unremoved[np.uint64(cohort.entry_age), np.uint64(age)]
    case.hiv2_year, case.generation, case.years_alone = records.UNKNOWN, 0, 0
    case.age, case.infection, case.treated = age, infection, 0
    case.offset, case.imported = cohort.group * N_AGES, 0
    take_out(crowd, cohort, case.removal_threshold)
    return True


@lean_kernel
def make_dual(case: Any) -> None:
    """No chance falls to this threshold, so `face_hiv1` need not ask who has both viruses."""
    case.infection, case.other_threshold = DUAL, -np.inf


@lean_kernel
def face_hiv1(carrier: Any, risk: FloatArray, year: int, log: Log) -> None:
    """The first half of `Person.start_year`, with the year's `Turnover.hiv1`."""
    carrier.without_other *= 1.0 - risk[carrier.age + carrier.offset, 1]
    if carrier.without_other <= carrier.other_threshold:
        make_dual(carrier)
        note(log, carrier, year, records.CAUGHT_HIV1, records.UNKNOWN)


@lean_kernel
def switch_therapy(case: Any, switch: FloatArray, year: int, log: Log) -> None:
    """Its second half, with the year's `Turnover.switch`."""
    switching = switch[case.age + case.offset, case.infection, case.treated]
    if uniform(case.therapy_key, year) < switching:
        case.treated = 1 - case.treated
        event = records.STARTED_THERAPY if case.treated else records.STOPPED_THERAPY
        note(log, case, year, event, records.UNKNOWN)


@lean_kernel
def is_removed(case: Any, removal: FloatArray) -> bool:
    case.unremoved *= 1.0 - removal[case.age, case.infection, case.treated]
    return bool(case.unremoved <= case.removal_threshold)


@lean_kernel
def stays(case: Any, removed: bool, year: int, log: Log) -> bool:
    """Grow a year older, or else note the exit."""
    if removed or case.age == N_AGES - 1:
        event = records.REMOVED if removed else records.AGED_OUT
        note(log, case, year, event, records.UNKNOWN)
        return False
    case.age += 1
    return True


@lean_kernel
def describe_last(case: Any, year: int, aged_out: bool, facts: IntArray) -> None:
    """Fill `facts` as `records.LAST_CARRIER`."""
    facts[0], facts[1], facts[2], facts[3] = case.number, case.birth_year, case.hiv2_year, year
    facts[4], facts[5], facts[6] = case.years_alone, case.treated, case.infection == DUAL
    facts[7], facts[8] = case.generation, aged_out
    facts[10], facts[11] = case.imported, case.offset > 0
