import re

import pandas as pd
import pytest

from hiv2sim.data.risk_groups.posterior import SHIPPED_POSTERIOR, as_text, posterior_table
from hiv2sim.report.page import Table, Text
from hiv2sim.report.risk_groups.run import page
from hiv2sim.scenarios.files.catalogue import load_scenario
from hiv2sim.scenarios.running.runner import make_job, run_job


def run(settings, replicates=1):
    return run_job(make_job(load_scenario("cote-divoire", settings)), replicates)


def words(report):
    tables = [block.frame.to_csv() for block in report.blocks if isinstance(block, Table)]
    return " ".join(
        [report.answer, *tables, *(b.text for b in report.blocks if isinstance(b, Text))]
    )


def test_the_command_writes_a_report_that_opens_with_the_answer(cli, tmp_path):
    assert cli("run", "cote-divoire", "--replicates", 3, "--out", "out").status == 0
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert re.search(r"About [\d,]+ adults are infected with HIV from 1976 to 2015", html)
    assert "over 3 of the 500 draws of the shipped posterior" in html
    assert (tmp_path / "out" / "figures" / "contributions.svg").exists()


def test_the_tables_show_the_numbers_of_the_replicates():
    results = run({"counting.periods": ["1990-1999"]})
    share = 100 * results.replicates["attributable_clients_1990_1999"][0]
    assert f"Clients,{share:.1f}%" in words(page(results))


def test_a_counterfactual_says_that_it_need_not_match_the_data():
    report = page(run({"care.art_scale": 0, "counting.periods": []}))
    assert "This scenario sets care.art_scale, so it need not match" in words(report)
    assert "contributions" not in report.plots


@pytest.mark.parametrize("horizon", [1976, 2002])
def test_a_short_run_with_no_epidemic_still_reads_and_draws(horizon):
    seeds = dict.fromkeys(["seed_sex_workers", "seed_clients", "seed_msm"], 0.0)
    nobody = as_text(posterior_table(SHIPPED_POSTERIOR).iloc[:1].assign(**seeds))
    report = page(run({"horizon": horizon, "posterior": nobody}))
    assert report.answer.startswith("About 0 adults")
    assert not re.search(r"\bnan\b|unknown", words(report))
    assert all(plot.draw().axes for plot in report.plots.values())


@pytest.mark.long
def test_reproduce_gives_the_papers_headlines_and_its_figures(cli, tmp_path):
    assert cli("reproduce", "maheu-giroux2017", "--out", "out").status == 0
    claims = pd.read_csv(tmp_path / "out" / "reproduction.csv").set_index("claim")
    headlines = claims.filter(regex="averted by (condoms|ART),|Sex workers' contribution", axis=0)
    assert headlines["role"].tolist() == ["predicted"] * 4
    assert headlines["within"].tolist() == [False, False, True, True]
    assert headlines["baseline"].eq("from the priors alone").all()
    for figure in ("s4", "s5", "s6"):
        assert (tmp_path / "out" / "figures" / f"figure-{figure}.svg").exists()
