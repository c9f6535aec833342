"""Projecting a fit, with and without the uncertainty of its parameters."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from hiv2sim.calibration.village.next_survey import positives_to_expect
from hiv2sim.calibration.village.outlook import project
from hiv2sim.data.errors import InputError
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.limits import check_summary_fits
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.village.scenario_warnings import scenario_warnings


@dataclass(frozen=True, eq=False)
class Forecast:
    warnings: list[str]
    milestones: dict[str, Any] = field(default_factory=dict)
    outlook: pd.DataFrame | None = None
    next_survey: dict[str, Any] | None = None


def forecast(
    uncertain: VillageScenario,
    engine: str | None,
    seed: int,
    replicates: int,
    workers: Workers,
    survey: tuple[int, int] | None,
) -> Forecast:
    """Fitted values that cannot be run give a warning and no forecast, as the fit itself stands."""
    # Faults of the user's own choices are refused, so they are looked for apart.
    usual = make_job(VillageScenario(), engine, seed)
    check_summary_fits(usual, replicates, workers.cores)
    draws = uncertain.uncertainty.draws[:replicates]
    used = uncertain.changed({"uncertainty.draws": draws, "name": "With uncertainty"})
    causes: list[str] = []
    for each in [usual.engine, *["cohort"] * (engine is None)]:
        try:
            found = _on_engine(Job(used, each, seed), replicates, workers, survey)
        except InputError as error:
            causes.append(str(error))
            continue
        found.warnings.extend(
            f"The forecast is from the cohort engine, as the people cannot be run. {cause}"
            for cause in causes
        )
        return found
    return Forecast([f"No forecast: the data allow values that cannot be run. {causes[-1]}"])


def _on_engine(
    job: Job[VillageScenario], replicates: int, workers: Workers, survey: tuple[int, int] | None
) -> Forecast:
    settled = replace(
        job, scenario=job.scenario.without_uncertainty().changed({"name": "Chance alone"})
    )
    warnings = scenario_warnings(settled.scenario, with_people=job.engine != "cohort")
    first = replace(workers, to_follow=replicates)
    uncertain = project(job, replicates, first, survey[0] if survey else None)
    milestones = {
        "chance_alone": project(settled, replicates, workers).milestones(),
        "with_uncertainty": uncertain.milestones(),
    }
    next_survey = positives_to_expect(uncertain.in_survey_year, *survey) if survey else None
    return Forecast(warnings, milestones, uncertain.outlook(), next_survey)
