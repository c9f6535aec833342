"""The priors of Tables S1-S8: uniform, or triangular where a mode is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.errors import InputError
from hiv2sim.data.published import published_table
from hiv2sim.data.tables.cells import Quantity
from hiv2sim.data.tables.files import grids_of
from hiv2sim.data.tables.layouts import Layout
from hiv2sim.data.tables.picking import read_plain_table

Draws = Mapping[str, FloatArray]
"""Sets of the uncertain parameters: for each name, one value a draw."""

_RANGE_OF_UNIT = {
    "share": (0.0, 1.0),
    "probability": (0.0, 1.0),
    "ratio": (0.0, 100.0),
    "per year": (0.0, 2000.0),
    "per partnership": (0.0, 1000.0),
    "years": (0.02, 100.0),
    "months": (0.0, 60.0),
    "year": (1971.0, 1990.99),  # Condom use must start to rise before its first survey.
}
_DIGITS_OF_RANGE = 4
_LIMITS = ["low", "high", "mode"]


@dataclass(frozen=True, eq=False)
class Priors:
    """`table` has one row a parameter, indexed by name, with `low`, `high` and `mode`."""

    table: pd.DataFrame

    @cached_property
    def names(self) -> list[str]:
        return list(self.table.index)

    @cached_property
    def _limits(self) -> FloatArray:
        return self.table[_LIMITS].to_numpy(dtype=float).T

    def _exact_quantiles(self, probabilities: FloatArray) -> FloatArray:
        low, high, mode = self._limits
        width = high - low
        rising = low + np.sqrt(probabilities * width * (mode - low))
        falling = high - np.sqrt((1 - probabilities) * width * (high - mode))
        triangular = np.where(rising <= mode, rising, falling)
        return np.asarray(np.where(np.isnan(mode), low + probabilities * width, triangular))

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Values at these quantiles, by (draw, parameter).

        They are rounded, so that a compact file holds the very numbers that were fitted.
        """
        low, high, _ = self._limits
        width = np.where(high > low, high - low, 1)
        precision = 10.0 ** (_DIGITS_OF_RANGE - np.floor(np.log10(width)))
        rounded = np.rint(self._exact_quantiles(probabilities) * precision) / precision
        return np.asarray(np.clip(rounded, low, high))

    def log_places(self, probabilities: FloatArray) -> FloatArray:
        """The values at these quantiles on a log scale, from -1 at `low` to 1 at `high`."""
        low, high, _ = self._limits
        shift = np.where(low > 0, 0.0, 1.0)
        span = np.where(high > low, np.log((high + shift) / (low + shift)), np.inf)
        above = np.log((self._exact_quantiles(probabilities) + shift) / (low + shift))
        return np.asarray(2 * above / span - 1)

    def named(self, values: FloatArray) -> Draws:
        """Values by (draw, parameter), as draws."""
        return dict(zip(self.names, np.ascontiguousarray(values.T), strict=True))


@cache
def published_priors() -> Priors:
    return Priors(published_table("risk_groups", "priors").set_index("parameter"))


def quantity_of(name: str) -> Quantity:
    """Only a parameter that can reach the thousands can be written with a thousands mark."""
    _, high = _RANGE_OF_UNIT[str(published_priors().table.at[name, "unit"])]
    return "number" if high >= 1000 else "small"


def check_value(name: str, value: float, where: str) -> None:
    """Refuse a value that a parameter cannot have, whatever its prior."""
    unit = str(published_priors().table.at[name, "unit"])
    low, high = _RANGE_OF_UNIT[unit]
    if not low <= value <= high:
        raise InputError(f"{where}: {name} is {value:g}, but must be {low:g} to {high:g} ({unit}).")


def read_priors(path: Path) -> Priors:
    """The published priors, with the rows of a user's file in place of theirs."""
    needed = ("parameter", "low", "high")
    rows = read_plain_table(grids_of(path), Layout.of("priors", (*needed, "mode")), needed)
    table = published_priors().table.copy()
    seen = set()
    for row in rows:
        name, where = row.word("parameter", table.index), row.where
        if name in seen:
            raise row.error(f"{name} has more than one row. Keep one.")
        seen.add(name)
        quantity = quantity_of(name)
        low, high = row.value("low", quantity), row.value("high", quantity)
        mode = row.optional("mode", quantity)
        check_value(name, low, where)
        check_value(name, high, where)
        if low > high or mode < low or mode > high:
            raise InputError(f"{where}: low, mode and high of {name} must be in rising order.")
        if not np.array_equal(
            table.loc[[name], _LIMITS].iloc[0], [low, high, mode], equal_nan=True
        ):
            table.loc[name, _LIMITS] = [low, high, mode]
            table.loc[name, ["status", "source"]] = ["assumed", path.name]
    return Priors(table)
