"""The model's random numbers.

Every person, every pair and the villages themselves own a key. A child's key comes from its
mother's and its year of birth; a pair's from whoever sought it. Draws made in turn take the
owner's branches 1, 2, 3...; draws for a fixed purpose take the negative branches below. So two
scenarios agree until they first treat someone differently, and an infection shifts no one's
partnerships until it kills.
"""

import math

from hiv2sim.abm.partnerships.state import NEVER, Record
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.streams import subkey, uniform

RANDOM_SCHEME = 1
"""Goes up with any change, anywhere in this package, that gives a replicate other lives."""

# Branches of a person's key.
SEX, FOUNDER_AGE, DEATH, EMIGRATION, DEBUT, PROPENSITY, RANK = range(-1, -8, -1)
BIRTHS, OFFSPRING, ULCERS, CARE, CD4, CIRCUMCISION = range(-8, -14, -1)
# Branches of a replicate's key.
FOUNDERS, ARRIVALS, IMPORTS = range(-1, -4, -1)


@lean_kernel
def draw(owner: Record) -> float:
    """The owner's next draw, strictly between 0 and 1."""
    owner.draws += 1
    return uniform(owner.key, owner.draws)


@lean_kernel
def fresh_key(owner: Record) -> int:
    """The owner's next branch, for something that makes draws of its own."""
    owner.draws += 1
    return subkey(owner.key, owner.draws)


@lean_kernel
def waiting_time(owner: Record, rate: float) -> float:
    """Years until an event that comes at a constant yearly rate."""
    return -math.log(draw(owner)) / rate if rate > 0 else NEVER
