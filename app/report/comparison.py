"""The page and table that set scenarios against a baseline, for any model."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hiv2sim.report.page import Block, Heading, Page, Plot, Table, Text
from hiv2sim.report.style import COLOURS, DASHES, band, panels
from hiv2sim.report.wording import counted, estimate, interval, number
from hiv2sim.scenarios.files.toml_files import toml_value
from hiv2sim.scenarios.model import Outcome
from hiv2sim.scenarios.storage.results import Results

Runs = Mapping[str, Results]

_NOTICEABLE = 0.001
_MEAN, _MEDIAN = "Mean (95% CI)", "Median (95% of pairs)"
_ON_CHANCE = (
    "Replicate k of every scenario uses the same random numbers, so each pair differs by the "
    "scenario alone. The interval of the mean is Monte Carlo error, and narrows with more "
    "replicates; the range of the pairs is what chance could make of the change. A pair is "
    "undetermined where either side is censored or has no such value."
)
_ON_DRAWS = (
    "Replicate k of every scenario uses the same draw from the posterior, so each pair differs by "
    "the scenario alone, and the range of the pairs is the credible interval (CrI)."
)


def _outcomes(runs: Runs) -> dict[str, Outcome]:
    """By the names that the table of paired differences uses."""
    baseline = next(iter(runs.values()))
    return {o.column + "_averted" * (o.kind == "infections"): o for o in baseline.outcomes}


def _are_draws(runs: Runs) -> bool:
    return next(iter(runs.values())).job.model.replicates_are_draws


def title(runs: Runs) -> str:
    baseline = next(iter(runs.values()))
    replicates = counted(len(baseline.replicates), "replicate")
    job = baseline.job
    return f"{' against '.join(runs)}: {replicates} each, {job.engine} engine, seed {job.seed}"


def left_out(runs: Runs) -> list[str]:
    """A warning for each scenario that has parted from the baseline before "averted" begins."""
    (baseline_name, baseline), *others = runs.items()
    start = baseline.job.model.first_year(baseline.scenario)
    if baseline.scenario.model != "village":
        return []

    def earlier(run: Results) -> float:
        return float(run.rows().query(f"year < {start}")["new_infections_mean"].sum())

    remedy = (
        "The survey that starts chance overrules those years."
        if baseline.scenario.last_survey.year
        else f"To count them, set stochastic_from to {baseline.scenario.start_year}."
    )
    return [
        f"{name} has {number(round(abs(gap), 1))} {'fewer' if gap < 0 else 'more'} infections than "
        f"{baseline_name} before stochastic_from, {start}, and they are in no 'averted' figure. "
        f"{remedy}"
        for name, run in others
        if abs(gap := earlier(run) - earlier(baseline)) > _NOTICEABLE * max(earlier(baseline), 50)
    ]


def results_table(runs: Runs) -> pd.DataFrame:
    outcomes = _outcomes(runs).values()
    columns = [["Median (95% interval)", *(outcome.label for outcome in outcomes)]]
    for name, run in runs.items():
        spreads = {outcome.column: spread for outcome, spread in run.outcomes.items()}
        cells = (
            estimate(spreads[o.column], o.kind) if o.column in spreads else "" for o in outcomes
        )
        columns.append([name, *cells])
    header, *rows = zip(*columns, strict=True)
    return pd.DataFrame(rows, columns=list(header))


def _label(outcome: Outcome) -> str:
    unit = {"infections": "averted", "share": "change in points", "number": "change"}
    return f"{outcome.label}: {unit.get(outcome.kind, 'years later')}"


def _scaled(row: Mapping[Any, Any], outcome: Outcome) -> dict[str, Any]:
    scale = 100 if outcome.kind == "share" else 1
    return {key: scale * value if isinstance(value, float) else value for key, value in row.items()}


def differences_table(runs: Runs, differences: pd.DataFrame) -> pd.DataFrame:
    outcomes, rows = _outcomes(runs), []
    for record in differences.to_dict("records"):
        outcome = outcomes[record["outcome"]]
        row = _scaled(record, outcome)
        error = interval({"low": row["mean_low"], "high": row["mean_high"]}, "number")
        mean = f"{number(row['mean'])} ({error})"
        if row["undetermined"]:
            rest = (
                ""
                if pd.isna(row["mean_of_determined"])
                else f"{number(row['mean_of_determined'])} without the "
            )
            mean = f"{rest or 'unknown: '}{counted(row['undetermined'], 'undetermined pair')}"
        spread = estimate(row, "number").replace("unknown (unknown)", "unknown")
        rows.append((row["scenario"], _label(outcome), mean, spread))
    table = pd.DataFrame(rows, columns=["Scenario", "Paired difference", _MEAN, _MEDIAN])
    if _are_draws(runs):  # The mean's interval would show only how many draws were run.
        return table.drop(columns=_MEAN).rename(columns={_MEDIAN: "Median (95% credible interval)"})
    return table


def _end(runs: Runs) -> str:
    lasting = not any(getattr(run.scenario, "imports_to_the_end", False) for run in runs.values())
    return "HIV-2 dies out" if lasting else "the first year with no carrier comes"


def answer(runs: Runs, differences: pd.DataFrame) -> str:
    """The first scenario's mean effect on extinction and on infections, where they are known."""
    outcomes, first = _outcomes(runs), differences.iloc[0]
    own = differences[differences["scenario"] == first["scenario"]].dropna(subset="mean")
    effects = {}
    for row in own.to_dict("records"):
        outcome, sign = outcomes[row["outcome"]], -1 if row["mean"] < 0 else 1
        name, *ends = (
            ("CrI", "low", "high") if _are_draws(runs) else ("CI", "mean_low", "mean_high")
        )
        low, high = sorted(sign * row[end] for end in ends)
        size = f"{_amount(abs(row['mean']))} (95% {name} {_amount(low)} to {_amount(high)})"
        if outcome.column == "extinction_year":
            effects["end"] = f"{_end(runs)} {size} years {'later' if sign > 0 else 'earlier'}"
        elif outcome.kind == "infections" and "infections" not in effects:
            label = outcome.label
            what = label[0].lower() + label[1:] if label[1].islower() else label
            effects["infections"] = f"there are {size} {'fewer' if sign > 0 else 'more'} {what}"
    if not effects:
        return f"{first['scenario']} is set against {first['baseline']}, replicate by replicate."
    opening = f"In {first['scenario']}, against {first['baseline']}, on average"
    return f"{opening} {', and '.join(effects.values())}."


