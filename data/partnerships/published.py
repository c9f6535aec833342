"""What Schmidt et al. 2008 observed and simulated. Shares are in percent."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

CITATION = "Schmidt et al. 2008, Epidemiology and Infection 136:551"
LAST_YEAR = 2010
"""Where the paper's runs end."""


@dataclass(frozen=True)
class Survey:
    """Adult prevalence with its 95% interval."""

    virus: str
    year: int
    percent: float
    low: float
    high: float


SURVEYS = (
    Survey("hiv1", 1990, 0.5, 0.2, 0.8),
    Survey("hiv2", 1990, 7.5, 6.5, 8.5),
    Survey("hiv1", 1997, 2.7, 2.1, 3.3),
    Survey("hiv2", 1997, 7.2, 6.3, 8.1),
)
"""The row "Data" of Table 2, standardised to the 1997 age and sex mix."""

YOUNG_HIV2_1997 = 3.0
"""HIV-2 at ages 15-34 in the 1997 survey (Fryer et al. 2015, text)."""

SURVEYS_2007 = (Survey("hiv1", 2007, 3.6, 2.9, 4.3), Survey("hiv2", 2007, 4.7, 3.9, 5.5))
"""Crude prevalence in the survey that followed the paper (Fryer et al. 2015). caio-war is not
fitted to it.

The intervals are derived: binomial, for the 2,872 adults that 135 positives at 4.7% imply.
"""

VIRUS_NAMES = {"hiv1": "HIV-1", "hiv2": "HIV-2"}


@dataclass(frozen=True)
class Trait:
    """A figure of the paper's simulated population, and the villages' own where it gives one."""

    label: str
    model: float
    data: float | None = None


TRAITS = {
    "people": Trait("People of all ages in 1997", 22_000),
    "growth": Trait("Population growth (% a year)", 2.4, 2.4),
    "sex_ratio": Trait("Adult men per woman", 0.85, 0.82),
    "steady_women": Trait("Women with a steady partner (%)", 53, 66),
    "steady_men": Trait("Men with a steady partner (%)", 52, 42),
    "polygamous_men": Trait("Men with several steady partners (%)", 8, 17),
    "several_partners_women": Trait("Women with several partners in a year (%)", 18, 3),
    "several_partners_men": Trait("Men with several partners in a year (%)", 27, 41),
    "age_gap": Trait("Years by which men are older than their partners", 4, 4),
    "sex_workers": Trait("Women in sex work (%)", 1.1),
    "war_several_partners_women": Trait("In the war: women with several partners (%)", 21),
    "war_several_partners_men": Trait("In the war: men with several partners (%)", 31),
    "war_sex_worker_ratio": Trait("In the war: factor on the share in sex work", 2.2 / 1.1),
}

PEAK_PERCENT = 8.7
NO_WAR_1997 = 1.4
NO_WAR_1997_MORE_INFECTIOUS = 1.6
BEHAVIOUR_SHARE_OF_DECLINE = 70

TABLE_2_COLUMNS = {
    "peak_year": "Peak year of HIV-2",
    "hiv1_1990": "HIV-1 in 1990",
    "hiv2_1990": "HIV-2 in 1990",
    "hiv1_1997": "HIV-1 in 1997",
    "hiv2_1997": "HIV-2 in 1997",
    "hiv1_2010": "HIV-1 in 2010",
    "hiv2_2010": "HIV-2 in 2010",
    "hiv2_2010_alone": "HIV-2 in 2010 without HIV-1",
}


@dataclass(frozen=True)
class Variant:
    """A row of Table 2: its changes to the scenario before refitting, and its `TABLE_2_COLUMNS`."""

    label: str
    changes: Mapping[str, Any]
    results: tuple[float, ...]


TABLE_2 = {
    "default": Variant("Default", {}, (1979, 0.3, 7.9, 2.5, 6.9, 7.6, 4.3, 5.5)),
    "shorter": Variant(
        "HIV-2 kills in 20 years",
        {"hiv2.stage_weeks": [20, 500, 400, 80]},
        (1976, 0.3, 8.4, 2.4, 6.4, 8.1, 3.6, 4.5),
    ),
    "longer": Variant(
        "HIV-2 kills in 40 years",
        {"hiv2.stage_weeks": [40, 1000, 800, 160]},
        (1983, 0.3, 7.6, 2.7, 7.3, 8.6, 5.3, 6.4),
    ),
    "more_infectious": Variant(
        "HIV-2 a third as infectious as HIV-1",
        {"hiv2.transmission": [0.0092, 0.0006, 0.0018, 0.0046]},
        (1984, 0.4, 7.5, 2.6, 7.2, 7.6, 5.2, 6.6),
    ),
    "less_infectious": Variant(
        "HIV-2 a fifth as infectious as HIV-1",
        {"hiv2.transmission": [0.0055, 0.0004, 0.0011, 0.0028]},
        (1978, 0.3, 8.0, 2.8, 6.8, 9.1, 4.2, 5.4),
    ),
    "wider_core": Variant(
        "8% of men make 6 visits a year",
        {"sex_work.frequent_clients": 0.08, "sex_work.frequent_visits": 6.0},
        (1994, 0.3, 7.3, 2.4, 7.3, 13.0, 6.3, 7.1),
    ),
    "narrower_core": Variant(
        "2% of men make 12 visits a year",
        {"sex_work.frequent_clients": 0.02, "sex_work.frequent_visits": 12.0},
        (1976, 0.6, 8.2, 2.6, 6.6, 4.9, 3.5, 4.6),
    ),
}
