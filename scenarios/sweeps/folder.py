"""A sweep as a folder: whether one may take it, and writing and opening it."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.files.toml_files import to_toml
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.storage.atomic import (
    files_in,
    refuse_unrelated_files,
    write_atomically,
    write_json,
)
from hiv2sim.scenarios.storage.results import (
    SCENARIO,
    identity,
    read_identity,
    read_stored_scenario,
    with_whole_numbers,
)
from hiv2sim.scenarios.storage.stored_tables import REBUILD, read_tables, write_tables
from hiv2sim.scenarios.sweeps.design import Design, Range
from hiv2sim.scenarios.sweeps.tables import typed

RECORD = "sweep.json"
POINTS = "points"
MANIFEST = f"{POINTS}/{RECORD}"
ALSO_WRITTEN = (SCENARIO, "sweep.csv", "sobol.csv", "report.html")


@dataclass(frozen=True)
class Request:
    """All that decides a sweep's tables. `job` has the scenario that the points change."""

    job: Job[Any]
    design: Design
    replicates: int

    def record(self) -> dict[str, Any]:
        record = identity(self.job) | asdict(self.design) | {"replicates": self.replicates}
        return dict(json.loads(json.dumps(record)))

    @classmethod
    def read(cls, folder: Path, name: str) -> tuple[Self, dict[str, Any]]:
        """The request in this file of a folder, and all else that the file says."""
        record = read_identity(folder / name)
        job = Job(read_stored_scenario(folder, record), record["engine"], record["seed"])
        try:
            listed = {key: list(values) for key, values in record["listed"].items()}
            ranges = {key: Range(**ends) for key, ends in record["ranges"].items()}
            design = Design(listed, ranges, int(record["sampled"]))
            return cls(job, design, int(record["replicates"])), record
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{folder / name} is damaged ({error!r}). Move it, or choose another folder."
            ) from None


@dataclass(frozen=True, eq=False)
class Swept:
    """A finished sweep. `tables` has `sweep`, and for ranges `sobol`."""

    request: Request
    tables: dict[str, pd.DataFrame]
    versions: dict[str, str]

    def write(self, folder: Path) -> None:
        """Write the tables into a folder, and list all that it then holds."""
        scenario = to_toml(self.request.job.scenario)
        (folder / SCENARIO).write_text(scenario, encoding="utf-8", newline="\n")
        keys = self.request.design.keys
        years_as_years = {
            name: table.assign(**with_whole_numbers(table.drop(columns=keys, errors="ignore")))
            for name, table in self.tables.items()
        }
        index = write_tables(years_as_years, folder)
        more = {"versions": self.versions, "tables": index, "files": files_in(folder)}
        write_json(self.request.record() | more, folder / RECORD)

    @classmethod
    def read(cls, folder: Path) -> Self:
        if not (folder / RECORD).is_file():
            raise InputError(f"{folder}: this sweep is unfinished. Run the same command again.")
        request, record = Request.read(folder, RECORD)
        tables = read_tables(record.get("tables"), folder)
        needed, names = ["point", *request.design.keys], ["outcome", "label", "kind"]
        if not {*needed, *names} <= set(table := tables.get("sweep", pd.DataFrame())):
            raise InputError(f"{folder / RECORD} is incomplete. {REBUILD}")
        if table[needed].isna().any(axis=None) or (table[names].isna().nunique(axis=1) > 1).any():
            raise InputError(f"{folder / 'sweep.csv'} has lost a cell's value. {REBUILD}")
        tables = {name: typed(table, request.design) for name, table in tables.items()}
        # Someone may have sorted the table in a spreadsheet.
        tables["sweep"] = tables["sweep"].sort_values("point", kind="stable", ignore_index=True)
        return cls(request, tables, record.get("versions", {}))


def holds_a_sweep(folder: Path) -> bool:
    return (folder / RECORD).is_file() or (folder / MANIFEST).is_file()


def check_folder(folder: Path, request: Request, overwrite: bool = False) -> None:
    """Refuse a folder unless it is free, or all that it holds is part of this sweep."""
    if not holds_a_sweep(folder):
        refuse_unrelated_files(folder, ALSO_WRITTEN)
        if any((folder / POINTS).glob("[!.]*")) or (folder / POINTS).is_file():
            refuse_unrelated_files(folder, [POINTS])
        return
    name = RECORD if (folder / RECORD).is_file() else MANIFEST
    if overwrite:
        read_identity(folder / name)  # Another program's file of that name is never replaced.
    elif difference := _difference(folder, name, request):
        raise InputError(
            f"{folder} holds another sweep ({difference}). Choose another --out, or add "
            "--overwrite."
        )


def _difference(folder: Path, name: str, request: Request) -> str:
    ours, theirs = request.record(), read_identity(folder / name)
    for key in ("model", "engine", "seed", "random_scheme"):
        if theirs[key] != ours[key]:
            return f"{key} differs: {theirs[key]} there, {ours[key]} here"
    if theirs["scenario_digest"] != ours["scenario_digest"]:
        # The digests also differ once a release adds a parameter, so compare the values.
        stored = {k: value for k, value, _ in read_stored_scenario(folder, theirs).parameters()}
        for key, value, _ in request.job.scenario.parameters():
            if value != stored[key]:
                return f"{key} differs"
    listed = theirs.get("listed")
    if not isinstance(listed, dict) or set(listed) != set(ours["listed"]):
        return "it varies other keys"
    if theirs.get("ranges") != ours["ranges"] or list(theirs["ranges"]) != list(ours["ranges"]):
        return "it has other ranges"
    for key, values in listed.items():
        if not isinstance(values, list) or any(v not in ours["listed"][key] for v in values):
            return f"it has other values of {key}"
    for key, noun in (("sampled", "points"), ("replicates", "replicates")):
        if not isinstance(theirs.get(key), int) or theirs[key] > ours[key]:
            return f"{theirs.get(key)} {noun}, more than the {ours[key]} asked for"
    return ""


def claim_folder(folder: Path, request: Request, overwrite: bool) -> None:
    """Make a locked folder this sweep's. `overwrite` removes an earlier one, and nothing else."""
    check_folder(folder, request, overwrite)
    points = folder / POINTS
    points.mkdir(exist_ok=True)
    if overwrite:
        with remove_stale_files(folder):
            if (folder / RECORD).is_file():
                (folder / RECORD).replace(folder / MANIFEST)  # The folder stays a sweep's.
        for point in points.glob("[0-9a-f]" * 16):
            shutil.rmtree(point)
    write_json(request.record(), folder / MANIFEST)
    if not (folder / RECORD).is_file():
        write_atomically(folder / SCENARIO, to_toml(request.job.scenario).encode())


@contextmanager
def remove_stale_files(folder: Path) -> Iterator[None]:
    """Afterwards, remove the files that `sweep.json` listed and no longer does."""

    def listed() -> set[str]:
        if not (folder / RECORD).is_file():
            return set()
        names = read_identity(folder / RECORD).get("files")
        return set(map(str, names)) if isinstance(names, list) else set()

    before = listed()
    yield
    stale = before - listed()
    for path in (*folder.glob("*"), *folder.glob("figures/*")):
        if path.is_file() and path.relative_to(folder).as_posix() in stale:
            path.unlink()
