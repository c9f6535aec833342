"""Running a sweep from request to tables."""

import platform
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.storage.atomic import locked, publish
from hiv2sim.scenarios.storage.results import PACKAGES
from hiv2sim.scenarios.sweeps.folder import (
    POINTS,
    RECORD,
    Request,
    Swept,
    check_folder,
    claim_folder,
    remove_stale_files,
)
from hiv2sim.scenarios.sweeps.points import check_points, run_points
from hiv2sim.scenarios.sweeps.tables import sweep_tables


def run_sweep(
    request: Request,
    workers: Workers,
    out: Path | None = None,
    overwrite: bool = False,
    report: Callable[[Swept, Path], None] | None = None,
) -> Swept:
    """Run every point. With `out`, go on from what that folder holds, and write the results."""
    job, design = request.job, request.design
    if out:
        check_folder(out, request, overwrite)
        if not overwrite and (stored := _finished(out, request)):
            return stored
    points = check_points(job, design.points(job.seed), workers)
    with ExitStack() as stack:
        folder = out or Path(
            stack.enter_context(TemporaryDirectory(prefix="hiv2sim-", ignore_cleanup_errors=True))
        )
        stack.enter_context(locked(folder))
        claim_folder(folder, request, overwrite)
        ran = run_points(points, request.replicates, folder / POINTS, workers)
        tables = sweep_tables(design, ran, job.seed)
        if tables["sweep"]["outcome"].isna().all():
            raise InputError(f"No point can run. The first: {tables['sweep']['reason'][0]}")
        versions = {name: version(name) for name in (*PACKAGES, "SALib")}
        swept = Swept(request, tables, {"python": platform.python_version()} | versions)

        def write(staging: Path) -> None:
            if report:
                report(swept, staging)
            swept.write(staging)

        if out:
            with remove_stale_files(out):
                publish(out, write, last=RECORD)
    return swept


def _finished(folder: Path, request: Request) -> Swept | None:
    """This very sweep, if it is whole. A point that could not run gets another try."""
    with suppress(InputError):  # Unfinished or damaged, and so to be rebuilt
        stored = Swept.read(folder)
        theirs = stored.request
        same = (theirs.design, theirs.replicates) == (request.design, request.replicates)
        if same and (folder / "report.html").exists():
            return stored if stored.tables["sweep"]["reason"].isna().all() else None
    return None
