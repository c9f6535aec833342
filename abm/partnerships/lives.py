"""Turning a replicate's diary into the life histories of everyone who had one virus."""

import numpy as np
import pandas as pd

from hiv2sim.abm.partnerships import state
from hiv2sim.abm.partnerships.state import HIV1, HIV2, NO_ONE, STEADY
from hiv2sim.data.arrays import AnyArray

_EXIT_REASONS = {
    state.DIED: "died of another cause",
    state.EMIGRATED: "left the villages",
    state.AIDS: "died of AIDS",
}
_STAGE_WORDS = {
    1: "passed the initial stage of",
    2: "developed symptoms of",
    3: "developed AIDS from",
}
# The words for a diary row's (event, what, how). Rows with no words are left out.
_WORDS = {
    (state.ENTERED, 0, 0): "entered",
    **{
        (state.INFECTED, virus, setting): state.INFECTIONS[virus]
        for virus in (HIV2, HIV1)
        for setting in range(len(state.SETTINGS))
    },
    **{
        (state.STAGED, virus, stage): f"{words} {name}"
        for virus, name in ((HIV2, "HIV-2"), (HIV1, "HIV-1"))
        for stage, words in _STAGE_WORDS.items()
    },
    (state.PAIRED, STEADY, 0): "began a steady partnership",
    (state.PARTED, STEADY, 0): "ended a steady partnership",
    (state.STARTED_ART, 0, 0): "therapy_start",
    (state.STOPPED_ART, 0, 0): "therapy_stop",
    (state.RECRUITED, 0, 0): "began sex work",
    (state.RETIRED, 0, 0): "left sex work",
    **{(state.LEFT, reason, 0): "exit" for reason in _EXIT_REASONS},
}


def lives(
    diary: AnyArray, replicate: int, horizon: int, virus: int = HIV2
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The persons and the events of a `History`."""
    carriers = diary["person"][(diary["event"] == state.INFECTED) & (diary["what"] == virus)]
    # A partnership is written once, under the man.
    hers = diary[np.isin(diary["event"], (state.PAIRED, state.PARTED))]
    hers["person"], hers["other"] = hers["other"].copy(), hers["person"].copy()
    rows = pd.concat(
        [pd.DataFrame(part[np.isin(part["person"], carriers)]) for part in (diary, hers)],
        ignore_index=True,
    )
    # ART writes the dates of the stages to come again, and the last hold.
    rewritten = rows.duplicated(["person", "event", "what", "how"], keep="last")
    rows = rows[~(rewritten & (rows["event"] == state.STAGED))].reset_index(drop=True)
    rows["year"] = np.floor(rows["time"]).astype("Int64")
    rows["other"] = rows["other"].astype("Int64").mask(rows["other"] == NO_ONE)
    persons, events = _persons(rows, virus), _events(rows, horizon)
    for table in (persons, events):
        table.insert(0, "replicate", replicate)
    return persons, events


def _once_each(rows: pd.DataFrame, event: int, what: int | None = None) -> pd.DataFrame:
    found = rows[rows["event"] == event]
    return (found if what is None else found[found["what"] == what]).set_index("person")


def _persons(rows: pd.DataFrame, virus: int) -> pd.DataFrame:
    born, left = _once_each(rows, state.BORN), _once_each(rows, state.LEFT)
    caught = _once_each(rows, state.INFECTED, virus)
    columns = {
        "birth_year": born["year"],
        "hiv2_year": _once_each(rows, state.INFECTED, HIV2)["year"],
        "infector": caught["other"],
        "hiv1_year": _once_each(rows, state.INFECTED, HIV1)["year"],
        "exit_year": left["year"],
        "exit_reason": left["what"].map(_EXIT_REASONS).astype("string"),
        "sex": born["what"].map({state.WOMAN: "woman", state.MAN: "man"}).astype("string"),
        "route": caught["how"].map(dict(enumerate(state.SETTINGS))).astype("string"),
        f"{state.INFECTIONS[virus]}_time": caught["time"],
    }
    return pd.DataFrame(columns, index=born.index.sort_values()).reset_index()


def _events(rows: pd.DataFrame, horizon: int) -> pd.DataFrame:
    birth_year = rows["person"].map(_once_each(rows, state.BORN)["year"])
    exit_at = rows["person"].map(_once_each(rows, state.LEFT)["time"]).fillna(horizon + 1)
    kinds = zip(rows["event"], rows["what"], rows["how"], strict=True)
    events = pd.DataFrame(
        {
            "person": rows["person"],
            "year": rows["year"],
            "age": rows["year"] - birth_year,
            "event": pd.array([_WORDS.get(kind) for kind in kinds], dtype="string"),
            "time": rows["time"],
            "partner": rows["other"],
            "last": rows["event"] == state.LEFT,
        }
    )
    # Stages are written ahead, on infection, and many are never reached.
    events = events[events["event"].notna() & (rows["time"] <= exit_at)]
    events = events.sort_values(["person", "time", "last"], kind="stable", ignore_index=True)
    return events.drop(columns="last")
