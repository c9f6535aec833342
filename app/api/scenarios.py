"""`hiv2sim.scenario` and `hiv2sim.list_scenarios`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, cast, overload

from hiv2sim.data.errors import InputError
from hiv2sim.data.schema import Scenario
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.files.catalogue import (
    DEFAULT_SCENARIO,
    ScenarioSource,
    built_in,
    load_scenario,
)
from hiv2sim.scenarios.model import ScenarioT

if TYPE_CHECKING:
    from hiv2sim.data.partnerships.scenario import PartnershipScenario
    from hiv2sim.data.risk_groups.scenario import RiskGroupScenario

    AnyScenario = VillageScenario | PartnershipScenario | RiskGroupScenario

Settings = Mapping[str, Any] | None


def list_scenarios() -> dict[str, str]:
    """The description of each built-in scenario, by name."""
    return built_in()


@overload
def scenario(
    source: Literal["caio"] = ..., *, settings: Settings = ..., population: int | None = ...
) -> VillageScenario: ...
@overload
def scenario(
    source: Literal["caio-war"], *, settings: Settings = ..., population: int | None = ...
) -> "PartnershipScenario": ...
@overload
def scenario(
    source: Literal["cote-divoire"], *, settings: Settings = ..., population: int | None = ...
) -> "RiskGroupScenario": ...
@overload
def scenario(
    source: ScenarioT, *, settings: Settings = ..., population: int | None = ...
) -> ScenarioT: ...
@overload
def scenario(
    source: str | os.PathLike[str], *, settings: Settings = ..., population: int | None = ...
) -> "AnyScenario": ...
def scenario(
    source: ScenarioSource = DEFAULT_SCENARIO,
    *,
    settings: Settings = None,
    population: int | None = None,
) -> Scenario:
    """A built-in scenario or a TOML file, resolved. `settings` are by key, as with `--set`."""
    return cast(Scenario, load_scenario(source, settings, population))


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
