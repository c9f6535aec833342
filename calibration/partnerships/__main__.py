"""Rerun the calibration: `python -m hiv2sim.calibration.partnerships --out calibration.json`."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hiv2sim.calibration.partnerships import fit
from hiv2sim.calibration.partnerships.search import Estimate
from hiv2sim.data.errors import InputError, RunError
from hiv2sim.data.partnerships.fitted import shipped_calibration
from hiv2sim.data.partnerships.published import TABLE_2
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.exits import exit_code
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.storage.atomic import write_json

Record = dict[str, Any]


def _rounded(figures: dict[str, float]) -> dict[str, float]:
    return {name: float(f"{value:.4g}") for name, value in figures.items()}


def _follow(label: str, estimates: Iterator[Estimate]) -> Record:
    """Report each round, and keep the last."""
    for estimate in estimates:
        expected = ", ".join(f"{name} {value:.3g}" for name, value in estimate.expected.items())
        print(f"{label}, after {estimate.runs} runs: {expected}", file=sys.stderr, flush=True)
    return {
        "values": _rounded(estimate.values),
        "expected": _rounded(estimate.expected),
        "runs": estimate.runs,
    }


def _earlier_fits(path: Path) -> Record:
    """What the file holds already. One that is no calibration is never replaced."""
    if not path.exists():
        return {}
    try:
        record: Record = json.loads(path.read_text(encoding="utf-8-sig"))
        if set(record["values"]) != {unknown.key for unknown in fit.UNKNOWNS}:
            raise ValueError("it fits other inputs")
        return record | {"refits": dict(record.get("refits", {}))}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} exists, and is not a calibration ({type(error).__name__}: {error}). "
            "Move it, or choose another --out."
        ) from None


def _save(record: Record, path: Path) -> None:
    try:
        write_json(record, path)
    except OSError as error:
        raise RunError(
            f"{path}: could not write ({error.strerror or error}). Mend that, then run the same "
            "command again."
        ) from error


def _calibrate(out: Path, jobs: int | None, only: str | None, overwrite: bool) -> None:
    cores = Workers(jobs).cores
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out must name a file in a folder that exists, which {out} is not.")
    earlier = _earlier_fits(out)
    record = {} if overwrite else earlier
    rows = [name for name, row in TABLE_2.items() if row.changes and only != "default"]
    if record and set(rows) <= set(record["refits"]):
        raise InputError(f"{out} holds this calibration. Choose another --out, or add --overwrite.")
    scenario = PartnershipScenario()
    if not record:
        shipped = only == "rows"
        first = (
            shipped_calibration() if shipped else _follow("Default", fit.calibrate(scenario, cores))
        )
        record = first | {"refits": {}}
        _save(record, out)
    scenario = scenario.changed(record["values"])
    for name in rows:
        if name not in record["refits"]:
            refit = fit.refit(scenario.changed(TABLE_2[name].changes), cores)
            record["refits"][name] = _follow(TABLE_2[name].label, refit)
            _save(record, out)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit codes are those of `hiv2sim`."""
    parser = argparse.ArgumentParser(
        prog="python -m hiv2sim.calibration.partnerships",
        description="Fit the partnership model's unpublished inputs, then refit each row of "
        "Table 2. Each fit is saved as it ends, and the same command goes on from there. The "
        "shipped result is data/partnerships/calibration.json.",
    )
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="the JSON file to write")
    add("--jobs", type=int, metavar="N", help="cores to use (default all); changes no result")
    add(
        "--only",
        choices=("default", "rows"),
        help="fit the default scenario alone, or refit the other rows from the shipped default",
    )
    add("--overwrite", action="store_true", help="replace an earlier calibration in FILE")
    options = parser.parse_args(arguments)
    return exit_code(
        partial(_calibrate, **vars(options)), resumes=True, overwrite=options.overwrite
    )


if __name__ == "__main__":
    sys.exit(main())
