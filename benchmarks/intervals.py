"""Do the forecast's 95% intervals hold the truth, in communities that were simulated as people?

Exits with 1 unless each holds it 90 to 99% of the time. It takes about 30 CPU-minutes.
"""

import argparse
import sys
import warnings

import joblib
import numpy as np
import pandas as pd

import hiv2sim
from hiv2sim.aggregate.village.counts import INFECTED
from hiv2sim.calibration.village.fitting import fit_village
from hiv2sim.calibration.village.forecast_start import sized
from hiv2sim.calibration.village.likelihood import BETA, LATE_RATIO, LEVEL
from hiv2sim.calibration.village.outlook import project
from hiv2sim.calibration.village.place import fit_place
from hiv2sim.data.surveys import read_surveys
from hiv2sim.scenarios.running.parallel import Workers
from hiv2sim.scenarios.running.runner import make_job
from hiv2sim.scenarios.summaries.milestones import bounds, milestone_outcomes, quantile
from hiv2sim.scenarios.village.engines import run_replicates

BY_AGE = [(15, 24), (25, 34), (35, 44), (45, 54), (55, 84)]
# The years, the age groups, and the share of those ages that is tested
DESIGNS = {
    "three surveys by age": ((1990, 1997, 2007), BY_AGE, 0.7),
    "two totals at 15-49": ((2005, 2015), [(15, 49)], 0.5),
    "one recent total": ((2024,), [(15, 84)], 0.5),
}
YEARS_ON = 15


def communities(count):
    """Caió's size, left to chance from 1990, with parameters from the fit's own priors."""
    caio = hiv2sim.scenario()
    transmission = fit_village(caio, read_surveys()).posterior.draws(count, seed=2)
    # Jeffreys's prior on the level, up to its bound
    levels = np.random.default_rng(3).random(count) ** 2 * 0.999
    levels /= caio.population.hiv2_prevalence.by_age().max()
    return [
        caio.changed({"stochastic_from": 1990, BETA: beta, LATE_RATIO: ratio, LEVEL: level})
        for (beta, ratio), level in zip(transmission, levels, strict=True)
    ]


def people_by_year(scenario, number):
    village, people = hiv2sim.Village(scenario, seed=4, replicate=number), {}
    while village.year <= 2024:
        if any(village.year in years for years, _, _ in DESIGNS.values()):
            people[village.year] = np.array([(p.age, p.hiv2) for p in village.agents]).T
        village.step()
    return people


def survey(people, design, random):
    years, groups, share = design
    rows = []
    for year in years:
        age, hiv2 = people[year]
        tested = random.random(len(age)) < share
        for first, last in groups:
            found = hiv2[tested & (first <= age) & (age <= last)]
            rows.append((year, f"{first}-{last}", found.sum(), len(found)))
    table = pd.DataFrame(rows, columns=["year", "age_group", "positive", "tested"])
    return read_surveys(table.assign(measure="prevalence"))


def extinction_years(columns, horizon):
    return bounds(milestone_outcomes(0.001)[0], pd.DataFrame(columns), horizon)[1]


def check_community(scenario, number, replicates):
    warnings.simplefilter("ignore", hiv2sim.InputWarning)
    people, random = people_by_year(scenario, number), np.random.default_rng([5, number])
    tally, columns = run_replicates(make_job(scenario, seed=4), range(number, number + 1))
    carriers = tally.counts[0, :, INFECTED].sum(axis=1)
    (extinction,) = extinction_years(columns, scenario.horizon)
    checks = []
    for name, design in DESIGNS.items():
        rows, last = survey(people, design, random), design[0][-1]
        fitted = fit_place(hiv2sim.scenario(), rows)
        start, _ = sized(fitted, people[last].shape[1], rows)
        job = make_job(start.changed(fitted.uncertainty(replicates, number)), seed=100 + number)
        forecast = project(job, replicates, Workers(1))
        for quantity, truth, values in (
            ("carriers", carriers[last + YEARS_ON - 1990], forecast.carriers[:, YEARS_ON]),
            # A forecast from a survey cannot date an extinction that came before it.
            (
                "extinction",
                max(extinction, last),
                extinction_years(forecast.columns, start.horizon),
            ),
        ):
            low, high = quantile(values, 0.025), quantile(values, 0.975)
            halves = quantile(values, 0.25) <= truth <= quantile(values, 0.75)
            checks.append((name, quantity, low <= truth <= high, truth < low, truth > high, halves))
    return checks


def coverage(count, replicates, jobs):
    checks = joblib.Parallel(jobs)(
        joblib.delayed(check_community)(scenario, number, replicates)
        for number, scenario in enumerate(communities(count))
    )
    columns = ["design", "quantity", "held", "below", "above", "held by 50%"]
    table = pd.DataFrame([row for rows in checks for row in rows], columns=columns)
    return table.groupby(["design", "quantity"], sort=False).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--communities", type=int, default=200)
    parser.add_argument("--replicates", type=int, default=400, help="of each forecast")
    options = parser.parse_args()
    shares = coverage(options.communities, options.replicates, jobs=-1)
    print(shares)
    sys.exit(0 if shares["held"].between(0.9, 0.99).all() else 1)
