"""The report of a risk-group run."""

from functools import partial

import pandas as pd

from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, is_own
from hiv2sim.data.risk_groups.priors import published_priors
from hiv2sim.data.risk_groups.targets import published_targets
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.risk_groups import contributions, figures
from hiv2sim.report.wording import (
    counted,
    interval,
    number,
    outcome_table,
    parameter_table,
    run_line,
)
from hiv2sim.scenarios.files.toml_files import provenance
from hiv2sim.scenarios.risk_groups.shares import share_table
from hiv2sim.scenarios.storage.results import Results
from hiv2sim.scenarios.summaries.milestones import QUANTILES

_READINGS = (
    "The model is of HIV-1 at ages 15-59. It is rebuilt from the supplement of Maheu-Giroux et "
    "al. 2017, and is not the authors' code. docs/risk-groups-model.md lists each departure.",
    "Each risk group keeps its share of a population whose growth is fixed, whatever HIV does.",
    "Most surveys' sample sizes are derived from their intervals. Some years of the sex-worker "
    "series are reconstructed from their order in Table S9.",
    "Condom use, testing and recruitment to ART stay level after 2015, unless a key sets them.",
)


def answer(results: Results) -> str:
    scenario, outcomes = results.scenario, results.summary["outcomes"]
    infections, prevalence = outcomes["infections"], outcomes["prevalence"]
    rounded = {name: float(f"{infections[name]:.3g}") for name in QUANTILES}
    return (
        f"About {number(rounded['median'])} adults are infected with HIV from "
        f"{scenario.counting.first_year} to {scenario.horizon} (95% credible interval: "
        f"{interval(rounded, 'number')}), and {number(prevalence['median'], 'share')} of adults "
        f"live with it in {scenario.horizon} ({interval(prevalence, 'share')})."
    )


def _changed_keys(results: Results) -> list[str]:
    """The keys that make this another epidemic than the one that was calibrated."""
    return [
        key
        for key, _, _, status, _ in provenance(results.scenario)
        if status.startswith("set") and not key.startswith(("counting.", "horizon", "posterior"))
    ]


def _what_bands_show(results: Results) -> str:
    draws, used = len(results.tables["posterior"]), results.replicates["draw"].nunique()
    origin = "your own posterior" if is_own(results.scenario.posterior) else "the shipped posterior"
    text = (
        f"This is a research model. Its bands and intervals show uncertainty in the parameters, "
        f"over {used:,} of the {counted(draws, 'draw')} of {origin}. They leave out chance, and "
        "doubt about the model itself."
    )
    if changed := _changed_keys(results):
        text += f" This scenario sets {', '.join(changed)}, so it need not match the data shown."
    return text


def _posterior_table(results: Results) -> pd.DataFrame:
    draws, rows = results.tables["posterior"], []
    for name, prior in published_priors().table.iterrows():
        median, low, high = draws[name].quantile(list(QUANTILES.values()))
        digits = 5 if prior["unit"] == "year" else 3
        mode = "" if pd.isna(prior["mode"]) else f", mode {prior['mode']:g}"
        rows.append(
            {
                "Parameter": name,
                "Meaning": f"{prior['meaning']} [{prior['unit']}]",
                "Fitted": f"{median:.{digits}g} ({low:.{digits}g} to {high:.{digits}g})",
                "Published prior": f"{prior['low']:g} to {prior['high']:g}{mode}",
                "Source": prior["source"],
            }
        )
    return pd.DataFrame(rows)


def page(results: Results) -> Page:
    scenario, tables = results.scenario, (results.yearly, published_targets())
    fitted = (
        "which the model was fitted to"
        if scenario.posterior == SHIPPED_POSTERIOR
        else "for comparison"
    )
    data = f"The points are Côte d'Ivoire's data, {fitted}."
    blocks: list[Block] = [
        Table(outcome_table(results)),
        Text(_what_bands_show(results), caution=True),
        Heading("The course of the epidemic"),
        Plot("course", partial(figures.course, *tables), "HIV at ages 15-59, and in infants."),
        Plot(
            "general-population",
            partial(figures.general_population, *tables),
            f"Prevalence by sex and age, without sex workers. {data}",
        ),
        Plot("sex-work", partial(figures.sex_work, *tables), f"Prevalence in sex work. {data}"),
        Plot("msm", partial(figures.msm, *tables), f"Men who have sex with men (MSM). {data}"),
    ]
    if figures.has_care(results.yearly):
        caption = "Testing and treatment. ART coverage is fitted only through wide limits."
        blocks.append(Plot("care", partial(figures.care, *tables), caption))
    keys = parameter_table(scenario)
    if is_own(scenario.posterior):
        keys.loc[keys["Key"] == "posterior", "Value"] = "your own: see posterior.csv"
    blocks += [
        *contributions.blocks(share_table(results.replicates)),
        Heading("What was assumed or reconstructed"),
        Bullets([*([scenario.description + "."] if scenario.description else []), *_READINGS]),
        Table(_posterior_table(results), "The fitted parameters: median and 95%", folded=True),
        Table(keys, "The scenario's keys, with their sources", folded=True),
    ]
    return Page(run_line(results), answer(results), blocks)
