"""The built-in scenario of each country, from the shipped calibration."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from hiv2sim.data.partnerships.countries.published import country_named
from hiv2sim.data.partnerships.countries.settings import tuned_settings
from hiv2sim.data.partnerships.scenario import PartnershipScenario


@cache
def shipped_calibration() -> dict[str, Any]:
    """The `calibration.json` of `hiv2sim calibrate ageing-ken --all-countries`."""
    return dict(json.loads(files(__package__).joinpath("calibration.json").read_text("utf-8")))


def country_scenario(name: str, calibration: dict[str, Any] | None = None) -> PartnershipScenario:
    """The scenario of the country of this name or ISO code."""
    country, record = country_named(name), calibration or shipped_calibration()
    settings = tuned_settings(country, record["profiles"][country.profile.family]["values"])
    return PartnershipScenario().changed(
        settings
        | record["countries"][country.code]["values"]
        | {
            "name": f"ageing-{country.code.lower()}",
            "description": f"HIV-1 in {country.name} to 2040, as ART's roll-out stood in 2011 "
            "(after Hontelez et al. 2012)",
        }
    )


def fit_warning(scenario: PartnershipScenario) -> str:
    """What to say of a scenario that rests on a shipped fit which missed. Else nothing."""
    fit = shipped_calibration()["countries"].get(scenario.demography.country)
    if not fit or not fit["missed"]:
        return ""
    values = {key: value for key, value, _ in scenario.parameters()}
    if any(values[key] != value for key, value in fit["values"].items() if "art." not in key):
        return ""
    return (
        f"The calibration of {country_named(scenario.demography.country).name} misses its "
        f"prevalence at 15-49 in {' and '.join(map(str, fit['missed']))} by more than a fifth, and "
        "more than half a point. Do not quote this country's numbers."
    )
