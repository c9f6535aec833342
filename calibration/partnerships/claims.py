"""The claims of Schmidt et al. 2008, with tolerances that were fixed before any was run."""

from collections.abc import Iterator, Mapping

from hiv2sim.calibration.claims import Claim, near
from hiv2sim.calibration.partnerships.targets import BEHAVIOUR_MARGINS
from hiv2sim.data.partnerships import published
from hiv2sim.data.partnerships.published import (
    LAST_YEAR,
    SURVEYS,
    TABLE_2,
    TABLE_2_COLUMNS,
    TRAITS,
    VIRUS_NAMES,
)
from hiv2sim.scenarios.partnerships.tables import AGE_GROUPS, standardised_percent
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

# Why a claim misses, shown only when it does.
_CHANCE = (
    "Outside the tolerance by less than two Monte Carlo standard errors, so perhaps by chance."
)
_LATER_HIV1 = (
    "The paper's forecast of 7.6% for 2010 missed in the same way. Both models keep behaviour "
    "fixed, while the real epidemic slowed after 1997."
)
_GROWS_IN_PEACE = (
    "Here HIV-2 grows slowly even in peace, so a third more infectivity compounds over 47 years. "
    "The refit then needs only a mild war, and HIV-2 goes on rising after it."
)
_YOUNGER_CARRIERS = (
    "Our carriers are an age group younger. Activity by age is assumed here, where the paper "
    "fitted it; the paper says that its own model has too much HIV-2 among the old in 1990."
)
_WEAKER_CORE = (
    "The size of the core group matters less here than in STDSIM, probably because partnerships "
    "carry most of our infections, and sex work about a fifth."
)
_KNOWN_CAUSES = {
    ("more_infectious", "peak_year"): _GROWS_IN_PEACE,
    **{
        (row, column): _WEAKER_CORE
        for row in ("wider_core", "narrower_core")
        for column in _PREDICTED_TOLERANCES
    },
}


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
        yield near(
            trait.label, trait.model, ours[name], tolerance, "fitted", "Results", digits=digits
        )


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
    for label, gap, paper in (
        (
            "HIV-2 in 2010 is higher without HIV-1 (points)",
            row["hiv2_2010_alone"] - row["hiv2_2010"],
            1.2,
        ),
        ("HIV-1 exceeds HIV-2 in 2010 (points)", row["hiv1_2010"] - row["hiv2_2010"], 3.3),
    ):
        yield Claim(
            label, paper, round(float(gap), 2), "above 0", bool(gap > 0), "predicted", "Table 2"
        )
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
            "" if within else _GROWS_IN_PEACE,
        )
    for year, ages in ((1990, "45-54"), (1997, "55-64")):
        by_age = {
            a: standardised_percent(war.tables, "hiv2", age_group=a)[year] for a in AGE_GROUPS
        }
        top = max(by_age, key=by_age.__getitem__)
        note = "" if top == ages else _YOUNGER_CARRIERS
        label = f"Age group with most HIV-2 in {year}"
        yield Claim(label, ages, top, "the same", top == ages, "predicted", "Figure 4", note)


def later_survey(war: Results) -> Iterator[Claim]:
    """Both viruses against the survey of 2007, which the paper did not have."""
    row = war.rows().query("year == 2007").iloc[0]
    for survey, column in zip(
        published.SURVEYS_2007, ("hiv1_prevalence_mean", "prevalence_mean"), strict=True
    ):
        yield near(
            f"{VIRUS_NAMES[survey.virus]} in 2007, observed after the paper (%)",
            survey.percent,
            100 * float(row[column]),
            round((survey.high - survey.low) / 2, 2),
            "predicted",
            "Fryer et al. 2015, text",
            if_missed=_LATER_HIV1 if survey.virus == "hiv1" else "",
        )


def sensitivity(rows: Mapping[str, Row]) -> Iterator[Claim]:
    """Every cell of Table 2's refitted rows."""
    for name, variant in TABLE_2.items():
        if variant.changes:
            for column, paper in zip(TABLE_2_COLUMNS, variant.results, strict=True):
                label = f"{variant.label}: {TABLE_2_COLUMNS[column]}"
                yield _cell(label, column, paper, rows[name], _KNOWN_CAUSES.get((name, column), ""))


def _cell(
    label: str, column: str, paper: float, row: Row, cause: str = "", source: str = "Table 2"
) -> Claim:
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
        if_missed=cause or (_CHANCE if by_chance else ""),
    )
