"""How far the answer rests on the model's structure: each is refitted to the surveys, then run."""

import warnings
from typing import Any

import pandas as pd

from hiv2sim.calibration.village.outlook import project
from hiv2sim.calibration.village.sensitivity import Refit, fit_columns
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.published import published_table
from hiv2sim.data.village.openings import CARRIER_FREE_IN
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.village.engines import VillageJob

AS_GIVEN = "As given"
_TOGETHER = {
    "Core group and growth": ("Core group, 30% assortative", "Growth"),
    "All three": ("Importation: 1 in 50 years", "Core group, 30% assortative", "Growth"),
}


def structure_changes() -> dict[str, dict[str, Any]]:
    """The settings of each structure, alone and then together."""
    changes: dict[str, dict[str, Any]] = {AS_GIVEN: {}}
    for row in published_table("village", "structures").to_dict("records"):
        changes.setdefault(row["structure"], {})[row["key"]] = row["value"]
    for name, parts in _TOGETHER.items():
        changes[name] = {key: value for part in parts for key, value in changes[part].items()}
    return changes


def structure_table(
    job: VillageJob, refit: Refit, replicates: int, workers: Workers
) -> pd.DataFrame:
    """One row a structure: its fit, its dates, and its chance of a year with no carrier."""
    rows = []
    for name, change in structure_changes().items():
        try:
            community = refit(job.scenario.changed(change | {"name": name}))
            own = make_job(community.scenario, job.engine, job.seed)
        except InputError as error:
            if not change:
                raise
            message = f"This row cannot run, and is left out. {name}: {error}"
            warnings.warn(message, InputWarning, stacklevel=2)
            continue
        fitted, projection = community.fitted, project(own, replicates, workers)
        row = {"structure": name} | fit_columns(fitted)
        row |= {"deviance": fitted.surface.deviance(fitted.best)}
        row |= {"degrees_of_freedom": fitted.degrees_of_freedom}
        row |= {"lasting_end": not own.scenario.imports_to_the_end}
        for column, spread in projection.milestones().items():
            row |= {column: spread["median"]} | {
                f"{column}_{e}": spread[e] for e in ("low", "high")
            }
        free = projection.outlook().set_index("year")["no_carrier"]
        rows.append(row | {f"carrier_free_{year}": free.get(year) for year in CARRIER_FREE_IN})
    return pd.DataFrame(rows)
