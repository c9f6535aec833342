"""Against Ishigami's function, whose indices are known in closed form."""

import numpy as np
import pytest

import hiv2sim
from hiv2sim.scenarios.model import Batch, Outcome
from hiv2sim.scenarios.sweeps import sobol
from hiv2sim.scenarios.sweeps.design import unit_sample
from hiv2sim.scenarios.sweeps.sobol import variance_shares
from hiv2sim.scenarios.village.model import MODEL

A, B = 7, 0.1
V1, V2, V13 = (1 + B * np.pi**4 / 5) ** 2 / 2, A**2 / 8, 8 * B**2 * np.pi**8 / 225
V = V1 + V2 + V13


def ishigami(*unit):
    x1, x2, x3 = (np.pi * (2 * u - 1) for u in unit)
    return np.sin(x1) + A * np.sin(x2) ** 2 + B * x3**4 * np.sin(x1)


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(sobol, "_RESAMPLES", 2)
    monkeypatch.setattr(sobol, "_RESAMPLES_AT_ONCE", 2)


def test_a_function_without_chance_has_its_known_indices(few_resamples):
    values = ishigami(*unit_sample(3, 5 * 4096, seed=1).T)
    shares = variance_shares(np.column_stack([values, values]), 3, seed=1)
    assert shares.first_order[0] == pytest.approx(np.array([V1, V2, 0]) / V, abs=0.01)
    assert shares.total[0] == pytest.approx(np.array([V1 + V13, V2, V13]) / V, abs=0.01)
    assert shares.chance == pytest.approx(0, abs=1e-12)


def test_noise_in_the_means_is_not_credited_to_the_keys(few_resamples):
    """With two replicates, the plain estimate would add a quarter to every total index."""
    values = ishigami(*unit_sample(3, 5 * 8192, seed=1).T)
    noise = np.random.default_rng(1).normal(0, np.sqrt(V), (len(values), 2))
    shares = variance_shares(values[:, None] + noise, 3, seed=1)
    assert shares.first_order[0] == pytest.approx(np.array([V1, V2, 0]) / V / 2, abs=0.03)
    assert shares.total[0] == pytest.approx(np.array([V1 + V13, V2, V13]) / V / 2, abs=0.03)
    assert shares.chance[0] == pytest.approx(0.5, abs=0.03)


def test_one_key_takes_all_that_chance_leaves():
    values = 6 * unit_sample(1, 256, seed=1) + np.random.default_rng(1).normal(size=(256, 50))
    shares = variance_shares(values, 1, seed=1)
    assert [*shares.total[0], shares.chance[0]] == pytest.approx([3 / 4, 1 / 4], abs=0.01)


def test_the_intervals_hold_the_truth_when_all_points_share_their_chance():
    """The third input is each replicate's own, and the same at every point."""
    truth, held = np.array([V1, V2, V1, V2, V13]) / V, []
    for seed in range(40):
        shared = np.random.default_rng([seed, 1]).random(100)
        values = ishigami(*unit_sample(2, 4 * 64, seed).T[:, :, None], shared)
        _, low, high = np.column_stack(variance_shares(values, 2, seed))
        held.append((low <= truth) & (truth <= high))
        assert (high - low).max() < 0.7
    assert np.mean(held, axis=0).min() >= 0.85  # A 95% interval falls below this 1 time in 300.


def test_a_whole_sweep_finds_the_known_indices_under_the_right_names(monkeypatch):
    def simulate(job, replicates):
        therapy = job.scenario.therapy
        chance = (np.array(replicates) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
        values = ishigami(therapy.effectiveness, therapy.hiv1.at(2000), chance)
        return Batch({"y": values}, {}, None)

    monkeypatch.setattr(MODEL, "simulate", simulate)
    monkeypatch.setattr(MODEL, "check", lambda job: None)
    monkeypatch.setattr(MODEL, "outcomes", lambda scenario: (Outcome("y", "Y", "number"),))
    vary = {"therapy.effectiveness": "0:1", "therapy.hiv1": slice(0, 1)}
    found = hiv2sim.sweep(vary=vary, points=512, replicates=250, jobs=1).sobol
    known = dict(zip([*vary, "chance"], np.array([V1, V2, V13]) / V, strict=True))
    assert found.set_index("source")["total"].to_dict() == pytest.approx(known, abs=0.04)
