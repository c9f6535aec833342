"""Properties of every life, over varied parameters."""

import networkx
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hiv2sim
from hiv2sim.abm.village import records
from hiv2sim.abm.village.compiled import log_compiled
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.village import counts
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.village.engines import run_replicates

pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


def between(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high, allow_subnormal=False)


@st.composite
def jobs(draw):
    start = draw(st.sampled_from([1990, 2000, 2007]))
    changes = {
        "stochastic_from": start,
        "horizon": start + draw(st.sampled_from([1, 30, 110])),
        "population.adults": draw(st.sampled_from([400, 150, 20, 1])),
        "population.births": draw(between(0, 20)),
        "population.hiv2_prevalence": draw(st.sampled_from([0.3, 0.08, 0.9])),
        "transmission.beta": draw(st.sampled_from([0.05, 0.1, 0.02, 0.0])),
        "transmission.late_contact_ratio": draw(between(0.3, 1)),
        "transmission.late_born_from": draw(st.sampled_from([0, 1952])),
        "transmission.age_mixing": draw(between(0, 0.5)),
        "transmission.susceptibility_ratio": draw(between(0.5, 2.6)),
        "transmission.partner_change.75+": draw(between(0, 2)),
        "mortality.hiv_scale": draw(between(0, 2)),
        "mortality.background.60-64": draw(st.sampled_from([0.001, 0.0, 0.5])),
        "hiv1.prevalence.2010": draw(between(0, 0.25)),
        "hiv1.contact_ratio": draw(between(0.5, 4)),
        "therapy.effectiveness": draw(between(0, 1)),
        "therapy.hiv2": {2015: draw(between(0, 1)), 2025: draw(between(0, 1))},
        "therapy.hiv1.2020": draw(between(0, 1)),
    }
    if draw(st.booleans()):
        imports = [0.5, {"before": 1, 2020: 0}, {2030: 0.1}, 0]
        changes |= {
            "importation.cases_per_year": draw(st.sampled_from(imports)),
            "population.births_growth": draw(st.sampled_from([0.01, -0.02, 0])),
        }
        if draw(st.booleans()):
            changes["transmission.beta"] /= 3
            risk = {"high_share": 0.2, "high_activity": 4, "assortativity": draw(between(0, 1))}
            changes["risk"] = risk
    try:
        return make_job(hiv2sim.scenario(settings=changes), seed=draw(st.integers(0, 2**63 - 1)))
    except hiv2sim.InputError:
        assume(False)


class NotesEveryExit(hiv2sim.Person):
    def leave(self, *, aged_out=False):
        if not (self.hiv1 or self.hiv2):
            event = records.AGED_OUT if aged_out else records.REMOVED
            self.model.record(self, event, self.model.year)
        super().leave(aged_out=aged_out)


@settings(max_examples=120)
@given(jobs(), st.integers(0, 10**6))
def test_mesa_and_compiled_are_equal_person_for_person(job, replicate):
    village = hiv2sim.Village(
        job.scenario, seed=job.seed, replicate=replicate, person=NotesEveryExit
    )
    while village.running:
        village.step()
    tally, log = log_compiled(plan_for(job.scenario), job.seed, replicate, everyone=True)

    assert sorted(village.log) == sorted(map(tuple, log.tolist()))
    assert np.array_equal(village.tally.counts[:, :-1], tally.counts)
    for ours, theirs in zip(village.tally[1:], tally[1:], strict=True):
        assert np.array_equal(ours, theirs)
    # With no log, most lives with HIV-1 are settled on entry.
    unlogged, _ = run_replicates(job, range(replicate, replicate + 1))
    assert all(map(np.array_equal, unlogged, tally))


@pytest.mark.parametrize(("adults", "replicates"), [(400, 200), (60_000, 1)])
def test_settling_lives_on_entry_changes_no_count(monkeypatch, adults, replicates):
    """Small villages outrun their expected risk and start again. Large ones fill many blocks."""
    restarts, clear = [], records.Tally.clear
    monkeypatch.setattr(records.Tally, "clear", lambda *to: restarts.append(clear(*to)))
    settings = {"transmission.late_contact_ratio": 1.0, "horizon": 2080}
    job = make_job(hiv2sim.scenario(settings=settings, population=adults))
    tally, _ = run_replicates(job, range(replicates))
    assert bool(restarts) == (adults == 400)
    for replicate in range(replicates):
        followed, _ = log_compiled(plan_for(job.scenario), job.seed, replicate)
        assert all(map(np.array_equal, followed, tally.rows(replicate, replicate + 1)))


