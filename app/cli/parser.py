"""The commands and their flags. Nothing heavy is imported here."""

import argparse
from typing import Any, NoReturn

FLAGS: dict[str, dict[str, Any]] = {
    "--engine": {"help": "compiled (the default), mesa or cohort"},
    "--replicates": {"type": int, "metavar": "N"},
    "--seed": {
        "type": int,
        "metavar": "N",
        "help": "the same seed gives the same results (default 1)",
    },
    "--jobs": {"type": int, "metavar": "N", "help": "cores to use (default: all)"},
    "--population": {"type": int, "metavar": "N", "help": "scale adults and births to N adults"},
    "--set": {
        "action": "append",
        "dest": "settings",
        "metavar": "KEY=VALUE",
        "help": "change a parameter, as in transmission.beta=0.03; repeat for more",
    },
    "--column": {
        "action": "append",
        "dest": "columns",
        "metavar": "OURS=THEIRS",
        "help": "say which of a table's columns is which, as in tested=N; repeat for more",
    },
    "--where": {
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "use only these rows; name a column twice for either value. To aim any of these "
        "three options at one file, start it with surveys: or census:",
    },
    "--value": {
        "action": "append",
        "dest": "values",
        "metavar": "OURS=VALUE",
        "help": "give what a table lacks, as in year=2016",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "run on the Dask cluster with this scheduler"},
    "--out": {"metavar": "DIR", "help": "where to write (default: a new folder in results/)"},
    "--overwrite": {"action": "store_true", "help": "replace earlier results in the folder"},
    "--quiet": {"action": "store_true", "help": "show no progress bar or time to go"},
    "--only": {
        "choices": ("default", "rows"),
        "help": "partnerships: fit the scenario alone, or refit Table 2 from the shipped fit",
    },
    "--observed": {
        "action": "append",
        "metavar": "FILE",
        "help": "countries: estimates from the World Bank or AIDSinfo; repeat for more",
    },
    "--all-countries": {"action": "store_true", "help": "countries: fit the profiles and all 43"},
    "--priors": {"metavar": "CSV", "help": "risk groups: rows that replace the published priors"},
    "--targets": {"metavar": "CSV", "help": "risk groups: a table that replaces Table S9"},
    **{
        flag: {"type": int, "metavar": "N", "help": f"risk groups: {meaning}"}
        for flag, meaning in {
            "--particles": "points that are tempered from the prior (default 400)",
            "--chains": "Markov chains; each gives 25 draws (default 20)",
            "--warm-up": "moves of each chain that tune the proposal (default 1,200)",
            "--moves": "further moves of each chain (default 5,000); more extend a calibration",
        }.items()
    },
}
SAMPLER_FLAGS = ("--priors", "--targets", "--particles", "--chains", "--warm-up", "--moves")
_OUTPUT = ("--out", "--overwrite")
_TABLES = ("--column", "--value", "--where")
_WORK = ("--seed", "--jobs", "--quiet")
_SCENARIO = "a built-in name or a TOML file (default: caio)"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hiv2sim: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hiv2sim",
        description="When does HIV-2 die out? A person-by-person simulator of HIV-2 and HIV-1.",
        epilog="Start with: hiv2sim run, or hiv2sim app",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, *flags: str, **helps: str) -> argparse.ArgumentParser:
        # Flags that are not given are left out, so the Python functions own every default.
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for flag in flags:
            own: dict[str, Any] = {"help": helps[flag[2:]]} if flag[2:] in helps else {}
            sub.add_argument(flag, **FLAGS[flag] | own)
        return sub

    changes = ("--population", "--set")
    run = command(
        "run",
        "simulate a scenario, print its milestones and write a report",
        *("--engine", "--replicates", *changes, *_WORK, "--scheduler", *_OUTPUT),
        replicates="how many (default 5,000 for a village); more than before extends a run",
        out="where to write, or the unfinished run to go on with (default: results/NAME)",
    )
    last = command(
        "last",
        "replay one replicate, and tell the lives of its last infected people",
        *("--engine", *_OUTPUT),
        engine="mesa (the default), or compiled, which tells the same lives faster",
        out="where to write (default: a new folder in DIR)",
    )
    last.add_argument("results", metavar="DIR", help="a results folder")
    last.add_argument("--replicate", type=int, metavar="K", help="which one (default: the median)")
    last.add_argument("--count", type=int, metavar="N", help="how many people (default 3)")

    validate = command(
        "validate",
        "set the people against the models of counts; exit 1 if they disagree",
        *("--engine", "--replicates", *changes, *_WORK, *_OUTPUT),
        engine="compiled (the default) or mesa",
        replicates="how many (default 60,000 for Caió, compiled; fewer where they are slower)",
    )
    fit = command(
        "fit",
        "fit your surveys, and forecast the carriers and the end of HIV-2",
        *("--population", "--engine", "--replicates", "--set", *_TABLES, *_WORK, *_OUTPUT),
        population="the adults of the whole place at its last survey (default: Caió's size)",
        replicates="for each projection (default 1,000); 0 gives the fit alone",
    )
    fit.add_argument(
        "surveys",
        nargs="?",
        metavar="SURVEY_FILE",
        help="CSV, TSV, xlsx, xls or ods (default: Caió's)",
    )
    fit.add_argument("--scenario", help=f"what to start from: {_SCENARIO}")
    fit.add_argument(
        "--census", metavar="FILE", help="adults by year and age: also refit births and removal"
    )
    fit.add_argument(
        "--age-slope", action="store_true", help="also fit how susceptibility changes with age"
    )
    fit.add_argument(
        "--younger-cohorts",
        type=int,
        nargs="?",
        const=1952,
        metavar="YEAR",
        help="only those born from YEAR (default 1952) lower their partner change",
    )
    fit.add_argument(
        "--only", choices=("prevalence", "incidence"), help="fit one kind of row alone"
    )
    fit.add_argument(
        "--survey-year",
        type=int,
        metavar="YEAR",
        help="of a new survey (default: 20 years after the last)",
    )
    fit.add_argument(
        "--survey-size",
        type=int,
        metavar="N",
        help="adults that it tests (default: as many as the last)",
    )

    survey = command(
        "next-survey",
        "the positives that a new survey should find, and the counts that would contradict that",
        *("--engine", "--replicates", *changes, *_WORK),
        replicates="how many (default 5,000)",
    )
    survey.add_argument("--year", type=int, required=True, help="when the survey is made")
    survey.add_argument(
        "--size", type=int, required=True, metavar="N", help="how many adults it tests"
    )

    compare = command(
        "compare",
        "run scenarios on shared random numbers, and set each against the first",
        *("--engine", "--replicates", *changes, *_WORK, "--scheduler", *_OUTPUT),
        replicates="for each scenario (default 5,000 for a village)",
    )
    compare.add_argument(
        "scenarios", nargs="+", metavar="SCENARIO", help="built-in names or TOML files"
    )

    sensitivity = command(
        "sensitivity",
        "refit and run every row of the paper's Table S4, and draw a tornado plot",
        *("--engine", "--replicates", *changes, *_TABLES, *_WORK, *_OUTPUT),
        replicates="for each row (default 5,000)",
    )
    sensitivity.add_argument(
        "--structure", action="store_true", help="try importation, a core group and growth instead"
    )
    sensitivity.add_argument("--surveys", metavar="FILE", help="what to refit to (default: Caió's)")

    sweep = command(
        "sweep",
        "run a grid of values, or a sample of ranges with Sobol indices, on shared random numbers",
        *("--engine", "--replicates", *changes, *_WORK, "--scheduler", *_OUTPUT),
        replicates="at each point (default for a village: 500, or 100 with ranges)",
        out="where to write, or the sweep to go on with or extend (default: a folder in results/)",
    )
    sweep.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="values as in transmission.beta=0.02,0.03, or a range as in transmission.beta="
        "0.02:0.04; repeat for more keys",
    )
    sweep.add_argument(
        "--points",
        type=int,
        metavar="N",
        help="to sample from the ranges (default: 64 for one, else 128 × (ranges + 2))",
    )

    calibrate = command(
        "calibrate",
        "fit the inputs of the partnership or the risk-group model; a stopped one goes on",
        *("--only", "--observed", "--all-countries", *SAMPLER_FLAGS, "--set", *_WORK, *_OUTPUT),
        seed="risk groups: the same seed gives the same draws (default 1)",
        out="where to write, or the calibration to go on with (default: a folder in results/)",
    )
    calibrate.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="caio-war, ageing-ken, cote-divoire, or a file built on one",
    )

    reproduce = command(
        "reproduce",
        "recompute a paper's figures beside the published ones",
        *("--replicates", "--observed", "--jobs", "--quiet", *_OUTPUT),
        replicates="for each scenario (default 5,000, 150, 40 and 500 for the four papers); "
        "fewer give a quick, rough look",
    )
    reproduce.add_argument(
        "paper",
        nargs="?",
        metavar="PAPER",
        help="fryer2015 (the default), schmidt2008, hontelez2012 or maheu-giroux2017",
    )
    app = command("app", "explore scenarios and forecast your own surveys, in a browser")
    app.add_argument("--port", type=int, metavar="N", help="default: 8642, or any free one")
    app.add_argument(
        "--no-browser", dest="browser", action="store_false", help="only print the address"
    )
    scenarios = command("scenarios", "list the built-in scenarios, or print one as commented TOML")
    scenarios.add_argument("name", nargs="?", metavar="NAME", help="a built-in name or a TOML file")

    for sub in (run, validate, survey, sensitivity, sweep):
        sub.add_argument("scenario", nargs="?", metavar="SCENARIO", help=_SCENARIO)
    return parser
