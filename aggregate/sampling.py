"""Counts from uniform draws, by inversion, so that no library's random stream decides a result."""

import math

from hiv2sim.aggregate.kernels import lean_kernel


@lean_kernel
def binomial(trials: int, probability: float, draw: float) -> int:
    """The number of successes that a uniform `draw` stands for, searched outwards from the mode."""
    if trials <= 0 or probability <= 0:
        return 0
    if probability >= 1:
        return trials
    odds, mode = probability / (1 - probability), min(int((trials + 1) * probability), trials)
    at_mode = math.exp(
        math.lgamma(trials + 1)
        - math.lgamma(mode + 1)
        - math.lgamma(trials - mode + 1)
        + mode * math.log(probability)
        + (trials - mode) * math.log1p(-probability)
    )
    below, above, chance_below, chance_above = mode, mode, at_mode, at_mode
    draw -= at_mode
    while draw > 0 and chance_below + chance_above > 1e-18:
        chance_above *= odds * (trials - above) / (above + 1)
        above = min(above + 1, trials)
        draw -= chance_above
        if draw <= 0:
            return above
        chance_below *= below / (odds * (trials - below + 1))
        below = max(below - 1, 0)
        draw -= chance_below
        if draw <= 0:
            return below
    return mode
