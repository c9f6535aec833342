"""The counterfactual columns of `replicates.csv`, summarised over draws."""

import re

import pandas as pd

from hiv2sim.scenarios.summaries.milestones import QUANTILES, numbers, quantile

_COLUMN = re.compile(r"(averted|attributable|acquired|transmitted)_(\w+)_(\d{4})_(\d{4})")


def share_table(replicates: pd.DataFrame) -> pd.DataFrame:
    """`quantity`, `subject` and `period`, with `median`, `low` and `high`, indexed by column."""
    rows = {
        match[0]: [
            match[1],
            match[2],
            f"{match[3]}-{match[4]}",
            *(quantile(numbers(replicates[match[0]]), level) for level in QUANTILES.values()),
        ]
        for match in map(_COLUMN.fullmatch, replicates.columns)
        if match
    }
    columns = ["quantity", "subject", "period", *QUANTILES]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)
