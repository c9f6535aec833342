import distributed
import matplotlib.pyplot as plt
import pandas as pd
import pytest

import hiv2sim
from hiv2sim.scenarios.model import Outcome
from hiv2sim.scenarios.sweeps import points
from hiv2sim.scenarios.village.model import MODEL

BETA = "transmission.beta"
SMALL = {"population": 400, "replicates": 20, "jobs": 1}
pytestmark = pytest.mark.filterwarnings("ignore::hiv2sim.InputWarning")


@pytest.mark.parametrize(
    ("scenario", "key", "values", "options"),
    [
        ("caio", BETA, [0.02, 0.04], {"replicates": 300, "population": 400, "seed": 3}),
        ("caio", "therapy.hiv2", [0.1, {2030: 0.9}], SMALL | {"engine": "cohort"}),
        ("caio-war", "war.visit_ratio", [1, 2], {"replicates": 2, "population": 3000}),
        ("cote-divoire", "population.growth", [0.02, 0.03], {"replicates": 2}),
    ],
)
def test_a_point_gives_what_a_run_with_its_values_gives(scenario, key, values, options):
    table = hiv2sim.sweep(scenario, vary={key: values}, **options | {"jobs": 2}).table
    for point, value in enumerate(values):
        summary = hiv2sim.run(scenario, settings={key: value}, **options).summary
        rows = table[table["point"] == point].set_index("outcome")
        for outcome, spread in (summary["milestones"] | summary["outcomes"]).items():
            for name in {"median", "low", "high", "mean"} & set(spread):
                ours = rows.loc[outcome, name]
                assert pd.isna(ours) if isinstance(spread[name], str) else ours == spread[name]
    first, second = (rows["mean"].fillna(0).tolist() for _, rows in table.groupby("point"))
    assert first != second


def test_a_censored_milestone_has_a_bound_and_no_date_or_mean():
    swept = hiv2sim.sweep(vary={"horizon": [2010, 2050, 2300]}, **SMALL)
    early, middle, late = swept.table.query("outcome == 'extinction_year'").itertuples()
    assert (early.censored, early.median_after, late.censored) == (20, 2010, 0)
    assert 0 < middle.censored < 20
    assert pd.isna([early.median, early.mean, middle.mean, middle.high, late.median_after]).all()
    assert middle.low == late.low
    assert "after 2010 (after 2010)" in str(swept)
    axes = swept.plot("curves").axes[0]
    corners = axes.collections[0].get_paths()[0].vertices
    assert set(corners[corners[:, 1] == axes.get_ylim()[1], 0]) == {2010, 2050}
    plt.close("all")


def test_indices_of_a_censored_milestone_say_that_they_are_capped():
    asked = {"vary": {BETA: "0.02:0.05"}, "settings": {"horizon": 2055}, "points": 8}
    with pytest.warns(hiv2sim.InputWarning, match="Some replicates have no date"):
        swept = hiv2sim.sweep(**asked, **SMALL)
    rows, indices = (t.query("outcome == 'extinction_year'") for t in (swept.table, swept.sobol))
    assert set(indices["capped"]) == {rows["censored"].sum() / 160}
    assert "HIV-2 dies out, capped" in str(swept)


def test_a_point_that_cannot_run_is_a_row_with_its_reason(monkeypatch):
    simulate, tries = MODEL.simulate, []
    monkeypatch.setattr(MODEL, "chunk_size", lambda job: 10)

    def refusing(job, chunk):
        if job.scenario.transmission.beta == 0.04:
            tries.append(chunk)
            raise hiv2sim.InputError("found only while running")
        return simulate(job, chunk)

    monkeypatch.setattr(MODEL, "simulate", refusing)
    with pytest.warns(hiv2sim.InputWarning, match="3 of 4 points cannot run"):
        table = hiv2sim.sweep(vary={BETA: [-1, 0.03, 0.04, 0.9]}, **SMALL).table
    reasons = table.dropna(subset="reason").set_index(BETA)["reason"]
    assert list(reasons.index) == [-1, 0.04, 0.9]
    for beta, cause in {-1: "too low", 0.04: "while running", 0.9: "above 1"}.items():
        assert cause in reasons[beta]
    assert set(table.dropna(subset="median")[BETA]) == {0.03}
    assert tries == [range(10)]


@pytest.mark.parametrize(
    ("ends", "options", "reason"),
    [
        ("-0.01:0.03", {"points": 8}, "2 of 8 points cannot run"),
        ("0.02:0.03", {"points": 7}, "at least 8 points"),
        ("0.02:0.03", {"points": 8, "replicates": 1}, "One replicate"),
        ("0.02:0.03", {"points": 8, "settings": {"horizon": 2008}}, "the same, or has no date"),
    ],
)
def test_indices_that_would_mislead_are_withheld_with_the_reason(ends, options, reason):
    with pytest.warns(hiv2sim.InputWarning, match=f"no Sobol indices.*{reason}"):
        first = hiv2sim.sweep(vary={BETA: ends}, **SMALL | options).sobol.iloc[0]
    assert pd.isna(first["total"])


def test_each_point_has_its_own_outcomes_labels_and_warnings(monkeypatch):
    outcomes, extra = MODEL.outcomes, (Outcome("carrier_years", "Carrier-years", "number"),)
    monkeypatch.setattr(MODEL, "outcomes", lambda s: outcomes(s) + extra * (s.threshold > 0.005))
    vary = {"threshold": [0.001, 0.01], "therapy.hiv2.2000": [0.14, 0.5]}
    swept = hiv2sim.sweep(vary=vary, **SMALL)
    table = swept.table.set_index("outcome")
    labels = table.loc["below_threshold_year", "label"].unique().tolist()
    assert labels == ["Prevalence under 0.1%", "Prevalence under 1%"]
    assert set(table.loc["carrier_years", "threshold"]) == {0.01}
    assert set(table.dropna(subset="warning")["therapy.hiv2.2000"]) == {0.5}
    assert "Prevalence under 0.1%  Prevalence under 1%" in str(swept)
    assert swept.figures == ["heat-map", "curves"]
    for name in swept.figures:
        assert swept.plot(name).axes[4].get_title("left") == "e  Carrier-years"
    plt.close("all")


def test_a_warning_that_comes_only_from_running_is_kept():
    vary = {"sex_work.willing_women": [0.001, 1]}
    table = hiv2sim.sweep(
        "caio-war",
        vary=vary,
        settings={"start_year": 1945, "horizon": 1965},
        population=2500,
        replicates=2,
    ).table
    assert list(table.dropna(subset="warning")["point"].unique()) == [0]
    assert "Too few women" in table["warning"][0]


def test_a_dask_cluster_gives_the_local_table(monkeypatch):
    monkeypatch.setattr(points, "_POINTS_SENT_TOGETHER", 2)
    asked = {"vary": {BETA: [0.02, 0.03, 0.04]}, **SMALL}
    with distributed.LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = hiv2sim.sweep(scheduler=cluster.scheduler_address, **asked)
        assert cluster.scheduler.n_tasks >= 3
    pd.testing.assert_frame_equal(remote.table, hiv2sim.sweep(**asked).table)
