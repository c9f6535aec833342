"""CD4 counts, care and ART, against closed forms and what must hold in every replicate."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hiv2sim.abm.partnerships import state
from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.abm.partnerships.lives import lives

ART = {"art.roll_out.first_year": 1975, "art.roll_out.factor": 1.0, "art.initial_cd4_spread": 0.0}
seeds = st.integers(0, 2**63 - 1)
changes = st.fixed_dictionaries(
    {
        "demography.population": st.sampled_from([600, 1500]),
        "art.roll_out.factor": st.floats(0.1, 1),
        "art.eligible_cd4": st.floats(100, 900).map(lambda low: {"before": low, "1990": low + 99}),
        "art.coverage": st.sampled_from([0.0, {"1985": 0.3}]),
        "art.dropout": st.floats(0, 1),
        "art.hiv1.slowing": st.floats(1, 16),
        "art.hiv2.slowing": st.floats(1, 16),
        "hiv2.stage_weeks": st.just([30, 300, 200, 60]),
        "hiv2.transmission": st.just([0.02, 0.004, 0.004, 0.01]),
    }
)
varied = settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])


def infections_and_art(diary):
    """Each carrier's rows on HIV and ART, in the order written."""
    hiv = diary["event"].isin([state.INFECTED, state.STAGED]) & (diary["what"] < 2)
    rows = diary[hiv | diary["event"].isin([state.STARTED_ART, state.STOPPED_ART, state.LEFT])]
    people = {}
    for row in rows.itertuples():
        people.setdefault(row.person, []).append(row)
    return people.values()


def followed(rows, slowing):
    """Yields each row with the untreated course of each virus caught, and how far it has run.

    This keeps one clock a virus, which runs slowly on ART, where the engine moves dates.
    """
    courses, clocks, treated, then = {}, {}, False, 0.0
    for row in rows:
        if row.event == state.STAGED:
            if len(courses[row.what]) < 5:
                courses[row.what].append((row.time - then) / (slowing[row.what] if treated else 1))
            continue
        for virus in clocks:
            clocks[virus] += (row.time - then) / (slowing[virus] if treated else 1)
        then = row.time
        if row.event == state.INFECTED:
            courses[row.what], clocks[row.what] = [0.0], 0.0
        elif row.event != state.LEFT:
            assert treated == (row.event == state.STOPPED_ART), "starts and stops must alternate"
            treated = not treated
        yield row, courses, clocks


def slowing_of(scenario):
    return {state.HIV1: scenario.art.hiv1.slowing, state.HIV2: scenario.art.hiv2.slowing}


@varied
@given(changes, seeds)
def test_no_one_starts_art_uninfected_ineligible_or_early(small, diary_of, changes, seed):
    scenario, starts = small(ART | changes), 0
    for rows in infections_and_art(diary_of(scenario, seed)[1]):
        for row, courses, clocks in followed(rows, slowing_of(scenario)):
            if row.event == state.STARTED_ART:
                starts += 1
                left = [
                    np.interp(clocks[v], courses[v], [1, 0.75, 0.37, 0.066, 0.005]) for v in clocks
                ]
                assert 1116 * min(left) <= scenario.art.eligible_cd4.at(int(row.time)) + 1e-6
                assert row.time >= 1975
    assert starts > 0


@varied
@given(changes, seeds)
def test_art_never_shortens_a_life_and_aids_kills_when_the_slowed_clock_runs_out(
    small, diary_of, changes, seed
):
    scenario, lengthened = small(ART | changes), 0
    for rows in infections_and_art(diary_of(scenario, seed)[1]):
        caught = {row.what: row.time for row in rows if row.event == state.INFECTED}
        for row, courses, clocks in followed(rows, slowing_of(scenario)):
            if row.event == state.LEFT and clocks:
                to_run = min(courses[virus][-1] - clocks[virus] for virus in clocks)
                assert to_run > -1e-6
                assert (to_run < 1e-6) == (row.what == state.AIDS)
                if row.what == state.AIDS:
                    untreated = min(caught[virus] + courses[virus][-1] for virus in clocks)
                    assert row.time > untreated - 1e-6
                    lengthened += row.time > untreated + 1e-3
    assert lengthened > 0 or min(slowing_of(scenario).values()) < 1.1


@varied
@given(changes, seeds)
def test_people_and_those_on_art_are_conserved(small, diary_of, changes, seed):
    course, diary = diary_of(small(ART | changes), seed)
    people = course.by_age["people"].sum(axis=(1, 2)) + course.children
    gone = course.child_deaths + course.tally["exits"].sum(axis=1)
    assert (np.diff(people) == (course.births - gone)[:-1]).all()
    moves = diary[diary["event"].isin([state.STARTED_ART, state.STOPPED_ART, state.LEFT])]
    for year, counts in enumerate(course.by_age, 1960):
        latest = moves[moves["time"] < year].drop_duplicates("person", keep="last")
        assert counts["on_art"].sum() == (latest["event"] == state.STARTED_ART).sum()
        assert (counts["on_art"] <= counts["people_with_hiv"]).all()


