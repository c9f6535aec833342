"""What a run's report says when its replicates had to agree with surveys."""

import pandas as pd

from hiv2sim.report.page import Block, Heading, Table, Text
from hiv2sim.report.wording import counted, estimate, number
from hiv2sim.scenarios.partnerships.monte_carlo import share_of
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import numbers

_ENDED_BY = (2050, 2070, 2100, 2150)


def forecast(results: Results) -> str:
    """When HIV-2 ends, in a plain sentence."""
    ends = estimate(results.summary["milestones"]["extinction_year"])
    return (
        f"In {counted(len(results.replicates), 'run')} kept for agreeing with the surveys, the "
        f"year in which HIV-2 dies out is {ends}: the median, and the range of 95% of them."
    )


def blocks(results: Results) -> list[Block]:
    surveys, kept = results.tables["agreement"], results.replicates
    rows = [
        {
            "Survey": year,
            "HIV-2 that agrees": f"{low:.2%} to {high:.2%}",
            "Runs tried": f"{tried:,}",
            "Agreed": f"{agreed:,}",
            "HIV-2 in those kept": number(kept[f"prevalence_{year}"].mean(), "share"),
            "HIV-1 in those kept": number(kept[f"hiv1_prevalence_{year}"].mean(), "share"),
        }
        for year, low, high, tried, agreed in surveys.itertuples(index=False)
    ]
    tries = int(kept["tries"].sum())
    found: list[Block] = [
        Heading("The runs that were kept"),
        Text(
            f"Of {counted(tries, 'run')} tried, {len(kept):,} ({len(kept) / tries:.1%}) agreed "
            "with every survey. All else on this page is of those alone, so their match with the "
            "surveys' HIV-2 is no prediction. HIV-1 is not part of the rule."
        ),
        Table(pd.DataFrame(rows), "Prevalence is at the surveys' ages, and the mean over runs."),
    ]
    years = [y for y in _ENDED_BY if surveys["year"].max() < y <= results.scenario.horizon]
    if years:
        ended = numbers(kept["extinction_year"])
        shares = [(y, "{:.0%} ({:.0%} to {:.0%})".format(*share_of(ended <= y))) for y in years]
        table = pd.DataFrame(shares, columns=["By", "Runs with no carrier"])
        found.append(Table(table, "With the 95% Monte Carlo interval."))
    return found
