"""How many were positive, of how many: from counts, or from a share and what tells its size."""

import math
import re
from dataclasses import dataclass, field
from statistics import NormalDist, median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.tables.cells import as_text, folded, is_number, plain_number
from hiv2sim.data.tables.choices import ChoiceNeededError
from hiv2sim.data.tables.layouts import OUTCOMES
from hiv2sim.data.tables.periods import Period
from hiv2sim.data.tables.rows import Row, Table, UnusableRowError

_SHARES = OUTCOMES[1:]
_HIGHEST_LIKELY_SHARE = 0.25
_LIMITS = re.compile(r"[(\[]?(\d+(?:[.,]\d+)?)%? ?(?:[-–;]|to|a|à|, ) ?(\d+(?:[.,]\d+)?)%?[)\]]?")
_TAIL = 0.025
_SAME_ORDER = 4
"""Limits bear out a size if the one that they imply is within this factor of it."""
_DESIGN_EFFECT_OF_NOTE = 1.25


def size_from_interval(value: ArrayLike, low: ArrayLike, high: ArrayLike) -> FloatArray:
    """The size of a simple random sample whose 95% interval would be this wide."""
    standard_error = np.subtract(high, low) / (2 * NormalDist().inv_cdf(1 - _TAIL))
    size: FloatArray = np.multiply(value, np.subtract(1, value)) / standard_error**2
    return size


class Outcome(NamedTuple):
    positive: float
    size: float
    is_headcount: bool = True


