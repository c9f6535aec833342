"""NumPy and pandas values as the plain ones that a scenario file holds."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hiv2sim.data.errors import InputError


class Labelled(dict[str, Any]):
    """A pandas Series: a table by its index, or just its values where a list is wanted."""


def plain(value: object, where: str) -> Any:
    """Python's own numbers, text, lists and tables, all the way down."""
    if isinstance(value, np.floating):
        return float(str(value))  # So that float32's 0.03 stays 0.03
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.DataFrame):
        raise InputError(
            f"{where}: a DataFrame is not one value. Give one of its columns, as in "
            "frame.set_index('year')['coverage'], or its rows with frame.to_numpy()."
        )
    if isinstance(value, pd.Series):
        return Labelled(_table(list(zip(value.index, value.array, strict=True)), where))
    if isinstance(value, Mapping):
        return _table(list(value.items()), where)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value[()], where)
    if isinstance(value, tuple):
        return tuple(plain(item, where) for item in value)
    if isinstance(value, list | range | np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return [plain(item, where) for item in value]
    return value


def _table(pairs: list[tuple[Any, Any]], where: str) -> dict[str, Any]:
    table = {}
    for key, item in pairs:
        # A column of years with a gap in it is held as floats.
        label = f"{key:.0f}" if isinstance(key, float | np.floating) and key % 1 == 0 else str(key)
        if label in table:
            raise InputError(f"{where}: {label} is given more than once. Keep one value for it.")
        table[label] = plain(item, f"{where}, {label}")
    return table


def plain_table(value: object, name: str) -> dict[str, Any]:
    """An argument that holds values by key: a dictionary, or a Series such as a row of a table."""
    if not isinstance(value, Mapping | pd.Series):
        raise InputError(
            f"{name} must be a dictionary by key, such as {{'horizon': ...}}, not a "
            f"{type(value).__name__}."
        )
    return dict(plain(value, name))
