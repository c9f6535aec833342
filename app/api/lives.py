"""`hiv2sim.last`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hiv2sim.abm.histories import History
from hiv2sim.api.output import Folder, Output
from hiv2sim.api.runs import Results
from hiv2sim.report.stories import tell
from hiv2sim.scenarios.running.limits import whole_number
from hiv2sim.scenarios.running.replay import replay
from hiv2sim.scenarios.storage import results as stored
from hiv2sim.scenarios.storage.atomic import write_csv

if TYPE_CHECKING:
    from hiv2sim.report.page import Page

_MOST_STORIES = 1000


class Lives(Output):
    """Everyone ever infected with HIV-2 in one replicate; in a country, with HIV-1."""

    _page_file = "last.html"
    _main_file = "persons.csv"

    def __init__(self, history: History, count: int, scenario_name: str) -> None:
        self._history, self._count, self._scenario_name = history, count, scenario_name

    @property
    def replicate(self) -> int:
        return self._history.replicate

    @property
    def persons(self) -> pd.DataFrame:
        return self._history.persons

    @property
    def events(self) -> pd.DataFrame:
        return self._history.events

    @property
    def last_carriers(self) -> list[int]:
        """The numbers of the last people to carry the virus, last first."""
        return self._history.last_carriers(self._count)

    @property
    def last_infected(self) -> list[int]:
        """The numbers of the last people to catch the virus, last first."""
        return self._history.last_infected(self._count)

    def tree(self) -> Any:
        """Who infected whom, as a `networkx.DiGraph` of person numbers."""
        return self._history.tree()

    def write_graphml(self, path: Folder) -> None:
        """Save the tree for Gephi, Cytoscape or igraph."""
        import networkx

        networkx.write_graphml(self.tree(), Path(path))

    def __str__(self) -> str:
        return tell(self._history, self._count)

    def _make_page(self) -> "Page":
        from hiv2sim.report.lives import page

        return page(self._history, self._count, self._scenario_name)

    def _write_tables(self, folder: Path) -> None:
        write_csv(self.persons, folder / "persons.csv")
        write_csv(self.events, folder / "events.csv")
        self.write_graphml(folder / "tree.graphml")


def last(
    results: Results | Folder,
    *,
    replicate: int | None = None,
    count: int = 3,
    engine: str | None = None,
    person: type | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
) -> Lives:
    """Replay a replicate (by default the median one), checked against its stored row.

    A village run replays in Mesa, unless `engine` is "compiled". A stored run of your own
    `Person` subclass needs that class as `person`.
    """
    count = whole_number("count", count, 1, _MOST_STORIES)
    run = results._results if isinstance(results, Results) else stored.Results.read(Path(results))
    Lives._check_folder(out, overwrite)
    lives = Lives(replay(run, replicate, engine, person), count, run.scenario.name)
    lives._save_if_asked(out, overwrite)
    return lives
