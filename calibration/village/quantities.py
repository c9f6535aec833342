"""Our value of each quantity in `data/village/claims.csv`."""

from dataclasses import replace

import numpy as np

from hiv2sim.aggregate.village.deterministic import Trajectory, solve
from hiv2sim.aggregate.village.rates import N_DECADES, new_rates, set_rates
from hiv2sim.calibration.estimation import Values
from hiv2sim.calibration.village.fitting import Fitted, fit_village
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO, Likelihood
from hiv2sim.calibration.village.refit_check import split_by_age
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import LAST_AGE, age_slice
from hiv2sim.data.published import published_constant
from hiv2sim.data.surveys import read_surveys
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.running.parallel import Workers, map_in_order
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.village.engines import VillageJob, run_replicates
from hiv2sim.scenarios.village.expectations import named
from hiv2sim.scenarios.village.last_carriers import papers_reproduction_number

WITHOUT_HIV1 = {"hiv1.prevalence": 0}
_TABLE_S3_YEAR, _FIGURE_1F_YEAR = 2014, 2027


def prevalence(path: Trajectory, year: int, first: int = 15, last: int = LAST_AGE) -> float:
    """In percent."""
    cells = year - path.inputs.first_year, age_slice(first, last)
    return float(100 * path.infected[cells].sum() / (path.infected + path.susceptible)[cells].sum())


def deterministic_quantities(caio: VillageScenario) -> Values:
    path = solve(caio, 2007)
    found = {}
    for year in (1990, 1997, 2007):
        found[f"prevalence_{year}"] = prevalence(path, year)
        found[f"young_{year}"] = prevalence(path, year, 15, 34)
        found[f"old_{year}"] = prevalence(path, year, 45)
        cells = year - caio.start_year, age_slice(15, 74)
        hiv1 = path.susceptible * path.hiv1 + path.infected * path.dual[:, None]
        found[f"hiv1_{year}"] = (
            100 * hiv1[cells].sum() / (path.susceptible + path.infected)[cells].sum()
        )
    periods = [row for row in read_surveys() if row.measure == "incidence"]
    for row, rate in zip(periods, Likelihood(caio, periods).predicted({}), strict=True):
        years = slice(row.year - caio.start_year, row.end_year - caio.start_year)
        found[f"incidence_{row.year}"] = 1000 * rate
        found[f"r_model_{row.year}"] = papers_reproduction_number(
            path.new_infections[years].sum(), path.infected[years].sum()
        )
    spared = prevalence(solve(caio.changed(WITHOUT_HIV1), 2007), 2007) - found["prevalence_2007"]
    found["hiv1_share"] = 100 * spared / (found["prevalence_1990"] - found["prevalence_2007"])
    for mixing in (0.14, 1 / 3):
        found[f"close_ages_{mixing:.2f}"] = _close_in_age(
            caio.changed({"transmission.age_mixing": mixing})
        )
    return found


def incidence_by_age(scenario: VillageScenario) -> dict[str, FloatArray]:
    """For each period between surveys, the yearly incidence of each age group's closed cohort."""
    return {
        f"{row.year}-{row.end_year}": Likelihood(scenario, split_by_age(row, scenario)).predicted(
            {}
        )
        for row in read_surveys()
        if row.measure == "incidence"
    }


def _close_in_age(scenario: VillageScenario) -> float:
    """The percentage of the first year's partnerships within one or two adjacent decades."""
    path, rates = solve(scenario, scenario.start_year), new_rates(1)
    set_rates(path.inputs, 0, path.susceptible[0], path.infected[0], rates)
    offered = rates.partnerships.offered
    pairs = offered[:, None] * rates.partnerships.mixing * offered
    decades = np.arange(N_DECADES)
    return float(100 * pairs[np.abs(decades[:, None] - decades) <= 1].sum() / pairs.sum())


def survey_reproduction_numbers() -> Values:
    """Equations 24-32, from the published counts."""
    rows = read_surveys()
    carriers = {
        row.year: row.positive / published_constant("village", f"participation_{row.year}")
        for row in rows
        if row.measure == "prevalence"
    }
    return {
        f"r_surveys_{row.year}": papers_reproduction_number(
            row.positive
            / row.size
            * published_constant("village", f"uninfected_person_years_{row.year}"),
            (carriers[row.year] + carriers[row.end_year]) / 2 * (row.end_year - row.year),
        )
        for row in rows
        if row.measure == "incidence"
    }


def fitted_quantities(caio: VillageScenario, fitted: Fitted) -> Values:
    ratio = fitted.estimates[LATE_RATIO]
    alone = [
        fit_village(caio, read_surveys(), only=kind).estimates[LATE_RATIO]
        for kind in ("prevalence", "incidence")
    ]
    return {
        "late_ratio": ratio.value,
        "late_ratio_low": ratio.low,
        "late_ratio_high": ratio.high,
        "beta_product": fitted.best[BETA] * ratio.value,
        "one_kind_low": float(np.mean([each.low for each in alone])),
        "one_kind_high": float(np.mean([each.high for each in alone])),
    }


def _counts_until_figure_1f(job: VillageJob, chunk: range) -> np.ndarray:
    years = np.array([_TABLE_S3_YEAR, _FIGURE_1F_YEAR]) - job.scenario.stochastic_from
    return run_replicates(job, chunk)[0].counts[:, years]


def stochastic_quantities(results: Results, workers: Workers) -> Values:
    job = replace(results.job, scenario=results.scenario.changed({"horizon": _FIGURE_1F_YEAR}))
    counts = named(
        np.vstack(map_in_order(_counts_until_figure_1f, job, len(results.replicates), workers))
    )
    counts["hiv2_alone"] = counts["infected"] - counts["dual"]
    found = {
        f"{name}_{_TABLE_S3_YEAR}": count[:, 0].sum(axis=1).mean() for name, count in counts.items()
    }
    young = counts["infected"][:, 1, :2].sum(axis=1) / counts["adults"][:, 1, :2].sum(axis=1)
    stochastic = results.rows().query(f"year >= {results.scenario.stochastic_from}")
    return found | {
        "young_2027": max(100 * float(np.median(young)) - 0.1, 0),
        "incidence_floor": 1000 * float(stochastic["incidence_low"].max()),
    }
