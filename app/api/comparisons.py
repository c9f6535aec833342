"""`hiv2sim.compare`."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hiv2sim.api.output import Folder, Output
from hiv2sim.api.runs import Results, reporting
from hiv2sim.api.scenarios import Settings
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.report import comparison as comparison_report
from hiv2sim.report.page import Page
from hiv2sim.report.wording import as_text
from hiv2sim.scenarios.files.catalogue import ScenarioSource, load_scenario
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many, make_job, run_job
from hiv2sim.scenarios.storage import results as stored
from hiv2sim.scenarios.storage.atomic import write_csv
from hiv2sim.scenarios.storage.run_folder import check_folder
from hiv2sim.scenarios.summaries.comparison import paired_table


class Comparison(Output):
    """Scenarios run on shared random numbers, each set against the first."""

    _main_file = "comparison.csv"

    def __init__(self, runs: dict[str, stored.Results]) -> None:
        self._runs = runs
        self.table: pd.DataFrame = paired_table(runs)
        """The paired differences, one row a scenario and outcome."""

    @property
    def runs(self) -> dict[str, Results]:
        """Each scenario's own results, by name."""
        return {name: Results(run) for name, run in self._runs.items()}

    def __str__(self) -> str:
        tables = (
            comparison_report.results_table(self._runs),
            comparison_report.differences_table(self._runs, self.table),
        )
        return "\n\n".join([comparison_report.title(self._runs), *map(as_text, tables)])

    def _make_page(self) -> Page:
        return comparison_report.page(self._runs, self.table)

    def _write_tables(self, folder: Path) -> None:
        write_csv(self.table, folder / self._main_file)


def compare(
    *scenarios: ScenarioSource,
    engine: str | None = None,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    population: int | None = None,
    settings: Settings = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """Run scenarios of one model on the same seed. `settings` and `population` apply to all.

    With `out`, each run is kept as a results folder inside it, and can be continued.
    """
    if len(scenarios) < 2:
        raise InputError("compare needs two or more scenarios. The first is the baseline.")
    resolved = [load_scenario(each, settings, population) for each in scenarios]
    if len(models := sorted({each.model for each in resolved})) > 1:
        raise InputError(
            f"The {' and '.join(models)} models share no random numbers, so their replicates "
            "cannot be paired. Compare scenarios of one model."
        )
    named = _by_name([make_job(each, engine, seed) for each in resolved])
    _warn_if_unlike(list(named.values()))
    Comparison._check_folder(out, overwrite)
    folders = {} if out is None else _folders(Path(out), list(named))
    for name, folder in folders.items():
        if not overwrite:
            job = named[name]
            check_folder(folder, job, how_many(replicates, job.model.default_replicates))
    runs = {
        name: run_job(
            job,
            replicates,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            out=folders.get(name),
            overwrite=overwrite,
            report=reporting,
        )
        for name, job in named.items()
    }
    for message in comparison_report.left_out(runs):
        warnings.warn(message, InputWarning, stacklevel=2)
    comparison = Comparison(runs)
    comparison._save_if_asked(out, overwrite)
    return comparison


def _by_name(jobs: Sequence[Job[Any]]) -> dict[str, Job[Any]]:
    named: dict[str, Job[Any]] = {}
    for place, job in enumerate(jobs, 1):
        name = job.scenario.name or "scenario"
        while name in named:
            name = f"{name} ({place})"
        named[name] = job
    return named


def _folders(out: Path, names: list[str]) -> dict[str, Path]:
    safe = (re.sub(r"[^\w-]+", "-", name).strip("-")[:60] for name in names)
    return {
        name: out / f"{place}-{stem}"
        for place, (name, stem) in enumerate(zip(names, safe, strict=True), 1)
    }


def _warn_if_unlike(jobs: Sequence[Job[Any]]) -> None:
    if len({(job.model.first_year(job.scenario), job.scenario.horizon) for job in jobs}) > 1:
        message = (
            "The scenarios simulate different years, so their infections count different spans."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    for job in jobs[1:]:
        labels = [each.model.outcomes(each.scenario)[0].label for each in (jobs[0], job)]
        if job.scenario.model == "village" and labels[0] != labels[1]:
            message = (
                f"Only one of {jobs[0].scenario.name} and {job.scenario.name} imports cases to the "
                "end. Its dates are the first year with no carrier, which is no lasting end, and "
                "the last local infection before it."
            )
            warnings.warn(message, InputWarning, stacklevel=3)
    if jobs[0].engine == "cohort":
        message = (
            "The cohort engine's pairs drift apart once they differ. Use compiled for tighter ones."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
