"""Copies, seeds and batch runs."""

import copy
import pickle
import warnings

import mesa
import numpy as np
import pytest

import hiv2sim

SMALL = hiv2sim.scenario(population=200)


def course(village):
    village.run_model()
    return village.log, village.datacollector.model_vars, village.tally.counts.tolist()


@pytest.mark.parametrize(
    "fork", [copy.copy, copy.deepcopy, lambda v: pickle.loads(pickle.dumps(v))]
)
def test_a_copy_steps_on_alone_and_ends_as_the_original_does(fork):
    village = hiv2sim.Village(SMALL, seed=2)
    village.step()
    branch = fork(village)
    branch.step()
    assert (village.year, branch.year) == (2008, 2009)
    assert len(set(branch.agents.get("unique_id"))) == len(branch.agents)
    assert course(branch) == course(village)


def test_a_reseeded_copy_has_a_repeatable_future_of_its_own():
    village = hiv2sim.Village(SMALL, seed=2)
    village.step()
    one, two = copy.deepcopy(village), copy.deepcopy(village)
    one.reset_rng(7)
    two.reset_rng(7)
    assert course(one) == course(two) != course(village)


def test_rng_is_another_name_for_the_seed():
    def start(**options):
        return hiv2sim.Village(SMALL, **options).log

    assert start(rng=5) == start(seed=np.int64(5)) != start(rng=6)
    assert start(rng=np.random.default_rng(1)) == start(rng=np.random.default_rng(1))
    with pytest.raises(hiv2sim.InputError, match="Give one"):
        start(seed=1, rng=1)


def test_batch_run_warns_of_iterations_and_the_call_it_offers_gives_our_replicates():
    with pytest.warns(hiv2sim.InputWarning, match="'replicate': range"):
        mesa.batch_run(hiv2sim.Village, {"parameters": [SMALL]}, iterations=2, max_steps=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", hiv2sim.InputWarning)
        rows = mesa.batch_run(hiv2sim.Village, {"parameters": [SMALL], "replicate": range(3)})
    ends = hiv2sim.run(SMALL, replicates=3, jobs=1).replicates["extinction_year"]
    # Mesa 3.3 reports the last step but one.
    assert [row["year"] + bool(row["infected"]) for row in rows] == list(ends)
