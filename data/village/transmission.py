"""How HIV-2 passes between people."""

from hiv2sim.data.curves import AgeBands, Schedule
from hiv2sim.data.schema import Section, parameter
from hiv2sim.data.village import TABLE_S2


class Transmission(Section):
    beta: float = parameter(
        0.0279,
        "Transmission per partnership, before the fall in partner change (β, at age 35)",
        unit="a probability",
        status="derived",
        source=f"{TABLE_S2} prints 0.0106, read here as β·c̃: 0.0106 / 0.38",
        low=0,
        high=1,
    )
    susceptibility_ratio: float = parameter(
        1,
        "Susceptibility at 74 relative to 15, on a straight line (β74/β15)",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0,
        high=100,
    )
    partner_change: AgeBands = parameter(
        {
            **{"15-19": 2.6, "20-24": 3.7, "25-29": 3.4, "30-39": 2.5, "40-49": 2.1},
            **{"50-54": 1.9, "55-59": 1.6, "60-64": 1.3, "65-69": 1.0, "70-74": 0.7, "75+": 0},
        },
        "Rate of partner change by age (c̄)",
        unit="partners a year",
        status="published",
        source=TABLE_S2,
        low=0,
        high=1000,
    )
    late_contact_ratio: float = parameter(
        0.38,
        "Partner change from late_from on, relative to before (c̃)",
        unit="a ratio",
        status="published",
        source=TABLE_S2,
        low=0,
        high=100,
    )
    late_from: int = parameter(
        1998,
        "First year of the lower partner change",
        unit="a year",
        status="published",
        source=TABLE_S2,
        low=1000,
        high=9999,
    )
    late_born_from: int = parameter(
        0,
        "Only those born in or after this year lower their partner change; 0 is everyone",
        unit="a year",
        status="published",
        source=f"{TABLE_S2}; the variant of Figure S3 has 1952",
        low=0,
        high=9999,
    )
    contact_trend: Schedule = parameter(
        1,
        "A further factor on everyone's partner change, by year",
        unit="a ratio",
        status="assumed",
        source="No further change, as in Fryer et al. 2015",
        low=0,
        high=100,
    )
    age_mixing: float = parameter(
        1 / 3,
        "Share of partners from each of the two pools of nearby ages (δ)",
        unit="a share, used twice",
        status="published",
        source=TABLE_S2,
        low=0,
        high=0.5,
    )
