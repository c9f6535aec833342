import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hiv2sim.calibration.risk_groups.calibrate import DRAWS_A_CHAIN
from hiv2sim.calibration.risk_groups.diagnostics import effective_sizes
from hiv2sim.calibration.risk_groups.reproduction import (
    fitted_claims,
    headline_claims,
    posterior_fit,
)
from hiv2sim.data.published import published_table
from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, as_text, posterior_table
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.scenarios.files.catalogue import load_scenario


def test_every_shipped_draw_meets_table_s9_and_together_they_are_worth_200():
    assert posterior_fit(load_scenario("cote-divoire"))["within_limits"].eq(1).all()
    draws = posterior_table(SHIPPED_POSTERIOR).to_numpy()
    assert effective_sizes(draws.reshape(-1, DRAWS_A_CHAIN, draws.shape[1])).min() >= 200


def test_draws_with_no_epidemic_miss_the_surveys():
    seeds = dict.fromkeys(["seed_sex_workers", "seed_clients", "seed_msm"], 0.0)
    draws = posterior_table(SHIPPED_POSTERIOR).iloc[:2].assign(**seeds)
    fit = posterior_fit(load_scenario("cote-divoire", {"posterior": as_text(draws)}))
    claims = list(fitted_claims(fit))
    assert len({claim.claim for claim in claims}) == 44
    assert [c.claim for c in claims if c.within and "(0.0-" not in c.published] == []


@pytest.mark.parametrize(
    "name", ["birth_risk_cd4_under_200", "birth_risk_dual", "months_breastfed"]
)
def test_a_parameter_that_no_target_depends_on_keeps_its_prior(name):
    low, high = published_priors().table.loc[name, ["low", "high"]]
    draws = posterior_table(SHIPPED_POSTERIOR)[name]
    assert stats.kstest(draws, stats.uniform(low, high - low).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("median", "verdicts"), [(0.659, [True, False]), (0.661, [False, False]), (0.5, [False, True])]
)
def test_a_headline_is_judged_by_our_median_however_wide_our_interval(median, verdicts):
    results = published_table("risk_groups", "results")["result"]
    ours = pd.DataFrame(
        np.tile([median, 0, 1], (len(results), 1)), results, ["median", "low", "high"]
    )
    condoms, sex_work_condoms, *_ = headline_claims(ours)
    assert (condoms.published, sex_work_condoms.published) == ("61% (56-66)", "46%")
    assert [condoms.within, sex_work_condoms.within] == verdicts
