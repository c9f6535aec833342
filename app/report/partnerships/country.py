"""The report of a run of one country's HIV-1."""

from functools import partial

from matplotlib.figure import Figure

from hiv2sim.data.partnerships.countries.calibrated import fit_warning
from hiv2sim.data.partnerships.countries.published import countries
from hiv2sim.report.page import Block, Bullets, Heading, Page, Plot, Table, Text
from hiv2sim.report.partnerships import extras
from hiv2sim.report.style import VERMILION, band, panels
from hiv2sim.report.wording import counted, number, outcome_table, parameter_table, run_line
from hiv2sim.scenarios.partnerships.national import counted_from
from hiv2sim.scenarios.partnerships.shortage import shortage_warning
from hiv2sim.scenarios.storage.results import Results

_CAUTION = (
    "This is a research model, and no forecast of today's epidemic. The built-in countries are "
    "fitted to estimates up to 2010 alone, and keep that time's rules for ART. Their people over "
    "50 with HIV grow more slowly in 2011-20 than UNAIDS later found. Each replicate is a "
    "small population scaled up, so its intervals show the chance in that sample, and not the "
    "doubt about the country. Quote the means in national.csv."
)
_STRUCTURE = (
    "This model has the structure that Hontelez et al. 2012 describe, but it is not their STDSIM.",
    "In a built-in country, debut, clients, condoms, circumcision and the roll-out's shape are "
    "from their Tables S1 and S2. The forming of partnerships is fitted to Table S1. Contacts, "
    "visits, the length of chancroid, condom use after 1995, HIV's arrival and the speed of the "
    "roll-out are fitted to prevalence and ART coverage. The table below calls all these "
    "'set by this scenario'.",
    "HIV passes only between men and women: not by needles, blood or birth.",
)


def answer(results: Results) -> str:
    """The growth of the older people with HIV, as the mean over replicates."""
    scenario = results.scenario
    with_hiv = results.tables["national"].pivot(index="year", columns="age_group")[
        "people_with_hiv"
    ]

    def older(year: int) -> str:
        count, everyone = with_hiv["50+"][year], with_hiv.loc[year].sum()
        share = f" ({number(count / everyone, 'share')} of adults with HIV)" if everyone else ""
        return f"{float(f'{count:.2g}'):,.0f} in {year}{share}"

    years = dict.fromkeys([counted_from(scenario), scenario.horizon])
    return (
        f"In {countries()[scenario.demography.country].name}, people aged 50 and over with HIV "
        f"number about {' and '.join(map(older, years))}: the mean of "
        f"{counted(len(results.replicates), 'replicate')}."
    )


def printed(results: Results) -> list[str]:
    """What follows the table in the terminal."""
    return [answer(results), _CAUTION]


def course(results: Results) -> Figure:
    figure, (prevalence, incidence) = panels(1, 2, height=3.0)
    rows = results.rows()
    rows = rows[rows["year"] >= min(results.scenario.hiv1.arrival_year, rows["year"].max()) - 3]
    band(prevalence, rows, "hiv1_prevalence", scale=100, colour=VERMILION, centre="mean")
    band(incidence, rows, "hiv1_incidence", scale=1000, colour=VERMILION, centre="mean")
    prevalence.set(title="(a) Prevalence", ylabel="Adults with HIV (%)", ylim=(0, None))
    incidence.set(title="(b) Incidence", ylabel="Per 1,000 a year", ylim=(0, None))
    return figure


def page(results: Results) -> Page:
    scenario = results.scenario
    cautions = (fit_warning(scenario), shortage_warning(results.tables["behaviour"]), _CAUTION)
    described = [f"{scenario.description}."] if scenario.description else []
    blocks: list[Block] = [
        Table(outcome_table(results)),
        *(Text(caution, caution=True) for caution in cautions if caution),
        *extras.blocks(results),
        Heading("The epidemic"),
        Plot(
            "course",
            partial(course, results),
            "Aged 15 and over: the mean, within the band that holds 95% of replicates. HIV arrives "
            "at once, in a share of the sex workers, so its first year has a jump.",
        ),
        Heading("What was assumed or fitted"),
        Bullets([*described, *_STRUCTURE, extras.treatment(scenario)]),
        Table(parameter_table(scenario), "Every parameter, with its source", folded=True),
    ]
    return Page(run_line(results), answer(results), blocks)
