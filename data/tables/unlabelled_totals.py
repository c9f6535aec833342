"""Totals that only their numbers give away: a country among its regions, or sex coded as 3."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.tables.choices import ChoiceNeededError
from hiv2sim.data.tables.headers import listed
from hiv2sim.data.tables.ledger import Ledger
from hiv2sim.data.tables.people import Tally
from hiv2sim.data.tables.records import BOTH_SEXES
from hiv2sim.data.tables.words import sex_named

TOTAL = "a total of other rows"

_ENOUGH_TO_RULE_OUT_CHANCE = 3
"""Cells that must add up before an area is taken for the sum of just some others."""


def agree(parts: ArrayLike, total: ArrayLike, terms: int) -> bool:
    """Whether a sum of so many rounded terms meets its total."""
    slack = np.minimum(0.5 * (terms + 1), 0.002 * np.asarray(total)) + 1e-6 * np.asarray(total)
    return bool((np.abs(np.subtract(parts, total)) <= slack).all())


def without_unlabelled_totals(
    survey: list[Tally], ledger: Ledger, *, among_places: bool
) -> list[Tally]:
    totals = set()
    if any(sex_named(tally.sex) is None for tally in survey):
        totals |= _sums(survey, lambda t: t.sex, lambda t: (t.ages, t.place))
        _refuse_a_third_sex([tally for tally in survey if tally not in totals])
    if among_places:
        rest = [tally for tally in survey if tally not in totals]
        totals |= _sums(rest, lambda t: t.place, lambda t: (t.ages, t.sex))
    for tally in totals:
        ledger[tally.row.number].left_out = f"{TOTAL}, to judge by its numbers"
    return [tally for tally in survey if tally not in totals]


def _refuse_a_third_sex(survey: Sequence[Tally]) -> None:
    sexes = {t.sex: t.row for t in survey if t.sex not in (BOTH_SEXES, "unknown")}
    if len(sexes) > 2:
        table = survey[0].row.table
        header = table.header("sex")
        raise ChoiceNeededError(
            f"{table.name}: '{header}' holds {listed(list(sexes))}, and one may be a total. Pick "
            "the two sexes, or the total alone.",
            [table.flag("where", header, str(row.get("sex"))) for row in list(sexes.values())[:2]],
        )


def _sums(
    survey: Sequence[Tally], unit: Callable[[Tally], Hashable], cell: Callable[[Tally], Hashable]
) -> set[Tally]:
    """The tallies of each unit that is, in every cell, the sum of other units."""
    units: dict[Hashable, list[Tally]] = defaultdict(list)
    for tally in survey:
        units[unit(tally)].append(tally)
    if len(units) < 3:
        return set()
    cells = {key: at for at, key in enumerate(dict.fromkeys(map(cell, survey)))}
    # Positives that come from rounded or weighted shares do not add up.
    with_positives = all(isinstance(tally.positive, int) for tally in survey)
    counts = np.zeros((len(units), len(cells), 2))
    for at, members in enumerate(units.values()):
        for tally in members:
            counts[at, cells[cell(tally)]] += tally.size, tally.positive * with_positives
    searches = [_subtotals, _coarser_level] if len(cells) >= _ENOUGH_TO_RULE_OUT_CHANCE else []
    found: list[int] = []
    for search in (*searches, _grand_total):
        rest = [at for at in range(len(units)) if at not in found]
        found += [rest[at] for at in search(counts[rest])]
    return {tally for at, members in enumerate(units.values()) if at in found for tally in members}


def _subtotals(counts: FloatArray) -> list[int]:
    """Units that equal a run of neighbouring ones, smallest first."""
    sizes = counts[:, :, 0].sum(axis=1)
    left, found = list(range(len(counts))), []
    for unit in np.argsort(sizes, kind="stable").tolist():
        others = [at for at in left if at != unit]
        reach = np.concatenate([[0], np.cumsum(sizes[others])])
        ends = np.searchsorted(reach, reach[:-1] + sizes[unit] * 0.9979).clip(max=len(others))
        near = np.abs(reach[ends] - reach[:-1] - sizes[unit]) <= 0.0021 * sizes[unit]
        runs = (others[start : ends[start]] for start in np.flatnonzero(near))
        if any(run[1:] and agree(counts[run].sum(axis=0), counts[unit], len(run)) for run in runs):
            left.remove(unit)
            found.append(unit)
    # In a table with subtotals, a region of one district has the same numbers as that district.
    first_with: dict[bytes, int] = {}
    twins = [at for at in left if first_with.setdefault(counts[at].tobytes(), at) != at]
    return found + twins if found and _adds_up_without(counts, found, left, twins) else found


def _adds_up_without(
    counts: FloatArray, totals: list[int], left: list[int], twins: list[int]
) -> bool:
    """Twins may be two areas of one size, so they go only if the largest total needs it."""
    parts = [at for at in left if at not in twins]
    return agree(counts[parts].sum(axis=0), counts[totals[-1]], len(parts))


def _coarser_level(counts: FloatArray) -> list[int]:
    """The regions, where they all stand before or after their districts."""
    before, whole = np.cumsum(counts, axis=0), counts.sum(axis=0)
    for cut in range(2, len(counts) - 1):
        if 2 * cut != len(counts) and agree(before[cut - 1], whole / 2, len(counts)):
            return list(range(cut) if 2 * cut < len(counts) else range(cut, len(counts)))
    return []


def _grand_total(counts: FloatArray) -> list[int]:
    """The units to drop if the largest is the sum of the rest, or of each level among them."""
    if len(counts) < 3:
        return []
    sizes = counts[:, :, 0].sum(axis=1)
    largest = int(sizes.argmax())
    others = np.delete(counts, largest, axis=0)
    whole, parts = counts[largest], others.sum(axis=0)
    if ((whole[:, 0] > 0) != (parts[:, 0] > 0)).any():  # They have different age groups.
        whole, parts = whole.sum(axis=0), parts.sum(axis=0)
    if agree(parts, whole, len(others)):
        return [largest]
    levels = round(sizes.sum() / sizes[largest]) - 1 if sizes[largest] else 0
    stands_out = np.sort(sizes)[-2] < sizes[largest] and len(others) >= 3 * levels > 3
    if stands_out and agree(parts / levels, whole, len(others)):
        return [at for at in range(len(counts)) if at != largest]
    return []
