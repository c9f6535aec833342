"""A `Village`'s seed, from any of the ways in which Mesa gives one."""

import multiprocessing
import warnings
from numbers import Real
from typing import Any

import numpy as np

from hiv2sim.abm.village.guards import whole
from hiv2sim.data.errors import InputError, InputWarning

LARGEST = 2**63 - 1
_DEFAULT_SEED = 1
_built_unseeded: set[int] = set()


def seed_from(seed: Any, rng: Any = None) -> int:
    """A whole number stands for itself. A NumPy generator, or a seed for one, gives a draw."""
    if seed is not None and rng is not None:
        raise InputError("seed and rng are two names for one thing. Give one of them.")
    source = rng if seed is None else seed
    if source is None:
        return _DEFAULT_SEED
    if isinstance(source, Real):
        return whole("The seed", source, -LARGEST, 2 * LARGEST + 1)
    try:
        return int(np.random.default_rng(source).integers(LARGEST))
    except (TypeError, ValueError):
        raise InputError(
            f"The seed must be a whole number or a NumPy generator, not {source!r}."
        ) from None


def warn_if_repeated(village: object) -> None:
    """Note a village built with no seed. Mesa's users expect each such model to differ."""
    # A worker cannot see what its siblings build.
    if hash(village) in _built_unseeded or multiprocessing.parent_process() is not None:
        message = (
            "With no seed or replicate, a Village is the same run every time that it is built. For "
            "different runs, give each its own: Village(scenario, replicate=k), or "
            "mesa.batch_run(Village, {'parameters': [scenario], 'replicate': range(4)}) in place "
            "of iterations=4. To repeat a run on purpose, give replicate=0."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    _built_unseeded.add(hash(village))
