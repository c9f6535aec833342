"""Hontelez et al. 2012, recomputed from the shipped calibration."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.calibration.claims import Reproduction
from hiv2sim.calibration.partnerships.countries import claims
from hiv2sim.calibration.partnerships.countries.claims import FIRST, LAST, OBSERVED_UNTIL
from hiv2sim.calibration.partnerships.countries.profiles import healthy_run
from hiv2sim.calibration.runs import Runs
from hiv2sim.data.errors import InputWarning
from hiv2sim.data.partnerships.countries.calibrated import country_scenario, shipped_calibration
from hiv2sim.data.partnerships.countries.estimates import Estimates, read_estimates
from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.data.partnerships.countries.rates import population
from hiv2sim.scenarios.partnerships.national import COUNTS
from hiv2sim.scenarios.partnerships.treatment import art_warning
from hiv2sim.scenarios.running.runner import DEFAULT_SEED, make_job
from hiv2sim.scenarios.storage.results import Results

DEFAULT_REPLICATES = 40
_CITATION = "Hontelez et al. 2012 (AIDS 26 Suppl 1)"
_BEHAVIOUR_RUNS = 20
# Assumed: WHO's later guidelines, each from the year after it came out.
_LATER_ELIGIBILITY = {"2013": 350, "2014": 500, "2015": 500, "2016": 10_000}
_LONG_SURVIVAL = 16.0  # As in a public STDSIM input file of 2017
_OTHER_SLOWINGS = (3.0, _LONG_SURVIVAL)
_LARGEST = ("ZAF", "NGA")
_UNCHECKED = {
    "prevalence": "Prevalence in each country: give estimates at 15-49 with --observed.",
    "older": "The forecast against what happened: give AIDSinfo's people aged 50 and over with HIV "
    "with --observed.",
    "coverage": "The same at the coverage that was reached: give ART coverage with --observed too.",
}


def _run(runs: Runs, code: str, variant: str = "", changes: Mapping[str, Any] = {}) -> Results:
    scenario = country_scenario(code)
    name = f"{scenario.name}{variant}"
    job = make_job(scenario.changed({**changes, "name": name}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The claims and remarks tell of these.
        return runs.make(job, runs.replicates or DEFAULT_REPLICATES, keep_as=name)


def _national(results: Mapping[str, Results]) -> pd.DataFrame:
    tables = {code: run.tables["national"] for code, run in results.items()}
    return pd.concat(tables, names=["country"]).reset_index("country").reset_index(drop=True)


def _region(national: pd.DataFrame) -> pd.DataFrame:
    region = national.groupby(["age_group", "year"])[list(COUNTS)].sum()
    years = np.sort(national["year"].unique())
    by_age = np.sum([population(code, years) for code in national["country"].unique()], axis=0)
    return region.assign(un_people=np.r_[by_age[:, 3:10].sum(axis=1), by_age[:, 10:].sum(axis=1)])


def _behaviour() -> dict[str, dict[str, float]]:
    measured = {}
    for family, fit in shipped_calibration()["profiles"].items():
        runs = [healthy_run(family, fit["values"], n, DEFAULT_SEED) for n in range(_BEHAVIOUR_RUNS)]
        measured[family] = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
    return measured


def _growth(results: list[Results]) -> str:
    """The summed growth of the older people with HIV, with its Monte Carlo standard error."""
    before, after = (
        np.sum([run.replicates[column].to_numpy(float) for run in results], axis=0)
        for column in ("older_with_hiv_before", "older_with_hiv")
    )
    growth = after.mean() / before.mean()
    if len(before) == 1:
        return f"{growth:.2f}"
    error = (after - growth * before).std(ddof=1) / np.sqrt(len(before)) / before.mean()
    return f"{growth:.2f} ±{error:.2f}"


def _survival_remark(runs: Runs, usual: Mapping[str, Results]) -> str:
    chosen = usual[_LARGEST[0]].scenario.art.hiv1.slowing
    growths = {chosen: _growth([usual[code] for code in _LARGEST])}
    for slowing in _OTHER_SLOWINGS:
        change = {"art.hiv1.slowing": slowing}
        growths[slowing] = _growth(
            [_run(runs, c, f"-slowing-{slowing:g}", change) for c in _LARGEST]
        )
    listed = "; ".join(f"{growth} at {slowing:g}" for slowing, growth in sorted(growths.items()))
    return (
        "Survival on ART is an assumption. In South Africa and Nigeria together, with nothing "
        f"refitted, the growth by art.hiv1.slowing is: {listed}. The scenarios have {chosen:g}."
    )


def _at_observed_coverage(runs: Runs, estimates: Estimates) -> dict[str, Results]:
    results = {}
    for code in claims.judged_countries(estimates):
        series = estimates.get(("coverage", code), {})
        if {FIRST, OBSERVED_UNTIL} <= set(series):
            years = [year for year in series if FIRST <= year <= OBSERVED_UNTIL]
            changes = {
                "horizon": OBSERVED_UNTIL + 1,
                "art.coverage": {str(year): series[year] / 100 for year in years},
                "art.eligible_cd4": _LATER_ELIGIBILITY,
            }
            results[code] = _run(runs, code, "-observed", changes)
    return results


def _with_long_survival(runs: Runs, estimates: Estimates) -> dict[str, Results]:
    changes = {"horizon": OBSERVED_UNTIL + 1, "art.hiv1.slowing": _LONG_SURVIVAL}
    return {c: _run(runs, c, "-long-survival", changes) for c in claims.judged_countries(estimates)}


def _survival_as_cause(growth: pd.DataFrame) -> str:
    """Empty unless longer survival alone would meet the claim."""
    tried = claims.growth_claim(growth, "long_survival", "")
    if not tried.within:
        return ""
    return (
        f"Survival on ART is too short for these years. With art.hiv1.slowing at "
        f"{_LONG_SURVIVAL:g} and 2011's roll-out, {tried.ours} of {len(growth)} countries are "
        "near. That was tried after the miss was seen, so it is no prediction."
    )


def reproduce(runs: Runs) -> Reproduction:
    estimates = read_estimates(runs.observed)
    usual = {code: _run(runs, code) for code in countries()}
    national = _national(usual)
    region = _region(national)
    tables = {"national": national, "region": region.reset_index()}
    found = list(claims.behaviour_claims(_behaviour()))
    unchecked = dict(_UNCHECKED)
    remarks = [
        f"The region's growth from {FIRST} to {LAST} is {_growth(list(usual.values()))}, with one "
        "Monte Carlo standard error.",
        _survival_remark(runs, usual),
    ]
    if len(prevalence := claims.prevalence_table(national, estimates)):
        tables["prevalence"] = prevalence
        found.append(claims.prevalence_claim(prevalence))
        del unchecked["prevalence"]
    found += claims.region_claims(region)
    if claims.judged_countries(estimates):
        later = _at_observed_coverage(runs, estimates)
        nationals = {"roll_out": national} | ({"coverage": _national(later)} if later else {})
        nationals["long_survival"] = _national(_with_long_survival(runs, estimates))
        growth = tables["growth"] = claims.growth_table(nationals, estimates)
        cause = _survival_as_cause(growth)
        found.append(claims.growth_claim(growth, "roll_out", "2011's roll-out", cause))
        del unchecked["older"]
        if later:
            found.append(claims.growth_claim(growth, "coverage", "observed coverage", cause))
            del unchecked["coverage"]
            short = sum(bool(art_warning(run.scenario, run.tables)) for run in later.values())
            remarks.append(
                f"In {short} of {len(later)} countries, the model's coverage was over 5 points "
                "from the observed in some year, as only the eligible who seek care can start."
            )
    return Reproduction(
        "hontelez2012",
        _CITATION,
        tuple(found),
        tuple(unchecked.values()),
        tables,
        remarks=tuple(remarks),
    )
