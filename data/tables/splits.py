"""The further columns that split a table's people, such as a site or an assay."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from hiv2sim.data.tables.cells import as_text, folded, is_number, unaccented
from hiv2sim.data.tables.choices import ChoiceNeededError
from hiv2sim.data.tables.headers import listed
from hiv2sim.data.tables.layouts import names_a_remark, names_a_study, names_an_area
from hiv2sim.data.tables.people import Place, Tally
from hiv2sim.data.tables.rows import Row, Table
from hiv2sim.data.tables.words import is_total

_LEVEL = re.compile(r"(?:area|admin|geo)?(?:level|nivel|niveau)(?:label|name)?")
_PEOPLE = re.compile(r"(?:population|group|riskgroup|grupo|groupe)(?:name|id|type)?")
_MOST_VALUES = 8


@dataclass(frozen=True)
class Split:
    position: int
    header: str
    is_partition: bool
    """Whether its values are surely different people: areas, or the parts of a total."""

    def value(self, row: Row) -> str | None:
        cell = row.at(self.position)
        return None if cell is None or is_total(cell) else unaccented(as_text(cell))

    def described(self, rows: Iterable[Row]) -> str:
        return f"'{self.header}' ({listed(values_at(self.position, rows), _MOST_VALUES)})"


def holds(whole: Place, part: Place) -> bool:
    return all(a is None or a == b for a, b in zip(whole, part, strict=True))


def meet(one: Place, other: Place) -> bool:
    return all(a is None or b is None or a == b for a, b in zip(one, other, strict=True))


def area_of(tally: Tally, splits: Sequence[Split]) -> Place:
    """The part of its place that surely sets its people apart."""
    return tuple(v for v, split in zip(tally.place, splits, strict=True) if split.is_partition)


def values_at(position: int, rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(as_text(row.at(position)) for row in rows))


def place_tallies(table: Table, tallies: Sequence[Tally]) -> list[Split]:
    """Find the columns that split these tallies, and give each tally its place in them."""
    rows = [tally.row for tally in tallies]
    varied = {at: name for at, name in table.others().items() if values_at(at, rows)[1:]}
    _refuse_mixed_levels(table, tallies, varied)
    areas = [table.columns["area"]] if "area" in table.columns else []
    areas += sorted(
        (at for at, name in varied.items() if names_an_area(name)),
        key=lambda at: folded(varied[at]).endswith(("id", "code")),
    )
    splits: list[Split] = []
    for at in areas:
        _add_unless_repeated(splits, Split(at, table.sheet.headers[at], True), rows)
    labels = [
        Split(at, name, any(is_total(row.at(at)) for row in rows))
        for at, name in varied.items()
        if at not in areas
        and not names_a_remark(name)
        and (_is_text(at, rows) or _is_code(at, rows))
    ]
    if "year" in table.columns:  # Two quarters of one year are two surveys.
        labels.append(Split(table.columns["year"], table.header("year"), False))
    for split in sorted(labels, key=lambda split: len(values_at(split.position, rows))):
        if names_a_study(split.header) or _cells(tallies, [*splits, split]) > _cells(
            tallies, splits
        ):
            _add_unless_repeated(splits, split, rows)
    for tally in tallies:
        tally.place = tuple(split.value(tally.row) for split in splits)
    return splits


def _is_text(position: int, rows: Iterable[Row]) -> bool:
    return any(row.at(position) is not None and not is_number(row.at(position)) for row in rows)


def _is_code(position: int, rows: Sequence[Row]) -> bool:
    """Small whole numbers that come again and again, as no index or count does."""
    values = values_at(position, rows)
    return 2 * len(values) <= len(rows) and all(re.fullmatch(r"\d\d?", value) for value in values)


def _cells(tallies: Sequence[Tally], splits: Sequence[Split]) -> int:
    return len({(t.survey, t.ages, t.sex, *(s.value(t.row) for s in splits)) for t in tallies})


def _add_unless_repeated(splits: list[Split], new: Split, rows: Sequence[Row]) -> None:
    """An area's code says nothing that its name has not."""

    def kinds(*these: Split) -> int:
        return len({tuple(split.value(row) for split in these) for row in rows})

    if not any(kinds(old) == kinds(old, new) == kinds(new) for old in splits):
        splits.append(new)


def _refuse_mixed_levels(table: Table, tallies: Sequence[Tally], varied: dict[int, str]) -> None:
    for at, header in varied.items():
        levels: dict[Any, set[str]] = {}
        for tally in tallies if _LEVEL.fullmatch(folded(header)) else ():
            levels.setdefault(tally.survey, set()).add(as_text(tally.row.at(at)))
        if mixed := next((sorted(each) for each in levels.values() if len(each) > 1), None):
            raise ChoiceNeededError(
                f"{table.name}: '{header}' holds {listed(mixed)}, and areas of different levels "
                "count the same people. Pick one level.",
                [table.flag("where", header, mixed[0])],
            )


def telling_column(table: Table, splits: Sequence[Split], one: Row, other: Row) -> Split | None:
    """The column that best tells two rows apart."""
    rest = [Split(at, name, False) for at, name in table.others().items() if name]
    rest.sort(key=lambda split: not _is_text(split.position, [one, other]))
    differing = (s for s in (*splits, *rest) if one.at(s.position) != other.at(s.position))
    return next(differing, None)


def pooling_warnings(table: Table, splits: Sequence[Split], kept: Sequence[Tally]) -> list[str]:
    """Name the areas that are taken together, or that change from one survey to the next."""
    found = []
    for index, split in enumerate(splits):
        values: dict[Any, set[str | None]] = {}
        for tally in kept:
            values.setdefault(tally.survey, set()).add(tally.place[index])
        if split.is_partition and any(len(each) > 1 for each in values.values()):
            found.append(
                f"{table.name}: rows that differ in {split.described(t.row for t in kept)} are "
                "taken as different people of one community. To use some alone, pick them with "
                "--where."
            )
        of_people = split.is_partition or _PEOPLE.fullmatch(folded(split.header))
        if of_people and len({frozenset(each) for each in values.values()}) > 1:
            found.append(
                f"{table.name}: its surveys differ in {split.described(t.row for t in kept)}, but "
                "are fitted as one community, so a difference between them counts as a trend in "
                "time. Pick the same people in every year with --where."
            )
    return found
