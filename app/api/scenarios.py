"""`hiv2sim.scenario` and `hiv2sim.list_scenarios`."""

from collections.abc import Mapping
from typing import Any

from hiv2sim.data.errors import InputError
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.files.catalogue import (
    DEFAULT_SCENARIO,
    ScenarioSource,
    built_in,
    load_scenario,
)

Settings = Mapping[str, Any] | None


def list_scenarios() -> dict[str, str]:
    """The description of each built-in scenario, by name."""
    return built_in()


def scenario(
    source: ScenarioSource = DEFAULT_SCENARIO,
    *,
    settings: Settings = None,
    population: int | None = None,
) -> Any:
    """A built-in scenario or a TOML file, resolved. `settings` are by key, as with `--set`."""
    return load_scenario(source, settings, population)


def village_scenario(
    command: str, source: ScenarioSource, settings: Settings, population: int | None = None
) -> VillageScenario:
    resolved = load_scenario(source, settings, population)
    if not isinstance(resolved, VillageScenario):
        raise InputError(
            f"{command} works on the village model, and {resolved.name} is a scenario of the "
            f"{resolved.model} model. Give caio, or a scenario built on it."
        )
    return resolved
