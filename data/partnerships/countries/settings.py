"""A country's published inputs, as changes to the partnership model's defaults."""

from collections.abc import Mapping
from typing import Any

from hiv2sim.data.partnerships.countries.published import Country, Profile

_SHARED: dict[str, Any] = {
    "start_year": 1950,
    "horizon": 2040,
    "demography.population": 10_000,
    "demography.population_year": 2010,
    "hiv2.introduced_share": 0.0,
    "war": {"partner_change": 1.0, "frequent_client_ratio": 1.0, "visit_ratio": 1.0},
    # The guidelines of the paper's day, kept to the end.
    "art.eligible_cd4": {"before": 200, "2012": 350},
}
_ASSUMED: dict[str, Any] = {
    # Fewer first cases would often die out in a population of this size.
    "hiv1.introduced_share": 0.5,
    # As in a public STDSIM input file.
    "partnerships.casual_contact_ratio": 0.5,
}
_PARTNER_CHANGE = "partnerships.partner_change"


def profile_settings(profile: Profile) -> dict[str, Any]:
    """The inputs of Table S1. Its shares with partners are outcomes, which a fit must reach."""
    settings = _SHARED | {
        "partnerships.women.debut_ages": list(profile.debut_ages[0]),
        "partnerships.men.debut_ages": list(profile.debut_ages[1]),
        "sex_work.clients_per_week": profile.clients_per_week,
        "sex_work.occasional_visits": profile.occasional_visits,
        "sex_work.frequent_visits": profile.frequent_visits,
    }
    for kind in ("occasional", "frequent"):
        married, unmarried = getattr(profile, f"{kind}_clients")
        settings[f"sex_work.{kind}_clients"] = unmarried
        settings[f"sex_work.married_{kind}_ratio"] = round(married / unmarried, 4)
    for setting in ("commercial", "casual"):
        use = {str(year): share for year, share in getattr(profile, f"condoms_{setting}").items()}
        settings[f"interventions.condoms_{setting}"] = use
    return settings


def country_settings(country: Country) -> dict[str, Any]:
    """The country's profile and its row of Table S2, without the paper's fine-tuning."""
    return profile_settings(country.profile) | {
        "demography.country": country.code,
        "hiv1.arrival_year": country.hiv_arrival_year,
        "interventions.circumcised": country.circumcised,
        "art.roll_out.first_year": country.art_first_year,
        "art.roll_out.shape": country.art_shape,
        "art.roll_out.factor": country.art_factor,
    }


def tuned_settings(country: Country, behaviour: Mapping[str, float]) -> dict[str, Any]:
    """Those with its profile's fitted `behaviour`, and Table S2's change in partner change."""
    partner_change = round(behaviour[_PARTNER_CHANGE] * country.partner_change, 4)
    return (
        country_settings(country) | _ASSUMED | dict(behaviour) | {_PARTNER_CHANGE: partner_change}
    )
