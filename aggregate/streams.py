"""Keyed random numbers: a draw depends on what it is for, never on the order of calls.

Keys form a tree (seed, replicate, purpose, ...). Each branch is one output of the SplitMix64
generator of Steele, Lea and Flood (2014) started from its parent. Stored runs replay through
these functions, so their results must never change.
"""

import numpy as np

from hiv2sim.aggregate.kernels import lean_kernel

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@lean_kernel
def subkey(key: int, branch: int) -> int:
    """The key of one numbered branch of `key`."""
    bits = np.uint64(key) + (np.uint64(branch) + np.uint64(1)) * _GOLDEN_GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@lean_kernel
def uniform(key: int, branch: int) -> float:
    """The draw of one branch, strictly between 0 and 1."""
    return ((subkey(key, branch) >> 12 & 0xFFFFFFFFFFFFF) + 0.5) * 2.0**-52


@lean_kernel
def replicate_key(seed: int, replicate: int) -> int:
    """The root of all of one replicate's draws. The seed is hashed, so batches never overlap."""
    return subkey(subkey(0, seed), replicate)
