"""Calibrating the inputs that the paper does not give, and refitting each row of its Table 2."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from joblib import Parallel, delayed

from hiv2sim.abm.partnerships.engine import Villages
from hiv2sim.calibration.partnerships.search import (
    Estimate,
    Round,
    Simulator,
    Unknown,
    Values,
    search,
)
from hiv2sim.calibration.partnerships.targets import (
    LAST_FITTED_YEAR,
    PREVALENCE_TARGETS,
    TARGETS,
    measured,
)
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.partnerships.tables import pooled_tables, totals_of

SEED = 2008
"""No other command uses this seed, so the fit is always judged on fresh runs."""

UNKNOWNS = (
    # These five guesses come from a public STDSIM input file for another African population.
    Unknown("partnerships.propensity_shape", 1.5, 1.6),
    Unknown("partnerships.men.wait_in_steady", 10, 2),
    Unknown("partnerships.women.wait_in_steady", 25, 2),
    Unknown("partnerships.contact_scale", 1, 1.4),
    Unknown("partnerships.casual_contact_ratio", 0.5, 2),
    # These are rough, from a few trial runs.
    Unknown("partnerships.partner_change", 2, 1.6),
    Unknown("partnerships.steady_chance", 0.2, 1.6, share=True),
    Unknown("partnerships.polygamy_chance", 0.15, 2, share=True),
    Unknown("partnerships.age_gap", 8, 1.4),
    Unknown("sex_work.propensity_link", 0.7, 3, share=True),
    Unknown("war.partner_change", 1.3, 1.3),
    Unknown("war.visit_ratio", 1.3, 1.3),
    Unknown("hiv2.introduced_share", 0.25, 3, share=True),
    Unknown("hiv1.introduced_share", 0.25, 3, share=True),
)
ROUNDS = (
    *[Round(runs=60, scatter=0.25, reach=0.5)] * 4,
    *[Round(runs=120, scatter=0.2, reach=0.3)] * 3,
    *[Round(runs=300, scatter=0.15, reach=0.15)] * 2,
)
"""These only explore. With 14 inputs, any further step would follow the noise in the slopes."""

ARRIVALS = ("hiv2.introduced_share", "hiv1.introduced_share")
"""Each sets the level of one virus and leaves behaviour alone, so the two can settle the fit."""
ARRIVAL_ROUNDS = (
    Round(runs=400, scatter=0.25, reach=0.5),
    Round(runs=300, scatter=0, reach=0.3),
    Round(runs=800, scatter=0, reach=0.2),
)

_PEACE, _WAR = "partnerships.partner_change", "war"
_WAR_FACTORS = ("war.partner_change", "war.visit_ratio")
REFIT_ROUNDS = (
    *[Round(runs=24, scatter=0.2, reach=0.7)] * 2,
    Round(runs=72, scatter=0.2, reach=0.3),
    Round(runs=80, scatter=0, reach=0.3),
    Round(runs=250, scatter=0, reach=0.15),
)


def calibrate(
    scenario: PartnershipScenario,
    jobs: int,
    rounds: Sequence[Round] = ROUNDS,
    arrival_rounds: Sequence[Round] = ARRIVAL_ROUNDS,
) -> Iterator[Estimate]:
    """Fit all of `UNKNOWNS`, then `ARRIVALS` alone. The scenario's own values play no part."""
    for rough in search(_simulator(scenario, jobs), UNKNOWNS, TARGETS, rounds, SEED):
        yield rough
    unknowns = [replace(u, guess=rough.values[u.key]) for u in UNKNOWNS if u.key in ARRIVALS]
    simulate = _simulator(scenario.changed(rough.values), jobs, first_replicate=rough.runs)
    for fine in search(simulate, unknowns, TARGETS, arrival_rounds, SEED):
        yield Estimate(rough.values | fine.values, fine.expected, rough.runs + fine.runs)


def refit(
    scenario: PartnershipScenario, jobs: int, rounds: Sequence[Round] = REFIT_ROUNDS
) -> Iterator[Estimate]:
    """Fit the overall level of risk, in peace and in war, to the four prevalences alone.

    The war's two factors move together, as prevalence cannot tell them apart.
    """

    def by_key(values: Values) -> Values:
        war = {key: values[_WAR] * scenario.value_of(key) for key in _WAR_FACTORS}
        return {_PEACE: values[_PEACE], **war}

    def simulate(inputs: Sequence[Values], first: int) -> Sequence[Values]:
        return _simulator(scenario, jobs)([by_key(values) for values in inputs], first)

    unknowns = [Unknown(_PEACE, scenario.value_of(_PEACE), 1.3), Unknown(_WAR, 1, 1.3)]
    for estimate in search(simulate, unknowns, PREVALENCE_TARGETS, rounds, SEED):
        yield replace(estimate, values=by_key(estimate.values))


def _simulator(scenario: PartnershipScenario, jobs: int, first_replicate: int = 0) -> Simulator:
    def run(values: Values, replicate: int) -> Values:
        trial = scenario.changed({**values, "horizon": LAST_FITTED_YEAR})
        return measured(pooled_tables(trial, totals_of(Villages(trial, SEED, replicate).finish())))

    def simulate(inputs: Sequence[Values], first: int) -> Sequence[Values]:
        numbered = enumerate(inputs, first_replicate + first)
        tasks = (delayed(run)(values, replicate) for replicate, values in numbered)
        return list(Parallel(jobs, prefer="threads")(tasks))

    return simulate
