"""`art.csv`, and the warning that a run did not treat as many as its scenario asked."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hiv2sim.abm.partnerships.engine import Course
from hiv2sim.abm.partnerships.state import HIV1, HIV2
from hiv2sim.data.arrays import AnyArray
from hiv2sim.data.partnerships.care import Art
from hiv2sim.data.partnerships.scenario import PartnershipScenario

_COVERAGE_GAP = 0.05
_ENOUGH_TO_JUDGE = 20  # Mean adults with HIV. Among fewer, one person is a gap.


def art_totals(course: Course) -> dict[str, AnyArray]:
    """What one replicate adds to the table, by (year, column)."""
    counts = [course.by_age[name].sum(axis=(1, 2)) for name in ("people_with_hiv", "on_art")]
    counts += [course.census["treated"][:, virus] for virus in (HIV2, HIV1)]
    counts += [course.tally[name] for name in ("art_starts", "art_stops")]
    return {"art": np.column_stack(counts)}


def art_table(scenario: PartnershipScenario, totals: Mapping[str, AnyArray]) -> pd.DataFrame:
    """Means over replicates."""
    columns = ["people_with_hiv", "on_art", "hiv2_on_art", "hiv1_on_art", "started", "stopped"]
    table = pd.DataFrame(totals["art"] / totals["replicates"], columns=columns)
    table.insert(0, "year", np.arange(scenario.start_year, scenario.horizon + 1))
    table.insert(3, "coverage", table["on_art"] / table["people_with_hiv"])
    return table


def art_warning(scenario: PartnershipScenario, tables: Mapping[str, pd.DataFrame]) -> str:
    """What to say if ART was set but never offered, or missed its schedule. Else nothing."""
    if "art" not in tables:
        if scenario.art == Art():
            return ""
        return (
            f"No one is offered ART by {scenario.horizon}, so the art keys change nothing. To "
            "offer it, set art.roll_out.factor or art.coverage, for years up to the horizon."
        )
    # The count on a year's first day shows what the year before reached.
    reached = tables["art"].assign(year=tables["art"]["year"] - 1).set_index("year").iloc[1:]
    asked = pd.Series(scenario.art.coverage.at(reached.index), reached.index)
    gaps = (reached["coverage"] - asked).abs()
    gaps = gaps[(asked > 0) & (reached["people_with_hiv"] >= _ENOUGH_TO_JUDGE)]
    if not (missed := int((gaps > _COVERAGE_GAP).sum())):
        return ""
    year = int(gaps.index[int(gaps.argmax())])
    coverage = reached["coverage"][year]
    cause = (
        "Only the eligible who seek care can start: raise art.eligible_cd4, or shorten "
        "art.seek_years."
        if coverage < asked[year]
        else "No one is taken off ART to meet a schedule: raise art.dropout."
    )
    return (
        f"ART coverage missed art.coverage by more than {100 * _COVERAGE_GAP:.0f} points in "
        f"{missed} of {len(gaps)} years. At the end of {year} it was {coverage:.0%}, against "
        f"{asked[year]:.0%}. {cause}"
    )
