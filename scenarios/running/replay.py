"""Replaying a stored replicate to see its people, checked against its stored row."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hiv2sim.abm.histories import History
from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.running.limits import whole_number
from hiv2sim.scenarios.storage.results import Results, identity
from hiv2sim.scenarios.summaries.milestones import numbers

_TYPICAL = {"early": 0.05, "median": 0.5, "late": 0.95}


def typical_replicates(results: Results) -> dict[str, int]:
    """The replicates at the 5th, 50th and 95th percentile of the first headline result."""
    outcome = next(iter(results.outcomes))
    order = np.argsort(numbers(results.replicates[outcome.column]), kind="stable")
    ranks = {name: int(np.ceil(level * len(order))) - 1 for name, level in _TYPICAL.items()}
    return {name: int(order[rank]) for name, rank in ranks.items()}


def replay(
    results: Results,
    replicate: int | None = None,
    engine: str | None = None,
    person: type | None = None,
) -> History:
    """The lives of one replicate: by default the median one."""
    if replicate is None:
        replicate = typical_replicates(results)["median"]
    replicate = whole_number("replicate", replicate, 0, len(results.replicates) - 1)
    job = replace(results.job, person=person or results.job.person)
    stored, ours = results.summary, identity(job)
    if stored["person"] and not job.person:
        raise InputError(
            f"This run used your own class {stored['person'].split()[0]}, which a folder cannot "
            "hold. Replay it from Python: hiv2sim.last(folder, person=YourClass)."
        )
    if stored["random_scheme"] != ours["random_scheme"]:
        raise InputError(
            f"This run used version {stored['random_scheme']} of the random numbers, and this "
            f"hiv2sim has version {ours['random_scheme']}. Replay it with the hiv2sim that ran it."
        )
    history = job.model.replay(job, replicate, engine)
    row = results.replicates.iloc[[replicate]]
    if name := first_mismatch(row, history.outcomes):
        raise InputError(
            f"The replay of replicate {replicate} does not match the stored run: {name} is "
            f"{history.outcomes[name]:g} in the replay and {row[name].iloc[0]} in replicates.csv. "
            "The folder was edited, or made by other code. Run the scenario again in a new folder."
        )
    return history


def first_mismatch(stored: pd.DataFrame, again: Mapping[str, ArrayLike]) -> str | None:
    """The first column in which replicates that were run again differ from their stored rows."""
    for name, values in again.items():
        if name in stored and not np.allclose(
            numbers(stored[name]), values, 1e-9, 0, equal_nan=True
        ):
            return name
    return None
