import numpy as np
import pytest

import hiv2sim
from hiv2sim.scenarios.summaries.equivalence import (
    Check,
    judge_distance,
    judge_means,
    judge_medians,
)
from hiv2sim.scenarios.village.validation import _advice

# Many infections in few person-years, so that Mesa shows a fault in seconds.
BUSY = {
    "stochastic_from": 1990,
    "horizon": 1994,
    "transmission.beta": 0.08,
    "therapy.start_year": 1990,
    "population.hiv2_prevalence": {"15-34": 0.3, "35+": 0.1},
}


class MoreTransmission(hiv2sim.Person):
    def infection_probability(self, rates):
        return 1.1 * super().infection_probability(rates)


class TherapyIgnored(hiv2sim.Person):
    def infectiousness(self, rates):
        return rates.contacts


class WrongPool(hiv2sim.Person):
    def infection_probability(self, rates):
        if not 35 <= self.age <= 44:
            return super().infection_probability(rates)
        younger = self.model.rates[34]
        return super().infection_probability(younger) * rates.contacts / younger.contacts


def validated(person):
    return hiv2sim.validate(settings=BUSY, person=person, replicates=40, jobs=1)


@pytest.mark.parametrize(
    ("person", "caught_by"),
    [
        (MoreTransmission, "New infections, in all"),
        (TherapyIgnored, "New infections, in all"),
        (WrongPool, "New infections, by age"),
    ],
)
def test_a_planted_fault_is_caught(person, caught_by):
    validation = validated(person)
    assert validation.verdict == "disagree"
    assert validation.table.set_index("quantity")["verdict"][caught_by] == "disagree"


def test_the_same_run_without_a_fault_does_not_disagree():
    assert validated(hiv2sim.Person).verdict == "inconclusive"


def test_enough_people_agree_with_the_deterministic_model():
    table = hiv2sim.validate(settings={"horizon": 2015}, replicates=6000).table
    assert set(table.query("against == 'deterministic'")["verdict"]) == {"agree"}


def test_too_few_replicates_are_inconclusive_and_lasting_states_are_explained():
    validation = hiv2sim.validate(replicates=5)
    assert set(validation.table["verdict"]) == {"inconclusive"}
    assert any("cannot lose HIV-1" in note for note in validation.notes)


def test_the_branching_process_does_not_apply_to_a_growing_epidemic():
    settings = {"transmission.late_contact_ratio": 2, "horizon": 2040}
    validation = hiv2sim.validate(settings=settings, replicates=30)
    assert set(validation.table.query("against == 'branching'")["verdict"]) == {"not applicable"}
    assert any("does not apply" in note for note in validation.notes)


@pytest.mark.parametrize(
    ("mean", "error", "verdict"),
    [
        (0.0, 0.001, "agree"),
        (0.0, 0.1, "inconclusive"),
        (0.012, 0.001, "inconclusive"),
        (-0.02, 0.001, "disagree"),
    ],
)
def test_no_significant_difference_is_not_agreement(mean, error, verdict):
    assert judge_means(np.array([mean]), np.array([100 * error**2]), 100, margin=0.01)[0] == verdict


def test_distances_and_medians_allow_for_monte_carlo_error():
    assert judge_distance(0.01, (10_000,), 0.03) == (
        "agree",
        pytest.approx(1.645 * 0.5 / 100, abs=1e-5),
    )
    assert judge_distance(0.01, (1000,), 0.03)[0] == "inconclusive"
    assert judge_distance(0.06, (10_000,), 0.03)[0] == "disagree"
    years = np.repeat(np.arange(2050.0, 2091), 400)
    assert [judge_medians(years, years + shift, 1)[0] for shift in (0, 3)] == ["agree", "disagree"]
    assert judge_medians(years[::200], years[::200], 1)[0] == "inconclusive"


def test_lasting_therapy_is_named_only_where_more_replicates_would_not_help():
    doubted = [
        Check("Last new infection: distribution", "cohort", "distance", 0.03, "inconclusive")
    ]
    assert "need more than these 500" in " ".join(_advice(doubted, 500, True))
    assert "therapy" not in " ".join(_advice(doubted, 500, True) + _advice(doubted, 60_000, False))
    assert "therapy.coverage_scale to 0" in _advice(doubted, 60_000, True)[-1]
