"""`sweep.csv` and `sobol.csv`, from each point's replicates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.data.arrays import FloatArray
from hiv2sim.scenarios.files.toml_files import toml_value
from hiv2sim.scenarios.model import Job, Outcome
from hiv2sim.scenarios.summaries.milestones import NEVER, QUANTILES, bounds, describe, numbers
from hiv2sim.scenarios.sweeps.design import Design, block_size
from hiv2sim.scenarios.sweeps.points import Point
from hiv2sim.scenarios.sweeps.sobol import FEWEST_BLOCKS, variance_shares

CHANCE = "chance"

_SPREAD = (*QUANTILES, "mean", "mean_error", *(f"{name}_after" for name in QUANTILES))
_COLUMNS = ("outcome", "label", "kind", *_SPREAD, "censored", NEVER, "warning", "reason")
_INDICES = [f"{name}{end}" for name in ("first_order", "total") for end in ("", "_low", "_high")]
_TEXT = ("outcome", "label", "kind", "warning", "reason", "source")


@dataclass(frozen=True, eq=False)
class _Values:
    """An outcome in each replicate. `capped` of them have no date, and stand at a bound."""

    values: FloatArray
    capped: int


def sweep_tables(
    design: Design, ran: Iterable[tuple[Point, pd.DataFrame | None]], seed: int
) -> dict[str, pd.DataFrame]:
    """`sweep`, with a row for each point and outcome, and for ranges `sobol`."""
    rows: list[dict[str, Any]] = []
    indices: list[dict[str, Any]] = []
    sample: list[dict[str, _Values]] = []
    for number, (point, replicates) in enumerate(ran):
        cells = {key: _cell(design, key, value) for key, value in point.values.items()}
        start = {"point": number, **cells, "warning": point.warning, "reason": point.reason}
        found = {}
        if point.job is None or replicates is None:
            rows.append(start)
        else:
            for outcome in point.job.model.outcomes(point.job.scenario):
                found[outcome.column] = values = _values(outcome, replicates, point.job)
                rows.append(start | _spread(outcome, replicates, point.job, values))
        if design.ranges:
            sample.append(found)
            if len(sample) == design.sampled:
                mix = {key: cells[key] for key in design.listed}
                indices += [mix | row for row in _indices(list(design.ranges), sample, seed)]
                sample = []
    tables = {"sweep": pd.DataFrame(rows, columns=["point", *design.keys, *_COLUMNS])}
    if design.ranges:
        columns = [*design.listed, "outcome", "source", *_INDICES, "capped", "reason"]
        tables["sobol"] = pd.DataFrame(indices, columns=columns)
    return {name: typed(table, design) for name, table in tables.items()}


def typed(table: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Figures as floats, and NaN in every empty cell, whether just computed or read back."""
    table = table.copy()
    for name in table.columns.difference(["point", *design.keys]):
        if name in _TEXT:
            text = table[name].astype(object).fillna("").astype(str)
            table[name] = text.where(text != "")
        elif name in (*_COLUMNS, *_INDICES, "capped"):
            table[name] = table[name].astype(float)
    return table


def _cell(design: Design, key: str, value: Any) -> Any:
    """Numbers stay numbers, unless the key also takes tables or text."""
    if all(type(each) in (int, float) for each in design.listed.get(key, ())):
        return value
    written = list(value) if isinstance(value, tuple) else value
    return value if isinstance(value, str) else " ".join(toml_value(written).split())


def _values(outcome: Outcome, replicates: pd.DataFrame, job: Job[Any]) -> _Values:
    if outcome.kind != "milestone":
        return _Values(numbers(replicates[outcome.column]), 0)
    earliest, latest = bounds(outcome, replicates, job.scenario.horizon)
    before_the_start = job.model.first_year(job.scenario) - 1
    capped = np.where(np.isneginf(earliest), before_the_start, earliest)
    return _Values(capped, int(np.isinf(latest).sum()))


def _spread(
    outcome: Outcome, replicates: pd.DataFrame, job: Job[Any], found: _Values
) -> dict[str, Any]:
    spread = describe(outcome, replicates, job.scenario.horizon)
    row: dict[str, Any] = {"outcome": outcome.column, "label": outcome.label, "kind": outcome.kind}
    row |= {"censored": spread.get("censored", 0), NEVER: spread[NEVER]}
    for name in QUANTILES:
        if not isinstance(value := spread[name], str):
            row[name] = value
        elif value.startswith("after "):
            row[f"{name}_after"] = int(value.split()[-1])
    # A mean of the replicates that ended would be too early, so there is none.
    if not found.capped and np.isfinite(values := found.values).all():
        row["mean"] = values.mean()
        if len(values) > 1:
            row["mean_error"] = values.std(ddof=1) / np.sqrt(len(values))
    return row


def _indices(
    keys: list[str], sample: Sequence[Mapping[str, _Values]], seed: int
) -> list[dict[str, Any]]:
    if failed := sum(not point for point in sample):
        cause = f"{failed:,} of {len(sample):,} points cannot run, and the rest would mislead"
        return [{"reason": f"{cause}. Narrow the ranges."}]
    if len(sample) < (least := FEWEST_BLOCKS * block_size(len(keys))):
        return [{"reason": f"They need at least {least} points. Raise --points."}]
    rows: list[dict[str, Any]] = []
    for column in dict.fromkeys(name for point in sample for name in point):
        found = [point[column] for point in sample if column in point]
        values = np.array([each.values for each in found])
        if values.shape[1] < 2:
            return [{"reason": "One replicate cannot tell chance from the keys. Ask for more."}]
        if reason := _obstacle(values, len(sample), block_size(len(keys))):
            rows.append({"outcome": column, "reason": reason})
            continue
        shares = variance_shares(values, len(keys), seed)
        about = {"outcome": column, "capped": sum(each.capped for each in found) / values.size}
        for key, first, total in zip(keys, shares.first_order.T, shares.total.T, strict=True):
            rows.append(
                about | {"source": key} | dict(zip(_INDICES, [*first, *total], strict=True))
            )
        rows.append(
            about | {"source": CHANCE} | dict(zip(_INDICES[3:], shares.chance, strict=True))
        )
    return rows


def _obstacle(values: FloatArray, points: int, block: int) -> str:
    if len(values) < points:
        return "Only some points have this outcome. Narrow the ranges."
    if not np.isfinite(values).all():
        return "Some replicates have no value for it."
    if np.ptp(values[: points // block * block]) == 0:
        return "It is the same, or has no date, in every replicate at every point."
    return ""
