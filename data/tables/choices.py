"""What a user says about a table: which column is which, which rows, and what it lacks."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hiv2sim.data.errors import InputError
from hiv2sim.data.tables.cells import as_text

Choice = Mapping[str, object] | None
"""Each value is one thing or a list. A key may start with `surveys:` or `census:`."""
Option = Literal["column", "where", "value"]

UNKNOWN = "FILL_IN"
"""In a suggested flag, where nothing can be guessed."""

_KEYWORDS: dict[Option, str] = {"column": "columns", "where": "where", "value": "values"}
_FILES = ("surveys", "census")


class Flag(NamedTuple):
    """One choice, as in `--where census:sex=f`."""

    option: Option
    key: str
    value: str
    file: str = ""

    @property
    def aimed_key(self) -> str:
        return f"{self.file}:{self.key}" if self.file else self.key

    def __str__(self) -> str:
        return f"--{self.option} {shlex.quote(f'{self.aimed_key}={self.value}')}"


@dataclass(frozen=True)
class Choices:
    """`columns` maps our names to theirs, `where` picks rows, and `values` fills absent columns."""

    columns: Choice = None
    where: Choice = None
    values: Choice = None

    def flags(self) -> list[Flag]:
        flags = []
        for option, keyword in _KEYWORDS.items():
            given = getattr(self, keyword)
            if not isinstance(given, Mapping | None):
                raise InputError(f"{keyword} must be a dict, as in {keyword}={{'year': ...}}.")
            for key, values in (given or {}).items():
                file, _, rest = str(key).partition(":")
                file, name = (file.lower(), rest) if file.lower() in _FILES else ("", str(key))
                several = isinstance(values, Iterable) and not isinstance(values, str)
                texts = [as_text(value).strip() for value in (values if several else [values])]
                if not texts:
                    raise InputError(f"{keyword}: the list for '{key}' is empty. Give a value.")
                flags += [Flag(option, name.strip(), text, file) for text in texts]
        return list(dict.fromkeys(flags))


def parse_pairs(option: str, pairs: Iterable[str]) -> dict[str, list[str]]:
    """Repeats of a flag on the command line, as its keyword in Python."""
    choice: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not (key.strip() and equals):
            raise InputError(
                f"{option} {pair}: write it as NAME=VALUE, with no space around the =."
            )
        choice.setdefault(key, []).append(value)
    return choice


def as_keywords(flags: Iterable[Flag]) -> str:
    """The flags as arguments in Python."""
    keywords: dict[str, dict[str, list[str]]] = {}
    for flag in flags:
        keywords.setdefault(_KEYWORDS[flag.option], {}).setdefault(flag.aimed_key, []).append(
            flag.value
        )
    return ", ".join(
        f"{keyword}={ ({key: each if each[1:] else each[0] for key, each in choice.items()}) }"
        for keyword, choice in keywords.items()
    )


class ChoiceNeededError(InputError):
    """A table that would read with further flags. Whoever knows the command adds it."""

    def __init__(self, message: str, flags: Iterable[Flag] = ()) -> None:
        super().__init__(message)
        self.flags = list(flags)
