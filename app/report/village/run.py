"""The report of a village run."""

from functools import partial

from hiv2sim.data.published import published_table
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.report.lives import typical_lives
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.village import carriers, epidemic, structures
from hiv2sim.report.wording import (
    counted,
    estimate,
    interval,
    outcome_table,
    parameter_table,
    run_line,
)
from hiv2sim.scenarios.files.toml_files import provenance
from hiv2sim.scenarios.storage.results import Results


def answer(results: Results) -> str:
    """When HIV-2 dies out, in a plain sentence."""
    scenario, extinction = results.scenario, results.summary["milestones"]["extinction_year"]
    replicates = counted(len(results.replicates), "replicate")
    if scenario.imports_to_the_end:
        free = results.rows()["carrier_free"].iloc[-1]
        return (
            "Cases keep coming in, so HIV-2 has no lasting end. The first year with no carrier is "
            f"{estimate(extinction)}, over {replicates}; {free:.0%} have none in "
            f"{scenario.horizon}."
        )
    if results.rows()["infected_high"].iloc[0] == 0 and extinction["high"] == scenario.start_year:
        return f"No one has HIV-2 at the start, in {scenario.start_year}: it is already gone."
    if isinstance(extinction["median"], str):
        censored = extinction["censored"]
        return f"HIV-2 has not died out by {scenario.horizon} in {censored:,} of {replicates}."
    if len(results.replicates) == 1:
        return f"HIV-2 dies out in {extinction['median']} in this one replicate."
    return (
        f"HIV-2 dies out around {extinction['median']} "
        f"(95% interval: {interval(extinction)}, over {replicates})."
    )


def main_plots(results: Results) -> tuple[Plot, Plot]:
    scenario = results.scenario
    return (
        Plot(
            "course",
            partial(epidemic.course, results),
            f"HIV-2 among all adults. Years before {scenario.stochastic_from} are deterministic, "
            "at the scenario's own values with no band. Any observed incidence "
            "stands at the middle of its period.",
        ),
        Plot(
            "extinction-chance",
            partial(epidemic.extinction_chance, results),
            "The share of replicates in which a year starts with no one infected.",
        ),
    )


def caution(results: Results) -> str:
    return f"This is a research model. {_what_bands_show(results)}"


def page(results: Results) -> Page:
    scenario, (course, _) = results.scenario, main_plots(results)
    blocks: list[Block] = [
        Table(outcome_table(results)),
        Text(caution(results), caution=True),
        *_how_sure(results),
        Heading("The course of the epidemic"),
        course,
        Plot(
            "by-age",
            partial(epidemic.by_age, results),
            "Prevalence by age: (a) the mean over replicates; (b) the median and 95% interval.",
        ),
        *_end_blocks(results),
    ]
    if results.job.engine != "cohort" and (results.job.person or not results.summary["person"]):
        blocks += typical_lives(results, results.job.engine)
    blocks += [
        Heading("What was assumed or reconstructed"),
        Bullets(_assumptions(results)),
        Table(parameter_table(scenario), "Every parameter, with its source", folded=True),
    ]
    return Page(run_line(results), answer(results), blocks)


def early_plots(results: Results) -> list[Plot]:
    """The figures that need no yearly table."""
    plots = [block for block in _end_blocks(results) if isinstance(block, Plot)]
    by_year = results.scenario.imports_to_the_end
    return [plot for plot in plots if not (by_year and plot.name == "extinction-chance")]


def _end_blocks(results: Results) -> list[Block]:
    _, chance = main_plots(results)
    blocks: list[Block] = [
        Heading("When it ends"),
        Plot(
            "milestones",
            partial(epidemic.milestones, results),
            "The year of each milestone over replicates, with the median and 95% interval.",
        ),
        chance,
    ]
    if results.job.engine != "cohort":
        blocks += carriers.last_carrier_blocks(results) + carriers.transmission_blocks(results)
    return blocks


def _how_sure(results: Results) -> list[Block]:
    """What other structures give for Caió, which `hiv2sim sensitivity --structure` measured."""
    table = published_table("village", "structures_caio")
    paper = published_table("village", "milestones").iloc[0]
    published = {name: paper[name] for name in ("median", "low", "high")}
    caio = VillageScenario()
    is_caio = results.scenario.starts_as_caio and results.scenario.population == caio.population
    yours = (
        "" if is_caio else " 'hiv2sim sensitivity --structure' gives the like for this scenario."
    )
    return [
        Heading("How sure is the date?"),
        Text(
            "Importation, a core group and growth fit Caió's surveys about as well as the paper's "
            f"closed village, whose published answer is {estimate(published)}. "
            f"{structures.answer(table)} Most of their sizes are assumed. Still left out: "
            f"{', '.join(structures.STILL_LEFT_OUT)}.{yours}"
        ),
        Table(
            structures.structures_table(table), "Caió under each structure, refitted", folded=True
        ),
    ]


def _what_bands_show(results: Results) -> str:
    if varied := results.scenario.uncertainty.varied:
        return (
            f"Its bands and intervals show chance, and the uncertainty in {', '.join(varied)}. "
            "They leave out doubt about the other inputs, and about the model itself."
        )
    return (
        "Its bands and intervals show chance alone. They leave out doubt about the parameters, "
        "which 'hiv2sim fit' adds, and about the model itself."
    )


def _assumptions(results: Results) -> list[str]:
    scenario = results.scenario
    rows = provenance(scenario)
    items = [
        f"{key} is {status}. {source}."
        for key, _, _, status, source in rows
        if status in ("reconstructed", "derived")
    ]
    if own := [key for key, _, _, status, _ in rows if status.startswith("set")]:
        items.append(f"This scenario sets its own values for: {', '.join(own)}.")
    if results.summary["person"]:
        items.append(f"People follow your own class, {results.summary['person'].split()[0]}.")
    return [
        *([scenario.description + "."] if scenario.description else []),
        *items,
        *["No one brings HIV-2 in from elsewhere."] * (not scenario.importation.ever),
        *["Risk differs by age and HIV-1 alone: there is no core group."]
        * (not scenario.risk.high_share),
        *["The number of entrants never grows."] * (not scenario.population.births_growth),
        "Everyone enters at 15 without HIV-2.",
        "HIV-1 prevalence and therapy coverage are imposed, and stay at their last given values.",
        "There are no sexes or partnerships. Adults leave the model at 85.",
    ]
