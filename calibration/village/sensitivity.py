"""The rows of Table S4: each is refitted to the surveys, then run on shared random numbers."""

import warnings
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from hiv2sim.calibration.village.fitting import fit_village
from hiv2sim.calibration.village.forecast_start import sized
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO
from hiv2sim.calibration.village.place import fit_place
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.published import published_table
from hiv2sim.data.surveys import Observation, distinct_people
from hiv2sim.scenarios.files.toml_files import parse_setting
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.comparison import paired_difference
from hiv2sim.scenarios.summaries.milestones import bounds
from hiv2sim.scenarios.village.engines import VillageJob

PRIMARY, TOGETHER = "Primary model", "All together"


def sensitivity_changes() -> dict[tuple[str, str], dict[str, Any]]:
    """The settings of each one-at-a-time row, by factor and level."""
    rows = published_table("village", "sensitivity").dropna(subset="key").to_dict("records")
    return {
        (row["factor"], row["level"]): dict([parse_setting(f"{row['key']}={row['value']}")])
        for row in rows
    }


def sensitivity_table(
    job: VillageJob,
    surveys: Sequence[Observation],
    replicates: int | None,
    workers: Workers,
    *,
    own_place: bool = False,
) -> pd.DataFrame:
    """One row a change: its fit, its median milestones, and their shifts from the primary model."""
    settings = sensitivity_changes()

    def refit(name: tuple[str, str], change: dict[str, Any]) -> tuple[VillageJob, dict[str, Any]]:
        label = ": ".join(filter(None, name))
        try:
            fit = fit_place if own_place else fit_village
            fitted = fit(job.scenario.changed(change | {"name": label}), surveys)
            last = distinct_people(surveys) if own_place else []
            own = make_job(sized(fitted, None, last)[0], job.engine, job.seed)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        row: dict[str, Any] = {"factor": name[0], "level": name[1]}
        row |= {key.partition(".")[2]: fitted.scenario.value_of(key) for key in (BETA, LATE_RATIO)}
        return own, row | {"log_likelihood": fitted.likelihood.log_likelihood(fitted.best)}

    def run(own: VillageJob) -> Results:
        return run_job(own, replicates, jobs=workers.jobs, progress=workers.progress)

    primary_job, primary_row = refit((PRIMARY, ""), {})
    primary = run(primary_job)
    rows = [primary_row | _milestones(primary, primary)]
    lateness: dict[tuple[str, str], float] = {}

    def add_row(name: tuple[str, str], change: dict[str, Any], combines: str = "") -> None:
        try:
            own, row = refit(name, change)
        except InputError as error:
            warnings.warn(
                f"This row cannot run, and is left out. {error}", InputWarning, stacklevel=2
            )
            return
        results = run(own)
        rows.append(row | _milestones(results, primary) | {"combines": combines})
        lateness[name] = _mean_extinction(results)

    for name, change in settings.items():
        add_row(name, change)
    factors = [list(names) for _, names in groupby(lateness, key=lambda name: name[0])]
    for level, choose in (("lower limit", min), ("upper limit", max)):
        chosen = [choose(names, key=lateness.__getitem__) for names in factors]
        together = {key: value for name in chosen for key, value in settings[name].items()}
        add_row((TOGETHER, level), together, "; ".join(": ".join(name) for name in chosen))
    return pd.DataFrame(rows).fillna({"combines": ""})


def _mean_extinction(results: Results) -> float:
    """For ranking only: a censored replicate counts as the year after the horizon."""
    extinction = next(iter(results.outcomes))
    return float(bounds(extinction, results.replicates, results.scenario.horizon)[0].mean())


def _milestones(results: Results, primary: Results) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for outcome, spread in results.outcomes.items():
        if outcome.kind == "milestone":
            ours, base = spread["median"], primary.outcomes[outcome]["median"]
            dated = isinstance(ours, int) and isinstance(base, int)
            row[outcome.column] = ours
            row[f"{outcome.column}_shift"] = ours - base if dated else float("nan")
            row[f"{outcome.column}_mean_shift"] = paired_difference(outcome, primary, results)[
                "mean"
            ]
    return row
