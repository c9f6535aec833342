import pandas as pd
import pytest

import hiv2sim
from hiv2sim.calibration.claims import near
from hiv2sim.calibration.village.quantities import survey_reproduction_numbers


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


def test_a_small_reproduction_writes_every_claim_and_shows_its_misses(tmp_path):
    reproduction = hiv2sim.reproduce(replicates=40)
    reproduction.save(tmp_path)
    table = pd.read_csv(tmp_path / "reproduction.csv")
    assert list(table)[:6] == ["claim", "published", "ours", "tolerance", "within", "role"]
    assert table["claim"].is_unique
    assert table["claim"].str.contains("shift in").sum() == 17 * 3
    assert table["within"].equals((table["ours"] - table["published"]).abs() <= table["tolerance"])
    assert str(reproduction).count("MISS") == (~table["within"]).sum() > 0
    assert "Each scenario had 40 replicates" in str(reproduction)
    assert len(list(tmp_path.glob("figures/*.pdf"))) == 6
