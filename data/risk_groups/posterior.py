"""Samples of the posterior: those that ship with the product, and users' own.

A shipped sample's name ends in a hash of its text, so a name never comes to mean other draws. A
user's sample goes into the scenario whole, so the scenario depends on no other file.
"""

import hashlib
from functools import lru_cache
from importlib.resources import files

import numpy as np
import pandas as pd

from hiv2sim.data.errors import InputError
from hiv2sim.data.risk_groups.priors import Draws, check_value, published_priors, quantity_of
from hiv2sim.data.tables.files import Grid, grids_of, grids_of_text
from hiv2sim.data.tables.layouts import Layout
from hiv2sim.data.tables.picking import read_plain_table

SHIPPED_POSTERIOR = "cote-divoire-ff048a8c"


def is_own(posterior: str) -> bool:
    """Whether a scenario's `posterior` holds the draws themselves, and not a name."""
    return "\n" in posterior


def fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def as_text(draws: pd.DataFrame) -> str:
    return draws.to_csv(index=False, lineterminator="\n")


def _parse(grids: list[Grid]) -> pd.DataFrame:
    names = published_priors().names
    rows = read_plain_table(grids, Layout.of("posterior", names, max_rows=None), names)
    draws = {}
    for name in names:
        quantity = quantity_of(name)
        draws[name] = values = np.array([row.value(name, quantity) for row in rows])
        for extreme in (values.argmin(), values.argmax()):
            check_value(name, values[extreme], rows[extreme].where)
    return pd.DataFrame(draws)


def self_contained(posterior: str) -> str:
    """A file's draws in place of its path. A name, or draws already taken in, stay as they are."""
    if is_own(posterior) or not posterior.lower().endswith(
        (".csv", ".tsv", ".xlsx", ".xls", ".ods")
    ):
        return posterior
    try:
        return as_text(_parse(grids_of(posterior)))
    except InputError as error:
        raise ValueError(str(error).removesuffix(".")) from None


def _shipped(name: str) -> str:
    for file in files("hiv2sim.data.risk_groups").iterdir():
        if file.name == f"{name}.csv" and name.startswith("cote-divoire-"):
            return file.read_text(encoding="utf-8")
    raise InputError(
        f"posterior: this hiv2sim ships no sample named '{name}'. Give the path of a .csv file: "
        "every results folder keeps its draws in posterior.csv. The shipped sample is "
        f"'{SHIPPED_POSTERIOR}'."
    )


@lru_cache(maxsize=4)
def posterior_table(posterior: str) -> pd.DataFrame:
    """One row a draw, one column a parameter. Callers must not change it."""
    text = posterior if is_own(posterior) else _shipped(posterior)
    return _parse(grids_of_text(text, "posterior"))


def as_draws(table: pd.DataFrame) -> Draws:
    return {str(name): column.to_numpy(dtype=float) for name, column in table.items()}
