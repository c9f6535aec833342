"""The published results of Maheu-Giroux et al. 2017, recomputed from the shipped posterior."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hiv2sim.calibration.claims import Claim, Reproduction, near
from hiv2sim.calibration.risk_groups.assays import PAPERS_PRIORS, adjust_prevalence
from hiv2sim.calibration.risk_groups.likelihood import Likelihood, fit_table
from hiv2sim.calibration.runs import Runs
from hiv2sim.data.published import published_table
from hiv2sim.data.risk_groups.posterior import as_draws, as_text, posterior_table
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.data.risk_groups.scenario import RiskGroupScenario
from hiv2sim.data.risk_groups.targets import published_targets
from hiv2sim.data.tables.outcomes import size_from_interval
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.risk_groups.shares import share_table
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, make_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import QUANTILES

CITATION = "Maheu-Giroux et al. 2017, J Acquir Immune Defic Syndr 75:517-527"
_ABSTRACTS_PERIODS = ("1987-2015", "2010-2015", "2005-2015")
_CASCADE_YEAR = 2015
_MOST_FROM_MSM = 0.04
_TABLE_A_POINTS = 1.0

_POINTS_WITH_NO_INTERVAL = 0.05
"""For condoms in sex work: the half-width of the paper's interval for all condoms."""
_PRIOR_DRAWS = 100


def _percent(value: float, low: float, high: float, digits: int = 1) -> str:
    ends = "" if np.isnan(low) else f" ({100 * low:.{digits}f}-{100 * high:.{digits}f})"
    return f"{100 * value:.{digits}f}%{ends}"


def posterior_fit(scenario: RiskGroupScenario) -> pd.DataFrame:
    """The targets beside the model, afresh from the draws and not from the calibration's record."""
    targets = published_targets()
    likelihood = Likelihood(scenario, published_priors(), targets)
    return fit_table(targets, likelihood.predict(as_draws(posterior_table(scenario.posterior))))


def fitted_claims(fit: pd.DataFrame) -> Iterator[Claim]:
    """Each prevalence in the likelihood. The limits are no check: the sampler enforces them."""
    for row in fit[fit["effective_size"] > 0].to_dict("records"):
        who = row["population"].replace("_", " ")
        who += "" if row["age_group"] == "all" else f" aged {row['age_group']}"
        yield Claim(
            f"Prevalence of {row['value']:.1%} among {who} in {row['year']}",
            _percent(row["value"], row["low"], row["high"]),
            _percent(row["model_median"], row["model_low"], row["model_high"]),
            "95% intervals overlap",
            row["model_low"] <= row["high"] and row["low"] <= row["model_high"],
            "fitted",
            "Table S9",
        )


def headline_claims(ours: pd.DataFrame) -> Iterator[Claim]:
    """`ours` has `median`, `low` and `high` for each result of `results.csv`.

    Our median is judged, as a vague enough interval overlaps anything.
    """
    for _, paper in published_table("risk_groups", "results").iterrows():
        median, low, high = (ours[name][paper["result"]] for name in QUANTILES)
        lowest, highest, rule = paper["low"], paper["high"], "median in the published interval"
        if np.isnan(lowest):
            lowest, highest = paper["value"] + np.array([-1, 1]) * _POINTS_WITH_NO_INTERVAL
            rule = f"median within {100 * _POINTS_WITH_NO_INTERVAL:g} points"
        yield Claim(
            paper["description"],
            _percent(paper["value"], paper["low"], paper["high"], digits=0),
            _percent(median, low, high),
            rule,
            bool(lowest <= median <= highest),
            "predicted",
            paper["source"],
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


def _by_decade(results: Results) -> pd.DataFrame:
    shares = share_table(results.replicates)
    return shares[shares["period"].isin(RiskGroupScenario().counting.periods)]


def _predicted_claims(results: Results) -> list[Claim]:
    last = results.rows().set_index("year").loc[_CASCADE_YEAR]
    cascade = {
        name: {
            measure.name: last[f"{measure.name}_{name}"] for measure in results.job.model.measures
        }
        for name in QUANTILES
    }
    headlines = pd.concat([share_table(results.replicates), pd.DataFrame(cascade)])
    return [*headline_claims(headlines), *_claims_for_every_decade(_by_decade(results))]


def _uncalibrated(scenario: RiskGroupScenario) -> RiskGroupScenario:
    """The naive guess: draws from the paper's priors, which have seen no survey."""
    priors = published_priors()
    places = np.random.default_rng(DEFAULT_SEED).random((_PRIOR_DRAWS, len(priors.names)))
    draws = pd.DataFrame(priors.quantiles(places), columns=priors.names)
    return scenario.changed({"name": "priors alone", "posterior": as_text(draws)})


def reproduce(asked: Runs) -> Reproduction:
    scenario = load_scenario("cote-divoire")
    decades = scenario.counting.periods
    scenario = scenario.changed({"counting.periods": [*decades, *_ABSTRACTS_PERIODS]})
    draws = asked.replicates or len(posterior_table(scenario.posterior))
    results = asked.make(make_job(scenario), draws)
    naive = asked.make(make_job(_uncalibrated(scenario)), min(draws, _PRIOR_DRAWS))
    fit = posterior_fit(scenario)
    claims = [
        ours.beside("from the priors alone", guess)
        for ours, guess in zip(_predicted_claims(results), _predicted_claims(naive), strict=True)
    ]
    claims += fitted_claims(fit)
    assays = table_a()
    for _, row in assays.iterrows():
        name = f"Prevalence adjusted for the assays (%): {row['survey']}"
        published, ours = round(100 * row["adjusted"], 1), 100 * row["ours_median"]
        claims.append(
            near(name, published, ours, _TABLE_A_POINTS, "arithmetic", "Table A", digits=1)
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
        tables={
            "yearly": results.yearly,
            "fit": fit,
            "shares": _by_decade(results),
            "assays": assays,
        },
    )
