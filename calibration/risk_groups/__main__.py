"""`python -m hiv2sim.calibration.risk_groups`: calibrate the risk-group model."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from hiv2sim.calibration.risk_groups.calibrate import Calibration, calibrate
from hiv2sim.calibration.risk_groups.sampler import Effort
from hiv2sim.data.errors import InputError
from hiv2sim.data.risk_groups.priors import read_priors
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.targets import read_targets
from hiv2sim.scenarios.exits import exit_code
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.files.toml_files import parse_setting
from hiv2sim.scenarios.running.runner import DEFAULT_SEED

_EFFORT_HELP = {
    "particles": "points that are tempered from the prior",
    "chains": "Markov chains; each gives 25 draws",
    "warm_up": "moves of each chain that tune the proposal",
    "moves": "further moves of each chain; more extend a finished calibration",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m hiv2sim.calibration.risk_groups",
        description="Sample the posterior of the risk-group model. It takes about 15 minutes "
        "of one core. If it is stopped, the same command goes on from where it was.",
    )
    add = parser.add_argument
    add("scenario", nargs="?", default="cote-divoire", help="a built-in name or a TOML file")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    add("--priors", type=Path, metavar="CSV", help="rows that replace the published priors")
    add("--targets", type=Path, metavar="CSV", help="a table that replaces Table S9")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key")
    add("--seed", type=int, default=DEFAULT_SEED, metavar="N", help="default %(default)s")
    add("--jobs", type=int, metavar="N", help="cores to use (default all); changes no result")
    for name, default in asdict(Effort()).items():
        meaning = f"{_EFFORT_HELP[name]} (default {default})"
        add(f"--{name.replace('_', '-')}", type=int, default=default, metavar="N", help=meaning)
    add("--overwrite", action="store_true", help="replace another calibration in DIR")
    add("--quiet", action="store_true", help="show no progress")
    return parser


def _calibrate(options: argparse.Namespace) -> Calibration:
    scenario = load_scenario(options.scenario, dict(map(parse_setting, options.set)))
    if not isinstance(scenario, RiskGroupScenario):
        raise InputError(
            f"{options.scenario} is a scenario of the {scenario.model} model. Give one that "
            "builds on cote-divoire."
        )
    return calibrate(
        options.out,
        scenario,
        priors=options.priors and read_priors(options.priors),
        targets=options.targets and read_targets(options.targets),
        effort=Effort(**{name: getattr(options, name) for name in _EFFORT_HELP}),
        seed=options.seed,
        jobs=options.jobs,
        overwrite=options.overwrite,
        progress=not options.quiet,
    )


def _calibrate_and_tell(options: argparse.Namespace) -> None:
    record = _calibrate(options).record
    print(
        f"{record['draws']} draws from {record['solutions']:,} solutions; "
        f"{record['draws_within_limits']} meet every limit.\n"
        f"Lowest effective sample size: {record['ess_kept']} of the draws, "
        f"{record['ess_bulk']} of the whole chains. Highest R-hat: {record['r_hat']}.\n"
        f"Run them with: hiv2sim run {options.out / 'scenario.toml'}"
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit codes are those of `hiv2sim`."""
    options = _parser().parse_args(arguments)
    return exit_code(
        lambda: _calibrate_and_tell(options), resumes=True, overwrite=options.overwrite
    )


if __name__ == "__main__":
    sys.exit(main())
