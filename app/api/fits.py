"""`hiv2sim.fit` and `hiv2sim.next_survey`."""

import json
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.aggregate.village.inputs import starting_adults
from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings, village_scenario
from hiv2sim.calibration.village.community import Community, fit_caio, fit_community
from hiv2sim.calibration.village.forecast import forecast
from hiv2sim.calibration.village.likelihood import LEVEL
from hiv2sim.calibration.village.next_survey import choose_survey, forecast_survey
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.surveys import Choice, Choices, TableSource, name_of_surveys, read_community
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.data.village.population import MAX_ADULTS
from hiv2sim.report.page import Page
from hiv2sim.report.village import fit as report
from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, ScenarioSource, load_scenario
from hiv2sim.scenarios.files.toml_files import FORMAT_VERSION, check_format_version, to_toml
from hiv2sim.scenarios.model import model_named
from hiv2sim.scenarios.running.limits import MAX_REPLICATES, MAX_SEED, whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many, make_job
from hiv2sim.scenarios.storage.atomic import write_json
from hiv2sim.scenarios.storage.results import SCENARIO
from hiv2sim.scenarios.storage.stored_tables import read_tables, write_tables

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
        """The folder's tables by name, such as `outlook`, `observations` and `fitted`."""

    @property
    def estimates(self) -> pd.DataFrame:
        """By scenario key: `value`, and the `low` and `high` of its 95% profile interval."""
        return pd.DataFrame.from_dict(self.summary["estimates"], orient="index")

    def __str__(self) -> str:
        return report.text(self.summary, self.scenario, self.tables)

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
    population: int | None = None,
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
    """Fit a survey file or DataFrame, by default the published figures from Caió, and forecast.

    `population` is the number of adults at the last survey.
    A `census` also refits births and net removal. `younger_cohorts` is the first birth year that
    lowers its partner change. `only` is "prevalence" or "incidence". Each projection has
    `replicates`; with 0 there is none.
    """
    if only not in (None, "prevalence", "incidence"):
        raise InputError(f"only must be 'prevalence' or 'incidence', not {only!r}.")
    replicates = whole_number("replicates", replicates, 0, MAX_REPLICATES)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    if population is not None:
        population = whole_number("population", population, 1, MAX_ADULTS)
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
    Fit._check_folder(out, overwrite)
    workers = Workers(jobs, progress=progress)
    if replicates and workers.cores > 1:
        model_named(start.model).prepare(engine)

    options: dict[str, Any] = {"population": population, "age_slope": age_slope, "only": only}
    own_place = surveys is not None or counted is not None
    if own_place:
        community = fit_community(start.changed(names), found, counted, **options)
    else:
        community = fit_caio(start.changed(names), found, **options)
    fitted, scenario = community.fitted, community.scenario
    uncertain = scenario.changed(
        fitted.uncertainty(_DRAWS, seed) | {"name": f"{start.name}-uncertain"}
    )
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "surveys": source,
        "own_place": own_place,
    }
    summary |= _account_of(community, counted.warnings if counted else [])
    summary |= {"seed": seed, "replicates": replicates, "milestones": {}, "next_survey": None}
    tables = {
        "fitted": fitted.against_data(),
        "likelihood": fitted.posterior.curves(),
        "observations": community.surveys.ledger.table(),
    }
    if counted and fitted.demography:
        tables |= {
            "census_rows": counted.ledger.table(),
            "fitted_census": fitted.demography.table(),
        }
    if replicates:
        survey = choose_survey(scenario, fitted.rows, survey_year, survey_size)
        ahead = forecast(uncertain, engine, seed, replicates, workers, survey)
        summary |= {"milestones": ahead.milestones, "next_survey": ahead.next_survey}
        summary["warnings"] += ahead.warnings
        tables |= {} if ahead.outlook is None else {"outlook": ahead.outlook}
    for message in summary["warnings"]:
        warnings.warn(message, InputWarning, stacklevel=2)
    result = Fit(summary, scenario, uncertain, tables)
    result._save_if_asked(out, overwrite)
    return result


def _account_of(community: Community, census_warnings: list[str]) -> dict[str, Any]:
    fitted = community.fitted
    account: dict[str, Any] = {
        "size": community.size,
        "estimates": {key: asdict(estimate) for key, estimate in fitted.estimates.items()},
        "borrowed": list(community.borrowed),
        "still_caios": list(community.still_caios),
        "log_likelihood": fitted.likelihood.log_likelihood(fitted.best),
        "deviance": fitted.surface.deviance(fitted.best),
        "degrees_of_freedom": fitted.degrees_of_freedom,
        "tests": fitted.tests(),
        "warnings": [
            *community.surveys.warnings,
            *census_warnings,
            *community.warnings,
            *fitted.warnings(),
        ],
    }
    if level := account["estimates"].get(LEVEL):
        profile = fitted.scenario.population.hiv2_prevalence.by_age()
        mean = float(np.average(profile, weights=starting_adults(fitted.scenario)))
        account["starting_prevalence"] = {name: value * mean for name, value in level.items()}
    return account


class SurveyForecast(dict[str, Any]):
    """`year`, `size`, and the `mean`, `median`, `low` and `high` of the positives found."""

    def __str__(self) -> str:
        return report.survey_sentence(self)

    def _repr_html_(self) -> str:
        return pd.DataFrame([self]).to_html(index=False, float_format="{:.1f}".format)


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
