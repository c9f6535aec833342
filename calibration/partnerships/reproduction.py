"""Running every scenario of Schmidt et al. 2008, and the second opinion on the village model."""

from typing import Any

import pandas as pd

from hiv2sim.calibration.claims import Reproduction
from hiv2sim.calibration.partnerships import claims, second_opinion
from hiv2sim.calibration.partnerships.targets import LAST_FITTED_YEAR, measured
from hiv2sim.calibration.runs import Runs
from hiv2sim.data.partnerships.fitted import shipped_calibration
from hiv2sim.data.partnerships.published import CITATION, TABLE_2, TABLE_2_COLUMNS, TRAITS
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.partnerships.tables import standardised_percent
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import numbers

RUNS = 150
FORECAST_HORIZON = 2070
_WITH_AND_WITHOUT_HIV1 = ("caio-war", "caio-war-no-hiv1")
_ERROR_COLUMNS = {"hiv2": "prevalence_error", "hiv1": "hiv1_prevalence_error"}

_UNCHECKED = (
    "Most observed prevalences by age and sex in Figures 2 to 4, and the 1997 age and sex mix: "
    "the paper gives them only as figures, or not at all. We standardise to our own 1997 mix.",
    "STDSIM's own inputs for partnerships, demography and the cofactor infections, which the "
    "paper does not list. This model has the same structure, but it is not STDSIM.",
)


def reproduce(asked: Runs, population: int | None = None) -> Reproduction:
    """The paper's claims beside ours. The default row's two runs go on past the paper's end."""
    replicates = asked.replicates or RUNS

    def run(base: str, row: str = "default", **changes: Any) -> Results:
        name = base if row == "default" else f"{base}-{row.replace('_', '-')}"
        scenario = load_scenario(
            base, {"name": name, **TABLE_2[row].changes, **changes}, population
        )
        return asked.make(make_job(scenario), replicates, keep_as=name)

    war, no_hiv1 = (run(base, horizon=FORECAST_HORIZON) for base in _WITH_AND_WITHOUT_HIV1)
    no_war = run("caio-no-war")
    rows = {"default": _table_2_row(war, no_hiv1)}
    for name, refit in shipped_calibration()["refits"].items():
        both, alone = (run(base, name, **refit["values"]) for base in _WITH_AND_WITHOUT_HIV1)
        rows[name] = _table_2_row(both, alone)
    no_war_more_infectious = run("caio-no-war", "more_infectious", horizon=LAST_FITTED_YEAR)
    like_caio = load_scenario(second_opinion.PARTNERSHIPS, population=population)
    kept = asked.make(make_job(like_caio), replicates, keep_as=like_caio.name)
    treated, village = (
        asked.make(job, asked.replicates or job.model.default_replicates)
        for job in (
            make_job(load_scenario(name))
            for name in (second_opinion.TREATED, second_opinion.VILLAGE)
        )
    )

    ours = measured(war.tables)
    found = (
        *claims.fitted(ours, rows["default"]),
        *claims.predicted(rows["default"], war, no_war, no_hiv1, no_war_more_infectious),
        *claims.later_survey(war),
        *claims.sensitivity(rows),
    )
    main, forecasts = (war, no_war, no_hiv1), (war, no_hiv1, treated, village, kept)
    tables = {
        "standardised": _stacked({r.scenario.name: r.tables["standardised"] for r in main}),
        "table_2": _table_2(rows),
        "population": _population(ours),
        "decline": pd.DataFrame([claims.decline(war, no_hiv1)]),
        "forecast": _stacked({r.scenario.name: _forecast(r) for r in forecasts}),
        "second_opinion": second_opinion.forecast_table(treated, village, kept),
        "second_opinion_alike": second_opinion.alike_table(village, kept),
        "second_opinion_agreement": kept.tables["agreement"],
    }
    return Reproduction("schmidt2008", CITATION, found, _UNCHECKED, tables)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def _table_2_row(both: Results, alone: Results) -> dict[str, float]:
    """Our value in each column, and as `<column>_error` each prevalence's standard error."""
    cells = {
        f"{virus}_{year}": (both, virus, year)
        for year in (1990, 1997, 2010)
        for virus in ("hiv1", "hiv2")
    } | {"hiv2_2010_alone": (alone, "hiv2", 2010)}
    row: dict[str, float] = {"runs": len(both.replicates), "peak_year": claims.peak_year(both)}
    for column, (results, virus, year) in cells.items():
        row[column] = float(standardised_percent(results.tables, virus)[year])
        # The crude mean's error serves, as the age and sex mix hardly changes after 1990.
        errors = results.rows().set_index("year")[_ERROR_COLUMNS[virus]]
        row[f"{column}_error"] = 100 * float(errors[year])
    return row


def _table_2(rows: dict[str, dict[str, float]]) -> pd.DataFrame:
    lines: list[dict[str, Any]] = []
    for name, ours in rows.items():
        row = TABLE_2[name]
        published = dict(zip(TABLE_2_COLUMNS, row.results, strict=True))
        lines.append({"row": row.label, "source": "paper", "runs": RUNS, **published})
        lines.append({"row": row.label, "source": "ours", **ours})
    return pd.DataFrame(lines)


def _population(ours: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame(
        {"figure": trait.label, "villages": trait.data, "paper": trait.model, "ours": ours[name]}
        for name, trait in TRAITS.items()
    )


def _forecast(results: Results) -> pd.DataFrame:
    columns = r"^year$|^(hiv1_)?prevalence_|^(incidence|infected|adults)_"
    rows, ended = (
        results.rows().filter(regex=columns),
        numbers(results.replicates["extinction_year"]),
    )
    extinct = (ended <= rows[["year"]].to_numpy()).mean(axis=1)
    return rows.assign(share_extinct=extinct, runs=len(ended))
