"""Tables S1 and S2 of Hontelez et al. 2012: five profiles of behaviour, and 43 countries."""

import csv
import unicodedata
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.resources import files

from hiv2sim.data.errors import InputError


@dataclass(frozen=True)
class Profile:
    """A column of Table S1. Pairs are (women, men), and shares of clients (married, unmarried)."""

    family: str
    """Profiles that differ only by condom use have the same."""
    debut_ages: tuple[tuple[float, float], tuple[float, float]]
    steady_percent: tuple[float, float]
    several_partners_percent: float
    """Of men, in a year."""
    clients_per_week: float
    occasional_clients: tuple[float, float]
    frequent_clients: tuple[float, float]
    occasional_visits: float
    sex_workers_percent: float
    condoms_commercial: dict[int, float]
    condoms_casual: dict[int, float]
    frequent_visits: float = 24


_CONCENTRATED = Profile(
    family="concentrated",
    debut_ages=((14, 22), (15, 21)),
    steady_percent=(43, 40),
    several_partners_percent=36,
    clients_per_week=4,
    occasional_clients=(0.24, 0.48),
    frequent_clients=(0.005, 0.10),
    occasional_visits=2,
    sex_workers_percent=0.3,
    condoms_commercial={1990: 0.10, 1993: 0.25, 1995: 0.50},
    condoms_casual={1990: 0.10, 1995: 0.20},
)
_MIXED = replace(
    _CONCENTRATED,
    family="mixed",
    debut_ages=((13, 21), (14, 20)),
    steady_percent=(34, 44),
    several_partners_percent=50,
    clients_per_week=2,
    occasional_clients=(0.29, 0.60),
    frequent_clients=(0.05, 0.11),
    occasional_visits=4,
    sex_workers_percent=0.7,
)
_FEW_CONDOMS = {1990: 0.0, 1993: 0.10, 1995: 0.25}
PROFILES = {
    "concentrated": _CONCENTRATED,
    "concentrated-low-condoms": replace(_CONCENTRATED, condoms_commercial=_FEW_CONDOMS),
    "mixed": _MIXED,
    "mixed-low-condoms": replace(_MIXED, condoms_commercial=_FEW_CONDOMS),
    "generalized": Profile(
        family="generalized",
        debut_ages=((11, 19), (14, 20)),
        steady_percent=(66, 53),
        several_partners_percent=55,
        clients_per_week=1.6,
        occasional_clients=(0.28, 0.55),
        frequent_clients=(0.06, 0.11),
        occasional_visits=4,
        sex_workers_percent=2,
        condoms_commercial={1990: 0.10, 1993: 0.20, 1995: 0.30},
        condoms_casual={1990: 0.10, 1995: 0.25},
    ),
}


@dataclass(frozen=True)
class Country:
    """A row of Table S2. The last two are factors on the profile's rates."""

    code: str
    name: str
    other_names: tuple[str, ...]
    profile: Profile
    circumcised: float
    art_first_year: int
    art_shape: str
    art_factor: float
    hiv_arrival_year: int
    partner_change: float
    visit_change: float


def shipped_rows(name: str) -> list[dict[str, str]]:
    """The rows of one of this package's CSV files, whose credits stand above the header."""
    lines = files(__package__).joinpath(name).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def countries() -> dict[str, Country]:
    """By ISO code."""
    return {
        row["code"]: Country(
            row["code"],
            row["name"],
            tuple(filter(None, row["other_names"].split(";"))),
            PROFILES[row["profile"]],
            int(row["circumcised_percent"]) / 100,
            int(row["art_first_year"]),
            row["art_shape"],
            float(row["art_factor"]),
            int(row["hiv_arrival_year"]),
            1 + int(row["partner_change"]) / 100,
            1 + int(row["visit_change"] or 0) / 100,
        )
        for row in shipped_rows("table_s2.csv")
    }


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name))).casefold()


@cache
def _by_name() -> dict[str, Country]:
    return {
        _letters(name): country
        for country in countries().values()
        for name in (country.code, country.name, *country.other_names)
    }


def find_country(name: str) -> Country | None:
    """The country of this name or ISO code, whatever its case, accents and punctuation."""
    return _by_name().get(_letters(name))


@lru_cache(maxsize=1024)  # A long file asks of each other country once a row.
def nearest_country(name: str, likeness: float = 0.6) -> Country | None:
    """The country whose name is most like this one, from 0 (at all) to 1 (the same)."""
    found = get_close_matches(_letters(name), _by_name(), n=1, cutoff=likeness)
    return _by_name()[found[0]] if found else None


def country_named(name: str) -> Country:
    """As `find_country`, but an unknown name is refused with the nearest."""
    if country := find_country(name):
        return country
    nearest = nearest_country(name)
    remedy = (
        f"Did you mean {nearest.name} ({nearest.code})?"
        if nearest
        else f"Give one of: {', '.join(sorted(countries()))}."
    )
    raise InputError(f"'{name}' is not one of the {len(countries())} countries. {remedy}")
