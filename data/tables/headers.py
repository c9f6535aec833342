"""Finding a table's header, and which of its columns is which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import PurePath

from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.tables.cells import as_text, folded, is_number
from hiv2sim.data.tables.choices import ChoiceNeededError, Flag
from hiv2sim.data.tables.files import Grid, Line
from hiv2sim.data.tables.layouts import Layout

_ROWS_ABOVE_HEADER = 100
_MOST_LISTED = 30
_SHEET = "sheet"


def listed(names: Sequence[object], most: int = _MOST_LISTED) -> str:
    shown = ", ".join(f"'{str(name)[:60]}'" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


@dataclass(frozen=True)
class Sheet:
    """A grid whose header has been found."""

    grid: Grid
    layout: Layout
    header_row: int
    headers: list[str]

    @property
    def name(self) -> str:
        return self.grid.name

    def body(self) -> Iterator[Line]:
        return (line for line in self.grid.lines() if line[0] > self.header_row)

    def titles(self) -> list[str]:
        """The file's name, the sheet's, and what stands above the header, comments aside."""
        above = takewhile(lambda line: line[0] < self.header_row, self.grid.lines())
        lines = (" ".join(map(as_text, cells)) for _, cells in above)
        return [PurePath(self.name).name, self.grid.sheet, *(t for t in lines if t[0] != "#")]

    def positions(self, header: str) -> list[int]:
        """Where a header stands. Its case matters only if that tells two apart."""
        exact = [at for at, each in enumerate(self.headers) if each == header]
        return exact or [
            at for at, each in enumerate(self.headers) if folded(each) == folded(header) != ""
        ]

    def is_picked_by(self, flag: Flag) -> bool:
        return _picks_sheet(flag, self.grid) and not self.positions(flag.key)

    def found(self) -> str:
        return (
            f"Its headers, in row {self.header_row}, are {listed([h for h in self.headers if h])}."
        )


def _picks_sheet(flag: Flag, grid: Grid) -> bool:
    named = flag.option == "where" and folded(flag.key) == _SHEET
    return named and bool(grid.sheet) and folded(flag.value) == folded(grid.sheet)


def find_header(grids: Sequence[Grid], layout: Layout, flags: Sequence[Flag] = ()) -> Sheet:
    """The line that looks most like the header, under whatever stands above it."""
    mentioned = {folded(flag.value if flag.option == "column" else flag.key) for flag in flags}

    def likeness(line: Line) -> tuple[int, bool, int]:
        cells = [cell for cell in line[1] if cell is not None]
        known = {folded(c) for c in cells if folded(c) in mentioned or layout.recognise(c)}
        is_comment = as_text(cells[0]).startswith("#")
        return len(known) - sum(map(is_number, cells)), not is_comment, len(cells)

    picked = [grid for grid in grids if any(_picks_sheet(flag, grid) for flag in flags)]
    tops: list[tuple[Grid, Line]] = []
    failure = None
    for grid in picked or grids:
        try:
            lines = list(islice(grid.lines(), _ROWS_ABOVE_HEADER))
        except InputError as error:
            if failure is None and not tops:
                failure = error
            continue
        if lines:
            tops.append((grid, max(lines, key=likeness)))
    tops.sort(key=lambda top: likeness(top[1]), reverse=True)
    if not tops or likeness(tops[0][1])[0] < 0 or len(tops[0][1][1]) < 2:
        raise failure or InputError(
            f"{grids[0].name if grids else 'The workbook'}: no header was found. It needs a row "
            "that names its columns, with commas, semicolons or tabs between them."
        )
    grid, (number, cells) = tops[0]
    enough = min(likeness(tops[0][1])[0], 3)
    rivals = [each.sheet for each, line in tops if each.sheet and likeness(line)[0] >= enough]
    if len(rivals) > 1:
        raise ChoiceNeededError(
            f"{grid.name}: the sheets {listed(rivals)} each hold such a table. Keep one, or put "
            "all the rows on one sheet.",
            [] if picked else [Flag("where", _SHEET, grid.sheet, layout.kind)],
        )
    return Sheet(grid, layout, number, [as_text(cell) for cell in cells])


def match_columns(sheet: Sheet, flags: Sequence[Flag] = ()) -> dict[str, int]:
    """The position of each of our columns: as the user says, or else by its header."""
    chosen: dict[str, int | None] = {}
    for flag in flags:
        if flag.option == "column":
            at = sheet.positions(flag.value) if flag.value else []
            if len(at) > 1 or flag.key in chosen or (at and at[0] in chosen.values()):
                raise InputError(
                    f"{sheet.name}: {flag} does not pair one of our columns with one of the "
                    f"file's. {sheet.found()}"
                )
            chosen[flag.key] = at[0] if at else None
    settled = {*chosen, *(sheet.layout.stands_for.get(c) for c in chosen if chosen[c] is not None)}
    candidates: dict[str, list[tuple[int, int]]] = {}
    for position, header in enumerate(sheet.headers):
        match = sheet.layout.recognise(header)
        if match and match[0] not in settled and position not in chosen.values():
            candidates.setdefault(match[0], []).append((match[1], position))
    columns = {column: at for column, at in chosen.items() if at is not None}
    for column, ranked in candidates.items():
        best = [position for rank, position in ranked if rank == min(ranked)[0]]
        if len(best) > 1:
            names = [sheet.headers[position] for position in best]
            guess = {column: names[-1]} if names[0] != names[-1] else {}
            if guess and "n" in names and "positive" in sheet.layout.headers.keys() - candidates:
                guess = {"positive": "n", column: next(name for name in names if name != "n")}
            raise ChoiceNeededError(
                f"{sheet.name}, row {sheet.header_row}: two columns are '{column}': "
                f"{listed(names)}. Keep one, or say which is which.",
                [Flag("column", *pair, sheet.layout.kind) for pair in guess.items()],
            )
        columns[column] = best[0]
    return columns


def share_out(flags: Sequence[Flag], sheets: Sequence[Sheet]) -> list[list[Flag]]:
    """For each sheet, the flags that speak of it. One that speaks of none is refused."""
    shares: list[list[Flag]] = [[] for _ in sheets]
    for flag in sorted(flags, key=lambda flag: flag.option != "column"):
        aimed = [at for at, sheet in enumerate(sheets) if flag.file in ("", sheet.layout.kind)]
        if not aimed:
            raise InputError(f"{flag}: no such file was given. Give the file, or drop this option.")
        own = flag if flag.option == "where" else _with_our_name(flag, [sheets[i] for i in aimed])
        takers = [at for at in aimed if _applies(own, sheets[at], shares[at])]
        if flag.option == "value" and len(takers) != 1:
            raise InputError(
                f"{flag}: both files lack {own.key}. Say which is meant, as in "
                f"{own._replace(file='census')} or {own._replace(file='surveys')}."
                if takers
                else f"{flag}: {own.key} is given already, by a column or another --value. Pick "
                f"rows with --where, or set the column aside with --column {own.key}=."
            )
        if not takers:
            header = flag.value if flag.option == "column" else flag.key
            files = (
                f"{sheets[at].name} has no column '{header}'. {sheets[at].found()}"
                for at in aimed
                if flag.option == "where" or own.key in sheets[at].layout.headers
            )
            raise InputError(f"{flag}: {' '.join(files)}")
        for at in takers:
            shares[at].append(own)
    return shares


def _with_our_name(flag: Flag, sheets: Sequence[Sheet]) -> Flag:
    ours = {folded(column): column for sheet in sheets for column in sheet.layout.headers}
    if "adults" in ours:
        ours["population"] = "adults"
    if folded(flag.key) not in ours:
        hint = suggest(flag.key, dict.fromkeys(ours.values()))
        raise InputError(f"{flag}: '{flag.key}', before the =, is none of our columns. {hint}")
    return flag._replace(key=ours[folded(flag.key)])


def _applies(flag: Flag, sheet: Sheet, earlier: Sequence[Flag]) -> bool:
    if flag.option == "where":
        return bool(sheet.positions(flag.key)) or sheet.is_picked_by(flag)
    if flag.key not in sheet.layout.headers:
        return False
    if flag.option == "column":
        return not flag.value or bool(sheet.positions(flag.value))
    present = {*match_columns(sheet, earlier), *(f.key for f in earlier if f.option == "value")}
    return flag.key not in present
