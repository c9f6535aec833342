"""Scoring the shifts of Table S4 by sign and size, beside the guess that nothing shifts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiv2sim.calibration.claims import Claim, near
from hiv2sim.calibration.village.sensitivity import PRIMARY, TOGETHER
from hiv2sim.data.published import published_table

MILESTONES = {
    "extinction_year": "extinction",
    "last_infection_year": "last infection",
    "below_threshold_year": "under 0.1%",
}
_TOLERANCE, _COMBINED_TOLERANCE = 2, 5
_CLEAR_SHIFT = 2
"""Medians are whole years, so a shift of one can be rounding, and its sign says nothing."""
_REFITTED_TO_TOTALS = (
    "We refit each row to the survey totals, and the paper to counts by age. Refitted to the "
    "model's own expected counts by age, these come within tolerance (refit_check.csv)."
)


def judged(label: str, paper: int, ours: float, tolerance: int) -> Claim:
    """A shift holds if it is within tolerance, and goes the paper's way where that is clear."""
    claim = near(label, paper, ours, tolerance, "predicted", "Table S4", digits=0)
    right_way = abs(paper) < _CLEAR_SHIFT or ours * paper > 0
    return replace(claim, within=claim.within and bool(right_way))


def shift_claims(shifts: pd.DataFrame, refit_check: pd.DataFrame) -> Iterator[Claim]:
    published = published_table("village", "sensitivity").fillna({"level": ""})
    primary = published[published["factor"] == PRIMARY].iloc[0]
    both = published.merge(shifts[["factor", "level", *(f"{m}_shift" for m in MILESTONES)]])
    refits = {
        (row["change"], row["milestone"]): (row["refitted_to_totals"], row["refitted_by_age"])
        for row in refit_check.to_dict("records")
    }
    for row in both[both["factor"] != PRIMARY].to_dict("records"):
        tolerance = _COMBINED_TOLERANCE if row["factor"] == TOGETHER else _TOLERANCE
        for column, words in MILESTONES.items():
            label = f"{row['factor']}, {row['level']}: shift in {words}"
            paper = int(row[column] - primary[column])
            refitted = refits.get((f"{row['factor']}: {row['level']}", column), (np.nan, np.nan))
            claim, guess, to_totals, by_age = (
                judged(label, paper, shift, tolerance)
                for shift in (row[f"{column}_shift"], 0, *refitted)
            )
            if by_age.within and not (claim.within or to_totals.within):
                claim = replace(claim, note=_REFITTED_TO_TOTALS)
            yield claim.beside("no shift", guess)


def shift_remark(claims: Sequence[Claim]) -> str:
    """Sign and size apart, where a guess of no shift cannot pass."""
    paper, ours = np.array([(c.published, c.ours) for c in claims], dtype=float).T
    clear, within = np.abs(paper) >= _CLEAR_SHIFT, np.array([c.within for c in claims])
    return (
        f"The paper's Table S4 moves {clear.sum()} of its {len(claims)} medians by "
        f"{_CLEAR_SHIFT} years or more. We have the sign of {(ours * paper > 0)[clear].sum()} of "
        f"those, and the size too of {within[clear].sum()}. Over all of them our mean error is "
        f"{np.abs(ours - paper).mean():.1f} years, against {np.abs(paper).mean():.1f} for a guess "
        "of no shift."
    )
