"""A scenario's lasting inputs, as one record of tables that the kernels can read."""

import numpy as np
from scipy.special import gamma, gammaincinv, ndtri

from hiv2sim.abm.partnerships.life_table import accumulated, emigration, founding_ages
from hiv2sim.abm.partnerships.state import (
    DAYS_PER_YEAR,
    FIRST_COFACTOR,
    HERPES,
    HIV1,
    HIV2,
    INFECTION_COUNT,
    INFECTIONS,
    MAN,
    NEVER,
    OLDEST,
    WEEKS_PER_YEAR,
    WOMAN,
    Record,
    layout,
)
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import AGES, FIRST_AGE, AgeBands
from hiv2sim.data.partnerships.care import SEEKING_LEVELS
from hiv2sim.data.partnerships.infections import MOST_STAGES, Clearing, Cofactor, Herpes, Hiv
from hiv2sim.data.partnerships.scenario import PartnershipScenario

PROPENSITY_LEVELS = 1024
_RANKS = (np.arange(PROPENSITY_LEVELS) + 0.5) / PROPENSITY_LEVELS
_BY_AGE = (OLDEST + 1,)
_STATES = MOST_STAGES + 1  # The stages, then immunity.

RULES = layout(
    steps_per_year="i8",
    # Demography. The first two are running totals by exact age.
    emigration=("f8", _BY_AGE),
    founder_ages=("f8", (2, *_BY_AGE)),
    founding_men="f8",
    # Partnerships.
    first_debut=("f8", (2,)),
    debut_spread=("f8", (2,)),
    propensities=("f8", (PROPENSITY_LEVELS,)),
    activity=("f8", (2, *_BY_AGE)),
    wait_years=("f8", (2, 3)),  # By sex: single, with casual partners only, with a steady one.
    search_years="f8",
    liking=("f8", (2 * OLDEST + 1,)),  # By the man's lead in whole years, from -OLDEST.
    steady_chance="f8",
    polygamy_chance="f8",
    pair_years=("f8", (2,)),
    top_contact_rate=("f8", (2,)),  # By setting, at the most active age.
    contact_share=("f8", _BY_AGE),  # Of that rate, by the man's age.
    # Sex work.
    normal_scores=("f8", (PROPENSITY_LEVELS,)),
    propensity_link="f8",
    willing_women="f8",
    visits_per_worker="f8",
    career_years="f8",
    oldest_recruit="f8",
    # Infections. Lengths of stages are Weibull, and tables by sex go by the infected person's.
    stage_scale=("f8", (INFECTION_COUNT, 2, _STATES)),
    stage_shape=("f8", (INFECTION_COUNT, _STATES)),
    transmission=("f8", (INFECTION_COUNT, _STATES)),
    cofactor=("f8", (INFECTION_COUNT, _STATES)),
    top_cofactor="f8",
    infectivity=("f8", (2,)),
    ulcer_share=("f8", (2, _STATES)),
    ulcer_years="f8",
    ulcer_transmission="f8",
    ulcer_cofactor="f8",
    imported_rate="f8",
    # Interventions.
    condom_efficacy="f8",
    circumcised="f8",
    uncircumcised_risk="f8",
    # Care.
    care_begins="f8",
    initial_cd4=("f8", (PROPENSITY_LEVELS,)),
    cd4_left=("f8", (_STATES,)),  # At the start of each stage, and at death.
    seek_below=("f8", (SEEKING_LEVELS,)),
    seeking=("f8", (SEEKING_LEVELS,)),
    top_seeking="f8",
    dropout="f8",
    slowing=("f8", (FIRST_COFACTOR,)),
    infectiousness_on_art=("f8", (FIRST_COFACTOR,)),
)


def rules_of(scenario: PartnershipScenario) -> Record:
    """The rules that hold in every year of a scenario."""
    rules = np.zeros(1, RULES)[0]
    rules["steps_per_year"] = scenario.steps_per_year
    rules["condom_efficacy"] = scenario.interventions.condom_efficacy
    rules["circumcised"] = scenario.interventions.circumcised
    rules["uncircumcised_risk"] = scenario.interventions.uncircumcised_risk
    for fill in (_demography, _partnerships, _sex_work, _infections, _care):
        fill(rules, scenario)
    return rules


def _at_every_age(bands: AgeBands) -> FloatArray:
    return np.interp(np.arange(OLDEST + 1), AGES, bands.by_age())


def _demography(rules: Record, scenario: PartnershipScenario) -> None:
    founders = founding_ages(scenario.demography, scenario.start_year)
    rules["emigration"] = accumulated(emigration(scenario.demography))
    rules["founder_ages"] = [accumulated(sex / sex.sum()) for sex in founders]
    rules["founding_men"] = founders[MAN].sum()


