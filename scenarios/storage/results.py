"""A finished run, and its form as a results folder."""

import hashlib
import json
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.files.toml_files import (
    FORMAT_VERSION,
    check_format_version,
    read_toml,
    to_toml,
)
from hiv2sim.scenarios.model import Job, Outcome
from hiv2sim.scenarios.storage.atomic import files_in, write_json
from hiv2sim.scenarios.storage.stored_tables import REBUILD, read_tables, write_tables
from hiv2sim.scenarios.storage.user_code import UserCode

SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
IDENTITY = (
    "format_version",
    "model",
    "engine",
    "seed",
    "random_scheme",
    "person",
    "scenario_digest",
)
PACKAGES = ("hiv2sim", "mesa", "numba", "numpy", "pandas", "scipy")


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def scenario_digest(written: dict[str, Any]) -> str:
    """A hash of a scenario file's values, which comments and names do not change."""
    return digest({k: value for k, value in written.items() if k not in ("name", "description")})


def identity(job: Job[Any]) -> dict[str, Any]:
    """What tells one job's replicates from another's."""
    return {
        "format_version": FORMAT_VERSION,
        "model": job.scenario.model,
        "engine": job.engine,
        "seed": job.seed,
        "random_scheme": job.earlier_scheme or job.model.random_schemes(job.engine)[-1],
        "person": f"{job.person.__name__} {UserCode(job.person).digest}" if job.person else None,
        "scenario_digest": scenario_digest(tomllib.loads(to_toml(job.scenario))),
    }


def with_stored_scheme(job: Job[Any], stored: dict[str, Any]) -> Job[Any]:
    """The job with a stored run's random numbers, if they are older ones that it can still draw."""
    earlier = stored["random_scheme"] in job.model.random_schemes(job.engine)[:-1]
    return replace(job, earlier_scheme=stored["random_scheme"] if earlier else None)


def read_identity(path: Path) -> dict[str, Any]:
    """`summary.json`, or the like file of an unfinished run."""
    try:
        stored: dict[str, Any] = json.loads(path.read_text(encoding="utf-8-sig"))
        check_format_version(stored["format_version"], path)
        for key in IDENTITY:
            stored[key]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged, or is not hiv2sim's ({type(error).__name__}: {error}). "
            "Move it, or choose another folder."
        ) from None
    return stored


def known_digests(stored: dict[str, Any]) -> list[str]:
    """A stored run's scenario has one for each version of hiv2sim that has written it."""
    listed = stored.get("scenario_digests")
    found = [*(listed if isinstance(listed, list) else ()), stored.get("scenario_digest")]
    return [each for each in found if isinstance(each, str)]


def read_stored_scenario(folder: Path, stored: dict[str, Any]) -> Any:
    path = folder / SCENARIO
    if scenario_digest(read_toml(path)) not in known_digests(stored):
        raise InputError(
            f"{path} was edited after the run, so it no longer describes these results. Undo the "
            "edit; to run the edited scenario, give another --out."
        )
    return load_scenario(path)


def with_whole_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Columns of whole numbers as `Int64`, so that a year reads 2068 and not 2068.0."""
    whole = [
        name
        for name, column in table.select_dtypes("number").items()
        if ((column % 1 == 0) & (column.abs() < 2**53) | column.isna()).all()
    ]
    return table.astype(dict.fromkeys(whole, "Int64"))


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables of a run. `tables` holds those that only some models have, by file name."""

    job: Job[Any]
    summary: dict[str, Any]
    replicates: pd.DataFrame
    yearly: pd.DataFrame
    tables: dict[str, pd.DataFrame]

    @property
    def scenario(self) -> Any:
        return self.job.scenario

    @property
    def outcomes(self) -> dict[Outcome, dict[str, Any]]:
        """The median, low and high of each headline result."""
        stored = self.summary["milestones"] | self.summary["outcomes"]
        outcomes = self.job.model.outcomes(self.scenario)
        return {each: stored[each.column] for each in outcomes if each.column in stored}

    def rows(self, **labels: str) -> pd.DataFrame:
        """One group's rows of `yearly`: by default everyone's."""
        wanted = dict(self.job.model.groups[0].labels) | labels
        return self.yearly[np.all([self.yearly[k] == v for k, v in wanted.items()], axis=0)]

    def write(self, folder: Path, report: Callable[["Results"], None] | None = None) -> None:
        """Write every file into an empty folder."""
        (folder / SCENARIO).write_text(to_toml(self.scenario), encoding="utf-8", newline="\n")
        tables = {"replicates": self.replicates, "yearly": self.yearly} | self.tables
        index = write_tables(tables, folder)
        if report:
            report(self)
        write_json(self.summary | {"tables": index, "files": files_in(folder)}, folder / SUMMARY)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Open a complete results folder."""
        if not (folder / SUMMARY).is_file():
            if (folder / "chunks").is_dir():
                raise InputError(f"{folder}: this run is unfinished. Run the same command again.")
            inner = sorted(folder.glob(f"*/{SUMMARY}")) or sorted(folder.glob(f"runs/*/{SUMMARY}"))
            hint = f" Give one of the runs in it, such as {inner[0].parent}." if inner else ""
            raise InputError(f"{folder}: not a results folder, as it holds no {SUMMARY}.{hint}")
        summary = read_identity(folder / SUMMARY)
        scenario = read_stored_scenario(folder, summary)
        job = with_stored_scheme(Job(scenario, summary["engine"], summary["seed"]), summary)
        summary.pop("files", None)
        tables = read_tables(summary.pop("tables", None), folder)
        if not {"replicates", "yearly", "milestones", "outcomes"} <= {*tables, *summary}:
            raise InputError(f"{folder / SUMMARY} is incomplete. {REBUILD}")
        # Someone may have sorted a table in a spreadsheet.
        replicates = tables.pop("replicates").sort_values("replicate", ignore_index=True)
        yearly = tables.pop("yearly").sort_values("year", kind="stable", ignore_index=True)
        if list(replicates["replicate"]) != list(range(len(replicates))):
            raise InputError(f"{folder / 'replicates.csv'} lacks or repeats a replicate. {REBUILD}")
        return cls(job, summary, with_whole_numbers(replicates), yearly, tables)
