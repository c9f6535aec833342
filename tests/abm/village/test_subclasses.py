"""A slip in a subclass that would change nothing is told, and a sound class is not."""

import pytest

import hiv2sim

pytestmark = pytest.mark.filterwarnings("error::hiv2sim.InputWarning")
SMALL = hiv2sim.scenario(population=300, settings={"horizon": 2012})


class Misspelt(hiv2sim.Person):
    def infection_prob(self, rates):
        return 0


class Staged(hiv2sim.Person):
    def step(self):
        super().step()

    def advance(self):
        self.leave()


class Unhooked(hiv2sim.Person):
    def get_tested(self):
        self.on_therapy = self.hiv2


class Safe:
    def infection_probability(self, rates):
        return 0


class MixedInLast(hiv2sim.Person, Safe):
    pass


class Sound(Safe, Unhooked):
    def step(self):
        if self.age == 60:
            self.leave()
            return
        self.get_tested()
        super().step()

    def describe(self):
        return self.number


@pytest.mark.parametrize(
    ("person", "warning"),
    [
        (Misspelt, "infection_prob. Did you mean infection_probability"),
        (Staged, "never calls Staged.advance"),
        (Unhooked, "never calls Unhooked.get_tested"),
        (MixedInLast, "Put Person last"),
    ],
)
def test_a_rule_that_is_never_called_is_warned_of(person, warning):
    with pytest.warns(hiv2sim.InputWarning, match=warning):
        hiv2sim.Village(SMALL, replicate=0, person=person)


def test_a_sound_class_and_a_village_with_its_own_step_get_no_warning():
    class InStages(hiv2sim.Village):
        def step(self):
            super().step()
            self.agents.do("advance")

    village = hiv2sim.Village(SMALL, replicate=0, person=Sound)
    village.step()
    assert 61 not in village.agents.get("age")
    assert InStages(SMALL, replicate=0, person=Staged).year == 2007


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_workers_warning_reaches_the_user_once(jobs):
    class Indented(hiv2sim.Person):
        def step(self):
            if self.model.year < 2010:
                super().step()

    small = SMALL.changed({"horizon": 2010})
    with pytest.warns(hiv2sim.InputWarning, match="does not always call") as caught:
        hiv2sim.run(small, person=Indented, replicates=160, jobs=jobs)
    assert sum("does not always" in str(each.message) for each in caught) == 1
