"""Each model's calibration, in the form that `hiv2sim.calibrate` needs.

A calibrator takes the scenario and a `Place`. Its keyword arguments are the options of
`hiv2sim.calibrate` that it accepts. It writes its tables, `scenario.toml` and `calibration.json`.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hiv2sim.api.output import Folder, paths
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.scenarios.files.toml_files import to_toml
from hiv2sim.scenarios.running.limits import whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import DEFAULT_SEED
from hiv2sim.scenarios.storage.atomic import (
    locked,
    publish,
    refuse_unrelated_files,
    write_csv,
    write_json,
)
from hiv2sim.scenarios.storage.results import SCENARIO

if TYPE_CHECKING:
    from hiv2sim.api.scenarios import AnyScenario
    from hiv2sim.data.partnerships.scenario import PartnershipScenario
    from hiv2sim.data.risk_groups.scenario import RiskGroupScenario

RECORD = "calibration.json"


@dataclass(frozen=True)
class Place:
    """Where a calibration works. It goes on from what `folder` holds, unless `overwrite`."""

    folder: Path
    workers: Workers
    overwrite: bool


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The fitted `scenario`, `calibration.json`, the CSV files by name, and a few sentences."""

    scenario: "AnyScenario"
    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    findings: str
    cautions: Sequence[str] = ()

    def write(self, folder: Path) -> None:
        (folder / SCENARIO).write_text(to_toml(self.scenario), encoding="utf-8", newline="\n")
        for name, table in self.tables.items():
            write_csv(table, folder / f"{name}.csv")
        write_json(self.record, folder / RECORD)


def partnerships(
    scenario: "PartnershipScenario",
    place: Place,
    *,
    only: str | None = None,
    observed: Folder | Sequence[Folder] | None = None,
    all_countries: bool = False,
) -> Calibrated:
    from hiv2sim.scenarios.partnerships.national import is_national

    if is_national(scenario):
        if only:
            raise InputError("The calibration of a country has no --only. Leave it out.")
        return _countries(scenario, place, paths(observed), all_countries)
    if observed is not None or all_countries:
        raise InputError(
            f"--observed and --all-countries are for a country, such as ageing-ken, and not for "
            f"{scenario.name}. Leave them out."
        )
    return _caio(scenario, place, only)


def _countries(
    scenario: "PartnershipScenario", place: Place, observed: Sequence[Path], all_countries: bool
) -> Calibrated:
    from hiv2sim.calibration.partnerships.countries import calibrate
    from hiv2sim.calibration.partnerships.countries.inputs import LAST_FITTED_YEAR
    from hiv2sim.data.partnerships.countries.calibrated import country_scenario
    from hiv2sim.data.partnerships.countries.estimates import read_estimates

    code, folder = scenario.demography.country, place.folder
    if all_countries and scenario != country_scenario(code):
        raise InputError("--all-countries fits the built-in scenarios. Leave out your changes.")
    estimates = read_estimates(observed, until=LAST_FITTED_YEAR)
    work = estimates, place.workers.cores, place.overwrite, place.workers.progress
    with locked(folder):
        if not (folder / calibrate.CHECKPOINT).exists() and not place.overwrite:
            refuse_unrelated_files(folder, [SCENARIO, RECORD, "fit.csv"])
        if all_countries:
            record = calibrate.calibrate_all(folder, *work)
            fitted = country_scenario(code, record)
        else:
            record = calibrate.calibrate_one(folder, scenario, *work)
            fitted = scenario.changed(record["countries"][code]["values"])
        fit = calibrate.fit_table(record, estimates)
        calibrated = Calibrated(fitted, record, {"fit": fit}, calibrate.findings(record, fit))
        publish(folder, calibrated.write, last=SCENARIO)
    return calibrated


