"""People against counts: the deterministic model, the cohort model and the branching process."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.streams import replicate_key
from hiv2sim.aggregate.village.branching import branching_process, is_declining
from hiv2sim.aggregate.village.counts import AGE_GROUPS, TREATED_INFECTED
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.running.parallel import Workers, map_in_order
from hiv2sim.scenarios.summaries.equivalence import (
    FEWEST_REPLICATES,
    Check,
    judge_distance,
    judge_means,
    judge_medians,
)
from hiv2sim.scenarios.summaries.milestones import bounds, quantile
from hiv2sim.scenarios.village.engines import VillageJob, run_replicates
from hiv2sim.scenarios.village.expectations import (
    ENOUGH_CARRIERS,
    Expectation,
    expectations,
    imposed_counts,
    named,
)
from hiv2sim.scenarios.village.outcomes import village_milestones
from hiv2sim.scenarios.village.scenario_warnings import hiv1_falls_too_fast

_MEDIAN_MARGIN, _DISTANCE_MARGIN = 1, 0.03
# Enough to show that a true distance of two thirds of the margin is inside it
_MOST_BY_DEFAULT = 60_000
_STARTS = 5000


@dataclass(frozen=True, eq=False)
class Validated:
    """The checks, with the mean counts and the milestones' distributions that they rest on."""

    job: VillageJob
    replicates: int
    checks: list[Check]
    notes: list[str]
    counts: pd.DataFrame
    distributions: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Sums:
    counts: FloatArray
    deviations: list[FloatArray]  # For each expectation: the sums, and the sums of squares
    columns: pd.DataFrame
    carrier_free: FloatArray  # By year: the replicates that start it with no carrier


def default_replicates(job: VillageJob) -> int:
    return min(_MOST_BY_DEFAULT, max(100, 240 * job.model.chunk_size(job)))


def _sum_chunk(expected: list[Expectation], job: VillageJob, chunk: range) -> _Sums:
    tally, columns = run_replicates(job, chunk)
    counts = named(tally.counts)
    deviations = [expectation.deviations(counts) for expectation in expected]
    moments = [np.array([each.sum(axis=0), (each**2).sum(axis=0)]) for each in deviations]
    free = (~counts["infected"].any(axis=-1)).sum(axis=0)
    return _Sums(tally.counts.sum(axis=0, dtype=float), moments, pd.DataFrame(columns), free)


def _simulate(
    job: VillageJob, replicates: int, expected: list[Expectation], workers: Workers
) -> _Sums:
    pieces = map_in_order(partial(_sum_chunk, expected), job, replicates, workers)
    return _Sums(
        np.sum([piece.counts for piece in pieces], axis=0),
        [
            np.sum(each, axis=0)
            for each in zip(*(piece.deviations for piece in pieces), strict=True)
        ],
        pd.concat([piece.columns for piece in pieces], ignore_index=True),
        np.sum([piece.carrier_free for piece in pieces], axis=0),
    )


def validate_job(job: VillageJob, replicates: int, workers: Workers) -> Validated:
    scenario = job.scenario
    expected, notes = expectations(scenario)
    people = _simulate(job, replicates, expected, workers)
    cohorts = _simulate(replace(job, engine="cohort", person=None), replicates, [], workers)
    checks = [
        _count_check(expectation, moments, replicates, scenario.stochastic_from)
        for expectation, moments in zip(expected, people.deviations, strict=True)
    ]
    notes += hiv1_falls_too_fast(scenario)
    branching = _branching(scenario)
    if not branching:
        notes.append(
            "The branching process does not apply: it needs an epidemic in decline, and this one "
            "grows. Where chance can end a growing epidemic early, the people's mean also falls "
            "below the deterministic model, with no fault in either."
        )
    years = np.arange(scenario.stochastic_from, scenario.horizon + 1)
    curves = []
    for outcome in village_milestones(scenario):
        ours, theirs = (bounds(outcome, s.columns, scenario.horizon)[1] for s in (people, cohorts))
        reached = {"people": _reached(ours, years), "cohort": _reached(theirs, years)}
        checks.append(_median_check(outcome.label, ours, theirs))
        checks.append(_distance_check(outcome.label, "cohort", reached, years, (replicates,) * 2))
        if outcome.column in branching:
            reached["branching"] = branching[outcome.column]
        if outcome.column != "below_threshold_year" and not scenario.imports_to_the_end:
            checks.append(
                _distance_check(outcome.label, "branching", reached, years, (replicates,))
            )
        curves.append(pd.DataFrame({"milestone": outcome.label, "year": years} | reached))
    if scenario.importation.ever:
        label = "A year has no carrier"
        free = {
            "people": people.carrier_free / replicates,
            "cohort": cohorts.carrier_free / replicates,
        }
        free |= {"branching": branching["carrier_free"]} if branching else {}
        checks.append(_distance_check(label, "cohort", free, years, (replicates,) * 2))
        checks.append(_distance_check(label, "branching", free, years, (replicates,)))
        curves.append(pd.DataFrame({"milestone": label, "year": years} | free))
    notes += _advice(checks, replicates, bool(people.counts[:, TREATED_INFECTED].any()))
    counts = _mean_counts(scenario, people.counts / replicates, cohorts.counts / replicates)
    return Validated(job, replicates, checks, notes, counts, pd.concat(curves, ignore_index=True))