def test_a_draw_that_outlasts_its_first_plan_equals_a_run_of_those_values():
    slow = hiv2sim.scenario(settings={"transmission.late_contact_ratio": 1.2}, population=1000)
    drawn = slow.changed({"uncertainty": {"varied": ["transmission.beta"], "draws": [[0.03]]}})
    tally, _ = run_replicates(make_job(drawn), range(8))
    plain, _ = run_replicates(make_job(drawn.for_replicate(0)), range(8))
    assert tally.years_run.max() > 100
    assert all(map(np.array_equal, tally, plain))


@settings(max_examples=40)
@given(jobs())
def test_people_are_conserved(job):
    job = make_job(
        job.scenario.changed(
            {"population.births": 7, "population.births_growth": 0, "risk.high_share": 0}
        ),
        seed=job.seed,
    )
    tally, log = log_compiled(plan_for(job.scenario), job.seed, 0, everyone=True)
    adults = tally.counts[0, : tally.years_run[0], counts.ADULTS].sum(axis=1)
    exits = log[np.isin(log[:, 3], [records.REMOVED, records.AGED_OUT])]
    left = np.bincount(exits[:, 2] - job.scenario.stochastic_from, minlength=len(adults))
    assert list(np.diff(adults)) == list(7 - left[: len(adults) - 1])
    assert len(set(exits[:, 0])) == len(exits)


@settings(max_examples=50)
@given(jobs())
def test_histories_are_possible_and_add_up_to_the_yearly_counts(job):
    history = job.model.replay(job, 0, "mesa")
    yearly = job.model.simulate(job, range(1)).counts
    persons = history.persons.set_index("person")
    first, years = history.first_year, range(history.first_year, history.last_year + 1)
    carries_from = (persons["hiv2_year"] + 1).fillna(first)
    present_until = persons["exit_year"].fillna(history.last_year)

    for person, rows in history.events.groupby("person"):
        assert_possible(list(rows["event"]))
        assert rows["year"].is_monotonic_increasing
        assert rows["year"].max() <= present_until[person]
        assert rows["age"].between(15, 84).all()

    caught = persons.dropna(subset="hiv2_year")
    assert caught["infector"].isna().sum() == history.outcomes.get("imported_infections", 0)
    caught = caught.dropna(subset="infector")
    assert persons["infector"].count() == len(caught)
    for year, infector in zip(caught["hiv2_year"], caught["infector"], strict=True):
        assert carries_from[infector] <= year <= present_until[infector]

    new = history.events.query("event == 'hiv2'")
    for index, year in enumerate(years):
        assert ((carries_from <= year) & (year <= present_until)).sum() == yearly["infected"][
            0, index
        ].sum()
        by_age = np.bincount(
            np.minimum((new["age"][new["year"] == year] - 15) // 10, 4), minlength=5
        )
        assert list(by_age) == list(yearly["new_infections"][0, index])

    tree = history.tree()
    assert (len(tree), tree.number_of_edges()) == (len(persons), len(caught))
    if len(persons):
        assert networkx.is_branching(tree)
    if len(persons) and not history.outcomes["censored"]:
        assert_last_carrier_is_described(history, persons, carries_from)


def assert_possible(events):
    """One entry, one of each infection, therapy only while infected, and nothing after exit."""
    assert events[0] == "entered"
    assert "exit" not in events[:-1]
    assert sum(event.startswith("hiv2") for event in events) == 1
    assert sum(event.startswith("hiv1") for event in events) <= 1
    infected = treated = False
    for event in events:
        infected |= event.startswith("hiv")
        if event.startswith("therapy"):
            assert infected
            assert treated == (event == "therapy_stop")
            treated = not treated


def assert_last_carrier_is_described(history, persons, carries_from):
    row, (last,) = history.outcomes, history.last_carriers(1)
    life = persons.loc[last]
    assert last == row["last_carrier"]
    assert life["exit_year"] + 1 == row["extinction_year"] == persons["exit_year"].max() + 1
    assert life["exit_year"] - life["birth_year"] == row["last_carrier_age_at_exit"]
    assert len(history.chain(last)) - 1 == row["last_carrier_generation"]
    assert pd.isna(life["hiv2_year"]) == row["last_carrier_infected_before_start"]
    assert life["exit_year"] + 1 - carries_from[last] == row["last_carrier_years_infected"]
    assert (life["exit_reason"] == "aged out at 85") == row["last_carrier_aged_out"]
    own = history.events.query(f"person == {last}")["event"]
    assert own.str.startswith("therapy").sum() % 2 == row["last_carrier_on_therapy"]
    assert own.str.startswith("hiv1").any() == row["last_carrier_hiv1"]
    alone = [
        ((carries_from <= year) & (year <= persons["exit_year"])).sum() == 1
        for year in range(carries_from[last], life["exit_year"] + 1)
    ]
    assert sum(alone) == row["last_carrier_years_alone"]
    onward = persons["infector"].isin(persons.index[persons["hiv2_year"].notna()]).sum()
    assert onward == row["onward_infections"]
