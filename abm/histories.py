"""The lives of everyone ever infected in one replicate, whatever the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import pandas as pd

PERSON_COLUMNS = (
    "replicate",
    "person",
    "birth_year",
    "hiv2_year",
    "infector",
    "hiv1_year",
    "exit_year",
    "exit_reason",
)
EVENT_COLUMNS = ("replicate", "person", "year", "age", "event")


@dataclass(frozen=True, eq=False)
class History:
    """One replicate's people and what happened to them.

    `persons` starts with `PERSON_COLUMNS`; numbers are `Int64`, and missing where unknown or
    still to come. `events` starts with `EVENT_COLUMNS`, each person's rows in the order lived.
    `outcomes` is the replicate's row of `replicates.csv`, by which a replay is checked.
    """

    replicate: int
    first_year: int
    last_year: int
    persons: pd.DataFrame
    events: pd.DataFrame
    outcomes: dict[str, float]
    always_open: bool = False
    """Whether cases come in to the end. "Last" then means before the first year with no carrier."""
    virus: Literal["hiv2", "hiv1"] = "hiv2"
    """Whose carriers these are, and what `infector` passed on. A country has HIV-1 alone."""

    @property
    def virus_name(self) -> str:
        return f"HIV-{self.virus[-1]}"

    @property
    def infection_year(self) -> str:
        """The column of `persons` that dates the infection."""
        return f"{self.virus}_year"

    @property
    def oldest_first(self) -> bool:
        """HIV-1 is followed for the ageing of its carriers, and HIV-2 for who will be the last."""
        return self.virus == "hiv1"

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {person: row for row, person in enumerate(self.persons["person"].tolist())}

    @cached_property
    def _facts(self) -> dict[int, dict[Any, Any]]:
        return {}

    def facts(self, person: int) -> dict[Any, Any]:
        """A person's row of `persons`."""
        if person not in self._facts:
            self._facts[person] = self.persons.iloc[self._rows[person]].to_dict()
        return self._facts[person]

    @property
    def first_spell(self) -> pd.DataFrame:
        """The persons among whom to look for the last."""
        free_year = self.outcomes.get("extinction_year")
        if not self.always_open or pd.isna(free_year):
            return self.persons
        return self.persons[self.persons["exit_year"].lt(free_year).fillna(False)]

    def last_carriers(self, count: int) -> list[int]:
        """The last to carry the virus, last first. Any still present lead, in order of age."""
        order = self.first_spell.assign(
            named=lambda rows: rows["person"] == self.outcomes.get("last_carrier", -1)
        ).sort_values(
            ["exit_year", "named", "birth_year", "person"],
            ascending=[False, False, self.oldest_first, False],
            na_position="first",
            kind="stable",
        )
        return [int(person) for person in order["person"].head(count)]

    def last_infected(self, count: int) -> list[int]:
        """The last to catch the virus, last first."""
        year, time = self.infection_year, f"{self.virus}_time"
        dated = self.first_spell.dropna(subset="infector" if self.always_open else year)
        when = time if time in dated else year
        order = dated.sort_values([when, "person"], ascending=False)
        return [int(person) for person in order["person"].head(count)]

    def chain(self, person: int) -> list[int]:
        """The line of infectors that ends at this person, earliest first."""
        infector = self.persons.set_index("person")["infector"]
        line = [person]
        while not pd.isna(source := infector[line[-1]]):
            line.append(int(source))
        return line[::-1]

    def tree(self) -> Any:
        """Who infected whom, as a `networkx.DiGraph`. Unknown attributes are left out."""
        import networkx

        graph = networkx.DiGraph(replicate=self.replicate)
        for row in self.persons.drop(columns="replicate").to_dict("records"):
            known = {str(name): value for name, value in row.items() if not pd.isna(value)}
            person = known.pop("person")
            graph.add_node(person, **known)
            if "infector" in known:
                graph.add_edge(known["infector"], person, year=known[self.infection_year])
        return graph
