"""What a user says about a table: which column is which, which rows, and what it lacks."""

from collections.abc import Mapping
from dataclasses import dataclass

Choice = Mapping[str, object] | None


@dataclass(frozen=True)
class Choices:
    """`columns` maps our names to theirs, `where` picks rows, and `values` fills absent columns."""

    columns: Choice = None
    where: Choice = None
    values: Choice = None
