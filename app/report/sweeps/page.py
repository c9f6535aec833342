"""The page and the text of a sweep, from what its folder holds."""

import re
from functools import partial
from math import prod
from textwrap import fill

import pandas as pd

from hiv2sim.report.page import Block, Heading, Page, Plot, Table, Text
from hiv2sim.report.style import COLOURS
from hiv2sim.report.sweeps import figures, words
from hiv2sim.report.wording import as_text, counted, number, parameter_table
from hiv2sim.scenarios.sweeps.folder import Swept

FEW_REPLICATES = 20

_MOST_PRINTED, _MOST_ON_A_PAGE, _MOST_SOBOL_FIGURES = 30, 500, 6
_WIDE_INTERVAL = 0.4
_HOW_TO_READ = (
    "Each index is a share of the variance of one replicate, with the keys drawn independently and "
    "evenly over their ranges. First order is a key's effect alone; total adds its interactions "
    "with other keys. Chance is all that still varies once the keys are fixed. An estimate may "
    "stray below 0 or above 100%."
)


def title(swept: Swept) -> str:
    job, design = swept.request.job, swept.request.design
    return (
        f"Sweep of {job.scenario.name}: {counted(design.size, 'point')} of "
        f"{counted(swept.request.replicates, 'replicate')}, {job.engine} engine, seed {job.seed}"
    )


def points_table(swept: Swept) -> pd.DataFrame:
    """A row for each point, with the median and 95% interval of each outcome."""
    keys = swept.request.design.keys
    rows: dict[int, dict[str, str]] = {}
    table = swept.tables["sweep"]
    # An outcome with two meanings, as with and without importation, gets a column for each.
    few = table.groupby("outcome")["label"].transform("nunique") <= words.MOST_LABELS
    table = table.assign(heading=table["label"].where(few, table["outcome"]))
    by_outcome = table.groupby("outcome", sort=False)["heading"].unique()
    headings = [heading for each in by_outcome for heading in each]
    for row in table.to_dict("records"):
        cells = rows.setdefault(row["point"], {key: words.value_text(row[key]) for key in keys})
        if pd.isna(row["outcome"]):
            cells[headings[0]] = "cannot run"
        else:
            cells[row["heading"]] = words.estimate_text(row)
    return pd.DataFrame(rows.values(), columns=[*keys, *dict.fromkeys(headings)]).fillna("")


def extremes_table(swept: Swept) -> pd.DataFrame:
    """How far each outcome's median moves over the points."""
    table, rows = swept.tables["sweep"], []
    for outcome, name in words.titles(table).items():
        found = table[table["outcome"] == outcome]
        # A censored median may be anywhere past its bound, and one that never came is the earliest.
        least = found["median"].fillna(found["median_after"] + 0.5).fillna(float("-inf"))
        most = least + 1e6 * found["median_after"].notna()
        ends = (found.iloc[int(place)].to_dict() for place in (least.argmin(), most.argmax()))
        rows.append([name, *(number(words.spread_of(end)["median"], end["kind"]) for end in ends)])
    return pd.DataFrame(rows, columns=["Result", "Lowest median", "Highest median"])


def _indices(swept: Swept) -> pd.DataFrame:
    sobol = swept.tables.get("sobol", pd.DataFrame(columns=["source"]))
    return sobol[sobol["source"].notna()]


def indices_table(swept: Swept) -> pd.DataFrame:
    titles, listed = words.titles(swept.tables["sweep"]), list(swept.request.design.listed)
    return pd.DataFrame(
        {
            **{key: words.value_text(row[key]) for key in listed},
            "Result": words.indexed_title(titles[row["outcome"]], row["capped"]),
            "Share of variance from": words.source_name(swept, row["source"]),
            "First order (95% CI)": words.share_text(row, "first_order"),
            "Total (95% CI)": words.share_text(row, "total"),
        }
        for row in _indices(swept).to_dict("records")
    )


def cautions(swept: Swept) -> list[str]:
    """What a reader must know before quoting a figure."""
    table, design, found = swept.tables["sweep"], swept.request.design, []
    for column, what in (("reason", "cannot run"), ("warning", "came with a warning")):
        if len(rows := table[table[column].notna()]):
            first = rows.iloc[0].to_dict()
            found.append(
                f"{rows['point'].nunique():,} of {counted(design.size, 'point')} {what}: see the "
                f"table's column '{column}'. At {words.mix_text(first, design.keys)}: "
                f"{first[column]}"
            )
    return found + (_cautions_on_indices(swept) if design.ranges else [])


