import numpy as np
import pytest

import hiv2sim


def test_a_change_of_zero_size_changes_nothing(caio):
    same = caio.changed(
        {
            "therapy.hiv2": {2030: 0.14},
            "hiv1.prevalence": {2002: 0.0315, 2007: 0.036, 2050: 0.036},
            "transmission.contact_trend": {2020: 1, 2040: 1},
            "mortality.background.20-22": 0.024,
        }
    )
    comparison = hiv2sim.compare(caio, same, replicates=300)
    first, second = comparison.runs.values()
    assert first.replicates.equals(second.replicates)
    assert first.yearly.equals(second.yearly)
    assert not comparison.table[["mean", "mean_low", "mean_high", "low", "high"]].to_numpy().any()


def test_differences_are_paired_and_far_tighter_than_unpaired_ones():
    comparison = hiv2sim.compare("caio", "caio-treat-90", replicates=500)
    base, treated = (
        run.replicates["new_infections"].to_numpy(float) for run in comparison.runs.values()
    )
    row = comparison.table.set_index("outcome").loc["new_infections_averted"]
    error = 1.9647 * np.std(base - treated, ddof=1) / 500**0.5
    assert (row["mean"], row["mean_high"]) == pytest.approx(
        (np.mean(base - treated), row["mean"] + error), 1e-4
    )
    assert row["mean_low"] > 0
    assert np.var(base - treated) < 0.2 * (np.var(base) + np.var(treated))


def test_censored_pairs_are_counted_and_leave_the_mean_unknown():
    comparison = hiv2sim.compare(
        "caio", "caio-treat-90", replicates=200, settings={"horizon": 2085}
    )
    base, treated = (run.replicates["censored"] for run in comparison.runs.values())
    row = comparison.table.set_index("outcome").loc["extinction_year"]
    assert 0 < row["undetermined"] == (base | treated).sum()
    assert np.isnan(row["mean"])
    assert "undetermined" in str(comparison)
    assert "nan" not in str(comparison)


def test_posterior_draws_are_compared_by_their_credible_interval():
    scenarios = ("cote-divoire-no-art", "cote-divoire")
    shown = str(hiv2sim.compare(*scenarios, replicates=5, settings={"counting.periods": []}))
    assert "credible interval" in shown
    assert "95% CI" not in shown


def test_scenarios_that_cannot_be_paired_are_refused():
    with pytest.raises(hiv2sim.InputError, match="two or more"):
        hiv2sim.compare("caio")
    with pytest.raises(hiv2sim.InputError, match="share no random numbers"):
        hiv2sim.compare("caio", "caio-war")
