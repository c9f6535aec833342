"""A few seeded replicates of each model's headline scenario, at full size.

The docs' figures take up to an hour to measure. These runs are among the replicates behind them, so
a change that moves a headline fails here. If it is meant to, measure the docs' figures again.
"""

import pytest

from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job

PINNED = [
    (
        "caio",
        range(100),
        {
            "extinction_year": 2074.24,
            "last_infection_year": 2046.6,
            "below_threshold_year": 2054.91,
            "new_infections": 33.67,
        },
    ),
    ("caio-no-therapy", range(100), {"extinction_year": 2075.03, "new_infections": 40.54}),
    (
        "caio-war",
        range(1),
        {
            "peak_year": 1977.0,
            "peak_prevalence": 0.0914531,
            "final_prevalence": 0.0412968,
            "final_hiv1_prevalence": 0.10694,
        },
    ),
    ("caio-no-war", range(1), {"final_prevalence": 0.00637664, "final_hiv1_prevalence": 0.0612038}),
    ("caio-war-no-hiv1", range(1), {"final_prevalence": 0.047464}),
    (
        "caio-second-opinion",
        range(13, 14),
        {
            "tries": 2.0,
            "extinction_year": 2105.0,
            "last_infection_year": 2083.0,
            "infections_since_survey": 86.0,
        },
    ),
    (
        "cote-divoire",
        range(2),
        {
            "infections": 1349240.0,
            "hiv_deaths": 717767.0,
            "art_coverage": 0.3577,
            "averted_condoms_1996_2005": 0.713354,
            "averted_art_2006_2015": 0.161665,
            "attributable_sex_workers_1976_1985": 0.935174,
        },
    ),
]


@pytest.mark.parametrize(("name", "replicates", "means"), PINNED, ids=[each[0] for each in PINNED])
def test_a_headline_has_not_moved(name, replicates, means):
    job = make_job(load_scenario(name))
    columns = job.model.simulate(job, replicates).columns
    assert {column: columns[column].mean() for column in means} == pytest.approx(means, rel=1e-4)