def _cautions_on_indices(swept: Swept) -> list[str]:
    sobol, indices = swept.tables["sobol"], _indices(swept)
    titles, listed = words.titles(swept.tables["sweep"]), list(swept.request.design.listed)
    found = []
    for row in sobol[sobol["reason"].notna()].drop_duplicates("outcome").to_dict("records"):
        of = f" for '{titles[row['outcome']]}'" if pd.notna(row["outcome"]) else ""
        at = f" at {words.mix_text(row, listed)}" if listed else ""
        found.append(f"There are no Sobol indices{of}{at}. {row['reason']}")
    if indices.empty:
        return found
    capped = indices.groupby("outcome", sort=False)["capped"].max()
    if shares := [f"'{titles[str(o)]}' in {number(100 * s)}%" for o, s in capped.items() if s]:
        found.append(
            f"Some replicates have no date: {', '.join(shares)}. Indices "
            "marked 'capped' give a censored replicate the earliest year that it can still have, "
            "and one with no infection the year before the start. A later horizon censors fewer."
        )
    widths = (indices[f"{n}_high"] - indices[f"{n}_low"] for n in ("first_order", "total"))
    if swept.request.replicates < FEW_REPLICATES:
        found.append(
            f"With under {FEW_REPLICATES} replicates a point, the indices are biased and their "
            f"intervals too narrow. Ask for more --replicates."
        )
    if max(width.max() for width in widths) > _WIDE_INTERVAL:
        found.append(
            "Some Sobol indices are too rough to rank the keys by. More --points, and then more "
            "--replicates, narrow their intervals."
        )
    return found


def text(swept: Swept) -> str:
    if swept.request.design.size <= _MOST_PRINTED:
        parts = ["Medians and 95% intervals:", as_text(points_table(swept))]
    else:
        parts = [as_text(extremes_table(swept))]
    if len(indices := indices_table(swept)):
        parts += [as_text(indices), fill(_HOW_TO_READ, 100)]
    return "\n\n".join([title(swept), *parts])


def _plots(swept: Swept) -> list[Block]:
    design, table = swept.request.design, swept.tables["sweep"]
    sizes = {key: len(values) for key, values in design.listed.items()}
    moving = sorted((key for key in sizes if sizes[key] > 1), key=lambda key: -sizes[key])
    along, *others = [*design.ranges, *moving] or design.keys[:1]
    plots: list[Block] = []
    if len(moving) == 2 and not design.ranges:
        caption = (
            "Medians. A blank cell has none: it lies past the horizon (a triangle), there is no "
            "such event, or the point cannot run (a cross)."
        )
        plots.append(Plot("heat-map", partial(figures.heat_map, table, *moving), caption))
    if len(design.ranges) <= 1 and prod(sizes[key] for key in others) <= len(COLOURS):
        caption = (
            "Medians over replicates. A band holds 95% of them; where it meets the top of a panel, "
            "its end is censored."
        )
        plots.append(Plot("curves", partial(figures.against, table, along, others), caption))
    for key in [] if plots else [along, *others]:
        caption = f"Each point's median against {key}. The other keys make the scatter."
        name = "by-" + re.sub(r"\W+", "-", key)
        plots.append(Plot(name, partial(figures.against, table, key, None), caption))
    return plots


def _sobol_plots(swept: Swept) -> list[Block]:
    indices, listed = _indices(swept), list(swept.request.design.listed)
    mixes = [rows for _, rows in indices.groupby(listed, sort=False)] if listed else [indices]
    plots: list[Block] = []
    for place, rows in enumerate(mixes[:_MOST_SOBOL_FIGURES], 1):
        at = f" at {words.mix_text(rows.iloc[0].to_dict(), listed)}" if listed else ""
        name = "sobol" if place == 1 else f"sobol-{place}"
        caption = f"Sobol indices{at}, with 95% intervals."
        plots.append(Plot(name, partial(figures.sobol, swept, rows), caption))
    return plots


def page(swept: Swept) -> Page:
    design, extremes = swept.request.design, extremes_table(swept)
    name, lowest, highest = extremes.iloc[0]
    span = f"is always {lowest}" if lowest == highest else f"runs from {lowest} to {highest}"
    answer = f"{name}: over these values of {' and '.join(design.keys)}, the median {span}."
    blocks: list[Block] = [Text(caution, caution=True) for caution in cautions(swept)]
    many = design.size > _MOST_PRINTED
    if many:
        blocks.append(Table(extremes))
    if design.size <= _MOST_ON_A_PAGE:
        blocks.append(Table(points_table(swept), "Medians and 95% intervals", folded=many))
    blocks += [
        Text(
            "All points share their random numbers. Nothing is refitted, so a point need not agree "
            "with the data that the scenario was fitted to."
        ),
        *_plots(swept),
    ]
    if len(indices := indices_table(swept)):
        blocks += [Heading("What the variance comes from"), Text(_HOW_TO_READ)]
        blocks += [*_sobol_plots(swept), Table(indices)]
    caption = "The scenario that each point changes"
    blocks.append(Table(parameter_table(swept.request.job.scenario), caption, folded=True))
    return Page(title(swept), answer, blocks)
