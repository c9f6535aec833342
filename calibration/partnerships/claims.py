"""The claims of Schmidt et al. 2008, and the survey that followed it."""

from collections.abc import Iterator, Mapping

import numpy as np

from hiv2sim.abm.partnerships.state import SEXES
from hiv2sim.calibration.claims import Claim, Role, near
from hiv2sim.calibration.partnerships.targets import BEHAVIOUR_MARGINS
from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.partnerships import published
from hiv2sim.data.partnerships.published import (
    LAST_YEAR,
    SURVEYS,
    TABLE_2,
    TABLE_2_COLUMNS,
    TRAITS,
)
from hiv2sim.data.published import published_table
from hiv2sim.scenarios.partnerships.tables import (
    AGE_GROUPS,
    at_ages,
    parts_of,
    standardised_percent,
)
from hiv2sim.scenarios.storage.results import Results

_TRAIT_TOLERANCES = {
    "people": 2200,
    "growth": 0.3,
    "sex_ratio": 0.03,
    "sex_workers": 0.3,
    **{name: 2 * margin for name, margin in BEHAVIOUR_MARGINS.items()},
}
_FITTED_TOLERANCES = {f"{s.virus}_{s.year}": round((s.high - s.low) / 2, 2) for s in SURVEYS}
_PREDICTED_TOLERANCES = {"peak_year": 5, "hiv1_2010": 2.0, "hiv2_2010": 1.2, "hiv2_2010_alone": 1.2}
_NO_WAR_LIMIT = 3.0
PLATEAU_POINTS = 0.1
"""A year counts as level with the peak if its prevalence is this close."""

_INPUTS = ("people", "growth", "sex_ratio", "sex_workers")
"""Traits that scenario keys set. The share in sex work follows from the published visits."""
_CHANCE = (
    "Outside the tolerance by less than two Monte Carlo standard errors, so perhaps by chance."
)

Row = Mapping[str, float]
"""Our row of Table 2, with each prevalence's standard error as `<column>_error`."""


def fitted(ours: Mapping[str, float], row: Row) -> Iterator[Claim]:
    """The figures that the calibration aimed at, or that are inputs."""
    for survey in SURVEYS:
        column = f"{survey.virus}_{survey.year}"
        label = f"{TABLE_2_COLUMNS[column]}, observed"
        yield _cell(label, column, survey.percent, row, source="Table 2, Data")
    yield near(
        "HIV-2 at ages 15-34 in 1997, observed (%)",
        published.YOUNG_HIV2_1997,
        ours["young_hiv2_1997"],
        1.0,
        "fitted",
        "Fryer et al. 2015, text",
    )
    for name, trait in TRAITS.items():
        digits = 0 if name == "people" else 2
        tolerance = _TRAIT_TOLERANCES[name]
        role: Role = "input" if name in _INPUTS else "fitted"
        yield near(trait.label, trait.model, ours[name], tolerance, role, "Results", digits=digits)


def peak_year(results: Results) -> int:
    """The year in which the mean standardised prevalence of HIV-2 is highest."""
    curve = standardised_percent(results.tables, "hiv2").loc[:LAST_YEAR]
    return int(curve.index[int(curve.argmax())])


def decline(war: Results, no_hiv1: Results) -> dict[str, float]:
    """HIV-2's fall from its peak to 2010. What remains of it without HIV-1 is behaviour's share."""
    curve = standardised_percent(war.tables, "hiv2").loc[:LAST_YEAR]
    peak, alone = curve.max(), standardised_percent(no_hiv1.tables, "hiv2")[2010]
    fall = peak - curve[2010]
    plateau = curve.index[curve >= peak - PLATEAU_POINTS]
    return {
        "peak_year": peak_year(war),
        "plateau_from": plateau.min(),
        "plateau_to": plateau.max(),
        "peak": peak,
        "hiv2_2010": curve[2010],
        "hiv2_2010_alone": alone,
        "behaviour_share": 100 * (peak - alone) / fall if fall > 0 else float("nan"),
    }


