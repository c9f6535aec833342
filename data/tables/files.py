"""From a file to its lines of cells. Nothing here knows what a table means."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from hiv2sim.data.errors import InputError
from hiv2sim.data.tables.cells import tidy
from hiv2sim.data.text import decode, read_bytes

TableSource = str | Path | pd.DataFrame
Line = tuple[int, list[Any]]
"""A row's number in its file, and its cells without the empty last ones."""

MAX_EXPANDED_BYTES = 100_000_000
_MAX_COLUMNS = 1000
_MAX_LINES = 1_100_000  # Excel pads a sheet with empty rows up to its 1,048,576th.
_DELIMITERS = (",", ";", "\t", "|")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"


@dataclass(frozen=True)
class Grid:
    """One way to see a file as cells: one of its sheets, or its text split at one delimiter."""

    name: str
    cells: Callable[[], Iterable[Sequence[Any]]]
    sheet: str = ""
    delimiter: str = ""
    hides_percent_signs: bool = False
    """Whether a cell that shows 7.4% comes as 0.074."""

    def lines(self) -> Iterator[Line]:
        """Those that hold anything."""
        try:
            for number, line in enumerate(self.cells(), 1):
                cells = [tidy(cell) for cell in islice(line, _MAX_COLUMNS)]
                while cells and cells[-1] is None:
                    cells.pop()
                if cells:
                    yield number, cells
                if number > _MAX_LINES:
                    raise InputError(
                        f"{self.name}: there are more than {_MAX_LINES:,} lines. Give counts by "
                        "year and age group, not individual records."
                    )
        except csv.Error as error:
            raise InputError(
                f"{self.name}: not a table ({error}). Check for an unclosed quote."
            ) from None


def grids_of(source: TableSource) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(allow_duplicates=True) if any(source.index.names) else source
        return [Grid("the table", lambda: [list(frame.columns), *frame.to_numpy(object).tolist()])]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table is a path or a DataFrame, not a {type(source).__name__}.")
    path = Path(source)
    raw = read_bytes(path)
    if raw.startswith((_OLD_EXCEL, _ZIP)):
        return _workbook(raw, str(source))
    try:
        return grids_of_text(decode(raw, path), str(source))
    except InputError:
        if path.suffix.lower() not in (".xlsx", ".xls", ".ods"):
            raise
        raise InputError(
            f"{source}: this workbook is damaged. Open it in your spreadsheet program, and save "
            "it again."
        ) from None


def grids_of_text(text: str, name: str) -> list[Grid]:
    return [
        Grid(name, partial(_split, text, delimiter, name), delimiter=delimiter)
        for delimiter in [each for each in _DELIMITERS if each in text] or _DELIMITERS[:1]
    ]


def _split(text: str, delimiter: str, name: str) -> Iterator[list[str]]:
    lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for number, cells in enumerate(lines, 1):
        # A quote that is never closed would take the rows under it into one cell.
        if len(cells) > 2 and any(
            line.count(delimiter) >= len(cells) - 1 and re.search(r"\d{4}", line)
            for cell in cells
            if "\n" in cell
            for line in cell.split("\n")[1:]
        ):
            raise InputError(
                f"{name}, row {number}: a quote opens and takes in later rows. Close it."
            )
        yield cells


def _workbook(raw: bytes, name: str) -> list[Grid]:
    try:
        members = []
        if raw.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                members = archive.infolist()
        if (expanded := sum(member.file_size for member in members)) > MAX_EXPANDED_BYTES:
            raise InputError(
                f"{name}: this workbook expands to {expanded / 1e6:,.0f} MB, and the limit is "
                f"{MAX_EXPANDED_BYTES / 1e6:.0f} MB. Copy the table into a workbook of its own."
            )
        is_xlsx = any(member.filename == "xl/workbook.xml" for member in members)
        sheets = _xlsx_sheets(raw) if is_xlsx else _other_sheets(raw)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise almost anything.
        raise InputError(
            f"{name}: not a readable workbook ({error}). If it has a password, remove that. Save "
            "it as xlsx or CSV."
        ) from None
    return [
        Grid(name, lines.copy, sheet=title, hides_percent_signs=not is_xlsx)
        for title, lines in sheets.items()
    ]


def _other_sheets(raw: bytes) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    return {
        title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for title in book.sheet_names
    }


def _xlsx_sheets(raw: bytes) -> dict[str, list[list[Any]]]:
    """Read by openpyxl, which also shows formulas and percent signs."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        # Programs that write formulas without working them out store 0, and ask for this.
        stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl's remarks on styles that it skips
        saved, typed = (
            openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
            for values in (True, False)
        )
        for values, formulas in zip(saved.worksheets, typed.worksheets, strict=True):
            values.reset_dimensions()
            formulas.reset_dimensions()
            rows = islice(
                zip(values.iter_rows(), formulas.iter_rows(), strict=True), _MAX_LINES + 1
            )
            sheets[values.title] = [
                [_shown(*pair, stale) for pair in islice(zip(*row, strict=True), _MAX_COLUMNS)]
                for row in rows
            ]
    return sheets


def _shown(saved: Any, typed: Any, stale: bool) -> Any:
    value = saved.value
    if (
        typed.data_type == "f"
        and saved.data_type == "n"
        and (value is None or (stale and not value))
    ):
        return "=formula"
    # A % in quotes or after a backslash is decoration, and does not scale the number.
    is_number = saved.data_type == "n" and value is not None
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", saved.number_format or ""):
        return f"{100 * value:.12g}%"
    return value
