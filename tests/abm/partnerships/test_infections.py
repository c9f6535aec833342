"""Natural history and transmission, against Table 1 and hand calculations."""

import math

import numpy as np
import pytest
from scipy import stats

from hiv2sim.abm.partnerships import state
from hiv2sim.abm.partnerships.courses import draw_course, has_ulcer, stage_at
from hiv2sim.abm.partnerships.rules import rules_of
from hiv2sim.aggregate.streams import subkey
from hiv2sim.data.partnerships.scenario import PartnershipScenario

RULES = rules_of(PartnershipScenario())
COFACTORS = state.INFECTIONS[state.FIRST_COFACTOR :]


def infected(infection, sex, count):
    people = np.zeros(count, state.PERSON)
    people["sex"], people["key"] = sex, [subkey(1, number) for number in range(count)]
    for person in people:
        draw_course(RULES, person, state.INFECTIONS.index(infection), 2000.0, person["key"])
    return people


@pytest.mark.parametrize(
    ("infection", "sex", "stages"),
    [
        ("hiv1", state.MAN, [(10, 1), (250, 2), (200, 2), (40, 2)]),
        ("hiv2", state.WOMAN, [(30, 1), (750, 2), (600, 2), (120, 2)]),
        ("chlamydia", state.MAN, [(14, 2)]),
        ("chlamydia", state.WOMAN, [(52, 2)]),
    ],
)
def test_stages_last_as_published(infection, sex, stages):
    course = infected(infection, sex, 5000)["course"][:, state.INFECTIONS.index(infection)]
    for stage, (mean, shape) in enumerate(stages):
        weeks = (course[:, stage + 1] - course[:, stage]) * 365.25 / 7
        weibull = stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))
        assert stats.kstest(weeks, weibull.cdf).statistic < 0.028  # The 0.1% critical value.


def test_hiv_kills_at_the_end_of_aids_unless_something_else_comes_first(small, diary_of):
    _, diary = diary_of(small())
    stages, exits = (diary[diary["event"] == event] for event in (state.STAGED, state.LEFT))
    doom = stages[stages["how"] == 4].groupby("person")["time"].min()
    exits = exits.set_index("person").assign(doom=doom).fillna({"doom": np.inf})
    assert (exits["time"] <= exits["doom"]).all()
    assert ((exits["time"] == exits["doom"]) == (exits["what"] == state.AIDS)).all()
    assert set(doom[doom < 1996].index) <= set(exits.index)


def test_a_man_in_early_latent_herpes_has_a_week_long_ulcer_every_two_and_a_half_months():
    days = 2000 + np.arange(7 * 20_000 + 0.0)[3::7] / 365.25
    man = infected("herpes", state.MAN, 1)[0]
    ulcers = [has_ulcer(RULES, man, 1, day) for day in days]
    assert np.mean(ulcers) == pytest.approx(7 / 76.1, rel=0.07)
    monday = days[ulcers.index(True)] - 3 / 365.25
    assert all(has_ulcer(RULES, man, 1, monday + (day + 0.5) / 365.25) for day in range(7))


def test_chancroid_clears_but_herpes_stays():
    assert stage_at(infected("chancroid", state.MAN, 1)[0], 2, 2005.0)[0] == state.SUSCEPTIBLE
    assert stage_at(infected("herpes", state.MAN, 1)[0], state.HERPES, 2090.0)[0] == 3


def discordant_years(diary, setting, source_sex):
    """Years spent in this kind of partnership in which only one had HIV-2, and was of this sex."""
    hiv2 = diary[(diary["event"] == state.INFECTED) & (diary["what"] == state.HIV2)]
    caught = hiv2.set_index("person")["time"]
    ends = []
    for event in (state.PAIRED, state.PARTED):
        found = diary[(diary["event"] == event) & (diary["what"] == setting)]
        turn = found.groupby(["person", "other"]).cumcount().rename("turn")
        ends.append(found.set_index(["person", "other", turn])["time"])
    spans = ends[0].to_frame("begins").join(ends[1].rename("ends")).fillna(1996).reset_index()
    his, hers = (spans[who].map(caught).fillna(np.inf) for who in ("person", "other"))
    source, target = (his, hers) if source_sex == state.MAN else (hers, his)
    years = np.minimum(spans["ends"], target) - np.maximum(spans["begins"], source)
    return years.clip(lower=0).sum()


EVERYONE_HAS_TWO_COFACTORS = {
    "infections.imported_rate": 1.0,
    "hiv2.transmission": [0.02 / 3] * 4,
    **{
        f"infections.{name}.{key}": value
        for name, factor in (("chlamydia", 3.0), ("trichomoniasis", 2.0))
        for key, value in (
            ("weeks_in_men", [1e4]),
            ("weeks_in_women", [1e4]),
            ("transmission", [1.0]),
            ("cofactor", [factor]),
        )
    },
}


@pytest.mark.parametrize(
    "extra",
    [
        {},
        {"steps_per_year": 52},
        {"hiv2.transmission": [0.04] * 4, "interventions.condom_efficacy": 1.0}
        | {f"interventions.condoms_{setting}": 0.5 for setting in ("steady", "casual")},
        EVERYONE_HAS_TWO_COFACTORS,
        {"interventions.circumcised": 0.0, "infections.female_to_male": 0.25},
    ],
    ids=[
        "plain",
        "half the step",
        "condoms halve it",
        "only the strongest cofactor counts",
        "a foreskin doubles a man's risk",
    ],
)
def test_couples_pass_hiv_at_the_rate_of_contacts_times_the_chance_in_each(small, diary_of, extra):
    stages = {name: 3 if name in ("syphilis", "herpes") else 1 for name in COFACTORS}
    plain = {
        "demography.population": 12_000,
        "hiv1.introduced_share": 0.0,
        "hiv2.transmission": [0.02] * 4,
        "partnerships.contact_scale": 1.0,
        "partnerships.casual_contact_ratio": 0.5,
        # Nearly no man of 84 has a partner, so this band only sets the rate to thin from.
        "partnerships.days_between_contacts": {"15-83": 7.0, "84": 3.0},
        "partnerships.men.activity": {"55+": 0.0},
        "infections.imported_rate": 0.0,
        "infections.herpes.ulcer_cofactor": 1.0,
        **{f"infections.{name}.cofactor": [1.0] * count for name, count in stages.items()},
    }
    _, diary = diary_of(small(plain | extra))
    sex = diary[diary["event"] == state.BORN].set_index("person")["what"]
    passed = diary[(diary["event"] == state.INFECTED) & (diary["what"] == state.HIV2)]
    for setting, contacts in ((state.STEADY, 52.18), (state.CASUAL, 26.09)):
        for source_sex, chance in ((state.MAN, 0.02), (state.WOMAN, 0.01)):
            expected = contacts * chance * discordant_years(diary, setting, source_sex)
            seen = ((passed["how"] == setting) & (passed["other"].map(sex) == source_sex)).sum()
            assert expected > 100
            assert abs(seen - expected) < 3.5 * math.sqrt(expected)
