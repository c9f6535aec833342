"""How a reproduction makes its runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hiv2sim.scenarios.model import Job
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import run_job
from hiv2sim.scenarios.storage.results import Results


@dataclass(frozen=True)
class Runs:
    """The user's choices. `replicates` of None leaves the number to the paper."""

    replicates: int | None
    workers: Workers
    folder: Path | None = None
    overwrite: bool = False
    observed: tuple[Path, ...] = ()
    """Files of estimates to score against."""

    def make(self, job: Job[Any], replicates: int, keep_as: str | None = None) -> Results:
        """Run a job. A slow one is kept under a name in `folder`, so that it can go on."""
        return run_job(
            job,
            replicates,
            jobs=self.workers.jobs,
            progress=self.workers.progress,
            out=self.folder / keep_as if self.folder and keep_as else None,
            overwrite=self.overwrite,
        )
