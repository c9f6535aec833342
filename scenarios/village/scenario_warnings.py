"""Settings that can run, but may not do what the user thinks."""

import numpy as np

from hiv2sim.abm.village.plan import plan_for
from hiv2sim.aggregate.village.deterministic import solve
from hiv2sim.aggregate.village.inputs import HIV2
from hiv2sim.aggregate.village.surveyed import Surveyed
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.data.village.population import Population
from hiv2sim.scenarios.files.catalogue import load_scenario

_NOTICEABLE = 0.02
_FEW_CARRIERS = 5
_STANDARD_ERRORS = 3


def scenario_warnings(scenario: VillageScenario, *, with_people: bool) -> list[str]:
    """Warnings about a scenario. One that drives a probability above 1 is refused instead."""
    path = solve(scenario, scenario.horizon)
    carriers = path.infected.sum(axis=1)
    found = _hiv1_falls_too_fast(scenario, carriers) if with_people else []
    then = carriers[scenario.stochastic_from - scenario.start_year]
    if path.surveyed:
        found += _at_odds_with_the_survey(scenario, path.surveyed)
    elif then < _FEW_CARRIERS < carriers[0] / 2:
        found.append(
            f"Only {then:.2g} carriers are expected when chance takes over in "
            f"{scenario.stochastic_from}, so the milestones say little. Lower stochastic_from."
        )
    population, usual = scenario.population, Population()
    if population.births == usual.births and not 0.5 < population.adults / usual.adults < 2:
        found.append(
            f"population.adults is {population.adults:,}, but population.births is still Caió's "
            f"{usual.births:g}, so the village will return to that size. --population scales both."
        )
    risk = scenario.risk
    if (risk.high_share > 0) != (
        risk.high_activity > 1
    ) or risk.assortativity > risk.high_share == 0:
        found.append(
            "A core group needs both risk.high_share above 0 and risk.high_activity above 1. As "
            "they stand, risk is as even as without one."
        )
    if _is_not_refitted(scenario):
        found.append(
            "transmission.beta is still that fitted without a core group, so HIV-2 spreads "
            "faster than Caió's surveys allow. Refit it with 'hiv2sim fit' and the same settings."
        )
    therapy = scenario.therapy
    for name in ("hiv2", "hiv1", "dual"):
        if 0 < getattr(therapy, name).points[0][0] < therapy.start_year - 1:
            found.append(
                f"therapy.{name} changes before therapy.start_year, {therapy.start_year}, until "
                "which no one is treated. Set that year earlier if you mean them to be."
            )
    return found


def _is_not_refitted(scenario: VillageScenario) -> bool:
    has_core = scenario.risk.high_share > 0 and scenario.risk.high_activity > 1
    return has_core and any(
        scenario.transmission.beta == load_scenario(name).transmission.beta
        for name in ("caio", "caio-refit")
    )


def _at_odds_with_the_survey(scenario: VillageScenario, surveyed: Surveyed) -> list[str]:
    """A change to the years before the survey can leave the course far from what it found."""
    survey, found = scenario.last_survey, []
    seen, expected = (
        sum(survey.positive),
        surveyed.tested.sum(axis=0) @ surveyed.prevalence_of_untested(),
    )
    if surveyed.untested.any() and abs(2 * (seen**0.5 - expected**0.5)) > _STANDARD_ERRORS:
        found.append(
            f"The survey of {survey.year} found {seen:,.0f} positive, but the untested are drawn "
            f"as if it had found {expected:,.0f}. Fit this scenario to the surveys again."
        )
    if not 0.5 < survey.adults / surveyed.modelled_adults < 2:
        found.append(
            f"last_survey.adults is {survey.adults:,}, but population.adults and population.births "
            f"lead to {surveyed.modelled_adults:,.0f} in {survey.year}, so the village's size will "
            "drift. --population scales all three."
        )
    return found


def hiv1_falls_too_fast(scenario: VillageScenario) -> list[str]:
    """A warning if lasting HIV-1 takes the people's HIV-2 away from the paper's equations."""
    return _hiv1_falls_too_fast(scenario, solve(scenario, scenario.horizon).infected.sum(axis=1))


def _hiv1_falls_too_fast(scenario: VillageScenario, carriers: FloatArray) -> list[str]:
    start = scenario.stochastic_from
    imposed = carriers[start - scenario.start_year :]
    lasting = plan_for(scenario).turnover.expected[:-1, :, HIV2:].sum(axis=(1, 2, 3))
    matters = imposed > 0.1 * imposed[0]
    gaps = np.divide(lasting - imposed, imposed, out=np.zeros_like(imposed), where=matters)
    worst = int(np.abs(gaps).argmax())
    if abs(gaps[worst]) < _NOTICEABLE:
        return []
    return [
        "People cannot lose HIV-1, so they cannot follow the imposed HIV-1 shares here. They have "
        f"{abs(gaps[worst]):.0%} {'more' if gaps[worst] > 0 else 'fewer'} carriers of HIV-2 in "
        f"{start + worst} than the paper's equations. The cohort engine follows the shares exactly."
    ]
