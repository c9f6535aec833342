"""What the paper's village leaves out: infection from elsewhere, and uneven risk."""

from hiv2sim.data.curves import Schedule
from hiv2sim.data.schema import Section, parameter

_ONE_GROUP = "No core group, as in Fryer et al. 2015"

CARRIER_FREE_IN = (2070, 2100)
"""The years in which structures are compared by their chance of having no carrier."""


class Importation(Section):
    cases_per_year: Schedule = parameter(
        0,
        "Adults expected to catch HIV-2 elsewhere, shared among the uninfected by partner change",
        unit="people a year",
        status="assumed",
        source="A closed village, as in Fryer et al. 2015",
        low=0,
        high=1e6,
    )

    @property
    def ever(self) -> bool:
        return any(cases > 0 for _, cases in self.cases_per_year.points)


class Risk(Section):
    high_share: float = parameter(
        0,
        "Share of entrants who belong, for life, to a core group",
        unit="a share",
        status="assumed",
        source=_ONE_GROUP,
        low=0,
        high=0.99,
    )
    high_activity: float = parameter(
        1,
        "Their partner change against the others'; the mean at entry stays partner_change",
        unit="a ratio",
        status="assumed",
        source=_ONE_GROUP,
        low=1,
        high=1000,
    )
    assortativity: float = parameter(
        0,
        "Share of partnerships kept within one's own group; the rest mix in proportion",
        unit="a share",
        status="assumed",
        source=_ONE_GROUP,
        low=0,
        high=1,
    )
