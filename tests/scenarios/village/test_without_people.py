"""A change before stochastic_from is told, and a later one is not."""

import pytest

import hiv2sim

pytestmark = pytest.mark.filterwarnings("error::hiv2sim.InputWarning")
SHORT = {"horizon": 2012}


def safe_from(year):
    class Safe(hiv2sim.Person):
        def infection_probability(self, rates):
            return 0 if self.model.year >= year else super().infection_probability(rates)

    return Safe


class SafeIn1995(hiv2sim.Person):
    def infection_probability(self, rates):
        return 0 if self.model.year == 1995 else super().infection_probability(rates)


def run(person, **settings):
    return hiv2sim.run(person=person, settings=SHORT | settings, replicates=1, jobs=1)


@pytest.mark.parametrize(
    ("person", "sign"), [(safe_from(2000), "already acts in 2007"), (SafeIn1995, "year 1995")]
)
def test_a_person_who_would_act_before_there_are_people_is_warned_of(person, sign):
    with pytest.warns(hiv2sim.InputWarning, match=f"{sign}.*'stochastic_from': 1990"):
        run(person)


def test_a_later_rule_or_an_earlier_start_needs_no_warning():
    def last_infection(results):
        return results.yearly.query("new_infections_mean > 0")["year"].max()

    assert last_infection(run(safe_from(2008))) == 2007
    early = run(safe_from(1992), stochastic_from=1990, horizon=1995)
    assert last_infection(early) == 1991


def test_compare_says_how_many_infections_averted_leaves_out(caio):
    def compare(trend):
        changed = caio.changed({"transmission.contact_trend": trend})
        return hiv2sim.compare(caio, changed, settings=SHORT, replicates=5, jobs=1)

    with pytest.warns(hiv2sim.InputWarning, match=r"fewer infections .* before stochastic_from"):
        compare({1995: 0.5})
    assert len(compare({2007: 1, 2008: 0.5}).table)


def test_a_rule_that_could_bring_the_virus_back_after_a_replicate_stops_is_warned_of():
    class Traveller(hiv2sim.Person):
        def step(self):
            if self.model.year == 2190 and self.age == 30:
                self.hiv2 = True
            super().step()

    with pytest.warns(hiv2sim.InputWarning, match="leaves out any later case"):
        hiv2sim.run(person=Traveller, population=200, replicates=1, jobs=1)


def test_a_class_that_changes_nothing_is_told():
    class Misnamed(hiv2sim.Person):
        def step(self):
            self.on_treatment = self.hiv2
            super().step()

    with pytest.warns(hiv2sim.InputWarning, match="Misnamed changed nothing"):
        run(Misnamed)
    assert len(run(hiv2sim.Person).replicates) == 1
