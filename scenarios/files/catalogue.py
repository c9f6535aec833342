"""Finding a scenario: a built-in name, or a file and all that it builds on."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.schema import Scenario
from hiv2sim.scenarios.files.toml_files import check_format_version, read_toml
from hiv2sim.scenarios.model import model_named

ScenarioSource = str | os.PathLike[str] | Scenario

DEFAULT_SCENARIO = "caio"
_BUILT_IN = Path(__file__).with_name("builtin")
_COUNTRY = "ageing-"
_COUNTRIES = {
    f"{_COUNTRY}ken": "HIV-1, ART and ageing in Kenya to 2040 (Hontelez et al. 2012). For 42 other "
    "countries, change ken to an ISO code or a name"
}


def built_in() -> dict[str, str]:
    """The description of each built-in scenario, by name."""
    paths = sorted(_BUILT_IN.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: read_toml(path)["description"] for path in paths} | _COUNTRIES


def load_scenario(
    source: ScenarioSource = DEFAULT_SCENARIO,
    settings: Mapping[str, Any] | None = None,
    population: int | None = None,
) -> Any:
    """The resolved scenario, with `settings` and then `population` applied."""
    scenario = source if isinstance(source, Scenario) else _load(source, Path(), ())
    if settings is not None:
        scenario = scenario.changed(settings)
    if population is not None:
        scenario = model_named(scenario.model).resized(scenario, population)
    return scenario


def _load(source: str | os.PathLike[str], folder: Path, children: tuple[Path, ...]) -> Scenario:
    if isinstance(source, str) and source.lower().startswith(_COUNTRY):
        path = folder / source
        if not path.suffix and len(Path(source).parts) == 1 and not os.path.isfile(path):  # noqa: PTH113
            from hiv2sim.data.partnerships.countries.calibrated import country_scenario

            return country_scenario(source[len(_COUNTRY) :])
    return _resolve(_find(source, folder), children)


def _find(source: str | os.PathLike[str], folder: Path) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a scenario. Give a built-in name or a TOML file.")
    names = [path.stem for path in _BUILT_IN.glob("*.toml")]
    if source in names:
        return _BUILT_IN / f"{source}.toml"
    path = folder / source
    if os.path.isdir(path):  # noqa: PTH112 (Path's own test raises on a name that is too long)
        raise InputError(
            f"'{source}' is a folder. Give a TOML file, such as {path / 'scenario.toml'}."
        )
    if not os.path.exists(path):  # noqa: PTH110
        remedy = (
            "Check the path."
            if path.suffix
            else suggest(str(source), sorted([*names, *_COUNTRIES]))
        )
        raise InputError(f"'{source}' is neither a built-in scenario nor a file. {remedy}")
    return path


def _resolve(path: Path, children: tuple[Path, ...]) -> Scenario:
    if path.resolve() in children:
        raise InputError(f"{path} builds on itself. Point base at another scenario.")
    values = read_toml(path)
    if not values:
        raise InputError(f'{path} sets nothing. Start it with base = "caio", then what differs.')
    check_format_version(values.pop("format_version", 1), path)
    values = {"name": path.stem, "description": ""} | values
    try:
        if "base" not in values and "model" in values:
            default: Scenario = model_named(str(values["model"])).scenario_type()
            return default.changed(values)
        base = values.pop("base", DEFAULT_SCENARIO)
        return _load(base, path.parent, (*children, path.resolve())).changed(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
