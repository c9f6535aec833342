"""`hiv2sim.run`."""

import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from hiv2sim.api.models import MODELS
from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings
from hiv2sim.data.errors import InputWarning
from hiv2sim.report.wording import as_text, outcome_table, run_line
from hiv2sim.scenarios.files.catalogue import (
    DEFAULT_SCENARIO,
    ScenarioSource,
    load_scenario,
)
from hiv2sim.scenarios.model import model_named
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, make_job, run_job
from hiv2sim.scenarios.storage import results as stored

if TYPE_CHECKING:
    from hiv2sim.api.scenarios import AnyScenario
    from hiv2sim.report.page import Page

# A longer summary fills both cores, and drawing beside it would only raise the peak of memory.
_MOST_REPLICATES_FOR_EARLY_PLOTS = 10_000


class Results(Output):
    """A finished run. Its tables are those of the results folder."""

    _main_file = stored.SUMMARY

    def __init__(self, results: stored.Results) -> None:
        self._results = results

    @property
    def scenario(self) -> "AnyScenario":
        """Every parameter, resolved and frozen."""
        return cast("AnyScenario", self._results.scenario)

    @property
    def summary(self) -> dict[str, Any]:
        return self._results.summary

    @property
    def milestones(self) -> pd.DataFrame:
        """By milestone: `median`, `low`, `high`, and how many replicates are `censored`."""
        return pd.DataFrame.from_dict(self.summary["milestones"], orient="index")

    @property
    def replicates(self) -> pd.DataFrame:
        return self._results.replicates

    @property
    def yearly(self) -> pd.DataFrame:
        return self._results.yearly

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's further tables, by file name."""
        return self._results.tables

    @property
    def deterministic(self) -> pd.DataFrame:
        if "deterministic" not in self.tables:
            raise AttributeError(f"The {self.scenario.model} model has no deterministic table.")
        return self.tables["deterministic"]

    def __str__(self) -> str:
        parts = [run_line(self._results), as_text(outcome_table(self._results))]
        return "\n\n".join([*parts, *(textwrap.fill(each, 100) for each in self._remarks())])

    def _remarks(self) -> Sequence[str]:
        return MODELS[self.scenario.model].printed(self._results)

    def _make_page(self) -> "Page":
        return _page_of(self._results)

    def _page_for_notebook(self) -> "Page":
        """What is printed. The whole report would replay lives, which takes seconds."""
        from hiv2sim.report.page import Page, Table, Text

        table = Table(outcome_table(self._results))
        return Page(run_line(self._results), "", [table, *map(Text, self._remarks())])

    def _write_tables(self, folder: Path) -> None:
        self._results.write(folder)


def _page_of(results: stored.Results) -> "Page":
    return MODELS[results.scenario.model].page(results)


@contextmanager
def reporting(
    so_far: stored.Results, folder: Path, *, announce: bool = False
) -> Iterator[Callable[[stored.Results], None]]:
    """A run's report, as the runner takes it."""
    from hiv2sim.report.frame import begin_page

    long = len(so_far.replicates) > _MOST_REPLICATES_FOR_EARLY_PLOTS
    early = () if long else MODELS[so_far.scenario.model].early_plots(so_far)
    with begin_page(early, folder) as write:

        def finish(results: stored.Results) -> None:
            if announce:
                Results(results)._announce()
            write(_page_of(results))

        yield finish


def _load_the_reports_libraries() -> None:
    # Workers need the GIL often and briefly, and by default would wait 5 ms for it each time.
    usual = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    try:
        from hiv2sim.report.figure_files import load_backends

        load_backends()
    finally:
        sys.setswitchinterval(usual)


def run(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    engine: str | None = None,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    population: int | None = None,
    settings: Settings = None,
    person: type | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run a scenario's replicates on `jobs` cores, by default all.

    With `out`, the results and the report are written there, and an unfinished or shorter run of
    the same job in that folder is continued. `person` is your own subclass of `Person`.
    """
    resolved = load_scenario(scenario, settings, population)
    if person is None and Workers(jobs).cores > 1:
        model_named(resolved.model).prepare(engine)
    job = make_job(resolved, engine, seed, person)
    results = run_job(
        job,
        replicates,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        out=None if out is None else Path(out),
        overwrite=overwrite,
        report=partial(reporting, announce=True),
        meanwhile=None if out is None else _load_the_reports_libraries,
    )
    if person is not None:
        from hiv2sim.scenarios.village.without_people import person_warnings

        for message in person_warnings(results):
            warnings.warn(message, InputWarning, stacklevel=2)
    return Results(results)
