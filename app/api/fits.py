"""`hiv2sim.fit` and `hiv2sim.next_survey`."""

import json
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings, village_scenario
from hiv2sim.calibration.village.demography import census_table
from hiv2sim.calibration.village.fitting import fit_village
from hiv2sim.calibration.village.next_survey import choose_survey, forecast_survey
from hiv2sim.calibration.village.observations import is_starting
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.surveys import Choice, Choices, TableSource, name_of_surveys, read_community
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.report.page import Page
from hiv2sim.report.village import fit as report
from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, ScenarioSource, load_scenario
from hiv2sim.scenarios.files.toml_files import FORMAT_VERSION, check_format_version, to_toml
from hiv2sim.scenarios.running.limits import MAX_REPLICATES, MAX_SEED, whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many, make_job, run_job
from hiv2sim.scenarios.storage.atomic import write_json
from hiv2sim.scenarios.storage.results import SCENARIO
from hiv2sim.scenarios.storage.stored_tables import read_tables, write_tables
from hiv2sim.scenarios.village.engines import VillageJob

_UNCERTAIN = "scenario-uncertain.toml"
_DRAWS = 5000


class Fit(Output):
    """Estimates from surveys, and the scenarios that they give."""

    _main_file = "fit.json"
    _also_writes = (SCENARIO, _UNCERTAIN)

    def __init__(
        self,
        summary: dict[str, Any],
        scenario: VillageScenario,
        uncertain_scenario: VillageScenario,
        tables: dict[str, pd.DataFrame],
    ) -> None:
        self.summary = summary
        """The contents of `fit.json`."""
        self.scenario = scenario
        """At the best values, ready for `run`."""
        self.uncertain_scenario = uncertain_scenario
        """The same, with a draw from the posterior for each replicate."""
        self.tables = tables
        """`fitted` and `fitted_census` (beside the data), and `likelihood` (the curves)."""

    @property
    def estimates(self) -> pd.DataFrame:
        """By scenario key: `value`, and the `low` and `high` of its 95% profile interval."""
        return pd.DataFrame.from_dict(self.summary["estimates"], orient="index")

    def __str__(self) -> str:
        return report.text(self.summary, self.scenario)

    def _make_page(self) -> Page:
        return report.page(self.summary, self.scenario, self.tables)

    def _write_tables(self, folder: Path) -> None:
        for name, scenario in ((SCENARIO, self.scenario), (_UNCERTAIN, self.uncertain_scenario)):
            (folder / name).write_text(to_toml(scenario), encoding="utf-8", newline="\n")
        index = write_tables(self.tables, folder)
        write_json(self.summary | {"tables": index}, folder / self._main_file)


def load_fit(folder: Path) -> Fit:
    path = folder / Fit._main_file
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        version, index = summary["format_version"], summary.pop("tables")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Run the fit again.") from None
    check_format_version(version, path)
    tables = read_tables(index, folder)
    return Fit(
        summary, load_scenario(folder / SCENARIO), load_scenario(folder / _UNCERTAIN), tables
    )


