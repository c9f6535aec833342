"""What the controls ask, as a call of a public function and as the command that does the same."""

import shlex
import warnings
from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import hiv2sim
from hiv2sim.api.scenarios import village_scenario
from hiv2sim.data.tables.choices import Choices
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.files.toml_files import toml_value

OWN = "my surveys"
FROM, HIV1_BY = 2030, 2050
MOST_AS_PEOPLE = 100_000
_VILLAGES = ("caio", "caio-no-therapy", "caio-treat-90", "caio-refit", "guinea-bissau")
_REFITTED = ("transmission.beta", "transmission.late_contact_ratio")


@dataclass(frozen=True)
class Surveys:
    """A survey file in a folder of its own, and what the user says of it."""

    file: Path
    choices: Choices = field(default_factory=Choices)
    population: Any = None

    def fit(self, **options: Any) -> hiv2sim.Fit:
        with chdir(self.file.parent):
            return hiv2sim.fit(
                self.file.name, population=self.population, **vars(self.choices), **options
            )

    def command(self) -> str:
        size = [] if self.population is None else ["--population", f"{self.population:.0f}"]
        words = shlex.join(["hiv2sim", "fit", self.file.name, *size])
        return " ".join([words, *map(str, self.choices.flags())])


@dataclass(frozen=True, eq=False)
class Forecast:
    surveys: Surveys
    fit: hiv2sim.Fit


@dataclass(frozen=True)
class Lever:
    """A slider: where it stands in a scenario, and the settings that a move gives."""

    label: str
    low: float
    high: float
    step: float
    read: Callable[[VillageScenario], Any]
    settings: Callable[[VillageScenario, float], dict[str, Any]]

    def start(self, scenario: VillageScenario) -> float:
        return round(round(float(self.read(scenario)) / self.step) * self.step, 6)


def _share(percent: float) -> float:
    return round(percent / 100, 8)


def _hiv1(scenario: VillageScenario, percent: float) -> dict[str, Any]:
    until_then = float(scenario.hiv1.prevalence.at(FROM))
    return {"hiv1.prevalence": {str(FROM): until_then, str(HIV1_BY): _share(percent)}}


LEVERS = {
    "therapy": Lever(
        f"Carriers on therapy from {FROM} (%)",
        *(0, 100, 1),
        lambda scenario: 100 * scenario.therapy.hiv2.at(FROM),
        lambda _, to: {f"therapy.{who}": {str(FROM): _share(to)} for who in ("hiv2", "dual")},
    ),
    "partners": Lever(
        f"Partner change from {FROM} (% of now)",
        *(0, 400, 5),
        lambda scenario: 100 * scenario.transmission.contact_trend.at(FROM),
        lambda _, to: {"transmission.contact_trend": {str(FROM): _share(to)}},
    ),
    "hiv1": Lever(
        f"HIV-1 prevalence by {HIV1_BY} (%)",
        *(0, 20, 0.1),
        lambda scenario: 100 * scenario.hiv1.prevalence.at(HIV1_BY),
        _hiv1,
    ),
    "imports": Lever(
        "Imported cases a century",
        *(0, 50, 1),
        lambda scenario: 100 * scenario.importation.cases_per_year.at(FROM),
        lambda _, to: {"importation.cases_per_year": _share(to)},
    ),
    "core": Lever(
        "Core group, 10 times as active (% of adults)",
        *(0, 20, 1),
        lambda scenario: 100 * scenario.risk.high_share,
        lambda _, to: {"risk.high_share": _share(to), "risk.high_activity": 10},
    ),
}


@lru_cache(maxsize=1)
def village_scenarios() -> dict[str, VillageScenario]:
    """The built-in ones. The other models take too long to follow a slider."""
    return {name: village_scenario("app", name, None) for name in _VILLAGES}


def size_of(scenario: VillageScenario) -> int:
    """The adults that `--population` would replace."""
    return round(scenario.last_survey.adults or scenario.population.adults)


@dataclass(frozen=True)
class WhatIf:
    """`source` is a built-in name, or the scenario of the user's own forecast."""

    source: str | VillageScenario
    settings: Mapping[str, Any]
    population: Any = None
    label: str = ""

    @property
    def scenario(self) -> VillageScenario:
        return village_scenario("app", self.source, self.settings, self.population)

    @property
    def engine(self) -> str | None:
        return "cohort" if size_of(self.scenario) > MOST_AS_PEOPLE else None

    def run(self, **options: Any) -> hiv2sim.Results:
        return hiv2sim.run(self.scenario, engine=self.engine, **options)

    def command(self) -> str:
        words = ["scenario.toml"]
        if isinstance(self.source, str):
            words = [self.source]
            words += [] if self.population is None else ["--population", f"{self.population:.0f}"]
            for key, value in self.settings.items():
                words += ["--set", f"{key}={toml_value(value)}"]
        engine = ["--engine", self.engine] if self.engine else []
        return shlex.join(["hiv2sim", "run", *words, *engine])


def base_of(name: str, forecast: Forecast | None) -> VillageScenario:
    if name == OWN and forecast:
        return forecast.fit.uncertain_scenario
    if name not in village_scenarios():  # Never a path, whatever a browser sends
        raise hiv2sim.InputError("Pick a scenario from the list.")
    return village_scenarios()[name]


def what_if(name: str, forecast: Forecast | None, adults: Any, levers: Mapping[str, Any]) -> WhatIf:
    """Only what was moved becomes a setting. A core group is refitted, or it would mislead."""
    base = base_of(name, forecast)
    settings: dict[str, Any] = {}
    for key, lever in LEVERS.items():
        if levers[key] != lever.start(base):
            settings |= lever.settings(base, levers[key])
    own = forecast if name == OWN else None
    population = None if adults == size_of(base) else adults
    label = f"{OWN} ({own.surveys.file.name})" if own else name
    label += ", with your changes" * (bool(settings) or population is not None)
    asked = WhatIf(base if own else name, settings, population, label)
    core = tuple((key, value) for key, value in settings.items() if key.startswith("risk."))
    if core and own:
        return replace(asked, source=_own_with_core(own, core))
    for message in own.fit.summary["warnings"] if own else ():
        warnings.warn(message, hiv2sim.InputWarning, stacklevel=1)
    return replace(asked, settings=settings | _refitted(name, core)) if core else asked


def _own_with_core(forecast: Forecast, core: tuple[tuple[str, Any], ...]) -> VillageScenario:
    return forecast.surveys.fit(settings=dict(core), replicates=0).uncertain_scenario


@lru_cache(maxsize=64)
def _refitted(name: str, core: tuple[tuple[str, Any], ...]) -> dict[str, float]:
    estimates = hiv2sim.fit(scenario=name, settings=dict(core), replicates=0).summary["estimates"]
    return {key: float(f"{estimates[key]['value']:.3g}") for key in _REFITTED}