def _partnerships(rules: Record, scenario: PartnershipScenario) -> None:
    given = scenario.partnerships
    for name in ("search_years", "steady_chance", "polygamy_chance"):
        rules[name] = getattr(given, name)
    gaps = np.arange(-OLDEST, OLDEST + 1) + 0.5
    rules["liking"] = np.exp(-0.5 * ((gaps - given.age_gap) / given.age_gap_spread) ** 2)
    quantiles = gammaincinv(given.propensity_shape, _RANKS)
    rules["propensities"] = quantiles / quantiles.mean()
    for sex, habits in ((WOMAN, given.women), (MAN, given.men)):
        first, last = habits.debut_ages or (FIRST_AGE, None)
        rules["first_debut"][sex] = first
        rules["debut_spread"][sex] = last - first if last else 2 * (given.debut_age - FIRST_AGE)
        rules["activity"][sex] = _at_every_age(habits.activity)
        rules["wait_years"][sex] = habits.wait_single, habits.wait_in_casual, habits.wait_in_steady
    rules["pair_years"] = given.steady_years, given.casual_years
    contacts = DAYS_PER_YEAR / _at_every_age(given.days_between_contacts)
    top = contacts.max() * given.contact_scale
    rules["top_contact_rate"] = top, top * given.casual_contact_ratio
    rules["contact_share"] = contacts / contacts.max()


def _sex_work(rules: Record, scenario: PartnershipScenario) -> None:
    for name in ("propensity_link", "willing_women", "career_years", "oldest_recruit"):
        rules[name] = getattr(scenario.sex_work, name)
    rules["normal_scores"] = ndtri(_RANKS)
    rules["visits_per_worker"] = scenario.sex_work.clients_per_week * WEEKS_PER_YEAR


def _infections(rules: Record, scenario: PartnershipScenario) -> None:
    weeks = np.zeros(RULES["stage_scale"].shape)
    rules["cofactor"] = 1
    # Table 1: HIV's first stage is exponential, and the others have shape 2.
    rules["stage_shape"] = 2
    rules["stage_shape"][:FIRST_COFACTOR, 0] = 1
    for index, name in enumerate(INFECTIONS):
        given: Hiv | Cofactor = getattr(
            scenario if index < FIRST_COFACTOR else scenario.infections, name
        )
        stages = slice(len(given.transmission))
        rules["transmission"][index, stages] = given.transmission
        if isinstance(given, Hiv):
            weeks[index, :, stages] = given.stage_weeks
            weeks[index, :, -1] = NEVER
        else:
            weeks[index, :, stages] = given.weeks_in_women, given.weeks_in_men
            rules["cofactor"][index, stages] = given.cofactor
        if isinstance(given, Clearing):
            weeks[index, :, -1] = given.immune_weeks
    weeks[HERPES, :, MOST_STAGES - 1] = NEVER
    unit_means = gamma(1 + 1 / rules["stage_shape"])
    rules["stage_scale"] = weeks / WEEKS_PER_YEAR / unit_means[:, np.newaxis]
    rules["infectivity"] = scenario.infections.female_to_male, 1
    rules["imported_rate"] = scenario.infections.imported_rate
    _ulcers(rules, scenario.infections.herpes)
    rules["top_cofactor"] = max(rules["cofactor"].max(), rules["ulcer_cofactor"])


def _care(rules: Record, scenario: PartnershipScenario) -> None:
    art = scenario.art
    rules["care_begins"] = scenario.art_years().min(initial=NEVER)
    rules["initial_cd4"] = art.initial_cd4 * np.exp(art.initial_cd4_spread * ndtri(_RANKS))
    rules["cd4_left"] = 1, *art.cd4_left
    rules["seek_below"], rules["seeking"] = art.seek_below, 1 / np.array(art.seek_years)
    rules["top_seeking"], rules["dropout"] = rules["seeking"].max(), art.dropout
    for virus, effect in ((HIV2, art.hiv2), (HIV1, art.hiv1)):
        rules["slowing"][virus] = effect.slowing
        rules["infectiousness_on_art"][virus] = effect.infectiousness


def _ulcers(rules: Record, herpes: Herpes) -> None:
    rules["ulcer_years"] = herpes.ulcer_days / DAYS_PER_YEAR
    gaps = np.array([herpes.ulcer_months_in_women, herpes.ulcer_months_in_men]) / 12
    rules["ulcer_share"][:, 1:3] = rules["ulcer_years"] / gaps
    rules["ulcer_transmission"] = herpes.ulcer_transmission
    rules["ulcer_cofactor"] = herpes.ulcer_cofactor
