from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

import hiv2sim
from hiv2sim.cli.main import main
from hiv2sim.scenarios.running.runner import make_job, run_job

matplotlib.use("agg")
settings.register_profile("hiv2sim", deadline=None, derandomize=True, database=None)
settings.load_profile("hiv2sim")


@pytest.fixture(scope="session")
def caio():
    return hiv2sim.scenario("caio")


@pytest.fixture(scope="session")
def simulate():
    """Run a village without drawing a report."""

    def run(replicates, settings=None, *, engine=None, seed=1, adults=None, person=None, **options):
        scenario = hiv2sim.scenario(settings=settings, population=adults)
        return run_job(make_job(scenario, engine, seed, person), replicates, **options)

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
