"""The published results of Maheu-Giroux et al. 2017, recomputed from the shipped posterior."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hiv2sim.calibration.claims import Claim, Reproduction, near
from hiv2sim.calibration.risk_groups.assays import PAPERS_PRIORS, adjust_prevalence
from hiv2sim.calibration.risk_groups.calibrate import DRAWS_A_CHAIN
from hiv2sim.calibration.risk_groups.diagnostics import ENOUGH_EFFECTIVE_DRAWS, effective_sizes
from hiv2sim.calibration.risk_groups.likelihood import Likelihood, as_log_odds, fit_table
from hiv2sim.calibration.runs import Runs
from hiv2sim.data.published import published_table
from hiv2sim.data.risk_groups.posterior import as_draws, posterior_table
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.targets import published_targets
from hiv2sim.data.tables.outcomes import size_from_interval
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.risk_groups.shares import share_table
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.summaries.milestones import QUANTILES

CITATION = "Maheu-Giroux et al. 2017, J Acquir Immune Defic Syndr 75:517-527"
_ABSTRACTS_PERIODS = ("1987-2015", "2010-2015", "2005-2015")
_CASCADE_YEAR = 2015
_MOST_FROM_MSM = 0.04
_TABLE_A_POINTS = 1.0

_CAUSES = {
    "averted_sex_work_condoms_1987_2015": (
        "The cause is not established. Our condoms avert more than the paper's overall too, and "
        "the year in which the counterfactual starts does not explain it. The supplement does not "
        "define this counterfactual, and contradicts itself on clients' condom use."
    ),
}


def _percent(value: float, low: float, high: float, digits: int = 1) -> str:
    ends = "" if np.isnan(low) else f" ({100 * low:.{digits}f}-{100 * high:.{digits}f})"
    return f"{100 * value:.{digits}f}%{ends}"


def fitted_claims(scenario: RiskGroupScenario) -> tuple[list[Claim], pd.DataFrame]:
    """Checked afresh from the draws, not read from the calibration's own record."""
    posterior, targets = posterior_table(scenario.posterior), published_targets()
    likelihood = Likelihood(scenario, published_priors(), targets)
    predicted = likelihood.predict(as_draws(posterior))
    fit = likelihood.judge(as_log_odds(predicted))
    within, draws = int((fit.penalty == 0).sum()), len(posterior)
    quantities = np.column_stack([posterior, fit.log_likelihood])
    size = int(effective_sizes(quantities.reshape(draws // DRAWS_A_CHAIN, DRAWS_A_CHAIN, -1)).min())
    claims = [
        Claim(
            "Posterior draws that meet every constraint",
            "all",
            f"{within} of {draws}",
            "all",
            within == draws,
            "fitted",
            "Table S9",
        ),
        Claim(
            "Lowest effective sample size of those draws, over the parameters and the likelihood",
            "not given",
            size,
            f"at least {ENOUGH_EFFECTIVE_DRAWS}",
            size >= ENOUGH_EFFECTIVE_DRAWS,
            "fitted",
            "Figure S4",
        ),
    ]
    return claims, fit_table(targets, predicted)


def headline_claims(ours: pd.DataFrame) -> Iterator[Claim]:
    """`ours` has `median`, `low` and `high` for each result of `results.csv`."""
    for _, paper in published_table("risk_groups", "results").iterrows():
        median, low, high = (ours[name][paper["result"]] for name in QUANTILES)
        lowest, highest = paper[["low", "high"]].astype(float).fillna(paper["value"])
        within = bool(low <= highest and lowest <= high)
        yield Claim(
            paper["description"],
            _percent(paper["value"], paper["low"], paper["high"], digits=0),
            _percent(median, low, high),
            "95% intervals overlap" if lowest < highest else "inside our 95% interval",
            within,
            "predicted",
            paper["source"],
            "" if within else _CAUSES.get(paper["result"], ""),
        )


def _claims_for_every_decade(decades: pd.DataFrame) -> Iterator[Claim]:
    medians = decades.set_index(["quantity", "subject", "period"])["median"].sort_index()
    msm = float(medians["attributable"]["msm"].max())
    yield Claim(
        "Contribution of men who have sex with men, in the decade when it is highest",
        f"at most {_MOST_FROM_MSM:.0%}",
        f"{msm:.1%}",
        "the median, to a whole percent",
        round(msm, 2) <= _MOST_FROM_MSM,
        "predicted",
        "Abstract",
    )
    ratio = float((medians["transmitted"] / medians["acquired"])["young_women"].max())
    yield Claim(
        "Infections passed on by young women for each acquired, in the decade when it is highest",
        "at most 1",
        round(ratio, 2),
        "the medians",
        ratio <= 1,
        "predicted",
        "Abstract",
    )


def table_a() -> pd.DataFrame:
    """The early surveys, adjusted together as in Text S6. Their sizes come from their intervals."""
    surveys = published_table("risk_groups", "early_surveys")
    tested = size_from_interval(surveys["value"], surveys["low"], surveys["high"])
    priors = [PAPERS_PRIORS[population] for population in surveys["population"]]
    ours = adjust_prevalence(surveys["value"] * tested, tested, prior=priors)
    return surveys.join(ours[list(QUANTILES)].add_prefix("ours_"))


def reproduce(asked: Runs) -> Reproduction:
    scenario = load_scenario("cote-divoire")
    decades = scenario.counting.periods
    scenario = scenario.changed({"counting.periods": [*decades, *_ABSTRACTS_PERIODS]})
    draws = asked.replicates or len(posterior_table(scenario.posterior))
    results = asked.make(make_job(scenario), draws)
    shares = share_table(results.replicates)
    by_decade = shares[shares["period"].isin(decades)]
    last = results.rows().set_index("year").loc[_CASCADE_YEAR]
    cascade = {
        name: {
            measure.name: last[f"{measure.name}_{name}"] for measure in results.job.model.measures
        }
        for name in QUANTILES
    }
    claims, fit = fitted_claims(scenario)
    claims += headline_claims(pd.concat([shares, pd.DataFrame(cascade)]))
    claims += _claims_for_every_decade(by_decade)
    assays = table_a()
    for _, row in assays.iterrows():
        name = f"Prevalence adjusted for the assays (%): {row['survey']}"
        published, ours = round(100 * row["adjusted"], 1), 100 * row["ours_median"]
        claims.append(
            near(name, published, ours, _TABLE_A_POINTS, "predicted", "Table A", digits=1)
        )
    return Reproduction(
        "maheu-giroux2017",
        CITATION,
        tuple(claims),
        unchecked=(
            "The main text's tables and figures: only the abstract and the supplement were used.",
            "The curves of Figures S4-S6: the paper does not give their values, so ours are drawn "
            "against the same data, and compared with nothing else.",
        ),
        tables={"yearly": results.yearly, "fit": fit, "shares": by_decade, "assays": assays},
    )
