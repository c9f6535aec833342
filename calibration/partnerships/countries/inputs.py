"""A country's six fitted inputs, and the figures that they are fitted to.

A point gives each input in deviations of its prior, which is centred on Table S2 where it can be.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from hiv2sim.abm.partnerships.engine import Course
from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.partnerships.care import RollOut
from hiv2sim.data.partnerships.countries.estimates import Estimates, Measure
from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.data.partnerships.scenario import PartnershipScenario
from hiv2sim.scenarios.partnerships.national import UNDER_50

LAST_FITTED_YEAR = 2011
FIGURES: tuple[tuple[Measure, int], ...] = (
    *(("prevalence", year) for year in (1990, 1995, 2000, 2005, 2010)),
    *(("coverage", year) for year in (2006, 2008, 2010)),
)
FLOORS = np.array([0.2 if measure == "prevalence" else 1.0 for measure, _ in FIGURES])
"""Added to each percentage, so that its log is smooth where it is 0."""
INPUT_COUNT = 6
FURTHEST = 3.0

_CONTACTS, _CHANCROID_WEEKS = 0.3, 6.0  # Rough, from a few trial runs.
# One deviation: contacts, visits, chancroid, ART, and the odds of using a condom.
_FACTORS = np.array([1.6, 1.5, 1.4, 4.0, 3.0])
_CONDOMS_FROM, _CONDOMS_UNTIL = 1995, 2005  # Table S1's trends end in 1995.
_ARRIVAL_YEARS = 4.0
_CLUSTERING = 10  # Infections come in chains, so their count varies far more than Poisson's.


@cache
def _roll_out_centre(code: str) -> float:
    """Table S2's factor, unless that serves everyone by the first coverage that is fitted.

    Near such a factor no figure changes, so the search could never leave it.
    """
    country = countries()[code]
    first = min(year for measure, year in FIGURES if measure == "coverage")
    roll_out = RollOut.model_validate(
        {"first_year": country.art_first_year, "shape": country.art_shape}
    )
    factor = country.art_factor
    while roll_out.model_copy(update={"factor": factor}).served([first])[0] >= 1:
        factor /= _FACTORS[3]
    return factor


def _levels(code: str, point: FloatArray) -> tuple[float, ...]:
    country = countries()[code]
    centres = _CONTACTS, country.visit_change, _CHANCROID_WEEKS, _roll_out_centre(code), 1
    contacts, visits, weeks, art, condom_odds = centres * _FACTORS ** point[:-1]
    arrival = country.hiv_arrival_year + _ARRIVAL_YEARS * point[-1]
    return contacts, visits, weeks, min(art, 1), condom_odds, arrival


def _condom_use(published: Mapping[int, float], odds_ratio: float) -> dict[str, float]:
    odds = odds_ratio * published[_CONDOMS_FROM] / (1 - published[_CONDOMS_FROM])
    later = {_CONDOMS_UNTIL: round(odds / (1 + odds), 3)}
    return {"before": 0.0} | {str(year): use for year, use in {**published, **later}.items()}


def whole_year(point: FloatArray) -> FloatArray:
    """The nearest point at which HIV arrives on the first day of a year, as it must."""
    return np.append(point[:-1], np.round(point[-1] * _ARRIVAL_YEARS) / _ARRIVAL_YEARS)


def values_at(code: str, point: FloatArray) -> dict[str, Any]:
    """The point as keys of a scenario."""
    *levels, arrival = _levels(code, point)
    contacts, visits, weeks, art, condoms = (float(f"{level:.3g}") for level in levels)
    profile = countries()[code].profile
    return {
        "partnerships.contact_scale": contacts,
        "sex_work.occasional_visits": round(profile.occasional_visits * visits, 4),
        "sex_work.frequent_visits": round(profile.frequent_visits * visits, 4),
        "infections.chancroid.weeks_in_men": [weeks],
        "infections.chancroid.weeks_in_women": [weeks],
        "interventions.condoms_commercial": _condom_use(profile.condoms_commercial, condoms),
        "interventions.condoms_casual": _condom_use(profile.condoms_casual, condoms),
        "hiv1.arrival_year": round(arrival),
        "art.roll_out.factor": art,
    }


def features_at(scenario: PartnershipScenario, point: FloatArray) -> FloatArray:
    """What the emulator knows of a run, in terms that mean the same in every country."""
    code = scenario.demography.country
    *levels, art, condoms, arrival = _levels(code, point)
    served = scenario.art.roll_out.model_copy(update={"factor": art}).served([2006, 2010])
    return np.array(
        [
            *np.log(levels) / np.log(_FACTORS[:3]),
            *np.log(served + 0.002) / 2,
            np.log(condoms) / np.log(_FACTORS[-1]),
            arrival / _ARRIVAL_YEARS,
            scenario.interventions.circumcised / 0.3,
            scenario.interventions.condoms_commercial.at(1995) / 0.25,
            np.log(scenario.partnerships.partner_change) / 0.3,
        ]
    )


def figures_of(course: Course, start_year: int) -> tuple[list[float], list[float]]:
    """Each of `FIGURES` in percent, and its grain: prevalence at mid-year, coverage at its end."""
    figures, grains = [], []
    for measure, year in FIGURES:
        row = year - start_year
        if measure == "prevalence":
            counts = course.by_age[row : row + 2, :, :UNDER_50]
            part, whole = counts["people_with_hiv"].mean(axis=0), counts["people"].mean(axis=0)
        else:
            part, whole = (course.by_age[name][row + 1] for name in ("on_art", "people_with_hiv"))
        figures.append(float(100 * share(part.sum(), whole.sum())))
        clustering = _CLUSTERING if measure == "prevalence" else 1
        grains.append(float(100 * clustering / max(whole.sum(), 1e-3)))
    return figures, grains


def targets_for(code: str, estimates: Estimates) -> FloatArray:
    """Each of `FIGURES` as estimated, or NaN."""
    return np.array([estimates.get((kind, code), {}).get(year, np.nan) for kind, year in FIGURES])


def margins_of(targets: FloatArray) -> FloatArray:
    """A tenth, or a least margin. Twice that before 2000, when estimates rested on little."""
    early = np.array([2 if year < 2000 else 1 for _, year in FIGURES])
    return np.asarray(early * np.maximum(targets / 10, 1.25 * FLOORS))


def close_enough(ours: float, estimate: float) -> bool:
    """Whether a prevalence in percent is within a fifth, or half a point, of an estimate."""
    return abs(ours - estimate) <= max(estimate / 5, 0.5)
