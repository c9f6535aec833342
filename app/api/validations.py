"""`hiv2sim.validate`."""

from dataclasses import asdict
from pathlib import Path
from textwrap import fill

import pandas as pd

from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings, village_scenario
from hiv2sim.data.errors import InputError
from hiv2sim.report.page import Page
from hiv2sim.report.village import validation as report
from hiv2sim.report.wording import as_text
from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, ScenarioSource
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many, make_job
from hiv2sim.scenarios.storage.atomic import write_csv
from hiv2sim.scenarios.summaries.equivalence import overall
from hiv2sim.scenarios.village.validation import Validated, default_replicates, validate_job


class Validation(Output):
    """How the people compare with the models of counts."""

    _main_file = "validation.csv"

    def __init__(self, validated: Validated) -> None:
        self._validated = validated

    @property
    def verdict(self) -> str:
        """One of "agree", "disagree" and "inconclusive"."""
        return overall(self._validated.checks)

    @property
    def table(self) -> pd.DataFrame:
        """One row a check."""
        return pd.DataFrame([asdict(check) for check in self._validated.checks])

    @property
    def notes(self) -> list[str]:
        """Where an approximation does not apply."""
        return self._validated.notes

    def __str__(self) -> str:
        validated = self._validated
        notes = [fill(note, 100) for note in self.notes]
        table = as_text(report.verdict_table(validated))
        return "\n\n".join([report.title(validated), table, *notes, report.answer(validated)])

    def _make_page(self) -> Page:
        return report.page(self._validated)

    def _write_tables(self, folder: Path) -> None:
        write_csv(self.table, folder / self._main_file)
        write_csv(self._validated.counts, folder / "mean_counts.csv")
        write_csv(self._validated.distributions, folder / "distributions.csv")


def validate(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    engine: str | None = None,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    population: int | None = None,
    settings: Settings = None,
    person: type | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Validation:
    """Set people against the deterministic model, the cohort model and the branching process.

    A scenario with uncertain parameters is checked at its central values.
    """
    if engine == "cohort":
        raise InputError("validate sets people against counts. Use the compiled or mesa engine.")
    resolved = village_scenario("validate", scenario, settings, population)
    job = make_job(resolved.without_uncertainty(), engine, seed, person)
    replicates = how_many(replicates, default_replicates(job))
    Validation._check_folder(out, overwrite)
    validation = Validation(validate_job(job, replicates, Workers(jobs, progress=progress)))
    validation._save_if_asked(out, overwrite)
    return validation
