"""`hiv2sim.calibrate`."""

from collections.abc import Sequence
from contextlib import ExitStack
from inspect import signature
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd

from hiv2sim.api.calibrators import RECORD, Calibrated, Place
from hiv2sim.api.models import MODELS
from hiv2sim.api.output import Folder, Output
from hiv2sim.api.scenarios import Settings
from hiv2sim.data.errors import InputError
from hiv2sim.report.frame import write_page
from hiv2sim.report.page import Page, Table, Text
from hiv2sim.scenarios.files.catalogue import ScenarioSource, load_scenario
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.storage.atomic import locked, publish

if TYPE_CHECKING:
    from hiv2sim.api.scenarios import AnyScenario


class Calibration(Output):
    """A model's fitted inputs, and the scenario that runs them."""

    _main_file = RECORD

    def __init__(self, calibrated: Calibrated) -> None:
        self._calibrated = calibrated

    @property
    def scenario(self) -> "AnyScenario":
        """Ready for `run`. The folder has it as `scenario.toml`."""
        return self._calibrated.scenario

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `calibration.json`."""
        return self._calibrated.record

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The CSV files by name. `fit` sets each target beside the model."""
        return self._calibrated.tables

    def __str__(self) -> str:
        return self._calibrated.findings

    def _make_page(self) -> Page:
        tables = [
            Table(table.map(_shown), f"{name}.csv", folded=name != "fit")
            for name, table in self.tables.items()
            if name != "posterior"
        ]
        cautions = [Text(each, caution=True) for each in self._calibrated.cautions]
        return Page(f"Calibration of {self.scenario.name}", str(self), [*cautions, *tables])

    def _write_tables(self, folder: Path) -> None:
        self._calibrated.write(folder)


def _shown(cell: Any) -> Any:
    return "" if pd.isna(cell) else f"{cell:.4g}" if isinstance(cell, float) else cell


def calibrate(
    scenario: ScenarioSource,
    *,
    settings: Settings = None,
    only: str | None = None,
    observed: Folder | Sequence[Folder] | None = None,
    all_countries: bool = False,
    priors: Folder | None = None,
    targets: Folder | None = None,
    particles: int | None = None,
    chains: int | None = None,
    warm_up: int | None = None,
    moves: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Calibration:
    """Fit the inputs of a scenario's model. With `out`, an unfinished one there is continued.

    `only` is for the partnership model of Caió. A country is fitted to the `observed` files of
    estimates, alone or with `all_countries`. Those from `priors` to `seed` are for the risk-group
    model.
    """
    resolved = load_scenario(scenario, settings)
    calibrator = MODELS[resolved.model].calibrator
    if calibrator is None:
        raise InputError(
            f"{resolved.name} is a scenario of the {resolved.model} model, which is fitted to "
            "surveys. Use 'hiv2sim fit'."
        )
    options = {
        **{"only": only, "priors": priors, "targets": targets, "particles": particles},
        **{"observed": observed, "all_countries": all_countries or None},
        **{"chains": chains, "warm_up": warm_up, "moves": moves, "seed": seed},
    }
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - signature(calibrator).parameters:
        raise InputError(
            f"The calibration of the {resolved.model} model has no --{name.replace('_', '-')}. "
            "Leave it out."
        )
    workers = Workers(jobs, progress=progress)
    with ExitStack() as stack:
        if out is None:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="hiv2sim-")))
        else:
            Calibration._check_place(folder := Path(out))
        page = folder / Calibration._page_file
        if not any(
            (folder / name).exists() for name in (RECORD, "checkpoint.npz", "checkpoint.json")
        ):
            Calibration._check_folder(folder, overwrite)
        calibration = Calibration(calibrator(resolved, Place(folder, workers, overwrite), **given))
        if out is not None:
            with locked(folder):
                publish(folder, lambda into: write_page(calibration._page, into), last=page.name)
    return calibration
