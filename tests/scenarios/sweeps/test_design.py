from collections import Counter

import numpy as np
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.scenarios.sweeps.design import make_design, parse_vary

BETA = "transmission.beta"


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0.02, .03,4e-2,", [0.02, 0.03, 0.04]),
        ("{2030 = 0.5, 2040 = 0.9},0.1", [{"2030": 0.5, "2040": 0.9}, 0.1]),
        ((0.02, 0.04), [0.02, 0.04]),
        (np.array([0.02, 0.04], np.float32), [0.02, 0.04]),
        (pd.Series([0.02, 0.04], index=[7, 3]), [0.02, 0.04]),
        (range(2), [0, 1]),
    ],
)
def test_values_can_be_listed_in_any_usual_form(caio, given, values):
    points = make_design(caio, {"therapy.hiv2": given}, None).points(seed=1)
    assert points == [{"therapy.hiv2": value} for value in values]


def test_a_sample_fills_its_range_evenly_and_a_whole_key_stays_whole(caio):
    line = make_design(caio, {BETA: "0.02:0.04"}, 64).points(seed=1)
    assert set(np.histogram([point[BETA] for point in line], 32, (0.02, 0.04))[0]) == {2}
    years = make_design(caio, {"therapy.start_year": "2000:2003"}, 64).points(seed=1)
    assert Counter(p["therapy.start_year"] for p in years) == dict.fromkeys(range(2000, 2004), 16)


def test_more_points_begin_with_the_same_ones_at_every_listed_value(caio):
    vary = {BETA: "0.02:0.04", "threshold": "1e-4:1e-2"}
    few, many = (make_design(caio, vary, n).points(seed=1) for n in (10, 100))
    assert (len(few), len(many), many[:10]) == (10, 100, few)
    assert make_design(caio, vary, 10).points(seed=2) != few
    crossed = make_design(caio, vary | {"horizon": [2100, 2200]}, 10).points(seed=1)
    assert crossed == [{"horizon": year} | point for year in (2100, 2200) for point in few]


@pytest.mark.parametrize(
    ("vary", "more", "message"),
    [
        ({}, {}, "nothing to vary"),
        ({"transmission.bta": [1]}, {}, "Did you mean 'transmission.beta'"),
        ({"transmission": [1]}, {}, "is a section"),
        ({"name": ["a", "b"]}, {}, "no parameter"),
        ({BETA: 0.03}, {}, "belongs in settings"),
        ({BETA: "0.04:0.02"}, {}, "the lower first"),
        ({BETA: "0:1e999"}, {}, "two numbers"),
        ({BETA: "0,02:0,04"}, {}, "a point for decimals"),
        ({BETA: "0.02:0.04:0.01"}, {}, "KEY=LOW:HIGH"),
        ({"therapy.hiv2": "0,5,0,9"}, {}, "listed twice"),
        ({"therapy.hiv2": "50%,90%"}, {}, "percent"),
        ({"population": "1,000,2,000"}, {}, "thousands"),
        ({BETA: [0.02, np.nan]}, {}, "not a value"),
        ({"horizon": "2100.5:2200"}, {}, "must be whole"),
        ({"uncertainty.varied": "0:1"}, {}, "has no range"),
        ({BETA: (0.02, 0.04)}, {"points": 10}, "slice"),
        ({BETA: "0:1"}, {"points": 0}, "whole number from 1"),
        ({BETA: "0:1", "horizon": range(2100, 2200)}, {"points": 1000}, "the limit is"),
        ({BETA: "0:1"}, {"replicates": 10**6}, "pass the limit"),
        ({BETA: [0.02]}, {"settings": {BETA: 0.03}}, "both set and varied"),
        ({"population": [100]}, {"population": 200}, "both set and varied"),
        ({BETA: [5, 6]}, {}, "No point can run"),
        ({BETA: [0.02]}, {"engine": "mesaa"}, "Did you mean 'mesa'"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(tmp_path, vary, more, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        hiv2sim.sweep(vary=vary, out=tmp_path / "sweep", **more)
    assert not (tmp_path / "sweep").exists()


@pytest.mark.parametrize(("flags", "message"), [(["a"], "KEY=A,B,C"), (["a=1", "a=2"], "twice")])
def test_a_bad_flag_is_explained(flags, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        parse_vary(flags)
