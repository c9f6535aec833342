"""A village's headline results, and the columns of `replicates.csv` behind them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hiv2sim.abm.village.plan import plan_for
from hiv2sim.abm.village.records import LAST_CARRIER, UNKNOWN, Tally
from hiv2sim.aggregate.village.counts import (
    ADULTS,
    IMPORTED,
    INFECTED,
    NEW_INFECTIONS,
    sum_of_groups,
)
from hiv2sim.aggregate.village.deterministic import Trajectory
from hiv2sim.data.arrays import AnyArray, FloatArray
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.model import Outcome
from hiv2sim.scenarios.summaries.milestones import milestone_columns, milestone_outcomes


def village_milestones(scenario: VillageScenario) -> tuple[Outcome, ...]:
    """While cases are imported, a year with no carrier is not the end, and is not called so."""
    end, last, rare = milestone_outcomes(scenario.threshold)
    if "threshold" in scenario.uncertainty.varied:
        rare = replace(rare, label="Under drawn threshold")
    if scenario.imports_to_the_end:
        end = replace(end, label="First year with no carrier")
        last = replace(last, label="Last local infection before it")
    elif scenario.importation.ever:
        last = replace(last, label="Last local infection")
    return end, last, rare


def unused_columns(scenario: VillageScenario) -> set[str]:
    """Those that say nothing of a closed village, or of one without a core group."""
    unused = (
        set() if scenario.importation.ever else {"imported_infections", "last_carrier_imported"}
    )
    has_core = scenario.risk.high_share > 0 or "risk.high_share" in scenario.uncertainty.varied
    return unused if has_core else unused | {"last_carrier_core_group"}


class Prelude(NamedTuple):
    """All that the milestones take from a replicate's own draw of the parameters."""

    threshold: float
    adults: FloatArray  # In each year before chance takes over
    infected: FloatArray

    @classmethod
    def of(cls, settled: VillageScenario, lead_in: Trajectory) -> "Prelude":
        # What a survey found overrules the deterministic years before it.
        years = slice((settled.last_survey.year or settled.start_year) - settled.start_year, -1)
        susceptible, infected = lead_in.susceptible[years], lead_in.infected[years]
        return cls(settled.threshold, (susceptible + infected).sum(axis=1), infected.sum(axis=1))


def outcome_columns(
    scenario: VillageScenario,
    tally: Tally,
    with_people: bool = True,
    preludes: Sequence[Prelude] = (),
) -> dict[str, AnyArray]:
    """The columns of `replicates.csv`. With uncertain parameters, give each replicate's prelude."""
    preludes = preludes or [Prelude.of(scenario, plan_for(scenario).lead_in)]
    threshold = np.array([each.threshold for each in preludes])
    counts = tally.counts[:, : tally.years_run.max()]
    adults, infected, new = (
        sum_of_groups(counts[:, :, kind]) for kind in (ADULTS, INFECTED, NEW_INFECTIONS)
    )
    if scenario.importation.ever:
        imported = sum_of_groups(counts[:, :, IMPORTED])
        columns = _open_milestones(scenario, threshold, adults, infected, new - imported)
        columns["imported_infections"] = imported.sum(axis=1)
    else:
        columns = _closed_milestones(scenario, preludes, threshold, adults, infected, new)
    columns["new_infections"] = new.sum(axis=1)
    columns["carrier_years"] = infected.sum(axis=1)
    if with_people:
        columns["onward_infections"] = tally.infections[:, 1].sum(axis=(1, 2))
        columns |= _last_carrier_columns(scenario, tally, columns["censored"])
    return columns


def _closed_milestones(
    scenario: VillageScenario,
    preludes: Sequence[Prelude],
    threshold: FloatArray,
    adults: AnyArray,
    infected: AnyArray,
    new: AnyArray,
) -> dict[str, AnyArray]:
    earlier = len(preludes[0].adults)

    def from_start(before: ArrayLike, later: AnyArray) -> AnyArray:
        return np.hstack([np.broadcast_to(before, (len(later), earlier)), later])

    return milestone_columns(
        scenario.stochastic_from - earlier,
        adults=from_start([each.adults for each in preludes], adults),
        infected=from_start([each.infected for each in preludes], infected),
        # Fractions of an infection in the deterministic years are no one's last infection.
        new_infections=from_start(0.0, new),
        threshold=threshold,
    )


def _open_milestones(
    scenario: VillageScenario,
    threshold: FloatArray,
    adults: AnyArray,
    infected: AnyArray,
    local: AnyArray,
) -> dict[str, AnyArray]:
    first_year = scenario.stochastic_from
    if scenario.imports_to_the_end:
        first_spell = np.logical_and.accumulate(infected > 0, axis=1)
        return milestone_columns(first_year, adults, infected, local * first_spell, threshold)
    yet_to_carry = np.maximum.accumulate(infected[:, ::-1], axis=1)[:, ::-1]
    rare = milestone_columns(first_year, adults, infected, local, threshold)["below_threshold_year"]
    columns = milestone_columns(first_year, adults, yet_to_carry, local, threshold)
    return columns | {"below_threshold_year": rare}


def _last_carrier_columns(
    scenario: VillageScenario, tally: Tally, censored: AnyArray
) -> dict[str, AnyArray]:
    values = np.where(
        (tally.last_carrier == UNKNOWN) | censored[:, None], np.nan, tally.last_carrier
    )
    facts = dict(zip(LAST_CARRIER, values.T, strict=True))
    before_start = np.where(np.isnan(facts["person"]), np.nan, np.isnan(facts["hiv2_year"]))
    first_seen = np.fmax(scenario.stochastic_from, facts["arrival_year"])
    infected_by = np.where(before_start == 1, first_seen - 1, facts["hiv2_year"])
    return {
        "last_carrier": facts["person"],
        "last_carrier_infected_before_start": before_start,
        "last_carrier_age_at_infection": facts["hiv2_year"] - facts["birth_year"],
        "last_carrier_age_at_exit": facts["exit_year"] - facts["birth_year"],
        "last_carrier_years_infected": facts["exit_year"] - infected_by,
        **{
            f"last_carrier_{name}": facts[name]
            for name in (
                "years_alone",
                "on_therapy",
                "hiv1",
                "generation",
                "aged_out",
                "imported",
                "core_group",
            )
        },
    }
