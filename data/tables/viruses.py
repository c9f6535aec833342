"""Which virus a row counts. Someone with both viruses counts for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hiv2sim.data.tables.cells import as_text, folded
from hiv2sim.data.tables.layouts import OUTCOMES, PREFIX_OF_VIRUS, names_a_remark
from hiv2sim.data.tables.ledger import Ledger
from hiv2sim.data.tables.people import Tally
from hiv2sim.data.tables.rows import Row, Table, UnusableRowError
from hiv2sim.data.tables.words import (
    DUAL,
    HIV1,
    HIV2,
    includes_duals,
    is_surely_dual,
    split_virus,
    virus_named,
)

_LONGEST_LABEL = 40


def find_virus_columns(table: Table) -> None:
    """Know a column of viruses by its cells, and notice a count of HIV of no stated type."""
    candidates = {at: name for at, name in table.others().items() if not names_a_remark(name)}
    measure = table.columns.get("measure")
    for position in [*candidates, *([] if measure is None else [measure])]:
        cells = [as_text(row.at(position)) for row in table.rows if row.at(position) is not None]
        named = [cell for cell in cells if len(cell) <= _LONGEST_LABEL and split_virus(cell)[0]]
        if folded(table.sheet.headers[position]) in ("hiv", "vih") and set(cells) <= {"1", "2"}:
            named = cells
        sure = position == measure or any(not split_virus(cell)[1] for cell in named)
        if named and (sure or len(named) > len(cells) / 2) and not table.has("virus"):
            table.columns["virus"] = position
    headers = {column: table.header(column) for column in OUTCOMES if column in table.columns}
    typed = [column for column, header in headers.items() if split_virus(header)[0]]
    for column, header in headers.items():
        if column not in typed and re.search("hiv|vih", folded(header)) and not table.has("virus"):
            if typed:
                del table.columns[column]
            else:
                table.warnings.append(
                    f"{table.name}: '{header}' names no type of HIV, and is read as HIV-2."
                )
    titled = {split_virus(title)[0] for title in table.sheet.titles()} - {None}
    if titled == {HIV1} and not (typed or table.has("virus") or outcome_header(table, "hiv1_")):
        table.warnings.append(
            f"{table.name}: its name or title speaks of HIV-1, but no column does, so its rows are "
            "read as HIV-2."
        )


def outcome_header(table: Table, prefix: str = "") -> str:
    return next((table.header(prefix + c) for c in OUTCOMES if table.has(prefix + c)), "")


def _label(row: Row, prefix: str) -> str:
    """The words that name the virus of a row's count, if any do."""
    if prefix:
        return outcome_header(row.table, prefix)
    if row.table.has("virus"):
        return as_text(row.cell("virus"))
    header = outcome_header(row.table)
    return header if split_virus(header)[0] else HIV2


def virus_of(row: Row) -> str:
    """Of the row's main count. A table that names no virus is of HIV-2."""
    virus = virus_named(_label(row, ""))
    if virus is None:
        raise UnusableRowError(
            row.where, f"'{_label(row, '')[:_LONGEST_LABEL]}' is not HIV-2 or HIV-1"
        )
    return virus


def _label_of(tally: Tally) -> str:
    virus = str(tally.survey[0])
    return _label(tally.row, "" if virus_of(tally.row) == virus else PREFIX_OF_VIRUS[virus])


def with_dual_infections(tallies: Sequence[Tally], ledger: Ledger) -> list[Tally]:
    """Each count of dual infections added to the same people's HIV-2 and HIV-1."""

    def people(tally: Tally) -> tuple[object, ...]:
        return tally.survey[1:], tally.ages, tally.sex, tally.place

    singles: dict[tuple[object, ...], list[Tally]] = {}
    for tally in tallies:
        if tally.survey[0] != DUAL:
            singles.setdefault(people(tally), []).append(tally)
    added: dict[Tally, Tally] = {}
    for dual in (tally for tally in tallies if tally.survey[0] == DUAL):
        entry, same = ledger[dual.row.number], singles.get(people(dual), [])
        lacking = [t for t in same if not includes_duals(_label_of(t)) and t not in added]
        share = dual.positive / dual.size
        if not lacking:
            reason = "counted in other rows" if same else "with no row of the same people to join"
            reason = f"dual infections, {reason}"
        elif (
            not is_surely_dual(_label_of(dual))
            and share > 0
            and all(share >= t.positive / t.size for t in same)
        ):
            reason = f"'{_label_of(dual)}' seems to mean either virus, and not both"
        else:
            reason = ""
            for tally in lacking:
                extra = dual.positive if dual.size == tally.size else share * tally.size
                if tally.positive + extra > tally.size:
                    raise dual.row.error(
                        "with dual infections, there are more positives than people."
                    )
                added[tally] = replace(tally, positive=tally.positive + extra)
            entry.notes.append(
                "dual infections are added to HIV-2 and to HIV-1. If those counts hold them "
                "already, leave these out with --where or --column"
            )
        if virus_of(dual.row) == DUAL:
            entry.left_out = reason
        elif reason:
            entry.notes.append(f"one column is not used: {reason}")
    kept = [tally for tally in tallies if tally.survey[0] != DUAL]
    for tally in kept:
        alone = tally.survey[0] == HIV2 and includes_duals(_label_of(tally)) is False
        if alone and tally not in added:
            ledger[tally.row.number].notes.append(
                "it lacks dual infections, which the model counts"
            )
    return [added.get(tally, tally) for tally in kept]
