"""Every claim of Fryer et al. 2015 that the published data allow us to recompute.

The claims and their tolerances are in `data/village/`. Those of the observed figures are about the
half-widths of their survey intervals.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from hiv2sim.calibration.claims import Claim, Reproduction, near
from hiv2sim.calibration.runs import Runs
from hiv2sim.calibration.village import quantities
from hiv2sim.calibration.village.fitting import fit_village
from hiv2sim.calibration.village.profile import SHAPES, reconstruct_profile
from hiv2sim.calibration.village.refit_check import refit_check
from hiv2sim.calibration.village.sensitivity import refit_to_caio, sensitivity_table
from hiv2sim.calibration.village.shift_claims import MILESTONES, shift_claims, shift_remark
from hiv2sim.data.errors import InputError
from hiv2sim.data.published import published_constant, published_table
from hiv2sim.data.surveys import read_surveys
from hiv2sim.data.village.parameters import VillageScenario
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.storage.results import Results

YOUNGER_COHORTS = {"transmission.late_born_from": 1952, "transmission.late_contact_ratio": 0.24}
_EQUAL_DECADES = (
    "The paper's figures are those of six equal decades of age: 2δ + (1 - 2δ)·16/36. Ours weigh "
    "each decade by its partnerships, and most of those are among the young."
)
_CAUSES = {
    "old_1997": "The printed 22% cannot hold: with over a third of adults aged 45 or more, they "
    "alone would make up nearly all of the 7.9% found at all ages.",
    "close_ages_0.14": _EQUAL_DECADES,
    "close_ages_0.33": _EQUAL_DECADES,
}
_UNCHECKED = (
    "The projections, as a fully independent test: they helped to choose our reading of the "
    "printed β. The refit to the survey totals, which they did not touch, supports that reading.",
    "The observed points of Figures 1b, 1c, 1f and S3 (A, B, E): the counts by age group were "
    "published only as figures. Ours show the model alone.",
    "The observed HIV-1 by HIV-2 status and by age in Figure S1 (A-C), for the same reason.",
    "The ratio of susceptibility at 74 to 15, 1.4 (0.8-2.6), and Figure S2A: totals over all ages "
    "barely inform it.",
    "The fitted 0.24 of the younger cohorts and its likelihood-ratio test (P = 0.18), which rest "
    "on incidence by age. Figure S3 is run on the printed value.",
    "The log likelihoods of Table S4, which are those of the counts by age.",
    "The fitted births and net removal of Text S3: the age distributions of 1997 and 2007 were not "
    "published.",
)


def reproduce(asked: Runs) -> Reproduction:
    workers, caio = asked.workers, load_scenario("caio")
    replicates = asked.replicates or make_job(caio).model.default_replicates

    def run(scenario: VillageScenario, engine: str = "compiled") -> Results:
        return asked.make(make_job(scenario, engine), replicates)

    runs = {
        "Caió": run(caio),
        "Younger cohorts": run(caio.changed(YOUNGER_COHORTS | {"name": "younger cohorts"})),
        "1 million adults": run(load_scenario("guinea-bissau"), "cohort"),
    }
    fitted = fit_village(caio, read_surveys())
    ours = quantities.deterministic_quantities(caio) | quantities.survey_reproduction_numbers()
    ours |= quantities.fitted_quantities(caio, fitted)
    ours |= quantities.stochastic_quantities(runs["Caió"], workers)
    shifts = sensitivity_table(make_job(caio), refit_to_caio, replicates, workers)
    check = refit_check(fitted)
    shifted = list(shift_claims(shifts, check))
    claims = (*_milestone_claims(runs), *_quantity_claims(ours), *shifted)
    tables = {
        "yearly": pd.concat(
            {name: r.yearly for name, r in runs.items()}, names=["run"]
        ).reset_index("run"),
        "likelihood": fitted.posterior.curves(),
        "sensitivity": shifts,
        "refit_check": check,
        "readings": pd.DataFrame(
            [_reading(caio.changed(change | {"name": name}), run) for name, change in _readings()]
        ),
    }
    citation, remarks = "Fryer et al. 2015 (AIDS 29:2479)", (shift_remark(shifted),)
    return Reproduction("fryer2015", citation, claims, _UNCHECKED, tables, remarks=remarks)


def _milestone_claims(runs: Mapping[str, Results]) -> Iterator[Claim]:
    for row in published_table("village", "milestones").to_dict("records"):
        spread = runs[row["run"]].summary["milestones"][row["milestone"]]
        for name, words in (("median", "median"), ("low", "2.5%"), ("high", "97.5%")):
            yield near(
                f"{row['run']}: {MILESTONES[row['milestone']]}, {words}",
                row[name],
                spread[name],
                row["median_tolerance" if name == "median" else "end_tolerance"],
                "predicted",
                row["source"],
                digits=0,
            )


def _quantity_claims(ours: Mapping[str, float]) -> Iterator[Claim]:
    for row in published_table("village", "claims").to_dict("records"):
        yield near(
            row["claim"],
            row["published"],
            ours[row["id"]],
            row["tolerance"],
            row["role"],
            row["source"],
            digits=row["digits"],
            if_missed=_CAUSES.get(row["id"], ""),
        )


def _readings() -> Iterator[tuple[str, dict[str, Any]]]:
    """The other ways to read what the paper misprints or leaves out, after our own."""
    yield "caio", {}
    for shape in list(SHAPES)[1:]:
        yield f"1990 profile: {shape}", {"population.hiv2_prevalence": reconstruct_profile(shape)}
    yield "1990 profile: 60% women", {"population.hiv2_prevalence": reconstruct_profile(women=0.6)}
    yield "β as printed", {"transmission.beta": published_constant("village", "printed_beta")}
    yield "u(g) as printed", {"hiv1.dual_ratio_slope": -VillageScenario().hiv1.dual_ratio_slope}


def _reading(
    scenario: VillageScenario, run: Callable[[VillageScenario], Results]
) -> dict[str, Any]:
    found = quantities.deterministic_quantities(scenario)
    row = {key: round(found[key], 1) for key in ("incidence_1990", "prevalence_2007")}
    try:
        milestones = run(scenario).summary["milestones"]
        medians = {column: milestones[column]["median"] for column in MILESTONES}
    except InputError:  # As printed, u(g) gives more than all carriers HIV-1.
        medians = dict.fromkeys(MILESTONES, "cannot run")
    return {"reading": scenario.name, **row, **medians}
