from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from hiv2sim.aggregate import callees
from hiv2sim.aggregate.kernels import lean_kernel
from hiv2sim.aggregate.references import by_reference


class Inner(NamedTuple):
    scale: float
    values: np.ndarray


class Outer(NamedTuple):
    double: bool
    inner: Inner
    totals: np.ndarray


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("hiv2sim.aggregate.kernels._fingerprint", lambda module: "test")


@pytest.mark.parametrize("newest_tried", [(0, 0), callees._NEWEST_TRIED])
def test_kernels_read_and_write_through_nested_references(monkeypatch, newest_tried):
    monkeypatch.setattr(callees, "_NEWEST_TRIED", newest_tried)

    @lean_kernel
    def scaled(inner, place):
        return inner.scale * inner.values[place]

    @lean_kernel
    def add(outer, place):
        outer.totals[place] += scaled(outer.inner, place) * (2 if outer.double else 1)

    @lean_kernel
    def add_all(outer):
        outer = by_reference(outer)
        for place in range(len(outer.totals)):
            add(outer, place)

    totals = np.ones(3)
    add_all(Outer(True, Inner(0.5, np.array([1.0, 2.0, 3.0])), totals))
    add_all(Outer(False, Inner(10.0, np.array([1.0, 0.0, 2.0])), totals))
    assert totals.tolist() == [12, 3, 24]
    assert scaled(Inner(2.0, totals), 1) == 6


def test_a_field_that_the_tuple_lacks_is_refused():
    @lean_kernel
    def misspelt(inner):
        return by_reference(inner).scales

    with pytest.raises(TypingError, match="scales"):
        misspelt(Inner(1.0, np.ones(1)))
