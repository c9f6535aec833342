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


def _rests_on(scenario: PartnershipScenario) -> str:
    """The country whose shipped fit this scenario has, if any."""
    values = {key: value for key, value, _ in scenario.parameters()}
    fits = shipped_calibration()["countries"]
    return next(
        (
            code
            for code in (scenario.demography.country, *fits)
            if all(
                values[k] == value for k, value in fits[code]["values"].items() if "art." not in k
            )
        ),
        "",
    )


def fit_warning(scenario: PartnershipScenario) -> str:
    """What to say of a scenario that rests on a shipped fit which missed, or is another's."""
    own = scenario.demography.country
    if not own or not (code := _rests_on(scenario)):
        return ""
    name = country_named(code).name
    if code != own:
        return (
            f"This is the epidemic that was fitted to {name}, with the births, deaths and size of "
            f"{country_named(own).name}. For that country's own, run ageing-{own.lower()}."
        )
    if not (missed := shipped_calibration()["countries"][code]["missed"]):
        return ""
    return (
        f"The calibration of {name} misses its prevalence at 15-49 in "
        f"{' and '.join(map(str, missed))} by more than a fifth, and more than half a point. Do "
        "not quote this country's numbers."
    )
