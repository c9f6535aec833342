"""A whole calibration, of one country or of all. It saves each round, and goes on from there."""

import hashlib
import json
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.calibration.partnerships.countries import fit, inputs, profiles
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.partnerships.countries.estimates import Estimates
from hiv2sim.data.partnerships.countries.published import PROFILES, countries
from hiv2sim.data.partnerships.countries.settings import tuned_settings
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.storage.atomic import write_json

CHECKPOINT = "checkpoint.json"
JUDGED_YEARS = (2000, 2010)
Record = dict[str, Any]
"""As `data/partnerships/countries/calibration.json`."""


class Checkpoint:
    """The finished parts of the calibration that `task` describes."""

    def __init__(self, folder: Path, task: object, overwrite: bool, progress: bool) -> None:
        self._path, self._progress = folder / CHECKPOINT, progress
        mark = hashlib.sha256(json.dumps(task, sort_keys=True).encode()).hexdigest()
        self.parts: dict[str, Any] = {"task": mark}
        if self._path.exists() and not overwrite:
            try:
                self.parts = dict(json.loads(self._path.read_text(encoding="utf-8")))
            except (OSError, ValueError, TypeError):
                self.parts = {}
            if self.parts.get("task") != mark:
                raise InputError(
                    f"{self._path} is not from this scenario and these estimates. Choose another "
                    "--out, or add --overwrite to start again."
                )

    def save(self, news: str) -> None:
        write_json(self.parts, self._path)
        if self._progress:
            print(news, file=sys.stderr, flush=True)


def calibrate_all(
    folder: Path, estimates: Estimates, cores: int, overwrite: bool = False, progress: bool = False
) -> Record:
    """Fit each family of profiles to Table S1, and then its countries to their estimates."""
    checkpoint = Checkpoint(folder, _targets(list(countries()), estimates), overwrite, progress)
    record: Record = {"profiles": checkpoint.parts.setdefault("profiles", {}), "countries": {}}
    families = list(dict.fromkeys(profile.family for profile in PROFILES.values()))
    for family in families:
        if family not in record["profiles"]:
            estimate = profiles.fit_profile(PROFILES[family], cores)
            record["profiles"][family] = {
                "values": _rounded(estimate.values),
                "expected": _rounded(estimate.expected),
                "runs": estimate.runs,
            }
            checkpoint.save(f"Behaviour, {family}: {record['profiles'][family]['expected']}")
    for family in families:
        values = record["profiles"][family]["values"]
        scenarios = {
            code: PartnershipScenario().changed(tuned_settings(country, values))
            for code, country in countries().items()
            if country.profile.family == family
        }
        record["countries"] |= _fit(scenarios, estimates, checkpoint, family, cores)
    return record


def calibrate_one(
    folder: Path,
    scenario: PartnershipScenario,
    estimates: Estimates,
    cores: int,
    overwrite: bool = False,
    progress: bool = False,
) -> Record:
    """Fit a country's own inputs. The rest of the scenario stays as it is."""
    code = scenario.demography.country
    task = [_targets([code], estimates), scenario.model_dump(mode="json")]
    checkpoint = Checkpoint(folder, task, overwrite, progress)
    return {"countries": _fit({code: scenario}, estimates, checkpoint, code, cores)}


def _targets(codes: list[str], estimates: Estimates) -> list[list[float]]:
    targets = [inputs.targets_for(code, estimates) for code in codes]
    of_prevalence = [measure == "prevalence" for measure, _ in inputs.FIGURES]
    lacking = [
        c for c, row in zip(codes, targets, strict=True) if np.isnan(row[of_prevalence]).all()
    ]
    if lacking:
        years = ", ".join(str(year) for measure, year in inputs.FIGURES if measure == "prevalence")
        raise InputError(
            f"There is no prevalence at 15-49 for {', '.join(lacking)} in any of {years}. Give a "
            "file that has it with --observed."
        )
    if len(codes) == 1 and (absent := _absent(targets[0])):
        message = (
            f"The estimates for {codes[0]} have no {absent}. The fit goes on without, so the model "
            "may be far off there."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return [row.tolist() for row in targets]


def _absent(targets: FloatArray) -> str:
    years: dict[str, list[str]] = {}
    for (measure, year), target in zip(inputs.FIGURES, targets, strict=True):
        if np.isnan(target):
            years.setdefault(measure, []).append(str(year))
    return ", and no ".join(f"{measure} in {', '.join(each)}" for measure, each in years.items())


def _fit(
    scenarios: Mapping[str, PartnershipScenario],
    estimates: Estimates,
    checkpoint: Checkpoint,
    name: str,
    cores: int,
) -> Record:
    done = checkpoint.parts.setdefault(name, [])

    def save() -> None:
        checkpoint.save(f"Countries, {name}: round {len(done)} of {len(fit.ROUNDS)}")

    fits = fit.fit_countries(scenarios, estimates, done, save, cores, fit.ROUNDS)
    for code, found in fits.items():
        figures = zip(
            inputs.FIGURES, found["expected"], inputs.targets_for(code, estimates), strict=True
        )
        found["missed"] = [
            year
            for (measure, year), ours, target in figures
            if measure == "prevalence" and year in JUDGED_YEARS and np.isfinite(target)
            if not inputs.close_enough(ours, target)
        ]
    return fits


def _rounded(figures: Mapping[str, float]) -> dict[str, float]:
    return {name: float(f"{value:.4g}") for name, value in figures.items()}


def fit_table(record: Record, estimates: Estimates) -> pd.DataFrame:
    """Each estimate beside the figure that the emulator expects of the model."""
    rows = [
        (code, measure, year, target, ours)
        for code, found in record["countries"].items()
        for (measure, year), target, ours in zip(
            inputs.FIGURES, inputs.targets_for(code, estimates), found["expected"], strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["country", "measure", "year", "estimate", "model"])


def findings(record: Record, table: pd.DataFrame) -> str:
    """What was fitted to what, and which countries missed."""
    fits, used = record["countries"], table.dropna(subset="estimate")
    missed = [code for code, found in fits.items() if found["missed"]]
    uncovered = sorted(set(fits) - set(used.loc[used["measure"] == "coverage", "country"]))
    sentences = [
        f"{inputs.INPUT_COUNT} inputs a country were fitted to {len(used)} estimates, in "
        f"{sum(found['runs'] for found in fits.values()):,} runs. No year after 2010 was used.",
        f"Expected to miss prevalence in 2000 or 2010 by over a fifth and half a point: "
        f"{', '.join(missed) or 'none'}.",
    ]
    if uncovered:
        sentences.append(f"No ART coverage was given for: {', '.join(uncovered)}.")
    return "\n".join(sentences)
