"""Whatever a user does to people, the records agree with them."""

import copy
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hiv2sim
from hiv2sim.abm.histories import History
from hiv2sim.abm.village import records
from hiv2sim.aggregate.village import counts

START = 2012
BUSY = {
    "stochastic_from": START,
    "horizon": 2030,
    "population.hiv2_prevalence": 0.5,
    "hiv1.prevalence": {2010: 0.1, 2020: 0.3},
    "therapy.hiv2": {2012: 0.2, 2016: 0.9, 2020: 0.1},
}
ACTIONS = {
    "leave": lambda person: person.leave(),
    "remove": lambda person: person.remove(),
    "catch": lambda person: person.catch_hiv2(),
    "import": lambda person: person.catch_hiv2(imported=True),
    "hiv2": lambda person: setattr(person, "hiv2", True),
    "hiv1": lambda person: setattr(person, "hiv1", True),
    "cure": lambda person: setattr(person, "hiv2", False),
    "treat": lambda person: setattr(person, "on_therapy", True),
    "stop": lambda person: setattr(person, "on_therapy", False),
    "age": lambda person: setattr(person, "age", person.age + 5),
    "add": lambda person: person.model.add_person(person.age, hiv2=person.hiv2, hiv1=person.hiv1),
}


def act(name, person):
    try:
        ACTIONS[name](person)
    except hiv2sim.InputError:
        assert name in ("cure", "age") or (name == "treat" and not (person.hiv1 or person.hiv2))


class Scripted(hiv2sim.Person):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        vars(self.model).setdefault("everyone", []).append(self)
        self.orders = []

    def step(self):
        orders, self.orders = self.orders, []
        for when, name, target in orders:
            if when == "before":
                act(name, target)
        super().step()
        for when, name, target in orders:
            if when == "after":
                act(name, target)


def assert_counts_agree(village):
    people = list(village.agents)
    assert people == [person for person in village.everyone if not person.has_left]
    assert all(person.age == village.year - person.birth_year for person in people)
    row = village.datacollector.get_model_vars_dataframe().iloc[-1]
    assert list(row[["adults", "infected", "hiv1", "on_therapy"]]) == [
        len(people),
        *(sum(village.agents.get(name)) for name in ("hiv2", "hiv1", "on_therapy")),
    ]
    assert set(village.carriers) == {person for person in people if person.hiv2}
    assert village.running == bool(village.carriers)


