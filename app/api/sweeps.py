"""`hiv2sim.sweep`."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.report.frame import write_page
from hiv2sim.report.page import Page
from hiv2sim.report.sweeps import page as report
from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, ScenarioSource, load_scenario
from hiv2sim.scenarios.model import Job, model_named
from hiv2sim.scenarios.running.limits import MAX_REPLICATES, MAX_SEED, whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many
from hiv2sim.scenarios.sweeps.design import POPULATION, make_design
from hiv2sim.scenarios.sweeps.folder import ALSO_WRITTEN, RECORD, Request, Swept, remove_stale_files
from hiv2sim.scenarios.sweeps.sweep import run_sweep

if TYPE_CHECKING:
    from hiv2sim.api.scenarios import AnyScenario


class Sweep(Output):
    """One scenario at many values of its keys."""

    _main_file = RECORD
    _also_writes = ALSO_WRITTEN

    def __init__(self, swept: Swept) -> None:
        self._swept = swept

    @property
    def scenario(self) -> "AnyScenario":
        """What each point changes."""
        return cast("AnyScenario", self._swept.request.job.scenario)

    @property
    def table(self) -> pd.DataFrame:
        """One row a point and outcome. A point that cannot run has one row, with its `reason`."""
        return self._swept.tables["sweep"]

    @property
    def sobol(self) -> pd.DataFrame | None:
        """For ranges: each key's share of each outcome's variance, and chance's."""
        return self._swept.tables.get("sobol")

    def __str__(self) -> str:
        return report.text(self._swept)

    def save(self, folder: Folder, *, overwrite: bool = False) -> None:
        """Write the tables, the page and the figures into a folder."""
        with remove_stale_files(Path(folder)):
            super().save(folder, overwrite=overwrite)

    def _make_page(self) -> Page:
        return report.page(self._swept)

    def _write_tables(self, folder: Path) -> None:
        self._swept.write(folder)


def make_request(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    vary: Mapping[str, Any],
    points: int | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    population: int | None = None,
    settings: Settings = None,
) -> Request:
    base = load_scenario(scenario, settings, population)
    design, model = make_design(base, vary, points), model_named(base.model)
    fixed = {POPULATION: population} | dict({} if settings is None else settings)
    if both := [key for key in design.keys if fixed.get(key) is not None]:
        raise InputError(f"{both[0]} is both set and varied. Keep one.")
    usual = max(model.default_replicates // (50 if design.ranges else 10), report.FEW_REPLICATES)
    replicates = how_many(replicates, usual)
    if design.size * replicates > MAX_REPLICATES:
        raise InputError(
            f"{design.size:,} points of {replicates:,} replicates pass the limit of "
            f"{MAX_REPLICATES:,} in all. Ask for fewer of either."
        )
    # Only the points must be able to run, so the scenario itself is not checked.
    job = Job(base, engine or model.engines[0], whole_number("seed", seed, 0, MAX_SEED))
    return Request(job, design, replicates)


def sweep(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    vary: Mapping[str, Any],
    points: int | None = None,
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
) -> Sweep:
    """Run `replicates` at each point, on shared random numbers. Nothing is refitted.

    `vary` has, by key, a list of values, or a range as "LOW:HIGH" or `slice(LOW, HIGH)`. Every mix
    of the lists is run, at `points` points that fill the ranges. With `out`, an unfinished or
    smaller sweep in that folder is continued.
    """
    request = make_request(
        scenario,
        vary=vary,
        points=points,
        engine=engine,
        replicates=replicates,
        seed=seed,
        population=population,
        settings=settings,
    )
    workers = Workers(Workers(jobs).cores if jobs is not None else None, scheduler, progress)
    if out is not None:
        Sweep._check_place(Path(out))
    swept = run_sweep(
        request,
        workers,
        None if out is None else Path(out),
        overwrite,
        lambda swept, folder: write_page(report.page(swept), folder),
    )
    for message in report.cautions(swept):
        warnings.warn(message, InputWarning, stacklevel=2)
    return Sweep(swept)
