"""Whether a folder may take a job: it is free, or holds an earlier part of that same job."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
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
    remove_together,
    write_atomically,
    write_json,
)
from hiv2sim.scenarios.storage.chunks import ChunkStore
from hiv2sim.scenarios.storage.results import (
    IDENTITY,
    SCENARIO,
    SUMMARY,
    digest,
    identity,
    known_digests,
    read_identity,
    read_stored_scenario,
    with_stored_scheme,
)
from hiv2sim.scenarios.storage.user_code import UserCode

_CHUNKS = "chunks"
MANIFEST = f"{_CHUNKS}/run.json"
_EVERY_RUN_WRITES = (SUMMARY, SCENARIO, "replicates.csv", "yearly.csv", "report.html")


@dataclass(frozen=True)
class RunFolder:
    """A locked folder that is now this job's.

    Its manifest has the identity of the job that last added to it, the `stamp` that its chunks
    have borne from the start, and the digest of each way in which its scenario has been written.
    """

    path: Path
    job: Job[Any]
    """As it goes on here: with the folder's random numbers."""
    manifest: dict[str, Any]
    ours: dict[str, Any]
    """The job's identity before it ran, which may change its class's values."""

    @property
    def chunks(self) -> ChunkStore:
        return ChunkStore(self.path / _CHUNKS, self.manifest["stamp"])

    @property
    def same_version(self) -> bool:
        """Whether all that it holds was computed by this version of hiv2sim."""
        same = all(self.manifest[key] == self.ours[key] for key in IDENTITY)
        return same and self.manifest["begun_with"] == version("hiv2sim")

    @property
    def same_person(self) -> bool:
        """Whether the class, and all that it rests on, is known to be unchanged."""
        person = self.job.person
        same: bool = self.manifest["person"] == self.ours["person"]
        return same and (person is None or UserCode(person).complete)

    def adopted(self, *, keep_chunks: bool) -> "RunFolder":
        """Record that what the folder holds has been shown to be this job's."""
        digests = sorted({*known_digests(self.manifest), self.ours["scenario_digest"]})
        manifest = self.manifest | self.ours | {"scenario_digests": digests}
        if not keep_chunks:
            manifest["stamp"] = digest(manifest)
        if manifest != self.manifest:
            write_json(manifest, self.path / MANIFEST)
        return replace(self, manifest=manifest)

    def publish(self, write: Callable[[Path], None]) -> None:
        def checked(staging: Path) -> None:
            write(staging)
            users_files = set(self.manifest["users_files"])
            refuse_unrelated_files(self.path, set(files_in(staging)) & users_files)

        publish(self.path, checked, last=SUMMARY)


def _earlier_run(folder: Path) -> dict[str, Any] | None:
    """What the manifest and the summary say. Either serves where the other is lost or damaged."""
    marks = [folder / name for name in (MANIFEST, SUMMARY) if (folder / name).is_file()]
    found = []
    for path in marks:
        with suppress(InputError):
            found.append(read_identity(path))
    if not found:
        return read_identity(marks[-1]) if marks else None
    manifest, summary = found[0], found[-1]
    same_job = _kind_of_job(manifest) == _kind_of_job(summary)
    if same_job and summary["scenario_digest"] in known_digests(manifest):
        return summary | manifest  # Chunks may have been added since the summary was written.
    return summary


def _kind_of_job(identified: dict[str, Any]) -> dict[str, Any]:
    """Of a class this has the name alone: whether it still does the same is found by running it."""
    kind = {key: identified[key] for key in ("model", "engine", "seed", "person", "random_scheme")}
    return kind | {"person": str(kind["person"]).split(" ")[0]}


def check_folder(folder: Path, job: Job[Any], replicates: int) -> None:
    """Refuse a folder that holds anything but an earlier part of this job."""
    stored = _earlier_run(folder)
    if stored is None:
        refuse_unrelated_files(folder, _EVERY_RUN_WRITES)
        return
    ours = identity(with_stored_scheme(job, stored))
    there, here = _kind_of_job(stored), _kind_of_job(ours)
    differences = [(key, there[key], here[key]) for key in here if there[key] != here[key]]
    if not differences and ours["scenario_digest"] not in known_digests(stored):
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
    scenario = read_stored_scenario(folder, stored)
    theirs = {key: value for key, value, _ in scenario.parameters()}
    return [
        (k, theirs[k], value) for k, value, _ in job.scenario.parameters() if value != theirs[k]
    ]


def claim_folder(folder: Path, job: Job[Any], replicates: int, overwrite: bool) -> RunFolder:
    """Make a locked folder this job's. `overwrite` removes an earlier run's files, and no other."""
    stored = _earlier_run(folder)
    runs_files, users_files = _whose_files(folder, stored)
    if stored and overwrite:
        remove_together(folder, sorted(runs_files, key=lambda name: name != SUMMARY))
        if (folder / MANIFEST).exists():
            shutil.rmtree(folder / _CHUNKS)
        stored = None
    check_folder(folder, job, replicates)
    job = with_stored_scheme(job, stored) if stored else job
    ours = identity(job)
    manifest = _manifest(stored or ours | {"begun_with": version("hiv2sim")})
    manifest["users_files"] = users_files
    (folder / _CHUNKS).mkdir(exist_ok=True)
    write_json(manifest, folder / MANIFEST)
    if stored is None:
        write_atomically(folder / SCENARIO, to_toml(job.scenario).encode())
    return RunFolder(folder, job, manifest, ours)


def _whose_files(folder: Path, stored: dict[str, Any] | None) -> tuple[list[str], list[str]]:
    """The files that an earlier run is known to have written, and those that are the user's."""
    present = [
        path.relative_to(folder).as_posix()
        for path in (*folder.glob("[!.]*"), *folder.glob("figures/*"))
        if path.is_file()
    ]
    written = [*stored.get("files", ()), *_EVERY_RUN_WRITES] if stored else []
    users_files = [name for name in present if name not in written]
    if stored and "files" not in stored:  # Stopped before or while it moved its files in
        users_files = [name for name in users_files if name in stored.get("users_files", present)]
    return [name for name in present if name in written], users_files


def _manifest(run: dict[str, Any]) -> dict[str, Any]:
    """A run's manifest in today's format. Format 1 stamped chunks with its identity's digest."""
    identified = {key: run[key] for key in IDENTITY}
    return identified | {
        "begun_with": run.get("begun_with", run.get("versions", {}).get("hiv2sim")),
        "stamp": run.get("stamp", digest(identified)),
        "scenario_digests": sorted(set(known_digests(run))),
    }
