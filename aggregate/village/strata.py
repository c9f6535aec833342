"""Strata: each age of the ordinary adults, and then, if there is one, each age of the core group.

Without a core group an array by stratum is simply one by age.
"""

import numpy as np

from hiv2sim.data.arrays import FloatArray, share
from hiv2sim.data.curves import AGES
from hiv2sim.data.village.openings import Risk

N_AGES = len(AGES)
_NEWTON_STEPS = 60


def group_shares(risk: Risk) -> FloatArray:
    """Of the entrants, by risk group."""
    return np.array([1 - risk.high_share, risk.high_share] if risk.high_share else [1.0])


def group_activity(risk: Risk) -> FloatArray:
    """Partner change against the mean at entry, by risk group."""
    shares = group_shares(risk)
    relative = np.array([1.0, risk.high_activity])[: len(shares)]
    return np.asarray(relative / (shares @ relative))


def in_strata(by_age: FloatArray, by_group: FloatArray) -> FloatArray:
    """The last axis, age, repeated for each risk group and multiplied by its factor."""
    if len(by_group) == 1:
        return by_age
    return np.concatenate([by_age * factor for factor in by_group], axis=-1)


def by_age(by_stratum: FloatArray) -> FloatArray:
    """The last axis summed over the risk groups."""
    if by_stratum.shape[-1] == N_AGES:
        return by_stratum
    return by_stratum[..., :N_AGES] + by_stratum[..., N_AGES:]


def shared_out(
    susceptible: FloatArray, infected: FloatArray, shares: FloatArray, activity: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Counts by age, in strata. A group's prevalence is 1 - exp(-activity·H), with each age's H."""
    if len(shares) == 1:
        return susceptible, infected
    adults = susceptible + infected
    escaped = np.maximum(1 - share(infected, adults), 1e-12)
    hazard = np.zeros(N_AGES)
    for _ in range(_NEWTON_STEPS):  # The curve is convex, so the steps rise straight to H.
        each = shares[:, None] * np.exp(-np.outer(activity, hazard))
        gap = np.log(each.sum(axis=0) / escaped)
        hazard += gap * each.sum(axis=0) / (activity @ each)
        if np.abs(gap).max() < 1e-13:
            break
    people = in_strata(adults, shares)
    carriers = people * -np.expm1(-np.outer(activity, hazard)).ravel()
    return people - carriers, carriers
