"""The 22 states of Figure S2 and the moves between them. A state is a row of 36 strata."""

import numpy as np

# Running totals share the array, so that they are integrated with the same accuracy.
ACQUIRED, TRANSMITTED, HIV_DEATHS, INFANT_INFECTIONS = range(4)

BEFORE_DEBUT = 4
"""Those aged 15-19 who will first have sex at 20 (V)."""
SUSCEPTIBLE = 5
ACUTE = 6

STAGES = 4
"""CD4 counts above 500, 350-500, 200-349 and under 200. Each state below has a row for each."""
UNDER_350, UNDER_200 = 2, 3
UNDIAGNOSED, DIAGNOSED, UNSUPPRESSED, SUPPRESSED, FAILING = range(7, 27, STAGES)
ROWS = FAILING + STAGES

LIVING = slice(BEFORE_DEBUT, ROWS)
ACTIVE = slice(SUSCEPTIBLE, ROWS)
INFECTED = slice(ACUTE, ROWS)
AWARE = slice(DIAGNOSED, ROWS)
ON_ART = slice(UNSUPPRESSED, ROWS)
VIRUS_SUPPRESSED = slice(SUPPRESSED, FAILING)

LEVELS = 4
"""Levels of infectiousness (the cases of R in Text S3). Failing ART counts as untreated."""
ACUTE_LEVEL, UNTREATED_LEVEL, UNSUPPRESSED_LEVEL, SUPPRESSED_LEVEL = range(LEVELS)

UNDIAGNOSED_OF = np.arange(ROWS)
"""The state in which immigrants arrive, for each state of the residents whom they mirror."""
UNDIAGNOSED_OF[UNDIAGNOSED:] = UNDIAGNOSED + np.arange(ROWS - UNDIAGNOSED) % STAGES

_moves: list[tuple[int, int]] = []


def _add_moves(pairs: list[tuple[int, int]]) -> int:
    _moves.extend(pairs)
    return len(_moves) - len(pairs)


def _by_stage(origin: int, destination: int) -> int:
    return _add_moves([(origin + stage, destination + stage) for stage in range(STAGES)])


def _progression(state: int) -> int:
    steps = [(state + stage, state + stage + 1) for stage in range(STAGES - 1)]
    return _add_moves([*steps, (state + UNDER_200, HIV_DEATHS)])


def _dying(state: int) -> int:
    return _add_moves([(state + stage, HIV_DEATHS) for stage in range(STAGES)])


# Each name is the number of a move, or of the first of four that go by stage.
END_OF_ACUTE = _add_moves([(ACUTE, UNDIAGNOSED)])
PROGRESSION_UNDIAGNOSED = _progression(UNDIAGNOSED)
PROGRESSION_DIAGNOSED = _progression(DIAGNOSED)
PROGRESSION_FAILING = _progression(FAILING)
DYING_UNSUPPRESSED = _dying(UNSUPPRESSED)
DYING_SUPPRESSED = _dying(SUPPRESSED)
DIAGNOSIS = _by_stage(UNDIAGNOSED, DIAGNOSED)
STARTING_IN_PREGNANCY = _by_stage(UNDIAGNOSED, UNSUPPRESSED)
STARTING = _by_stage(DIAGNOSED, UNSUPPRESSED)
RESTARTING = _by_stage(FAILING, UNSUPPRESSED)
SUPPRESSION = _by_stage(UNSUPPRESSED, SUPPRESSED)
FAILURE = _by_stage(SUPPRESSED, FAILING)
STOPPING_UNSUPPRESSED = _by_stage(UNSUPPRESSED, DIAGNOSED)
STOPPING_SUPPRESSED = _by_stage(SUPPRESSED, DIAGNOSED)

MOVES = len(_moves)
ORIGIN, DESTINATION = np.array(_moves).T.copy()

_starts = np.flatnonzero(np.r_[True, (np.diff(ORIGIN) != 1) | (np.diff(DESTINATION) != 1)])
RUNS = np.column_stack([_starts, np.diff(_starts, append=MOVES)])
"""First move and length of each run of moves from adjacent rows to adjacent rows."""
