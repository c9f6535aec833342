"""The report of a run of the partnership model."""

from functools import partial

from hiv2sim.report.lives import typical_lives
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.partnerships import agreement, country, extras, figures
from hiv2sim.report.wording import counted, number, outcome_table, parameter_table, run_line
from hiv2sim.scenarios.partnerships.model import forecasts_the_end
from hiv2sim.scenarios.partnerships.national import is_national
from hiv2sim.scenarios.partnerships.shortage import shortage_warning
from hiv2sim.scenarios.storage.results import Results

_STRUCTURE = (
    "This model has the structure that Schmidt et al. 2008 describe, but it is not their STDSIM. "
    "Inputs that they did not publish are assumed, or fitted to the surveys of 1990 and 1997 and "
    "to their figures for behaviour.",
    "Each virus arrives once, in a share of the sex workers. After that no one brings it in.",
    "HIV passes only between men and women: not by needles, blood or birth.",
    "The viruses compete only by killing their hosts. Neither protects against the other.",
    "Of all the cofactors that two partners have, only the strongest acts on a contact.",
    "Birth, death and migration rates never change unless the scenario says so or names a country, "
    "and so any growth goes on however far the horizon lies.",
)
_TOO_MUCH_HIV1 = (
    " Like the paper, caio-war has over twice the HIV-1 that the 2007 survey found, which hastens "
    "HIV-2's decline. For a forecast, run caio-second-opinion."
)


def answer(results: Results) -> str:
    """The course of HIV-2, as the mean over replicates, in a plain sentence."""
    if forecasts_the_end(results.scenario):
        return agreement.forecast(results)
    rows, horizon = results.rows().set_index("year"), results.scenario.horizon
    hiv2, hiv1 = rows["prevalence_mean"], rows["hiv1_prevalence_mean"]
    now = number(hiv2[horizon], "share")
    if not hiv2.any():
        course = f"No year up to {horizon} starts with anyone infected with HIV-2"
    elif hiv2.idxmax() == horizon:
        course = f"HIV-2 is still rising in {horizon}, when {now} of adults have it"
    else:
        peak = number(hiv2.max(), "share")
        course = f"HIV-2 peaks at {peak} of adults in {hiv2.idxmax()} and is at {now} in {horizon}"
    other = f"; HIV-1 is then at {number(hiv1[horizon], 'share')}" if hiv1.any() else ""
    return f"{course}{other} (mean of {counted(len(results.replicates), 'replicate')})."


def _precision(results: Results) -> str:
    errors = results.rows().reindex(columns=["prevalence_error", "hiv1_prevalence_error"])
    if errors.isna().any(axis=None):
        return "Replicates differ widely, so a mean of few is rough."
    hiv2, hiv1 = 100 * errors.max()
    return (
        f"The Monte Carlo standard error of the mean prevalence is at most {hiv2:.2f} points for "
        f"HIV-2 and {hiv1:.2f} for HIV-1. Four times the replicates would halve it."
    )


def _die_outs(results: Results) -> str:
    scenario, table = results.scenario, results.replicates
    counts = [
        f"{name} in {int((table[column] == 0).sum()):,} of {len(table):,}"
        for name, virus, column in (
            ("HIV-2", scenario.hiv2, "final_prevalence"),
            ("HIV-1", scenario.hiv1, "final_hiv1_prevalence"),
        )
        if virus.introduced_share > 0 and virus.arrival_year < scenario.horizon
    ]
    if not counts:
        return f"Neither virus arrives before {scenario.horizon}."
    stays = "A kept run" if scenario.agreement.years else "A replicate"
    return (
        f"{stays} in which a virus dies out stays in every mean and band. Gone by "
        f"{scenario.horizon}: {', and '.join(counts)}."
    )


def printed(results: Results) -> list[str]:
    return country.printed(results) if is_national(results.scenario) else []


def page(results: Results) -> Page:
    if is_national(results.scenario):
        return country.page(results)
    scenario = results.scenario
    surveyed, shortage = scenario.agreement.years, shortage_warning(results.tables["behaviour"])
    blocks: list[Block] = [
        Table(outcome_table(results)),
        *([Text(shortage, caution=True)] if shortage else []),
        Text(
            "This is a research model. Its bands and intervals show chance alone. They leave out "
            "doubt about the inputs, many of which are fitted or assumed."
            + ("" if surveyed else _TOO_MUCH_HIV1),
            caution=True,
        ),
        *(agreement.blocks(results) if surveyed else []),
        Heading("The two epidemics"),
        Plot(
            "course",
            partial(figures.course, results),
            "All adults: the mean, within the band that holds 95% of replicates. The model's "
            "values are crude; standardised.csv has them at one year's age and sex mix.",
        ),
        Text(f"{_precision(results)} {_die_outs(results)}"),
        Plot(
            "by-age", partial(figures.by_age, results), "Mean prevalence of HIV-2 by age and sex."
        ),
        Heading("What drives them"),
        Plot(
            "drivers",
            partial(figures.drivers, results),
            "Means over replicates; any grey band is the war. (a) Several partners means more than "
            "one in the past year, sex work aside. (b) Syphilis includes its latent stages. "
            "Herpes, which is lifelong and far more common, is in cofactors.csv.",
        ),
    ]
    blocks += extras.blocks(results)
    if results.replicates["last_carrier"].notna().any():
        blocks += typical_lives(results)
    described = [f"{scenario.description}."] if scenario.description else []
    blocks += [
        Heading("What was assumed or fitted"),
        Bullets([*described, *_STRUCTURE, extras.treatment(scenario)]),
        Table(parameter_table(scenario), "Every parameter, with its source", folded=True),
    ]
    return Page(run_line(results), answer(results), blocks)