def _caio(scenario: "PartnershipScenario", place: Place, only: str | None) -> Calibrated:
    from hiv2sim.calibration.partnerships.calibrate import calibrate, fit_table
    from hiv2sim.calibration.partnerships.fit import UNKNOWNS

    if scenario.agreement.years:
        return _second_opinion(scenario, place, only)
    default = type(scenario)()
    if moved := [u.key for u in UNKNOWNS if scenario.value_of(u.key) != default.value_of(u.key)]:
        message = f"The calibration fits {', '.join(moved)}, so the scenario's own value is unused."
        warnings.warn(message, InputWarning, stacklevel=3)
    folder, cores = place.folder, place.workers.cores
    with locked(folder):
        if not (folder / RECORD).exists():
            refuse_unrelated_files(folder, [SCENARIO, "fit.csv", "values.csv"])
        record = calibrate(
            folder / RECORD,
            scenario,
            cores=cores,
            only=only,
            overwrite=place.overwrite,
            progress=place.workers.progress,
        )
        fit = fit_table(record)
        near = ((fit["model"] - fit["value"]).abs() <= 2 * fit["margin"]).sum()
        calibrated = Calibrated(
            scenario.changed(record["values"]),
            record,
            {
                "fit": fit,
                "values": pd.DataFrame(record["values"].items(), columns=["key", "value"]),
            },
            f"{len(UNKNOWNS)} inputs fitted in {record['runs']:,} runs. The last round expects "
            f"{near} of {len(fit)} targets within twice their margin.",
        )
        # The record is the only copy of the fits, so it must not be the file that goes first.
        publish(folder, calibrated.write, last=SCENARIO)
    return calibrated


def _second_opinion(scenario: "PartnershipScenario", place: Place, only: str | None) -> Calibrated:
    from hiv2sim.calibration.partnerships.second_opinion_fit import fit

    if only is not None:
        raise InputError("A scenario with agreement.years has one fit only. Leave --only out.")
    with locked(place.folder):
        if not (place.folder / RECORD).exists():
            refuse_unrelated_files(place.folder, [SCENARIO, "fit.csv"])
        elif not place.overwrite:
            raise InputError(
                f"{place.folder} holds a calibration. Choose another --out, or add --overwrite."
            )
        found = fit(scenario, place.workers.cores)
        calibrated = Calibrated(
            scenario.changed(found.settings),
            {"values": found.settings},
            {"fit": found.table},
            f"HIV-1 arrives in {found.arrival:.0%} of sex workers, and condoms are used in "
            f"{found.condom_use:.0%} of contacts from 1998.",
        )
        publish(place.folder, calibrated.write, last=SCENARIO)
    return calibrated


def risk_groups(
    scenario: "RiskGroupScenario",
    place: Place,
    *,
    priors: Folder | None = None,
    targets: Folder | None = None,
    particles: int | None = None,
    chains: int | None = None,
    warm_up: int | None = None,
    moves: int | None = None,
    seed: int = DEFAULT_SEED,
) -> Calibrated:
    from hiv2sim.calibration.risk_groups.calibrate import calibrate
    from hiv2sim.calibration.risk_groups.sampler import Effort
    from hiv2sim.data.risk_groups.priors import read_priors
    from hiv2sim.data.risk_groups.targets import read_targets

    effort = {"particles": particles, "chains": chains, "warm_up": warm_up, "moves": moves}
    done = calibrate(
        place.folder,
        scenario,
        priors=None if priors is None else read_priors(Path(priors)),
        targets=None if targets is None else read_targets(Path(targets)),
        effort=Effort(
            **{k: whole_number(k, n, 0, 10**9) for k, n in effort.items() if n is not None}
        ),
        seed=seed,
        jobs=place.workers.jobs,
        overwrite=place.overwrite,
        progress=place.workers.progress,
    )
    record = done.record
    return Calibrated(
        done.scenario,
        record,
        {name: getattr(done, name) for name in ("fit", "diagnostics", "priors", "posterior")},
        f"{record['draws']} draws from {record['solutions']:,} solutions; "
        f"{record['draws_within_limits']} meet every limit.\n"
        f"Lowest effective sample size: {record['ess_kept']} of the draws, "
        f"{record['ess_bulk']} of the whole chains. Highest R-hat: {record['r_hat']}.",
        done.cautions,
    )
