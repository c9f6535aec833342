"""The report's part on the last carriers, and on who infects whom."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hiv2sim.aggregate.village.counts import AGE_GROUPS, N_GROUPS
from hiv2sim.data.arrays import FloatArray
from hiv2sim.data.curves import FIRST_AGE
from hiv2sim.data.published import published_constant
from hiv2sim.report.page import Block, Heading, Plot, Table, Text
from hiv2sim.report.style import BLUE, INK, ORANGE, panels
from hiv2sim.report.wording import counted
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import QUANTILES, quantile
from hiv2sim.scenarios.village.last_carriers import (
    infections_per_case,
    last_carrier_facts,
    papers_reproduction_number,
    ranges_of,
)

_LABELS = {
    "age_at_infection": "Age at infection",
    "age_at_exit": "Age at exit",
    "years_infected": "Years infected",
    "years_alone": "Years as the only carrier",
    "generation": "Generations since the start",
}


def last_carrier_blocks(results: Results) -> list[Block]:
    facts = last_carrier_facts(results.replicates)
    heading, count = Heading("Who carries it last"), len(facts["age_at_exit"])
    if count == 0:
        return [
            heading,
            Text("No replicate has a last carrier: HIV-2 never ends, or never starts."),
        ]
    start = results.scenario.stochastic_from
    shares = {name: f"{100 * values.mean():.0f}%" for name, values in facts.items()}
    rows = [
        (_LABELS[name], *(_bounded(least, most, level) for level in QUANTILES.values()))
        for name, (least, most) in ranges_of(facts, FIRST_AGE).items()
    ]
    without = len(results.replicates) - count
    left_out = f" No last carrier is known in the other {without:,}." if without else ""
    kinds = {"imported": "are imported cases", "core_group": "are in the core group"}
    told = [f"{shares[name]} {words}" for name, words in kinds.items() if name in shares]
    opened = f" {' and '.join(told)}." if told else ""
    if results.scenario.imports_to_the_end:
        opened += " Here the last carrier is the last before the first year with none."
    return [
        heading,
        Text(
            f"Of the last carriers of {counted(count, 'replicate')}, {shares['on_therapy']} are on "
            f"therapy when they exit, {shares['hiv1']} also have HIV-1, and {shares['aged_out']} "
            f"age out at 85. {shares['infected_before_start']} were infected before {start}, at a "
            "date that the model does not know: their years infected are lower bounds, and their "
            f"ages at infection upper bounds.{opened}{left_out}"
        ),
        Table(
            pd.DataFrame(rows, columns=["The last carrier", "Median", "2.5%", "97.5%"]),
            "All last carriers count. A range is what undated infections, from age 15 on, allow.",
        ),
        Plot(
            "last-carriers",
            partial(_distributions, facts, start),
            f"The last carrier of each replicate. Hatched: infected before {start}, so shown at "
            "the bound.",
        ),
    ]


def _bounded(least: FloatArray, most: FloatArray, level: float) -> str:
    low, high = quantile(least, level), quantile(most, level)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _distributions(facts: dict[str, FloatArray], start: int) -> Figure:
    figure, each = panels(1, 3, height=2.5)
    undated = facts["infected_before_start"] == 1
    for axes, (name, (least, most)), letter in zip(each, _shown(facts).items(), "abc", strict=True):
        values = most if name == "age_at_infection" else least
        edges = np.arange(values.min() // 5 * 5, values.max() + 6, 5)
        dated, total = (
            100 * np.histogram(v, edges)[0] / len(values) for v in (values[~undated], values)
        )
        axes.stairs(dated, edges, fill=True, color=BLUE, alpha=0.7, label=f"Infected from {start}")
        look: dict[str, Any] = {
            "facecolor": ORANGE,
            "edgecolor": INK,
            "hatch": "////",
            "linewidth": 0,
        }
        axes.stairs(total, edges, baseline=dated, fill=True, label=f"Before {start}", **look)
        axes.set(title=f"{letter}  {_LABELS[name]}", xlabel="Years")
        axes.set_ylim(bottom=0)
    each[0].set_ylabel("Last carriers (%)")
    figure.legend(*each[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _shown(facts: dict[str, FloatArray]) -> dict[str, tuple[FloatArray, FloatArray]]:
    ranges = ranges_of(facts, FIRST_AGE)
    return {name: ranges[name] for name in ("age_at_infection", "age_at_exit", "years_infected")}


def transmission_blocks(results: Results) -> list[Block]:
    replicates = results.replicates
    per_case = infections_per_case(replicates)
    if per_case is None:
        return []
    by_formula = papers_reproduction_number(
        replicates["new_infections"].sum(), replicates["carrier_years"].sum()
    )
    at_least = "at least " if replicates["censored"].any() else ""
    return [
        Heading("Who infects whom"),
        Text(
            f"Someone infected from {results.scenario.stochastic_from} on infects {at_least}"
            f"{per_case:.2f} others on average, over their whole life. For Caió in 1997-2007 the "
            f"paper gives R = {published_constant('village', 'reproduction_number_1997')}. Its "
            "formula divides infections by carriers' person-years, most of them lived late in "
            f"life, and gives {by_formula:.2f} for these simulated years."
        ),
        Plot(
            "who-infects-whom",
            partial(_matrix, results.tables["transmissions"]),
            "New infections over all replicates, by both ages. The infector is the model's "
            "attribution: a carrier drawn by their share of that person's risk.",
        ),
    ]


def _matrix(transmissions: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=2.8)
    infections = transmissions["infections"].to_numpy().reshape(N_GROUPS, N_GROUPS)
    percent = 100 * infections / max(infections.sum(), 1)
    axes.pcolormesh(AGE_GROUPS, AGE_GROUPS, percent, cmap="Blues", vmin=0)
    for (row, column), value in np.ndenumerate(percent):
        colour = "white" if value > 0.6 * percent.max() else INK
        axes.text(column, row, f"{value:.1f}%", ha="center", va="center", color=colour)
    axes.set(xlabel="Age of the newly infected", ylabel="Age of the infector")
    axes.set_box_aspect(0.6)
    return figure
