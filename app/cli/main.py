"""The `hiv2sim` command: each subcommand calls one public function and prints its result."""

import atexit
import gc
import io
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import hiv2sim
from hiv2sim.cli.exits import DISAGREEMENT, exit_code
from hiv2sim.cli.parser import build_parser
from hiv2sim.cli.telling import telling
from hiv2sim.data.errors import InputError
from hiv2sim.report import memory
from hiv2sim.report.forking import MAY_FORK

_RESULTS = Path("results")
_OBJECTS_BETWEEN_COLLECTIONS = 400_000
_FINISHED_WITH = {
    "calibrate": "report.html",
    "compare": "comparison.csv",
    "reproduce": "reproduction.csv",
}
"""These commands go on in an unfinished folder, so only their last file makes one taken."""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    parser = build_parser()
    options = vars(parser.parse_args(arguments))
    command = options.pop("command")
    if options.pop("version"):
        print(f"hiv2sim {hiv2sim.__version__}")
        return 0
    if command is None:
        parser.print_help()
        return 0
    if arguments is None:  # The process is ours.
        # Searching the libraries' objects for cycles would take a second.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        memory.share_heaps()
        MAY_FORK.set(command != "app" and options.get("jobs") != 1)
    return exit_code(
        lambda: _WITHOUT_RESULTS.get(command, partial(_call, command))(**options),
        resumes=command in ("run", "compare", "calibrate", "sweep")
        or options.get("paper") in ("schmidt2008", "hontelez2012"),
        overwrite=options.get("overwrite", False),
    )


def _scenarios(name: str | None = None) -> int:
    from hiv2sim.scenarios.files.catalogue import built_in, load_scenario
    from hiv2sim.scenarios.files.toml_files import to_toml

    if name is None:
        descriptions = built_in()
        width = max(map(len, descriptions))
        print("\n".join(f"{each:<{width}}  {text}" for each, text in descriptions.items()))
    else:
        print(to_toml(load_scenario(name), named=False), end="")
    return 0


def _app(**options: Any) -> int:
    with telling(notices=True):
        hiv2sim.app(**options)
    return 0


_WITHOUT_RESULTS: dict[str, Callable[..., int]] = {"scenarios": _scenarios, "app": _app}


def _call(command: str, **options: Any) -> int:
    if "settings" in options:
        from hiv2sim.scenarios.files.toml_files import parse_setting

        options["settings"] = dict(map(parse_setting, options["settings"]))
    for keyword, flag in (("columns", "--column"), ("where", "--where"), ("values", "--value")):
        if keyword in options:
            from hiv2sim.data.tables.choices import parse_pairs

            options[keyword] = parse_pairs(flag, options[keyword])
    if "vary" in options:
        from hiv2sim.scenarios.sweeps.design import parse_vary

        options["vary"] = parse_vary(options["vary"])
    if command != "last":
        options["progress"] = not options.pop("quiet", False)
    if command != "next-survey" and "out" not in options:
        options["out"] = _default_folder(command, options)
    function = getattr(hiv2sim, command.replace("-", "_"))
    with telling(options.get("progress", True)) as tell:
        result = function(*options.pop("scenarios", ()), **options)
        tell(result)
    if "out" in options:
        print(f"\nReport: {Path(options['out']) / result._page_file}")
    if command == "calibrate":
        print(f"Run it with: hiv2sim run {Path(options['out']) / 'scenario.toml'}")
    return DISAGREEMENT if getattr(result, "verdict", None) == "disagree" else 0


def _default_folder(command: str, options: dict[str, Any]) -> Path:
    """The first of NAME, NAME-2, ... that this command can use without replacing anything."""
    taken_by = _FINISHED_WITH.get(command, "")
    usable: Callable[[Path], bool] = lambda folder: not (folder / taken_by).exists()  # noqa: E731
    if command in ("run", "sweep"):
        name, check = _folder_of_run(options) if command == "run" else _folder_of_sweep(options)
        usable = partial(_passes, check)
        first = _RESULTS / name
    elif command == "last":
        first = Path(options["results"]) / f"last-{options.get('replicate', 'median')}"
    elif command == "compare":
        first = _RESULTS / "-".join(["compare", *map(_stem, options["scenarios"][:3])])
    else:
        subject = options.get("paper") or options.get("surveys") or options.get("scenario")
        first = _RESULTS / (f"{command}-{_stem(subject)}" if subject else command)
    if options.get("overwrite"):
        return first
    folders = (first if n == 1 else first.with_name(f"{first.name}-{n}") for n in count(1))
    return next(filter(usable, folders))


def _stem(source: str) -> str:
    return re.sub(r"[^\w.-]+", "-", Path(source).stem).strip("-.")[:60] or "scenario"


def _folder_of_run(options: dict[str, Any]) -> tuple[str, Callable[[Path], object]]:
    from hiv2sim.scenarios.files.catalogue import DEFAULT_SCENARIO, load_scenario
    from hiv2sim.scenarios.running.runner import DEFAULT_SEED, how_many, unchecked_job
    from hiv2sim.scenarios.storage.run_folder import check_folder

    source = options.get("scenario", DEFAULT_SCENARIO)
    scenario = load_scenario(source, options.get("settings"), options.get("population"))
    job = unchecked_job(scenario, options.get("engine"), options.get("seed", DEFAULT_SEED))
    replicates = how_many(options.get("replicates"), job.model.default_replicates)
    return _stem(f"{scenario.name}.toml"), lambda folder: check_folder(folder, job, replicates)


def _folder_of_sweep(options: dict[str, Any]) -> tuple[str, Callable[[Path], object]]:
    from hiv2sim.api.sweeps import make_request
    from hiv2sim.scenarios.sweeps.folder import check_folder

    elsewhere = ("jobs", "scheduler", "overwrite", "progress")
    request = make_request(**{k: value for k, value in options.items() if k not in elsewhere})
    name = _stem(f"{request.job.scenario.name}.toml")
    return f"sweep-{name}", lambda folder: check_folder(folder, request)


def _passes(check: Callable[[Path], object], folder: Path) -> bool:
    try:
        check(folder)
    except InputError:
        return False
    return not folder.is_file()