def assert_lives_agree(village):
    persons, events = records.lives(np.array(village.log, dtype=np.int64), 0, START)
    history = History(0, START, village.year - 1, persons, events, {})
    # Those removed before their first year leave no record.
    ever = {p.number: p for p in village.everyone if p.hiv2}
    assert {n for n, p in ever.items() if not p.has_left} <= set(persons["person"]) <= set(ever)
    assert persons["person"].is_unique
    for number, rows in events.groupby("person"):
        person, names = ever[number], list(rows["event"])
        assert ("exit" in names) == person.has_left
        assert "exit" not in names[:-1]
        assert sum(name.startswith("hiv1") for name in names) == person.hiv1
        stops = [name == "therapy_stop" for name in names if name.startswith("therapy")]
        assert stops == [bool(turn % 2) for turn in range(len(stops))]
        assert len(stops) % 2 == person.on_therapy

    infections = [p for p in ever.values() if p.hiv2_year]
    edges = {(p.infector, p.number) for p in infections if p.infector}
    assert set(history.tree().edges) == edges
    assert village.tally.infections.sum() == len(edges)
    by_age = Counter(
        (p.hiv2_year, min((p.hiv2_year - p.birth_year - 15) // 10, 4)) for p in infections
    )
    began = events[events["event"].str.startswith("hiv2")].set_index("person")
    since = began["year"] + (began["event"] == "hiv2")
    until = persons.set_index("person")["exit_year"].fillna(village.year)
    for year in range(START, village.year + 1):
        table = village.tally.counts[0, year - START]
        assert table[counts.INFECTED].sum() == ((since <= year) & (year <= until)).sum()
        assert list(table[counts.NEW_INFECTIONS]) == [by_age[year, group] for group in range(5)]
    for source, number in edges:
        assert since[source] <= ever[number].hiv2_year <= until[source]

    last = dict(zip(records.LAST_CARRIER, village.tally.last_carrier[0], strict=True))
    if persons["exit_year"].isna().all():
        assert last["person"] == records.UNKNOWN
    else:
        person = ever[last["person"]]
        assert last["exit_year"] == until[person.number] == persons["exit_year"].max()
        assert (last["on_therapy"], last["hiv1"]) == (person.on_therapy, person.hiv1)
        assert last["generation"] == len(history.chain(person.number)) - 1


order = st.tuples(
    st.sampled_from(["now", "before", "after"]), st.sampled_from(list(ACTIONS)), st.integers(0, 7)
)


@settings(max_examples=60)
@given(st.integers(0, 99), st.lists(st.lists(order, max_size=12), min_size=1, max_size=6))
def test_counts_events_tree_and_last_carrier_agree_with_the_people(seed, years):
    scenario = hiv2sim.scenario(settings=BUSY, population=60)
    village = hiv2sim.Village(scenario, seed=seed, person=Scripted)
    for orders in years:
        for when, name, pick in orders:
            # Few targets, so that actions pile up on one: the oldest, the newest and the gone.
            pool = village.everyone[:1] + village.everyone[30:32] + village.everyone[-2:]
            pool += village.carriers[-3:]
            target = pool[pick % len(pool)]
            if when == "now":
                act(name, target)
                assert_counts_agree(village)
            else:
                actor = pool[0] if pick == 3 else target
                actor.orders.append((when, name, target))
        village.step()
        assert_counts_agree(village)
        if (seed + village.year) % 4 == 0:
            village = copy.deepcopy(village)
    assert_lives_agree(village)


def small(**options):
    return hiv2sim.Village(hiv2sim.scenario(population=300), **{"replicate": 0, **options})


def run(person):
    return hiv2sim.run(population=400, person=person, replicates=2, jobs=1)


@pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")
@pytest.mark.parametrize("ways", [("leave", "remove"), ("catch", "hiv2")])
def test_mesas_ways_equal_our_own(ways):
    def migrant(way):
        class Migrant(hiv2sim.Person):
            def step(self):
                if self.model.year < 2015 and self.draw("moves") < 0.02:
                    act(way, self)
                super().step()

        return run(Migrant).replicates

    ours, mesas = map(migrant, ways)
    assert ours.equals(mesas)
    assert not ours.equals(run(None).replicates)


def test_assigned_therapy_is_told_and_never_undone():
    class Treated(hiv2sim.Person):
        def step(self):
            super().step()
            if self.hiv2 and self.model.year == 2009:
                self.on_therapy = True

    lives = hiv2sim.last(run(Treated))
    persons = lives.persons
    present = persons[(persons["hiv2_year"].fillna(0) <= 2009) & (persons["exit_year"] > 2009)]
    events = lives.events[lives.events["person"].isin(present["person"])]
    latest = events[events["event"].str.startswith("therapy")].groupby("person").last()
    assert len(latest) == len(present) > 5
    assert set(latest["event"]) <= {"therapy_start", "therapy_at_start"}
    assert latest["year"].max() == 2010


def test_carriers_removed_between_steps_infect_no_one():
    village = small()
    village.step()
    village.agents.select(lambda person: person.hiv2).do("remove")
    assert not village.running
    village.step()
    assert not any(village.agents.get("hiv2"))
    assert village.add_person(30, hiv2=True).birth_year == 2009 - 30
    assert village.running


def test_a_step_that_skips_the_year_still_ages_and_is_warned_of():
    class Idle(hiv2sim.Person):
        def step(self):
            pass

    village = small(person=Idle)
    with pytest.warns(hiv2sim.InputWarning, match="Idle.step does not always call super"):
        village.step()
    assert {person.age + person.birth_year for person in village.agents} == {2008}


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda v: setattr(v, "parameters", hiv2sim.scenario()), "Build a new Village"),
        (lambda v: setattr(v, "year", 2030), "step"),
        (lambda v: setattr(v.carriers[0], "hiv2", False), "no cure"),
        (lambda v: setattr(v.carriers[0], "hiv2_year", 2000), "catch_hiv2"),
        (lambda v: setattr(v.carriers[0], "on_therapy", float("nan")), "True or False"),
        (lambda v: setattr(v.carriers[0], "age", 14), "add_person"),
        (lambda v: setattr(v.add_person(20), "on_therapy", True), "neither virus"),
        (lambda v: v.add_person(85), "15 to 84"),
        (hiv2sim.Person, "add_person"),
        (lambda v: v.agents.do("step"), "out of turn"),
        (lambda v: (v.agents.remove(v.carriers[0]), v.step()), "leave"),
        (lambda v: type("Shadow", (hiv2sim.Person,), {"on_therapy": True}), "redefines"),
    ],
)
def test_what_the_records_cannot_follow_is_refused_with_the_remedy(change, remedy):
    with pytest.raises(hiv2sim.InputError, match=remedy):
        change(small())


@pytest.mark.parametrize("value", [float("nan"), -0.1, float("inf"), None])
@pytest.mark.parametrize(
    "method", ["removal_probability", "infection_probability", "infectiousness"]
)
def test_an_impossible_value_is_an_error_that_names_the_method(method, value):
    village = small(person=type("Gap", (hiv2sim.Person,), {method: lambda *_: value}))
    for _ in range(2):  # A failed step is never followed by one that seems to work.
        with pytest.raises(hiv2sim.InputError, match=rf"Gap\.{method} returned|part-way"):
            village.step()


def test_a_probability_above_one_is_an_error():
    sure = type("Sure", (hiv2sim.Person,), {"infection_probability": lambda *_: 1.01})
    with pytest.raises(hiv2sim.InputError, match=r"Sure\.infection_probability returned 1\.01"):
        small(person=sure).step()
