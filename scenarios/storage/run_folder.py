"""Whether a folder may take a job: it is free, or holds an earlier part of that same job."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.files.toml_files import to_toml
from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.storage.atomic import (
    files_in,
    publish,
    refuse_unrelated_files,
    write_atomically,
    write_json,
)
from hiv2sim.scenarios.storage.chunks import ChunkStore
from hiv2sim.scenarios.storage.results import (
    SCENARIO,
    SUMMARY,
    digest,
    identity,
    read_identity,
    read_stored_scenario,
)

_CHUNKS = "chunks"
MANIFEST = f"{_CHUNKS}/run.json"
_EVERY_RUN_WRITES = (SUMMARY, SCENARIO, "replicates.csv", "yearly.csv", "report.html")
_SAME_JOB = ("model", "engine", "seed", "person", "random_scheme")


@dataclass(frozen=True)
class RunFolder:
    """A locked folder that is now this job's."""

    path: Path
    chunks: ChunkStore
    users_files: list[str]
    same_version: bool
    """Whether all that it holds was computed by this version of hiv2sim."""

    def publish(self, write: Callable[[Path], None]) -> None:
        def checked(staging: Path) -> None:
            write(staging)
            refuse_unrelated_files(self.path, set(files_in(staging)) & set(self.users_files))

        publish(self.path, checked, last=SUMMARY)


def _earlier_run(folder: Path) -> dict[str, Any] | None:
    """What the manifest and the summary say. Either serves where the other is lost or damaged."""
    stored: dict[str, Any] = {}
    marks = [folder / name for name in (MANIFEST, SUMMARY) if (folder / name).is_file()]
    for path in marks:
        with suppress(InputError):
            stored |= read_identity(path)
    return stored or (read_identity(marks[-1]) if marks else None)


def check_folder(folder: Path, job: Job[Any], replicates: int) -> None:
    """Refuse a folder that holds anything but an earlier part of this job."""
    stored, ours = _earlier_run(folder), identity(job)
    if stored is None:
        refuse_unrelated_files(folder, _EVERY_RUN_WRITES)
        return
    differences = [(key, stored[key], ours[key]) for key in _SAME_JOB if stored[key] != ours[key]]
    if not differences and stored["scenario_digest"] != ours["scenario_digest"]:
        differences = _scenario_differences(folder, stored, job)
    if differences:
        key, theirs, mine = differences[0]
        detail = f": {theirs} there, {mine} here" if len(f"{theirs}{mine}") < 80 else ""
        raise another_run(folder, f"{key} differs{detail}")
    if stored.get("replicates", 0) > replicates:
        raise another_run(
            folder, f"{stored['replicates']} replicates, more than the {replicates} asked for"
        )


def another_run(folder: Path, reason: str) -> InputError:
    return InputError(
        f"{folder} holds another run ({reason}). Choose another --out, or add --overwrite."
    )


def _scenario_differences(
    folder: Path, stored: dict[str, Any], job: Job[Any]
) -> list[tuple[str, Any, Any]]:
    # The digests also differ once a release adds a parameter, so compare the values themselves.
    if not (folder / SCENARIO).exists():
        return [("the scenario", "another", job.scenario.name)]
    theirs = {key: value for key, value, _ in read_stored_scenario(folder, stored).parameters()}
    return [
        (k, theirs[k], value) for k, value, _ in job.scenario.parameters() if value != theirs[k]
    ]


def claim_folder(folder: Path, job: Job[Any], replicates: int, overwrite: bool) -> RunFolder:
    """Make a locked folder this job's. `overwrite` removes an earlier run's files, and no other."""
    stored = _earlier_run(folder)
    present = [
        path.relative_to(folder).as_posix()
        for path in (*folder.glob("[!.]*"), *folder.glob("figures/*"))
        if path.is_file()
    ]
    written = [*stored.get("files", ()), *_EVERY_RUN_WRITES] if stored else []
    users_files = [name for name in present if name not in written]
    if stored and "files" not in stored:  # Stopped before or while it moved its files in
        users_files = [name for name in users_files if name in stored.get("users_files", present)]
    if stored and overwrite:
        for name in sorted(set(written) & set(present), key=lambda name: name != SUMMARY):
            (folder / name).unlink()
        if (folder / MANIFEST).exists():
            shutil.rmtree(folder / _CHUNKS)
        stored = None
    check_folder(folder, job, replicates)

    ours = identity(job) | {"begun_with": version("hiv2sim")}
    earlier = {"begun_with": stored.get("versions", {}).get("hiv2sim")} | stored if stored else ours
    (folder / _CHUNKS).mkdir(exist_ok=True)
    write_json(
        {key: earlier[key] for key in ours} | {"users_files": users_files}, folder / MANIFEST
    )
    if stored is None:
        write_atomically(folder / SCENARIO, to_toml(job.scenario).encode())
    chunks = ChunkStore(folder / _CHUNKS, digest(identity(job)))
    return RunFolder(folder, chunks, users_files, earlier["begun_with"] == ours["begun_with"])
