"""The partnership model as the runner sees it."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from hiv2sim.abm.histories import History
from hiv2sim.abm.partnerships.draws import RANDOM_SCHEME
from hiv2sim.abm.partnerships.engine import SLOT_BYTES, Course, Villages
from hiv2sim.abm.partnerships.interventions import yearly_conditions
from hiv2sim.abm.partnerships.life_table import expected_population
from hiv2sim.abm.partnerships.lives import lives
from hiv2sim.abm.partnerships.state import DIARY, HIV1, HIV2, NO_ONE, SEXES
from hiv2sim.data.arrays import AnyArray, share
from hiv2sim.data.errors import InputError, InputWarning
from hiv2sim.data.partnerships.scenario import MAX_PEOPLE, PartnershipScenario
from hiv2sim.scenarios.model import Batch, Group, Job, Measure, Model, Outcome
from hiv2sim.scenarios.partnerships.agreement import (
    Kept,
    agreement_table,
    check_surveys,
    first_that_agrees,
    survey_columns,
)
from hiv2sim.scenarios.partnerships.extras import extra_tables, extra_totals
from hiv2sim.scenarios.partnerships.national import is_national, national_columns, national_outcomes
from hiv2sim.scenarios.partnerships.shortage import shortage_warning
from hiv2sim.scenarios.partnerships.tables import AGE_GROUPS, parts_of, pooled_tables, totals_of
from hiv2sim.scenarios.running.limits import free_memory, whole_number
from hiv2sim.scenarios.summaries.milestones import milestone_columns, milestone_outcomes

PartnershipJob = Job[PartnershipScenario]

_PEOPLE_IN_A_CHUNK = 100_000
_GENERATION_YEARS = 27
_YEARS_TO_SEE_THE_END = 60


class PartnershipModel(Model[PartnershipScenario]):
    name = "partnerships"
    scenario_type = PartnershipScenario
    engines = ("compiled",)
    random_scheme = RANDOM_SCHEME
    default_replicates = 150
    groups = tuple(
        Group({"age_group": ages, "sex": sex}, parts_of(sex, ages))
        for sex in ("all", *SEXES)
        for ages in ("all", *AGE_GROUPS)
    )
    measures = (
        Measure("prevalence", "infected", per="adults", error=True),
        Measure("incidence", "new_infections", per="at_risk"),
        Measure("infected", "infected"),
        Measure("new_infections", "new_infections"),
        Measure("adults", "adults"),
        Measure("hiv1_prevalence", "hiv1", per="adults", error=True),
        Measure("hiv1_incidence", "new_hiv1", per="at_risk_hiv1"),
        Measure("dual_prevalence", "dual", per="adults"),
    )

    def outcomes(self, scenario: PartnershipScenario) -> tuple[Outcome, ...]:
        if is_national(scenario):
            return national_outcomes(scenario)
        course = (
            Outcome("final_prevalence", f"HIV-2 prevalence in {scenario.horizon}", "share"),
            Outcome("final_hiv1_prevalence", f"HIV-1 prevalence in {scenario.horizon}", "share"),
            Outcome("peak_year", "HIV-2 peaks", "year"),
            Outcome("peak_prevalence", "HIV-2 prevalence at its peak", "share"),
            Outcome("new_infections", "HIV-2 infections in all", "infections"),
        )
        milestones = milestone_outcomes(scenario.threshold)
        if not forecasts_the_end(scenario):
            return *course, *milestones
        label = f"New infections from {scenario.agreement.years[-1]}"
        return *milestones, Outcome("infections_since_survey", label, "infections"), *course

    def first_year(self, scenario: PartnershipScenario) -> int:
        return scenario.start_year

    def chunk_size(self, job: PartnershipJob) -> int:
        if job.scenario.agreement.years:
            return 1
        return int(np.clip(_PEOPLE_IN_A_CHUNK // _most_people(job.scenario), 1, 25))

    def worker_bytes(self, job: PartnershipJob) -> int:
        # At most two in three people are adults, and growing their arrays doubles them briefly.
        return int(1.5 * SLOT_BYTES * _most_people(job.scenario)) + 20_000_000

    def check(self, job: PartnershipJob) -> None:
        scenario = job.scenario
        check_surveys(scenario)
        if (most := _most_people(scenario)) > MAX_PEOPLE:
            raise InputError(
                f"The population would reach about {most:,.0f} between {scenario.start_year} and "
                f"{scenario.horizon}, and the limit is {MAX_PEOPLE:,}. Lower "
                "demography.population, or bring the horizon nearer."
            )
        for now in yearly_conditions(scenario):
            visits = sum(
                now[f"{c}_clients"] * now[f"{c}_visits"] for c in ("frequent", "occasional")
            )
            if now["arriving"].any() and not (visits and scenario.sex_work.willing_women):
                raise InputError(
                    f"A virus arrives through sex workers in {now['year']:.0f}, but there are "
                    "none. Give sex_work some clients, visits and willing_women, or set the "
                    "virus's introduced_share to 0."
                )

    def resized(self, scenario: PartnershipScenario, population: int) -> PartnershipScenario:
        people = whole_number("population", population, 1, MAX_PEOPLE)
        return scenario.changed({"demography.population": people})

    def simulate(self, job: PartnershipJob, replicates: range) -> Batch:
        runs = [first_that_agrees(job.scenario, job.seed, number) for number in replicates]
        return Batch(
            _stacked([_columns(job.scenario, run) for run in runs]),
            _stacked([_counts(run.course) for run in runs]),
            np.array([len(run.course.census) for run in runs]),
            _stacked([_totals(run) | extra_totals(job.scenario, run.course) for run in runs]),
        )

    def tables(
        self, job: PartnershipJob, totals: Mapping[str, AnyArray], last_year: int
    ) -> dict[str, pd.DataFrame]:
        tables = pooled_tables(job.scenario, totals)
        if message := shortage_warning(tables["behaviour"]):
            warnings.warn(message, InputWarning, stacklevel=1)
        if job.scenario.agreement.years:
            tables["agreement"] = agreement_table(job.scenario, totals)
        return tables | extra_tables(job.scenario, totals)

    def replay(self, job: PartnershipJob, replicate: int, engine: str | None) -> History:
        if engine not in (None, *self.engines):
            raise InputError(
                f"The partnership model has no engine '{engine}'. Leave the engine out."
            )
        scenario = job.scenario
        # The first pass only finds the run, and measures its diary.
        kept = first_that_agrees(scenario, job.seed, replicate)
        rows = kept.course.diary_rows
        if (needed := 2 * rows * DIARY.itemsize) > free_memory():
            raise InputError(
                f"Replaying this run needs about {needed / 1e9:,.1f} GB of memory, which is not "
                "free. Run it with a smaller population or a nearer horizon."
            )
        course = Villages(scenario, job.seed, kept.number, rows).finish()
        columns = _columns(scenario, replace(kept, course=course))
        outcomes = {name: float(value) for name, value in columns.items()}
        national = is_national(scenario)
        people = lives(course.diary, replicate, scenario.horizon, HIV1 if national else HIV2)
        years = scenario.start_year, scenario.horizon
        return History(replicate, *years, *people, outcomes, virus="hiv1" if national else "hiv2")


def forecasts_the_end(scenario: PartnershipScenario) -> bool:
    """Whether the runs go on for a lifetime after surveys, so that the milestones come first."""
    years = scenario.agreement.years
    return bool(years) and scenario.horizon >= years[-1] + _YEARS_TO_SEE_THE_END


def _most_people(scenario: PartnershipScenario) -> float:
    """Roughly the largest that the population gets."""
    years = np.arange(scenario.start_year, scenario.horizon + 1)
    fertility = np.maximum(scenario.demography.fertility_change.at(years), 0.1)
    usual = np.array([expected_population(scenario.demography, y) for y in (*years, years[-1] + 1)])
    changed = usual[1:] * np.exp(np.cumsum(np.log(fertility)) / _GENERATION_YEARS)
    return float(max(1.0, usual[0], changed.max()))


def _stacked(rows: list[dict[str, AnyArray]]) -> dict[str, AnyArray]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _totals(run: Kept) -> dict[str, AnyArray]:
    return totals_of(run.course) | ({"dropped": run.dropped} if len(run.dropped) else {})


def _counts(course: Course) -> dict[str, AnyArray]:
    adults, infected = course.census["adults"], course.census["infected"]
    new = course.tally["new_infections"]
    return {
        "adults": adults,
        "infected": infected[:, HIV2],
        "at_risk": adults - infected[:, HIV2],
        "new_infections": new[:, HIV2],
        "hiv1": infected[:, HIV1],
        "at_risk_hiv1": adults - infected[:, HIV1],
        "new_hiv1": new[:, HIV1],
        "dual": course.census["dual"],
    }


def _columns(scenario: PartnershipScenario, run: Kept) -> dict[str, AnyArray]:
    """One replicate's row of `replicates.csv`."""
    course = run.course
    counts = {name: count.sum(axis=1) for name, count in _counts(course).items()}
    adults, infected, new = counts["adults"], counts["infected"], counts["new_infections"]
    prevalence = share(infected, adults)
    years = np.arange(scenario.start_year, scenario.horizon + 1)
    peak_year = years[prevalence.argmax()] if infected.any() else np.nan
    # The virus is absent before it arrives and rare just after, and neither is its end.
    rising = years < peak_year
    if scenario.hiv2.introduced_share > 0:
        rising |= years <= scenario.hiv2.arrival_year
    milestones = milestone_columns(
        scenario.start_year,
        adults[np.newaxis],
        np.where(rising, adults + 1, infected)[np.newaxis],
        new[np.newaxis],
        scenario.threshold,
    )
    known = not milestones["censored"][0] and course.last_carrier != NO_ONE
    row = {
        "final_prevalence": prevalence[-1],
        "final_hiv1_prevalence": share(counts["hiv1"], adults)[-1],
        "peak_year": float(peak_year),
        "peak_prevalence": prevalence.max(),
        "new_infections": new.sum(),
        **{name: column[0] for name, column in milestones.items()},
        "last_carrier": float(course.last_carrier) if known else np.nan,
        **survey_columns(scenario, run),
        **national_columns(scenario, course),
    }
    return {name: np.asarray(value) for name, value in row.items()}


MODEL = PartnershipModel()
