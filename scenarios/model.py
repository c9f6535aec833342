"""What a model provides to share the runner, the results folder, `compare` and the report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

from hiv2sim.abm.histories import History
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.schema import Scenario

ScenarioT = TypeVar("ScenarioT", bound=Scenario)


@dataclass(frozen=True)
class Job(Generic[ScenarioT]):
    """All that decides the result of replicate k. `person` is a user's own Mesa agent class.

    `earlier_scheme` is set only to go on with a folder that was begun with older random numbers.
    """

    scenario: ScenarioT
    engine: str
    seed: int
    person: type | None = None
    earlier_scheme: int | None = None

    @property
    def model(self) -> "Model[ScenarioT]":
        return model_named(self.scenario.model)


@dataclass(frozen=True, eq=False)
class Batch:
    """The output of consecutive replicates.

    `columns` become `replicates.csv`: one number or flag a replicate, NaN where there is none.
    `counts` are by (replicate, year from `first_year`, part of the population). A replicate that
    stops early has zeros after its `years_run`. `totals` are by (replicate, ...), and are summed.
    """

    columns: dict[str, AnyArray]
    counts: dict[str, AnyArray]
    years_run: AnyArray
    totals: dict[str, AnyArray] = field(default_factory=dict)


@dataclass(frozen=True)
class Group:
    """A row of `yearly.csv` in each year: its labels, and the parts that it sums."""

    labels: Mapping[str, str]
    parts: tuple[int, ...]


@dataclass(frozen=True)
class Measure:
    """Four columns of `yearly.csv`: the mean, median, low and high of `count`, or `count / per`.

    With `while_running`, replicates that have stopped are left out, not counted as 0. With
    `error`, a fifth column has the Monte Carlo standard error of the mean.
    """

    name: str
    count: str
    per: str | None = None
    while_running: bool = False
    error: bool = False


@dataclass(frozen=True)
class Outcome:
    """A column of `replicates.csv` that is summarised, printed and compared.

    A `milestone` is a year that may lie past the horizon: it is empty then, and the `censored`
    column is true. `so_far` names a column with the earliest year that a censored one can be.
    `infections` is a count whose fall `compare` reports as infections averted.
    """

    column: str
    label: str
    kind: Literal["milestone", "year", "infections", "number", "share"]
    so_far: str | None = None


class Model(ABC, Generic[ScenarioT]):
    """One model. It joins by a line in `MODELS` below."""

    name: str
    scenario_type: type[ScenarioT]
    engines: tuple[str, ...]
    """The first is the default."""
    random_scheme: int
    """Goes up whenever a stored replicate would replay differently."""
    default_replicates: int
    replicates_are_draws = False
    """Whether replicates differ by their parameters alone, so that their spread is the doubt."""
    groups: tuple[Group, ...]
    measures: tuple[Measure, ...]

    @abstractmethod
    def outcomes(self, scenario: ScenarioT) -> tuple[Outcome, ...]:
        """The headline results, in the order to print them."""

    @abstractmethod
    def first_year(self, scenario: ScenarioT) -> int:
        """The year of the first row of `Batch.counts`."""

    @abstractmethod
    def chunk_size(self, job: Job[ScenarioT]) -> int:
        """How many replicates take one core between a quarter of a second and a few seconds."""

    @abstractmethod
    def worker_bytes(self, job: Job[ScenarioT]) -> int:
        """An estimate of the memory that one chunk needs."""

    @abstractmethod
    def simulate(self, job: Job[ScenarioT], replicates: range) -> Batch:
        """Run these replicates. Each depends on the job and its own number alone."""

    def check(self, job: Job[ScenarioT]) -> None:
        """Raise `InputError` for settings that are each in range, but cannot run together."""

    def prepare(self, engine: str | None) -> None:
        """Begin, on another core, what the engine will need. None is the default engine."""

    def quicker_way(self, job: Job[ScenarioT]) -> str:
        """Advice for someone whose job will take long."""
        return "Fewer --replicates give a rougher answer sooner."

    def random_schemes(self, engine: str) -> tuple[int, ...]:
        """Those that the engine can run. New runs take the last."""
        return (self.random_scheme,)

    def holds_gil(self, engine: str) -> bool:
        """Whether the engine needs processes; otherwise chunks run on threads."""
        return False

    def resized(self, scenario: ScenarioT, population: int) -> ScenarioT:
        """The scenario as `--population` changes it."""
        raise InputError(f"The {self.name} model has no population size to set. Leave it out.")

    def none_of(self, scenario: ScenarioT) -> dict[str, str]:
        """Further columns of `yearly.csv`: the share of replicates in which each count is 0."""
        return {}

    def earlier_counts(self, scenario: ScenarioT) -> dict[str, AnyArray]:
        """Counts by (year, part) for the years just before `first_year`, alike in all runs."""
        return {}

    def tables(
        self, job: Job[ScenarioT], totals: Mapping[str, AnyArray], last_year: int
    ) -> dict[str, pd.DataFrame]:
        """Further tables of the results folder, by file name without `.csv`."""
        return {}

    def replay(self, job: Job[ScenarioT], replicate: int, engine: str | None) -> History:
        """Run one replicate again and keep its lives, on `engine` or the model's own choice."""
        raise InputError(f"The {self.name} model follows counts, so it has no lives to tell.")


def _village() -> Model[Any]:
    from hiv2sim.scenarios.village.model import MODEL

    return MODEL


def _partnerships() -> Model[Any]:
    from hiv2sim.scenarios.partnerships.model import MODEL

    return MODEL


def _risk_groups() -> Model[Any]:
    from hiv2sim.scenarios.risk_groups.model import MODEL

    return MODEL


MODELS: Mapping[str, Callable[[], Model[Any]]] = {
    "village": _village,
    "partnerships": _partnerships,
    "risk_groups": _risk_groups,
}
"""What a worker needs. Pages, papers and calibrations lie above, in `hiv2sim.api.models`."""


@cache
def model_named(name: str) -> Model[Any]:
    """The model of this name, imported on first use."""
    if name not in MODELS:
        raise InputError(f"unknown model '{name}'. {suggest(name, MODELS)}")
    return MODELS[name]()