def _advice(checks: list[Check], replicates: int, with_therapy: bool) -> list[str]:
    doubted = [check for check in checks if check.verdict in ("inconclusive", "disagree")]
    notes = []
    if any(check.verdict == "inconclusive" for check in doubted):
        notes.append(
            f"Inconclusive checks need more than these {replicates:,} replicates: at least "
            f"{FEWEST_REPLICATES} for any verdict, and about {_MOST_BY_DEFAULT:,} for milestones."
            if replicates < _MOST_BY_DEFAULT
            else "With this many replicates, an inconclusive difference lies close to its margin."
        )
    of_last_infection = any(
        c.against != "deterministic" and "infection" in c.quantity for c in doubted
    )
    if with_therapy and of_last_infection and replicates >= _MOST_BY_DEFAULT:
        notes.append(
            "A person stays on or off therapy, which the counts average afresh each year. That "
            "brings the people's last infection sooner, above all with a core group. To see "
            "whether it is the cause here, set therapy.coverage_scale to 0."
        )
    return notes


def _count_check(
    expected: Expectation, moments: FloatArray, replicates: int, first_year: int
) -> Check:
    check = Check(
        expected.quantity, "deterministic", expected.unit, expected.margin, "not applicable"
    )
    if not expected.cells.any():
        return replace(check, where=f"too few expected, or under {ENOUGH_CARRIERS} carriers")
    means = moments[0] / replicates
    variances = np.maximum(moments[1] - replicates * means**2, 0) / max(replicates - 1, 1)
    verdict, worst, error = judge_means(means, variances, replicates, expected.margin)
    where = expected.place(worst, first_year)
    return replace(check, verdict=verdict, difference=float(means[worst]), error=error, where=where)


def _median_check(label: str, ours: FloatArray, theirs: FloatArray) -> Check:
    check = Check(f"{label}: median", "cohort", "years", _MEDIAN_MARGIN, "not applicable")
    medians = quantile(ours, 0.5), quantile(theirs, 0.5)
    if np.isinf(medians).any():  # The distributions are still compared.
        return replace(check, where="a median is censored, or there is no such year")
    verdict, widest = judge_medians(ours, theirs, _MEDIAN_MARGIN)
    difference = medians[0] - medians[1]
    where = f"{medians[0]:g} against {medians[1]:g}"
    return replace(
        check, verdict=verdict, difference=difference, error=widest - abs(difference), where=where
    )


def _distance_check(
    label: str,
    against: str,
    reached: dict[str, FloatArray],
    years: np.ndarray,
    sizes: tuple[int, ...],
) -> Check:
    check = Check(f"{label}: distribution", against, "distance", _DISTANCE_MARGIN, "not applicable")
    if against not in reached:
        return replace(check, where="the epidemic grows")
    gaps = np.abs(reached["people"] - reached[against])
    verdict, error = judge_distance(float(gaps.max()), sizes, _DISTANCE_MARGIN)
    where = str(years[gaps.argmax()])
    return replace(check, verdict=verdict, difference=float(gaps.max()), error=error, where=where)


def _reached(milestones: FloatArray, years: np.ndarray) -> FloatArray:
    return np.searchsorted(np.sort(milestones), years, side="right") / len(milestones)


def _branching(scenario: VillageScenario) -> dict[str, FloatArray]:
    path = solve(scenario, scenario.horizon)
    if not is_declining(path, scenario.stochastic_from):
        return {}
    plan, starts = plan_for(scenario), None
    if not plan.starts_alike:
        starts = np.array([plan.start(replicate_key(0, k))[1] for k in range(_STARTS)])
    extinct, quiet, free = branching_process(path, scenario.stochastic_from, starts)
    if scenario.imports_to_the_end:  # It cannot tell which year with no carrier is the first.
        return {"carrier_free": free}
    return {"extinction_year": extinct, "last_infection_year": quiet, "carrier_free": free}


def _mean_counts(
    scenario: VillageScenario, people: FloatArray, cohorts: FloatArray
) -> pd.DataFrame:
    years = range(scenario.stochastic_from, scenario.horizon + 1)
    index = pd.MultiIndex.from_product([years, AGE_GROUPS], names=["year", "age_group"])
    kept = ("infected", "new_infections")
    sources = {
        "people": named(people),
        "deterministic": imposed_counts(scenario),
        "cohort": {name: count for name, count in named(cohorts).items() if name in kept},
    }
    tables = {
        source: pd.DataFrame({name: count.ravel() for name, count in counts.items()}, index=index)
        for source, counts in sources.items()
    }
    return pd.concat(tables, names=["source"]).reset_index()
