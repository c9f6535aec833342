"""A whole calibration: the scenario's fit, then each row of Table 2, saved as each ends."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from hiv2sim.calibration.partnerships import fit
from hiv2sim.calibration.partnerships.search import Estimate
from hiv2sim.calibration.partnerships.targets import TARGETS
from hiv2sim.data.errors import InputError, RunError
from hiv2sim.data.partnerships.fitted import shipped_calibration
from hiv2sim.data.partnerships.published import TABLE_2
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.storage.atomic import write_json

Record = dict[str, Any]
"""As `data/partnerships/calibration.json`. `changes` has any keys that left their defaults."""


def calibrate(
    path: Path,
    scenario: PartnershipScenario,
    *,
    cores: int,
    only: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Record:
    """Make the fits that the file lacks. `only` is "default" or "rows"."""
    if only not in (None, "default", "rows"):
        raise InputError(f"only must be 'default' or 'rows', not {only!r}.")
    earlier, changes = earlier_fits(path), _changes(scenario)
    record = {} if overwrite else earlier
    if record and record.get("changes", {}) != changes:
        raise InputError(
            f"{path} holds a calibration of another scenario. Choose another --out, or add "
            "--overwrite to replace it."
        )
    if not record:
        if only != "rows":
            first = _follow("Default", fit.calibrate(scenario, cores), progress)
        elif changes:
            raise InputError(
                f"--only rows starts from the shipped fit, and this scenario changes "
                f"{next(iter(changes))}. Leave --only out."
            )
        else:
            first = shipped_calibration()
        record = first | {"refits": {}} | ({"changes": changes} if changes else {})
        _save(record, path)
    scenario = scenario.changed(record["values"])
    for name in rows_to_refit(record, only):
        refit = fit.refit(scenario.changed(TABLE_2[name].changes), cores)
        record["refits"][name] = _follow(TABLE_2[name].label, refit, progress)
        _save(record, path)
    return record


def rows_to_refit(record: Record, only: str | None) -> list[str]:
    rows = (name for name, row in TABLE_2.items() if row.changes and only != "default")
    return [name for name in rows if name not in record["refits"]]


def fit_table(record: Record) -> pd.DataFrame:
    """Each target beside the figure that the last round expects of the model."""
    rows = [(t.name, t.value, t.margin, record["expected"][t.name]) for t in TARGETS]
    return pd.DataFrame(rows, columns=["target", "value", "margin", "model"])


def earlier_fits(path: Path) -> Record:
    """What the file holds already. One that is no calibration is never replaced."""
    if not path.exists():
        return {}
    try:
        record: Record = json.loads(path.read_text(encoding="utf-8-sig"))
        if set(record["values"]) != {unknown.key for unknown in fit.UNKNOWNS}:
            raise ValueError("it fits other inputs")
        if not {target.name for target in TARGETS} <= set(record["expected"]):
            raise ValueError("it has other targets")
        return record | {"refits": dict(record.get("refits", {}))}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} exists, and is not a calibration ({type(error).__name__}: {error}). "
            "Move it, or choose another --out."
        ) from None


def _changes(scenario: PartnershipScenario) -> dict[str, Any]:
    """The keys that bear on the fit and are not at their defaults."""
    ignored = {"horizon", *(unknown.key for unknown in fit.UNKNOWNS)}
    defaults = {key: value for key, value, _ in type(scenario)().parameters()}
    values = {key: value for key, value, _ in scenario.parameters() if key not in ignored}
    return {key: value for key, value in values.items() if value != defaults[key]}


def _rounded(figures: dict[str, float]) -> dict[str, float]:
    return {name: float(f"{value:.4g}") for name, value in figures.items()}


def _follow(label: str, estimates: Iterator[Estimate], progress: bool) -> Record:
    """Report each round, and keep the last."""
    for estimate in estimates:
        if progress:
            figures = ", ".join(f"{name} {value:.3g}" for name, value in estimate.expected.items())
            print(f"{label}, after {estimate.runs} runs: {figures}", file=sys.stderr, flush=True)
    return {
        "values": _rounded(estimate.values),
        "expected": _rounded(estimate.expected),
        "runs": estimate.runs,
    }


def _save(record: Record, path: Path) -> None:
    try:
        write_json(record, path)
    except OSError as error:
        raise RunError(
            f"{path}: could not write ({error.strerror or error}). Mend that, then run the same "
            "command again."
        ) from error
