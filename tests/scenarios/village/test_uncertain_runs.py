"""Runs whose replicates each have their own draw of some parameters."""

import pytest
from pandas.testing import assert_frame_equal

import hiv2sim

KEYS = ["threshold", "transmission.beta", "population.hiv2_scale"]
DRAWS = [[0.07, 0.02, 0.9], [0.001, 0.03, 1.0], [0.02, 0.05, 1.2]]


def uncertain(keys, draws):
    return {"uncertainty.varied": keys, "uncertainty.draws": draws}


@pytest.mark.parametrize("more", [{}, {"importation.cases_per_year": {"before": 1, "2030": 0}}])
def test_each_row_is_that_of_a_run_at_its_own_draw(more):
    rows = hiv2sim.run(settings=uncertain(KEYS, DRAWS) | more, replicates=6).replicates
    for number, draw in enumerate(DRAWS):
        settings = dict(zip(KEYS, draw, strict=True)) | more
        alone = hiv2sim.run(settings=settings, replicates=6).replicates
        assert_frame_equal(rows.iloc[number::3], alone.iloc[number::3])


def test_a_drawn_threshold_is_not_given_as_the_usual_one():
    answer = str(hiv2sim.run(settings=uncertain(KEYS, DRAWS), replicates=3))
    assert ("Under drawn threshold" in answer, "0.1%" in answer) == (True, False)


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("transmission.beta", [0.03, 0.02, 0.45], r"draw 2 \(transmission.beta = 0.45\).*above 1"),
        ("hiv1.contact_ratio", [4, 0], r"draw 1 \(hiv1.contact_ratio = 0\).*at least 0.01\.$"),
        ("therapy.hiv2", [0.1], r"cannot vary, as it is .* a table .*therapy.coverage_scale"),
    ],
)
def test_a_draw_that_cannot_be_run_is_named(key, values, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        hiv2sim.run(settings=uncertain([key], [[value] for value in values]), replicates=3)
