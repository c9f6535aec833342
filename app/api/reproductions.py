"""`hiv2sim.reproduce`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hiv2sim.api.models import paper_named
from hiv2sim.api.output import Folder, Output, paths
from hiv2sim.calibration import claims
from hiv2sim.calibration.runs import Runs
from hiv2sim.data.errors import InputError
from hiv2sim.report import reproduction as report
from hiv2sim.report.page import Page
from hiv2sim.scenarios.running.limits import MAX_REPLICATES, whole_number
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.storage.atomic import write_csv


class Reproduction(Output):
    """A paper's figures beside ours."""

    _main_file = "reproduction.csv"

    def __init__(self, reproduction: claims.Reproduction) -> None:
        self._reproduction = reproduction

    @property
    def table(self) -> pd.DataFrame:
        """One row a claim."""
        return self._reproduction.table

    @property
    def unchecked(self) -> list[str]:
        """What the published data do not allow to be checked."""
        return list(self._reproduction.unchecked)

    def __str__(self) -> str:
        return report.text(self._reproduction)

    def _make_page(self) -> Page:
        paper = paper_named(self._reproduction.paper)
        return report.page(self._reproduction, paper.blocks(self._reproduction))

    def _write_tables(self, folder: Path) -> None:
        write_csv(self.table, folder / self._main_file)
        for name, table in self._reproduction.tables.items():
            write_csv(table, folder / f"{name}.csv")


def reproduce(
    paper: str = "fryer2015",
    *,
    replicates: int | None = None,
    observed: Folder | Sequence[Folder] | None = None,
    jobs: int | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Reproduction:
    """Recompute the claims of "fryer2015", "schmidt2008", "hontelez2012" or "maheu-giroux2017".

    With `out`, the long runs of the middle two are kept inside it, and can be continued.
    `observed` are files of estimates by country, against which "hontelez2012" is scored.
    """
    recompute = paper_named(paper).reproduce
    if observed is not None and paper != "hontelez2012":
        raise InputError(f"Only hontelez2012 takes --observed, and not {paper}. Leave it out.")
    if replicates is not None:
        replicates = whole_number("replicates", replicates, 1, MAX_REPLICATES)
    Reproduction._check_folder(out, overwrite)
    folder = None if out is None else Path(out) / "runs"
    asked = Runs(replicates, Workers(jobs, progress=progress), folder, overwrite, paths(observed))
    reproduction = Reproduction(replace(recompute(asked), replicates=replicates))
    reproduction._save_if_asked(out, overwrite)
    return reproduction
