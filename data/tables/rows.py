"""Rows under our own column names, and their cells as numbers and words."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from hiv2sim.data.errors import InputError, suggest
from hiv2sim.data.tables import cells
from hiv2sim.data.tables.cells import Broken, Notation, Quantity, as_text, folded
from hiv2sim.data.tables.choices import Flag, Option
from hiv2sim.data.tables.headers import Sheet

_PLAINLY_WRITTEN = re.compile(r"0\.\d+|\d{1,15}(?:\.(?!\d{3}$)\d+)?")
_LARGEST = 1e12
_ROUNDING_ERROR = 1e-9
_Parsed = TypeVar("_Parsed")


class UnusableRowError(InputError):
    """A row that lacks a value. A table that can do without the row lists it with this reason."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(eq=False)
class Table:
    """The data rows of a sheet. `rows` are to be read; `set_aside` are not, each for its reason."""

    sheet: Sheet
    columns: dict[str, int]
    values: dict[str, str]
    rows: list["Row"] = field(default_factory=list)
    set_aside: list[tuple["Row", str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _notations: dict[int, Notation] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.sheet.name

    def has(self, *columns: str) -> bool:
        """Whether it has any of these."""
        return any(column in self.columns or column in self.values for column in columns)

    def header(self, column: str) -> str:
        return self.sheet.headers[self.columns[column]] if column in self.columns else column

    def others(self) -> dict[int, str]:
        """The headers that are none of our columns, by position."""
        taken = set(self.columns.values())
        return {at: name for at, name in enumerate(self.sheet.headers) if at not in taken}

    def flag(self, option: Option, key: str, value: str) -> Flag:
        return Flag(option, key, value, self.sheet.layout.kind)

    def notation(self, position: int) -> Notation:
        if position not in self._notations:
            every = [*self.rows, *(row for row, _ in self.set_aside)]
            self._notations[position] = Notation.of(row.at(position) for row in every)
        return self._notations[position]

    @cached_property
    def overall_notation(self) -> Notation:
        marks = (self.notation(position).decimal_marks for position in self.columns.values())
        return Notation(frozenset().union(*marks))


@dataclass(frozen=True, eq=False)
class Row:
    table: Table
    number: int
    line: list[Any]

    @property
    def where(self) -> str:
        return f"{self.table.name}, row {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def at(self, position: int) -> Any:
        return self.line[position] if position < len(self.line) else None

    def get(self, column: str) -> Any:
        position = self.table.columns.get(column)
        return self.table.values.get(column) if position is None else self.at(position)

    def has(self, column: str) -> bool:
        return self.get(column) is not None

    def cell(self, column: str) -> Any:
        cell = self.get(column)
        if not self.table.has(column):
            raise self.error(f"this row needs {column}, and the header has no such column.")
        if cell is None:
            reason, remedy = f"{column} is empty", "Fill it in, on every row"
        elif not isinstance(cell, Broken):
            return cell
        elif cell.startswith("="):
            reason = f"{column} is a formula with no saved value"
            remedy = "Open the file in a spreadsheet, and save it again"
        else:
            reason, remedy = f"{column} is {cell}", "Mend the formula"
        raise UnusableRowError(f"{self.where}: {reason}. {remedy}.", reason)

    def parsed(self, column: str, parse: Callable[[Any], _Parsed]) -> _Parsed:
        cell = self.cell(column)
        try:
            return parse(cell)
        except ValueError as error:
            joint = " " if str(error).startswith("is ") else ": "
            raise self.error(f"{column}{joint}{error}.") from None

    def word(self, column: str, valid: Iterable[str]) -> str:
        """One of these words, in any case."""
        text, words = as_text(self.cell(column)), {folded(word): word for word in valid}
        if folded(text) not in words:
            raise self.error(f"unknown {column} '{text}'. {suggest(text, words.values())}")
        return words[folded(text)]

    def is_percent(self, column: str) -> bool:
        return as_text(self.get(column)).endswith("%")

    def value(self, column: str, quantity: Quantity = "number") -> float:
        """A finite number. With a percent sign, it is so many hundredths."""
        if isinstance(cell := self.get(column), str) and _PLAINLY_WRITTEN.fullmatch(cell):
            return float(cell)

        def parse(cell: Any) -> float:
            if quantity in ("people", "person_years") and self.is_percent(column):
                raise ValueError(
                    f"is '{cell}', which is not a number of people. If the column holds percents, "
                    "name it with --column percent=…"
                )
            if not cells.is_ambiguous(cell) or self.is_percent(column):
                return cells.plain_number(cell)
            table = self.table
            own = table.notation(table.columns[column]) if column in table.columns else Notation()
            delimiter = table.sheet.grid.delimiter
            return cells.settled_number(cell, quantity, own, table.overall_notation, delimiter)

        value = self.parsed(column, parse)
        if not math.isfinite(value):
            raise self.error(f"{column} is '{self.get(column)}', which is not a number.")
        return value / 100 if self.is_percent(column) else value

    def optional(self, column: str, quantity: Quantity = "number") -> float:
        return self.value(column, quantity) if self.has(column) else math.nan

    def amount(self, column: str, quantity: Quantity) -> float:
        value = self.value(column, quantity)
        if not 0 <= value <= _LARGEST:
            raise self.error(f"{column} is {value:g}, and must be from 0 to {_LARGEST:.0e}.")
        return value

    def count(self, column: str) -> int:
        value = self.amount(column, "people")
        if abs(value - round(value)) > _ROUNDING_ERROR * max(value, 1):
            raise self.error(
                f"{column} is {value:.12g}, which is not a whole number. Give a count, or name "
                "the column as a share or a percent with --column."
            )
        return round(value)