def fit(
    surveys: TableSource | None = None,
    *,
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    settings: Settings = None,
    census: TableSource | None = None,
    columns: Choice = None,
    where: Choice = None,
    values: Choice = None,
    age_slope: bool = False,
    younger_cohorts: int | None = None,
    only: str | None = None,
    survey_year: int | None = None,
    survey_size: int | None = None,
    engine: str | None = None,
    replicates: int = 1000,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit β and c̃ to a survey file or DataFrame, by default the published figures from Caió.

    A `census` also refits births and net removal. `younger_cohorts` is the first birth year that
    lowers its partner change. `only` is "prevalence" or "incidence". Each projection has
    `replicates`; with 0 there is none.
    """
    if only not in (None, "prevalence", "incidence"):
        raise InputError(f"only must be 'prevalence' or 'incidence', not {only!r}.")
    replicates = whole_number("replicates", replicates, 0, MAX_REPLICATES)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    if not replicates and (survey_year, survey_size) != (None, None):
        raise InputError("A survey's forecast needs a projection. Ask for at least one replicate.")
    start = village_scenario("fit", scenario, settings)
    source = name_of_surveys(surveys)
    names: dict[str, Any] = {"name": f"{start.name}-fitted", "description": f"Fitted to {source}"}
    if younger_cohorts is not None:
        names["transmission.late_born_from"] = whole_number(
            "younger_cohorts", younger_cohorts, 1000, 9999
        )
    found, counted = read_community(surveys, census, Choices(columns, where, values))
    rows, headcounts = found.hiv2, counted.headcounts if counted else []
    Fit._check_folder(out, overwrite)

    fitted = fit_village(
        start.changed(names), rows, age_slope=age_slope, only=only, census=headcounts
    )
    if only:
        others = (r for r in rows if r.measure != only and not is_starting(r, start))
        found = found.without(others, f"only {only} is fitted")
    uncertain = fitted.with_uncertainty(_DRAWS, seed).changed({"name": f"{start.name}-uncertain"})
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "surveys": source,
        "estimates": {key: asdict(estimate) for key, estimate in fitted.estimates.items()},
        "log_likelihood": fitted.likelihood.log_likelihood(fitted.best),
        "deviance": fitted.surface.deviance(fitted.best),
        "degrees_of_freedom": fitted.degrees_of_freedom,
        "tests": fitted.tests(),
        "warnings": [*found.warnings, *(counted.warnings if counted else []), *fitted.warnings()],
        "seed": seed,
        "replicates": replicates,
        "milestones": {},
        "next_survey": None,
    }
    if replicates:
        job = make_job(fitted.scenario, engine, seed)
        survey = choose_survey(job, fitted.rows, survey_year, survey_size)
        used = uncertain.changed({"uncertainty.draws": uncertain.uncertainty.draws[:replicates]})
        _project(summary, job, used, survey, Workers(jobs, progress=progress))
    for message in summary["warnings"]:
        warnings.warn(message, InputWarning, stacklevel=2)
    tables = {"fitted": fitted.against_data(), "likelihood": fitted.posterior.curves()}
    tables["observations"] = found.ledger.table()
    if counted:
        tables["census_rows"] = counted.ledger.table()
        tables["fitted_census"] = census_table(fitted.scenario, headcounts)
    result = Fit(summary, fitted.scenario, uncertain, tables)
    result._save_if_asked(out, overwrite)
    return result


def _project(
    summary: dict[str, Any],
    job: VillageJob,
    uncertain: VillageScenario,
    survey: tuple[int, int] | None,
    workers: Workers,
) -> None:
    """Add the milestones without and with uncertainty, and the forecast of a new survey."""

    def milestones(each: VillageJob) -> Any:
        results = run_job(each, summary["replicates"], jobs=workers.jobs, progress=workers.progress)
        return results.summary["milestones"]

    summary["milestones"]["chance_alone"] = milestones(job)
    job = replace(job, scenario=uncertain)
    try:
        summary["milestones"]["with_uncertainty"] = milestones(job)
    except InputError as error:  # The fit itself stands, so it is kept.
        summary["warnings"].append(
            f"No projection with uncertainty: the data allow values that cannot be run. {error}"
        )
        return
    if survey:
        summary["next_survey"] = forecast_survey(job, *survey, summary["replicates"], workers)


class SurveyForecast(dict[str, Any]):
    """`year`, `size`, and the `mean`, `median`, `low` and `high` of the positives found."""

    def __str__(self) -> str:
        return report.survey_sentence(self)


def next_survey(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    year: int,
    size: int,
    engine: str | None = None,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    population: int | None = None,
    settings: Settings = None,
    progress: bool = False,
) -> SurveyForecast:
    """The positives to expect among `size` adults in `year`.

    A count below `low` or above `high` would contradict the scenario at the 5% level.
    """
    job = make_job(village_scenario("next-survey", scenario, settings, population), engine, seed)
    replicates = how_many(replicates, job.model.default_replicates)
    return SurveyForecast(
        forecast_survey(job, year, size, replicates, Workers(jobs, progress=progress))
    )
