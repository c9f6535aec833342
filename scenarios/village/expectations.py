"""What the deterministic model expects of the people's yearly counts, check by check."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.village.counts import AGE_GROUPS, COUNTS, N_GROUPS, by_group
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.aggregate.village.inputs import DUAL, HIV1, HIV2
from hiv2sim.aggregate.village.strata import by_age
from hiv2sim.data.arrays import AnyArray, BoolArray, FloatArray, share
from hiv2sim.data.village.parameters import VillageScenario

ENOUGH_CARRIERS = 20
_ENOUGH_IN_A_GROUP = 5
_SHARE_MARGIN = 0.01
_CANNOT_FOLLOW = _SHARE_MARGIN / 4

Counts = dict[str, AnyArray]
"""Each of `COUNTS`, by (..., year, age group)."""

SHARES = {
    "HIV-1 share of carriers": ("dual", "infected"),
    "HIV-1 share of the rest": ("hiv1_alone", "susceptible"),
    "Therapy share of carriers": ("treated_infected", "infected"),
    "Therapy share of HIV-1 alone": ("treated_hiv1_alone", "hiv1_alone"),
}


def named(counts: AnyArray) -> Counts:
    """From an array by (..., year, count, age group)."""
    return _with_susceptible({name: counts[..., kind, :] for kind, name in enumerate(COUNTS)})


def _with_susceptible(counts: Counts) -> Counts:
    return counts | {"susceptible": counts["adults"] - counts["infected"]}


@dataclass(frozen=True, eq=False)
class Expectation:
    """A count that should average `expected` in each of `cells`, or that share of `whole`."""

    quantity: str
    margin: float
    count: str
    by: tuple[str, ...]
    years: BoolArray
    expected: FloatArray
    cells: BoolArray
    scale: FloatArray
    whole: str | None = None

    @property
    def unit(self) -> Literal["points", "relative"]:
        return "points" if self.whole else "relative"

    def deviations(self, counts: Counts) -> FloatArray:
        """By (replicate, cell): figures whose mean is the difference to be judged."""
        expected = self.expected
        if self.whole:
            expected = expected * _summed(counts[self.whole], self.years, self.by)
        difference = _summed(counts[self.count], self.years, self.by) - expected
        return np.asarray(difference[:, self.cells] / self.scale[self.cells])

    def place(self, cell: int, first_year: int) -> str:
        year, group = np.argwhere(self.cells)[cell]
        names = {
            "year": str(first_year + np.flatnonzero(self.years)[year]),
            "age": f"ages {AGE_GROUPS[group]}",
        }
        return ", ".join(names[axis] for axis in self.by)


def _summed(count: AnyArray, years: BoolArray, by: tuple[str, ...]) -> AnyArray:
    chosen = count[..., years, :]
    axes = tuple(axis for axis, name in ((-2, "year"), (-1, "age")) if name not in by)
    return np.asarray(chosen.sum(axis=axes, keepdims=True))


def imposed_counts(scenario: VillageScenario) -> Counts:
    """The deterministic model's counts from the stochastic start."""
    offset = scenario.stochastic_from - scenario.start_year
    counts = solve(scenario, scenario.horizon).counts()
    return _with_susceptible({name: count[offset:] for name, count in counts.items()})


def _lasting_counts(scenario: VillageScenario) -> Counts:
    """The expected counts of people whose HIV-1 lasts."""
    people = by_group(by_age(plan_for(scenario).turnover.expected[:-1].transpose(2, 3, 0, 1)))
    return _with_susceptible(
        {
            "adults": people.sum(axis=(0, 1)),
            "infected": people[HIV2:].sum(axis=(0, 1)),
            "hiv1_alone": people[HIV1].sum(axis=0),
            "dual": people[DUAL].sum(axis=0),
            "treated_hiv1_alone": people[HIV1, 1],
            "treated_infected": people[HIV2:, 1].sum(axis=0),
        }
    )


def expectations(scenario: VillageScenario) -> tuple[list[Expectation], list[str]]:
    """The checks on yearly counts, and notes on where the imposed shares cannot be followed."""
    imposed, lasting = imposed_counts(scenario), _lasting_counts(scenario)
    years = imposed["infected"].sum(axis=1) >= ENOUGH_CARRIERS

    def of_count(quantity: str, margin: float, count: str, least: float, *by: str) -> Expectation:
        expected = _summed(imposed[count], years, by)
        return Expectation(
            quantity, margin, count, by, years, expected, expected >= least, expected
        )

    checks = [
        of_count("Infected, by year", 0.01, "infected", ENOUGH_CARRIERS, "year"),
        of_count("Infected, by year and age", 0.05, "infected", _ENOUGH_IN_A_GROUP, "year", "age"),
        of_count("New infections, in all", 0.02, "new_infections", 1),
        of_count("New infections, by year", 0.05, "new_infections", 1, "year"),
        of_count("New infections, by age", 0.05, "new_infections", 1, "age"),
    ]
    if scenario.importation.ever:
        every_year = np.ones(len(years), dtype=bool)
        total = _summed(imposed["imported"], every_year, ())
        quantity = "Imported infections, in all"
        checks.append(
            Expectation(quantity, 0.02, "imported", (), every_year, total, total >= 1, total)
        )
    notes = []
    for quantity, (part, whole) in SHARES.items():
        ours, theirs = (
            share(_summed(counts[part], years, ("year",)), _summed(counts[whole], years, ("year",)))
            for counts in (lasting, imposed)
        )
        expected = np.where(np.abs(ours - theirs) > _CANNOT_FOLLOW, ours, theirs)
        size = _summed(imposed[whole], years, ("year",))
        cells = size >= ENOUGH_CARRIERS
        checks.append(
            Expectation(
                quantity, _SHARE_MARGIN, part, ("year",), years, expected, cells, size, whole
            )
        )
        gap = share(lasting[part], lasting[whole]) - share(imposed[part], imposed[whole])
        relevant = years[:, None] & (imposed[whole] >= _ENOUGH_IN_A_GROUP)
        notes += _cannot_follow(quantity, np.where(relevant, gap, 0), scenario.stochastic_from)
    return checks, notes


def _cannot_follow(quantity: str, gap: FloatArray, first_year: int) -> list[str]:
    apart = np.abs(gap) > _CANNOT_FOLLOW
    if not apart.any():
        return []
    years = first_year + np.flatnonzero(apart.any(axis=1))
    groups = ", ".join(AGE_GROUPS[group] for group in range(N_GROUPS) if apart[:, group].any())
    return [
        f"{quantity}: a person cannot lose HIV-1, so this cannot follow the imposed fraction at "
        f"ages {groups} in {years[0]}-{years[-1]} (up to {100 * np.abs(gap).max():.1f} points "
        "apart). Where that shows at all ages, it is judged against what lasting states give."
    ]