def predicted(
    row: Row, war: Results, no_war: Results, no_hiv1: Results, no_war_more_infectious: Results
) -> Iterator[Claim]:
    """The paper's own results, to which nothing was fitted."""
    ours = decline(war, no_hiv1)
    default = dict(zip(TABLE_2_COLUMNS, TABLE_2["default"].results, strict=True))
    yield near(
        "HIV-2 at its peak (%)",
        published.PEAK_PERCENT,
        ours["peak"],
        1.5,
        "predicted",
        "Results",
    )
    for name in _PREDICTED_TOLERANCES:
        yield _cell(TABLE_2_COLUMNS[name], name, default[name], row)
    gap = float(row["hiv1_2010"] - row["hiv2_2010"])
    label = "HIV-1 exceeds HIV-2 in 2010 (points)"
    yield Claim(label, 3.3, round(gap, 2), "above 0", gap > 0, "predicted", "Table 2")
    yield near(
        "Share of HIV-2's decline due to behaviour, the rest being HIV-1's (%)",
        published.BEHAVIOUR_SHARE_OF_DECLINE,
        ours["behaviour_share"],
        15,
        "predicted",
        "Results",
        digits=1,
    )
    for label, results, paper in (
        ("without the war", no_war, published.NO_WAR_1997),
        (
            "without the war, if a third as infectious as HIV-1",
            no_war_more_infectious,
            published.NO_WAR_1997_MORE_INFECTIOUS,
        ),
    ):
        percent = float(standardised_percent(results.tables, "hiv2")[1997])
        within = percent < _NO_WAR_LIMIT
        yield Claim(
            f"HIV-2 in 1997 {label} (%)",
            paper,
            round(percent, 2),
            f"under {_NO_WAR_LIMIT:g}",
            within,
            "predicted",
            "Results",
        )
    for year, ages in ((1990, "45-54"), (1997, "55-64")):
        by_age = {
            a: standardised_percent(war.tables, "hiv2", age_group=a)[year] for a in AGE_GROUPS
        }
        top = max(by_age, key=by_age.__getitem__)
        label = f"Age group with most HIV-2 in {year}"
        yield Claim(label, ages, top, "the same", top == ages, "predicted", "Figure 4")


def observed(name: str) -> tuple[float, float]:
    """A figure of Caió's surveys and its tolerance, as the village model is judged by them."""
    row = published_table("village", "claims").set_index("id")
    return float(row["published"][name]), float(row["tolerance"][name])


def later_survey(war: Results) -> Iterator[Claim]:
    """The survey of 2007, which the paper did not have. The naive guess is the survey before."""

    def by_part(column: str) -> FloatArray:
        groups = [war.rows(sex=sex, age_group=ages) for sex in SEXES for ages in AGE_GROUPS]
        return np.array([rows.set_index("year")[column][2007] for rows in groups])

    adults, carriers = by_part("adults_mean"), by_part("infected_mean")
    ages, young = war.scenario.agreement.age_shares, list(parts_of("all", "15-34"))
    hiv1 = published.SURVEYS_2007[0]
    incidence = war.rows().set_index("year").loc[1997:2006, "incidence_mean"].mean()
    for label, ours, (seen, tolerance), earlier in (
        (
            "HIV-1 in 2007, observed after the paper (%)",
            100 * at_ages(adults * by_part("hiv1_prevalence_mean"), adults, ages),
            (hiv1.percent, round((hiv1.high - hiv1.low) / 2, 2)),
            "hiv1_1997",
        ),
        (
            "HIV-2 in 2007, observed after the paper (%)",
            100 * at_ages(carriers, adults, ages),
            observed("prevalence_2007"),
            "prevalence_1997",
        ),
        (
            "HIV-2 at ages 15-34 in 2007, observed after the paper (%)",
            100 * share(carriers[young].sum(), adults[young].sum()),
            observed("young_2007"),
            "young_1997",
        ),
        (
            "HIV-2 incidence in 1997-2007, observed after the paper (per 1,000)",
            1000 * incidence,
            observed("incidence_1997"),
            "incidence_1990",
        ),
    ):
        guess = "the survey before", observed(earlier)[0]
        source = "Fryer et al. 2015, text"
        yield near(label, seen, float(ours), tolerance, "predicted", source, baseline=guess)


def sensitivity(rows: Mapping[str, Row]) -> Iterator[Claim]:
    """Every cell of Table 2's refitted rows. The naive guess is that the change does nothing."""
    unchanged = dict(zip(TABLE_2_COLUMNS, TABLE_2["default"].results, strict=True))
    for name, variant in TABLE_2.items():
        if variant.changes:
            for column, paper in zip(TABLE_2_COLUMNS, variant.results, strict=True):
                label = f"{variant.label}: {TABLE_2_COLUMNS[column]}"
                claim = _cell(label, column, paper, rows[name])
                if claim.role == "predicted":
                    guess = _cell(label, column, paper, unchanged)
                    claim = claim.beside("the paper's default row", guess)
                yield claim


def _cell(label: str, column: str, paper: float, row: Row, source: str = "Table 2") -> Claim:
    is_year = column == "peak_year"
    tolerance = (_FITTED_TOLERANCES | _PREDICTED_TOLERANCES)[column]
    by_chance = abs(row[column] - paper) - tolerance < 2 * row.get(f"{column}_error", 0)
    return near(
        label if is_year else f"{label} (%)",
        paper,
        row[column],
        tolerance,
        "fitted" if column in _FITTED_TOLERANCES else "predicted",
        source,
        digits=0 if is_year else 2,
        if_missed=_CHANCE if by_chance else "",
    )
