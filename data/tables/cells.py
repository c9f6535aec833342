"""Cells as people and spreadsheets write them. What could mean two things is never guessed."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, Self

import pandas as pd

from hiv2sim.data.text import plain_spaces

Quantity = Literal["people", "person_years", "small", "number"]
"""What a number counts, which often settles whether `2,260` has a thousands mark.

A `small` one, such as a share, never reaches 1,000.
"""

_NOTHING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "..."}
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Ú/0]+[!?]|#{3,}|Err:\d+|#N/D|=[A-Za-z(\d$].*")
_GUARDED = re.compile(r"""^(?:'(.*?)'?|="(.*)")$""")
_BARE = re.compile(r"[\d.]*\d")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_PLAIN = re.compile(r"[+-]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:[eE][+-]?\d+)?")
_OTHER_MARK = {".": ",", ",": "."}


class Broken(str):
    """A cell whose value the spreadsheet lost: `#REF!`, or a formula that was never worked out."""


def tidy(cell: Any) -> Any:
    """The cell without padding or Excel's guards on text, and `None` if it holds nothing."""
    if not isinstance(cell, str):
        return None if cell is None or pd.isna(cell) is True else cell
    if _BARE.fullmatch(cell):
        return cell
    text = _GUARDED.sub(r"\1\2", " ".join(plain_spaces(cell).split())).strip()
    if _SPREADSHEET_ERROR.fullmatch(text):
        return Broken(text)
    return None if text.lower() in _NOTHING else text


def as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell)


@lru_cache(maxsize=4096)
def unaccented(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def folded(cell: Any) -> str:
    """Letters and digits alone, in lower case and without accents."""
    return re.sub(r"[\W_]", "", unaccented(as_text(cell)).replace("%", "percent"))


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        digits = _digits(cell)
        return bool(_PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits))
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _digits(text: str) -> str:
    return text.removesuffix("%").strip().replace("−", "-")


def _decimal_marks(cells: Iterable[Any]) -> frozenset[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for digits in {_digits(cell) for cell in cells if isinstance(cell, str)}:
        if _AMBIGUOUS.fullmatch(digits):
            continue
        if grouped := _GROUPED.fullmatch(digits):
            marks.add(grouped[2] or _OTHER_MARK.get(grouped[1]))
        elif plain := _PLAIN.fullmatch(digits):
            marks.add(plain[1])
    return frozenset(mark for mark in marks if mark)


@dataclass(frozen=True)
class Notation:
    """How some cells write their numbers."""

    decimal_marks: frozenset[str] = frozenset()
    always_three_zeros: bool = False
    """As in `34.000` and `25.000`, which may be whole numbers printed to three decimals."""

    @classmethod
    def of(cls, cells: Iterable[Any]) -> Self:
        texts = [cell for cell in cells if isinstance(cell, str) and is_number(cell)]
        return cls(_decimal_marks(texts), all(text[-4:] in (".000", ",000") for text in texts))


def is_ambiguous(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_AMBIGUOUS.fullmatch(_digits(cell)))


def plain_number(cell: Any) -> float:
    """A cell's number, with a lone mark taken as a decimal one."""
    if not is_number(cell):
        raise ValueError(f"is '{cell}', which is not a number. Write digits alone")
    if not isinstance(cell, str):
        return float(cell)
    digits = _digits(cell)
    if not _PLAIN.fullmatch(digits) and (grouped := _GROUPED.fullmatch(digits)):
        digits = digits.replace(grouped[1], "")
    return float(digits.replace(",", "."))


def settled_number(
    text: str, quantity: Quantity, column: Notation, table: Notation, delimiter: str
) -> float:
    """`2,260` or `2.260`, as what it counts and the cells around it show that it must be read."""
    small, mark = plain_number(text), "." if "." in text else ","
    large = float(round(small * 1000))
    if quantity == "small" or column.decimal_marks == {mark}:
        return small
    if quantity == "people" and not column.always_three_zeros:
        return large
    if table.decimal_marks == {_OTHER_MARK[mark]} or (
        mark == delimiter and not table.decimal_marks
    ):
        return large
    if quantity != "people" and table.decimal_marks == {mark}:
        return small
    if quantity == "number" and mark == "." and not table.decimal_marks:
        return small
    raise ValueError(
        f"is '{text}', which is ambiguous: {large:.0f} or {small:g}? Write it with no thousands "
        "mark, and not with three decimals"
    )
