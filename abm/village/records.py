"""What either engine of people hands back, and the life histories that it gives."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hiv2sim.aggregate.village.counts import COUNTS, N_GROUPS
from hiv2sim.data.arrays import AnyArray, IntArray
from hiv2sim.data.curves import FIRST_AGE

UNKNOWN = -1

LOG_COLUMNS = ("person", "birth_year", "year", "event", "infector")
EVENTS = (
    *("hiv2_before_start", "hiv1", "therapy_start", "therapy_stop", "hiv2", "exit", "exit"),
    *("arrived", "hiv1", "therapy_start", "therapy_stop"),  # Only a user's code brings these about.
    "core_group",  # No event: it follows the infection of someone in that group.
)
(
    HIV2_BEFORE_START,
    CAUGHT_HIV1,
    STARTED_THERAPY,
    STOPPED_THERAPY,
    CAUGHT_HIV2,
    REMOVED,
    AGED_OUT,
    ARRIVED,
    *_MID_YEAR,
    IN_CORE_GROUP,
) = range(len(EVENTS))
# The model's own changes of HIV-1 and therapy come as a year starts, before its census.
MID_YEAR = dict(zip((CAUGHT_HIV1, STARTED_THERAPY, STOPPED_THERAPY), _MID_YEAR, strict=True))
_BROUGHT = {CAUGHT_HIV1: "hiv1_before_start", STARTED_THERAPY: "therapy_at_start"}
EXIT_REASONS = {REMOVED: "died or left", AGED_OUT: "aged out at 85"}

LAST_CARRIER = (
    "person",
    "birth_year",
    "hiv2_year",
    "exit_year",
    "years_alone",
    "on_therapy",
    "hiv1",
    "generation",
    "aged_out",
    "arrival_year",  # Only of one who came with HIV-2 after the start
    "imported",
    "core_group",
)


class Tally(NamedTuple):
    """Results by replicate, which an engine fills in place."""

    counts: AnyArray  # year, count, age group
    years_run: IntArray
    last_carrier: IntArray  # The facts of LAST_CARRIER, about the latest to have left
    infections: IntArray  # Whether the infector was infected since the start; their age; other's

    @classmethod
    def empty(cls, replicates: int, years: int) -> "Tally":
        return cls(
            np.zeros((replicates, years, len(COUNTS), N_GROUPS), dtype=np.int32),
            np.zeros(replicates, dtype=np.int64),
            np.full((replicates, len(LAST_CARRIER)), UNKNOWN, dtype=np.int64),
            np.zeros((replicates, 2, N_GROUPS, N_GROUPS), dtype=np.int64),
        )

    def clear(self, row: int) -> None:
        """Forget one replicate, to run it again."""
        for array, empty in zip(self, Tally.empty(1, self.counts.shape[1]), strict=True):
            array[row] = empty[0]

    def rows(self, start: int, end: int) -> "Tally":
        """A view of some replicates."""
        return Tally(*(array[start:end] for array in self))


def lives(
    log: IntArray, replicate: int, first_year: int, *, with_core_group: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The persons and events of everyone ever infected with HIV-2, from an engine's log.

    Within a year, the log has each person's events in the order lived.
    """
    rows = pd.DataFrame(log.reshape(-1, len(LOG_COLUMNS)), columns=list(LOG_COLUMNS))
    infections = rows[rows["event"].isin([HIV2_BEFORE_START, CAUGHT_HIV2])]
    rows = rows[rows["person"].isin(infections["person"])]
    persons = infections.set_index("person")[["birth_year"]].sort_index()

    def of_each(column: str, *events: int) -> pd.Series:
        found = rows[rows["event"].isin(events) & (rows[column] != UNKNOWN)]
        return found.set_index("person")[column].astype("Int64").reindex(persons.index)

    # What people bring into their first year began at a date that the model does not know.
    came = of_each("year", ARRIVED).fillna(first_year)
    hiv1_brought = (of_each("year", CAUGHT_HIV1) == came).fillna(False).astype(bool)
    persons["hiv2_year"] = of_each("year", CAUGHT_HIV2)
    persons["infector"] = of_each("infector", CAUGHT_HIV2)
    persons["hiv1_year"] = of_each("year", CAUGHT_HIV1, MID_YEAR[CAUGHT_HIV1]).mask(hiv1_brought)
    persons["exit_year"] = of_each("year", REMOVED, AGED_OUT)
    persons["exit_reason"] = of_each("event", REMOVED, AGED_OUT).map(EXIT_REASONS).astype("string")
    persons["hiv1_before_start"] = hiv1_brought
    if with_core_group:
        persons["core_group"] = of_each("year", IN_CORE_GROUP).notna()
    persons, rows = persons.reset_index(), rows[rows["event"] != IN_CORE_GROUP]

    entries = persons[["person", "birth_year"]].assign(
        year=persons["birth_year"] + FIRST_AGE, event=UNKNOWN
    )
    rows = pd.concat([entries, rows.drop(columns="infector")])
    rows = rows.assign(settled=~rows["event"].isin([UNKNOWN, ARRIVED]))
    rows = rows.sort_values(["person", "year", "settled"], kind="stable", ignore_index=True)
    names = rows["event"].map(dict(enumerate(EVENTS)) | {UNKNOWN: "entered"})
    brought = rows["event"].isin(_BROUGHT) & (rows["year"] == rows["person"].map(came).astype(int))
    events = rows[["person", "year"]].assign(
        age=rows["year"] - rows["birth_year"],
        event=names.mask(brought, rows["event"].map(_BROUGHT)).astype("string"),
    )
    for table in (persons, events):
        table.insert(0, "replicate", replicate)
    return persons, events
