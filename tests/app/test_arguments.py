"""NumPy and pandas values mean what Python's own do."""

import json

import numpy as np
import pandas as pd
import pytest

import hiv2sim


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("therapy.hiv2", pd.Series({2030: 0.9}), {2030: 0.9}),
        ("therapy.hiv2", pd.Series([0.9], [2030.0], dtype="Float64"), {2030: 0.9}),
        ("therapy.hiv2", pd.Series([0.9], [pd.Period("2030", "Y")]), {2030: 0.9}),
        ("therapy.hiv2", {np.int64(2030): np.float32(0.9)}, {2030: 0.9}),
        ("mortality.background", pd.Series({"15-24": 0.02}), {"15-24": 0.02}),
        ("transmission.beta", np.float32(0.03), 0.03),
        ("transmission.beta", np.array(0.03), 0.03),
        ("horizon", np.float64(2100), 2100),
        ("transmission", pd.Series({"beta": 0.03}), {"beta": 0.03}),
    ],
)
def test_a_setting_means_the_same_in_any_form(key, given, meant):
    assert hiv2sim.scenario(settings={key: given}) == hiv2sim.scenario(settings={key: meant})


def test_a_row_of_a_table_serves_as_settings_and_a_column_as_a_list():
    row = pd.DataFrame({"horizon": [2100], "transmission.beta": [0.03]}).iloc[0]
    varied = {"uncertainty.varied": pd.Series(["transmission.beta"])}
    changed = hiv2sim.scenario(settings=row).changed(varied | {"uncertainty.draws": np.eye(1) / 50})
    assert (changed.horizon, changed.transmission.beta) == (2100, 0.03)
    assert changed.for_replicate(0).transmission.beta == 0.02


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": {"therapy.hiv2": pd.Series([0.1, 0.9], [2030] * 2)}}, "more than once"),
        ({"settings": {"therapy.hiv2": pd.Series([0.1, 0.9])}}, "'0' is not a year"),
        ({"settings": {"therapy.hiv2": pd.Series({2030: None}, dtype="Float64")}}, "not a number"),
        ({"settings": {"therapy.hiv2": pd.DataFrame({"a": [1]})}}, "one of its columns"),
        ({"settings": ["horizon=2100"]}, "must be a dictionary"),
        ({"population": np.float64(100.5)}, "whole number"),
        ({"seed": np.True_}, "whole number"),
        ({"seed": np.nan}, "whole number"),
        ({"replicates": np.arange(1, 3)}, "whole number"),
    ],
)
def test_a_value_that_could_mean_two_things_is_refused(arguments, message):
    with pytest.raises(hiv2sim.InputError, match=message):
        hiv2sim.run(**arguments)


@pytest.mark.parametrize("whole", [np.int32, np.float64])
def test_every_function_takes_numpys_whole_numbers(whole):
    def everything(n):
        usual = {"replicates": n(4), "seed": n(2), "jobs": n(1)}
        sized = usual | {"population": n(1000)}
        run = hiv2sim.run(np.str_("caio"), **sized)
        survey = hiv2sim.next_survey(year=n(2027), size=n(300), **sized)
        results = (
            run,
            json.dumps([run.summary, survey]),
            hiv2sim.last(run, replicate=n(1), count=n(2), engine="compiled"),
            hiv2sim.compare(*np.array(["caio", "caio-treat-90"]), **sized),
        )
        return list(map(str, results))

    assert everything(whole) == everything(int)


def test_a_fit_with_numpys_numbers_can_be_stored():
    numbers = {"survey_year": 2027, "survey_size": 300, "replicates": 2, "seed": 2, "jobs": 1}
    fit = hiv2sim.fit(**pd.Series(numbers, dtype=float))
    assert '"year": 2027, "size": 300,' in json.dumps(fit.summary)
