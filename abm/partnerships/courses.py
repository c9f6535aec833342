"""The natural history of an infection in one person.

Its whole course is drawn when it is caught, so the stage at any later moment is a look-up.
Only ART moves those dates.
"""

import math

from hiv2sim.abm.partnerships.draws import ULCERS
from hiv2sim.abm.partnerships.state import (
    FIRST_COFACTOR,
    HERPES,
    IMMUNE,
    INFECTION_COUNT,
    NEVER,
    SUSCEPTIBLE,
    Record,
)
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import subkey, uniform


@lean_kernel
def draw_course(rules: Record, person: Record, infection: int, time: float, key: int) -> None:
    """Start an infection at `time`, and fix when each stage and then immunity will end."""
    person.carried |= 1 << infection
    person.course[infection, 0] = person.stages_until = time
    for stage in range(IMMUNE + 1):
        scale = rules.stage_scale[infection, person.sex, stage]
        if scale > 0:
            spread = -math.log(uniform(key, stage))
            time += scale * spread ** (1 / rules.stage_shape[infection, stage])
        person.course[infection, stage + 1] = time
        if infection < FIRST_COFACTOR and stage < IMMUNE:
            person.stage_years[infection, stage] = time - person.course[infection, stage]


@lean_kernel
def stage_at(person: Record, infection: int, time: float) -> tuple[int, float]:
    """The stage of an infection, `SUSCEPTIBLE` or `IMMUNE`, and the time until which it holds."""
    if not person.carried >> infection & 1 or time >= person.course[infection, IMMUNE + 1]:
        return SUSCEPTIBLE, NEVER
    stage = 0
    while time >= person.course[infection, stage + 1]:
        stage += 1
    return stage, person.course[infection, stage + 1]


@lean_kernel
def review_stages(rules: Record, person: Record, time: float) -> None:
    """Bring `carried`, `stages` and `cofactor` up to this time, which must never run back."""
    if time >= person.stages_until:
        _read_stages(rules, person, time)


@lean_kernel
def _read_stages(rules: Record, person: Record, time: float) -> None:
    person.stages_until, person.cofactor = NEVER, 1.0
    for infection in range(INFECTION_COUNT):
        stage, until = stage_at(person, infection, time)
        person.stages[infection] = stage
        if stage == SUSCEPTIBLE:
            person.carried &= ~(1 << infection)
        else:
            person.stages_until = min(person.stages_until, until)
            if infection != HERPES:
                person.cofactor = max(person.cofactor, rules.cofactor[infection, stage])


@lean_kernel
def has_ulcer(rules: Record, person: Record, stage: int, time: float) -> bool:
    """Whether herpes in this stage shows a recurrent ulcer.

    Time since infection is cut into spells as long as an ulcer, and each has its own draw.
    """
    spell = int((time - person.course[HERPES, 0]) / rules.ulcer_years)
    return bool(uniform(subkey(person.key, ULCERS), spell) < rules.ulcer_share[person.sex, stage])


@lean_kernel
def cofactor_at(rules: Record, person: Record, time: float) -> float:
    """The strongest cofactor for HIV of a person just reviewed. Cofactors do not multiply."""
    stage = person.stages[HERPES]
    if stage == SUSCEPTIBLE:
        return float(person.cofactor)
    ulcer = rules.ulcer_share[person.sex, stage] > 0 and has_ulcer(rules, person, stage, time)
    herpes = rules.ulcer_cofactor if ulcer else rules.cofactor[HERPES, stage]
    return float(max(person.cofactor, herpes))
