"""Results in words and small tables, the same in the terminal and on a page."""

from collections.abc import Mapping
from textwrap import shorten
from typing import Any

import pandas as pd

from hiv2sim.data.schema import Scenario
from hiv2sim.scenarios.files.toml_files import provenance, toml_value
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import NEVER


def number(value: Any, kind: str = "number") -> str:
    """An outcome's value as a reader wants it. Text, such as "after 2200", stays as it is."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "unknown"
    if kind == "share":
        return f"{100 * value:.1f}%"
    if kind in ("milestone", "year"):
        return f"{value:g}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"


def interval(spread: Mapping[str, Any], kind: str = "milestone") -> str:
    low, high = number(spread["low"], kind), number(spread["high"], kind)
    return low if low == high else f"{low} to {high}"


def estimate(spread: Mapping[str, Any], kind: str = "milestone") -> str:
    return f"{number(spread['median'], kind)} ({interval(spread, kind)})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def outcome_table(results: Results) -> pd.DataFrame:
    """The headline results. A last column counts the replicates that have no date."""
    first_year = results.job.model.first_year(results.scenario)
    rows = [
        {
            "Result": outcome.label,
            "Median": number(spread["median"], outcome.kind),
            "95% interval": interval(spread, outcome.kind),
            "Without a value": _without_value(spread, first_year, results.scenario.horizon),
        }
        for outcome, spread in results.outcomes.items()
    ]
    table = pd.DataFrame(rows)
    return table if table["Without a value"].ne("").any() else table.iloc[:, :-1]


def _without_value(spread: Mapping[str, Any], first_year: int, horizon: int) -> str:
    causes = {"censored": f"censored at {horizon}", NEVER: f"with none from {first_year}"}
    return ", ".join(f"{spread[key]:,} {cause}" for key, cause in causes.items() if spread.get(key))


def run_line(results: Results) -> str:
    job = results.job
    replicates = counted(len(results.replicates), "replicate")
    if "tries" in results.replicates:
        tries = int(results.replicates["tries"].sum())
        replicates += f" kept of {tries:,} tried ({len(results.replicates) / tries:.1%})"
    return f"{job.scenario.name}: {replicates}, {job.engine} engine, seed {job.seed}"


def parameter_table(scenario: Scenario) -> pd.DataFrame:
    """Every parameter with its value, status and source."""
    rows = [
        (key, _short(value), f"{about.meaning} [{about.unit}]", status, source)
        for key, value, about, status, source in provenance(scenario)
    ]
    return pd.DataFrame(rows, columns=["Key", "Value", "Meaning", "Status", "Source"])


def _short(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    text = toml_value(value[:40] if isinstance(value, list) else value)
    return shorten(text.replace('"', "").replace(" = ", ": ").strip("{} "), 260, placeholder=" …")


def as_text(table: pd.DataFrame) -> str:
    """A table in aligned columns, for a terminal."""
    lines = [
        [str(name) for name in table],
        *([str(cell) for cell in row] for row in table.to_numpy()),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    )
