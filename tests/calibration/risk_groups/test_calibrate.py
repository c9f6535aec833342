import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from hiv2sim.calibration.risk_groups import calibrate as calibrating
from hiv2sim.calibration.risk_groups.__main__ import main
from hiv2sim.calibration.risk_groups.likelihood import Likelihood
from hiv2sim.calibration.risk_groups.sampler import Effort
from hiv2sim.cli.parser import FLAGS
from hiv2sim.data.risk_groups.posterior import as_draws
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.data.risk_groups.targets import published_targets
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job, run_job

# Synthetic: one survey at the moment of seeding, which only `seed_sex_workers` can explain.
TARGETS = """measure,population,age_group,year,value,sample_size,upper_limit
prevalence,sex_workers,all,1975,0.004,10000,0.005
"""
SMALL = ["--particles", "100", "--chains", "4", "--warm-up", "0", "--quiet"]


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    targets = tmp_path_factory.mktemp("inputs") / "targets.csv"
    targets.write_text(TARGETS)

    def run(out, *arguments, moves=400):
        options = ["--out", out, "--targets", targets, "--moves", moves, *SMALL, *arguments]
        return main([str(option) for option in options])

    return run


@pytest.fixture(scope="module")
def unbroken(command, tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    assert command(out, "--jobs", 1) == 0
    return out


def test_a_calibration_of_the_real_model_recovers_a_closed_form_posterior(unbroken):
    seeds = pd.read_csv(unbroken / "posterior.csv")["seed_sex_workers"]
    beta = stats.beta(41, 9961)
    assert seeds.max() <= 0.005
    assert stats.kstest(seeds, lambda x: beta.cdf(x) / beta.cdf(0.005)).pvalue > 0.001
    record = json.loads((unbroken / "calibration.json").read_text())
    assert record["draws"] == record["draws_within_limits"] == 100


def test_the_calibrations_folder_runs_as_a_scenario_on_its_own_draws(unbroken):
    results = run_job(
        make_job(load_scenario(unbroken / "scenario.toml", {"counting.periods": []})), 1
    )
    draws = pd.read_csv(unbroken / "posterior.csv")
    seeded = results.rows(population="sex_workers").set_index("year").loc[1975, "prevalence_mean"]
    assert seeded == pytest.approx(draws["seed_sex_workers"][results.replicates["draw"][0]])


def test_stopping_extending_and_more_workers_change_no_byte(
    command, unbroken, tmp_path, monkeypatch
):
    save = calibrating._save

    def save_then_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(calibrating, "_save", save_then_stop)
        assert [command(tmp_path, "--jobs", 2) for _ in range(2)] == [130, 130]
    assert not (tmp_path / "calibration.json").exists()
    assert command(tmp_path, "--jobs", 3, moves=200) == command(tmp_path, "--jobs", 2) == 0
    for name in ("posterior.csv", "calibration.json"):
        assert (tmp_path / name).read_bytes() == (unbroken / name).read_bytes()


def test_both_forms_of_the_command_make_one_calibration(cli, unbroken, tmp_path):
    (tmp_path / "targets.csv").write_text(TARGETS)
    shutil.copytree(unbroken, "mine")
    flags = ("--targets", "targets.csv", "--moves", 400, *SMALL, "--out", "mine")
    assert "100 draws from" in cli("calibrate", "cote-divoire", *flags).out
    assert Path("mine/posterior.csv").read_bytes() == (unbroken / "posterior.csv").read_bytes()
    assert "too short to trust" in Path("mine/report.html").read_text("utf-8")
    assert "Use 'hiv2sim fit'" in cli("calibrate", "caio").err


def test_the_help_states_the_samplers_defaults():
    for name, default in asdict(Effort()).items():
        assert f"(default {default:,})" in FLAGS[f"--{name.replace('_', '-')}"]["help"]


def test_short_chains_come_with_a_warning(command, unbroken, capsys):
    assert command(unbroken) == 0
    assert "warning: The chains are too short to trust" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--seed", 2], "holds a calibration with another seed"),
        (["--set", "population.growth=0.02"], "holds a calibration with another"),
        (["--moves", 200], "more than the 200 asked for"),
        (["--moves", 450], "multiple of 200"),
        (["caio"], "a scenario of the village model"),
    ],
)
def test_a_bad_request_leaves_the_folder_alone(command, unbroken, capsys, arguments, cause):
    assert command(unbroken, *arguments) == 2
    assert cause in capsys.readouterr().err
    assert (unbroken / "calibration.json").exists()


def test_a_damaged_checkpoint_is_named(command, tmp_path, capsys):
    (tmp_path / "checkpoint.npz").write_bytes(b"PK\x03\x04 cut short")
    assert command(tmp_path) == 2
    assert "checkpoint.npz is damaged" in capsys.readouterr().err


@pytest.fixture(scope="module")
def likelihood():
    return Likelihood(load_scenario("cote-divoire"), published_priors(), published_targets())


def test_the_likelihood_is_binomial_and_is_zero_outside_a_limit(likelihood):
    targets = published_targets()
    perfect = targets["value"].fillna(0.1).to_numpy()
    clients = targets.index[targets["sample_size"] == 84][0]
    off, outside = perfect.copy(), perfect.copy()
    off[clients], outside[clients] = 0.2, 0.3
    fit = likelihood.judge(logit([perfect, off, outside]))
    expected = 84 * (0.134 * np.log(0.2 / 0.134) + 0.866 * np.log(0.8 / 0.866))
    assert fit.strictly_limited == pytest.approx([0, expected, -np.inf], abs=1e-9)
    at = logit(outside)[None]
    rises = [likelihood.judge(at + h * np.eye(len(targets))).softly_limited for h in (1e-6, -1e-6)]
    np.testing.assert_allclose(likelihood.pull(at)[0], np.subtract(*rises) / 2e-6, atol=1e-5)


def test_the_likelihood_sees_the_same_numbers_as_a_results_folder(likelihood):
    results = run_job(make_job(load_scenario("cote-divoire", {"counting.periods": []})), 1)
    draw = results.tables["posterior"].iloc[results.replicates["draw"].tolist()]
    yearly = results.yearly.set_index(["population", "age_group", "year"])
    predicted = likelihood.predict(as_draws(draw))[0]
    for row, value in zip(published_targets().itertuples(), predicted, strict=True):
        if row.measure != "share_of_men":
            stored = yearly.loc[(row.population, row.age_group, row.year), f"{row.measure}_mean"]
            assert value == pytest.approx(stored, rel=1e-6)
    clients = draw.eval(
        "msm_share * sex_workers_per_msm * partners_sex_workers / partners_clients_paid"
    )
    assert predicted[-1] == pytest.approx(clients.item())
