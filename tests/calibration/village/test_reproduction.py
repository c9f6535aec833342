import pandas as pd
import pytest

import hiv2sim
from hiv2sim.calibration.claims import Reproduction, near
from hiv2sim.calibration.village.quantities import survey_reproduction_numbers
from hiv2sim.calibration.village.shift_claims import judged
from hiv2sim.report.reproduction import answer


def test_r_follows_from_the_published_counts():
    assert list(survey_reproduction_numbers().values()) == pytest.approx([0.86, 0.41], abs=0.005)


def test_a_claim_outside_its_tolerance_or_censored_is_a_miss():
    claims = [
        near("x", 2068, ours, 5, "predicted", "", if_missed="why")
        for ours in (2073, 2074, "after 2200")
    ]
    assert [(claim.within, claim.note) for claim in claims] == [
        (True, ""),
        (False, "why"),
        (False, "why"),
    ]


@pytest.mark.parametrize(
    ("paper", "ours", "within"),
    [(2, 0, False), (-2, 0, False), (2, 1, True), (4, 7, False), (1, -1, True), (0, 3, False)],
)
def test_a_shift_needs_the_size_and_any_clear_sign_of_the_papers(paper, ours, within):
    assert judged("x", paper, ours, 2).within == within


def test_the_score_leaves_out_inputs_and_sets_predictions_beside_their_naive_guess():
    claims = (
        near("a", 1, 1, 0, "input", ""),
        near("b", 1, 2, 0, "arithmetic", ""),
        near("c", 1, 2, 0, "fitted", ""),
        near("d", 1, 1, 0, "predicted", ""),
        near("e", 0, 1, 0, "predicted", "", baseline=("zero", 0)),
        near("f", 0, 0, 0, "predicted", "", baseline=("zero", 0)),
        near("g", 1, 2, 0, "predicted", "", baseline=("zero", 0)),
    )
    assert answer(Reproduction("x", "x", claims)) == (
        "Within tolerance: 1 of 1 predicted figures; 1 of 3 predicted figures (guessing zero: 2); "
        "0 of 1 fitted ones. Not counted: 2 that are inputs or plain arithmetic."
    )


def test_a_small_reproduction_writes_every_claim_and_shows_its_misses(tmp_path):
    reproduction = hiv2sim.reproduce(replicates=40)
    reproduction.save(tmp_path)
    table = pd.read_csv(tmp_path / "reproduction.csv")
    assert list(table)[:6] == ["claim", "published", "ours", "tolerance", "within", "role"]
    assert table["claim"].is_unique
    assert table["claim"].str.contains("shift in").sum() == 17 * 3
    close = (table["ours"] - table["published"]).abs() <= table["tolerance"]
    shifts = table["baseline"] == "no shift"
    assert table["within"][~shifts].equals(close[~shifts])
    assert table["baseline_within"].sum() == (table["published"][shifts].abs() < 2).sum() == 31
    roles = table.set_index("claim")["role"]
    assert roles["Prevalence in 1990 (%)"] == "input"
    assert roles["R in 1990-97 from the surveys"] == "arithmetic"
    assert set(roles.filter(regex=r"^Prevalence at .* in (1997|2007)")) == {"fitted"}
    explained = table["claim"][shifts & table["note"].notna()]
    assert not explained.str.contains("0.5: shift in extinction|together").any()
    assert str(reproduction).count("MISS") == (~table["within"]).sum() > 0
    assert "Each scenario had 40 replicates" in str(reproduction)
    assert len(list(tmp_path.glob("figures/*.pdf"))) == 6
