"""No one is counted twice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from hiv2sim.data.tables.records import Observation


def without_double_counting(rows: Sequence[Observation]) -> tuple[list[Observation], list[str]]:
    """Take each subgroup out of the wider rows that hold it, and warn of all overlaps."""
    kept: list[Observation] = []
    warnings = []
    for row in sorted(rows, key=lambda row: len(row.ages)):
        inside = [part for part in kept if _same_survey(part, row) and part.ages <= row.ages]
        ages = row.ages.difference(*(part.ages for part in inside))
        positive = row.positive - sum(part.positive for part in inside)
        size = row.size - sum(part.size for part in inside)
        twice = f"{row.where} counts the same people as row {', '.join(str(p.row) for p in inside)}"
        repeats = any(
            (part.ages, part.positive, part.size) == (row.ages, row.positive, row.size)
            for part in inside
        )
        apart = all(
            a.ages == b.ages or a.ages.isdisjoint(b.ages) for a, b in combinations(inside, 2)
        )
        if repeats or (inside and not ages and all(part.ages < row.ages for part in inside)):
            warnings.append(f"{twice}, so it is left out.")
        elif inside and ages and apart and 0 <= positive <= size > 0:
            kept.append(replace(row, ages=ages, positive=positive, size=size, is_remainder=True))
            warnings.append(f"{twice}, so only the rest of it (ages {kept[-1].age_group}) is used.")
        else:
            kept.append(row)
    kept.sort(key=lambda row: row.row)
    overlaps = (pair for pair in combinations(kept, 2) if _overlap(*pair))
    if pair := next(overlaps, None):
        more = sum(1 for _ in overlaps)
        warnings.append(
            f"{pair[1].where} and row {pair[0].row} cover the same ages and years"
            f"{f', as do {more} other pairs' if more else ''}. Both are used: if they count the "
            "same people twice, the intervals are too narrow."
        )
    return [
        replace(a, shares_people_with=tuple(b.row for b in kept if a is not b and _overlap(a, b)))
        for a in kept
    ], warnings


def _same_survey(one: Observation, other: Observation) -> bool:
    return (one.year, one.end_year, one.per_person_year) == (
        other.year,
        other.end_year,
        other.per_person_year,
    )


def _overlap(one: Observation, other: Observation) -> bool:
    if one.measure != other.measure:
        return False
    shared_years = max(one.year, other.year) < min(one.end_year, other.end_year)
    if not (shared_years or one.year == other.year):
        return False
    return any(age + other.year - one.year in other.ages for age in one.ages)
