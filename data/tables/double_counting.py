"""No one is counted twice: a total beside its parts is left out, or only its rest is used."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations, product

from hiv2sim.data.errors import InputError
from hiv2sim.data.tables.ledger import Ledger, name_rows
from hiv2sim.data.tables.people import Place, Tally
from hiv2sim.data.tables.records import BOTH_SEXES
from hiv2sim.data.tables.splits import Split, area_of, holds, meet
from hiv2sim.data.tables.unlabelled_totals import TOTAL, agree, without_unlabelled_totals

Stratum = tuple[str, Place]
"""One sex in one place that the table splits no further."""

_OTHER_SEX = {"female": "male", "male": "female"}
_MOST_OF_ONE_KIND = 1000


def without_double_counting(tallies: Sequence[Tally], ledger: Ledger) -> list[Tally]:
    """The tallies to use, in the file's order. The ledger learns what became of the others."""
    surveys: dict[Hashable, list[Tally]] = defaultdict(list)
    for tally in tallies:
        surveys[tally.survey].append(tally)
    kept = []
    for survey in surveys.values():
        parts = _finest(_split_one_way(survey, ledger), ledger)
        whole = [t for t in survey if t.place and not any(t.place)]
        places_add_up = bool(whole) and not any(ledger[t.row.number].notes for t in whole)
        kept += without_unlabelled_totals(parts, ledger, among_places=not places_add_up)
    return sorted(kept, key=lambda tally: tally.row.number)


def _smallest(places: Iterable[Place]) -> list[Place]:
    every = list(dict.fromkeys(places))
    return [p for p in every if None not in p or not any(q != p and holds(p, q) for q in every)]


def _split_one_way(survey: list[Tally], ledger: Ledger) -> list[Tally]:
    """Of a table by region and then again by residence, the first split alone."""
    kept: list[Place] = []
    again = set()
    for place in (place for place in _smallest(t.place for t in survey) if None in place):
        if any(meet(place, earlier) for earlier in kept):
            again.add(place)
        else:
            kept.append(place)
    for tally in survey:
        if tally.place in again:
            ledger[tally.row.number].left_out = "the people of other rows, split another way"
    return [tally for tally in survey if tally.place not in again]


def _finest(survey: list[Tally], ledger: Ledger) -> list[Tally]:
    sexes = sorted({tally.sex for tally in survey} - {BOTH_SEXES})
    if len(sexes) == 1:
        sexes.append(_OTHER_SEX.get(sexes[0], "other"))
    smallest = _smallest(tally.place for tally in survey)

    def strata(tally: Tally) -> list[Stratum]:
        places = [tally.place]
        if None in tally.place:
            within = [place for place in smallest if holds(tally.place, place)]
            # One part cannot be the whole, so the total itself stands for the rest.
            places = within if within[1:] else list(dict.fromkeys([*within, tally.place]))
        return list(product(sexes if sexes and tally.sex == BOTH_SEXES else [tally.sex], places))

    kept: list[Tally] = []
    holders: dict[Stratum, list[Tally]] = defaultdict(list)
    cover: dict[Tally, dict[Stratum, frozenset[int]]] = {}
    for tally in sorted(survey, key=lambda t: (len(t.ages), len(strata(t)))):
        cover[tally] = dict.fromkeys(strata(tally), tally.ages)
        met = [
            other
            for stratum in cover[tally]
            for other in holders[stratum]
            if not tally.ages.isdisjoint(cover[other][stratum])
        ]
        if len(met) > len(cover[tally]) * _MOST_OF_ONE_KIND:
            raise _too_many(tally)
        used = _beside(tally, list(dict.fromkeys(met)), cover, ledger) if met else tally
        if used:
            kept.append(used)
            for stratum in cover[used]:
                holders[stratum].append(used)
    return kept


def _beside(
    tally: Tally,
    met: list[Tally],
    cover: dict[Tally, dict[Stratum, frozenset[int]]],
    ledger: Ledger,
) -> Tally | None:
    """What to use of a tally whose people other rows count too: all of it, its rest, or nothing."""
    entry, own = ledger[tally.row.number], cover[tally]
    if twins := [other for other in met if cover[other] == own]:
        same = [t for t in twins if (t.positive, t.size) == (tally.positive, tally.size)]
        if same:
            entry.left_out = "a repeat of another row"
            entry.details.append(f"the same people as row {same[0].row.number}")
        return None if same else tally
    rest = {
        stratum: left
        for stratum, ages in own.items()
        if (left := ages.difference(*(cover[other].get(stratum, ()) for other in met)))
    }
    size = tally.size - sum(other.size for other in met)
    positive = tally.positive - sum(other.positive for other in met)
    are_parts = tally.is_headcount and all(
        other.is_headcount and all(ages <= own.get(s, set()) for s, ages in cover[other].items())
        for other in met
    )
    adds_up = are_parts and agree(tally.size - size, tally.size, len(met))
    same_people = f"the same people as {name_rows(other.row.number for other in met)}"
    if not rest or adds_up:
        entry.left_out = TOTAL
        entry.details.append(same_people)
        if are_parts and not adds_up:
            entry.left_out = f"{TOTAL}, which do not add up to it"
            entry.notes.append(entry.left_out)
            entry.details.append(f"they hold {tally.size - size:,.0f}, and it {tally.size:,.0f}")
        return None
    apart = all(
        a.ages == b.ages
        or all(ages.isdisjoint(cover[b].get(s, ())) for s, ages in cover[a].items())
        for a, b in combinations(met, 2)
    )
    if not (are_parts and apart and 0 <= positive <= size > 0):
        return tally
    sexes = {sex for sex, _ in rest}
    remainder = replace(
        tally,
        ages=frozenset(chain(*rest.values())),
        sex=sexes.pop() if len(sexes) == 1 else tally.sex,
        positive=positive,
        size=size,
        is_remainder=True,
    )
    cover[remainder] = rest
    entry.notes.append("it is a total that holds other rows, so only the rest of it is used")
    entry.details.append(f"less {same_people}, {size:,.0f} are left")
    return remainder


def _too_many(tally: Tally) -> InputError:
    return tally.row.error(
        f"over {_MOST_OF_ONE_KIND:,} rows are of the same year and place. Give counts by year and "
        "age group, not individual records."
    )


def may_share_people(
    tallies: Sequence[Tally], splits: Sequence[Split]
) -> Iterator[tuple[Tally, Tally]]:
    """The pairs that neither sex nor area shows to be different people. Ages are not compared."""
    by_area: dict[Place, list[Tally]] = defaultdict(list)
    for tally in tallies:
        area = area_of(tally, splits)
        by_area[area].append(tally)
        if len(by_area[area]) > _MOST_OF_ONE_KIND:
            raise _too_many(tally)
    wide = [area for area in by_area if None in area]
    pairs = chain(
        *(combinations(each, 2) for each in by_area.values()),
        *(
            product(by_area[one], by_area[other])
            for at, one in enumerate(wide)
            for other in by_area
            if other not in wide[: at + 1] and meet(one, other)
        ),
    )
    for one, other in pairs:
        if one.sex == other.sex or BOTH_SEXES in (one.sex, other.sex):
            taken_out = one.survey == other.survey and any(
                a.is_remainder and holds(a.place, b.place) for a, b in ((one, other), (other, one))
            )
            if not taken_out:
                yield one, other
