"""The Mesa village's yearly probabilities by age, and whom an infection came from."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hiv2sim.abm.village import draws
from hiv2sim.abm.village.guards import bad_return
from hiv2sim.abm.village.plan import Plan
from hiv2sim.aggregate.village.rates import DECADE, is_imported, mix, new_partnerships
from hiv2sim.data.curves import FIRST_AGE

if TYPE_CHECKING:
    from hiv2sim.abm.village.adult import Adult

Table = Sequence[Sequence[float]]


class AgeRates(NamedTuple):
    """One year's probabilities for people of one age and risk group."""

    year: int
    contacts: float
    """Partners a year (c)."""
    removal: Table
    """By infection (0 none, 1 HIV-1, 2 HIV-2, 3 both), then by therapy."""
    hiv1: Sequence[float]
    """Acquiring HIV-1 as the year starts, by HIV-2 status."""
    switch: Table
    """Starting or stopping therapy as the year starts: by infection, then by therapy."""
    infection: Table = ()
    """The paper's λ shared out, plus any importation: by HIV-1 status, then by therapy."""


class Risks:
    """The rates of this year and the next, each by age itself, plus `N_AGES` in the core group."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._removal = plan.inputs.removal.tolist() * len(plan.inputs.group_shares)
        self._partnerships = new_partnerships(len(plan.inputs.group_shares))
        self._sources: list[list[Adult]] = []
        self._running_totals: list[list[float]] = []
        self.this_year = self.next_year = self._rates_of(plan.inputs.first_year)

    def open_year(self, year: int, carriers: Sequence["Adult"], adults: Sequence[int]) -> None:
        """Set the paper's λ, from those who start the year as carriers and the mixing pools."""
        self._sources = [[] for _ in self._partnerships.infectious]
        for carrier in carriers:
            self._sources[_cell_of(carrier)].append(carrier)
        self._running_totals = [
            list(accumulate(map(self._infectiousness, sources))) for sources in self._sources
        ]
        self._partnerships.infectious[:] = [
            sums[-1] if sums else 0 for sums in self._running_totals
        ]
        inputs = self._plan.inputs
        index = year - inputs.first_year
        mix(inputs, index, np.array(adults[FIRST_AGE:], dtype=float), self._partnerships)
        exposure = self._partnerships.exposure.repeat(DECADE)[:, None, None]
        self._local = self._plan.turnover.susceptibility[index] * exposure
        self._imported = self._plan.turnover.imported[index]
        infection = np.minimum(self._local + self._imported[:, None, None], 1.0).tolist()
        self.this_year = {
            age: AgeRates(*rates[:-1], infection[age - FIRST_AGE])
            for age, rates in self.this_year.items()
        }
        self.next_year = self._rates_of(year + 1)

    def close_year(self) -> None:
        self.this_year = self.next_year

    def infector_of(self, person: "Adult", year: int) -> "Adult | None":
        """Pick a carrier by their share of this person's risk, or no one if it was imported."""
        stratum = person._age + person._offset - FIRST_AGE
        local = self._local[stratum, int(person._hiv1), int(person._on_therapy)]
        draw = draws.yearly_draw(person._key, draws.IMPORTED, year)
        if is_imported(local, self._imported[stratum], draw):
            return None
        mixing = self._partnerships.mixing[_cell_of(person)]
        shares = list(accumulate((mixing * self._partnerships.infectious).tolist()))
        if shares[-1] == 0:  # Only a user can infect someone who has no infectious partner.
            return None
        cell = _pick(shares, draws.yearly_draw(person._key, draws.INFECTOR_AGE, year))
        draw = draws.yearly_draw(person._key, draws.INFECTOR, year)
        return self._sources[cell][_pick(self._running_totals[cell], draw)]

    def _infectiousness(self, carrier: "Adult") -> float:
        value: float | None = carrier.infectiousness(self.this_year[carrier.age + carrier._offset])
        if value is None or not 0.0 <= value < inf:
            raise bad_return(carrier, "infectiousness", value, "a finite number, 0 or more")
        return value

    def _rates_of(self, year: int) -> dict[int, AgeRates]:
        inputs, turnover = self._plan.inputs, self._plan.turnover
        index = year - inputs.first_year
        lived = index < len(inputs.contacts)  # The year after the horizon is only counted.
        columns = (
            inputs.contacts[index].tolist() if lived else [0.0] * len(self._removal),
            self._removal,
            turnover.hiv1[index].tolist(),
            turnover.switch[index].tolist(),
        )
        rows = enumerate(zip(*columns, strict=True), FIRST_AGE)
        return {age: AgeRates(year, *row) for age, row in rows}


def _cell_of(person: "Adult") -> int:
    return (person.age + person._offset - FIRST_AGE) // DECADE


def _pick(running_totals: Sequence[float], draw: float) -> int:
    return bisect_right(running_totals, draw * running_totals[-1])