def test_other_causes_kill_the_treated_on_the_date_drawn_at_birth(small, diary_of):
    healthy = {"hiv1.introduced_share": 0.0, "hiv2.introduced_share": 0.0}
    exits = []
    for change in (healthy, ART | {"art.eligible_cd4": 10_000}):
        diary = diary_of(small(change))[1]
        born = diary[diary["event"] == state.BORN].set_index("person")["time"]
        left = diary[(diary["event"] == state.LEFT) & (diary["what"] != state.AIDS)]
        exits.append(pd.Series(left["time"].to_numpy(), left["person"].map(born)))
    treated = born[diary[diary["event"] == state.STARTED_ART]["person"].unique()]
    both = exits[1].index.intersection(treated)
    assert len(both) > 5
    assert exits[1][both].equals(exits[0][both])


def test_a_run_with_art_shares_every_event_with_one_without_until_it_begins(small, diary_of):
    one, other = (diary_of(small(each))[1] for each in (None, ART))
    shared = int(((one["event"] == state.PAIRED) & (one["time"] >= 1975)).idxmax())
    assert shared > 1000
    assert one.iloc[: shared - 50].equals(other.iloc[: shared - 50])
    assert not one.equals(other)


def test_art_that_stops_all_transmission_leaves_the_treated_infecting_no_one(small, diary_of):
    def passed_on_art(virus, infectiousness):
        change = {"art.eligible_cd4": 10_000, "art.dropout": 0.0, "hiv2.transmission": [0.004] * 4}
        change[f"art.{state.INFECTIONS[virus]}.infectiousness"] = infectiousness
        diary = diary_of(small(ART | change))[1]
        started = diary[diary["event"] == state.STARTED_ART].set_index("person")["time"]
        passed = diary[(diary["event"] == state.INFECTED) & (diary["what"] == virus)]
        return (passed["time"] > passed["other"].map(started)).sum()

    for virus in (state.HIV1, state.HIV2):
        assert passed_on_art(virus, 0.0) == 0
        assert passed_on_art(virus, 1.0) > 10


def test_people_start_and_stop_at_the_rates_given(small, diary_of):
    change = {
        "demography.population": 6000,
        "hiv1.introduced_share": 0.0,
        "hiv2.transmission": [0.01] * 4,
        "art.roll_out": {"first_year": 1960, "factor": 0.25, "last_year": 1961},
        "art.eligible_cd4": 10_000,
        "art.seek_below": [1, 1, 1, 1, 0],
        "art.seek_years": [2, 2, 2, 2, 0.2],
        "art.dropout": 0.1,
    }
    years, events = {False: 0.0, True: 0.0}, {False: 0, True: 0}
    for rows in infections_and_art(diary_of(small(change))[1]):
        if rows[0].event == state.INFECTED:
            times = [row.time for row in rows if row.event != state.STAGED]
            moves = len(times) - 1 - (rows[-1].event == state.LEFT)
            for spell, length in enumerate(np.diff([*times, 1996])[: moves + 1]):
                years[spell % 2 == 1] += length
                events[spell % 2 == 1] += spell < moves
    # A visit in two years, and half are served.
    for treated, rate in ((False, 0.25), (True, 0.1)):
        expected = rate * years[treated]
        assert expected > 300
        assert abs(events[treated] - expected) < 3.5 * math.sqrt(expected)


def test_coverage_follows_its_schedule(small):
    change = {"hiv2.transmission": [0.004] * 4, "art.eligible_cd4": 10_000}
    change["art.coverage"] = {"1984": 0.1, "1988": 0.3}
    counts = Villages(small(change), 1, 0).finish().by_age[1984 - 1960 :]
    coverage = counts["on_art"].sum(axis=(1, 2)) / counts["people_with_hiv"].sum(axis=(1, 2))
    assert coverage[:8] == pytest.approx([0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.3, 0.3], abs=0.015)


def test_a_life_tells_of_art_and_of_each_stage_once_on_its_final_date(small):
    scenario = small(ART | {"art.eligible_cd4": 10_000, "art.dropout": 0.3})
    diary = Villages(scenario, 1, 0, diary_rows=1_000_000).finish().diary
    _, events = lives(diary, 0, scenario.horizon)
    assert {"therapy_start", "therapy_stop"} <= set(events["event"])
    symptoms = events[events["event"] == "developed symptoms of HIV-2"].set_index("person")["time"]
    assert symptoms.index.is_unique
    checked = 0
    for rows in infections_and_art(pd.DataFrame(diary)):
        if rows[0].person in symptoms.index:
            date = symptoms[rows[0].person]
            before = [
                row
                for row in rows
                if row.time < date or (row.event, row.what) == (state.STAGED, state.HIV2)
            ]
            then = rows[0]._replace(event=state.LEFT, time=date)
            *_, (_, courses, clocks) = followed([*before, then], slowing_of(scenario))
            assert clocks[state.HIV2] == pytest.approx(courses[state.HIV2][2])
            checked += any(row.event == state.STARTED_ART for row in before)
    assert checked > 3
