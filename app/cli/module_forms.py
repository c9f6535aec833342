"""The two `python -m hiv2sim.calibration.MODEL` forms of `hiv2sim calibrate`."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hiv2sim.cli.exits import exit_code
from hiv2sim.cli.parser import FLAGS, SAMPLER_FLAGS
from hiv2sim.data.errors import InputError


def _parser(model: str, description: str, *flags: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"python -m hiv2sim.calibration.{model}",
        description=description,
        argument_default=argparse.SUPPRESS,
    )
    for flag in (*flags, "--jobs"):
        parser.add_argument(flag, **FLAGS[flag])
    parser.add_argument("--overwrite", default=False, **FLAGS["--overwrite"])
    return parser


def calibrate_partnerships(arguments: Sequence[str] | None = None) -> int:
    parser = _parser(
        "partnerships", "As 'hiv2sim calibrate caio-war', but writes the JSON file alone.", "--only"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the JSON file")
    options = vars(parser.parse_args(arguments))
    return exit_code(partial(_into_file, **options), resumes=True, overwrite=options["overwrite"])


def _into_file(
    out: Path, overwrite: bool, jobs: int | None = None, only: str | None = None
) -> None:
    from hiv2sim.calibration.partnerships.calibrate import calibrate, earlier_fits, rows_to_refit
    from hiv2sim.scenarios.files.catalogue import load_scenario
    from hiv2sim.scenarios.running.parallel import Workers

    cores = Workers(jobs).cores
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out must name a file in a folder that exists, which {out} is not.")
    if (earlier := earlier_fits(out)) and not overwrite and not rows_to_refit(earlier, only):
        raise InputError(f"{out} holds this calibration. Choose another --out, or add --overwrite.")
    scenario = load_scenario("caio-war")
    calibrate(out, scenario, cores=cores, only=only, overwrite=overwrite, progress=True)


def calibrate_risk_groups(arguments: Sequence[str] | None = None) -> int:
    parser = _parser(
        "risk_groups",
        "As 'hiv2sim calibrate cote-divoire', but writes no report.",
        *(*SAMPLER_FLAGS, "--set", "--seed", "--quiet"),
    )
    parser.add_argument("scenario", nargs="?", default="cote-divoire", help="a name or a TOML file")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder")
    options = vars(parser.parse_args(arguments))
    return exit_code(partial(_into_folder, **options), resumes=True, overwrite=options["overwrite"])


def _into_folder(
    scenario: str,
    out: Path,
    overwrite: bool,
    settings: Sequence[str] = (),
    jobs: int | None = None,
    quiet: bool = False,
    **options: Any,
) -> None:
    from hiv2sim.api import calibrators
    from hiv2sim.scenarios.files.catalogue import load_scenario
    from hiv2sim.scenarios.files.toml_files import parse_setting
    from hiv2sim.scenarios.running.parallel import Workers

    resolved = load_scenario(scenario, dict(map(parse_setting, settings)))
    if resolved.model != "risk_groups":
        raise InputError(
            f"{scenario} is a scenario of the {resolved.model} model. Give one that builds on "
            "cote-divoire."
        )
    place = calibrators.Place(out, Workers(jobs, progress=not quiet), overwrite)
    print(calibrators.risk_groups(resolved, place, **options).findings)
    print(f"Run them with: hiv2sim run {out / 'scenario.toml'}")
