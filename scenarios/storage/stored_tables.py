"""Tables in a folder, with an index by which a damaged or re-saved one is noticed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.storage.atomic import write_csv

REBUILD = "Run the same command again to rebuild it."


def _kind(column: pd.Series) -> str:
    if pd.api.types.is_bool_dtype(column):
        return "flag"
    return "number" if pd.api.types.is_numeric_dtype(column) else "text"


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> dict[str, Any]:
    """Write each as `<name>.csv`, and return their index."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    return {
        name: {"rows": len(table), "columns": {c: _kind(column) for c, column in table.items()}}
        for name, table in tables.items()
    }


def read_tables(index: Any, folder: Path) -> dict[str, pd.DataFrame]:
    try:
        shapes = {name: (int(each["rows"]), dict(each["columns"])) for name, each in index.items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{folder}: its list of tables is damaged. {REBUILD}") from None
    return {name: _read(folder / f"{Path(name).name}.csv", *shapes[name]) for name in shapes}


def _read(path: Path, rows: int, kinds: dict[str, str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype={name: str for name in kinds if kinds[name] == "text"})
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). {REBUILD}") from None
    if len(table) != rows:
        raise InputError(f"{path} has {len(table)} rows, where {rows} were written. {REBUILD}")
    for name, kind in kinds.items():
        if name not in table or _kind(table[name]) != kind:
            raise InputError(
                f"{path}: the column {name} is missing or changed, as when a spreadsheet saves "
                f"the file in its own format. {REBUILD}"
            )
    return table
