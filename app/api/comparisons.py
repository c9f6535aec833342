"""`hiv2sim.compare` and `hiv2sim.sensitivity`."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hiv2sim.api.output import Folder, Output
from hiv2sim.api.runs import Results, write_report
from hiv2sim.api.scenarios import Settings, village_scenario
from hiv2sim.calibration.village.sensitivity import sensitivity_table
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.surveys import Choice, Choices, TableSource, name_of_surveys, read_community
from hiv2sim.report import comparison as comparison_report
from hiv2sim.report.page import Page
from hiv2sim.report.village import sensitivity as sensitivity_report
from hiv2sim.report.wording import as_text, counted
from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, ScenarioSource, load_scenario
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.parallel import Workers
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
            report=write_report,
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
    if jobs[0].engine == "cohort":
        message = (
            "The cohort engine's pairs drift apart once they differ. Use compiled for tighter ones."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


class Sensitivity(Output):
    """The rows of the paper's Table S4 for one scenario."""

    _main_file = "sensitivity.csv"

    def __init__(self, table: pd.DataFrame, title: str) -> None:
        self.table = table
        """One row a change, the primary model first."""
        self._title = title

    def __str__(self) -> str:
        table = as_text(sensitivity_report.shifts_table(self.table))
        return f"{self._title}\n\n{table}\n\n{sensitivity_report.answer(self.table)}"

    def _make_page(self) -> Page:
        return sensitivity_report.page(self.table, self._title)

    def _write_tables(self, folder: Path) -> None:
        write_csv(self.table, folder / self._main_file)


def sensitivity(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    surveys: TableSource | None = None,
    columns: Choice = None,
    where: Choice = None,
    values: Choice = None,
    engine: str | None = None,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    population: int | None = None,
    settings: Settings = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Sensitivity:
    """Apply each change of Table S4, refit β and c̃ to `surveys` (by default Caió's), and run."""
    job = make_job(village_scenario("sensitivity", scenario, settings, population), engine, seed)
    replicates = how_many(replicates, job.model.default_replicates)
    if surveys is None and not job.scenario.starts_as_caio:
        raise InputError(
            f"Each row is refitted, and Caió's surveys do not speak of {job.scenario.name}, which "
            "starts otherwise. Give its own with --surveys."
        )
    choices = Choices(columns, where, values)
    found, _ = read_community(surveys, None, choices, ("sensitivity", "--surveys"))
    for message in found.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    Sensitivity._check_folder(out, overwrite)
    workers = Workers(jobs, progress=progress)
    table = sensitivity_table(job, found.hiv2, replicates, workers, own_place=surveys is not None)
    title = (
        f"Sensitivity of {job.scenario.name}, refitted to {name_of_surveys(surveys)}: "
        f"{counted(replicates, 'replicate')} a row"
    )
    result = Sensitivity(table, title)
    result._save_if_asked(out, overwrite)
    return result
