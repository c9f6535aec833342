"""The village model's parameters. The defaults are those of Caió, from Table S2."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Strict, model_validator

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.schema import Numbers, Scenario, Section, parameter
from hiv2sim.data.village.imposed import Hiv1, Therapy
from hiv2sim.data.village.last_survey import LastSurvey
from hiv2sim.data.village.openings import Importation, Risk
from hiv2sim.data.village.population import MAX_BIRTHS, Mortality, Population
from hiv2sim.data.village.transmission import Transmission

MAX_YEARS = 1000

Years = TypeVar("Years", float, FloatArray)


class Uncertainty(Section):
    varied: Annotated[tuple[str, ...], Strict(False)] = parameter(
        (),
        "Parameters that differ between replicates",
        unit="scenario keys",
        status="assumed",
        source="None: the intervals show chance alone, as in Fryer et al. 2015",
    )
    draws: Annotated[tuple[Numbers, ...], Strict(False)] = parameter(
        (),
        "Their values, one list a draw. Replicate k takes draw k, starting over at the end",
        unit="those of the keys",
        status="assumed",
        source="None; hiv2sim fit writes draws from the posterior",
    )

    @model_validator(mode="after")
    def _draws_match_keys(self) -> Self:
        if bool(self.varied) != bool(self.draws) or any(
            len(d) != len(self.varied) for d in self.draws
        ):
            raise ValueError("give both varied and draws, each draw with one value for each key")
        return self


class VillageScenario(Scenario):
    """A community of adults in one-year age groups (Fryer et al. 2015)."""

    model: Literal["village"] = "village"
    start_year: int = parameter(
        1990,
        "Year of the starting population",
        unit="a year",
        status="published",
        source="Fryer et al. 2015, Text S2",
        low=1000,
        high=9999,
    )
    stochastic_from: int = parameter(
        2007,
        "First year left to chance; earlier years follow the deterministic model",
        unit="a year",
        status="published",
        source="Fryer et al. 2015, Figure 1",
        low=1000,
        high=9999,
    )
    horizon: int = parameter(
        2200,
        "Last year simulated; a replicate that starts it with carriers is censored",
        unit="a year",
        status="assumed",
        source="Well past the latest extinction in Caió",
        low=1000,
        high=9999,
    )
    threshold: float = parameter(
        0.001,
        "Adult prevalence that defines below_threshold_year",
        unit="a share",
        status="published",
        source="Fryer et al. 2015, Results",
        low=1e-9,
        high=1,
    )
    population: Population = Population()
    transmission: Transmission = Transmission()
    mortality: Mortality = Mortality()
    hiv1: Hiv1 = Hiv1()
    therapy: Therapy = Therapy()
    importation: Importation = Importation()
    risk: Risk = Risk()
    last_survey: LastSurvey = LastSurvey()
    uncertainty: Uncertainty = Uncertainty()

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        if not self.start_year <= self.stochastic_from < self.horizon:
            raise ValueError(
                f"the years must run start_year ≤ stochastic_from < horizon, but are "
                f"{self.start_year}, {self.stochastic_from} and {self.horizon}"
            )
        if self.last_survey.year not in (0, self.stochastic_from):
            raise ValueError(
                f"chance starts from the survey of {self.last_survey.year} in last_survey, so "
                f"stochastic_from must be that year, not {self.stochastic_from}"
            )
        if self.horizon - self.start_year > MAX_YEARS:
            raise ValueError(
                f"horizon is {self.horizon - self.start_year} years after start_year, and the "
                f"limit is {MAX_YEARS}. Set horizon to {self.start_year + MAX_YEARS} or earlier"
            )
        if (births := self.births_in(self.horizon)) > MAX_BIRTHS:
            raise ValueError(
                f"population.births_growth takes the entrants to {births:.3g} a year by the "
                f"horizon, and the limit is {MAX_BIRTHS:,.0f}. Lower it, or set an earlier horizon"
            )
        return self

    @model_validator(mode="after")
    def _draws_are_valid_values(self) -> Self:
        if not self.uncertainty.varied:
            return self
        keys = [key for key, _, _ in self.parameters()]
        numeric = [key for key in keys if isinstance(self.value_of(key), float)]
        for index, key in enumerate(self.uncertainty.varied):
            if key in keys and key not in numeric:
                raise ValueError(
                    f"uncertainty.varied: '{key}' cannot vary, as it is a whole number, a table or "
                    f"a list. Choose from: {', '.join(numeric)}"
                )
            if key not in numeric:
                raise ValueError(
                    f"uncertainty.varied: '{key}' cannot vary. {suggest(key, numeric)}"
                )
            values = [draw[index] for draw in self.uncertainty.draws]
            for extreme in (min(values), max(values)):
                try:
                    self.changed({key: extreme, **_CERTAIN})
                except InputError as error:
                    raise ValueError(
                        f"{self.name_of_draw(values.index(extreme))}: {error}"
                    ) from None
        return self

    def changed(self, changes: Mapping[str, Any]) -> Self:
        new = super().changed(changes)
        for key in set(self.uncertainty.varied) & set(new.uncertainty.varied):
            if new.value_of(key) != self.value_of(key):
                raise InputError(
                    f"{key} is drawn from uncertainty.draws in every replicate, so setting it "
                    "would change nothing. Start from the fit's scenario.toml, which has no draws."
                )
        return new

    @property
    def starts_as_caio(self) -> bool:
        """Whether Caió's surveys speak of this scenario: it has their first year and prevalence."""
        caio = VillageScenario()
        ours, theirs = (each.population.hiv2_prevalence.by_age() for each in (self, caio))
        alike = np.allclose(ours * self.population.hiv2_scale, theirs, rtol=0.02)
        return self.start_year == caio.start_year and not self.last_survey.year and bool(alike)

    @property
    def imports_to_the_end(self) -> bool:
        """Whether cases still come in at the horizon, so that HIV-2 has no lasting end."""
        return self.importation.ever and bool(self.importation.cases_per_year.at(self.horizon) > 0)

    def births_in(self, year: Years) -> Years:
        """The people who turn 15."""
        population = self.population
        growth: Years = (1 + population.births_growth) ** (year - self.start_year)
        return population.births * growth

    def scaled(self, new: float, old: float, changes: Mapping[str, Any] | None = None) -> Self:
        """With the starting adults and the births changed in this ratio."""
        adults, births = self.population.adults * new / old, self.population.births * new / old
        size = {"population.adults": max(round(adults), 1), "population.births": births}
        return self.changed(size | dict(changes or {}))

    def without_uncertainty(self) -> Self:
        return self.changed(_CERTAIN)

    def _draw_of(self, replicate: int) -> tuple[int, dict[str, float]]:
        """The number of a replicate's draw, and its values by key."""
        keys, draws = self.uncertainty.varied, self.uncertainty.draws
        number = replicate % len(draws)
        return number, dict(zip(keys, draws[number], strict=True))

    def name_of_draw(self, replicate: int) -> str:
        """Where a replicate's own values stand, for an error."""
        number, values = self._draw_of(replicate)
        listed = ", ".join(f"{key} = {value:g}" for key, value in values.items())
        return f"uncertainty.draws, draw {number} ({listed})"

    def for_replicate(self, replicate: int) -> Self:
        """The scenario with this replicate's own draw of the uncertain parameters."""
        if not self.uncertainty.varied:
            return self
        _, values = self._draw_of(replicate)
        return self.changed(values | _CERTAIN)


_CERTAIN = {"uncertainty.varied": (), "uncertainty.draws": ()}