@dataclass
class Outcomes:
    """Reads the columns of one virus, whose names start with `prefix`."""

    table: Table
    prefix: str = ""
    warnings: list[str] = field(default_factory=list)
    _whole_of_prevalence: float | None = None
    _design_effects: list[float] = field(default_factory=list)

    def read(self, row: Row, period: Period) -> Outcome:
        positive, per_person_year = self.prefix + "positive", period.per_person_year
        share = next((c for c in _SHARES if row.has(self.prefix + c)), None)
        if row.has(positive) and not (share and not self._has_size(row, per_person_year)):
            return self._of_counts(row, per_person_year)
        if share is None:
            row.cell(next(self.prefix + c for c in OUTCOMES if self.table.has(self.prefix + c)))
        assert share is not None
        if period.measure == "incidence" and not per_person_year:
            raise row.error(
                "an incidence as a share may be yearly or over the whole period. Give the number "
                "positive, or person_years."
            )
        return self._of_share(row, self.prefix + share, per_person_year)

    def _tested(self) -> str:
        return self.prefix + "tested" if self.table.has(self.prefix + "tested") else "tested"

    def _has_size(self, row: Row, per_person_year: bool) -> bool:
        return per_person_year or row.has(self._tested()) or row.has("negative")

    def _of_counts(self, row: Row, per_person_year: bool) -> Outcome:
        positive, column = row.count(self.prefix + "positive"), self._tested()
        sizes: dict[str, float] = {}
        if row.has(column) or not (per_person_year or row.has("negative")):
            sizes[column] = row.count(column)
        elif not per_person_year:
            if self.table.has("hiv1_positive", "dual_positive"):
                raise row.error("with two viruses, negative may mean of either. Give tested.")
            sizes[column] = positive + row.count("negative")
        if per_person_year:
            sizes[column := "person_years"] = row.amount("person_years", "person_years")
        for name, size in sizes.items():
            if positive > size:
                raise row.error(
                    f"more positives ({positive}) than {name} ({size:g}). Check both cells."
                )
        _need_some(row, column, sizes[column])
        effective = self._effective(row, sizes[column])
        if effective == sizes[column]:
            return Outcome(positive, effective)
        return Outcome(positive * effective / sizes[column], effective, is_headcount=False)

    def _effective(self, row: Row, size: float) -> float:
        for column in ("effective_size", "design_effect"):
            if row.has(column):
                value = row.amount(column, "people" if column == "effective_size" else "small")
                _need_some(row, column, value)
                return value if column == "effective_size" else size / value
        return size

    def _of_share(self, row: Row, column: str, per_person_year: bool) -> Outcome:
        whole = self._whole(row, column)
        share = _scaled(row, column, whole)
        if not 0 <= share <= 1:
            header = self.table.header(column)
            raise ChoiceNeededError(
                f"{row.where}: {column} is {row.get(column)}, and must be from 0 to {whole:g}.",
                [self.table.flag("column", self.prefix + "percent", header)]
                * (1 < share <= 100 / whole),
            )
        name = "person_years" if per_person_year else self._tested()
        implied = math.nan if self.prefix else _implied_size(row, share, whole)
        if row.has(name):
            stated = row.amount(name, "person_years" if per_person_year else "people")
            _need_some(row, name, stated)
            size = self._effective(row, stated)
            if implied > 0:
                self._design_effects.append(size / implied)
            return Outcome(share * size, size, is_headcount=size == stated)
        size = self._effective(row, math.nan) if row.has("effective_size") else implied
        if not size > 0:
            if row.has("low") and row.has("high") and not self.prefix:
                raise row.error(
                    f"low and high must lie around {column}, in its unit. Check all three."
                )
            raise UnusableRowError(row.where, "it has no sample size, and no limits that give one")
        return Outcome(share * size, size, is_headcount=False)

    def _whole(self, row: Row, column: str) -> float:
        """What stands for everyone in this cell: 1, or 100."""
        row.value(column, "small")  # A cell that is no number gets its own error.
        kind = column.removeprefix(self.prefix)
        if row.is_percent(column) or kind == "percent":
            return 100
        if kind == "share":
            return 1
        if self._whole_of_prevalence is None:
            self._whole_of_prevalence = self._share_or_percent(column)
        return self._whole_of_prevalence

    def _share_or_percent(self, column: str) -> float:
        table, header = self.table, self.table.header(column)
        rows = [r for r in table.rows if is_number(r.get(column)) and not r.is_percent(column)]
        if above := next((row for row in rows if row.value(column, "small") > 1), None):
            self.warnings.append(
                f"{table.name}: '{header}' is read as a percent, since row {above.number} has "
                f"{above.get(column)}."
            )
            return 100
        fitting = [whole for whole in (1, 100) if self._limits_bear_out(rows, column, whole)]
        if len(fitting) != 1:
            example = max(row.value(column, "small") for row in rows)
            likelier = "percent" if example > _HIGHEST_LIKELY_SHARE else "share"
            raise ChoiceNeededError(
                f"{table.name}: '{header}' may be a share or a percent: is {example:g} "
                f"{100 * example:g}% or {example:g}%? Say which, with --column "
                f"{self.prefix}share=… or --column {self.prefix}percent=….",
                [table.flag("column", self.prefix + likelier, header)],
            )
        self.warnings.append(
            f"{table.name}: '{header}' is read as a {'share' if fitting == [1] else 'percent'}, "
            "since only then do its limits match its sample sizes."
        )
        return fitting[0]

    def _limits_bear_out(self, rows: list[Row], column: str, whole: float) -> bool:
        ratios = [
            implied / size
            for row in rows
            if not self.prefix and is_number(row.get("tested"))
            if (size := row.amount("tested", "people"))
            if (implied := _implied_size(row, _scaled(row, column, whole), whole)) > 0
        ]
        return bool(ratios) and 1 / _SAME_ORDER < median(ratios) < _SAME_ORDER

    def all_warnings(self) -> list[str]:
        table, found = self.table, list(self.warnings)
        tested = table.header("tested")
        ratio = median(self._design_effects or [1])
        if not 1 / _SAME_ORDER < ratio < _DESIGN_EFFECT_OF_NOTE:
            found.append(
                f"{table.name}: the sizes in '{tested}' are used, and are about {ratio:.2g} times "
                "what the limits imply, as with a weighted or clustered sample. To take the sizes "
                "from the limits, give --column tested=."
            )
        scaling = next((c for c in ("effective_size", "design_effect") if table.has(c)), None)
        if scaling and table.has("tested") and not self.prefix:
            found.append(f"{table.name}: the counts are scaled by '{table.header(scaling)}'.")
        vague = folded(tested) in ("n", "count", "effectif") and not table.has("positive")
        if vague and not self.prefix and not self._design_effects:
            found.append(f"{table.name}: '{tested}' is read as the number tested, not positive.")
        percent = self.prefix + "percent"
        cells = [row.get(percent) for row in table.rows if row.has(percent)]
        small = cells and all(isinstance(cell, float | int) and cell <= 1 for cell in cells)
        if small and table.sheet.grid.hides_percent_signs:
            found.append(
                f"{table.name}: {max(cells):g} in '{table.header(percent)}' is read as "
                f"{max(cells):g}%. If the sheet shows it as {100 * max(cells):g}%, name that "
                f"column with --column {self.prefix}share=…."
            )
        return found


def _need_some(row: Row, column: str, size: float) -> None:
    if size == 0:
        raise UnusableRowError(row.where, f"{column} is 0")


def _scaled(row: Row, column: str, whole: float) -> float:
    return row.value(column, "small") / (1 if row.is_percent(column) else whole)


def _implied_size(row: Row, share: float, whole: float) -> float:
    """The size that a row's standard error or 95% limits imply; NaN if they imply none."""
    if is_number(row.get("standard_error")) and 0 < share < 1:
        error = _scaled(row, "standard_error", whole)
        if error > 0:
            return share * (1 - share) / error**2
    if is_number(row.get("low")) and is_number(row.get("high")):
        low, high = (_scaled(row, column, whole) for column in ("low", "high"))
    elif pair := _LIMITS.fullmatch(limits := as_text(row.get("limits"))):
        low, high = (plain_number(end) / (100 if "%" in limits else whole) for end in pair.groups())
    else:
        return math.nan
    if not (low <= share <= high and 0 < high - low < 1):
        return math.nan
    if share in (0, 1):  # The exact limit for none of n is 1 - 0.025 ** (1 / n).
        return math.log(_TAIL) / math.log(1 - (high - low))
    return float(size_from_interval(share, low, high))
