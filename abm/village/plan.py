"""What is known of a replicate before any dice are thrown."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hiv2sim.abm.village.survey_start import draw_start
from hiv2sim.abm.village.turnover import Turnover, plan_turnover
from hiv2sim.aggregate.village.deterministic import Trajectory, refuse_certain_infection, solve
from hiv2sim.aggregate.village.inputs import Inputs, build_inputs
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.village.parameters import VillageScenario


@dataclass(frozen=True, eq=False)
class Plan:
    """The deterministic years, and the rates and expected counts with which chance takes over."""

    lead_in: Trajectory
    inputs: Inputs

    @property
    def susceptible(self) -> FloatArray:
        return np.array(self.lead_in.strata.susceptible[-1])

    @property
    def infected(self) -> FloatArray:
        return np.array(self.lead_in.strata.infected[-1])

    @property
    def starts_alike(self) -> bool:
        """Whether every replicate starts from the same expected counts."""
        return self.lead_in.surveyed is None

    def start(self, replicate_key: int) -> tuple[FloatArray, FloatArray]:
        """One replicate's susceptible and infected by stratum. The engines round them at random."""
        if self.lead_in.surveyed is None:
            return self.susceptible, self.infected
        return draw_start(self.lead_in.surveyed, replicate_key)

    @cached_property
    def turnover(self) -> Turnover:
        turnover = plan_turnover(self.inputs, self.susceptible, self.infected)
        refuse_certain_infection(
            turnover.highest_risk,
            self.inputs.first_year,
            whom=" for those most at risk, who with HIV-1 have hiv1.contact_ratio times the risk,",
            or_else=", lower hiv1.contact_ratio, or use the cohort engine, which averages the risk",
        )
        return turnover


def new_plan(scenario: VillageScenario, years: int) -> Plan:
    """The plan of the first years of chance, in a scenario whose parameters are all settled."""
    start = scenario.stochastic_from
    return Plan(solve(scenario, start), build_inputs(scenario, start, start + years - 1))


@lru_cache(maxsize=4)
def plan_for(scenario: VillageScenario) -> Plan:
    """The same up to the horizon."""
    return new_plan(scenario, scenario.horizon - scenario.stochastic_from + 1)
