import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hiv2sim.calibration.risk_groups.reproduction import fitted_claims, headline_claims
from hiv2sim.data.published import published_table
from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, as_text, posterior_table
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.scenarios.files.catalogue import load_scenario


def test_every_shipped_draw_meets_table_s9_and_together_they_are_worth_200():
    (limits, size), fit = fitted_claims(load_scenario("cote-divoire"))
    assert limits.ours == "500 of 500"
    assert fit["model_low"].ge(fit["lower_limit"]).all()
    assert size.ours >= 200


def test_draws_that_break_a_limit_or_repeat_are_reported_as_misses():
    draws = posterior_table(SHIPPED_POSTERIOR).iloc[:50].assign(art_recruitment=0.01)
    claims, _ = fitted_claims(load_scenario("cote-divoire", {"posterior": as_text(draws)}))
    assert [claim.within for claim in claims] == [False, False]


@pytest.mark.parametrize(
    "name", ["birth_risk_cd4_under_200", "birth_risk_dual", "months_breastfed"]
)
def test_a_parameter_that_no_target_depends_on_keeps_its_prior(name):
    low, high = published_priors().table.loc[name, ["low", "high"]]
    draws = posterior_table(SHIPPED_POSTERIOR)[name]
    assert stats.kstest(draws, stats.uniform(low, high - low).cdf).pvalue > 0.001


@pytest.mark.parametrize(("low", "within"), [(0.659, True), (0.661, False)])
def test_a_headline_holds_only_while_the_intervals_overlap(low, within):
    results = published_table("risk_groups", "results")["result"]
    ours = pd.DataFrame(
        np.tile([0.7, low, 0.75], (len(results), 1)), results, ["median", "low", "high"]
    )
    condoms, sex_work_condoms, *_ = headline_claims(ours)
    assert (condoms.published, condoms.within) == ("61% (56-66)", within)
    assert (sex_work_condoms.published, sex_work_condoms.within) == ("46%", False)