def _amount(value: float) -> str:
    return number(round(value, 1))


def _courses(runs: Runs) -> Figure:
    figure, both = panels(1, 2, height=3.3)
    together = pd.concat([run.rows().set_index("year") for run in runs.values()])
    of_hiv1 = "hiv1_incidence_mean" in together and not together["prevalence_high"].any()
    virus = "hiv1_" if of_hiv1 else ""
    peaks = together[f"{virus}prevalence_high"]
    last_year = max([peaks.index.min(), *peaks.index[peaks > 0.002 * peaks.max()]]) + 5
    for index, run in enumerate(runs.values()):
        rows = run.rows().query(f"year <= {last_year}")
        look: dict[str, Any] = {
            "colour": COLOURS[index % len(COLOURS)],
            "dashes": DASHES[index % len(DASHES)],
        }
        band(both[0], rows, f"{virus}prevalence", scale=100, centre="mean", **look)
        band(both[1], rows, f"{virus}incidence", scale=1000, centre="mean", **look)
    both[0].set(
        title="a  Prevalence" + " of HIV-1" * of_hiv1, xlabel="Year", ylabel="Adults infected (%)"
    )
    both[1].set(title="b  Incidence", xlabel="Year", ylabel="New infections per 1,000 a year")
    for axes in both:
        axes.set_ylim(bottom=0)
    figure.legend(both[0].lines, [name[:40] for name in runs], loc="outside lower center", ncols=3)
    return figure


def settings_that_differ(runs: Runs) -> pd.DataFrame:
    values = [{key: value for key, value, _ in run.scenario.parameters()} for run in runs.values()]
    rows = [
        [key, *(toml_value(each[key])[:120] for each in values)]
        for key in values[0]
        if any(each[key] != values[0][key] for each in values)
    ]
    return pd.DataFrame(rows, columns=["Key", *runs])


def _chance_of_the_end(runs: Runs) -> list[Plot]:
    if next(iter(runs.values())).scenario.model != "village":
        return []
    from hiv2sim.report.village.epidemic import extinction_chances

    caption = "The share of replicates in which a year starts with no one infected."
    return [Plot("extinction-chance", partial(extinction_chances, runs), caption)]


def page(runs: Runs, differences: pd.DataFrame) -> Page:
    blocks: list[Block] = [
        Table(differences_table(runs, differences)),
        *map(Text, left_out(runs)),
        Text(_ON_DRAWS if _are_draws(runs) else _ON_CHANCE),
        Heading("Each scenario"),
        Table(results_table(runs)),
        Plot("courses", partial(_courses, runs), "Means over replicates, with 95% bands."),
        *_chance_of_the_end(runs),
        Heading("What differs"),
        Table(settings_that_differ(runs)),
    ]
    return Page(title(runs), answer(runs, differences), blocks)
