"""`summary.json`: what was run, with which versions, and the headline results."""

import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from hiv2sim.scenarios.model import Job, Outcome
from hiv2sim.scenarios.storage.results import PACKAGES, identity
from hiv2sim.scenarios.summaries.milestones import describe


def summarise(job: Job[Any], replicates: pd.DataFrame) -> dict[str, Any]:
    """The contents of `summary.json`."""
    summary: dict[str, Any] = identity(job) | {
        "scenario": job.scenario.name,
        "replicates": len(replicates),
        "horizon": job.scenario.horizon,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
        "milestones": {},
        "outcomes": {},
    }
    for outcome in job.model.outcomes(job.scenario):
        summary[_section(outcome)][outcome.column] = describe(
            outcome, replicates, job.scenario.horizon
        )
    return summary


def _section(outcome: Outcome) -> str:
    return "milestones" if outcome.kind == "milestone" else "outcomes"
