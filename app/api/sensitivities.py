"""`hiv2sim.sensitivity`."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings, village_scenario
from hiv2sim.calibration.village.community import fit_caio, fit_community
from hiv2sim.calibration.village.own_hiv1 import with_own_hiv1
from hiv2sim.calibration.village.sensitivity import sensitivity_table
from hiv2sim.calibration.village.structures import structure_table
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.surveys import Choice, Choices, TableSource, name_of_surveys, read_community
from hiv2sim.report.page import Page
from hiv2sim.report.village import sensitivity as sensitivity_report
from hiv2sim.report.village import structures
from hiv2sim.report.wording import as_text, counted
from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, ScenarioSource
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many, make_job
from hiv2sim.scenarios.storage.atomic import write_csv


class Sensitivity(Output):
    """One scenario under each change of the paper's Table S4, or under other structures."""

    _main_file = "sensitivity.csv"

    def __init__(self, table: pd.DataFrame, title: str) -> None:
        self.table = table
        """One row a change, the scenario itself first."""
        self._title = title

    def __str__(self) -> str:
        if "structure" in self.table:
            table = as_text(structures.structures_table(self.table))
            return "\n\n".join([self._title, table, *structures.text(self.table)])
        table = as_text(sensitivity_report.shifts_table(self.table))
        return f"{self._title}\n\n{table}\n\n{sensitivity_report.answer(self.table)}"

    def _make_page(self) -> Page:
        if "structure" in self.table:
            return structures.page(self.table, self._title)
        return sensitivity_report.page(self.table, self._title)

    def _write_tables(self, folder: Path) -> None:
        write_csv(self.table, folder / self._main_file)


def sensitivity(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    structure: bool = False,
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
    """Apply each change of Table S4, refit β and c̃ to `surveys` (by default Caió's), and run.

    With `structure`, the changes are importation, a core group and growth.
    """
    job = make_job(village_scenario("sensitivity", scenario, settings, population), engine, seed)
    replicates = how_many(replicates, job.model.default_replicates)
    if surveys is None and not job.scenario.starts_as_caio:
        raise InputError(
            f"Each row is refitted, and Caió's surveys do not speak of {job.scenario.name}, which "
            "starts otherwise. Give its own with --surveys."
        )
    choices = Choices(columns, where, values)
    found, _ = read_community(surveys, None, choices, ("sensitivity", "--surveys"))
    Sensitivity._check_folder(out, overwrite)
    refit = partial(fit_caio, surveys=found)
    if surveys is not None:
        # HIV-1 is set once, so that a row can still change it.
        job = replace(job, scenario=with_own_hiv1(job.scenario, found.hiv1))
        refit = partial(fit_community, surveys=replace(found, hiv1=[]), population=population)
    primary = refit(job.scenario)
    for message in [*found.warnings, *primary.warnings]:
        warnings.warn(message, InputWarning, stacklevel=2)
    make_table = structure_table if structure else sensitivity_table
    table = make_table(job, refit, replicates, Workers(jobs, progress=progress))
    title = (
        f"Sensitivity of {job.scenario.name}, refitted to {name_of_surveys(surveys)}: "
        f"{counted(replicates, 'replicate')} a row"
    )
    result = Sensitivity(table, title)
    result._save_if_asked(out, overwrite)
    return result
