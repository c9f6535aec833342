"""Which points a sweep visits: every mix of the listed values, and a sample of the ranges."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from math import floor, inf, log10, prod
from typing import Any

import numpy as np

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError
from hiv2sim.data.plain import Labelled, plain_table
from hiv2sim.data.schema import Scenario
from hiv2sim.scenarios.files.toml_files import parse_setting, toml_value
from hiv2sim.scenarios.running.limits import whole_number

POPULATION = "population"
"""Not a key, but varied like one: it scales a scenario as `--population` does."""
MAX_POINTS = 50_000

_DEFAULT_BLOCKS, _POINTS_ON_A_LINE = 128, 64
_DIGITS = 6
_NUMBER = r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_FORMS = "KEY=A,B,C for values or KEY=LOW:HIGH for a range"


@dataclass(frozen=True)
class Range:
    """Every value from `low` to `high` is as likely as any other."""

    low: float
    high: float
    whole: bool

    def at(self, share: float) -> float:
        if self.whole:
            return int(min(self.low + floor(share * (self.high - self.low + 1)), self.high))
        # Rounded, so that the table's value is the one that ran, and can be typed after --set.
        width = self.high - self.low
        value = round(self.low + share * width, _DIGITS - 1 - floor(log10(width)))
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Design:
    """`sampled` points of the `ranges` are run at each mix of the `listed` values."""

    listed: dict[str, list[Any]]
    ranges: dict[str, Range]
    sampled: int

    @property
    def keys(self) -> list[str]:
        return [*self.listed, *self.ranges]

    @property
    def size(self) -> int:
        return self.sampled * prod(map(len, self.listed.values()))

    def points(self, seed: int) -> list[dict[str, Any]]:
        sample = [
            {key: self.ranges[key].at(float(u)) for key, u in zip(self.ranges, row, strict=True)}
            for row in unit_sample(len(self.ranges), self.sampled, seed)
        ]
        mixes = product(*self.listed.values())
        return [dict(zip(self.listed, mix, strict=True)) | row for mix in mixes for row in sample]


def block_size(ranges: int) -> int:
    """Saltelli's points come in blocks: A, then A with each key in turn taken from B, then B."""
    return ranges + 2 if ranges > 1 else 1


def unit_sample(ranges: int, points: int, seed: int) -> FloatArray:
    """Points in the unit cube from a scrambled Sobol' sequence. More begin with these same ones."""
    if ranges == 0:
        return np.empty((1, 0))
    from SALib.sample import sobol

    blocks = 1 << (-(-points // block_size(ranges)) - 1).bit_length()
    cube = {"num_vars": ranges, "names": list(range(ranges)), "bounds": [[0, 1]] * ranges}
    sample = sobol.sample(cube, blocks, calc_second_order=False, seed=seed)
    # With one key, a block has nothing to swap, and A alone fills the line best.
    return np.asarray(sample[:: 3 if ranges == 1 else 1][:points])


def parse_vary(flags: Iterable[str]) -> dict[str, str]:
    """The text after each `--vary KEY=`, by key."""
    vary: dict[str, str] = {}
    for flag in flags:
        key, _, text = (part.strip() for part in flag.partition("="))
        if not (key and text):
            raise InputError(f"--vary {flag}: write {_FORMS}.")
        if key in vary:
            raise InputError(f"--vary {key} is given twice. Put all its values in one.")
        vary[key] = text
    return vary


def make_design(scenario: Scenario, vary: object, points: int | None) -> Design:
    """`vary` has, by key, a list of values, a `slice(low, high)`, or text as `--vary` takes it."""
    listed, ranges = {}, {}
    for key, given in plain_table(vary, "vary").items():
        present = _present_value(scenario, key)
        values = _parse(key, given) if isinstance(given, str) else given
        if isinstance(values, slice):
            ranges[key] = _range(key, values, present)
        else:
            listed[key] = _values(key, values)
    if not (listed or ranges):
        raise InputError(f"There is nothing to vary. Give --vary {_FORMS}.")
    if points is not None and not ranges:
        raise InputError(
            "--points is the size of a sample of ranges, and only listed values are given. Leave "
            "it out, or write a range as LOW:HIGH (in Python, 'LOW:HIGH' or slice(LOW, HIGH))."
        )
    if points is None:
        usual = _DEFAULT_BLOCKS * block_size(len(ranges))
        points = {0: 1, 1: _POINTS_ON_A_LINE}.get(len(ranges), usual)
    design = Design(listed, ranges, whole_number("points", points, 1, MAX_POINTS))
    if design.size > MAX_POINTS:
        raise InputError(
            f"That makes {design.size:,} points, and the limit is {MAX_POINTS:,}. List fewer "
            "values, or sample ranges with fewer --points."
        )
    return design


def _present_value(scenario: Scenario, key: str) -> Any:
    """As a file holds it. A key may also name one year or age group of a table."""
    if key == POPULATION:
        return 1
    for name, value, _ in scenario.parameters():
        if key == name:
            return value
        if key.startswith(f"{name}."):
            return 0.0
    scenario.changed({key: ""})  # Explains an unknown key, or a section.
    raise InputError(f"{key} is no parameter, so it cannot vary. 'hiv2sim scenarios NAME' has all.")


def _parse(key: str, text: str) -> slice | list[Any]:
    if ends := re.fullmatch(f"{_NUMBER}:{_NUMBER}", text):
        return slice(float(ends[1]), float(ends[2]))
    try:
        values: list[Any] = tomllib.loads(f"values = [{text}]")["values"]
    except (tomllib.TOMLDecodeError, RecursionError):
        pieces = [piece for piece in text.split(",") if piece.strip()]
        values = [parse_setting(f"{key}={piece}")[1] for piece in pieces]
        if any(isinstance(v, str) and re.fullmatch(r"[-+\d.:%; ]+|[{\[].*", v) for v in values):
            values = []
    if not values or not all(isinstance(v, int | float | str | list | dict) for v in values):
        raise InputError(
            f"--vary {key}={text}: write {_FORMS}, with a point for decimals, and no mark for "
            "thousands or percent."
        )
    return values


def _range(key: str, ends: slice, present: Any) -> Range:
    if isinstance(present, bool | str | list):
        raise InputError(f"{key} is not a number, so it has no range. List its values.")
    low, high = plain_table({"low": ends.start, "high": ends.stop}, key).values()
    numbers = all(isinstance(end, int | float) for end in (low, high))
    if not (numbers and ends.step is None and low < high and high - low < inf):
        raise InputError(f"{key}: a range is two numbers, the lower first, not {low} and {high}.")
    whole = isinstance(present, int)
    if whole and (low % 1 or high % 1):
        raise InputError(f"{key} is a whole number, so the ends of its range must be whole too.")
    return Range(float(low), float(high), whole)


def _values(key: str, given: Any) -> list[Any]:
    values = list(given.values()) if isinstance(given, Labelled) else given
    if not (isinstance(values, list | tuple) and values):
        raise InputError(
            f"{key}: give a list of values or a range as 'LOW:HIGH', not {given!r}. One fixed "
            "value belongs in settings."
        )
    seen = set()
    for value in values:
        try:
            written = toml_value(list(value) if isinstance(value, tuple) else value)
        except TypeError:
            written = "NaN"
        if re.search(r"\b(NaN|Infinity|null)\b", written) and not isinstance(value, str):
            raise InputError(f"{key}: {value!r} is not a value that a scenario can hold.")
        if (same := value if isinstance(value, int | float) else written) in seen:
            raise InputError(
                f"{key}: {written} is listed twice. Keep one, and write decimals with a point."
            )
        seen.add(same)
    return list(values)
