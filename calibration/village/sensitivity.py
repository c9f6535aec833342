"""The rows of Table S4: each is refitted to the surveys, then run on shared random numbers."""

import warnings
from collections.abc import Callable
from itertools import groupby
from typing import Any

import pandas as pd

from hiv2sim.calibration.village.community import Community, fit_caio
from hiv2sim.calibration.village.fitting import Fitted
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.published import published_table
from hiv2sim.data.surveys import read_community
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.files.toml_files import parse_setting
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import make_job, run_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.comparison import paired_difference
from hiv2sim.scenarios.summaries.milestones import bounds
from hiv2sim.scenarios.village.engines import VillageJob

PRIMARY, TOGETHER = "Primary model", "All together"

Refit = Callable[[VillageScenario], Community]


def sensitivity_changes() -> dict[tuple[str, str], dict[str, Any]]:
    """The settings of each one-at-a-time row, by factor and level."""
    rows = published_table("village", "sensitivity").dropna(subset="key").to_dict("records")
    return {
        (row["factor"], row["level"]): dict([parse_setting(f"{row['key']}={row['value']}")])
        for row in rows
    }


def refit_to_caio(scenario: VillageScenario) -> Community:
    return fit_caio(scenario, read_community(None)[0])


def fit_columns(fitted: Fitted) -> dict[str, Any]:
    values = {key.partition(".")[2]: fitted.scenario.value_of(key) for key in (BETA, LATE_RATIO)}
    return values | {"log_likelihood": fitted.likelihood.log_likelihood(fitted.best)}


def sensitivity_table(
    job: VillageJob, fit: Refit, replicates: int | None, workers: Workers
) -> pd.DataFrame:
    """One row a change: its fit, its median milestones, and their shifts from the primary model."""
    settings = sensitivity_changes()

    def refit(name: tuple[str, str], change: dict[str, Any]) -> tuple[VillageJob, dict[str, Any]]:
        label = ": ".join(filter(None, name))
        try:
            community = fit(job.scenario.changed(change | {"name": label}))
            own = make_job(community.scenario, job.engine, job.seed)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        return own, {"factor": name[0], "level": name[1]} | fit_columns(community.fitted)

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
