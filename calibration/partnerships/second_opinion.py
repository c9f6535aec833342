"""The village and partnership models' forecasts for Caió, like with like."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hiv2sim.calibration.partnerships.claims import observed
from hiv2sim.data.curves import age_label
from hiv2sim.data.partnerships.agreement import Agreement
from hiv2sim.data.partnerships.published import SURVEYS, SURVEYS_2007
from hiv2sim.scenarios.partnerships.monte_carlo import (
    Estimate,
    difference,
    mean_of,
    median_of,
    share_of,
)
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import bounds, numbers

TREATED, VILLAGE, PARTNERSHIPS = "caio", "caio-no-therapy", "caio-second-opinion"
USUAL_HIV1, DIFFERENCE = "usual-hiv1", "difference"
HIV1_FACTOR = 2
"""A run has the usual HIV-1 if it is within this factor of the 2007 survey's."""
ENDED_BY = (2070, 2100)
_LAST_SURVEY = 2007


def forecast_table(treated: Results, village: Results, partnerships: Results) -> pd.DataFrame:
    """Each result by `source`, with its Monte Carlo interval. A year past the horizon is inf."""
    table = partnerships.replicates
    ratio = 100 * numbers(table[f"hiv1_prevalence_{_LAST_SURVEY}"]) / SURVEYS_2007[0].percent
    usual = table[(ratio >= 1 / HIV1_FACTOR) & (ratio <= HIV1_FACTOR)]
    sources = {
        TREATED: (treated, treated.replicates),
        VILLAGE: (village, village.replicates),
        PARTNERSHIPS: (partnerships, table),
        USUAL_HIV1: (partnerships, usual),
    }
    found = {name: dict(_results(*source)) for name, source in sources.items()}
    found[DIFFERENCE] = {
        result: difference(ours, found[VILLAGE][result])
        for result, ours in found[PARTNERSHIPS].items()
    }
    runs = {name: len(rows) for name, (_, rows) in sources.items()}
    return pd.DataFrame(
        {"result": label, "kind": kind, "source": name, **each._asdict(), "runs": runs.get(name)}
        for name, results in found.items()
        for (label, kind), each in results.items()
    )


def _results(results: Results, rows: pd.DataFrame) -> Iterator[tuple[tuple[str, str], Estimate]]:
    for year in ENDED_BY:
        yield (f"No carrier by {year}", "share"), share_of(numbers(rows["extinction_year"]) <= year)
    for outcome in results.outcomes:
        if outcome.kind == "milestone":
            latest = bounds(outcome, rows, results.scenario.horizon)[1]
            yield (f"{outcome.label}, median", "year"), median_of(latest)
    # The village model's replicates start at the last survey.
    infections = numbers(rows.get("infections_since_survey", rows["new_infections"]))
    yield (f"New infections from {_LAST_SURVEY}, mean", "number"), mean_of(infections)


def alike_table(village: Results, partnerships: Results) -> pd.DataFrame:
    """The two models beside the surveys. Prevalence is at the surveys' ages in both."""
    rule: Agreement = partnerships.scenario.agreement
    kept, yearly = partnerships.replicates.mean(), village.rows().set_index("year")
    by_age = [
        village.rows(age_group=age_label(first, last)).set_index("year")["prevalence_mean"]
        for first, last, _ in rule.age_shares.bands
    ]
    standardised = pd.concat(by_age, axis=1) @ rule.age_shares.normalised()
    rows = []
    for year in rule.years:
        both = 100 * standardised[year], 100 * kept[f"prevalence_{year}"]
        rows.append((f"HIV-2 in {year} (%)", observed(f"prevalence_{year}")[0], *both))
    for start, end in zip(rule.years, rule.years[1:], strict=False):
        theirs = yearly.loc[start : end - 1, "incidence_mean"].mean()
        both = 1000 * theirs, 1000 * kept[f"incidence_{start}_{end}"]
        label = f"HIV-2 incidence in {start}-{end} (per 1,000)"
        rows.append((label, observed(f"incidence_{start}")[0], *both))
    for survey in (*SURVEYS, *SURVEYS_2007):
        if survey.virus == "hiv1":
            imposed = float(village.scenario.hiv1.prevalence.at(survey.year))
            both = 100 * imposed, 100 * kept[f"hiv1_prevalence_{survey.year}"]
            rows.append((f"HIV-1 in {survey.year} (%)", survey.percent, *both))
    ours = partnerships.rows().set_index("year")
    for label, column, year in (
        ("Carriers", "infected_mean", _LAST_SURVEY),
        ("Adults", "adults_mean", _LAST_SURVEY),
        ("Adults", "adults_mean", ENDED_BY[0]),
    ):
        both = yearly[column].get(year, np.nan), ours[column].get(year, np.nan)
        rows.append((f"{label} in {year}", np.nan, *both))
    return pd.DataFrame(rows, columns=["figure", "surveys", "village", "partnerships"])
