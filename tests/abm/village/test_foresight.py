"""The compiled engine's short cuts to an age, against a plain search, at and beside every edge."""

import numpy as np
import pytest

import hiv2sim
from hiv2sim.abm.village.foresight import GUIDE_STEPS, age_reached, exit_age, foresee
from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.village.inputs import N_AGES


def around(edges):
    near = np.concatenate([np.nextafter(edges, 0), edges, np.nextafter(edges, 1)])
    return np.unique(near[(near > 0) & (near < 1)])


def plain_search(chance, threshold):
    return int(np.argmax(chance[1:] <= threshold))


@pytest.mark.parametrize("removal", [{"15-24": 0.0, "25+": 0.03}, 0.5, 0.0, 0.0001])
def test_exit_ages(removal):
    plan = plan_for(hiv2sim.scenario(settings={"mortality.background": removal, "horizon": 2010}))
    foresight = foresee(plan.inputs, plan.turnover)
    for entry_age in (0, 33, N_AGES - 1):
        unremoved = foresight.unremoved[entry_age]
        thresholds = around(np.concatenate([unremoved, np.arange(GUIDE_STEPS + 1) / GUIDE_STEPS]))
        found = [exit_age(foresight, entry_age, each) for each in thresholds]
        assert found == [plain_search(unremoved, each) for each in thresholds]


def test_ages_of_catching_hiv1():
    risks = np.full(N_AGES, 0.01)
    risks[[0, 1, 20, 21, 62]] = 0
    without = np.cumprod([1, *(1 - risks), 1])
    thresholds = [each for each in around(without) if each >= without[-1]]
    found = [age_reached(without, each) for each in thresholds]
    assert found == [plain_search(without, each) for each in thresholds]
    assert set(found) == set(np.flatnonzero(risks))
