"""A paper's published figures beside ours."""

from dataclasses import asdict, dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

Role = Literal["input", "arithmetic", "fitted", "predicted"]
"""An input only restates what the model was given, and arithmetic uses no model of the epidemic.
Neither is counted in a score."""


@dataclass(frozen=True)
class Claim:
    """One row of `reproduction.csv`. `note` gives the cause of a miss, where one was shown.

    `baseline` names a naive guess, and `baseline_within` tells whether it passes the same check.
    """

    claim: str
    published: float | str
    ours: float | str
    tolerance: float | str
    within: bool
    role: Role
    source: str = ""
    note: str = ""
    baseline: str = ""
    baseline_within: bool | None = None

    def beside(self, baseline: str, guess: "Claim") -> "Claim":
        """This claim, with the verdict on a naive guess that was put to the same check."""
        return replace(self, baseline=baseline, baseline_within=guess.within)


def near(
    claim: str,
    published: float,
    ours: float | str,
    tolerance: float,
    role: Role,
    source: str,
    *,
    digits: int = 2,
    if_missed: str = "",
    baseline: tuple[str, float] | None = None,
) -> Claim:
    """A claim that holds when ours is within `tolerance`. Text, such as "after 2200", misses.

    `baseline` is the name and the value of a naive guess.
    """
    if baseline:
        own, guess = (
            near(
                claim, published, each, tolerance, role, source, digits=digits, if_missed=if_missed
            )
            for each in (ours, baseline[1])
        )
        return own.beside(baseline[0], guess)
    if isinstance(ours, str):
        return Claim(claim, published, ours, tolerance, False, role, source, if_missed)

    def holds(value: float) -> bool:
        return bool(abs(value - published) <= tolerance + 1e-12)

    within = holds(ours)
    while np.isfinite(ours) and holds(round(ours, digits)) != within:
        digits += 1  # Rounding must not make a miss look like a hit.
    shown = round(float(ours), digits) if digits or np.isnan(ours) else round(ours)
    note = "" if within else if_missed
    return Claim(claim, published, shown, tolerance, within, role, source, note)


@dataclass(frozen=True, eq=False)
class Reproduction:
    """A paper's claims, those that cannot be checked, and the tables behind our figures."""

    paper: str
    citation: str
    claims: tuple[Claim, ...]
    unchecked: tuple[str, ...] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    replicates: int | None = None
    """The user's own number for each scenario, if they gave one."""
    remarks: tuple[str, ...] = ()
    """Sentences that go with the score."""

    @property
    def table(self) -> pd.DataFrame:
        """The rows of `reproduction.csv`."""
        return pd.DataFrame([asdict(claim) for claim in self.claims], dtype=object).astype(
            {"within": bool}
        )
