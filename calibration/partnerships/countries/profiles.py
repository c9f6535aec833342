"""Fitting the forming of partnerships to a profile of Table S1."""

from collections.abc import Sequence

from joblib import Parallel, delayed

from hiv2sim.abm.partnerships.engine import Course, Villages
from hiv2sim.abm.partnerships.state import DAYS_PER_YEAR, MAN, WOMAN
from hiv2sim.calibration.partnerships.search import Estimate, Round, Unknown, Values, search
from hiv2sim.calibration.partnerships.targets import Target
from hiv2sim.data.arrays import share
from hiv2sim.data.partnerships.countries.published import Profile, countries
from hiv2sim.data.partnerships.countries.settings import country_settings
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.partnerships.national import UNDER_50

SEED = 2012
"""No other command uses this seed, so the fit is always judged on fresh runs."""

UNKNOWNS = (
    Unknown("partnerships.partner_change", 4, 1.6),
    Unknown("partnerships.propensity_shape", 1.5, 1.6),
    Unknown("partnerships.steady_chance", 0.1, 2, share=True),
    Unknown("partnerships.polygamy_chance", 0.03, 2, share=True),
    Unknown("partnerships.men.wait_in_steady", 6, 2),
    Unknown("partnerships.age_gap", 6, 1.5),
)
ROUNDS = (*[Round(20, 0.3, 0.9)] * 3, Round(30, 0.2, 0.4), Round(30, 0, 0.2))
_AGE_GAP = Target("age_gap", 4, 0.3)
"""Assumed, as in Caió. Without it, the fit would marry men to their elders."""
_YEARS_MEASURED = 10
_NO_INFECTIONS = {
    "horizon": 2000,
    "demography.population": 4000,
    "hiv1.introduced_share": 0.0,
    "infections.imported_rate": 0.0,
    "sex_work.occasional_clients": 0.0,
    "sex_work.frequent_clients": 0.0,
    "steps_per_year": 4,
}


def targets_of(profile: Profile) -> tuple[Target, ...]:
    return (
        Target("steady_women", profile.steady_percent[WOMAN], 1.5),
        Target("steady_men", profile.steady_percent[MAN], 1.5),
        Target("several_partners_men", profile.several_partners_percent, 1.5),
    )


def behaviour(course: Course) -> Values:
    """Table S1's percentages at 15-49, over the last years of a run."""
    counts, tally = course.by_age[-_YEARS_MEASURED:, :, :UNDER_50], course.tally[-_YEARS_MEASURED:]
    steady, several = (
        100 * share(counts[name].sum(axis=(0, 2)), counts["people"].sum(axis=(0, 2)))
        for name in ("in_steady", "several_partners")
    )
    return {
        "steady_women": steady[WOMAN],
        "steady_men": steady[MAN],
        "several_partners_men": several[MAN],
        "age_gap": max(tally["age_gap_days"].sum() / tally["new_pairs"].sum() / DAYS_PER_YEAR, 0),
    }


def healthy_run(family: str, values: Values, replicate: int, seed: int = SEED) -> Values:
    """The behaviour of one run with no infections. Runs take the family's countries in turn."""
    members = [each for each in countries().values() if each.profile.family == family]
    settings = country_settings(members[replicate % len(members)]) | _NO_INFECTIONS | values
    return behaviour(Villages(PartnershipScenario().changed(settings), seed, replicate).finish())


def fit_profile(profile: Profile, cores: int, rounds: Sequence[Round] = ROUNDS) -> Estimate:
    def simulate(inputs: Sequence[Values], first: int) -> Sequence[Values]:
        numbered = enumerate(inputs, first)
        tasks = (delayed(healthy_run)(profile.family, values, at) for at, values in numbered)
        return list(Parallel(cores, prefer="threads")(tasks))

    *_, last = search(simulate, UNKNOWNS, (*targets_of(profile), _AGE_GAP), rounds, SEED)
    return last
