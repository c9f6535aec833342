"""The claims of Hontelez et al. 2012, and the forecast against what happened.

The tolerances were fixed before any projection was run.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hiv2sim.calibration.claims import Claim, near
from hiv2sim.calibration.partnerships.countries.calibrate import JUDGED_YEARS
from hiv2sim.calibration.partnerships.countries.inputs import close_enough
from hiv2sim.calibration.partnerships.countries.profiles import targets_of
from hiv2sim.data.partnerships.countries.estimates import Estimates
from hiv2sim.data.partnerships.countries.published import PROFILES

FIRST, LAST, OBSERVED_UNTIL = 2011, 2040, 2020
ENOUGH_OLDER = 20_000
_LINE_FROM = 2006
_GROWTH_TOLERANCE = 0.25
_COUNTRIES_TO_FIT = 36
_ABSTRACT = "Hontelez 2012, abstract"
_HABITS = {
    "steady_women": "women with a steady partner",
    "steady_men": "men with a steady partner",
    "several_partners_men": "men with several partners in a year",
}
_ONE_HUSBAND = (
    "Table S1's mixed profile has more men than women with a steady partner. Here a woman has at "
    "most one, and men are the older partners, so that cannot be."
)


def behaviour_claims(measured: Mapping[str, Mapping[str, float]]) -> Iterator[Claim]:
    for family, ours in measured.items():
        for target in targets_of(PROFILES[family]):
            yield near(
                f"{family.capitalize()} profile: {_HABITS[target.name]} (%)",
                target.value,
                ours[target.name],
                3,
                "fitted",
                "Hontelez 2012, Table S1",
                digits=1,
                if_missed=_ONE_HUSBAND if family == "mixed" and "steady" in target.name else "",
            )


def _mid_year(national: pd.DataFrame, code: str, group: str, column: str, year: int) -> float:
    rows = national[(national["country"] == code) & (national["age_group"] == group)]
    return float(rows.loc[rows["year"].isin([year, year + 1]), column].mean())


def prevalence_table(national: pd.DataFrame, estimates: Estimates) -> pd.DataFrame:
    """Percent at 15-49, in the judged years, for each country that has an estimate."""
    rows = []
    for code in national["country"].unique():
        for year in JUDGED_YEARS:
            if (estimate := estimates.get(("prevalence", code), {}).get(year)) is not None:
                cases, people = (
                    _mid_year(national, code, "15-49", column, year)
                    for column in ("people_with_hiv", "people")
                )
                ours = 100 * cases / people
                rows.append((code, year, estimate, ours, close_enough(ours, estimate)))
    return pd.DataFrame(rows, columns=["country", "year", "estimate", "ours", "within"])


def prevalence_claim(table: pd.DataFrame) -> Claim:
    hits = int((table.groupby("country")["within"].sum() == len(JUDGED_YEARS)).sum())
    return Claim(
        f"Countries, of {table['country'].nunique()}, near their prevalence in 2000 and 2010",
        f"{_COUNTRIES_TO_FIT} or more",
        hits,
        "a fifth, or 0.5 point",
        hits >= _COUNTRIES_TO_FIT,
        "fitted",
        "The estimates given with --observed",
    )


def region_claims(region: pd.DataFrame) -> Iterator[Claim]:
    """`region` is by (age_group, year), with the UN's count beside ours."""
    for group in ("15-49", "50+"):
        rows = region.xs(group).loc[1990:LAST]
        gaps = (100 * (rows["people"] / rows["un_people"] - 1)).to_numpy()
        label = f"People aged {group}: widest gap from the UN's, 1990-2040 (%)"
        widest = gaps[np.abs(gaps).argmax()]
        yield near(label, 0, widest, 10, "fitted", "Hontelez 2012, Figure S3", digits=1)
    with_hiv = region["people_with_hiv"].unstack("age_group")
    older, shares = with_hiv["50+"], 100 * with_hiv["50+"] / with_hiv.sum(axis=1)
    everyone = region.xs("50+")["un_people"]
    yield near(
        f"Aged 50+ with HIV in {FIRST} (millions)",
        3.1,
        older[FIRST] / 1e6,
        0.93,
        "predicted",
        _ABSTRACT,
    )
    yield near(
        f"Their growth to {LAST} (times)",
        2.9,
        older[LAST] / older[FIRST],
        0.725,
        "predicted",
        _ABSTRACT,
        baseline=("no change in prevalence", everyone[LAST] / everyone[FIRST]),
    )
    young = region.xs("15-49")
    unchanged = older[FIRST] * everyone[LAST] / everyone[FIRST]
    others = with_hiv["15-49"][FIRST] * young["un_people"][LAST] / young["un_people"][FIRST]
    yield Claim(
        f"Their share of adults with HIV in {LAST} (%)",
        "over 25",
        round(float(shares[LAST]), 1),
        "none",
        bool(shares[LAST] > 25),
        "predicted",
        _ABSTRACT,
        baseline="no change in prevalence",
        baseline_within=bool(unchanged / (unchanged + others) > 0.25),
    )


def judged_countries(estimates: Estimates) -> list[str]:
    """Those with enough older people with HIV in 2011, and the years needed to judge them."""
    return [
        code
        for (measure, code), series in estimates.items()
        if measure == "older" and {_LINE_FROM, FIRST, OBSERVED_UNTIL} <= set(series)
        if series[FIRST] >= ENOUGH_OLDER
    ]


def growth_table(runs: Mapping[str, pd.DataFrame], estimates: Estimates) -> pd.DataFrame:
    """The older people with HIV in 2020 over those in 2011: observed, on a line, and as run."""
    rows = []
    for code in judged_countries(estimates):
        seen = estimates["older", code]
        slope = (seen[FIRST] - seen[_LINE_FROM]) / (FIRST - _LINE_FROM)
        row = {
            "country": code,
            "observed": seen[OBSERVED_UNTIL] / seen[FIRST],
            "straight_line": 1 + slope * (OBSERVED_UNTIL - FIRST) / seen[FIRST],
        }
        for name, national in runs.items():
            first, last = (
                _mid_year(national, code, "50+", "people_with_hiv", year)
                for year in (FIRST, OBSERVED_UNTIL)
            )
            row[name] = last / first if first else np.inf
        rows.append(row)
    return pd.DataFrame(rows)


def growth_claim(table: pd.DataFrame, column: str, label: str, if_missed: str = "") -> Claim:
    """Countries that had no such run are left out."""
    table = table.dropna(subset=column)
    ours, line = (
        int(((table[name] / table["observed"] - 1).abs() <= _GROWTH_TOLERANCE).sum())
        for name in (column, "straight_line")
    )
    needed = int(np.ceil(0.75 * len(table)))
    return Claim(
        f"Countries, of {len(table)}, near the growth at 50+ in 2011-20, {label} (a line: {line})",
        f"{needed} or more",
        ours,
        "25%",
        ours >= needed,
        "predicted",
        "The estimates given with --observed",
        "" if ours >= needed else if_missed,
        baseline="a straight line",
        baseline_within=line >= needed,
    )
